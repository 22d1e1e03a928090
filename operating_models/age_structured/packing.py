"""Laying a stock out for the kernels: replicates in blocks, on the innermost axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from operating_models.age_structured.stock import Stock, Structure
from operating_models.age_structured.survival import CONTINUOUS
from operating_models.arrays import Floats, Integers
from operating_models.lanes import WIDTH

ALL_YEAR = -1
"""The season of an index that averages over the year."""


class Calendar(NamedTuple):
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
    by_effort: bool = False
    """Whether the fleets are given an F, and not a catch."""


class Rates(NamedTuple):
    """One year of a `Stock`, each by (pattern, ..., lane), with group and age merged into a class of fish."""

    natural: Floats
    fecundity: Floats
    selectivity: Floats
    selected_weight: Floats
    index_weight: Floats
    season_shares: Floats
    recruit_shares: Floats


def calendar(structure: Structure, max_f: float | None = None) -> Calendar:
    lengths = np.array(structure.season_lengths, dtype=float)
    ceiling = (structure.max_f if max_f is None else max_f) * lengths
    pulse = structure.pulse_time
    f_ages, first = structure.f_ages, structure.ages[0]
    indices = [(ALL_YEAR, 0.0) if time is None else structure.locate(time) for time in structure.index_times]
    return Calendar(
        len(structure.ages),
        structure.plus_group,
        CONTINUOUS if pulse is None else float(pulse),
        *structure.locate(structure.spawning_time),
        f_first=0 if f_ages is None else f_ages.start - first,
        f_stop=0 if f_ages is None else f_ages.stop - first,
        season_length=lengths,
        ceiling=ceiling if pulse is None else -np.expm1(-np.minimum(ceiling, 30)),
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


def pad(values: np.ndarray) -> np.ndarray:
    """Repeat the end of the last axis to fill its last block, and split it into (block, lane)."""
    spare = -values.shape[-1] % WIDTH
    if spare:
        values = np.concatenate([values, np.repeat(values[..., -1:], spare, axis=-1)], axis=-1)
    return np.ascontiguousarray(values).reshape(*values.shape[:-1], values.shape[-1] // WIDTH, WIDTH)


class Blocks:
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

        def now(values: Floats) -> Floats:
            return values[:, min(year, values.shape[1] - 1)]

        def classes(values: Floats) -> Floats:
            return self.pack(values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1]))

        selectivity = now(stock.selectivity) * stock.structure.present()[:, None]
        selectivity /= np.maximum(selectivity.max(axis=(-2, -1), keepdims=True), 1e-300)
        lengths = np.array(stock.structure.season_lengths)
        recruit_shares = now(stock.recruit_shares) if stock.recruit_shares.ndim > 2 else stock.recruit_shares
        return Rates(
            natural=classes(now(stock.natural_mortality) * lengths[:, None, None]),
            fecundity=classes(now(stock.fecundity)),
            selectivity=classes(selectivity),
            selected_weight=classes(selectivity * now(stock.catch_weight)),
            index_weight=classes(now(stock.index_weight)),
            season_shares=self.pack(now(stock.season_shares)),
            recruit_shares=self.pack(recruit_shares),
        )
