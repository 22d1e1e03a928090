"""From raw data to the tables that a scenario reads. Each function takes paths or pandas tables."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.prepare.ages import ageing_error as ageing_error, year_classes as year_classes
    from mse.prepare.catch_rates import cpue as cpue, splice as splice
    from mse.prepare.growth_curves import growth as growth
    from mse.prepare.landings import catch_at_age as catch_at_age
    from mse.prepare.lengths import length_frequency as length_frequency

# Imported on first use, since each brings its own heavy libraries.
_HOMES = {
    "ages": ("ageing_error", "year_classes"),
    "landings": ("catch_at_age",),
    "catch_rates": ("cpue", "splice"),
    "growth_curves": ("growth",),
    "lengths": ("length_frequency",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
