"""The daily model as the closed loop sees it.

Its SSB is the weight of the females that lay eggs on the last day of the year, and effort is in the unit of its table.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import TINY, Floats, Integers, by_replicate, take
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.cohorts import a_year_older
from operating_models.dynamics.daily.season import DailySeason, Fished
from operating_models.dynamics.daily.stock import DailyStock
from operating_models.interface.fishing import Change, Control, Fishing, UnsuitableChange
from operating_models.interface.model import ReferencePoints
from operating_models.interface.noise import Deviations, Streams
from operating_models.interface.population import Outcome, Population
from operating_models.interface.yield_curve import YieldCurve
from operating_models.numerics import roots

_LEAST_F = 1e-12


@dataclass(frozen=True)
class DailyCohorts:
    """A stock at the start of the first year to project. Year axes start with that year."""

    stock: DailyStock
    stock_recruit: StockRecruit
    numbers: Floats
    """By (draw, sex, age). The first age is ignored: the year's recruits fill it."""
    past_ssb: Floats
    """By (draw, year), oldest first: those whose offspring have yet to recruit."""
    deviations: Deviations
    regime: Floats
    max_f: float
    in_weight: tuple[bool, ...]
    """By index, whether it measures biomass and not numbers."""

    def futures(
        self, draw: Integers, streams: Streams, years: int, *, catch_numbers: bool = False
    ) -> "Callable[[], DailyPopulation]":
        multipliers = self.deviations.multipliers(streams, "recruitment", draw, years) * by_replicate(self.regime, draw)
        return lambda: DailyPopulation(self, draw, multipliers)

    def reference_points(self, fleet_shares: Floats, current_f: Floats) -> ReferencePoints:
        """For the recent calendar and gear, at more or less effort."""
        equilibrium, f_of_calendar = self._equilibria(len(current_f))
        grid = np.linspace(0, 1, 21)[:, None] ** 2 * self.max_f / f_of_calendar
        best, at_end = roots.lowest(lambda rows: np.array([-equilibrium(row)[0] for row in rows]), grid)
        (msy, ssb_msy, f_msy, _, _), (_, ssb0, _, r0, _) = equilibrium(best), equilibrium(np.zeros_like(best))
        return ReferencePoints(ssb0, ssb_msy, f_msy, msy, at_end.astype(float), {"r0": r0})

    def yield_curve(self, fleet_shares: Floats) -> YieldCurve:
        equilibrium, f_of_calendar = self._equilibria(len(fleet_shares))

        def at(levels: Floats) -> tuple[Floats, Floats]:
            found = np.array([equilibrium(level * self.max_f / f_of_calendar) for level in levels])
            return found[:, 0], found[:, -1]

        return at

    def _equilibria(self, draws: int) -> tuple[Callable[[Floats], tuple[Floats, ...]], Floats]:
        """From a multiple of recent effort to yield, SSB, F, recruits and SSB over yield; and the F of that effort."""
        stock = self.stock
        season, ones = DailySeason(stock, np.arange(draws)), np.ones(self.numbers.shape)

        def equilibrium(multiplier: Floats) -> tuple[Floats, ...]:
            fished = season.fish(ones, multiplier[:, None] * stock.effort)
            per_recruit = stock.per_recruit(fished.survival, stock.spawner_weight)
            ssb = self.stock_recruit.equilibrium_ssb(per_recruit)
            landed = (stock.survivors(fished.survival) * fished.landed).sum(axis=(1, 2))
            recruits = ssb / per_recruit
            return recruits * landed, ssb, fished.f.max(axis=(1, 2)), recruits, per_recruit / np.maximum(landed, TINY)

        return equilibrium, equilibrium(ones[:, 0, 0])[2]

    def describe_f(self) -> str:
        return "largest yearly F by sex and age"


def year_of(
    stock: DailyStock, numbers: Floats, fished: Fished, fishing: Fishing, effort: Floats, in_weight: tuple[bool, ...]
) -> tuple[Outcome, Floats]:
    """What a year gave, and the numbers that it leaves. `stock` has a row for each replicate, or one for all."""
    left = numbers * fished.survival
    landings, unreported = fishing.split((numbers * fished.landed).sum(axis=(1, 2))[None])
    outcome = Outcome(
        ssb=(left[:, 0] * stock.spawner_weight).sum(axis=1),
        recruitment=numbers[..., 0].sum(axis=1),
        f=fished.f.max(axis=(1, 2)),
        landings=landings,
        dead_discards=np.zeros(landings.shape),
        unreported=unreported,
        effort=effort.sum(axis=1)[None],
        abundance=(numbers * fished.exposed).sum(axis=(2, 3))[np.array(in_weight, dtype=int)],
        extras={"revenue": fishing.split(fished.revenue[None])[0][0], "spr": stock.spr(fished.survival)},
    )
    return outcome, a_year_older(left)


class DailyPopulation(Population):
    """The changing state of a batch of replicates. A catch or an F is reached by scaling the whole calendar."""

    def __init__(self, model: DailyCohorts, draw: Integers, multipliers: Floats) -> None:
        self._model, self._multipliers, self._season = model, list(multipliers), DailySeason(model.stock, draw)
        # Only the small arrays are wanted by replicate.
        empty = np.zeros((1, 0))
        self._stock = take(replace(model.stock, length=empty, weight=empty), draw)
        self._curve, self._numbers = take(model.stock_recruit, draw), take(model.numbers, draw)
        self._ssb, self._regime = list(take(model.past_ssb, draw).T), by_replicate(model.regime, draw)

    def detach(self) -> None:
        self._numbers, self._ssb, self._multipliers = self._numbers.copy(), list(self._ssb), list(self._multipliers)

    def forget_deviations(self) -> None:
        self._multipliers = list(self._regime[-len(self._multipliers) :])

    def step(self, fishing: Fishing) -> Outcome:
        stock, numbers, max_f = self._stock, self._numbers, self._model.max_f
        gear, calendar, wanted = self._gear(fishing), self._calendar(fishing), fishing.exerted[0]
        recruits = self._curve.recruits(self._ssb.pop(0)) * self._multipliers.pop(0)
        numbers[..., 0] = recruits[:, None] * stock.recruit_shares

        def fish(multiplier: Floats) -> Fished:
            return self._season.fish(numbers, multiplier[:, None] * calendar, gear)

        def excess(multiplier: Floats) -> Floats:
            return (numbers * fish(multiplier[0]).landed).sum(axis=(1, 2))[None] - wanted

        if fishing.controls[0] is Control.EFFORT:
            multiplier = wanted / stock.effort.sum(axis=1)
        else:
            f_of_calendar = np.maximum(fish(np.ones(len(wanted))).f.max(axis=(1, 2)), _LEAST_F)
            multiplier = wanted / f_of_calendar
            if fishing.controls[0] is Control.CATCH:
                ceiling = max_f / f_of_calendar
                found = roots.root(excess, np.zeros((1, len(wanted))), ceiling[None])[0]
                multiplier = np.where(wanted > 0, np.where(np.isnan(found), ceiling, found), 0)
        fished = fish(multiplier)
        f = fished.f.max(axis=(1, 2))
        spent = None if fishing.controls[0] is Control.CATCH else (max_f / np.maximum(f, max_f))[None]
        if spent is not None and (f > max_f).any():
            multiplier = multiplier * spent[0]
            fished = fish(multiplier)
        effort = multiplier[:, None] * calendar
        outcome, self._numbers = year_of(stock, numbers, fished, fishing, effort, self._model.in_weight)
        self._ssb.append(outcome.ssb)
        return replace(outcome, effort_spent=spent)

    def _gear(self, fishing: Fishing) -> Change | None:
        gear = fishing.gears.get(0)
        if gear is not None and len(gear.values) <= (longest := int(self._model.stock.length.max())) / 2:
            raise UnsuitableChange(f"the daily model takes selectivity at each whole length from 0. Go up to {longest}")
        return gear

    def _calendar(self, fishing: Fishing) -> Floats:
        own = self._stock.effort
        if not fishing.calendars:
            return own
        effort, adopted = fishing.calendars[0]
        if len(effort) != own.shape[1]:
            raise UnsuitableChange(
                f"the calendar has {len(effort)} days. Give one for each of the season's {own.shape[1]}"
            )
        return own + adopted[:, None] * (effort.T - own)
