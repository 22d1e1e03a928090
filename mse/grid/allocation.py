"""How many replicates each cell of a grid gets."""

from collections.abc import Sequence

import numpy as np

from operating_models.arrays import TINY, Floats, Integers


def allocate(weights: Floats, total: int, keys: Sequence[int] | None = None) -> Integers:
    """Replicates by cell: at least two each, and otherwise in proportion, by largest remainders.

    Ties go by the cells' `keys`, so that their order does not matter.
    """
    total = max(total, 2 * len(weights))
    floored = np.zeros(len(weights), dtype=bool)
    while True:
        share = (total - 2 * floored.sum()) / max(weights[~floored].sum(), TINY)
        ideal = np.where(floored, 2, weights * share)
        if not (ideal < 2).any():
            break
        floored |= ideal < 2
    counts = np.floor(ideal + 1e-9).astype(np.int64)
    claims = sorted(zip(np.round(counts - ideal, 9), keys or range(len(counts)), range(len(counts)), strict=True))
    counts[[cell for _, _, cell in claims[: total - counts.sum()]]] += 1
    return counts
