"""A biomass model as the closed loop sees it. Its "SSB" is the biomass on 1 January, and its F is catch over that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from operating_models.arrays import TINY, Floats, Integers, by_replicate
from operating_models.dynamics.biomass.delay_difference import DelayDifference
from operating_models.dynamics.biomass.production import SurplusProduction
from operating_models.dynamics.biomass.year import BiomassYear
from operating_models.interface.fishing import Fishing, UnsuitableChange
from operating_models.interface.model import ReferencePoints
from operating_models.interface.noise import Deviations, Streams
from operating_models.interface.population import Outcome, Population
from operating_models.interface.yield_curve import YieldCurve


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
    max_harvest: float
    """The largest share of the biomass that can be caught in a year."""
    indices: int

    def futures(
        self, draw: Integers, streams: Streams, years: int, *, catch_numbers: bool = False
    ) -> "Callable[[], BiomassPopulation]":
        errors = self.deviations.multipliers(streams, "recruitment", draw, years)
        return lambda: BiomassPopulation(self, draw, errors)

    def reference_points(self, fleet_shares: Floats, current_f: Floats) -> ReferencePoints:
        return self.stock.reference_points(self.max_harvest)

    def yield_curve(self, fleet_shares: Floats) -> YieldCurve:
        def at(level: Floats) -> tuple[Floats, Floats]:
            harvest = level * self.max_harvest
            return harvest * self.stock.equilibrium(harvest), 1 / np.maximum(harvest, TINY)

        return at

    def describe_f(self) -> str:
        return "catch over the biomass on 1 January"


class BiomassPopulation(Population):
    """The changing state of a batch of replicates. `errors` are multipliers by (year, replicate)."""

    def __init__(self, model: Biomass, draw: Integers, errors: Floats) -> None:
        def for_each(values: Floats) -> Floats:
            return np.broadcast_to(values, (*values.shape[:-1], len(draw))).astype(float, order="C")

        self._model, self._year = model, 0
        self._constants = [for_each(by_replicate(values, draw)) for values in model.stock.constants()]
        self._errors, self._regime = for_each(errors), for_each(by_replicate(model.regime, draw))
        self.state = for_each(by_replicate(model.state, draw))

    def detach(self) -> None:
        self.state = self.state.copy()

    def forget_deviations(self) -> None:
        self._errors = np.ones(self._errors.shape)

    def step(self, fishing: Fishing) -> Outcome:
        """Effort is F, for the model has no other unit of it."""
        if fishing.gears:
            raise UnsuitableChange("a biomass model has no ages, so its selectivity cannot be changed")
        fishing.refuse_calendars()
        catch = fishing.exerted
        if not fishing.by_catch.all():
            # A year without fishing, on a copy, shows the biomass that an F meets.
            met = self._advance(self.state.copy(), np.zeros(self.state.shape[1])).biomass
            catch = np.where(fishing.by_catch[:, None], catch, catch * met)
        year = self._advance(self.state, catch.sum(axis=0))
        self._year += 1
        kept = catch * np.divide(year.catch, year.wanted, out=np.zeros_like(year.catch), where=year.wanted > 0)
        landings, unreported = fishing.split(kept)
        return Outcome(
            ssb=year.biomass,
            recruitment=year.recruits,
            f=year.catch / year.biomass,
            landings=landings,
            dead_discards=np.zeros(landings.shape),
            unreported=unreported,
            effort=kept / year.biomass,
            effort_spent=fishing.spent(kept / year.biomass),
            abundance=np.broadcast_to(year.biomass, (self._model.indices, len(year.biomass))),
        )

    def _advance(self, state: Floats, wanted: Floats) -> BiomassYear:
        chance = self._errors[self._year], self._regime[self._year]
        year = BiomassYear(*chance, wanted, self._model.max_harvest, *np.empty((3, len(wanted))))
        arguments: list[Any] = [*self._constants, state, year]
        self._model.stock.advance(*arguments)
        return year
