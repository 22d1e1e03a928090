"""A table of text as a user saved it, and checked ways of getting numbers out of it."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import Fault, InputError, suggest
from operating_models.tables.dates import read_dates
from operating_models.tables.headings import KEYS, meanings
from operating_models.tables.source_name import TableName
from operating_models.tables.stated_units import StatedUnit
from operating_models.tables.text import column_key, normal

TOTAL = re.compile(r"(((grand|sub)[ _-]?)?(totals?|sum)|[合総小]?[ _]?計)([ _]?[(\[].*[)\]])?:?", re.IGNORECASE)
ACROSS, VALUES, UNNAMED = "(headings)", "(values)", "(first column)"
"""Columns that a file leaves unnamed: a wide table's bare numbers across, its values, and a blank first heading."""

MISSING = {"", "na", "n/a", "#n/a", "n.a.", "n.a", "<na>", "nan", "null", "none", "nil", "missing", "nd", "n.d."}
MISSING |= {"no data", "\\n", "-", "--", "---", "—", "―", "ー", ".", "..", "...", "?", "欠測", "欠損", "不明"}
_WHOLE = re.compile(r"(?:age[ _]?)?(\d+)(\.0*)?\s*(?:(?:[歳才]魚?)?(?:\+|以上)?|\+[歳才]|年度?)", re.IGNORECASE)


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
    """What was left out as not being data, and what was read by a convention."""
    _headings: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    """As the file spells them. Blank for a column that is made from a wide table's header or values."""
    _column_lines: dict[str, int] = field(default_factory=dict, repr=False, compare=False)
    """Where each column is, if the file is transposed."""
    _written: "Table | None" = field(default=None, repr=False, compare=False)
    """A wide table as it stands in the file, for age_1 may be the name of an index."""
    _aliases: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False, compare=False)
    """The keys that could stand for a name which is not a key. Only a sole one does."""
    _units: dict[str, StatedUnit | None] = field(default_factory=dict, repr=False, compare=False)
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def key(self, column: str) -> str:
        """Where in `columns` a name is found, if it is."""
        key = column if column in self.columns else column_key(column)
        found = () if key in self.columns else self._aliases.get(key, ())
        return found[0] if len(found) == 1 else key

    def has(self, column: str) -> bool:
        key = self.key(column)
        if key == "number" and VALUES in self.columns:
            # Values by age or length are counts. A caller that found none would count each cell as one fish.
            return not {ACROSS, "age", "length"}.isdisjoint(self.columns)
        return key in self.columns or (self._written is not None and self._written.has(column))

    def other_columns(self, *used: str) -> list[str]:
        """The headings, as written, of the columns that none of `used` stands for."""
        keys = set(map(self.key, used))
        return [heading for key in self.columns if key not in keys and (heading := self._headings.get(key, key))]

    def unit(self, column: str) -> StatedUnit | None:
        """What the file states, if that is a weight or a number of fish. The cells are never converted."""
        key = self.key(column)
        if key not in self.columns and self._written is not None:
            return self.holding(column).unit(column)
        return self._units.get(key)

    def part(self, wanted: str) -> "Table":
        """Of several tables in one file, the one that holds the column `wanted`. A single table is as it was."""
        return self

    def holding(self, column: str, across: str = "age") -> "Table":
        """As a table of `column`, with any bare numbers in its header taken as `across`. A long table is as it was."""
        key = self.key(column)
        if self._written is None:
            return self
        if key not in self.columns and self._written.has(column):
            return self._written
        names = {old: new for old, new in ((ACROSS, across), (VALUES, key)) if new not in self.columns}
        if key in KEYS:
            names.pop(VALUES, None)

        def renamed(by_key: Mapping[str, Any]) -> dict[str, Any]:
            return {names.get(name, name): value for name, value in by_key.items()}

        columns, headings, units = map(renamed, (self.columns, self._headings, self._units))
        return self.remember(
            ("holding", key, across),
            lambda: replace(self, columns=columns, _headings=headings, _units=units, _written=None),
        )

    def text(self, column: str) -> tuple[str, ...]:
        key = self.key(column)
        if key in self.columns:
            return self.columns[key]
        hint = suggest(key, (self if self._written is None else self._written).columns)
        near = [self._headings[one] for one in self._aliases.get(key, ())]
        if near := near or [heading for heading in self._headings.values() if key in meanings(heading)]:
            doubt = "It could be" if len(near) > 1 else "Another quantity or unit may be meant by"
            listed = " or ".join(f"'{heading}'" for heading in near)
            hint = f"{doubt} {listed}. Rename the right one, or name it as in 'columns: {{{key}: \"{near[0]}\"}}'."
        elif "" in self._headings and key in KEYS:
            hint = f"If it is the column with no heading, give it that one. {hint}"
        raise InputError(f"{self.name}, header: there is no column '{column}'. {hint}")

    def by_fleet(self, fleets: Sequence[str], column: str) -> "Table":
        """In long form, if the table has a column for each of `fleets` in place of `column`; otherwise as it is."""
        if (
            self._written is not None
            and fleets
            and all(map(self._written.has, fleets))
            and not self._written.has("fleet")
        ):
            return self._written.by_fleet(fleets, column) if self.has("fleet") else self
        named = {self.key(fleet): fleet for fleet in fleets}
        whole = column in self.columns or (self.has(column) and self.key(column) not in named)
        if whole or self.has("fleet") or not named or not named.keys() <= self.columns.keys():
            return self
        kept = {key: self.key(key) for key in KEYS if self.key(key) in self.columns.keys() - named.keys()}
        if strays := [heading for heading in self.other_columns(*kept, *named) if not TOTAL.fullmatch(normal(heading))]:
            raise InputError(
                f"{self.name}, header: '{strays[0]}' stands beside columns of fleets, "
                f"but is not one of {', '.join(fleets)}. Add it to 'fleets', or remove it."
            )
        columns = {name: self.columns[key] * len(named) for name, key in kept.items()}
        columns["fleet"] = tuple(fleet for fleet in named.values() for _ in self.lines)
        columns[column] = tuple(cell for key in named for cell in self.columns[key])
        lines = tuple(self._column_lines.get(key, line) for key in named for line in self.lines)
        headings = {name: self._headings.get(key, key) for name, key in kept.items()} | {"fleet": "", column: ""}
        return Table(self.name, columns, lines, self.notices, headings, _units={column: self.shared_unit(named)})

    def shared_unit(self, keys: Iterable[str]) -> StatedUnit | None:
        """Of columns that are to become one."""
        stated = {unit[1:]: key for key in keys if (unit := self._units.get(key))}
        if len(stated) > 1:
            listed = " and ".join(f"'{self._headings[key]}'" for key in stated.values())
            raise InputError(f"{self.name}, header: {listed} are in different units. Convert them to one.")
        return next((self._units[key] for key in stated.values()), None)

    def spelled_as(self, column: str, names: tuple[str, ...]) -> "Table":
        """With a scenario's own spelling of `names`, such as full-width brackets, which the reader made ordinary."""
        own = {normal(name): name for name in names if normal(name) != name}
        if not own or (key := self.key(column)) not in self.columns:
            return self
        columns = {**self.columns} | {key: tuple(own.get(cell, cell) for cell in self.columns[key])}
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
        """A column of dates in any form that has only one reading."""

        def read() -> np.ndarray:
            days, fault, _ = read_dates(self.text(column))
            found = [days[cell] for cell in self.text(column)]
            self.refuse([day is None for day in found], column, fault)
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
            lines = tuple(self.lines[row] for row in rows)
            return replace(self, columns=columns, lines=lines, notices=(), _written=None)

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
        cells, line = self.text(column), self._column_lines.get(self.key(column))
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


Tables = Callable[[TableName], Table]
"""Gives the table in the file that a scenario names."""


def _number(cell: str) -> float:
    """NaN for a missing value, and infinity for anything else that is not a number."""
    if cell.casefold() in MISSING:
        return math.nan
    try:
        value = float(cell.replace("_", "?"))
    except ValueError:
        return math.inf
    return value if math.isfinite(value) else math.inf
