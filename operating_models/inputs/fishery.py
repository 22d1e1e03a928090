"""The inputs that every kind of operating model has, whatever its dynamics."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.inputs.catches import Catches, catch_series, future_years, read_implementation
from operating_models.inputs.indices import IndexData, read_indices
from operating_models.inputs.overcatch import with_overcatch
from operating_models.inputs.source import Source, along
from operating_models.interface.implementation import Implementation
from operating_models.interface.model import Dynamics, History, OperatingModel
from operating_models.interface.noise import Deviations
from operating_models.interface.observation import Observation, Series


@dataclass(frozen=True)
class Fishery:
    source: Source
    history: range
    future: range
    indices: dict[str, IndexData]
    implementation: Implementation
    reported_catch: Series
    regime: Floats
    """Multipliers of recruitment, by (1, future year)."""
    shortcut: Series | None
    extras: tuple[str, ...]
    """See `OperatingModel`."""

    def operating_model(self, dynamics: Dynamics, history: History, indices: dict[str, Series]) -> OperatingModel:
        """With no samples of the catch."""
        observation = Observation(indices, self.reported_catch, {}, shortcut=self.shortcut)
        recent = self.source.model.recent_years
        return OperatingModel(self.future, dynamics, history, observation, self.implementation, recent, self.extras)

    @property
    def real_catch_at_age(self) -> Catches | None:
        """The table's numbers from the start of the history, NaN where it has none; None if it is not observed."""
        return None

    @property
    def last_catch_year(self) -> int:
        return self.history.start + int(np.flatnonzero(~np.isnan(self.reported_catch.real[0]))[-1])


def read_fishery(source: Source, history: range, fleets: tuple[str, ...], catch: Floats, reported: Floats) -> Fishery:
    """`catch` is by (history year, fleet); `reported` is the yearly total that rules see."""
    future = future_years(source, history)
    fishery = Fishery(
        source=source,
        history=history,
        future=future,
        indices=read_indices(source, history),
        implementation=read_implementation(source, fleets, catch, future),
        reported_catch=catch_series(source, history, reported),
        regime=along(source.model.recruitment.multiplier, future, 1, "recruitment.multiplier")[None],
        shortcut=_shortcut(source, len(history) + len(future)),
        extras=(),
    )
    return replace(fishery, indices=with_overcatch(source, history, fleets, catch, fishery.indices))


def _shortcut(source: Source, years: int) -> Series | None:
    settings = source.model.shortcut
    if settings is None:
        return None
    return Series(
        real=np.full((1, years), np.nan),
        simulated=(True,) * years,
        scale=np.full((1, years), float(settings.bias)),
        power=np.ones(1),
        error=Deviations.stationary(settings.sd, settings.autocorrelation, mean_one=True),
    )
