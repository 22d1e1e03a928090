"""Stock-recruit curves, all of the form recruits = height x shape(SSB / scale)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from operating_models.arrays import Floats
from operating_models.compiling import inlined
from operating_models.lanes import Lanes, decay, minimum, spread

CurveName = Literal["beverton_holt", "ricker", "hockey_stick", "mean"]
CURVES: tuple[CurveName, ...] = get_args(CurveName)
_BEVERTON_HOLT, _RICKER, _HOCKEY_STICK = range(3)


@inlined
def compiled_shape(curve: int, x: Lanes) -> Lanes:
    """`StockRecruit.recruits` for the kernels; `curve` is a position in `CURVES`."""
    if curve == _BEVERTON_HOLT:
        return x / (1.0 + x)
    if curve == _RICKER:
        return x * decay(x)
    if curve == _HOCKEY_STICK:
        return minimum(1.0, x)
    return spread(1.0)


@dataclass(frozen=True)
class StockRecruit:
    """A curve for each draw. The draw is the last axis of every method's argument."""

    curve: CurveName
    height: Floats
    """In recruits."""
    scale: Floats
    """In units of SSB."""

    @classmethod
    def through(cls, curve: CurveName, r0: Floats, ssb0: Floats, shape: float) -> StockRecruit:
        """The curve through the unfished point.

        `shape` is the steepness (the share of `r0` recruited at a fifth of `ssb0`), or for the hockey stick
        the breakpoint as a share of `ssb0`. Mean recruitment has no shape.
        """
        if curve == "beverton_holt":
            height, scale = 4 * shape / (5 * shape - 1), max((1 - shape) / (5 * shape - 1), 1e-30)
        elif curve == "ricker":
            rate = 1.25 * np.log(5 * shape)
            height, scale = np.exp(rate) / rate, 1 / rate
        else:
            height, scale = 1.0, shape if curve == "hockey_stick" else 1.0
        return cls(curve, height * r0, scale * ssb0)

    def recruits(self, ssb: Floats) -> Floats:
        x = ssb / self.scale
        if self.curve == "beverton_holt":
            return self.height * x / (1 + x)
        if self.curve == "ricker":
            return self.height * x * np.exp(-x)
        return self.height * (np.minimum(x, 1) if self.curve == "hockey_stick" else np.ones_like(x))

    def equilibrium_ssb(self, spr: Floats) -> Floats:
        """The SSB that replaces itself at `spr`, the SSB per recruit; zero if the stock collapses."""
        most = self.height * spr
        if self.curve == "beverton_holt":
            return np.maximum(most - self.scale, 0)
        if self.curve == "ricker":
            return self.scale * np.log(np.maximum(most / self.scale, 1))
        return np.where(most >= self.scale, most, 0.0) if self.curve == "hockey_stick" else most
