"""Mean length at age, in years. Arguments broadcast, so each fish or group may have its own parameters."""

import numpy as np

from operating_models.arrays import Floats

Values = float | Floats
_LARGEST_EXPONENT = 600


def von_bertalanffy(age: Values, linf: Values, k: Values, t0: Values) -> Floats:
    """L = linf (1 - exp(-k (age - t0))): zero at `t0`, and negative before it."""
    return np.asarray(linf * -np.expm1(-k * (age - t0)))


def gompertz(age: Values, linf: Values, k: Values, t0: Values) -> Floats:
    """L = linf exp(-exp(-k (age - t0))). Growth is fastest at `t0`."""
    return np.asarray(linf * np.exp(-_remaining(age, k, t0)))


def logistic(age: Values, linf: Values, k: Values, t0: Values) -> Floats:
    """L = linf / (1 + exp(-k (age - t0))). Growth is fastest at `t0`."""
    return np.asarray(linf / (1 + _remaining(age, k, t0)))


def richards(age: Values, linf: Values, k: Values, t0: Values, shape: Values) -> Floats:
    """L = linf (1 + shape exp(-k (age - t0)))^(-1 / shape), and never negative.

    A `shape` of -1 is von Bertalanffy, 0 Gompertz and 1 logistic.
    """
    remaining = _remaining(age, k, t0)
    with np.errstate(divide="ignore", invalid="ignore"):
        exponent = np.log1p(np.maximum(shape * remaining, -1)) / shape
    return np.asarray(linf * np.exp(-np.where(shape == 0, remaining, exponent)))


def seasonal_richards(
    age: Values, linf: Values, k: Values, t0: Values, shape: Values, amplitude: Values, phase: Values
) -> Floats:
    """Richards on a clock that runs at 1 + `amplitude` cos(2 pi (age - `phase`)), as in Yamakawa (1997, eq. 2.6)."""

    def clock(time: Values) -> Values:
        return time + amplitude / (2 * np.pi) * np.sin(2 * np.pi * (time - phase))

    return richards(clock(age), linf, k, clock(t0), shape)


def _remaining(age: Values, k: Values, t0: Values) -> Floats:
    return np.asarray(np.exp(np.minimum(-k * (age - t0), _LARGEST_EXPONENT)))
