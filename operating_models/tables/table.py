"""A table of text as a user saved it, and checked ways of getting numbers out of it."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import Fault, InputError, suggest

KEYS = (
    *("year", "age", "fleet", "sex", "season", "birth_season", "index", "length", "area", "date", "day", "month"),
    *("quarter", "category", "true_age", "read_age", "release_year", "release_age"),
)
"""Columns that say what a row is about."""
TOTAL = re.compile(r"((grand|sub)[ _-]?)?(totals?|sum)( ?\(.*\))?:?|[合総小]? ?計", re.IGNORECASE)
ACROSS, VALUES, UNNAMED = "(headings)", "(values)", "(first column)"
"""Columns that a file leaves unnamed: a wide table's bare numbers across, its values, and a blank first heading."""

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "n.a", "<na>", "nan", "null", "none", "nil", "missing", "nd", "n.d."}
_MISSING |= {"no data", "\\n", "-", "--", "---", "—", "―", "ー", ".", "..", "...", "?", "欠測", "欠損", "不明"}
_SIGNS = str.maketrans("−–‐‒", "----", "\u200b\u200e\u200f\u2060")
_DATE = re.compile(r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?(?:[ T]0?0:00(?::00)?)?")
_WHOLE = re.compile(r"(?:age[ _]?)?(\d+)(\.0*)?\s*(?:[歳才]?(?:\+|以上)?|\+[歳才]|年度?)", re.IGNORECASE)


def normal(text: str) -> str:
    """With ordinary digits, letters, spaces and minus signs in place of full-width and typographic ones."""
    return unicodedata.normalize("NFKC", text).translate(_SIGNS).strip()


def column_key(header: str) -> str:
    """What is left of a header once case, spacing and character width are set aside."""
    return re.sub(r"[\s_\-]+", "_", normal(header).casefold())


@dataclass(frozen=True)
class Table:
    """Cells by `column_key`. Every method raises `InputError` with all the faults that it finds.

    A wide table arrives in long form. Its file does not say what its values are, so `holding` names them.
    """

    name: str
    columns: Mapping[str, tuple[str, ...]]
    lines: tuple[int, ...]
    """Where each row is in the file."""
    notices: tuple[str, ...] = ()
    """What was left out as not being data."""
    _headings: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    """As the file spells them."""
    _column_lines: dict[str, int] = field(default_factory=dict, repr=False, compare=False)
    """Where each column is, if the file is transposed."""
    _written: "Table | None" = field(default=None, repr=False, compare=False)
    """A wide table as it stands in the file, for age_1 may be the name of an index."""
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def has(self, column: str) -> bool:
        key = column_key(column)
        if key == "number" and VALUES in self.columns:
            # Values by age or length are counts. A caller that found none would count each cell as one fish.
            return not {ACROSS, "age", "length"}.isdisjoint(self.columns)
        return key in self.columns or (self._written is not None and key in self._written.columns)

    def holding(self, column: str, across: str = "age") -> "Table":
        """As a table of `column`, with any bare numbers in its header taken as `across`. A long table is as it was."""
        key = column_key(column)
        if self._written is None:
            return self
        if key not in self.columns and key in self._written.columns:
            return self._written
        names = {old: new for old, new in ((ACROSS, across), (VALUES, key)) if new not in self.columns}
        if key in KEYS:
            names.pop(VALUES, None)
        columns = {names.get(name, name): cells for name, cells in self.columns.items()}
        return self.remember(("holding", key, across), lambda: replace(self, columns=columns, _written=None))

    def text(self, column: str) -> tuple[str, ...]:
        key = column_key(column)
        if key not in self.columns:
            hint = suggest(key, (self if self._written is None else self._written).columns)
            if "" in self._headings and key in KEYS:
                hint = f"If it is the column with no heading, give it that one. {hint}"
            raise InputError(f"{self.name}, header: there is no column '{column}'. {hint}")
        return self.columns[key]

    def by_fleet(self, fleets: Sequence[str], column: str) -> "Table":
        """In long form, if the table has a column for each of `fleets` in place of `column`; otherwise as it is."""
        named = {column_key(fleet): fleet for fleet in fleets}
        if self.has(column) or self.has("fleet") or not named or not named.keys() <= self.columns.keys():
            return self
        if strays := [key for key in self.columns if key not in (*KEYS, *named) and not TOTAL.fullmatch(key)]:
            raise InputError(
                f"{self.name}, header: '{self._headings.get(strays[0], strays[0])}' stands beside columns of fleets, "
                f"but is not one of {', '.join(fleets)}. Add it to 'fleets', or remove it."
            )
        columns = {key: cells * len(named) for key, cells in self.columns.items() if key in KEYS}
        columns["fleet"] = tuple(fleet for fleet in named.values() for _ in self.lines)
        columns[column] = tuple(cell for key in named for cell in self.columns[key])
        lines = tuple(self._column_lines.get(key, line) for key in named for line in self.lines)
        return Table(self.name, columns, lines, self.notices)

    def spelled_as(self, column: str, names: tuple[str, ...]) -> "Table":
        """With a scenario's own spelling of `names`, such as full-width brackets, which the reader made ordinary."""
        own = {normal(name): name for name in names if normal(name) != name}
        if not own or column not in self.columns:
            return self
        columns = {**self.columns} | {column: tuple(own.get(cell, cell) for cell in self.columns[column])}
        return self.remember(("spelled", column, names), lambda: replace(self, columns=columns))

    def labels(self, column: str) -> tuple[str, ...]:
        """A column of names, none of them blank."""
        self.refuse([not cell for cell in self.text(column)], column, "is blank. Fill it in")
        return self.text(column)

    def whole(self, column: str) -> tuple[int, ...]:
        """A column of years, ages or seasons. A plus group may be written as 5+."""

        def read() -> tuple[int, ...]:
            matches = {cell: _WHOLE.fullmatch(cell) for cell in set(self.text(column))}
            found = [matches[cell] for cell in self.text(column)]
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

    def where(self, column: str, label: str) -> "Table":
        """The rows in which `column` is `label`."""

        def choose() -> Table:
            wanted = normal(label)
            rows = [row for row, cell in enumerate(self.text(column)) if cell == wanted]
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
        if problems := self._problems(faulty, column, fault):
            raise InputError(*problems)

    def _problems(self, faulty: Sequence[bool] | np.ndarray, column: str, fault: str) -> list[str]:
        cells, line = self.text(column), self._column_lines.get(column_key(column))
        shown = {row: f"{column} {cells[row]!r}" if cells[row] else column for row in np.flatnonzero(faulty)}
        return [
            Fault(f"{self.name}, line {line or self.lines[row]}: {cell} {fault}.", kind=(self.name, column, fault))
            for row, cell in shown.items()
        ]

    def _places(self, axes: dict[str, range | tuple[str, ...]]) -> tuple[list[int], list[int], list[int]]:
        used: dict[str, Any] = {name: axis for name, axis in axes.items() if self.has(name)}
        cells = [self.whole(name) if isinstance(axis, range) else self.labels(name) for name, axis in used.items()]
        first: dict[tuple[Any, ...], int] = {}
        rows, places, problems = [], [], []
        for row, line in enumerate(self.lines):
            key = tuple(column[row] for column in cells)
            if key in first:
                what = ", ".join(f"{name} {value}" for name, value in zip(used, key, strict=True)) or "the row"
                fault = f"is also on line {first[key]}. Keep one row"
                if first[key] == line:
                    fault = "has several values across. Give one, or put what they differ by in a column"
                problems.append(Fault(f"{self.name}, line {line}: {what} {fault}.", (self.name, "repeated")))
                continue
            first[key] = line
            if all(value in axis for value, axis in zip(key, used.values(), strict=True)):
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
