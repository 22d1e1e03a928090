"""Growing older, for code in NumPy. The kernel and the models in JAX have their own."""

import numpy as np

from operating_models.arrays import Floats


def a_year_older(survivors: Floats, plus_group: bool = True) -> Floats:
    """Along the last axis. The first age is left at zero, for the recruits."""
    numbers = np.zeros_like(survivors)
    numbers[..., 1:] = survivors[..., :-1]
    if plus_group:
        numbers[..., -1] += survivors[..., -1]
    return numbers


def sees_mostly_recruits(per_fish: Floats, natural_mortality: Floats) -> bool:
    """Whether the first age is over half of an index, in a stock that is fished at an F equal to M. Both are by age."""
    seen = per_fish * np.exp(2 * (natural_mortality - np.cumsum(natural_mortality)))
    return bool(seen[0] > seen.sum() / 2)
