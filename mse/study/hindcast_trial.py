"""A simulation test of the hindcast: how often each candidate wins, and how wrong its stock status is."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.grid.conditioning import build_cells, condition_grid, reference_points_of, summarise
from mse.grid.fitting import fit_grid
from mse.grid.hindcast import hindcast_grid
from mse.loop.streams import BLOCK, Block, BlockStreams
from mse.progress import say
from mse.scenario.cells import GridInputs, read_hindcast_cells
from mse.scenario.choosing import cells_with, read_alone
from mse.scenario.grid import Cell, Grid
from mse.scenario.held_out import hold_out
from mse.scenario.load import Scenario, load_scenario
from mse.tables import parse_table
from mse.workers.pool import check_jobs
from operating_models.arrays import Floats, Integers
from operating_models.conditioning.methods import set_up
from operating_models.conditioning.setup import Setup
from operating_models.interface.model import OperatingModel
from operating_models.settings.model import CellSettings
from operating_models.settings.observation import CvTable

_STATUS = ("ssb_ratio", "f_ratio")


class HindcastTrial(NamedTuple):
    """Results on simulated data. An error is estimate / truth - 1, in the last year of the history."""

    table: pd.DataFrame
    """A row for each dataset and candidate."""
    summary: pd.DataFrame
    """A row for each candidate. Its errors are over the datasets in which it did not fail."""


def hindcast_trial(
    scenario: str | Path, *, truth: Mapping[str, Any], datasets: int = 20, jobs: int | None = None
) -> HindcastTrial:
    """Simulate indices from one cell, and hindcast and fit every candidate on each simulated dataset.

    `truth` gives that cell's level on each axis, such as {"model": "age-structured"}. It is conditioned on the real
    data, and each dataset takes the history of its next draw. The candidates are the cells that `hindcast` scores.

    Only the indices are redrawn: in the years that have real values, with the draw's catchability, power, creep, sd
    and autocorrelation, and from the scenario's seed. Catches, catch at age, compositions and tags are NOT redrawn,
    so a candidate that is fitted to those sees the real ones in every dataset.

    Returns `table`, by dataset and candidate, and `summary`, by candidate. Candidates that tie for rank 1 all win, and
    each `comparison` has its own winner. Raises `InputError`, or `RunError` if the truth cannot be conditioned.
    """
    check_jobs(jobs)
    check_datasets(datasets)
    loaded = load_scenario(scenario)
    candidates = read_hindcast_cells(loaded)
    known = _read_truth(loaded, _find(truth, [loaded.grids[0], candidates.grid]))
    _check_candidates(loaded, candidates, known.setups[0])
    conditioned = condition_grid(replace(known, grid=replace(known.grid, replicates=datasets)), {}, jobs)
    for notice in [*(f"The truth: {one}" for one in conditioned.notices), *_notices(candidates)]:
        say(f"Notice: {notice}")

    model, draws = conditioned.cells[0].model, np.resize(conditioned.cells[0].draws, datasets)
    indices = _simulate(model, draws, loaded.file.seed, known.grid.cells[0].key)
    parts = []
    for number, draw in enumerate(draws.tolist()):
        say(f"Simulated dataset {number + 1} of {datasets}")
        values = {name: pd.Series(one[:, number], model.history.years) for name, one in indices.items()}
        part = _contest(loaded, replace(candidates, setups=[_given(one, values) for one in candidates.setups]), jobs)
        for name, true in zip(_STATUS, _status(model, conditioned.reference_points[0], draw), strict=True):
            part[f"true_{name}"] = true
            part[f"{name}_error"] = part[name] / true - 1 if true else np.nan
        part.insert(0, "dataset", number + 1)
        parts.append(part)
    table = pd.concat(parts, ignore_index=True)
    return HindcastTrial(table, _summary(table))


def check_datasets(datasets: int) -> None:
    if isinstance(datasets, bool) or not isinstance(datasets, int | np.integer) or datasets < 1:
        raise InputError(f"datasets must be a whole number, 1 or more, not {datasets!r}.")


def _find(truth: Mapping[str, Any], grids: list[Grid]) -> Cell:
    for cell in cells_with(truth, grids, "truth"):
        if len(cell.levels) == len(truth):
            return cell
    raise InputError(f"truth must give a level for each axis, such as {grids[0].cells[0].levels}.")


def _with_indices(settings: CellSettings, changes: Mapping[str, dict[str, Any]]) -> CellSettings:
    model = settings.operating_model
    indices = {name: index.model_copy(update=changes.get(name)) for name, index in model.indices.items()}
    return settings.model_copy(update={"operating_model": model.model_copy(update={"indices": indices})})


def _read_truth(scenario: Scenario, cell: Cell) -> GridInputs:
    # It is the past that is simulated, so an sd meant only for the future does not apply.
    past = {name: {"future_sd": None} for name in cell.settings.operating_model.indices}
    return read_alone(scenario, replace(cell, settings=_with_indices(cell.settings, past)))


def _real(setup: Setup) -> dict[str, pd.Series]:
    """The values of each index that has any, by the years of the history that have one."""
    years, indices = setup.model.history, setup.model.indices.items()
    return {name: pd.Series(index.real[: len(years)], years).dropna() for name, index in indices if index.has_data}


def _check_candidates(scenario: Scenario, candidates: GridInputs, truth: Setup) -> None:
    """No candidate may be left with real index values, or be given simulated ones that stand for another series."""
    true, problems = _real(truth), []
    if candidates.setups[0].model.history.stop != truth.model.history.stop:
        raise scenario.document.error(["hindcast", "grid"], "must end its catches in the same year as the truth.")
    for cell, setup in zip(candidates.grid.cells, candidates.setups, strict=True):
        for name, values in _real(setup).items():
            if name not in true or not np.allclose(true[name].reindex(values.index), values, atol=0):
                message = (
                    f"has values of index {name} in cell ({cell.label}) that the truth lacks, so they cannot be "
                    "simulated. Give the truth that index too, or leave the cell out in hindcast.grid."
                )
                problems.append(scenario.document.problem(["grid"], message))
    if problems:
        raise InputError(*problems)


def _notices(candidates: GridInputs) -> list[str]:
    notices, methods = summarise(candidates.notices), {one.model.source.model.method for one in candidates.setups}
    if any(method.built_on_numbers or method.fits_compositions for method in methods):
        kept = "Catch at age, compositions and tags are the real ones in every dataset."
        notices.append(f"Only indices are simulated. {kept}")
    return notices


def _simulate(model: OperatingModel, draws: Integers, seed: int, key: int) -> dict[str, Floats]:
    """Each index by (history year, dataset). Asking for more datasets leaves the earlier ones as they were."""
    starts, years = range(0, len(draws), BLOCK), len(model.history.years)
    streams = BlockStreams(seed, tuple(Block(key, start // BLOCK, min(BLOCK, len(draws) - start)) for start in starts))
    found = {}
    for position, (name, series) in enumerate(model.observation.indices.items()):
        fresh = replace(series.error, memory=np.zeros_like(series.error.memory))
        past = replace(series, simulated=(True,) * years, error=fresh)
        observe = past.observer(streams, f"past index {name}", draws, years)
        abundance = model.history.abundance[draws, :, position]
        found[name] = np.array([observe(year, abundance[:, year]) for year in range(years)])
    return found


def _given(setup: Setup, simulated: Mapping[str, pd.Series]) -> Setup:
    """A candidate's inputs read afresh, with a table of simulated values in place of each index's own."""
    source, tables, changes = setup.model.source, {}, {}
    for name, real in _real(setup).items():
        index, file = setup.model.indices[name], f"simulated index {name}"
        cv = index.cv[real.index.to_numpy() - setup.model.history.start]
        text = pd.DataFrame({"value": simulated[name].loc[real.index], "cv": cv}).to_csv(index_label="year")
        tables[file] = parse_table(text.encode(), file)
        changes[name] = {"file": file, "column": "value", "series": None, "log": False, "standardise": None}
        changes[name] |= {"cv": "cv"} if isinstance(index.settings.cv, str | CvTable) else {}
    settings = _with_indices(source.settings, changes)
    return set_up(
        replace(source, settings=settings, tables=lambda file: tables.get(str(file)) or source.tables(file), notices=[])
    )


def _status(model: OperatingModel, points: Mapping[str, Floats], draw: int) -> tuple[float, float]:
    return model.history.ssb[draw, -1] / points["ssb_msy"][draw], model.history.f[draw, -1] / points["f_msy"][draw]


def _contest(scenario: Scenario, inputs: GridInputs, jobs: int | None) -> pd.DataFrame:
    """A row for each candidate. One whose fit or refit failed has no rank, score or status."""
    held_out = hold_out(scenario, inputs.grid, inputs.setups)
    hindcast = hindcast_grid(replace(inputs, held_out=held_out), {}, jobs)
    built, failed = build_cells(inputs, fit_grid(inputs, {}, jobs, inspect=False))
    failures, status = list(hindcast.failures), np.full((len(built), len(_STATUS)), np.nan)
    for failure in failed:
        failures[failure.position] = failure.reason
    fitted = {position: cell for position, cell in enumerate(built) if cell is not None and not failures[position]}
    for (position, cell), points in zip(fitted.items(), reference_points_of(list(fitted.values())), strict=True):
        if points["ssb_msy"][0] > 0 and points["f_msy"][0] > 0:
            status[position] = _status(cell.model, points, 0)
        else:
            failures[position] = "the stock has no sustainable yield"
    out = np.array([bool(reason) for reason in failures])[:, None]
    hindcast = replace(hindcast, rmse=np.where(out, np.nan, hindcast.rmse), mase=np.where(out, np.nan, hindcast.mase))
    return pd.DataFrame(
        {
            "candidate": [cell.label for cell in inputs.grid.cells],
            "comparison": held_out.comparisons,
            "rank": hindcast.ranks,
            "rmse": hindcast.mean_rmse,
            "mase": hindcast.mase.mean(axis=1),
            "failure": failures,
            "converged": [cell is not None and cell.converged for cell in built],
            **dict(zip(_STATUS, status.T, strict=True)),
        }
    )


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    failed = table["failure"] != ""
    flagged = table.assign(won=table["rank"] == 1, failed=failed, poor=~table["converged"] & ~failed)
    columns: dict[str, Any] = {
        "comparison": ("comparison", "first"),
        "datasets": ("dataset", "size"),
        "wins": ("won", "sum"),
        "failures": ("failed", "sum"),
        "not_converged": ("poor", "sum"),
        "median_rmse": ("rmse", "median"),
    }
    for name in _STATUS:
        columns[f"{name}_median_error"] = f"{name}_error", "median"
        columns[f"{name}_rms_error"] = f"{name}_error", lambda errors: np.sqrt((errors**2).mean())
    return flagged.groupby("candidate", sort=False).agg(**columns)
