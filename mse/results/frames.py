"""Results as tidy pandas tables."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results.analysis import Analysis
from mse.statistics.definitions import passes, thresholds, units_of, unpoolable
from mse.statistics.pooling import Ranked
from mse.text import estimate
from mse.trajectories import IN_HISTORY, KOBE, SUMMARISED, TRAJECTORIES

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def long_table(data: xr.Dataset, **columns: str) -> pd.DataFrame:
    """Variables and coordinates in long form, under new names."""
    arrays = xr.broadcast(*(data[name] for name in columns.values()))
    return pd.DataFrame({name: array.values.ravel() for name, array in zip(columns, arrays, strict=True)})


def poolable(analysis: Analysis, variables: Sequence[str]) -> list[str]:
    """Those of `variables` that mean the same in every cell."""
    return [variable for variable in variables if unpoolable(variable, analysis.methods) is None]


def comparable(analysis: Analysis, variables: Sequence[str]) -> list[str]:
    """The same, but with the ratio to the MSY level in place of any other that has one."""
    alike = poolable(analysis, variables)
    names = [variable if variable in alike else f"{variable}_ratio" for variable in variables]
    return [name for name in names if name in SUMMARISED]


def check_poolable(analysis: Analysis, variables: Sequence[str]) -> None:
    for variable in variables:
        if refusal := unpoolable(variable, analysis.methods):
            remedy = next(iter(comparable(analysis, [variable])), "another variable")
            raise InputError(f"{analysis.file.path}: a series over all the cells {refusal.reason}. Ask for {remedy}.")


def variable_units(analysis: Analysis, quantity: str) -> str:
    """Units that depend on the scenario are read from a series of the history that has the same."""
    units = TRAJECTORIES[quantity].units
    if like := [name for name in IN_HISTORY if TRAJECTORIES[name].units == units]:
        return analysis.file.load("history", analysis.trial)[like[0]].attrs["units"]
    return "ratio" if units == "1" else units


def statistic_units(analysis: Analysis, label: str) -> str:
    statistic = analysis.statistics[label]
    return units_of(statistic, variable_units(analysis, statistic.quantity))


def statistics(analysis: Analysis) -> pd.DataFrame:
    value, error = analysis.pooled()
    at_least, at_most = thresholds(analysis.statistics.values())
    index = pd.MultiIndex.from_product([analysis.procedures, [*analysis.statistics]], names=["procedure", "statistic"])
    columns = {
        "value": value,
        "mc_error": error,
        "units": np.array([statistic_units(analysis, label) for label in analysis.statistics]),
        "at_least": at_least,
        "at_most": at_most,
        "passed": passes(value, at_least, at_most),
    }
    frame = pd.DataFrame({key: np.broadcast_to(column, value.shape).ravel() for key, column in columns.items()}, index)
    return frame.astype({"passed": "boolean"}).reset_index()


def spelled_statistics(analysis: Analysis, passed: str, failed: str) -> pd.DataFrame:
    """With a column `shown`: each value and its error as text, and for an objective one of the two verdicts."""
    table = statistics(analysis)
    verdicts = table["passed"].map({True: f" {passed}", False: f" {failed}"}).fillna("")
    return table.assign(shown=list(map(estimate, table["value"], table["mc_error"], table["units"])) + verdicts)


def differences(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for label in analysis.statistics:
        named = zip(analysis.procedures, analysis.estimates(label), strict=True)
        with np.errstate(invalid="ignore"):
            for (name, one), (other_name, other) in itertools.permutations(named, 2):
                error = analysis.sample.error(one.influence - other.influence)
                rows.append((label, name, other_name, one.value - other.value, error))
    return pd.DataFrame(rows, columns=["statistic", "procedure", "other", "difference", "mc_error"])


def by_level(analysis: Analysis, labels: Sequence[str] | None = None) -> pd.DataFrame:
    """Levels that have no weight are left out."""
    rows = [
        (axis, level, label, procedure, pooled.value, pooled.mc_error)
        for axis, levels in analysis.axes.items()
        for position, level in enumerate(levels)
        if analysis.sample.cell_weights[analysis.levels[axis] == position].any()
        for label in labels or analysis.statistics
        for procedure, pooled in zip(analysis.procedures, analysis.estimates(label, (axis, level)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["axis", "level", "statistic", "procedure", "value", "mc_error"])


def trajectories(analysis: Analysis, variables: Sequence[str], quantiles: Sequence[float]) -> pd.DataFrame:
    """Weighted quantiles over replicates, in the projected years."""
    if not set(variables) <= set(SUMMARISED) or not all(0 <= quantile <= 1 for quantile in quantiles):
        raise InputError(f"Choose variables from {', '.join(SUMMARISED)}, and quantiles from 0 to 1.")
    check_poolable(analysis, variables)
    found = []
    for procedure in range(len(analysis.procedures)):
        run = analysis.trajectories(procedure)
        for variable in variables:
            found += [Ranked(row, analysis.sample.weights).at(np.array(quantiles)) for row in run.projection[variable]]
    names = ["procedure", "variable", "year", "quantile"]
    index = pd.MultiIndex.from_product([analysis.procedures, variables, analysis.years, quantiles], names=names)
    return pd.DataFrame({"value": np.ravel(found)}, index).reset_index()


def kobe(analysis: Analysis) -> pd.DataFrame:
    """The chance of each quadrant, of SSB at or above SSBmsy, and of F at or below Fmsy."""
    index = pd.MultiIndex.from_product([analysis.procedures, analysis.years], names=["procedure", "year"])
    frame = pd.DataFrame(analysis.kobe_chances, index, list(KOBE), copy=True)
    frame["ssb_at_least_msy"], frame["f_at_most_msy"] = frame.green + frame.orange, frame.green + frame.yellow
    return frame.reset_index()
