"""The rows of cells in delimited text or in a workbook."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from mse import files
from mse.errors import InputError
from operating_models.errors import Fault, suggest
from operating_models.tables.source_name import CellRange, TableSource, cell_range

T = TypeVar("T")
Row = tuple[int, list[str]]
"""A line number, and the cells."""

_COMMENT = re.compile(r"^#(?![A-Z/0]+[!?]|N/A).*", re.MULTILINE)
_EXCEL_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")


def split_sheet(name: str) -> tuple[str, str | None]:
    """The file and the sheet of `file.xlsx#Sheet`."""
    match = re.fullmatch(r"(.*\.xls[xm])#(.+)", name, re.IGNORECASE)
    return (match[1], match[2]) if match else (name, None)


def read_rows(content: bytes, source: TableSource) -> tuple[list[Row], str, list[Row]]:
    """Without blank rows and comments; the delimiter, which is empty for a workbook; and the rows above a range."""
    name, area = str(source), cell_range(source.range or "")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an .xls workbook, or has a password. Save it as .xlsx or CSV, without one.")
    if content.startswith(b"PK\x03\x04"):
        rows, delimiter = _from_workbook(content, name, lambda: _chosen_sheet(content, source, area)), ""
        first = area.rows.start if area else 0
    elif source.sheet and not split_sheet(f"{source.file}#_")[1]:
        raise InputError(f"{source.file}: this is text, which has no sheet '{source.sheet}'. Leave 'sheet' out.")
    else:
        rows, delimiter, first = _delimited(content, name, area)
    if area is None:
        return rows, delimiter, []
    inside = [row for row in rows if row[0] >= first]
    if not inside:
        raise InputError(f"{name}: the cells {source.range} are empty. Check the range.")
    return _padded(inside), delimiter, rows[: -len(inside)]


def _padded(rows: list[Row]) -> list[Row]:
    width = max((len(cells) for _, cells in rows), default=0)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _delimited(content: bytes, name: str, area: CellRange | None) -> tuple[list[Row], str, int]:
    """The rows down to the end of `area`, the delimiter, and the line on which `area` starts."""
    text = _COMMENT.sub("", files.decode(content, name))
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows, line, first = [], 1, 1

    def cropped(area: CellRange) -> Iterator[list[str]]:
        """A quoted cell may take several lines, but is in one row."""
        nonlocal first
        for number, row in zip(range(1, area.rows.stop), reader, strict=False):
            if number < area.rows.start:
                first = reader.line_num + 1
            yield row[area.columns]

    try:
        for row in cropped(area) if area else reader:
            cells = list(map(str.strip, row))
            if _is_content(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Look for a quote that is not closed.") from error
    if rows and "\n" in rows[-1][1][-1] and text.count('"') % 2:
        raise InputError(f"{name}, line {rows[-1][0]}: a quote is not closed. Close it, or remove it.")
    return rows, delimiter, first


def _is_content(cells: list[str]) -> bool:
    return any(cells) and (cells[0][:1] != "#" or bool(_EXCEL_ERROR.fullmatch(cells[0])))


def _delimiter(text: str) -> str:
    """That which splits most lines. The comma loses a tie, since it may be a decimal mark."""
    lines = re.sub(r'"[^"]*"', "x", text[:100_000]).split("\n")
    lines = [line.strip(" ") for line in lines if line.strip()][:500]
    counts = {mark: sum(mark in line.rstrip(",;\t") for line in lines) for mark in "\t;|,"}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else ","


def sheet_names(content: bytes, name: str) -> list[str]:
    import openpyxl

    return _from_workbook(content, name, lambda: openpyxl.load_workbook(io.BytesIO(content), True).sheetnames)


def _from_workbook(content: bytes, name: str, read: Callable[[], T]) -> T:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files.check_size(sum(part.file_size for part in archive.infolist()), f"{name}, unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which hold no data.
            return read()
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(f"{name}: this is not a whole .xlsx workbook. Save it again as .xlsx or CSV.") from error


def _chosen_sheet(content: bytes, source: TableSource, area: CellRange | None) -> list[Row]:
    import openpyxl

    book, formulas = (openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False))
    name, file, wanted = str(source), source.file, source.sheet
    sheets = [sheet for sheet in book.worksheets if sheet.title.casefold() == (wanted or "").casefold()]
    if wanted and not sheets:
        raise InputError(f"{file}: there is no sheet '{wanted}'. {suggest(wanted, book.sheetnames)}")
    sheets = sheets or [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    found = {sheet.title: _sheet(sheet, formulas[sheet.title]) for sheet in sheets}
    # A sheet of notes has nothing side by side.
    tables = [title for title, (rows, _) in found.items() if sum(sum(map(bool, row)) > 1 for _, row in rows) > 1]
    tables = tables or [title for title, (rows, _) in found.items() if rows]
    if len(tables) > 1:
        raise InputError(f"{file}: the sheets {', '.join(tables)} all hold data. Name one, as {file}#{tables[0]}")
    rows, uncalculated = found[tables[0]] if tables else ([], [])
    if area:
        rows = [
            (line, cells[area.columns]) for line, cells in rows if line < area.rows.stop and any(cells[area.columns])
        ]
        uncalculated = [c for c in uncalculated if c.row in area.rows and c.column in range(1, 2**15)[area.columns]]
    remedy = "has no saved value. Open the workbook in a spreadsheet program, and save it."
    if uncalculated:
        raise InputError(
            *(
                Fault(f"{name}, line {cell.row}: the formula in {cell.coordinate} {remedy}", (name, "formula"))
                for cell in uncalculated
            )
        )
    return _padded(rows)


def _sheet(values: Any, formulas: Any) -> tuple[list[Row], list[Any]]:
    """The rows, and the cells whose formula was never calculated."""
    rows, blanks = [], set()
    values.reset_dimensions()  # Some programs state a wrong size.
    for line, row in enumerate(values.iter_rows(), 1):
        cells = [_text(cell.value) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if _is_content(cells):
            rows.append((line, cells))
        # A formula whose result is empty text has the type "str". Gaps in a row have no coordinate.
        blanks |= {c.coordinate for c in row if c.value is None and c.data_type != "str" and hasattr(c, "coordinate")}
    formulas.reset_dimensions()
    written = (cell for row in (formulas.iter_rows() if blanks else ()) for cell in row)
    return rows, [cell for cell in written if cell.data_type == "f" and cell.coordinate in blanks]


def _text(value: Any) -> str:
    if isinstance(value, float):
        # A fourth decimal keeps a true 1.234 from being taken for a thousand.
        return re.sub(r"^(-?[1-9]\d{0,2}\.\d{3})$", r"\g<1>0", repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
