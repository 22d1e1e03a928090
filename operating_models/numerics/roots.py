"""One-dimensional searches, solved for many draws at once. SciPy is imported on use: most workers never need it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from operating_models.arrays import Flags, Floats, Integers

Curve = Callable[[Floats], Floats]
"""Maps x to y, both (point, draw)."""


def _on_subset(curve: Curve, start: Floats) -> Callable[[Floats, Integers], Floats]:
    """SciPy passes only the unfinished problems, while a compiled curve evaluates all draws together."""
    full = np.array(start, dtype=float)

    def evaluate(x: Floats, position: Any) -> Floats:
        position = position.astype(int)
        full.flat[position] = x
        return curve(full).ravel()[position]

    return evaluate


def lowest(curve: Curve, grid: Floats, values: Floats | None = None) -> tuple[Floats, Flags]:
    """Where `curve` is least for each draw, and whether that is an end of `grid` (point, draw).

    The grid finds the right valley, and SciPy refines it. Pass `values` if the curve on the grid is known.
    """
    from scipy.optimize import elementwise

    draws = np.arange(grid.shape[1])
    best = np.argmin(curve(grid) if values is None else values, axis=0)
    middle = np.clip(best, 1, len(grid) - 2)
    bracket = tuple(grid[middle + step, draws] for step in (-1, 0, 1))
    found = elementwise.find_minimum(_on_subset(curve, bracket[1][None]), bracket, args=(draws,))
    at_end = best != middle
    return np.where(at_end | np.isnan(found.x), grid[best, draws], found.x), at_end


def root(curve: Curve, low: Floats, high: Floats, near_enough: float = 0.0) -> Floats:
    """Where `curve` is zero, or `near_enough` to it, between `low` and `high` (point, draw); NaN where it is not."""
    from scipy.optimize import elementwise

    found = elementwise.find_root(
        _on_subset(curve, low),
        (low.ravel(), high.ravel()),
        args=(np.arange(low.size),),
        tolerances={"xrtol": 1e-12, "xatol": 1e-14, "fatol": near_enough},
    )
    return np.where(found.success, found.x, np.nan).reshape(low.shape)


def bisect(too_low: Callable[[Floats], Flags], low: Floats, high: Floats, halvings: int) -> Floats:
    """Where `too_low` stops holding, or else the nearer end. For a cheap curve at every decision, `root` costs more."""
    for _ in range(halvings):
        middle = (low + high) / 2
        below = too_low(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
