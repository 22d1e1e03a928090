"""Where one cell's inputs come from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import SettingError, spell_runs
from operating_models.notices import Notice, caveat, is_caveat, kind_of
from operating_models.settings.model import CellSettings, ModelSettings
from operating_models.tables.source_name import TableName
from operating_models.tables.table import VALUES, Table, Tables
from operating_models.validation import span

T = TypeVar("T")
_MAIN_COLUMNS = {"catch_at_age": "number", "daily_catch": "number", "days": "effort", "tags": "returned"}
_MAIN_COLUMNS |= {"age_compositions": "proportion", "length_compositions": "proportion", "ageing_error": "probability"}
_OF_DATA = "data"
"""Starts the `kind` of a notice about a table."""


@dataclass(frozen=True)
class Source:
    settings: CellSettings
    tables: Tables
    last_year: int
    """Of the projection."""
    seed: tuple[int, ...]
    """The cell's own, for bootstraps and other draws."""
    notices: list[str] = field(default_factory=list)
    """Whatever the user should know of how the inputs were read."""
    held_out_from: int | None = None
    """For a hindcast: the first year of which the fit may know nothing but the catch."""
    wide_values: dict[str, str] = field(default_factory=dict)
    """By file, what the values of each wide table have been taken to be. A scenario's cells share it."""
    roles_read: set[str] = field(default_factory=set)
    """The keys of `data` whose tables have been asked for."""

    @property
    def model(self) -> ModelSettings:
        return self.settings.operating_model

    def table(self, role: str, purpose: str, file: TableName | None = None, wanted: str | None = None) -> Table:
        """The table in `file`, or else the one that `data` names for `role`.

        Of several in one file, it is the one that has the column `wanted`, by default the role's own.
        """
        own, file = file is None, file or getattr(self.settings.data, role)
        if file is None:
            raise SettingError(f"data.{role}", f"is missing. Name the table, which is needed for {purpose}.")
        self.roles_read.update([role] if own else (key for key, named in self.settings.data if named == file))
        read, fleets = self.tables(file).part(wanted or _MAIN_COLUMNS.get(role, role)), tuple(self.model.fleets)
        self.tell_of_data(*read.notices)
        table = read
        if own and role == "catch":
            table = read.remember(("fleets", fleets), lambda: read.by_fleet(fleets, "catch"))
        return table.spelled_as("fleet", (*fleets, *self.model.indices))

    def holding(self, table: Table, column: str) -> Table:
        """`Table.holding`. A wide table has one quantity, so asking it for a second finds no such column."""
        if VALUES in table.columns and (column == "number" or not table.has(column)):
            column = self.wide_values.setdefault(table.name, column)
        return table.holding(column)

    def tell_of_data(self, *notices: str) -> None:
        """Notices of how a table was read. They concern advice on the real data too."""
        found = (Notice(notice, is_caveat(notice), (_OF_DATA, str(notice))) for notice in notices)
        self.notices.extend(notice for notice in found if notice not in self.notices)

    def compare_unit(self, table: Table, column: str, key: str, factor: float = 1.0) -> None:
        """Tell if the table's own unit is not that of `units.key`, once its values are multiplied by `factor`."""
        stated, (kind, size) = table.unit(column), self.settings.units.size(key)
        if stated and stated.kind == kind and stated.written.casefold() in ("number", "numbers"):
            return  # As in first_numbers: that says what is counted, and not in what unit.
        if stated is not None and (stated.kind != kind or not math.isclose(stated.size, size * factor, rel_tol=0.01)):
            value = getattr(self.settings.units, key)
            self.tell_of_data(
                caveat(
                    f"{table.name} gives its {column} in {stated.written}, but units.{key} is "
                    f"{f'{value:.12g}' if key == 'numbers' else value}. Nothing is converted, so make them agree."
                )
            )

    def tell_of_other_columns(self, table: Table, *used: str) -> None:
        if others := table.other_columns(*used):
            self.tell_of_data(f"{table.name}: these columns are not used: {', '.join(others)}.")

    def leave_out(self, table: Table, column: str, rows: Any, axis: range) -> None:
        """Tell of any `rows` whose year or age is off the `axis`."""
        if table.has(column) and (off := set(np.array(table.whole(column))[rows].tolist()) - set(axis)):
            where = f"the model has only {spell_runs(axis)}"
            self.tell_of_data(f"{table.name}: the rows for {column} {spell_runs(off)} are not used: {where}.")

    def within(self, written: int | str, axis: range, setting: str, elsewhere: str = "") -> np.ndarray:
        """`within`, with a notice of what lies off the axis. `elsewhere` says how to reach the model's other years."""
        covered, off = within(written, axis, setting), set(span(written, axis[-1])) - set(axis)
        if off:
            text = f"{setting} applies only to {spell_runs(axis)}, so it is not used for {spell_runs(off)}."
            grave = (
                bool(elsewhere) and min(off) <= self.last_year and (max(off) > axis[-1] or axis[-1] == self.last_year)
            )
            self.notices.append(caveat(f"{text} {elsewhere}") if grave else text)
        return covered

    def along(
        self, value: float | dict[str, float], axis: range, rest: float, setting: str, elsewhere: str = ""
    ) -> Floats:
        """`along`, with the same notices."""
        for written in value if isinstance(value, dict) else ():
            self.within(written, axis, setting, elsewhere)
        return along(value, axis, rest, setting)


def is_of_data(notice: str) -> bool:
    kind = kind_of(notice)
    return isinstance(kind, tuple) and kind[0] == _OF_DATA


def needed(value: T | None, setting: str, purpose: str) -> T:
    if value is None:
        raise SettingError(setting, f"is missing. Add it: {purpose} needs it.")
    return value


def within(written: int | str, axis: range, setting: str) -> np.ndarray:
    """Which of the years or ages of `axis` a span covers. It must cover some."""
    covered = np.isin(axis, span(written, axis[-1]))
    if not covered.any():
        raise SettingError(setting, f"{written} is outside {spell_runs(axis)}, where it applies. Change it.")
    return covered


def some_ages(written: int | str, ages: range, setting: str) -> range:
    """Those of a span, all of which must be among the model's `ages`."""
    chosen = span(written, ages[-1])
    if not (chosen and chosen[0] in ages and chosen[-1] in ages):
        raise SettingError(setting, f"must lie within the model's ages, {spell_runs(ages)}.")
    return chosen


def along(value: float | dict[str, float], axis: range, rest: float, setting: str) -> Floats:
    """A number, or numbers by span, laid along an axis of years or ages; `rest` where no span applies."""
    values = np.full(len(axis), rest if isinstance(value, dict) else value, dtype=float)
    for written, number in value.items() if isinstance(value, dict) else ():
        values[within(written, axis, setting)] = number
    return values


def as_shares(weights: Sequence[float], count: int, setting: str) -> Floats:
    """One share for each of `count` seasons, adding up to 1."""
    if len(weights) != count or not any(weights):
        raise SettingError(setting, f"needs {count} numbers, one for each season, not all of them 0.")
    return np.array(weights) / sum(weights)
