"""Selectivity that a procedure changes, replicate by replicate."""

from collections.abc import Mapping

import numpy as np

from operating_models.dynamics.age_structured.packing import LaneBlocks, Rates, aligned_copy, pad
from operating_models.dynamics.age_structured.stock import Stock, peaking_at_one
from operating_models.interface.fishing import Change, UnsuitableChange


def with_gears(plain: Rates, stock: Stock, blocks: LaneBlocks, year: int, gears: Mapping[int, Change]) -> Rates:
    """`plain` by block, with each fleet in `gears` mixing in its new selectivity.

    Indices keep their own selectivity, as a standardised series would.
    """
    rates, structure = Rates._make(aligned_copy(values[blocks.pattern]) for values in plain), stock.structure
    present, ages = structure.present().reshape(len(structure.season_lengths), -1, 1), structure.ages
    for fleet, (by_age, adopted) in gears.items():
        if len(by_age) != len(ages):
            remedy = f"Give one for each age, {ages[0]}-{ages[-1]}"
            raise UnsuitableChange(f"the selectivity has {len(by_age)} values. {remedy}")
        new = np.tile(pad(by_age).swapaxes(0, 1)[:, None], (1, 1, len(structure.groups), 1)) * present
        share, own = pad(adopted)[:, None, None], rates.selectivity[:, :, fleet]
        blocks.set_selectivity(rates, stock, year, fleet, own + share * (peaking_at_one(new, axis=2) - own))
    return rates
