"""The one reader of tables: from a file's bytes to rows, then to columns, then to the long form."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from mse.files import read_bytes
from mse.progress import say
from mse.tables.layout import read_columns
from mse.tables.rows import read_rows, split_sheet
from mse.tables.wide import as_written, lengthened
from operating_models.tables.table import Table

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["TableLike", "parse_table", "read_table", "split_sheet"]

TableLike: TypeAlias = "str | Path | pd.DataFrame"


def read_table(given: TableLike) -> Table:
    """A file, `file.xlsx#Sheet`, or a pandas table, whose rows are then numbered as they would be in a file."""
    if isinstance(given, str | Path):
        table = parse_table(read_bytes(Path(split_sheet(str(given))[0])), str(given))
    else:
        table = parse_table(given.to_csv(index=any(given.index.names)).encode(), "the table")
    for notice in table.notices:
        say(f"Notice: {notice}")
    return table


def parse_table(content: bytes, name: str, *, reshape: bool = True) -> Table:
    """Delimited text or a workbook. With `reshape`, a wide table becomes a long one."""
    # Rows make no cycles, and searching them for some takes longer than reading them.
    collecting = gc.isenabled()
    gc.disable()
    try:
        columns = read_columns(*read_rows(content, name), name)
    finally:
        if collecting:
            gc.enable()
    return lengthened(columns) if reshape else as_written(columns)
