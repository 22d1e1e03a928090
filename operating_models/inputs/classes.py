"""Ages and lengths as tables write them: 5, 7+, <=2, <20 or 3-4."""

import re
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.tables.table import Table

_CLASS = re.compile(
    r"(?:(?P<under><=?|≤|≦|[~〜])|(?P<over>>=|≥|≧))? ?(?:age[ _]?)?"
    r"(?P<lowest>\d+(?:\.\d*)?(?:e\+?\d+)?)(?: ?[-~〜] ?(?P<highest>\d+(?:\.\d*)?))? ?"
    r"(?:[歳才]魚?|[cm]m)? ?(?:(?P<plus>\+|以上|plus)|(?P<minus>-|以下)|(?P<below>未満))?[歳才]?",
    re.IGNORECASE,
)


class Classes(NamedTuple):
    """By row."""

    lowest: Floats
    """Or the bound of a minus group."""
    plus: Flags
    minus: Flags
    ranged: Flags
    """Whether it is written with both its ends."""


def read_classes(table: Table, column: str) -> Classes:
    """`<20` is given a lowest value one step below 20, to keep it apart from the class that starts there."""

    def read() -> Classes:
        matches = {cell: _CLASS.fullmatch(cell) for cell in set(table.text(column))}
        rows = [matches[cell] for cell in table.text(column)]
        table.refuse([row is None for row in rows], column, "is not a number or a group such as 7+ or <=2. Correct it")
        found = [row for row in rows if row]
        lowest = np.array([float(row["lowest"]) for row in found])
        if column == "age":
            table.refuse(lowest % 1 > 0, column, "is not a whole number. Correct it")
        below = np.array([row["under"] == "<" or bool(row["below"]) for row in found])
        step = 1 if column == "age" else np.diff(np.unique(lowest)).min(initial=max(lowest.max(), 1))
        minus = below | [bool(row["under"] or row["minus"]) for row in found]
        return Classes(
            lowest - below * step,
            np.array([bool(row["plus"] or row["over"]) for row in found]),
            minus,
            np.array([bool(row["highest"]) for row in found]),
        )

    return table.remember(("classes", column), read)
