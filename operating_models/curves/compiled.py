"""The curves that kernels use. They are apart so that the rest need no compiler; a test ties each to its equation."""

import math

from operating_models.curves import recruitment
from operating_models.numerics.compiling import inlined
from operating_models.numerics.lanes import Lanes, broadcast, exp_minus, minimum

_BEVERTON_HOLT, _RICKER, _HOCKEY_STICK = map(recruitment.CURVES.index, ("beverton_holt", "ricker", "hockey_stick"))

beverton_holt = inlined(recruitment.beverton_holt)


@inlined
def recruitment_shape(curve: int, x: Lanes) -> Lanes:
    """`recruitment.recruits` with both scales at 1. `curve` is a position in `CURVES`."""
    if curve == _BEVERTON_HOLT:
        return beverton_holt(x, 1.0, 1.0)
    if curve == _RICKER:
        return x * exp_minus(x)
    if curve == _HOCKEY_STICK:
        return minimum(1.0, x)
    return broadcast(1.0)


@inlined
def crowding(log_depletion: float, shape: float) -> float:
    """(B/K)^shape - 1, or ln(B/K) for a shape of 0. `production.surplus` is -r B times this."""
    return log_depletion if shape == 0 else math.expm1(shape * log_depletion)


@inlined
def crowding_per_shape(log_depletion: float, shape: float) -> float:
    """The same for a curve given by Fmsy, whose surplus is -(1 + shape) Fmsy B times this."""
    return crowding(log_depletion, shape) / (1.0 if shape == 0 else shape)


@inlined
def log_peak(shape: float) -> float:
    """The logarithm of `production.peak`."""
    return -1.0 if shape == 0 else -math.log1p(shape) / shape
