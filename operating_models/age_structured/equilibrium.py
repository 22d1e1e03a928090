"""The lifetime of one recruit under steady fishing, compiled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from operating_models.age_structured.packing import Blocks, Calendar, Rates, aligned, calendar, pad
from operating_models.age_structured.stock import Stock
from operating_models.age_structured.survival import alive_at, as_rate, exposed, reported_f, total_fishing
from operating_models.arrays import Floats
from operating_models.compiling import inlined, kernel
from operating_models.lanes import LaneArray, Lanes, absolute, any_lane, maximum, spread, view, where


class PerRecruit(NamedTuple):
    """By (point, draw)."""

    f: Floats
    spr: Floats
    ypr: Floats


class Lifetime:
    """Per-recruit quantities of a stock's draws, with the fleets keeping their shares of the catch.

    A TAC is divided by catch, so the fleets' relative F is solved anew at each level of fishing. A level
    runs from 0 (no fishing) to 1 (the ceiling `max_f` is reached in some season).
    """

    def __init__(self, stock: Stock, fleet_shares: Floats, max_f: float | None = None) -> None:
        self._blocks = Blocks(np.arange(len(fleet_shares)))
        self._calendar = calendar(stock.structure, max_f)
        self._rates = self._blocks.rates(stock, 0)
        self._shares = self._blocks.pack(stock.season_shares[:, 0] * fleet_shares[:, None])
        self._shape = (len(stock.structure.groups), len(stock.structure.ages))
        self._by_fleet = aligned(3, *self._shares.shape[1:3])
        self._f_at_age = aligned(self._shape[0] * self._shape[1])
        self._numbers = aligned(len(self._blocks), len(self._f_at_age))

    def at(self, level: Floats) -> PerRecruit:
        levels = pad(np.array(level, dtype=float))
        out = np.zeros((3, *levels.shape))
        _per_recruit(
            self._calendar,
            self._rates,
            self._shares,
            levels,
            out,
            self._numbers,
            self._by_fleet,
            self._f_at_age,
        )
        return PerRecruit(*self._blocks.unpack(out))

    def unfished(self) -> tuple[Floats, Floats]:
        """SSB per recruit by draw, and survivors per recruit on 1 January by (draw, group, age)."""
        spr = self.at(np.zeros((1, self._blocks.replicates))).spr[0]
        numbers = self._blocks.unpack(np.moveaxis(self._numbers, 0, 1))
        return spr, numbers.T.reshape(-1, *self._shape).copy()


@kernel
def _per_recruit(
    calendar: Calendar,
    rates: Rates,
    all_shares: Floats,
    levels: Floats,
    out: Floats,
    numbers: Floats,
    by_fleet: Floats,
    work: Floats,
) -> None:
    mix, intensity, biomass = view(by_fleet)[0], view(by_fleet)[1], view(by_fleet)[2]
    seasons, fleets = all_shares.shape[1:3]
    for block in range(levels.shape[1]):
        shares, selectivity = view(all_shares)[block], view(rates.selectivity)[block]
        for point in range(levels.shape[0]):
            for s in range(seasons):
                for fleet in range(fleets):
                    mix[s, fleet] = shares[s, fleet]
            for _ in range(500):
                highest = spread(1e-300)
                for s in range(seasons):
                    for fish in range(len(work)):
                        highest = maximum(highest, total_fishing(mix[s], selectivity[s], fish) / calendar.ceiling[s])
                for s in range(seasons):
                    for fleet in range(fleets):
                        intensity[s, fleet] = mix[s, fleet] * view(levels)[point, block] / highest
                spr = _follow_cohort(calendar, rates, block, intensity, view(numbers)[block], biomass, view(work))
                if not _rebalance(mix, shares, biomass):
                    break
            ypr = spread(0.0)
            for s in range(seasons):
                for fleet in range(fleets):
                    ypr += intensity[s, fleet] * biomass[s, fleet]
            view(out)[0, point, block] = reported_f(view(work), calendar.ages, calendar.f_first, calendar.f_stop)
            view(out)[1, point, block] = spr
            view(out)[2, point, block] = ypr


@inlined
def _rebalance(mix: LaneArray, shares: LaneArray, biomass: LaneArray) -> bool:
    """Move the fleets' relative fishing to what gives their shares of the catch; False once it does."""
    total, change = spread(0.0), spread(0.0)
    for s in range(len(mix)):
        for fleet in range(len(mix[s])):
            total += shares[s, fleet] / maximum(biomass[s, fleet], 1e-200)
    for s in range(len(mix)):
        for fleet in range(len(mix[s])):
            wanted = shares[s, fleet] / maximum(biomass[s, fleet], 1e-200) / total
            change = maximum(change, absolute(wanted - mix[s, fleet]))
    for s in range(len(mix)):
        for fleet in range(len(mix[s])):
            wanted = shares[s, fleet] / maximum(biomass[s, fleet], 1e-200) / total
            # A full step can overshoot for ever when one fleet catches the other's future fish.
            mix[s, fleet] = where(change > 1e-13, 0.3 * mix[s, fleet] + 0.7 * wanted, mix[s, fleet])
    return any_lane(change > 1e-13)


@inlined
def _follow_cohort(
    calendar: Calendar,
    rates: Rates,
    block: int,
    intensity: LaneArray,
    numbers: LaneArray,
    biomass: LaneArray,
    f_at_age: LaneArray,
) -> Lanes:
    """SSB per recruit. Also fills in `numbers`, `f_at_age` and the catch per unit of intensity, `biomass`."""
    natural, selectivity = view(rates.natural)[block], view(rates.selectivity)[block]
    seasons, pulse_time = len(intensity), calendar.pulse_time
    for s in range(seasons):
        for fleet in range(len(biomass[s])):
            biomass[s, fleet] = 0.0
    spr = spread(0.0)
    for group in range(len(calendar.recruit_season)):
        alive = view(rates.recruit_shares)[block, group]
        for age in range(calendar.ages):
            fish = group * calendar.ages + age
            if calendar.plus_group and age == calendar.ages - 1:
                yearly = spread(1.0)
                for s in range(seasons):
                    fishing = total_fishing(intensity[s], selectivity[s], fish)
                    yearly *= alive_at(1.0, natural[s, fish], fishing, pulse_time)
                alive /= 1.0 - yearly
            numbers[fish] = alive
            f_at_age[fish] = 0.0
            for s in range(calendar.recruit_season[group] if age == 0 else 0, seasons):
                fishing = total_fishing(intensity[s], selectivity[s], fish)
                survival = alive_at(1.0, natural[s, fish], fishing, pulse_time)
                if s == calendar.spawning_season:
                    spawning = alive * alive_at(calendar.spawning_time, natural[s, fish], fishing, pulse_time)
                    spr += spawning * view(rates.fecundity)[block, fish]
                at_risk = alive * exposed(natural[s, fish], fishing, survival, pulse_time)
                for fleet in range(len(biomass[s])):
                    biomass[s, fleet] += at_risk * view(rates.selected_weight)[block, s, fleet, fish]
                f_at_age[fish] += as_rate(fishing, pulse_time)
                alive *= survival
    return spr
