"""The one reader of tables."""

from __future__ import annotations

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from mse.errors import InputError
from mse.files import decode, read_bytes
from operating_models.table import Table, column_key

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = "str | Path | pd.DataFrame"


def read_table(given: TableLike) -> Table:
    """A file, or a pandas table, whose rows are then numbered as they would be in a file."""
    if isinstance(given, str | Path):
        return parse_table(read_bytes(Path(given)), str(given))
    return parse_table(given.to_csv(index=any(given.index.names)).encode(), "the table")


def parse_table(content: bytes, name: str) -> Table:
    """A CSV file with one header row. Blank rows, and lines that start with #, are skipped."""
    reader = csv.reader(io.StringIO(decode(content, name), newline=""))
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(f"{name}, line {reader.line_num}: {error}. Save the table as CSV.") from error
    rows = [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]
    if len(rows) < 2:
        raise InputError(f"{name}: there are no rows of data. Add a header row, and rows below it.")
    (header_line, header), *body = rows
    keys = [column_key(cell) for cell in header]
    problems = [
        f"{name}, line {header_line}: two columns are called '{key}'. Rename one."
        for key in keys
        if key and keys.count(key) > 1
    ]
    problems += [
        f"{name}, line {line}: there are {len(cells)} cells under {len(keys)} headings. Look for a stray or lost comma."
        for line, cells in body
        if len(cells) < len(keys) or any(cells[len(keys) :])
    ]
    if problems:
        raise InputError(*problems)
    columns = {key: tuple(cells[position] for _, cells in body) for position, key in enumerate(keys) if key}
    return Table(name, columns, tuple(line for line, _ in body))
