"""The delay-difference model of Deriso and Schnute, written for biomass and numbers in place of two years' biomass.

Weight grows as w(a) = alpha + rho w(a - 1). The catch is a pulse on 1 January, and the fish that escape it spawn the
next year's recruits. With s = (1 - C/B) exp(-M): B' = s (alpha N + rho B) + w0 R', and N' = s N + R'.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.compiled import beverton_holt
from operating_models.curves.recruitment import StockRecruit, scales_through
from operating_models.dynamics.biomass.year import BiomassYear
from operating_models.interface.model import ReferencePoints
from operating_models.numerics import roots
from operating_models.numerics.compiling import kernel

_LEAST_BIOMASS = 1e-200


class WeightGrowth(NamedTuple):
    """Weights are in biomass per unit of numbers."""

    alpha: float
    rho: float
    recruit: float
    """The weight of a recruit, w0."""

    @classmethod
    def von_bertalanffy(cls, winf: float, k: float, t0: float, age: int) -> "WeightGrowth":
        return cls(-winf * float(np.expm1(-k)), float(np.exp(-k)), -winf * float(np.expm1(-k * (age - t0))))

    def per_recruit(self, survival: Any) -> Any:
        """The biomass on 1 January that one recruit a year builds up to."""
        return (self.recruit + survival * self.alpha / (1 - survival)) / (1 - self.rho * survival)


@kernel
def _advance(
    natural_survival: Floats,
    recruit_scale: Floats,
    ssb_scale: Floats,
    alpha: Floats,
    rho: Floats,
    recruit_weight: Floats,
    state: Floats,
    year: BiomassYear,
) -> None:
    survivor_biomass, survivors, escapement = state[0], state[1], state[2]
    for n in range(len(survivors)):
        recruits = beverton_holt(escapement[n], recruit_scale[n], ssb_scale[n]) * year.error[n] * year.regime[n]
        biomass = max(survivor_biomass[n] + recruit_weight[n] * recruits, _LEAST_BIOMASS)
        numbers = survivors[n] + recruits
        catch = min(year.wanted[n], year.max_harvest * biomass)
        survival = natural_survival[n] * (1 - catch / biomass)
        survivor_biomass[n], survivors[n] = survival * (alpha[n] * numbers + rho[n] * biomass), survival * numbers
        escapement[n] = biomass - catch
        year.biomass[n], year.recruits[n], year.catch[n] = biomass, recruits, catch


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
        return StockRecruit("beverton_holt", *scales_through("beverton_holt", self.r0, self.capacity, self.steepness))

    def constants(self) -> list[Floats]:
        curve, growth = self.curve, np.array(self.growth)[:, None]
        return [np.exp(-self.natural_mortality), curve.recruit_scale, curve.ssb_scale, *growth]

    def start(self, depletion: Floats) -> Floats:
        """The state by (draw, 3): the survivors' biomass and numbers on 1 January, and last year's escapement."""
        survivors = self.capacity - self.growth.recruit * self.r0, self.r0 / np.expm1(self.natural_mortality)
        return depletion[:, None] * np.stack([*survivors, self.capacity], axis=1)

    def equilibrium(self, harvest: Floats) -> Floats:
        """The biomass on 1 January under a constant `harvest` share, by (..., draw)."""
        escaping = (1 - harvest) * self.growth.per_recruit((1 - harvest) * np.exp(-self.natural_mortality))
        return self.curve.equilibrium_ssb(escaping) / (1 - harvest)

    def reference_points(self, max_harvest: float) -> ReferencePoints:
        grid = np.repeat(max_harvest * np.linspace(0, 1, 61)[:, None] ** 2, len(self.capacity), axis=1)
        harvest, at_end = roots.lowest(lambda share: -share * self.equilibrium(share), grid)
        biomass, others = self.equilibrium(harvest), {"r0": self.r0, "steepness": self.steepness}
        return ReferencePoints(self.capacity, biomass, harvest, harvest * biomass, at_end.astype(float), others)
