"""Several tables down one sheet or file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

from operating_models.errors import InputError
from operating_models.tables.headings import read_heading, title_meanings
from operating_models.tables.table import Table
from operating_models.tables.text import column_key


class StackedTable(NamedTuple):
    titles: tuple[str, ...]
    """The lines above its header. The last is nearest."""
    cells: str
    """Its range, such as A1:F9."""
    table: Table | tuple[str, ...]
    """Or else its faults, which matter only if it is wanted."""

    def read(self) -> Table:
        if isinstance(self.table, Table):
            return self.table
        raise InputError(*self.table)

    def holds(self, wanted: str) -> bool:
        key = column_key(wanted)
        if not self.titles:
            return isinstance(self.table, Table) and self.table.key(key) in self.table.columns
        meant = next(filter(None, map(title_meanings, reversed(self.titles))), [])
        return key in meant or any(key in (column_key(title), read_heading(title).bare) for title in self.titles)

    def __str__(self) -> str:
        return f"'{' / '.join(self.titles)}' ({self.cells})" if self.titles else f"one with no title ({self.cells})"


@dataclass(frozen=True)
class Stack(Table):
    """It has no columns of its own: `part` picks a table, and any other question is an error."""

    parts: tuple[StackedTable, ...] = ()

    def part(self, wanted: str) -> Table:
        def choose() -> Table:
            fits = [part for part in self.parts if any(column_key(t) == column_key(wanted) for t in part.titles)]
            if len(fits) != 1 or column_key(wanted) in title_meanings(wanted):
                fits = [part for part in self.parts if part.holds(wanted)]
            if len(fits) != 1:
                self._name_one(
                    f", and {f'{len(fits)} of them could be' if fits else 'no title says which is'} '{wanted}'"
                )
            table = self._whole(fits[0])
            notice = f"{self.name}: of its {len(self.parts)} tables, took {fits[0]} for {wanted}."
            return replace(table, notices=(notice, *table.notices))

        return self.remember(("part", wanted), choose)

    def titled(self, title: str) -> Table:
        """The table that has this title, or else the one whose title contains it."""
        key = column_key(title)
        fits = [part for part in self.parts if key in map(column_key, part.titles)]
        fits = fits or [part for part in self.parts if any(key in column_key(one) for one in part.titles)]
        if len(fits) != 1:
            self._name_one(f", and {len(fits) or 'none'} of them can be meant by the title '{title}'")
        return self._whole(fits[0])

    def _whole(self, part: StackedTable) -> Table:
        """A table with no title below it, and with the same columns, may be the rest of it."""
        table = part.read()
        for below in self.parts[self.parts.index(part) + 1 :][:1]:
            if (
                not below.titles
                and isinstance(below.table, Table)
                and below.table.columns.keys() == table.columns.keys()
            ):
                raise InputError(
                    f"{self.name}: the cells {below.cells} have no title, and may continue {part}. "
                    "Put them under one header, give them a title, or name a 'range'."
                )
        return table

    def holding(self, column: str, across: str = "age") -> Table:
        return self.part(column).holding(column, across)

    def by_fleet(self, fleets: Sequence[str], column: str) -> Table:
        return self.part(column).by_fleet(fleets, column)

    def key(self, column: str) -> str:
        self._name_one("")

    def other_columns(self, *used: str) -> list[str]:
        self._name_one("")

    def _name_one(self, fault: str) -> NoReturn:
        titles, cells = [part.titles[-1] for part in self.parts if part.titles], self.parts[0].cells
        by_title = f"by 'title: {titles[0]}' or as {self.name}#{titles[0]}, or " if titles else ""
        raise InputError(
            f"{self.name}: holds {len(self.parts)} table(s){fault}: {', '.join(map(str, self.parts))}. "
            f"Name one {by_title}by 'range: {cells}' or as {self.name}#{cells}"
        )
