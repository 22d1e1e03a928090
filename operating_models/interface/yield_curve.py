"""The side of a yield curve that lies below the SSB at MSY, for any dynamics."""

import functools
from collections.abc import Callable

import numpy as np

from operating_models.arrays import Floats
from operating_models.numerics import roots

YieldCurve = Callable[[Floats], tuple[Floats, Floats]]
"""From levels of steady fishing by (point, draw), 0 to 1 at the ceiling: the yield, and the SSB for each unit of it."""
_NEARLY_ALL = 1 - 1e-9


def levels_to_search(draws: int, coarse: bool = False) -> Floats:
    """By (point, draw)."""
    middle = np.geomspace(2e-3, 0.9, 18) if coarse else np.geomspace(2e-4, 0.9, 30)
    return np.repeat(np.concatenate([[0], middle, [0.9999, 1]])[:, None], draws, axis=1)


def ssb_yielding(curve: YieldCurve, draws: int, level_at_msy: Floats | None = None) -> Callable[[float], Floats]:
    """From a share of MSY to the lower SSB that sustains it, by draw.

    SSB is worked out from the yield, since under a hockey stick one level of fishing sustains every SSB below the
    breakpoint. In the same way, a stock that yields too much even at the ceiling is scaled down as it is there.
    """

    @functools.cache
    def peak() -> tuple[Floats, Floats]:
        level = level_at_msy
        if level is None:
            level = roots.lowest(lambda levels: -curve(levels)[0], levels_to_search(draws))[0]
        return level[None], curve(level[None])[0]

    @functools.cache
    def at(share: float) -> Floats:
        level, msy = peak()
        wanted = min(share, _NEARLY_ALL) * msy
        heavier = roots.root(lambda levels: curve(levels)[0] - wanted, level, np.ones_like(level)) if share else level
        return (wanted * curve(np.nan_to_num(heavier, nan=1))[1])[0]

    return at
