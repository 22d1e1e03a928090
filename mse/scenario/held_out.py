"""What a hindcast holds out of each cell, checked before anything is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.errors import InputError
from mse.scenario.grid import Cell, Grid
from mse.scenario.load import Scenario
from operating_models.arrays import Floats
from operating_models.conditioning.methods import set_up
from operating_models.conditioning.setup import Setup
from operating_models.errors import SettingError, spell_runs, suggest
from operating_models.notices import prefixed


@dataclass(frozen=True)
class HeldOut:
    cases: list[tuple[int, int]]
    """Each (cut, horizon), in years."""
    years: range
    """From the start of the longest history to the last year scored."""
    indices: list[str]
    observed: Floats
    """By (cell, year, index); NaN where there is no value."""
    setups: dict[int, list[Setup]]
    """By cut, each cell's inputs without those years."""
    comparisons: list[int]
    """A number from 1 for each cell, shared by the cells that are scored on the same values."""
    notices: list[list[str]]
    """By cell."""


def scored_values(observed: Floats, cut: int, horizon: int) -> Floats:
    """`observed`, by (year, index), with NaN outside a case's years and for an index with no value before them."""
    start = len(observed) - cut
    scored = np.full(observed.shape, np.nan)
    scored[start : start + horizon] = observed[start : start + horizon]
    scored[:, np.isnan(observed[:start]).all(axis=0)] = np.nan
    return scored


def last_retained(observed: Floats, cut: int) -> Floats:
    """Each index's last value before the cut, or NaN. `observed` is by (year, index)."""
    latest_first = observed[:-cut][::-1]
    return latest_first[np.argmax(~np.isnan(latest_first), axis=0), np.arange(observed.shape[1])]


def hold_out(scenario: Scenario, grid: Grid, setups: Sequence[Setup]) -> HeldOut:
    """`setups` are the cells' inputs with all the data. Raises `InputError`."""
    settings, years, indices = scenario.file.hindcast, _years(scenario, setups), _indices(scenario, grid, setups)
    observed = np.full((len(setups), len(years), len(indices)), np.nan)
    cut_setups: dict[int, list[Setup]] = {cut: [] for cut in sorted(settings.cuts)}
    numbers: dict[bytes, int] = {}
    comparisons, notices, problems = [], [], []
    for cell, setup, own in zip(grid.cells, setups, observed, strict=True):
        model = setup.model
        for column, name in enumerate(indices):
            if name in model.indices:
                count = years.stop - model.history.start
                own[-count:, column] = model.indices[name].real[:count]
        scored = np.stack([scored_values(own, *case) for case in settings.cases])
        comparisons.append(numbers.setdefault(np.nan_to_num(scored, nan=-1).tobytes(), len(numbers) + 1))
        _check_scorable(scenario, cell, own, years, indices)
        found: list[str] = []
        for cut, shortened in cut_setups.items():
            first = years.stop - cut
            source = replace(model.source, held_out_from=first, notices=[])
            try:
                shortened.append(set_up(source))
            except SettingError as error:
                problem = f"{error.problem} This is in the hindcast, which holds out the data from {first}."
                problems.append(cell.draft.problem(cell.draft.path(error.setting), problem))
                continue
            longest = max(horizon for other, horizon in settings.cases if other == cut)
            for column in np.flatnonzero(~np.isnan(scored_values(own, cut, longest)).all(axis=0)).tolist():
                if not shortened[-1].model.indices[indices[column]].has_data:
                    message = (
                        f"leaves index {indices[column]} too few values before {first} to be predicted. "
                        "Cut fewer years, or leave it out of hindcast.indices."
                    )
                    problems.append(scenario.document.problem(["hindcast", "cuts"], message))
            new = [notice for notice in source.notices if notice not in model.source.notices]
            late = np.isnan(last_retained(own, cut)) & ~np.isnan(own).all(axis=0)
            new += [f"Index {indices[n]} has no earlier value, so it is not scored." for n in np.flatnonzero(late)]
            found += [prefixed(f"Hindcast from {first}: ", notice) for notice in new]
        notices.append(found)
    if problems:
        raise InputError(*problems)
    return HeldOut(settings.cases, years, indices, observed, cut_setups, comparisons, notices)


def _years(scenario: Scenario, setups: Sequence[Setup]) -> range:
    settings, histories = scenario.file.hindcast, [setup.model.history for setup in setups]
    shortest = min(histories, key=len)
    last = shortest[-1] if settings.last_year is None else settings.last_year
    if last not in shortest:
        raise scenario.document.error(["hindcast", "last_year"], f"must be in the history, {spell_runs(shortest)}.")
    if last - max(settings.cuts) < shortest.start:
        message = f"leaves nothing to fit: {max(settings.cuts)} years are cut from {shortest.start}-{last}. Cut fewer."
        raise scenario.document.error(["hindcast", "cuts"], message)
    return range(max(histories, key=len).start, last + 1)


def _indices(scenario: Scenario, grid: Grid, setups: Sequence[Setup]) -> list[str]:
    known = dict.fromkeys(name for one in setups for name, index in one.model.indices.items() if index.has_data)
    if not known:
        message = f"needs an index with data, and {grid.title} has none. Add one to operating_model.indices."
        raise scenario.document.error(["hindcast"], message)
    for position, name in enumerate(scenario.file.hindcast.indices or ()):
        if name not in known:
            message = f"is not an index with data in {grid.title}. {suggest(name, known)}"
            raise scenario.document.error(["hindcast", "indices", position], message)
    return list(scenario.file.hindcast.indices or known)


def _check_scorable(scenario: Scenario, cell: Cell, observed: Floats, years: range, indices: list[str]) -> None:
    where = f" in cell ({cell.label})" if cell.label else ""
    for cut, horizon in scenario.file.hindcast.cases:
        scored, span = scored_values(observed, cut, horizon), years[-cut:][:horizon]
        if np.isnan(scored).all():
            message = (
                f"has nothing to score{where}: no index has values both in {spell_runs(span)} and before. "
                "Change its cuts, horizons, indices or last_year."
            )
            raise scenario.document.error(["hindcast"], message)
        if (zeros := (scored <= 0).any(axis=0) | (last_retained(observed, cut) <= 0)).any():
            message = (
                f"scores logarithms, but index {indices[zeros.argmax()]}{where} has a zero in or just before "
                f"{spell_runs(span)}. Blank it, or leave that index out of hindcast.indices."
            )
            raise scenario.document.error(["hindcast"], message)
