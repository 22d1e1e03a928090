"""Reading each cell's data, and checking that it suits the rest of the scenario. Nothing is fitted yet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.errors import InputError
from mse.loop.management import Management
from mse.scenario.document import Document
from mse.scenario.grid import Cell, Grid, read_hindcast_grid
from mse.scenario.held_out import HeldOut, hold_out
from mse.scenario.load import Scenario
from mse.scenario.management_notices import about_management
from mse.scenario.rules import check_indices
from mse.scenario.wording import Place
from mse.statistics.definitions import problems_with
from mse.trajectories import TRAJECTORIES, by_fleet
from operating_models.conditioning.methods import set_up
from operating_models.conditioning.setup import Setup
from operating_models.errors import Faults, SettingError, spell_runs
from operating_models.inputs.source import Source, along
from operating_models.inputs.table_checks import check_tables
from operating_models.inputs.units import check_units
from operating_models.interface.observation import NEEDS
from procedures.procedure import Procedure

_ENOUGH_FAULTY_CELLS = 30
"""After these, only cells with a level not yet met are read, so that a large grid is refused as fast as a small one."""


@dataclass(frozen=True)
class GridInputs:
    grid: Grid
    setups: list[Setup]
    notices: list[list[str]]
    """By cell."""
    management: Management
    held_out: HeldOut | None = None
    """If the grid is to be scored by a hindcast."""
    drawn: bool = True
    """False if only the best fits are wanted, so that costly draws need not be made."""


def read_hindcast_cells(scenario: Scenario) -> GridInputs:
    """The grid that `mse hindcast` scores. It is never projected, so need not suit the procedures and statistics."""
    grid = read_hindcast_grid(scenario.document, scenario.file)
    inputs = read_cells(replace(scenario, grids=[grid], procedures=[], statistics={}), hindcast=True)[0]
    return replace(inputs, drawn=False)


def read_cells(scenario: Scenario, *, hindcast: bool = False) -> list[GridInputs]:
    """Raises one `InputError` with the problems of all the cells.

    With `hindcast`, every grid is made ready for one, and not only those that are weighted by it.
    """
    inputs, faults = [], Faults()
    for grid in scenario.grids:
        with faults:
            one = _read_grid(scenario, grid)
            if hindcast or grid.weighted_by("hindcast"):
                held_out = hold_out(scenario, grid, one.setups)
                notices = [[*own, *more] for own, more in zip(one.notices, held_out.notices, strict=True)]
                one = replace(one, notices=notices, held_out=held_out)
            inputs.append(one)
    # Trials inherit the axes, so each axis's fault is told once, for the first set that has it.
    incomparable: dict[Place, str] = {}
    for one in inputs:
        for place, message in _incomparable(one):
            incomparable.setdefault(place, scenario.document.problem(place, message))
    faults.problems += incomparable.values()
    faults.raise_any()
    return inputs


def _incomparable(inputs: GridInputs) -> Iterator[tuple[Place, str]]:
    """The axes weighted by a score that cannot be compared along them."""
    grid = inputs.grid
    for weighting, find_fault in (("likelihood", _unlike_likelihoods), ("hindcast", _unlike_hindcasts)):
        for axis in grid.weighted_by(weighting):
            firsts: dict[int, int] = {}
            for other, group in enumerate(grid.groups([axis])):
                first = firsts.setdefault(group, other)
                if first != other and (found := find_fault(inputs, first, other)):
                    message = (
                        f"cannot be weighted by {weighting}: in {grid.title}, cells ({grid.cells[first].label}) and "
                        f"({grid.cells[other].label}) {found[0]}. Give this axis 'weighting: prior', or {found[1]}."
                    )
                    yield grid.places[axis], message
                    break


def _unlike_likelihoods(inputs: GridInputs, *cells: int) -> tuple[str, str] | None:
    """The fault and its remedy, if the likelihoods of two cells cannot be compared."""
    first, other = (inputs.grid.cells[cell].settings.operating_model.method.name for cell in cells)
    if first != other:
        return f"are conditioned by different methods, {first} and {other}", "put the methods on an axis of their own"
    data = {None if (problem := inputs.setups[cell].problem) is None else problem.data for cell in cells}
    if None in data:
        return "do not both have a likelihood", "condition them by a fit to data"
    if len(data) > 1:
        fault = "are fitted to different data, or weight them differently"
        return fault, "put the choice of data on an axis of its own"
    return None


def _unlike_hindcasts(inputs: GridInputs, *cells: int) -> tuple[str, str] | None:
    assert inputs.held_out is not None
    if len({inputs.held_out.comparisons[cell] for cell in cells}) == 1:
        return None
    return "are not scored on the same index values", "name in hindcast.indices only the indices that they share"


def _read_grid(scenario: Scenario, grid: Grid) -> GridInputs:
    file, setups, notices, problems = scenario.file, [], [], []
    met: set[tuple[str, str]] = set()
    faulty = 0
    for cell in grid.cells:
        if faulty >= _ENOUGH_FAULTY_CELLS and met.issuperset(cell.levels.items()):
            continue
        met.update(cell.levels.items())
        folder, seed = scenario.folder, (file.seed, cell.key)
        source = Source(cell.settings, folder.table, file.management.last_year, seed, wide_values=folder.wide_values)
        faults = Faults()
        with faults:
            setups.append(set_up(source))
            notices.append(source.notices)
        if faults:
            check_tables(source, faults)
        with faults:
            check_units(source)
        if faults:
            faulty += 1
        problems += [cell.draft.problem(cell.draft.path(error.setting), error.problem) for error in faults.settings]
        problems += faults.problems
    if problems:
        raise InputError(*problems)

    # One cell of each kind is enough for these checks.
    kinds = {_kind(cell, setup): (cell, setup) for cell, setup in zip(grid.cells, setups, strict=True)}
    first = grid.cells[0].settings.units
    for cell, setup in kinds.values():
        problems += _mismatches(scenario, grid, setup)
        if cell.settings.units.biomass != scenario.grids[0].cells[0].settings.units.biomass:
            problems.append(cell.draft.problem(("units", "biomass"), "must be the same in every cell."))
        if cell.settings.units.numbers != first.numbers:
            problems.append(cell.draft.problem(("units", "numbers"), "must be the same in every cell."))
    ends = {setup.model.history[-1] for setup in setups}
    if len(ends) > 1:
        message = f"has cells whose catches end in different years ({spell_runs(ends)}). End them all in one."
        problems.append(scenario.document.problem(["grid"], message))
    if problems:
        raise InputError(*problems)
    management = _management(scenario, setups[0].model.history.stop)
    for setup, found in zip(setups, notices, strict=True):
        found += about_management(scenario, management, setup.model)
    return GridInputs(grid, setups, notices, management)


def _kind(cell: Cell, setup: Setup) -> tuple[object, ...]:
    model = cell.settings.operating_model
    samples = tuple(getattr(model, need) is None for need in NEEDS)
    timing = setup.model.history, setup.model.last_catch_year
    fleets = setup.model.implementation.fleets, setup.model.implementation.prices is None
    indices = tuple((name, index.ended is None) for name, index in setup.model.indices.items())
    return timing, fleets, indices, samples, cell.settings.units, model.method, setup.model.extras


def _mismatches(scenario: Scenario, grid: Grid, setup: Setup) -> Iterator[str]:
    document, management = scenario.document, scenario.file.management
    if management.first_year <= setup.model.last_catch_year:
        message = f"must be after the last year of catch data, {setup.model.last_catch_year}."
        yield document.problem(["management", "first_year"], message)
        return
    history = setup.model.history
    if not history[0] + management.data_lag <= management.first_year <= history[-1] + 100:
        message = f"does not suit data from {spell_runs(history)}. Check first_year and data_lag."
        yield document.problem(["management"], message)
        return
    yield from _unsuited(document, grid, setup, scenario.procedures)
    methods = {one.settings.operating_model.method for one in grid.cells}
    for label, statistic in scenario.statistics.items():
        section = "objectives" if label in scenario.file.objectives else "statistics"
        years = range(management.first_year, management.last_year + 1)
        row = TRAJECTORIES[(statistic.fleet and by_fleet(statistic.quantity)) or statistic.quantity]
        if not row.is_in(setup.model):
            yield document.problem([section, label, "of"], row.if_absent)
        for key, message in problems_with(statistic, history, years, setup.model.implementation.fleets, methods):
            yield document.problem([section, label, key], message)


def unsuited_procedures(scenario: Scenario, inputs: GridInputs, procedures: Sequence[Procedure]) -> list[str]:
    """The problems of any that want an index or an observation that some cell lacks."""
    kinds = {_kind(*one): one[1] for one in zip(inputs.grid.cells, inputs.setups, strict=True)}
    return [fault for one in kinds.values() for fault in _unsuited(scenario.document, inputs.grid, one, procedures)]


def _unsuited(document: Document, grid: Grid, setup: Setup, procedures: Sequence[Procedure]) -> Iterator[str]:
    for procedure in procedures:
        yield from check_indices(document, procedure, setup.model.indices, grid.title)
        for samples in procedure.needs:
            if getattr(setup.model.source.model, samples) is None:
                message = f"needs {samples}. Set them up under operating_model.{samples}."
                yield document.problem(["procedures", procedure.label], message)


def _management(scenario: Scenario, start: int) -> Management:
    """`start` is the first year to project."""
    given = scenario.file.management
    bridge = range(start, given.first_year)
    agreed = np.full(len(bridge), np.nan)
    if given.agreed_catch is not None:
        try:
            if not bridge:
                raise SettingError("", "has no year to apply to, for first_year follows the data. Remove it.")
            agreed = along(given.agreed_catch, bridge, np.nan, "")
        except SettingError as error:
            raise scenario.document.error(["management", "agreed_catch"], error.problem) from None
    return Management(bridge, tuple(agreed), given.last_year, given.interval, given.data_lag, given.initial_tac)
