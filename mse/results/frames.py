"""An analysis as tidy pandas tables."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.results.analysis import Analysis
from mse.statistics.definitions import passes, thresholds, units_of, unpoolable
from mse.statistics.pooling import Ranked
from mse.trajectories import IN_HISTORY, KOBE, SUMMARISED, TRAJECTORIES

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def poolable(analysis: Analysis, variables: Sequence[str]) -> list[str]:
    """Those of `variables` that mean the same in every cell."""
    return [variable for variable in variables if unpoolable(variable, analysis.methods) is None]


def comparable(analysis: Analysis, variables: Sequence[str]) -> list[str]:
    """The same, but with the ratio to the MSY level in place of any other that has one."""
    return [
        one
        for variable in variables
        for one in poolable(analysis, [variable]) or [f"{variable}_ratio"]
        if one in SUMMARISED
    ]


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
    index = pd.MultiIndex.from_product(
        [analysis.procedures, list(analysis.statistics)], names=["procedure", "statistic"]
    )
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


def differences(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for label in analysis.statistics:
        named = zip(analysis.procedures, analysis.estimates(label), strict=True)
        with np.errstate(invalid="ignore"):
            rows += [
                (
                    label,
                    name,
                    other_name,
                    one.value - other.value,
                    analysis.sample.error(one.influence - other.influence),
                )
                for (name, one), (other_name, other) in itertools.permutations(named, 2)
            ]
    return pd.DataFrame(rows, columns=["statistic", "procedure", "other", "difference", "mc_error"])


def by_level(analysis: Analysis, labels: Sequence[str] | None = None) -> pd.DataFrame:
    """Levels that have no weight are left out."""
    rows = [
        (axis, level, label, procedure, *estimate[:2])
        for axis, levels in analysis.axes.items()
        for position, level in enumerate(levels)
        if analysis.sample.cell_weights[analysis.levels[axis] == position].any()
        for label in labels or analysis.statistics
        for procedure, estimate in zip(analysis.procedures, analysis.estimates(label, (axis, level)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["axis", "level", "statistic", "procedure", "value", "mc_error"])


def trajectories(analysis: Analysis, variables: Sequence[str], quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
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


def history(analysis: Analysis, variables: Sequence[str], quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
    """The same for the fitted past, which all procedures share. Years that some cells lack use the others."""
    check_poolable(analysis, variables)
    run, weights = analysis.trajectories(0), analysis.sample.weights
    rows = []
    for variable in variables:
        plain = variable.removesuffix("_ratio")
        by_draw = run.history[plain] / (1 if plain == variable else run.reference_points[f"{plain}_msy"][:, None])
        draw_weights = np.bincount(run.draw, weights, len(by_draw))
        for year, values in enumerate(by_draw.T, start=analysis.years.start - by_draw.shape[1]):
            known = draw_weights * ~np.isnan(values)
            if known.any():
                found = Ranked(values, known).at(np.array(quantiles))
                rows += [(variable, year, *pair) for pair in zip(quantiles, found, strict=True)]
    return pd.DataFrame(rows, columns=["variable", "year", "quantile", "value"])


def kobe(analysis: Analysis) -> pd.DataFrame:
    """The chance of each quadrant, of SSB at or above SSBmsy, and of F at or below Fmsy."""
    chances = []
    for procedure in range(len(analysis.procedures)):
        quadrants = analysis.trajectories(procedure).projection["kobe"]
        chances += [np.bincount(row, analysis.sample.weights, len(KOBE)) for row in quadrants]
    index = pd.MultiIndex.from_product([analysis.procedures, analysis.years], names=["procedure", "year"])
    frame = pd.DataFrame(chances, index, list(KOBE))
    frame["ssb_at_least_msy"], frame["f_at_most_msy"] = frame.green + frame.orange, frame.green + frame.yellow
    return frame.reset_index()
