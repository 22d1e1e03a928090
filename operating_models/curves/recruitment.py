"""Stock-recruit curves. Functions that take `xp` work with NumPy or jax.numpy.

Each curve has a scale along recruits, a, and one along SSB, b. With x = SSB / b, the recruits are
a x / (1 + x) for beverton_holt, a x exp(-x) for ricker, a min(x, 1) for hockey_stick, and a for mean.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal, get_args

import numpy as np

from operating_models.arrays import Floats

CurveName = Literal["beverton_holt", "ricker", "hockey_stick", "mean"]
CURVES: tuple[CurveName, ...] = get_args(CurveName)
_LEAST_SSB_SCALE = 1e-30
"""Keeps a steepness of 1 from giving 0 / 0."""


def beverton_holt(ssb: Any, recruit_scale: Any, ssb_scale: Any) -> Any:
    """R = a S / (b + S): a is the most recruits, and b the SSB that gives half of them."""
    return recruit_scale * ssb / (ssb_scale + ssb)


def recruits(curve: str, ssb: Any, recruit_scale: Any, ssb_scale: Any, xp: ModuleType = np) -> Any:
    """The curve at `ssb`. `compiled.recruitment_shape` is the same for the kernels."""
    x = ssb / ssb_scale
    if curve == "beverton_holt":
        return beverton_holt(x, recruit_scale, 1)
    if curve == "ricker":
        return recruit_scale * x * xp.exp(-x)
    return recruit_scale * (xp.minimum(x, 1) if curve == "hockey_stick" else xp.ones_like(x))


def scales_through(curve: str, r0: Any, ssb0: Any, shape: Any, xp: ModuleType = np) -> tuple[Any, Any]:
    """The a and b of the curve through the unfished point.

    `shape` is the steepness h, the share of `r0` recruited at a fifth of `ssb0`. For Beverton-Holt,
    a = 4 h r0 / (5 h - 1) and b = ssb0 (1 - h) / (5 h - 1). For Ricker, with k = 1.25 ln(5 h), a = r0 exp(k) / k and
    b = ssb0 / k. For the hockey stick `shape` is the breakpoint as a share of `ssb0`. Mean recruitment has no shape.
    """
    if curve == "beverton_holt":
        return r0 * 4 * shape / (5 * shape - 1), ssb0 * xp.maximum((1 - shape) / (5 * shape - 1), _LEAST_SSB_SCALE)
    if curve == "ricker":
        rate = 1.25 * xp.log(5 * shape)
        return r0 * xp.exp(rate) / rate, ssb0 / rate
    return r0, ssb0 * shape


@dataclass(frozen=True)
class StockRecruit:
    """A curve for each draw. The draw is the last axis of every method's argument."""

    curve: CurveName
    recruit_scale: Floats
    ssb_scale: Floats

    @classmethod
    def through(cls, curve: CurveName, r0: Floats, ssb0: Floats, shape: float) -> "StockRecruit":
        """See `scales_through`."""
        per_r0, per_ssb0 = scales_through(curve, 1.0, 1.0, shape)
        return cls(curve, per_r0 * r0, per_ssb0 * ssb0)

    def recruits(self, ssb: Floats) -> Floats:
        return recruits(self.curve, ssb, self.recruit_scale, self.ssb_scale)

    def equilibrium_ssb(self, spr: Floats) -> Floats:
        """The SSB that replaces itself at `spr`, the SSB per recruit; zero if the stock collapses."""
        spawned = self.recruit_scale * spr
        if self.curve == "beverton_holt":
            return np.maximum(spawned - self.ssb_scale, 0)
        if self.curve == "ricker":
            return self.ssb_scale * np.log(np.maximum(spawned / self.ssb_scale, 1))
        return np.where(spawned >= self.ssb_scale, spawned, 0.0) if self.curve == "hockey_stick" else spawned
