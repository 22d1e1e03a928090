"""The uncertainty of a standard deviation that is estimated from few values."""

import numpy as np

from operating_models.arrays import Floats

_PRIOR_VALUES = 2
"""A weak prior, as if so many more values had the same spread. It keeps a draw from two or three values finite."""


def drawn_sd(squares: Floats | float, freedom: float, draws: int, random: np.random.Generator) -> Floats:
    """From its posterior, given the sum of `squares` and its degrees of `freedom`. At most 3 times the estimate."""
    freedom = max(freedom, 1)
    spread = random.chisquare(freedom + _PRIOR_VALUES, draws) / (freedom + _PRIOR_VALUES)
    return np.sqrt(squares / freedom / np.maximum(spread, 1 / 9))
