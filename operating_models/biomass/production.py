"""Surplus production: B' = (B + g(B) - C) x error, in the forms of Schaefer, Fox, and Pella and Tomlinson."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats
from operating_models.compiling import kernel
from operating_models.model import ReferencePoints

REMNANT = 1e-6
"""The least share of K that is left after a year, however far the stock has overshot or been fished."""


@kernel
def _advance(
    constants: Floats, state: Floats, error: Floats, regime: Floats, wanted: Floats, most: float, out: Floats
) -> None:
    for n in range(len(wanted)):
        capacity, rate, shape = constants[0, n], constants[1, n], constants[2, n]
        biomass = state[0, n] * error[n]
        catch = min(wanted[n], most * biomass)
        log_depletion = math.log(biomass / capacity)
        surplus = -rate * biomass * (log_depletion if shape == 0 else math.expm1(shape * log_depletion))
        if surplus > 0:
            surplus *= regime[n]
        state[0, n] = max(biomass + surplus - catch, REMNANT * capacity)
        out[0, n], out[1, n], out[2, n] = biomass, np.nan, catch


@dataclass(frozen=True)
class SurplusProduction:
    """g(B) = r B (1 - (B/K)^shape), or for a shape of 0, r B ln(K/B). Arrays are by draw."""

    capacity: Floats
    rate: Floats
    shape: Floats

    advance = staticmethod(_advance)

    def constants(self) -> list[Floats]:
        return [self.capacity, self.rate, self.shape]

    def start(self, depletion: Floats) -> Floats:
        """The state by (draw, 1): the biomass on 1 January, before that year's process error."""
        return (depletion * self.capacity)[:, None]

    def reference_points(self, most: float) -> ReferencePoints:
        fox = self.shape == 0
        shape = np.where(fox, 1.0, self.shape)
        best = self.rate * np.where(fox, 1.0, shape / (shape + 1))
        harvest = np.minimum(best, most)
        share = harvest / self.rate
        biomass = self.capacity * np.where(fox, np.exp(-share), (1 - share) ** (1 / shape))
        return ReferencePoints(self.capacity, biomass, harvest, harvest * biomass, (best > most).astype(float))
