"""Future selectivity that differs from replicate to replicate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import TINY, Floats, Integers, by_replicate
from operating_models.dynamics.age_structured.packing import LaneBlocks, Rates, aligned_copy, pad
from operating_models.dynamics.age_structured.stock import Stock, in_year
from operating_models.interface.noise import Deviations, Streams

_KEPT_BYTES = 128 * 2**20
"""How much packed selectivity a batch keeps for its next procedure."""


@dataclass(frozen=True)
class FleetNoise:
    """Mean-one log-normal noise on one fleet's selectivity, alike for all seasons and groups."""

    fleet: int
    across_ages: Deviations
    every: int
    """Years between draws."""
    indices: tuple[tuple[int, range | None], ...]
    """Each index that has the fleet's selectivity, and the ages over which its catchability is constant."""

    def multipliers(self, stock: Stock, streams: Streams, draw: Integers, years: int) -> Floats:
        """By (period, age, replicate)."""
        structure = stock.structure
        process = f"selectivity of {structure.fleets[self.fleet]}"
        series = streams.normal(process, -(-years // self.every), len(structure.ages))
        self.across_ages.from_normal(series.swapaxes(0, 1), draw)
        return np.exp(series - by_replicate(self.across_ages.sd, draw) ** 2 / 2)


class NoisyRates:
    """The packed stock of each year, with noise. `blocks` must not share patterns."""

    def __init__(
        self,
        stock: Stock,
        blocks: LaneBlocks,
        plain: Callable[[int], Rates],
        noises: Iterable[tuple[FleetNoise, Floats]],
    ) -> None:
        self._stock, self._blocks, self._plain = stock, blocks, plain
        self._noises = [(noise, pad(multipliers)) for noise, multipliers in noises]
        self._last_change = stock.last_change
        self._kept: dict[tuple[int, ...], Rates] = {}
        self._room = _KEPT_BYTES
        self._latest: dict[tuple[int, ...], Rates] = {}

    def __call__(self, year: int) -> Rates:
        key = (min(year, self._last_change), *(year // noise.every for noise, _ in self._noises))
        rates = self._kept.get(key) or self._latest.get(key)
        if rates is None:
            rates = self._pack(year)
            self._latest = {key: rates}
            # Every procedure goes through the years in order, so dropping the oldest would never give a hit.
            self._room -= sum(values.nbytes for values in rates)
            if self._room >= 0:
                self._kept[key] = rates
        return rates

    def _pack(self, year: int) -> Rates:
        """Arrays here are by (block, season, fleet or index, cohort, lane)."""
        plain, structure = self._plain(year), self._stock.structure
        changing = ("selectivity", "landed_weight", "index_weight")
        rates = plain._replace(**{name: aligned_copy(getattr(plain, name)) for name in changing})
        for noise, multipliers in self._noises:
            by_age = multipliers[year // noise.every].swapaxes(0, 1)[:, None]
            by_cohort = np.tile(by_age, (1, 1, len(structure.groups), 1))
            largest = (rates.selectivity[:, :, noise.fleet] * by_cohort).max(axis=2, keepdims=True)
            for dead_or_landed in (rates.selectivity, rates.landed_weight):
                dead_or_landed[:, :, noise.fleet] *= by_cohort / np.where(largest > 0, largest, 1)
            for index, ages in noise.indices:
                rates.index_weight[:, :, index] *= by_cohort / self._mean_change(year, noise.fleet, by_age, ages)
        return rates

    def _mean_change(self, year: int, fleet: int, by_age: Floats, ages: range | None) -> Floats | float:
        """What the noise does to the fleet's mean selectivity over `ages`."""
        if ages is None:
            return 1.0
        selectivity, chosen = self._stock.selectivity, np.isin(self._stock.structure.ages, ages)
        now = in_year(selectivity, year)[:, :, fleet]
        weights = self._blocks.pack(now.sum(axis=2)[..., chosen]) + TINY
        return (weights * by_age[:, :, chosen]).sum(axis=2, keepdims=True) / weights.sum(axis=2, keepdims=True)
