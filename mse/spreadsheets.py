"""Writing tables as CSV and Excel files. Users' text is never a formula."""

import csv
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.files import replacing

_MOST_ROWS = 1_048_575
"""That an Excel sheet holds below its heading."""
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    # Without a byte-order mark, Excel reads the file in the local code page.
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(map(_csv_value, row) for row in _rows(table))


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The heading, then the rows, with None for what is missing."""
    for row in (table.columns, *table.astype(object).where(table.notna(), None).to_numpy()):
        yield [_UNWRITABLE.sub("\ufffd", value) if isinstance(value, str) else value for value in row]


def _csv_value(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    # The place is checked first, for a workbook that is begun and never saved complains when it is let go.
    with replacing(path) as partial:
        book = Workbook(write_only=True)
        for name, table in tables.items():
            for page, start in enumerate(range(0, len(table), _MOST_ROWS), start=1):
                sheet = book.create_sheet(name if page == 1 else f"{name} {page}")
                sheet.freeze_panes = "A2"
                for position, (heading, column) in enumerate(table.head(200).items(), start=1):
                    widest = max(len(text) for text in (heading, *column) if isinstance(text, str))
                    sheet.column_dimensions[get_column_letter(position)].width = min(max(widest + 2, 12), 50)
                for row in _rows(table.iloc[start : start + _MOST_ROWS]):
                    sheet.append([_excel_value(sheet, value) for value in row])
        book.save(partial)


def _excel_value(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float) and math.isinf(value):
        value = str(value)  # Excel has no infinity
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    return cell
