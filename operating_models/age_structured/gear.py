"""Selectivity that a procedure changes, replicate by replicate."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from operating_models.age_structured.packing import Blocks, Rates, aligned, pad
from operating_models.age_structured.stock import Stock
from operating_models.arrays import Floats


def unshared(packed: Floats, blocks: Blocks) -> Floats:
    """Turn (pattern, ..., lane) into (block, ..., lane)."""
    copy = aligned(len(blocks), *packed.shape[1:-1])
    copy[...] = packed[blocks.pattern]
    return copy


def with_gears(
    plain: Rates, stock: Stock, blocks: Blocks, year: int, gears: Mapping[int, tuple[Floats, Floats]]
) -> Rates:
    """`plain` by block, with each fleet in `gears` mixing in a selectivity (age, replicate) at a weight by replicate.

    Indices keep their own selectivity, as a standardised series would.
    """
    rates, structure = Rates._make(unshared(values, blocks) for values in plain), stock.structure
    present = structure.present().reshape(len(structure.season_lengths), -1, 1)
    weights = stock.catch_weight[:, min(year, stock.catch_weight.shape[1] - 1)]
    for fleet, (by_age, adopted) in gears.items():
        new = np.tile(pad(by_age).swapaxes(0, 1)[:, None], (1, 1, len(structure.groups), 1)) * present
        share, own = pad(adopted)[:, None, None], rates.selectivity[:, :, fleet]
        mixed = _peaking(own + share * (_peaking(new) - own))
        weight = weights[:, :, fleet]
        rates.selected_weight[:, :, fleet] = mixed * blocks.pack(weight.reshape(*weight.shape[:2], -1))[blocks.pattern]
        rates.selectivity[:, :, fleet] = mixed
    return rates


def _peaking(selectivity: Floats) -> Floats:
    return selectivity / np.maximum(selectivity.max(axis=2, keepdims=True), 1e-300)
