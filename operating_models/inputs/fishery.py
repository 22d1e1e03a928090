"""The inputs that every kind of operating model has, whatever its dynamics."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.inputs.catches import Catches, catch_series, future_years, read_implementation
from operating_models.inputs.indices import IndexData, read_indices
from operating_models.inputs.overcatch import catch_multipliers, with_overcatch
from operating_models.inputs.source import Source
from operating_models.interface.implementation import Implementation
from operating_models.interface.model import Dynamics, History, OperatingModel
from operating_models.interface.noise import Deviations
from operating_models.interface.observation import Observation, Series

_PAST = "Past recruitment is set by the conditioning."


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
    effort_years: range
    true_over_reported: Floats
    """Of the catch, by (history year, fleet)."""

    def operating_model(self, dynamics: Dynamics, history: History, indices: dict[str, Series]) -> OperatingModel:
        """With no samples of the catch."""
        shortcut = self.source.model.shortcut
        foresight = shortcut is not None and (not shortcut.sd if shortcut.foresight is None else shortcut.foresight)
        indices = {name: self._with_origin(name, series) for name, series in indices.items()}
        observation = Observation(indices, self.reported_catch, {}, shortcut=self.shortcut, foresight=foresight)
        if (self.true_over_reported != 1).any():
            history = replace(history, unreported=history.catch * (1 - 1 / self.true_over_reported))
        settings = self.source.model
        if settings.recruitment.future_sd is not None:
            dynamics = replace(dynamics, deviations=dynamics.deviations.with_sd(settings.recruitment.future_sd))  # type: ignore[type-var]
        stated = None if settings.effort_years is None else self.effort_years
        return OperatingModel(
            self.future, dynamics, history, observation, self.implementation, settings.recent_years, self.extras, stated
        )

    def _with_origin(self, name: str, series: Series) -> Series:
        """An index with no fleet comes from them all, if anything shows it to come from fishing."""
        index, fleets = self.indices[name], self.implementation.fleets
        settings, own = index.settings, tuple(range(len(fleets)))
        if settings.fleet in fleets:
            own = (fleets.index(settings.fleet),)
        elif not (settings.needs_fishing or settings.fleet or settings.standardise or "cpue" in name.casefold()):
            own = ()
        return replace(series, fleets=own, needs_fishing=settings.needs_fishing, ended=index.ended)

    @property
    def fitted_years(self) -> int:
        """How many years of the indices are fitted: the history, and perhaps the year after it."""
        return max([len(self.history), *(index.seen_by_fit for index in self.indices.values())])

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
        regime=source.along(source.model.recruitment.multiplier, future, 1, "recruitment.multiplier", _PAST)[None],
        shortcut=_shortcut(source, len(history) + len(future)),
        extras=(),
        effort_years=_effort_years(source, history),
        true_over_reported=catch_multipliers(source, history, fleets, catch),
    )
    return replace(fishery, indices=with_overcatch(source, history, fleets, catch, fishery.indices))


def _effort_years(source: Source, history: range) -> range:
    model = source.model
    if model.recent_years > len(history) and "recent_years" in model.model_fields_set:
        source.notices.append(f"recent_years is cut to the {len(history)} years of the history.")
    if model.effort_years is None:
        return history[-model.recent_years :]
    covered = np.flatnonzero(source.within(model.effort_years, history, "effort_years"))
    return history[covered[0] : covered[-1] + 1]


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
