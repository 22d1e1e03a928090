"""Exceptional circumstances: do the new observations lie outside what the operating models predicted?"""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mse.advising.real_data import RealData
from mse.errors import InputError
from mse.statistics.pooling import Ranked
from mse.views.results import Results, contents_of
from operating_models.arrays import Flags, Floats
from operating_models.errors import spell_runs
from operating_models.inputs.source import along

RANGES = {"lower_95": 0.025, "lower_90": 0.05, "median": 0.5, "upper_90": 0.95, "upper_95": 0.975}
COLUMNS = ["procedure", "series", "year", "observed", "percentile", *RANGES, "outside"]
_ROUNDING = 1e-6


def check_circumstances(observed: RealData, results: Results, labels: Sequence[str]) -> tuple[pd.DataFrame, list[str]]:
    """A row for each procedure and new value, against the reference set; and what was done to compare them."""
    if "projection" not in results.groups():
        reason = f"{results.path} has no projections. Give those of 'mse run'."
        return pd.DataFrame(columns=COLUMNS), [f"Exceptional circumstances are not checked: {reason}"]
    if not contents_of(results).file.kept("observed_index", "catch"):
        raise InputError(
            f"{results.path}: cannot show exceptional circumstances. Add observed_index and catch to 'keep'."
        )
    projection, rows, notices = results.dataset("projection"), [], list[str]()
    years, cell, weights = projection["year"].values, projection["cell"].values, projection["weight"].values
    labels = [label for label in labels if label in projection["procedure"].values]
    for name, values in observed.series.items():
        alike = np.ones(len(cell), dtype=bool)
        if name != "catch":
            old, cells = _old_index(observed, results, name)
            if not cells:
                reason = "it had no real values in the run, so its scale there is unknown"
                notices.append(f"{name} is not checked: {reason}.")
                continue
            alike = np.isin(cell, cells)
            if not alike.all():
                notices.append(
                    f"{name} is checked against only the cells that used the same series of it, which have "
                    f"{weights[alike].sum():.0%} of the weight."
                )
            values = _on_old_scale(name, values, old, notices)
        unpredicted = set(values.index[values.index > years[-1]])
        for label in labels:
            own = projection.sel(procedure=label)
            predicted = _predicted(results, own, name)
            for year in np.intersect1d(values.index, years):
                column, value = predicted[:, year - years[0]], float(values[year])
                usable = alike & ~np.isnan(column) & (weights > 0)
                if not usable.any():
                    unpredicted.add(year)
                    continue
                placed = _place(value, column[usable], weights[usable])
                if name == "catch":
                    landed = float(own["catch"].sel(year=year).median())
                    known = year < observed.first_year and np.isclose(value, landed, rtol=_ROUNDING, atol=0)
                else:
                    known = np.ptp(column[usable]) == 0
                    if known and placed["outside"]:
                        had = column[usable][0]
                        notices.append(f"{name} in {year} is not checked: the run already had a value, {had:.6g}.")
                if not known:
                    rows.append({"procedure": label, "series": name, "year": int(year), "observed": value, **placed})
        if unpredicted:
            notices.append(f"{name} in {spell_runs(unpredicted)} is not checked: the run did not simulate it.")
    return pd.DataFrame(rows, columns=COLUMNS), list(dict.fromkeys(notices))


def _place(value: float, predicted: Floats, weights: Floats) -> dict[str, Any]:
    """Ties count half towards the percentile."""
    tied: Flags = np.isclose(predicted, value, rtol=_ROUNDING, atol=0)
    ranges = dict(zip(RANGES, Ranked(predicted, weights).at(np.array([*RANGES.values()])).tolist(), strict=True))
    return {
        "percentile": 100 * np.average(np.where(tied, 0.5, predicted < value), weights=weights),
        **ranges,
        "outside": not ranges["lower_95"] * (1 - _ROUNDING) <= value <= ranges["upper_95"] * (1 + _ROUNDING),
    }


def nearest_cell(observed: RealData, results: Results, among: Iterable[int] | None = None) -> int:
    """The number in the run of the record's cell. That may have been left out, and then the nearest stands in."""
    cells = results.dataset("cells")
    wanted = np.array([observed.cell.levels.get(axis, "") for axis in cells["axis"].values], dtype=object)
    shared = (cells["level"].values == wanted).sum(axis=1)
    return int(max(results.dataset("history")["cell"].values if among is None else among, key=shared.__getitem__))


def _old_index(observed: RealData, results: Results, name: str) -> tuple[pd.Series, list[int]]:
    """The index as the run had it in the record's cell, and the numbers of the cells that had the same values."""
    fits = contents_of(results).file.diagnostic("indices")
    if fits is None or name not in fits["index"].values:
        return pd.Series(), []
    old = pd.DataFrame(fits["observed"].sel(index=name).transpose("cell", "year").to_pandas()).dropna(how="all")
    own = old.loc[nearest_cell(observed, results, old.index)].dropna()
    theirs = old[own.index].to_numpy()
    same = np.isclose(theirs, own.to_numpy(), rtol=_ROUNDING, atol=0)
    return own, old.index[same.any(axis=1) & (same | np.isnan(theirs)).all(axis=1)].tolist()


def _on_old_scale(name: str, values: pd.Series, old: pd.Series, notices: list[str]) -> pd.Series:
    """A restandardised index is scaled to have the old one's geometric mean over the years that they share."""
    shared = old.index[old > 0].intersection(values.index[values > 0])
    if shared.empty:
        notices.append(f"{name} is not checked: it shares no year with the run's series, so its scale is unknown.")
        return values.iloc[:0]
    ratios = np.log(values[shared].to_numpy() / old[shared].to_numpy())
    if np.abs(ratios).max() < _ROUNDING:
        return values
    scale = float(np.exp(ratios.mean()))
    notices.append(
        f"{name} has been revised since the run. Over {spell_runs(shared)} it is {scale:.4g} times what it was "
        f"(geometric mean), and single years differ by up to {np.abs(np.expm1(ratios - ratios.mean())).max():.0%} "
        f"beyond that. For the check of exceptional circumstances it is divided by {scale:.4g}. The rules get it as "
        "it is in the table, so one with a level in the index's own units is NOT AS TESTED."
    )
    return values / scale


def _predicted(results: Results, own: xr.Dataset, name: str) -> Floats:
    """By (replicate, year). The file holds landings, so each cell's bias and error of reporting are put on them."""
    if name != "catch":
        return own["observed_index"].sel(index=name).values
    years, cell = range(int(own["year"][0]), int(own["year"][-1]) + 1), own["cell"].values
    settings = results.dataset("cells")["settings"].values
    cells = [json.loads(one)["operating_model"]["catch_observation"] for one in settings]
    bias = np.array([along(one["bias"], years, 1, "catch_observation.bias") for one in cells])[cell]
    sd = np.array([one["sd"] for one in cells])[cell, None]
    errors = np.random.default_rng(0).standard_normal(bias.shape)
    return own["catch"].values * bias * np.exp(sd * errors - sd**2 / 2)
