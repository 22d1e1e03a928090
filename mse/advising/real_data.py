"""The real observations, as a record like the closed loop's."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.loop.record import Record
from mse.scenario.grid import Cell
from mse.scenario.load import Scenario
from operating_models.arrays import Floats
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.methods import set_up
from operating_models.conditioning.setup import Setup
from operating_models.errors import FitError, SettingError, spell_runs
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.fishery import Fishery
from operating_models.inputs.indices import read_indices
from operating_models.inputs.samples import with_real_samples
from operating_models.inputs.source import Source, is_of_data
from operating_models.interface.observation import FROM_CATCH_NUMBERS, SAMPLES
from operating_models.settings.model import CellSettings
from operating_models.validation import bounds, span
from procedures.data import Data

_BEYOND = 50
"""Years read past management.last_year, so that data which outlast the projection are not cut off."""


class NotReal(BaseException):
    """A rule wants something that exists only in simulation. Not an `Exception`, so that no rule can swallow it."""


class _Simulated:
    """Stands in for an index with no real values. A rule that leaves it alone can still give advice."""

    def __init__(self, name: str) -> None:
        self._name = name

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise NotReal(f"it uses the index {self._name}, which is only simulated. Give that index real values")

    __array__ = __getitem__ = __len__ = __iter__ = __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = _refuse
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __lt__ = __gt__ = __le__ = __ge__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        self._refuse()


@dataclass(frozen=True)
class RealData:
    cell: Cell
    model: Fishery
    first_year: int
    data_lag: int
    notices: list[str]
    effort_in_force: Floats | None = None
    """See `OperatingModel`."""

    @property
    def series(self) -> dict[str, pd.Series]:
        """The real values of the catch and of each index that has any, by year."""
        real = {name: index.real for name, index in self.model.indices.items() if index.has_data}
        real = {"catch": self.model.reported_catch.real[0]} | real
        years = range(self.model.history.start, self.model.future.stop)
        return {name: pd.Series(values, years).dropna() for name, values in real.items()}

    @property
    def lags(self) -> dict[str, int]:
        own = {name: index.settings.lag for name, index in self.model.indices.items()}
        return {name: lag or self.data_lag for name, lag in (own | {"catch": self.model.reported_catch.lag}).items()}

    def record(self, needs: Collection[str]) -> Record:
        """With one replicate. Raises `NotReal`."""
        model, needed, bins = self.model, {}, {}
        for name in needs:
            if name not in FROM_CATCH_NUMBERS:
                raise NotReal(f"it needs the {name}, which is only simulated. Give it an estimator that uses real data")
            bins[name], counts = _samples(model, name) if name in SAMPLES else _catch_at_age(model)
            needed[name] = list(counts[:, :, None])
        real = {name: index.real for name, index in model.indices.items()} | {"catch": model.reported_catch.real[0]}
        series = {name: list(values[:, None]) for name, values in real.items()}
        ended = {name: index.ended for name, index in model.indices.items() if index.ended is not None}
        years, fleets = range(model.history.start, model.future.stop), model.implementation.fleets
        return Record(years, self.first_year, self.data_lag, self.lags, fleets, series, needed, bins, ended=ended)

    def only_real(self, data: Data) -> Data:
        """With a stand-in for each index that has no real values."""
        simulated: Any = {name: _Simulated(name) for name, index in self.model.indices.items() if not index.has_data}
        return replace(data, indices={**data.indices, **simulated})

    def used(self, year: int) -> pd.DataFrame:
        """A row for each series, with the last value that the decision for `year` may use."""
        rows = []
        for name, values in self.series.items():
            seen = values.loc[: year - self.lags[name]]
            last = (seen.index[-1], seen.iloc[-1]) if len(seen) else (np.nan, np.nan)
            rows.append((name, self.lags[name], *last, values.index[-1]))
        return pd.DataFrame(rows, columns=["series", "lag", "last_year", "last_value", "newest_year"])

    def overdue(self, year: int) -> list[str]:
        """Warnings of values that the simulations would have given this decision, and the tables do not."""
        found = []
        for name, values in self.series.items():
            settings = None if name == "catch" else self.cell.settings.operating_model.indices[name]
            every, gaps = (1, []) if settings is None else (settings.every, settings.gaps)
            due = set(range(values.index[-1] + every, year - self.lags[name] + 1, every))
            if missing := due.difference(*(span(gap, year) for gap in gaps)):
                found.append(
                    f"There is no value of {name} for {spell_runs(missing)}. Any rule that uses it is working from "
                    f"older data than its lag of {self.lags[name]} allows."
                )
        return found


def read_real_data(scenario: Scenario) -> RealData:
    """The real data as the reference set's cell of greatest stated weight reads them."""
    cells, management = [cell for cell in scenario.grids[0].cells if cell.weight > 0], scenario.file.management
    cell = max(cells, key=lambda one: one.weight)
    setup = _read(scenario, cell)
    record = RealData(cell, setup.model, management.first_year, management.data_lag, [])
    own, lags, disputed = record.series, record.lags, set()
    for other in (replace(record, cell=one, model=_read(scenario, one).model) for one in cells if one is not cell):
        theirs = other.series
        for name in own.keys() | theirs.keys():
            if not (name in own and own[name].equals(theirs.get(name)) and lags[name] == other.lags[name]):
                disputed.add(name)
    if disputed:
        record.notices.append(
            f"The grid's cells disagree on the real {' and '.join(sorted(disputed))} series. This advice uses that of "
            f"the cell with the greatest stated weight ({cell.label}). Check that it is the agreed one."
        )
    record.notices.extend(notice for notice in record.model.source.notices if is_of_data(notice))
    record.notices.extend(_cut_off(record.model))
    try:
        record = replace(record, model=setup.as_observed())
        if cell.settings.operating_model.effort_years is not None:  # Only a fit tells the F of those years.
            model = setup.build(None if setup.problem is None else setup.problem.fit()).model
            record = replace(record, effort_in_force=model.effort_in_force(management.first_year))
    except FitError as error:
        record.notices.append(f"The catch or the effort in force is only a rough one, for its fit failed: {error}.")
    return record


def _read(scenario: Scenario, cell: Cell) -> Setup:
    last_year, folder = scenario.file.management.last_year + _BEYOND, scenario.folder
    settings = _without_future(cell.settings)
    try:
        return set_up(Source(settings, folder.table, last_year, (0,), wide_values=folder.wide_values))
    except SettingError as error:
        raise InputError(cell.draft.problem(cell.draft.path(error.setting), error.problem)) from None


def _without_future(settings: CellSettings) -> CellSettings:
    """Settings for projected years would be refused once those years are history, and no rule sees them."""
    model = settings.operating_model
    fleets = {name: fleet and fleet.model_copy(update={"unreported": None}) for name, fleet in model.fleets.items()}
    neutral = {
        "recruitment": model.recruitment.model_copy(update={"multiplier": 1.0}),
        "implementation": model.implementation.model_copy(update={"bias": 1.0, "unreported": 0.0}),
        "catch_observation": model.catch_observation.model_copy(update={"bias": 1.0}),
    } | ({"fleets": fleets} if fleets else {})
    return settings.model_copy(update={"operating_model": model.model_copy(update=neutral)})


def _cut_off(model: Fishery) -> list[str]:
    """Warnings of new rows that an index's `years` keeps out."""
    found = []
    for name, index in model.indices.items():
        if not index.has_data or index.settings.years is None:
            continue
        first, last = bounds(index.settings.years)
        if last is None:
            continue
        opened = {name: index.settings.model_copy(update={"years": f"{first}-"})}
        changed = {"operating_model": model.source.model.model_copy(update={"indices": opened})}
        source = replace(model.source, settings=model.source.settings.model_copy(update=changed), notices=[])
        try:
            years = model.history.start + np.flatnonzero(~np.isnan(read_indices(source, model.history)[name].real))
            later = spell_runs(years[years > last])
        except InputError:
            later = f"years after {last}"
        if later:
            found.append(
                f"The table has values of {name} for {later} that are NOT used, because indices.{name}.years ends in "
                f"{last}. To use them, write 'years: {first}-'."
            )
    return found


def _catch_at_age(model: Fishery) -> tuple[np.ndarray, Floats]:
    """The ages, and numbers by (history year, fleet, age)."""
    real = model.real_catch_at_age
    if real is None:
        raise NotReal(
            "it needs a real catch at age. Name it in data.catch_at_age, and set operating_model.catch_at_age"
        )
    return np.array(real.classes), real.values


def _samples(model: Fishery, name: str) -> tuple[Floats, Floats]:
    """The bins, and counts by (year, fleet, bin): the real proportions times the sample size."""
    if not isinstance(model, AgeModel) or name not in model.inputs.samples:
        raise NotReal(f"it needs {name}. Set them up under operating_model.{name}")
    sampling = model.inputs.samples[name]
    if sampling.real is None:  # Reading them again gives the reason.
        sampling = with_real_samples(AgeReader(model.source, model.past.structure, model.history), name, sampling)
    if sampling.real is None:
        role = name.replace("samples", "compositions")
        raise NotReal(f"it needs {name}, which are only simulated. Name a table of real ones in data.{role}")
    return np.array(sampling.bins), sampling.real[0]
