"""Surplus production: B' = (B + g(B) - C) x error, in the forms of Schaefer, Fox, and Pella and Tomlinson."""

import math
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.compiled import crowding
from operating_models.curves.production import REMNANT
from operating_models.dynamics.biomass.year import BiomassYear
from operating_models.interface.model import ReferencePoints
from operating_models.numerics.compiling import kernel


@kernel
def _advance(capacity: Floats, rate: Floats, shape: Floats, state: Floats, year: BiomassYear) -> None:
    expected = state[0]
    for n in range(len(expected)):
        biomass = expected[n] * year.error[n]
        catch = min(year.wanted[n], year.max_harvest * biomass)
        surplus = -rate[n] * biomass * crowding(math.log(biomass / capacity[n]), shape[n])
        if surplus > 0:
            surplus *= year.regime[n]
        expected[n] = max(biomass + surplus - catch, REMNANT * capacity[n])
        year.biomass[n], year.recruits[n], year.catch[n] = biomass, np.nan, catch


@dataclass(frozen=True)
class SurplusProduction:
    """The K, r and shape of `curves.production.surplus`, by draw."""

    capacity: Floats
    rate: Floats
    shape: Floats

    advance = staticmethod(_advance)

    def constants(self) -> list[Floats]:
        return [self.capacity, self.rate, self.shape]

    def start(self, depletion: Floats) -> Floats:
        """The state by (draw, 1): the biomass on 1 January, before that year's process error."""
        return (depletion * self.capacity)[:, None]

    def equilibrium(self, harvest: Floats) -> Floats:
        """The biomass on 1 January under a constant `harvest` share, by (..., draw)."""
        fox, share = self.shape == 0, harvest / self.rate
        return self.capacity * np.where(fox, np.exp(-share), np.maximum(1 - share, 0) ** (1 / (self.shape + fox)))

    def reference_points(self, max_harvest: float) -> ReferencePoints:
        best = self.rate * np.where(self.shape == 0, 1.0, self.shape / (self.shape + 1))
        harvest = np.minimum(best, max_harvest)
        biomass = self.equilibrium(harvest)
        return ReferencePoints(self.capacity, biomass, harvest, harvest * biomass, (best > max_harvest).astype(float))
