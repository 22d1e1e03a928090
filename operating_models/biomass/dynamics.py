"""A biomass model as the closed loop sees it. Its "SSB" is the biomass on 1 January, and its F is catch over that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.biomass.delay_difference import DelayDifference
from operating_models.biomass.production import SurplusProduction
from operating_models.model import Outcome, Population, ReferencePoints
from operating_models.noise import Deviations, Streams


@dataclass(frozen=True)
class Biomass:
    """A stock on 1 January of the first year to project. Year axes start with that year."""

    stock: SurplusProduction | DelayDifference
    state: Floats
    """By (draw, ...), as `stock.start` describes it."""
    deviations: Deviations
    """Of the biomass in a production model, and of recruitment in a delay-difference one."""
    regime: Floats
    """Multipliers of surplus production or of recruitment, by (draw, year)."""
    most_harvest: float
    """The largest share of the biomass that can be caught in a year."""
    indices: int

    def futures(
        self, draw: Integers, streams: Streams, years: int, *, catch_numbers: bool = False
    ) -> Callable[[], BiomassPopulation]:
        errors = self.deviations.multipliers(streams, "recruitment", draw, years)
        return lambda: BiomassPopulation(self, draw, errors)

    def reference_points(self, fleet_shares: Floats, current_f: Floats) -> ReferencePoints:
        return self.stock.reference_points(self.most_harvest)

    def describe_f(self) -> str:
        return "catch over the biomass on 1 January"


class BiomassPopulation(Population):
    """The changing state of a batch of replicates. `errors` are multipliers by (year, replicate)."""

    def __init__(self, model: Biomass, draw: Integers, errors: Floats) -> None:
        def spread(values: Floats) -> Floats:
            return np.broadcast_to(values, (*values.shape[:-1], len(draw))).astype(float, order="C")

        self._model, self._year = model, 0
        self._constants = np.stack([spread(by_replicate(values, draw)) for values in model.stock.constants()])
        self._errors, self._regime = spread(errors), spread(by_replicate(model.regime, draw))
        self.state = spread(by_replicate(model.state, draw))

    def change_gear(self, fleet: int, selectivity: Floats, adopted: Floats) -> None:
        raise ValueError("a biomass model has no ages, so its selectivity cannot be changed")

    def step(self, catch: Floats, *, by_effort: bool = False) -> Outcome:
        model, out = self._model, np.empty((3, self.state.shape[1]))
        chance = self._errors[self._year], self._regime[self._year]
        if by_effort:
            # A year without fishing, on a copy, shows the biomass that the effort meets.
            model.stock.advance(self._constants, self.state.copy(), *chance, np.zeros_like(out[0]), 0.0, out)
            catch = catch * out[0]
        wanted = catch.sum(axis=0)
        model.stock.advance(self._constants, self.state, *chance, wanted, model.most_harvest, out)
        self._year += 1
        biomass, recruits, taken = out
        by_fleet = catch * np.divide(taken, wanted, out=np.zeros_like(taken), where=wanted > 0)
        abundance = np.broadcast_to(biomass, (model.indices, len(biomass)))
        return Outcome(biomass, recruits, taken / biomass, by_fleet, by_fleet / biomass, abundance)
