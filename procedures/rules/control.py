"""Rules that set the fishing pressure: as effort, or as an F that an estimator turns into a TAC.

B is the estimated SSB in the year of the advice.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from operating_models.arrays import Floats
from operating_models.number_types import NonNegative, Positive, Share
from procedures.advice import Advice
from procedures.data import Data
from procedures.estimate import Estimate, Estimator
from procedures.parameters import ordered


def constant_effort(
    data: Data,
    *,
    effort: NonNegative | dict[str, NonNegative] = 1.0,
    selectivity: dict[str, list[NonNegative]] | None = None,
) -> Advice:
    """The same effort every year, as a multiple of recent effort: one number, or one for each fleet.

    `selectivity` gives some fleets a new gear, as a value for each age.
    """
    return Advice(effort=effort, selectivity=selectivity)


def constant_f(data: Data, *, estimator: Estimator, f_multiplier: NonNegative = 1.0) -> Advice:
    """Fish at a multiple of the estimated Fmsy, whatever the stock: F = f_multiplier x Fmsy."""
    return advice_at(estimator(data), lambda ssb: f_multiplier)


@ordered("limit", "trigger")
def hockey_stick(
    data: Data,
    *,
    estimator: Estimator,
    f_multiplier: NonNegative = 1.0,
    limit: NonNegative = 0.1,
    trigger: Positive = 0.4,
    relative_to: Literal["ssb0", "ssb_msy"] = "ssb0",
    floor: Share = 0.0,
) -> Advice:
    """Fish at f_multiplier x Fmsy above the trigger, and less below it.

    F = f_multiplier x Fmsy x (floor + (1 - floor) h),
    with h = clip((B / relative_to - limit) / (trigger - limit), 0, 1).
    Source: the defaults are the 40-10 rule of the Pacific Fishery Management Council, applied to F.
    """
    estimate = estimator(data)
    unit = estimate.needed(relative_to)
    return advice_at(estimate, lambda ssb: f_multiplier * (floor + (1 - floor) * ramp(ssb / unit, limit, trigger)))


def ramp(x: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """0 up to `low`, 1 from `high`, and a straight line between."""
    return np.clip(np.subtract(x, low) / np.subtract(high, low), 0, 1)


def advice_at(estimate: Estimate, share_of_f_msy: Callable[[Floats], ArrayLike]) -> Advice:
    """`share_of_f_msy` is the control rule, as a function of SSB."""

    def f_at(ssb: ArrayLike) -> Floats:
        return np.multiply(share_of_f_msy(np.asarray(ssb, dtype=float)), estimate.f_msy)

    solve = estimate._solve  # noqa: SLF001
    ssb, catch = (estimate.ssb, estimate.catch_at(f_at(estimate.ssb))) if solve is None else solve(f_at)
    found = {"ssb": ssb} | {name: getattr(estimate, name) for name in ("ssb0", "ssb_msy", "f_msy", "msy")}
    stages = {f"estimated {name}": value for name, value in found.items() if value is not None}
    stages = {**estimate.stages, **stages, "advised f": f_at(ssb)}
    return Advice(catch, stages=stages, failed=estimate.failed, reasons=estimate.reasons)
