"""Finding the cells that a user names by their levels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from mse.errors import InputError
from mse.scenario.cells import GridInputs, read_cells
from mse.scenario.grid import Cell, Grid
from mse.scenario.load import Scenario
from operating_models.errors import suggest


def cells_with(wanted: Mapping[str, Any], grids: Sequence[Grid], argument: str) -> list[Cell]:
    """Those that have the levels `wanted`, by axis. Raises `InputError`, under the name of the `argument`."""
    cells = [cell for grid in grids for cell in grid.cells]
    if not isinstance(wanted, Mapping):
        raise InputError(f"{argument} must give a level for each axis, such as {cells[0].levels}.")
    levels = {axis: str(level).lower() if isinstance(level, bool) else str(level) for axis, level in wanted.items()}
    for axis, level in levels.items():
        known = dict.fromkeys(cell.levels[axis] for cell in cells if axis in cell.levels)
        if not known:
            axes = {name: None for grid in grids for name in grid.axes}
            raise InputError(f"{argument}: there is no axis '{axis}'. {suggest(str(axis), axes)}")
        if level not in known:
            raise InputError(f"{argument}: axis '{axis}' has no level '{level}'. {suggest(level, known)}")
    return [cell for cell in cells if cell.levels.items() >= levels.items()]


def read_alone(scenario: Scenario, cell: Cell) -> GridInputs:
    """One cell as a grid of its own, which need not suit the procedures and statistics."""
    grid = replace(scenario.grids[0], axes={}, weighting={}, places={}, cells=[replace(cell, weight=1.0)])
    return read_cells(replace(scenario, grids=[grid], procedures=[], statistics={}))[0]
