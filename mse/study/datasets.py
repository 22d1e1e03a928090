"""The small groups of a results file, as xarray datasets."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mse.grid.conditioning import ConditionedGrid
from mse.grid.hindcast import Hindcast
from mse.projection.evaluation import Evaluation
from mse.scenario.load import Scenario
from mse.statistics.definitions import passes, thresholds, units_of
from mse.storage.glossary import FORMAT_VERSION, Glossary
from mse.storage.stacking import stack_cells
from mse.trajectories import in_history
from mse.version import __version__
from operating_models.arrays import Floats, take


def labels(values: Iterable[str]) -> np.ndarray:
    return np.array(list(values), dtype=str)


def root_attributes(scenario: Scenario, notices: Sequence[str], caveats: Sequence[str]) -> dict[str, Any]:
    resolved = scenario.file.model_dump(exclude={"procedures", "statistics", "objectives"})
    resolved["replicates"] = scenario.grids[0].replicates
    resolved["procedures"] = {procedure.label: procedure.describe() for procedure in scenario.procedures}
    for label, tuning in scenario.tunings.items():
        entry = resolved["procedures"][label]
        owner, _, part = tuning.parameter.rpartition(".")
        if not scenario.tuned:  # as after `condition`, when the parameter has no value yet
            for key in ("max_increase", "max_decrease") if tuning.parameter == "limits.max_change" else (part,):
                (entry[owner] if owner else entry).pop(key, None)
        entry["tune"] = tuning.describe()
    for section in ("objectives", "statistics"):
        resolved[section] = {
            label: statistic.model_dump(exclude_unset=True)
            for label, statistic in scenario.statistics.items()
            if (label in scenario.file.objectives) == (section == "objectives")
        }
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "name": scenario.name,
        "description": scenario.file.description,
        "scenario": json.dumps(resolved, ensure_ascii=False, default=repr),
        "scenario_text": scenario.text,
        "input_hashes": json.dumps(scenario.folder.hashes, ensure_ascii=False),
        "rule_inputs": json.dumps(scenario.rule_inputs, ensure_ascii=False),
        "notices": json.dumps(list(notices), ensure_ascii=False),
        "verdict_notices": json.dumps(list(caveats), ensure_ascii=False),
    }


def glossary(conditioned: ConditionedGrid) -> Glossary:
    measures = dict.fromkeys(cell.model.dynamics.describe_f() for cell in conditioned.cells)
    return Glossary(conditioned.grid.cells[0].settings.units, "; or, by cell, ".join(measures))


def conditioning_groups(conditioned: ConditionedGrid) -> dict[str, xr.Dataset]:
    """`cells`, `history`, `draws`, and a group under `diagnostics` for each kind that any cell has."""
    fitted = conditioned.cells
    numbers, best = np.arange(len(fitted)), [np.zeros(1, dtype=np.int64)] * len(fitted)
    used = [cell.draws for cell in fitted]
    draws = _histories(conditioned, used, "draw")
    draws = draws.assign({name: ("draw", values) for name, values in _points(conditioned, used).items()})
    draws = draws.assign_coords(cell=("draw", np.repeat(numbers, [len(own) for own in used])))
    if any(cell.batches is not None for cell in fitted):
        about = {"long_name": "shared by the draws from one stretch of a Markov chain", "units": "1"}
        draws = draws.assign_coords(batch=("draw", conditioned.batches, about))
    groups = {
        "cells": _cells(conditioned, _points(conditioned, best)),
        "history": _with_reported_catch(conditioned, _histories(conditioned, best, "cell")),
        "draws": draws,
    }
    for kind in dict.fromkeys(kind for cell in fitted for kind in cell.diagnostics):
        parts = {number: cell.diagnostics[kind] for number, cell in enumerate(fitted) if kind in cell.diagnostics}
        groups[f"diagnostics/{kind}"] = stack_cells(parts)
    if conditioned.hindcast is not None:
        groups["diagnostics/hindcast"] = _hindcast(conditioned.hindcast, [one.position for one in conditioned.left_out])
    return groups


def _hindcast(hindcast: Hindcast, left_out: list[int]) -> xr.Dataset:
    """Every cell, numbered as in `cells`. `left_out` are positions in the grid."""
    held_out, count = hindcast.held_out, len(hindcast.failures)
    cuts, horizons = np.transpose(held_out.cases)
    dataset = xr.Dataset(
        {
            "rmse": (("cell", "case"), hindcast.rmse),
            "mase": (("cell", "case"), hindcast.mase),
            "mean_rmse": ("cell", hindcast.mean_rmse),
            "mean_mase": ("cell", hindcast.mase.mean(axis=1)),
            "rank": ("cell", hindcast.ranks),
            "comparison": ("cell", held_out.comparisons),
            "failure": ("cell", labels(hindcast.failures), {"long_name": "why a refit failed; empty if none did"}),
            "poorly_sampled": ("cell", hindcast.poorly_sampled, {"long_name": "whether any refit was poorly sampled"}),
            "observed": (("cell", "year", "index"), held_out.observed),
            "predicted": (("cell", "cut", "year", "index"), hindcast.predicted),
        },
        {
            "case_cut": ("case", cuts),
            "case_horizon": ("case", horizons),
            "cut": list(held_out.setups),
            "year": list(held_out.years),
            "index": labels(held_out.indices),
        },
    )
    order = [*np.delete(np.arange(count), left_out), *left_out]
    return dataset.isel(cell=order).assign_coords(cell=np.arange(count))


def _cells(conditioned: ConditionedGrid, points: dict[str, Floats]) -> xr.Dataset:
    """Cells that were left out come last, so that the others have the same numbers in every group."""
    grid, fitted, failures = conditioned.grid, conditioned.cells, conditioned.left_out
    cells = [*grid.cells, *(failure.cell for failure in failures)]

    def by_cell(values: Any, if_failed: Any) -> tuple[str, np.ndarray]:
        return "cell", np.append(values, np.full(len(failures), if_failed))

    levels = labels(level for cell in cells for level in cell.levels.values())
    order = labels(json.dumps([level.label for level in own], ensure_ascii=False) for own in grid.axes.values())
    reasons = labels([""] * len(fitted) + [failure.reason for failure in failures])
    priors = [cell.weight for cell in cells]
    return xr.Dataset(
        {
            "level": (("cell", "axis"), levels.reshape(len(cells), len(grid.axes))),
            "weight": by_cell(conditioned.weights, 0.0),
            "prior_weight": ("cell", priors, {"long_name": "product of the levels' stated weights", "units": "1"}),
            "converged": by_cell([cell.converged for cell in fitted], False),
            "objective": by_cell([cell.objective for cell in fitted], np.nan),
            **{name: by_cell(values, np.nan) for name, values in points.items()},
            "failure": ("cell", reasons, {"long_name": "why the cell was left out; empty if it was not"}),
            "settings": ("cell", labels(json.dumps(cell.settings, default=dict) for cell in cells)),
            "weighting": ("axis", labels(grid.weighting[axis] for axis in grid.axes)),
            "level_order": ("axis", order, {"long_name": "the axis's levels in the scenario's order, as JSON"}),
        },
        {"cell": np.arange(len(cells)), "axis": labels(grid.axes)},
    )


def _points(conditioned: ConditionedGrid, draws: list[Any]) -> dict[str, Floats]:
    pairs = list(zip(conditioned.reference_points, draws, strict=True))
    return {
        name: np.concatenate([own[name][used] if name in own else np.full(len(used), np.nan) for own, used in pairs])
        for name in dict.fromkeys(name for own in conditioned.reference_points for name in own)
    }


def _with_reported_catch(conditioned: ConditionedGrid, history: xr.Dataset) -> xr.Dataset:
    seen = np.full(history["catch"].shape, np.nan)
    for row, cell in zip(seen, conditioned.cells, strict=True):
        years = len(cell.model.history.years)
        row[-years:] = cell.model.observation.catch.real[0, :years]
    about = {"long_name": "catch as rules see it", "units": conditioned.grid.cells[0].settings.units.biomass}
    return history.assign(reported_catch=(("cell", "year"), seen, about))


def _histories(conditioned: ConditionedGrid, draws: list[Any], dimension: str) -> xr.Dataset:
    """A cell whose history starts later than others' has NaN before it."""
    histories = [cell.model.history for cell in conditioned.cells]
    years = max((history.years for history in histories), key=len)
    totals = [take(in_history(history), used) for history, used in zip(histories, draws, strict=True)]
    variables = {}
    for name in dict.fromkeys(name for own in totals for name in own):
        parts = [own.get(name, np.zeros(own["ssb"].shape)) for own in totals]
        values = np.vstack(
            [np.pad(one, ((0, 0), (len(years) - one.shape[1], 0)), constant_values=np.nan) for one in parts]
        )
        about = {"long_name": "all removals, reported or not"} if name == "catch" else {}
        variables[name] = (dimension, "year"), values, about
    return xr.Dataset(variables, {dimension: np.arange(len(values)), "year": list(years)})


def statistics_group(
    scenario: Scenario, evaluation: Evaluation, effective_replicates: float, words: Glossary
) -> xr.Dataset:
    statistics = scenario.statistics.values()
    at_least, at_most = thresholds(statistics)
    units = [units_of(statistic, words.attributes(statistic.quantity)["units"]) for statistic in statistics]
    both = ("procedure", "statistic")
    return xr.Dataset(
        {
            "value": (both, evaluation.value),
            "mc_error": (both, evaluation.mc_error),
            "passed": (both, passes(evaluation.value, at_least, at_most)),
            "at_least": ("statistic", at_least),
            "at_most": ("statistic", at_most),
            "failed_decisions": ("procedure", evaluation.failures),
            "shortfall_share": ("procedure", evaluation.shortfall),
        },
        {
            "procedure": labels(procedure.label for procedure in scenario.procedures),
            "statistic": labels(scenario.statistics),
            "units": ("statistic", labels(units)),
        },
        {"decisions": evaluation.decisions, "effective_replicates": effective_replicates},
    )


def failures_group(scenario: Scenario, evaluation: Evaluation) -> xr.Dataset:
    reasons = dict.fromkeys(reason for own in evaluation.events for event, reason in own if event == "failure")
    counts = [[own.get(("failure", reason), 0) for reason in reasons] for own in evaluation.events]
    return xr.Dataset(
        {"failed_decisions": (("procedure", "reason"), counts)},
        {"procedure": labels(one.label for one in scenario.procedures), "reason": labels(reasons)},
    )


def replicate_values_group(scenario: Scenario, evaluation: Evaluation) -> xr.Dataset:
    """What each statistic is pooled from, for a file that lacks some of the trajectories. Risk 3 has a row a year."""
    rows = [
        label for label, values in zip(scenario.statistics, evaluation.by_replicate[0], strict=True) for _ in values
    ]
    values = np.array([np.vstack(own) for own in evaluation.by_replicate], dtype=float)
    about = {"long_name": "value of a statistic in each replicate", "units": "the statistic's"}
    coordinates = {"procedure": labels(one.label for one in scenario.procedures), "statistic": ("row", labels(rows))}
    return xr.Dataset({"value": (("procedure", "row", "replicate"), values, about)}, coordinates)
