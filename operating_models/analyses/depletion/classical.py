"""The regressions of Leslie and DeLury, each with or without Ricker's half-day correction."""

from typing import NamedTuple

import numpy as np
from scipy import special

from operating_models.arrays import Floats

METHODS = ("leslie", "leslie_ricker", "delury", "delury_ricker")


class Regression(NamedTuple):
    """NaN throughout unless the slope is below zero by a one-sided test at 5%. Limits are t standard errors away."""

    n0: float = np.nan
    n0_se: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    q: float = np.nan
    q_se: float = np.nan


def regress(method: str, catch: Floats, effort: Floats, level: float) -> Regression:
    """Leslie: catch rate on the catch so far. DeLury: its logarithm on the effort so far, without zero catches."""
    leslie = method.startswith("leslie")
    summed = catch if leslie else effort
    x, y = np.cumsum(summed) - summed * (0.5 if method.endswith("ricker") else 1), catch / effort
    if not leslie:
        x, y = x[y > 0], np.log(y[y > 0])
    if len(x) < 3 or np.ptp(x) == 0 or np.ptp(y) <= 1e-12 * abs(y).max():
        return Regression()
    centred, freedom = x - x.mean(), len(x) - 2
    squares = centred @ centred
    q = -(centred @ y) / squares
    sd = np.sqrt(((y - y.mean() + q * centred) ** 2).sum() / freedom)
    q_se, intercept = sd / np.sqrt(squares), y.mean() + q * x.mean()
    if not q > special.stdtrit(freedom, 0.95) * q_se:
        return Regression()
    n0 = (intercept if leslie else np.exp(intercept)) / q
    lever, scale = (n0, 1 / q) if leslie else (1 / q, n0)
    se = scale * sd * np.sqrt(1 / len(x) + (lever - x.mean()) ** 2 / squares)  # the delta method
    reach = special.stdtrit(freedom, (1 + level) / 2) * se
    return Regression(*map(float, (n0, se, n0 - reach, n0 + reach, q, q_se)))
