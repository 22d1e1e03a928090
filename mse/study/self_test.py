"""A simulation test of one cell's own model: does it find the truth in data like the user's?"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError, RunError
from mse.files import safe_name
from mse.grid.conditioning import build_cells, reference_points_of
from mse.grid.draws import sustainable
from mse.grid.fitting import GridFits
from mse.grid.lineage import heaviest
from mse.language import Words
from mse.progress import say
from mse.scenario.cells import GridInputs
from mse.scenario.choosing import cells_with, read_alone
from mse.scenario.load import load_scenario
from mse.study.hindcast_trial import check_datasets
from mse.views.self_test import QUANTITIES, SelfTest
from mse.workers.pool import check_jobs
from operating_models.arrays import Floats
from operating_models.errors import SettingError
from operating_models.interface.model import Conditioned

_REPLICATES = 100
"""Each refit has the draws that so many replicates would use."""
_AT_ONCE = 50


def self_test(
    scenario: str | Path,
    *,
    cell: Mapping[str, Any] | None = None,
    datasets: int = 50,
    out: str | Path = "results",
    jobs: int | None = None,
    language: str = "en",
) -> SelfTest:
    """Simulate data sets like the real one from a fitted cell, refit each, and compare the refits with the truth.

    `cell` gives levels by axis, such as {"M": 0.2}; the heaviest cell that has them is tested. Each data set takes its
    truth from another draw of the fit, and has the real data's years, sample sizes and errors.
    Writes `out`/<name>.self-test.csv and .png. Raises `InputError`, or `RunError` if the cell cannot be fitted.
    """
    check_jobs(jobs)
    check_datasets(datasets)
    loaded, words = load_scenario(scenario), Words(language)
    cells = cells_with({} if cell is None else cell, loaded.grids[:1], "cell")
    chosen = cells[heaviest(cells, range(len(cells)))]
    inputs = read_alone(loaded, chosen)
    setup = inputs.setups[0]
    if setup.problem is None:
        message = (
            f"is {setup.model.source.model.method.name}, which fits nothing. Test a method that is fitted to data."
        )
        raise InputError(chosen.draft.problem(chosen.draft.path("conditioning.method"), message))

    held: dict[str, Any] = {}
    (fit,), (truth,), (reason,) = _fitted(inputs, held, datasets, jobs)
    if truth is None:
        raise RunError(f"Conditioning failed{f' in cell {chosen.label}' if chosen.label else ''}: {reason}.")
    draws = np.resize(np.flatnonzero(~np.isnan(truth[1:, 0])) + 1 if len(truth) > 1 else 0, datasets)
    seed = setup.model.source.seed
    try:
        setups = [one.reseeded((*seed, n, 0)) for n, one in enumerate(setup.simulated(fit, draws.tolist(), seed))]
    except SettingError as error:
        raise InputError(chosen.draft.problem(chosen.draft.path(error.setting), error.problem)) from None
    rows = []
    for start in range(0, datasets, _AT_ONCE):
        numbers = range(start, min(start + _AT_ONCE, datasets))
        say(f"Refitting simulated data sets {start + 1} to {numbers.stop} of {datasets}")
        sets = [replace(chosen, levels={"data set": str(number + 1)}) for number in numbers]
        grid = replace(inputs.grid, trial="self-test", cells=sets)
        _, found, reasons = _fitted(
            replace(inputs, grid=grid, setups=setups[start : numbers.stop]), dict(held), _REPLICATES, jobs
        )
        for number, own, why in zip(numbers, found, reasons, strict=True):
            rows += [{"dataset": number + 1, **row, "failure": why} for row in _compared(truth[draws[number]], own)]
    path = Path(out) / f"{safe_name(loaded.name)}.self-test.csv"
    result = SelfTest(loaded.name, chosen.label, pd.DataFrame(rows), path, words)
    result.save()
    return result


def _fitted(
    inputs: GridInputs, held: dict[str, Any], replicates: int, jobs: int | None
) -> tuple[list[Any], list[Floats | None], list[str]]:
    """By cell: its fit, its `QUANTITIES` by (draw, quantity) or else None, and why it failed."""
    fitting = GridFits(inputs, held, jobs)
    fits = fitting.drawn(fitting.best, [replicates] * len(inputs.setups))
    built, failures = build_cells(inputs, fits)
    found: list[Floats | None] = [None] * len(fits)
    reasons = {failure.position: failure.reason for failure in failures}
    cells = {position: cell for position, cell in enumerate(built) if cell is not None}
    for (position, cell), points in zip(cells.items(), reference_points_of(list(cells.values())), strict=True):
        if sustainable(points)[0]:
            found[position] = _quantities(cell, points)
        else:
            reasons[position] = "the stock has no sustainable yield"
    return fits, found, [reasons.get(position, "") for position in range(len(fits))]


def _quantities(cell: Conditioned, points: dict[str, Floats]) -> Floats:
    """NaN in a draw with no sustainable yield."""
    ssb, good = cell.model.history.ssb[:, -1], sustainable(points)
    values = np.column_stack([ssb, ssb / np.where(good, points["ssb0"], 1), points["msy"]])
    return np.where(good[:, None], values, np.nan)


def _compared(truth: Floats, found: Floats | None) -> list[dict[str, Any]]:
    """Weibull's plotting positions give an interval from few draws its stated chance."""
    best = np.full(len(truth), np.nan) if found is None else found[0]
    spread = np.full((3, len(truth)), np.nan)
    if found is not None and len(draws := found[1:][~np.isnan(found[1:, 0])]) > 1:
        spread = np.quantile(draws, [0.5, 0.05, 0.95], axis=0, method="weibull")
    columns = "quantity", "truth", "best_fit", "median", "low", "high"
    return [dict(zip(columns, row, strict=True)) for row in zip(QUANTITIES, truth, best, *spread, strict=True)]
