"""Which fits each cell of a grid starts from.

Large problems are fitted in waves, outwards from the middle cell. The plan depends only on the labels of the axes and
levels: not on their order or weights, on the workers, or on what is cached.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mse.scenario.grid import Cell

Steps = tuple[int, ...]
"""A cell's place along each axis, from its middle level."""


class Kin(NamedTuple):
    """Cells are positions in the grid."""

    cell: int
    distance: int
    """The number of axes on which it is off the middle."""
    near: list[list[int]]
    """In order of preference: the neighbours a step nearer the middle on each of two axes and on both, or on one."""
    ancestors: list[int]
    """All the cells on the way to the middle, nearest first."""


def places(cells: Sequence[Cell]) -> list[Steps]:
    axes = {axis: sorted({cell.levels[axis] for cell in cells}, key=_by_value) for axis in sorted(cells[0].levels)}
    return [tuple(own.index(cell.levels[axis]) - len(own) // 2 for axis, own in axes.items()) for cell in cells]


def outwards(place: Steps) -> tuple[int, int, Steps]:
    """Sorts cells from the middle, where fits are easiest and most typical."""
    return sum(map(bool, place)), sum(map(abs, place)), place


def heaviest(cells: Sequence[Cell], among: Iterable[int]) -> int:
    """Of those positions, the one with the most prior weight, and then the nearest to the middle."""
    place = places(cells)
    return min(among, key=lambda cell: (-round(cells[cell].weight, 12), outwards(place[cell])))


def lineage(cells: Sequence[Cell], members: Sequence[int]) -> Iterator[Kin]:
    """For the `members` of the grid, from the middle outwards."""
    every = places(cells)
    centre = min((every[cell] for cell in members), key=outwards, default=())
    position = {tuple(a - b for a, b in zip(every[cell], centre, strict=True)): cell for cell in members}
    for place in sorted(position, key=outwards):
        changed = [axis for axis, step in enumerate(place) if step]
        undone = {
            axes: position[other]
            for count in range(1, len(changed) + 1)
            for axes in itertools.combinations(changed, count)
            if (other := tuple(0 if axis in axes else step for axis, step in enumerate(place))) in position
        }
        ways = [[(last,), (first,), (first, last)] for last, first in itertools.combinations(changed[::-1], 2)]
        near = [[undone[axes] for axes in way] for way in ways if undone.keys() >= set(way)]
        near += [[undone[axis,]] for axis in changed if (axis,) in undone]
        yield Kin(position[place], len(changed), near, list(undone.values()))


def _by_value(label: str) -> tuple[float, str]:
    try:
        return (value if math.isfinite(value := float(label)) else math.inf), label
    except ValueError:
        return math.inf, label
