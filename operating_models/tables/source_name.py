"""How a scenario names a table: its file, its place in the file, and its columns."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import Discriminator, Field, Tag, field_validator

from operating_models.tables.text import column_key, normal
from operating_models.validation import Settings

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,6})?"
_RANGE = re.compile(f"{_CORNER}:{_CORNER}")


class CellRange(NamedTuple):
    rows: range
    """From 1."""
    columns: slice


def cell_range(written: str) -> CellRange | None:
    """Of A3:F20, or of A3:F, A:F or 3:20, which are open. None if it is not a range."""
    match = _RANGE.fullmatch(normal(written).upper())
    if not match or bool(match[1]) != bool(match[3]) or not (match[1] or (match[2] and match[4])):
        return None
    left, right = (sum(26**n * (ord(c) - 64) for n, c in enumerate(reversed(match[at] or ""))) for at in (1, 3))
    rows = range(int(match[2] or 1), int(match[4] or 10**9) + 1)
    return CellRange(rows, slice(max(left - 1, 0), right or None)) if rows and left <= right else None


class TableSource(Settings):
    """A table, where its file's name is not enough."""

    file: str
    """A text file or an .xlsx workbook."""
    sheet: str | None = None
    """The sheet of a workbook."""
    range: str | None = None
    """The cells that hold the header and the rows, such as A3:F20. It also serves for CSV."""
    title: str | None = None
    """The title above the table, or a part of it, where several tables stand one below another."""
    columns: dict[str, str] = Field(default_factory=dict)
    """For each of our names, the heading in the file, such as {year: 漁期, catch: 合計}."""

    @field_validator("sheet", "title", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> Any:
        return str(given) if isinstance(given, int | float) and not isinstance(given, bool) else given

    @field_validator("columns", mode="before")
    @classmethod
    def _headings_as_text(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {cls._as_text(name): cls._as_text(heading) for name, heading in given.items()}

    @field_validator("columns")
    @classmethod
    def _one_to_one(cls, given: dict[str, str]) -> dict[str, str]:
        for texts in (given.keys(), given.values()):
            keys = list(map(column_key, texts))
            for text, key in zip(texts, keys, strict=True):
                if not key or keys.count(key) > 1:
                    raise ValueError(f"'{text}' is blank or given twice. Give each name a heading of its own")
        return given

    @field_validator("range")
    @classmethod
    def _is_range(cls, given: str | None) -> str | None:
        if given is not None and cell_range(given) is None:
            raise ValueError(f"'{given}' is not a range of cells. Write it from top left to bottom right, like A3:F20")
        return given

    def __hash__(self) -> int:
        return hash((self.file, self.sheet, self.range, self.title, frozenset(self.columns.items())))

    def __str__(self) -> str:
        return "#".join(filter(None, (self.file, self.sheet, self.range, self.title)))


TableName = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[TableSource, Tag("<table>")],
    Discriminator(lambda given: "<table>" if isinstance(given, dict | TableSource) else "<name>"),
]
"""A file, which may be followed by #Sheet, #A3:F20 or #Title; or a `TableSource`."""
