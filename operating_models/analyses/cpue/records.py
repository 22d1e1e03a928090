"""The rows of catch and effort that a standardisation uses, and the values of expressions in them."""

import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from operating_models.arrays import Flags, Floats
from operating_models.errors import InputError
from operating_models.settings.cpue import Standardisation
from operating_models.tables.formula import MATHS, Node, parse_condition, parse_formula
from operating_models.tables.table import Table, column_key

# Fewer than a column of numbers allows, since "none" may well be a kind of bait.
_MISSING_LABELS = ("", "na", "n/a", "#n/a", "nan", "null")
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in MATHS if name != "I"},
    "negative": np.negative,
    "&": np.logical_and,
    "|": np.logical_or,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


@dataclass(frozen=True)
class Records:
    """Some rows of a table. `data` has a column of floats or of text for each column in use."""

    table: Table
    data: pd.DataFrame
    """Indexed by the row's position in the table."""

    def __len__(self) -> int:
        return len(self.data)

    def where(self, kept: Flags) -> "Records":
        return Records(self.table, self.data[kept])

    def groups(self, columns: Sequence[str]) -> np.ndarray:
        """A number from 0 for each row, shared by the rows that agree in `columns`."""
        return self.data.groupby(list(columns)).ngroup().to_numpy()

    def values(self, node: Node, held: Mapping[str, Floats] | None = None) -> np.ndarray:
        """By row, or at the values that `held` gives to the columns."""
        if node.kind == "column":
            return held[node.value] if held else self.data[node.value].to_numpy()
        if not node.parts:
            return np.asarray(node.value, dtype=float if node.kind == "number" else object)
        if node.kind in ("==", "!="):
            left, right = (self.values(part, held) for part in node.parts)
            if (left.dtype == object) != (right.dtype == object):
                raise self.error(f"{node} compares text with a number. Put quotes round text, and only round text")
            return (left == right) == (node.kind == "==")
        if node.kind == "total":
            each = pd.Series(np.broadcast_to(self._numeric(node.parts[0]), len(self)))
            by = [np.broadcast_to(self.values(part), len(self)) for part in node.parts[1:]]
            return each.groupby(by or np.zeros(len(self))).transform("sum").to_numpy()
        if node.kind == "I":
            return self.values(node.parts[0], held)
        with np.errstate(all="ignore"):
            return _OPERATIONS[node.kind](*(self._numeric(part, held) for part in node.parts))

    def numbers(self, node: Node) -> Floats:
        """By row; all finite."""
        values = np.broadcast_to(self._numeric(node), len(self))
        condition = " & ".join(f"{column} > 0" for column in node.columns[-1:])
        self.refuse(~np.isfinite(values), f"{node} is not finite", f"Correct them, or keep only '{condition}'")
        return values

    def total(self, nodes: Sequence[Node]) -> Floats:
        return sum(map(self.numbers, nodes), np.zeros(len(self)))

    def refuse(self, faulty: Flags, fault: str, remedy: str) -> None:
        if faulty.any():
            line = self.table.lines[self.data.index[faulty][0]]
            raise InputError(f"{self.table.name}, line {line}: {fault} ({faulty.sum()} of {len(self)} rows). {remedy}.")

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.table.name}: {problem}.")

    def _numeric(self, node: Node, held: Mapping[str, Floats] | None = None) -> Floats:
        values = self.values(node, held)
        if values.dtype == object:
            for column in node.columns:
                self.table.numbers(column, missing=True, negative=True)
            raise self.error(f"'{node}' is text, where a number is needed. Use a column of numbers")
        return values.astype(float)


def year_column(table: Table, settings: Standardisation) -> str:
    """As the formula spells it, which may be by our name or by the file's heading."""
    names = [settings.year] if settings.year else ["year", "年", "年度"]
    key = table.key(next(filter(table.has, names), names[0]))
    return next((name for name in parse_formula(settings.formula).columns if table.key(name) == key), key)


def read_records(
    table: Table, columns: Sequence[str], settings: Standardisation, before: int | None, notices: list[str]
) -> Records:
    """The rows before the year `before` that are complete, meet the conditions and are from core vessels.

    `columns` are those of the formulas, the response's first.
    """
    table = table.holding(columns[0])
    year, conditions = year_column(table, settings), {text: parse_condition(text) for text in settings.keep}
    catch = column_key(settings.core_by or columns[0])
    used = [year, *columns, catch, *settings.squares, *(name for one in conditions.values() for name in one.columns)]
    used += [name for name in (settings.square_size, settings.core_years and settings.vessel) if name]
    years = table.numbers(year, missing=True)
    table.refuse(years % 1 > 0, year, "is not a whole number. Correct it")
    records = Records(table, pd.DataFrame({column_key(name): _column(table, name) for name in used}))
    records = records.where(~(years >= (before or math.inf)))

    def narrowed(kept: Flags, reason: str) -> Records:
        if not kept.any():
            raise records.error(f"no rows are left, since all {reason}. Check the columns and the filters")
        if not kept.all():
            notices.append(f"Left out {(~kept).sum()} of {len(kept)} rows, which {reason}.")
        return records.where(kept)

    if not len(records):
        return records
    blank = records.data.isna()
    counts = ", ".join(f"{name}: {count}" for name, count in blank.sum().items() if count)
    records = narrowed(~blank.any(axis=1).to_numpy(), f"have missing values ({counts})")
    for text, condition in conditions.items():
        records = narrowed(records.values(condition), f"fail '{text}'")
    if settings.core_years:
        vessels = records.data[column_key(settings.vessel)]
        catches = pd.Series(records.numbers(Node("column", value=catch)), records.data.index)
        ranks = catches.groupby([records.data[year], vessels]).sum().groupby(level=0).rank("min", ascending=False)
        counted = (ranks <= (settings.core_top or math.inf)).groupby(level=1).sum()
        core = counted.index[counted >= settings.core_years]
        records = narrowed(vessels.isin(core).to_numpy(), f"are not from the {len(core)} core vessels")
    return records


def _column(table: Table, name: str) -> pd.Series:
    cells = table.text(name)
    try:
        return pd.Series(table.numbers(name, missing=True, negative=True))
    except InputError:
        labels = [None if cell.casefold() in _MISSING_LABELS else unicodedata.normalize("NFKC", cell) for cell in cells]
        return pd.Series(labels, dtype=object)
