"""Weighting the cells of a grid by a score, such as how well each fits (CCSBT 2008, the bluefin grid)."""

from collections.abc import Sequence

import numpy as np

from mse.errors import RunError
from mse.grid.likelihoods import log_likelihoods
from mse.scenario.grid import Grid
from operating_models.arrays import Floats, Integers
from operating_models.assessment.problem import Problem
from operating_models.interface.model import Conditioned
from operating_models.notices import caveat

_LEAST_SPREAD = 0.25
_LEAST_RMSE = 1e-9
"""Keeps the weight of a perfect prediction finite."""


def reweight(prior: Floats, log_score: Floats, group: Integers) -> Floats:
    """Share each group's prior weight among its cells, in proportion to prior x exp(log_score). All are by cell.

    A score of -inf takes a cell out. A group with no cell left gives its weight to the others, in proportion.
    The weights add up to 1, or are all 0 if no cell with a prior weight is left.
    """
    log_score = np.where(prior > 0, log_score, -np.inf)
    best = np.full(group.max() + 1, -np.inf)
    np.maximum.at(best, group, log_score)
    left = np.isfinite(log_score)
    weights = np.zeros(len(prior))
    weights[left] = prior[left] * np.exp(log_score[left] - best[group[left]])
    weights[left] *= np.bincount(group, prior)[group[left]] / np.bincount(group, weights)[group[left]]
    return weights / (weights.sum() or 1.0)


def weigh_cells(
    grid: Grid,
    fitted: Sequence[Conditioned | None],
    rmse: Floats | None = None,
    problems: Sequence[Problem | None] = (),
) -> tuple[Floats, list[str]]:
    """The weight of every cell, and any notice about them. A cell that could not be fitted is None, and gets 0.

    `rmse` is each cell's mean in a hindcast, for a grid that is weighted by it. `problems` are the cells'.
    """
    prior = np.array([cell.weight for cell in grid.cells])
    present = np.where([cell is not None for cell in fitted], 0.0, -np.inf)
    weights, notices = prior, []
    weighted: list[str] = []
    # One after the other, because each score can be compared only along its own axes.
    for weighting in ("likelihood", "hindcast"):
        if not (axes := grid.weighted_by(weighting)):
            continue
        if weighting == "likelihood":
            score, axes, about = log_likelihoods(grid, fitted, problems)
            notices += about
        else:
            assert rmse is not None
            score = np.where(present == 0, -2 * np.log(np.maximum(rmse, _LEAST_RMSE)), -np.inf)
        group = np.array(grid.groups(axes), dtype=np.int64)
        before, weights = reweight(weights, present, group), reweight(weights, score, group)
        notices += _concentration(weighting, axes, before, weights, group) if axes and weights.any() else []
        weighted += axes
    # Whatever cells were lost on the way, the other axes keep their stated weights.
    gain = np.divide(weights, prior, out=np.zeros(len(prior)), where=prior > 0)
    with np.errstate(divide="ignore"):
        weights = reweight(prior, np.log(gain) + present, np.array(grid.groups(weighted), dtype=np.int64))
    if not weights.any():
        raise RunError(f"In {grid.title}, only cells of weight 0 could be fitted. Give them some weight.")
    return weights, notices


def _concentration(weighting: str, axes: Sequence[str], before: Floats, after: Floats, group: Integers) -> list[str]:
    """A notice if the effective number of cells has gone most of the way down to one cell in each group."""
    least, was, now = (1 / (weights**2).sum() for weights in (np.bincount(group, after), before, after))
    if now - least >= _LEAST_SPREAD * (was - least) - 1e-9:
        return []
    text = (
        f"The {weighting} weights on {', '.join(axes)} rest on few cells: the effective number of cells falls from "
        f"{was:.1f} to {now:.1f}. Compare with a run on the prior weights."
    )
    return [caveat(text)]
