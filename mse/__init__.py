"""Management strategy evaluation for fisheries.

    import mse
    results = mse.run("scenarios/takabe")
    results.table()

The names listed in `__all__` are the public interface. Everything else may change.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from mse._hiding import refuse_hidden_packages
from mse.version import __version__ as __version__

if TYPE_CHECKING:
    from mse import prepare as prepare
    from mse.advising.advice import advise as advise
    from mse.errors import InputError as InputError, RunError as RunError
    from mse.examples_folder import init as init
    from mse.importing.importer import import_assessment as import_assessment
    from mse.optimising.command import optimise as optimise
    from mse.prepare.depletion_fit import depletion as depletion
    from mse.reporting.export import export as export
    from mse.reporting.html import report as report
    from mse.study.commands import (
        check as check,
        condition as condition,
        hindcast as hindcast,
        run as run,
        run_batch as run_batch,
        tune as tune,
    )
    from mse.study.hindcast_trial import hindcast_trial as hindcast_trial
    from mse.study.self_test import self_test as self_test
    from mse.views.results import Results as Results, open as open
    from procedures.advice import Advice as Advice
    from procedures.data import Data as Data, needs as needs
    from procedures.estimate import Estimate as Estimate
    from procedures.one_by_one import per_replicate as per_replicate

# Imported on first use, so that `mse --help` and worker processes start quickly.
_HOMES = {
    "mse.advising.advice": ("advise",),
    "mse.study.commands": ("check", "condition", "hindcast", "run", "run_batch", "tune"),
    "mse.errors": ("InputError", "RunError"),
    "mse.examples_folder": ("init",),
    "mse.importing.importer": ("import_assessment",),
    "mse.prepare.depletion_fit": ("depletion",),
    "mse.optimising.command": ("optimise",),
    "mse.reporting.export": ("export",),
    "mse.reporting.html": ("report",),
    "mse.views.results": ("Results", "open"),
    "mse.study.hindcast_trial": ("hindcast_trial",),
    "mse.study.self_test": ("self_test",),
    "procedures.estimate": ("Estimate",),
    "procedures.one_by_one": ("per_replicate",),
    "procedures.advice": ("Advice",),
    "procedures.data": ("Data", "needs"),
}
__all__ = sorted(["prepare", *(name for names in _HOMES.values() for name in names)])

refuse_hidden_packages()


def __getattr__(name: str) -> Any:
    if name in __all__ and "procedures" not in sys.modules:
        refuse_hidden_packages()  # a notebook may have written the file since `import mse`
    if name == "prepare":
        return importlib.import_module("mse.prepare")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module 'mse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
