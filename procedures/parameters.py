"""The kinds of parameter that the library's rules take. A scenario is checked against these."""

from __future__ import annotations

from typing import Annotated, NewType

from annotated_types import Ge, Gt, Le

from procedures.data import Data

IndexName = NewType("IndexName", str)
NonNegative = Annotated[float, Ge(0)]
Positive = Annotated[float, Gt(0)]
Share = Annotated[float, Ge(0), Le(1)]
Years = Annotated[int, Ge(1)]
TrendYears = Annotated[int, Ge(2)]


def chosen(data: Data, index: str | None) -> str:
    """The named index, or the only one."""
    if index is None and len(data.indices) != 1:
        raise ValueError(f"say which index to use: there are {len(data.indices)}")
    return next(iter(data.indices)) if index is None else index
