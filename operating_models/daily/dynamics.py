"""The daily model as the closed loop sees it.

Its SSB is the weight of the females that lay eggs on the last day of the year, and its `fleet_f` is the effort itself.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from operating_models import search
from operating_models.arrays import Floats, Integers, by_replicate, take
from operating_models.daily.season import Fished, Season
from operating_models.daily.stock import DailyStock
from operating_models.model import Outcome, ReferencePoints
from operating_models.noise import Deviations, Streams
from operating_models.recruitment import StockRecruit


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
    ) -> Callable[[], DailyPopulation]:
        multipliers = self.deviations.multipliers(streams, "recruitment", draw, years) * by_replicate(self.regime, draw)
        return lambda: DailyPopulation(self, draw, multipliers)

    def reference_points(self, fleet_shares: Floats, current_f: Floats) -> ReferencePoints:
        """For the recent calendar and gear, at more or less effort."""
        stock = self.stock
        season, ones = Season(stock, np.arange(len(current_f))), np.ones(self.numbers.shape)

        def equilibrium(multiplier: Floats) -> tuple[Floats, Floats, Floats, Floats]:
            fished = season.fish(ones, multiplier[:, None] * stock.effort)
            per_recruit = stock.per_recruit(fished.survival, stock.spawner_weight)
            ssb = self.stock_recruit.equilibrium_ssb(per_recruit)
            landed = (stock.survivors(fished.survival) * fished.landed).sum(axis=(1, 2))
            return ssb / per_recruit * landed, ssb, fished.f.max(axis=(1, 2)), ssb / per_recruit

        grid = np.linspace(0, 1, 21)[:, None] ** 2 * self.max_f / equilibrium(ones[:, 0, 0])[2]
        best, at_end = search.lowest(lambda rows: np.array([-equilibrium(row)[0] for row in rows]), grid)
        (msy, ssb_msy, f_msy, _), (_, ssb0, _, r0) = equilibrium(best), equilibrium(0 * best)
        return ReferencePoints(ssb0, ssb_msy, f_msy, msy, at_end.astype(float), {"r0": r0})

    def describe_f(self) -> str:
        return "largest yearly F by sex and age"


def year_of(
    stock: DailyStock, numbers: Floats, fished: Fished, effort: Floats, in_weight: tuple[bool, ...]
) -> tuple[Outcome, Floats]:
    """What a year gave, and the numbers that it leaves. `stock` has a row for each replicate, or one for all."""
    left = numbers * fished.survival
    aged = np.roll(left, 1, axis=2)
    aged[..., -1] += left[..., -1]
    aged[..., 0] = 0
    outcome = Outcome(
        ssb=(left[:, 0] * stock.spawner_weight).sum(axis=1),
        recruitment=numbers[..., 0].sum(axis=1),
        f=fished.f.max(axis=(1, 2)),
        catch=(numbers * fished.landed).sum(axis=(1, 2))[None],
        fleet_f=effort.sum(axis=1)[None],
        abundance=(numbers * fished.exposed).sum(axis=(2, 3))[np.array(in_weight, dtype=int)],
        extras={"revenue": fished.revenue, "spr": stock.spr(fished.survival)},
    )
    return outcome, aged


class DailyPopulation:
    """The changing state of a batch of replicates. A TAC is taken by scaling the whole calendar."""

    def __init__(self, model: DailyCohorts, draw: Integers, multipliers: Floats) -> None:
        self._model, self._multipliers, self._season = model, iter(multipliers), Season(model.stock, draw)
        # Only the small arrays are wanted by replicate.
        empty = np.zeros((1, 0))
        self._stock = take(replace(model.stock, length=empty, weight=empty), draw)
        self._curve, self._numbers = take(model.stock_recruit, draw), take(model.numbers, draw)
        self._ssb, self._calendar = list(take(model.past_ssb, draw).T), self._stock.effort

    def change_gear(self, fleet: int, selectivity: Floats, adopted: Floats) -> None:
        longest = int(self._model.stock.length.max())
        if len(selectivity) <= longest / 2:
            raise ValueError(f"the daily model takes selectivity at each whole length from 0. Go up to {longest}")
        self._season.change_gear(selectivity.T, adopted)

    def change_calendar(self, fleet: int, effort: Floats, adopted: Floats) -> None:
        own = self._stock.effort
        if len(effort) != own.shape[1]:
            raise ValueError(f"the calendar has {len(effort)} days. Give one for each of the season's {own.shape[1]}")
        self._calendar = own + adopted[:, None] * (effort.T - own)

    def step(self, catch: Floats, *, by_effort: bool = False) -> Outcome:
        stock, numbers, wanted = self._stock, self._numbers, catch[0]
        recruits = self._curve.recruits(self._ssb.pop(0)) * next(self._multipliers)
        numbers[..., 0] = recruits[:, None] * stock.recruit_shares

        def fish(multiplier: Floats) -> Fished:
            return self._season.fish(numbers, multiplier[:, None] * self._calendar)

        if by_effort:
            multiplier = wanted / stock.effort.sum(axis=1)
            fished = fish(multiplier)
            f = fished.f.max(axis=(1, 2))
            if (f > self._model.max_f).any():
                multiplier = multiplier * (self._model.max_f / np.maximum(f, self._model.max_f))
                fished = fish(multiplier)
        else:
            most = self._model.max_f / np.maximum(fish(np.ones(len(wanted))).f.max(axis=(1, 2)), 1e-12)

            def excess(multiplier: Floats) -> Floats:
                return (numbers * fish(multiplier[0]).landed).sum(axis=(1, 2))[None] - wanted

            found = search.root(excess, 0 * most[None], most[None])[0]
            multiplier = np.where(wanted > 0, np.where(np.isnan(found), most, found), 0)
            fished = fish(multiplier)
        outcome, self._numbers = year_of(
            stock, numbers, fished, multiplier[:, None] * self._calendar, self._model.in_weight
        )
        self._ssb.append(outcome.ssb)
        return outcome
