"""Laying a stock out for the kernels: replicates in blocks, on the innermost axis."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.dynamics.age_structured.stock import Stock, Structure, dead_and_landed, in_year
from operating_models.dynamics.age_structured.survival import CONTINUOUS
from operating_models.numerics.lanes import WIDTH

ALL_YEAR = -1
"""The season of an index that averages over the year."""
_LARGEST_PULSE_F = 30
"""Leaves a share alive that is still above rounding."""


class PackedStructure(NamedTuple):
    """A `Structure` in the plain types that numba takes."""

    ages: int
    plus_group: bool
    pulse_time: float
    spawning_season: int
    spawning_time: float
    f_first: int
    f_stop: int
    season_length: Floats
    ceiling: Floats
    recruit_season: Integers
    index_season: Integers
    index_time: Floats


class Rates(NamedTuple):
    """One year of a `Stock`, each by (pattern, ..., lane), with group and age merged into one axis of cohort."""

    natural_mortality: Floats
    fecundity: Floats
    selectivity: Floats
    """Of the fish that die."""
    landed_weight: Floats
    """The selectivity of those that are landed, times their weight."""
    index_weight: Floats
    season_shares: Floats
    recruit_shares: Floats


def pack_structure(structure: Structure, max_f: float | None = None) -> PackedStructure:
    lengths = np.array(structure.season_lengths, dtype=float)
    ceiling = (structure.max_f if max_f is None else max_f) * lengths
    pulse = structure.pulse_time
    f_ages, first = structure.f_ages, structure.ages[0]
    indices = [(ALL_YEAR, 0.0) if time is None else structure.locate(time) for time in structure.index_times]
    return PackedStructure(
        len(structure.ages),
        structure.plus_group,
        CONTINUOUS if pulse is None else float(pulse),
        *structure.locate(structure.spawning_time),
        f_first=0 if f_ages is None else f_ages.start - first,
        f_stop=0 if f_ages is None else f_ages.stop - first,
        season_length=lengths,
        ceiling=ceiling if pulse is None else -np.expm1(-np.minimum(ceiling, _LARGEST_PULSE_F)),
        recruit_season=np.array([group.season for group in structure.groups], dtype=np.int64),
        index_season=np.array([season for season, _ in indices], dtype=np.int64),
        index_time=np.array([time for _, time in indices], dtype=float),
    )


def aligned(*shape: int) -> Floats:
    """Zeros by (*shape, lane) that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * WIDTH
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(*shape, WIDTH)


def aligned_copy(packed: Floats) -> Floats:
    copy = aligned(*packed.shape[:-1])
    copy[...] = packed
    return copy


def pad(values: np.ndarray) -> np.ndarray:
    """Repeat the end of the last axis to fill its last block, and split it into (block, lane)."""
    spare = -values.shape[-1] % WIDTH
    if spare:
        values = np.concatenate([values, values[..., -1:].repeat(spare, axis=-1)], axis=-1)
    return np.ascontiguousarray(values).reshape(*values.shape[:-1], values.shape[-1] // WIDTH, WIDTH)


class LaneBlocks:
    """Which draw each lane of each block follows. Blocks with the same pattern share their parameters.

    Unless they are `shared`, each block is a pattern of its own, so that replicates of one draw can differ.
    """

    def __init__(self, draw: Integers, *, shared: bool = True) -> None:
        self.replicates = len(draw)
        blocks = pad(draw)
        known: dict[bytes, int] = {}
        self.pattern = np.array([known.setdefault(row.tobytes(), len(known)) for row in blocks], dtype=np.int64)
        if not shared:
            self.pattern = np.arange(len(blocks), dtype=np.int64)
        self._draws = blocks[np.unique(self.pattern, return_index=True)[1]]

    def __len__(self) -> int:
        return len(self.pattern)

    def pack(self, values: Floats) -> Floats:
        """Turn (draw, ...) into (pattern, ..., lane)."""
        packed = aligned(len(self._draws), *values.shape[1:])
        packed[...] = np.moveaxis(values[self._draws if len(values) > 1 else self._draws * 0], 1, -1)
        return packed

    def unpack(self, values: Floats) -> Floats:
        """Turn (..., block, lane) into (..., replicate)."""
        return values.reshape(*values.shape[:-2], len(self) * WIDTH)[..., : self.replicates]

    def rates(self, stock: Stock, year: int) -> Rates:
        """The stock in `year`, a position on its year axis."""
        present, lengths = stock.structure.present(), np.array(stock.structure.season_lengths)
        dead, landed = dead_and_landed(in_year(stock.selectivity, year) * present[:, None], axis=(-2, -1))
        return Rates(
            natural_mortality=self._by_cohort(in_year(stock.natural_mortality, year) * lengths[:, None, None]),
            fecundity=self._by_cohort(in_year(stock.fecundity, year)),
            selectivity=self._by_cohort(dead),
            landed_weight=self._by_cohort(landed * in_year(stock.catch_weight, year)),
            index_weight=self._by_cohort(in_year(stock.index_weight, year)),
            season_shares=self.pack(in_year(stock.season_shares, year)),
            recruit_shares=self.pack(in_year(stock.recruit_shares, year)),
        )

    def set_selectivity(self, rates: Rates, stock: Stock, year: int, fleet: int, selectivity: Floats) -> None:
        """Change one fleet in `rates`, which are by block. `selectivity` is by (block, season, cohort, lane)."""
        weight = self._by_cohort(in_year(stock.catch_weight, year)[:, :, fleet])
        rates.selectivity[:, :, fleet], landed = dead_and_landed(selectivity, axis=2)
        rates.landed_weight[:, :, fleet] = landed * weight[self.pattern]

    def _by_cohort(self, values: Floats) -> Floats:
        return self.pack(values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1]))
