"""Scaling each index to a fitted history, so that simulated values carry on from the real ones."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from operating_models.arrays import Floats
from operating_models.errors import FitError
from operating_models.inputs.indices import IndexData
from operating_models.interface.noise import Deviations
from operating_models.interface.observation import Series

IndexFit = tuple[Floats, Floats, Floats]
"""Catchability, power and extra sd, by draw."""


def fit_indices(
    indices: dict[str, IndexData], abundance: Floats, history: range, fitted: Mapping[str, IndexFit]
) -> tuple[dict[str, Series], dict[str, xr.Dataset]]:
    """How to simulate each index, given its `abundance` by (draw, year, index), and the best fit's diagnostics.

    The abundance may go on to the year after the history. An index that is not already `fitted` is scaled
    here, by least squares.
    """
    series, tables, years = {}, [], abundance.shape[1]
    for position, (name, index) in enumerate(indices.items()):
        settings, truth = index.settings, abundance[:, :, position]
        sd = settings.sd if settings.future_sd is None else settings.future_sd
        if index.has_data:
            catchability, power = fitted[name][:2] if name in fitted else _regress(name, index, truth)
            expected = catchability[:, None] * index.creep[:years] * truth ** power[:, None]
            real = index.fitted[:years]
            residuals = real - expected if settings.errors == "normal" else np.log(real / expected)
            error = Deviations.continuing(residuals, sd=sd, autocorrelation=settings.autocorrelation, mean_one=False)
            error = replace(error, memory=error.autocorrelation ** (len(history) - np.flatnonzero(~np.isnan(real))[-1]))
            if name in fitted and settings.future_sd is None:
                # The future is as noisy as the fit assumed, or as its residuals were if that is more.
                assumed = np.sqrt(index.known_variance[:years][~np.isnan(real)].mean() + fitted[name][2] ** 2)
                error = replace(error, sd=np.maximum(error.sd, assumed))
            by_year = {"observed": real, "fitted": expected[0], "residual": residuals[0]}
            whole = {"catchability": catchability, "power": power, "sd": error.sd}
            whole["autocorrelation"] = error.autocorrelation
            tables.append({**by_year, **{key: values[0] for key, values in whole.items()}, "index": name})
        else:
            catchability, power = np.ones(1), np.array([settings.power], dtype=float)
            error = Deviations.stationary(sd or 0.0, settings.autocorrelation or 0.0, mean_one=False)
        series[name] = Series(
            real=index.real[None],
            simulated=tuple(index.simulated.tolist()),
            scale=catchability[:, None] * index.creep,
            power=power,
            error=error,
            additive=settings.errors == "normal",
            lag=settings.lag,
        )
    if not tables:
        return series, {}
    variables = {
        key: (("index", "year")[: 1 + np.ndim(tables[0][key])], [table[key] for table in tables]) for key in tables[0]
    }
    return series, {"indices": xr.Dataset(variables, {"year": history.start + np.arange(years)})}


def expected_indices(
    indices: dict[str, IndexData], abundance: Floats, fitted: Mapping[str, IndexFit] | None = None
) -> Floats:
    """The median of each index, given its `abundance`, both by (year, index). NaN for an index with no data.

    An index that is not among those already `fitted` is scaled to the values that it has.
    """
    expected = np.full(abundance.shape, np.nan)
    for position, (name, index) in enumerate(indices.items()):
        if index.has_data:
            truth = abundance[:, position]
            catchability, power = fitted[name][:2] if fitted and name in fitted else _regress(name, index, truth[None])
            expected[:, position] = catchability[0] * index.creep[: len(truth)] * truth ** power[0]
    return expected


def _regress(name: str, index: IndexData, truth: Floats) -> tuple[Floats, Floats]:
    """Catchability and power by draw, by least squares."""
    seen = np.flatnonzero(~np.isnan(index.fitted[: truth.shape[1]]))
    real, creep, truth = index.real[seen], index.creep[seen], truth[:, seen]
    if index.settings.errors == "normal":
        power = np.full(len(truth), index.settings.power, dtype=float)
        expected = creep * truth ** power[:, None]
        return (real * expected).sum(axis=1) / (expected**2).sum(axis=1), power
    if not (truth > 0).all():
        raise FitError(f"index {name} has a value in a year when the model has no fish for it to see")
    x, y = np.log(truth), np.log(real / creep)
    if index.settings.power == "estimate":
        centred = x - x.mean(axis=1, keepdims=True)
        power = (centred * y).sum(axis=1) / (centred**2).sum(axis=1)
        if power[0] <= 0:
            raise FitError(f"index {name} falls as the stock rises (power {power[0]:.2f}). Fix its power")
        power = np.maximum(power, 0)
    else:
        power = np.full(len(truth), index.settings.power, dtype=float)
    return np.exp((y - power[:, None] * x).mean(axis=1)), power
