"""The delay-difference model of Deriso and Schnute, written for biomass and numbers in place of two years' biomass.

Weight grows as w(a) = alpha + rho w(a - 1). The catch is a pulse on 1 January, and the fish that escape it spawn the
next year's recruits. With s = (1 - C/B) exp(-M): B' = s (alpha N + rho B) + w0 R', and N' = s N + R'.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.compiling import kernel
from operating_models.model import ReferencePoints
from operating_models.recruitment import StockRecruit


class WeightGrowth(NamedTuple):
    """Weights are in biomass per unit of numbers."""

    alpha: float
    rho: float
    recruit: float
    """The weight of a recruit, w0."""

    @classmethod
    def von_bertalanffy(cls, winf: float, k: float, t0: float, age: int) -> WeightGrowth:
        return cls(-winf * float(np.expm1(-k)), float(np.exp(-k)), -winf * float(np.expm1(-k * (age - t0))))

    def per_recruit(self, survival: Any) -> Any:
        """The biomass on 1 January that one recruit a year builds up to."""
        return (self.recruit + survival * self.alpha / (1 - survival)) / (1 - self.rho * survival)


@kernel
def _advance(
    constants: Floats, state: Floats, error: Floats, regime: Floats, wanted: Floats, most: float, out: Floats
) -> None:
    for n in range(len(wanted)):
        natural, height, scale = constants[0, n], constants[1, n], constants[2, n]
        alpha, rho, weight = constants[3, n], constants[4, n], constants[5, n]
        recruits = height * state[2, n] / (scale + state[2, n]) * error[n] * regime[n]
        biomass = max(state[0, n] + weight * recruits, 1e-200)
        numbers = state[1, n] + recruits
        catch = min(wanted[n], most * biomass)
        survival = natural * (1 - catch / biomass)
        state[0, n], state[1, n] = survival * (alpha * numbers + rho * biomass), survival * numbers
        state[2, n] = biomass - catch
        out[0, n], out[1, n], out[2, n] = biomass, recruits, catch


@dataclass(frozen=True)
class DelayDifference:
    """Arrays are by draw."""

    capacity: Floats
    natural_mortality: Floats
    steepness: Floats
    growth: WeightGrowth

    advance = staticmethod(_advance)

    @property
    def r0(self) -> Floats:
        return self.capacity / self.growth.per_recruit(np.exp(-self.natural_mortality))

    @property
    def curve(self) -> StockRecruit:
        h = self.steepness
        scale = np.maximum((1 - h) / (5 * h - 1), 1e-30)
        return StockRecruit("beverton_holt", self.r0 * 4 * h / (5 * h - 1), self.capacity * scale)

    def constants(self) -> list[Floats]:
        curve = self.curve
        return [np.exp(-self.natural_mortality), curve.height, curve.scale, *(np.array([x]) for x in self.growth)]

    def start(self, depletion: Floats) -> Floats:
        """The state by (draw, 3): the survivors' biomass and numbers on 1 January, and last year's escapement."""
        survivors = self.capacity - self.growth.recruit * self.r0, self.r0 / np.expm1(self.natural_mortality)
        return depletion[:, None] * np.stack([*survivors, self.capacity], axis=1)

    def equilibrium(self, harvest: Floats) -> Floats:
        """The biomass on 1 January under a constant `harvest` share, by (..., draw)."""
        escaping = (1 - harvest) * self.growth.per_recruit((1 - harvest) * np.exp(-self.natural_mortality))
        return self.curve.equilibrium_ssb(escaping) / (1 - harvest)

    def reference_points(self, most: float) -> ReferencePoints:
        # Imported here so that workers that only project do not pay for SciPy's start-up.
        from operating_models import search

        grid = np.repeat(most * np.linspace(0, 1, 61)[:, None] ** 2, len(self.capacity), axis=1)
        harvest, at_end = search.lowest(lambda share: -share * self.equilibrium(share), grid)
        biomass, others = self.equilibrium(harvest), {"r0": self.r0, "steepness": self.steepness}
        return ReferencePoints(self.capacity, biomass, harvest, harvest * biomass, at_end.astype(float), others)
