"""Likelihoods that can be compared along the axes of a grid."""

from collections.abc import Sequence

import numpy as np

from mse.errors import RunError
from mse.scenario.grid import Grid
from operating_models.arrays import Floats
from operating_models.assessment.problem import Freedom, Problem
from operating_models.interface.model import Conditioned
from operating_models.notices import caveat

_SAME = 1e-5


def log_likelihoods(
    grid: Grid, fitted: Sequence[Conditioned | None], problems: Sequence[Problem | None]
) -> tuple[Floats, list[str], list[str]]:
    """A score by cell, the axes along which it can tell the levels apart, and a notice for each of the others.

    An estimated parameter costs 1, as in AIC. Along an axis that changes how recruitment may vary, the best fit says
    nothing of which level is right, so the deviations are integrated out.
    """
    cells = {n: cell for n, cell in enumerate(fitted) if cell is not None}
    for n, cell in cells.items():
        if not np.isfinite(cell.objective):
            label = grid.cells[n].label
            raise RunError(f"In {grid.title}, cell {label} has no finite likelihood. Use weighting: prior.")
    freedom = {n: Freedom() if not problems or (own := problems[n]) is None else own.freedom for n in cells}
    axes, refused, integrated = grid.weighted_by("likelihood"), {}, False
    for axis in axes:
        pairs = _pairs(grid, axis, list(cells))
        if any(freedom[one].penalties != freedom[other].penalties for one, other in pairs):
            refused[axis] = "its levels differ in a prior or a penalty, and the loosest always fits best"
        elif any(freedom[one].recruitment != freedom[other].recruitment for one, other in pairs):
            if all(np.isfinite(cell.marginal) for cell in cells.values()):
                integrated = True
            else:
                refused[axis] = (
                    "its levels differ in how recruitment varies, and the model is too large to integrate that out"
                )
        elif pairs and all(
            abs(cells[one].objective - cells[other].objective) < _SAME and freedom[one] == freedom[other]
            for one, other in pairs
        ):
            refused[axis] = "the fit to the data is the same at all its levels"
    score = np.full(len(fitted), -np.inf)
    for n, cell in cells.items():
        score[n] = -(cell.marginal if integrated else cell.objective) - freedom[n].parameters
    notices: list[str] = [
        caveat(f"Axis '{axis}' keeps its prior weights, though it has 'weighting: likelihood': {why}.")
        for axis, why in refused.items()
    ]
    return score, [axis for axis in axes if axis not in refused], notices


def _pairs(grid: Grid, axis: str, cells: list[int]) -> list[tuple[int, int]]:
    """Each cell with the first of those that differ from it only along `axis`."""
    groups, firsts = grid.groups([axis]), dict[int, int]()
    return [(first, n) for n in cells if (first := firsts.setdefault(groups[n], n)) != n]
