"""The lifetime of one recruit under steady fishing, compiled."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import TINY, Flags, Floats
from operating_models.dynamics.age_structured import packing
from operating_models.dynamics.age_structured.packing import LaneBlocks, PackedStructure, Rates
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.dynamics.age_structured.survival import alive_at, as_rate, exposed, reported_f, total_fishing
from operating_models.numerics.compiling import inlined, kernel
from operating_models.numerics.lanes import (
    LaneArray,
    Lanes,
    absolute,
    any_lane,
    broadcast,
    maximum,
    minimum,
    view,
    where,
)

_MOST_ROUNDS, _BALANCED, _LEAST_BIOMASS = 500, 1e-13, 1e-200
_BOLD_ROUNDS, _LONGEST_STRIDE, _SAFE_STRIDE = 300, 1e3, 0.7
"""A full stride can overshoot for ever when one fleet catches the other's future fish."""


class PerRecruit(NamedTuple):
    """By (point, draw)."""

    f: Floats
    spr: Floats
    ypr: Floats


class _Scratch(NamedTuple):
    mix: Floats
    """The fleets' relative fishing, by (season, fleet) like the next three."""
    intensity: Floats
    biomass: Floats
    gap: Floats
    """How far the mix was from what the shares wanted, in the last round."""
    f_at_age: Floats


class Lifetime:
    """Per-recruit quantities of a stock's draws, with the fleets keeping their shares of the catch.

    A TAC is divided by catch, so the fleets' relative F is solved anew at each level of fishing. A level
    runs from 0 (no fishing) to 1 (the ceiling `max_f` is reached in some season).
    """

    def __init__(self, stock: Stock, fleet_shares: Floats, max_f: float | None = None) -> None:
        self._blocks = LaneBlocks(np.arange(len(fleet_shares)))
        self._structure = packing.pack_structure(stock.structure, max_f)
        self._rates = self._blocks.rates(stock, 0)
        self._shares = self._blocks.pack(stock.season_shares[:, 0] * fleet_shares[:, None])
        self._shape = (len(stock.structure.groups), len(stock.structure.ages))
        self.draws, cohorts = len(fleet_shares), self._shape[0] * self._shape[1]
        mix, intensity, biomass, gap = packing.aligned(4, *self._shares.shape[1:3])
        self._work = _Scratch(mix, intensity, biomass, gap, packing.aligned(cohorts))
        self._numbers = packing.aligned(len(self._blocks), cohorts)
        self._last_levels, self._last = np.empty(0), PerRecruit._make(np.empty((3, 0)))

    def at(self, level: Floats) -> PerRecruit:
        """A search ends on a few hard draws, so only the blocks whose levels have changed are solved again."""
        levels = packing.pad(np.array(level, dtype=float))
        if levels.shape == self._last_levels.shape:
            changed = (levels != self._last_levels).any(axis=-1)
        else:
            changed, self._last = np.ones(levels.shape[:2], bool), PerRecruit._make(np.zeros((3, *levels.shape)))
        self._last_levels = levels
        _per_recruit(self._structure, self._rates, self._shares, levels, changed, self._last, self._numbers, self._work)
        return PerRecruit._make(self._blocks.unpack(values).copy() for values in self._last)

    def unfished(self) -> tuple[Floats, Floats]:
        """SSB per recruit by draw, and survivors per recruit on 1 January by (draw, group, age)."""
        spr = self.at(np.zeros((1, self.draws))).spr[0]
        numbers = self._blocks.unpack(np.moveaxis(self._numbers, 0, 1))
        return spr, numbers.T.reshape(-1, *self._shape).copy()


@kernel
def _per_recruit(
    structure: PackedStructure,
    rates: Rates,
    all_shares: Floats,
    levels: Floats,
    changed: Flags,
    out: PerRecruit,
    numbers: Floats,
    work: _Scratch,
) -> None:
    mix, intensity, biomass = view(work.mix), view(work.intensity), view(work.biomass)
    gap, f_at_age = view(work.gap), view(work.f_at_age)
    seasons, fleets = all_shares.shape[1:3]
    for block in range(levels.shape[1]):
        shares, selectivity = view(all_shares)[block], view(rates.selectivity)[block]
        for point in range(levels.shape[0]):
            if not changed[point, block]:
                continue
            for s in range(seasons):
                for fleet in range(fleets):
                    mix[s, fleet] = shares[s, fleet]
            stride = broadcast(_SAFE_STRIDE)
            for done in range(_MOST_ROUNDS):
                highest = broadcast(TINY)
                for s in range(seasons):
                    for cohort in range(len(f_at_age)):
                        highest = maximum(highest, total_fishing(mix[s], selectivity[s], cohort) / structure.ceiling[s])
                for s in range(seasons):
                    for fleet in range(fleets):
                        intensity[s, fleet] = mix[s, fleet] * view(levels)[point, block] / highest
                spr = _follow_cohort(structure, rates, block, intensity, view(numbers)[block], biomass, f_at_age)
                moved, stride = _rebalance(mix, shares, biomass, gap, stride, 0 < done < _BOLD_ROUNDS)
                if not moved:
                    break
            ypr = broadcast(0.0)
            for s in range(seasons):
                for fleet in range(fleets):
                    ypr += intensity[s, fleet] * biomass[s, fleet]
            view(out.f)[point, block] = reported_f(f_at_age, structure.ages, structure.f_first, structure.f_stop)
            view(out.spr)[point, block] = spr
            view(out.ypr)[point, block] = ypr


@inlined
def _rebalance(
    mix: LaneArray, shares: LaneArray, biomass: LaneArray, gap: LaneArray, stride: Lanes, bold: bool
) -> tuple[bool, Lanes]:
    """Move the fleets' relative fishing towards what gives their shares of the catch; False once it is there.

    Also gives the share of the way that it went. If `bold`, that follows from how the last `stride` closed the `gap`
    (Irons and Tuck 1969).
    """
    total, change, closed, squares = broadcast(0.0), broadcast(0.0), broadcast(0.0), broadcast(TINY)
    for s in range(len(mix)):
        for fleet in range(len(mix[s])):
            total += shares[s, fleet] / maximum(biomass[s, fleet], _LEAST_BIOMASS)
    for s in range(len(mix)):
        for fleet in range(len(mix[s])):
            now = shares[s, fleet] / maximum(biomass[s, fleet], _LEAST_BIOMASS) / total - mix[s, fleet]
            closed += gap[s, fleet] * (gap[s, fleet] - now)
            squares += (gap[s, fleet] - now) * (gap[s, fleet] - now)
            change = maximum(change, absolute(now))
            gap[s, fleet] = now
    if bold:
        stride = where(closed > 0.0, minimum(stride * closed / squares, _LONGEST_STRIDE), broadcast(_SAFE_STRIDE))
    else:
        stride = broadcast(_SAFE_STRIDE)
    for s in range(len(mix)):
        for fleet in range(len(mix[s])):
            moved = maximum(mix[s, fleet] + stride * gap[s, fleet], (1 - _SAFE_STRIDE) * mix[s, fleet])
            mix[s, fleet] = where(change > _BALANCED, moved, mix[s, fleet])
    return any_lane(change > _BALANCED), stride


@inlined
def _follow_cohort(
    structure: PackedStructure,
    rates: Rates,
    block: int,
    intensity: LaneArray,
    numbers: LaneArray,
    biomass: LaneArray,
    f_at_age: LaneArray,
) -> Lanes:
    """SSB per recruit. Also fills in `numbers`, `f_at_age` and the catch per unit of intensity, `biomass`."""
    m, selectivity = view(rates.natural_mortality)[block], view(rates.selectivity)[block]
    seasons, pulse_time = len(intensity), structure.pulse_time
    for s in range(seasons):
        for fleet in range(len(biomass[s])):
            biomass[s, fleet] = 0.0
    spr = broadcast(0.0)
    for group in range(len(structure.recruit_season)):
        alive = view(rates.recruit_shares)[block, group]
        for age in range(structure.ages):
            cohort = group * structure.ages + age
            if structure.plus_group and age == structure.ages - 1:
                yearly = broadcast(1.0)
                for s in range(seasons):
                    fishing = total_fishing(intensity[s], selectivity[s], cohort)
                    yearly *= alive_at(1.0, m[s, cohort], fishing, pulse_time)
                alive /= 1.0 - yearly
            numbers[cohort] = alive
            f_at_age[cohort] = 0.0
            for s in range(structure.recruit_season[group] if age == 0 else 0, seasons):
                fishing = total_fishing(intensity[s], selectivity[s], cohort)
                survival = alive_at(1.0, m[s, cohort], fishing, pulse_time)
                if s == structure.spawning_season:
                    spawning = alive * alive_at(structure.spawning_time, m[s, cohort], fishing, pulse_time)
                    spr += spawning * view(rates.fecundity)[block, cohort]
                at_risk = alive * exposed(m[s, cohort], fishing, survival, pulse_time)
                for fleet in range(len(biomass[s])):
                    biomass[s, fleet] += at_risk * view(rates.landed_weight)[block, s, fleet, cohort]
                f_at_age[cohort] += as_rate(fishing, pulse_time)
                alive *= survival
    return spr
