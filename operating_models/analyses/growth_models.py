"""The models of length at age, weight at length and maturity at age, with starting values taken from the fish."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from scipy.special import expit

from operating_models.analyses.growth_groups import CurveModel, MeasuredFish
from operating_models.arrays import TINY, Floats
from operating_models.curves import growth
from operating_models.curves.selectivity import logistic

CURVES: dict[str, Callable[..., Floats]] = {
    "von_bertalanffy": growth.von_bertalanffy,
    "gompertz": growth.gompertz,
    "logistic": growth.logistic,
    "richards": growth.richards,
    "seasonal_richards": growth.seasonal_richards,
}
_SHAPES = {"von_bertalanffy": (-1.0,), "gompertz": (0.0,), "logistic": (1.0,)}


def length_model(name: str, sample: MeasuredFish) -> CurveModel:
    """Starts are the best of a grid of k and t0, on which linf has a closed form."""
    age, length = sample.fish["x"].to_numpy(), sample.fish["y"].to_numpy()
    thinned = slice(None, None, max(len(age) // 500, 1))
    x, y, span = age[thinned], length[thinned], max(np.ptp(age), 0.1)
    starts = []
    for shape in _SHAPES.get(name, (-0.9, 0.5)):
        for rates in (np.geomspace(0.3, 2.5, 8), np.geomspace(3, 30, 8)):
            origins = age.min() + span * (np.linspace(-1, 0.7, 35) if shape >= 0 else -np.geomspace(0.003, 3, 35))
            k, t0 = (axis.reshape(-1, 1) for axis in np.meshgrid(rates / span, origins))
            unit = growth.richards(x, 1, k, t0, shape)
            linf = unit @ y / np.maximum((unit**2).sum(axis=1), TINY)
            sd = np.sqrt(((linf[:, None] * unit - y) ** 2).mean(axis=1)) + 1e-3 * y.mean()
            n = np.argmin(sd)
            start = {"linf": linf[n], "k": k[n, 0], "t0": t0[n, 0]} | ({} if name in _SHAPES else {"shape": shape})
            seasons = [{"amplitude": 0.4, "phase": phase} for phase in (0, 1 / 3, 2 / 3)]
            starts += [start | more | {"sd": sd[n]} for more in (seasons if name == "seasonal_richards" else [{}])]
    positive = ("linf", "k", "amplitude", "sd")
    return CurveModel(name, CURVES[name], "additive", tuple(starts), positive, ("linf", "k", "t0", "sd"), "sd")


def weight_model(error: Literal["additive", "multiplicative"], sample: MeasuredFish) -> CurveModel:
    """Weight = a length^b, started from the straight line through the logarithms."""
    length, weight = sample.fish["x"].to_numpy(), sample.fish["y"].to_numpy()
    b = np.polyfit(np.log(length), np.log(weight), 1)[0] if np.ptp(length) else 3.0
    a = np.exp(np.mean(np.log(weight) - b * np.log(length)))
    sd = np.std(np.log(weight / _power(length, a, b))) + 1e-3
    start = {"a": a, "b": b, "weight_sd": sd * (weight.mean() if error == "additive" else 1)}
    return CurveModel(error, _power, error, (start,), ("a", "weight_sd"), tuple(start), "weight_sd")


def maturity_model(sample: MeasuredFish) -> CurveModel:
    """Half are mature at `a50`, and 95% `width` years later."""
    age = sample.fish["x"].to_numpy()
    a50 = float(np.quantile(age, 1 - sample.fish["y"].mean()))
    starts = tuple({"a50": a50, "width": share * max(age.std(), 0.1)} for share in (0.5, 2))
    return CurveModel("ogive", _ogive, "binomial", starts, ("width",), ("a50", "width"))


def _power(length: Floats, a: float | Floats, b: float | Floats) -> Floats:
    return np.asarray(a * length**b)


def _ogive(age: Floats, a50: Floats, width: Floats) -> Floats:
    return np.asarray(logistic(age, a50, width, expit))
