"""A table of text as a user saved it, and checked ways of getting numbers out of it."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import InputError, suggest

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", ".", "?"}
_DATE = re.compile(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?(?:[ T]0?0:00(?::00)?)?")
_WHOLE = re.compile(r"(\d+)(\.0*)?\s*\+?")


def column_key(header: str) -> str:
    """What is left of a header once case, spacing and character width are set aside."""
    return re.sub(r"[\s_\-]+", "_", unicodedata.normalize("NFKC", header).strip().casefold())


@dataclass(frozen=True)
class Table:
    """Cells by `column_key`. Every method raises `InputError` with all the faults that it finds."""

    name: str
    columns: dict[str, tuple[str, ...]]
    lines: tuple[int, ...]
    """Where each row is in the file."""
    _known: dict[Hashable, Any] = field(default_factory=dict, repr=False, compare=False)

    def has(self, column: str) -> bool:
        return column_key(column) in self.columns

    def text(self, column: str) -> tuple[str, ...]:
        if not self.has(column):
            hint = suggest(column_key(column), self.columns)
            raise InputError(f"{self.name}, header: there is no column '{column}'. {hint}")
        return self.columns[column_key(column)]

    def labels(self, column: str) -> tuple[str, ...]:
        """A column of names, none of them blank."""
        self.refuse([not cell for cell in self.text(column)], column, "is blank. Fill it in")
        return self.text(column)

    def whole(self, column: str) -> tuple[int, ...]:
        """A column of years, ages or seasons. A plus group may be written as 5+."""

        def read() -> tuple[int, ...]:
            found = [_WHOLE.fullmatch(cell) for cell in self.text(column)]
            self.refuse([not match for match in found], column, "is not a whole number. Correct it")
            return tuple(int(match[1]) for match in found if match)

        return self.remember(("whole", column), read)

    def numbers(self, column: str, *, missing: bool = False, negative: bool = False) -> Floats:
        """A column of numbers. The options allow missing values, as NaN, and values below zero."""
        cells = self.text(column)
        values = self.remember(("numbers", column), lambda: np.array([_number(cell) for cell in cells]))
        blank = np.isnan(values)
        problems = self._problems(np.isinf(values), column, "is not a number. Correct it")
        if not missing:
            problems += self._problems(blank, column, "has no value. Fill it in, with 0 if there was none")
        if not negative:
            problems += self._problems(values < 0, column, "is negative. Correct it")
        if problems:
            raise InputError(*problems)
        return values.copy()

    def dates(self, column: str) -> np.ndarray:
        """A column of dates written year first, such as 1990-10-01, 1990/10/1 or 1990年10月1日."""

        def read() -> np.ndarray:
            found = [_date(cell) for cell in self.text(column)]
            self.refuse([day is None for day in found], column, "is not a date. Write it year first, as 1990-10-31")
            return np.array(found, dtype="datetime64[D]")

        return self.remember(("dates", column), read)

    def where(self, column: str, label: str) -> Table:
        """The rows in which `column` is `label`."""

        def choose() -> Table:
            rows = [row for row, cell in enumerate(self.text(column)) if cell == label]
            if not rows:
                hint = suggest(label, dict.fromkeys(self.text(column)))
                raise InputError(f"{self.name}: no row has '{label}' in column '{column}'. {hint}")
            columns = {key: tuple(cells[row] for row in rows) for key, cells in self.columns.items()}
            return Table(self.name, columns, tuple(self.lines[row] for row in rows))

        return self.remember(("where", column, label), choose)

    def arrange(self, values: Floats, **axes: range | tuple[str, ...]) -> Floats:
        """Lay out one value a row along the columns named by `axes`; NaN where there is no row.

        An axis that the table lacks has length 1. Rows that lie off an axis are left out.
        """
        shape, rows, places = self.remember(("arrange", *axes.items()), lambda: self._places(axes))
        result = np.full(shape, np.nan)
        result.flat[places] = values[rows]
        return result

    def refuse(self, faulty: Sequence[bool] | np.ndarray, column: str, fault: str) -> None:
        """Raise `InputError` for the rows that are `faulty`, if any."""
        problems = self._problems(faulty, column, fault)
        if problems:
            raise InputError(*problems)

    def _problems(self, faulty: Sequence[bool] | np.ndarray, column: str, fault: str) -> list[str]:
        cells = self.text(column)
        return [
            f"{self.name}, line {self.lines[row]}: {column} {f'{cells[row]!r} ' if cells[row] else ''}{fault}."
            for row in np.flatnonzero(faulty)
        ]

    def _places(self, axes: dict[str, range | tuple[str, ...]]) -> tuple[list[int], list[int], list[int]]:
        used: dict[str, Any] = {name: axis for name, axis in axes.items() if self.has(name)}
        cells = [self.whole(name) if isinstance(axis, range) else self.labels(name) for name, axis in used.items()]
        first: dict[tuple[Any, ...], int] = {}
        rows, places, problems = [], [], []
        for row, line in enumerate(self.lines):
            key = tuple(column[row] for column in cells)
            if first.setdefault(key, line) != line:
                what = ", ".join(f"{name} {value}" for name, value in zip(used, key, strict=True))
                problems.append(
                    f"{self.name}, line {line}: {what or 'the row'} is also on line {first[key]}. Keep one row."
                )
            elif all(value in axis for value, axis in zip(key, used.values(), strict=True)):
                place = 0
                for value, axis in zip(key, used.values(), strict=True):
                    place = place * len(axis) + axis.index(value)
                rows.append(row)
                places.append(place)
        if problems:
            raise InputError(*problems)
        return [len(axis) if name in used else 1 for name, axis in axes.items()], rows, places

    def remember(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """Hundreds of grid cells ask the same questions of one table."""
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]


Tables = Callable[[str], Table]
"""Gives the table in the file that a scenario names."""


def _date(cell: str) -> datetime.date | None:
    match = _DATE.fullmatch(unicodedata.normalize("NFKC", cell))
    try:
        return datetime.date(*map(int, match.groups())) if match else None
    except ValueError:
        return None


def _number(cell: str) -> float:
    """NaN for a missing value, and infinity for anything else that is not a number."""
    if cell.casefold() in _MISSING:
        return math.nan
    try:
        value = float(cell.replace("_", "?"))
    except ValueError:
        return math.inf
    return value if math.isfinite(value) else math.inf
