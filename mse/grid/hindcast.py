"""Scoring each cell by how well it predicts index values that it was not fitted to (Otsuyama 2018)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.grid.fitting import fit_grid
from mse.scenario.cells import GridInputs
from mse.scenario.held_out import HeldOut, last_retained, scored_values
from operating_models.arrays import Floats
from operating_models.conditioning.setup import Setup
from operating_models.errors import FitError


@dataclass(frozen=True)
class Hindcast:
    """Cells are in the order of the grid. What a failed refit would have given is NaN."""

    held_out: HeldOut
    predicted: Floats
    """By (cell, cut, year, index)."""
    rmse: Floats
    """By (cell, case)."""
    mase: Floats
    """By (cell, case)."""
    failures: list[str]
    """By cell: why a refit failed, or empty."""
    poorly_sampled: list[bool]
    """By cell: whether the posterior of any refit is in doubt."""

    @property
    def mean_rmse(self) -> Floats:
        return self.rmse.mean(axis=1)

    @property
    def ranks(self) -> Floats:
        """From 1, by mean RMSE, among the cells that are scored on the same values. Equal cells share a rank."""
        errors, comparisons = self.mean_rmse, np.array(self.held_out.comparisons)
        ranks = np.full(len(errors), np.nan)
        for number in np.unique(comparisons):
            rivals = (comparisons == number) & ~np.isnan(errors)
            ranks[rivals] = 1 + np.searchsorted(np.sort(errors[rivals]), errors[rivals])
        return ranks


def score(observed: Floats, predicted: Floats, cut: int, horizon: int) -> tuple[float, float]:
    """The RMSE and MASE of the log index, over all the values of a case. Both arrays are by (year, index).

    MASE is NaN where the naive forecast, the last retained value, makes no error.
    """
    scored = scored_values(observed, cut, horizon)
    years, indices = np.nonzero(~np.isnan(scored))
    errors = np.log(scored[years, indices] / predicted[years, indices])
    naive = np.abs(np.log(scored[years, indices] / last_retained(observed, cut)[indices])).mean()
    return float(np.sqrt((errors**2).mean())), float(np.abs(errors).mean() / naive) if naive else np.nan


def hindcast_grid(inputs: GridInputs, fits: dict[str, Any], jobs: int | None) -> Hindcast:
    """Refit and score every cell of a grid that has `held_out`, such as `prepare_hindcast` gives.

    `fits` holds the fits already made, and gains the new ones.
    """
    held_out, grid = inputs.held_out, inputs.grid
    assert held_out is not None
    predicted = np.full((len(grid.cells), len(held_out.setups), *held_out.observed.shape[1:]), np.nan)
    scores = np.full((2, len(grid.cells), len(held_out.cases)), np.nan)
    failures, poor = [""] * len(grid.cells), [False] * len(grid.cells)
    for position, (cut, setups) in enumerate(held_out.setups.items()):
        first = held_out.years.stop - cut
        shortened = replace(inputs, grid=replace(grid, held_out_from=first), setups=setups)
        # Each cut keeps its fits apart, so that none starts from a fit that has seen the held-out years.
        refits = fit_grid(shortened, fits.setdefault(f"held out from {first}", {}), jobs, inspect=False)
        for cell, (setup, fit) in enumerate(zip(setups, refits, strict=True)):
            try:
                predicted[cell, position] = _predict(held_out, cell, cut, setup, fit)
            except FitError as error:
                failures[cell] = failures[cell] or f"in the hindcast from {first}, {error}"
                continue
            poor[cell] |= setup.poorly_sampled(fit)
            for number, case in enumerate(held_out.cases):
                if case[0] == cut:
                    scores[:, cell, number] = score(held_out.observed[cell], predicted[cell, position], *case)
    return Hindcast(held_out, predicted, scores[0], scores[1], failures, poor)


def _predict(held_out: HeldOut, cell: int, cut: int, setup: Setup, fit: Any) -> Floats:
    """By the years and indices of `held_out`."""
    if isinstance(fit, FitError):
        raise fit
    own, count = setup.predict(fit), held_out.years.stop - setup.model.history.start
    predicted = np.full(held_out.observed.shape[1:], np.nan)
    for column, name in enumerate(setup.model.indices):
        if name in held_out.indices:
            predicted[-count:, held_out.indices.index(name)] = own[:count, column]
    longest = max(horizon for other, horizon in held_out.cases if other == cut)
    wanted = ~np.isnan(scored_values(held_out.observed[cell], cut, longest))
    if len(lacking := np.argwhere(wanted & ~(np.isfinite(predicted) & (predicted > 0)))):
        year, column = lacking[0]
        raise FitError(f"index {held_out.indices[column]} has no prediction above 0 for {held_out.years[year]}")
    return predicted
