"""The rows of cells in delimited text or in a workbook."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from mse import files
from mse.errors import InputError
from operating_models.errors import Fault, suggest

Row = tuple[int, list[str]]
"""A line number, and the cells."""

_COMMENT = re.compile(r"^#(?![A-Z/0]+[!?]|N/A).*", re.MULTILINE)
_EXCEL_ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A)")


def split_sheet(name: str) -> tuple[str, str | None]:
    """The file and the sheet of `file.xlsx#Sheet`."""
    match = re.fullmatch(r"(.*\.xls[xm])#(.+)", name, re.IGNORECASE)
    return (match[1], match[2]) if match else (name, None)


def read_rows(content: bytes, name: str) -> tuple[list[Row], str]:
    """Without blank rows and comments; and the delimiter, which is empty for a workbook."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: this is an .xls workbook, or has a password. Save it as .xlsx or CSV, without one.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, name), ""
    text = _COMMENT.sub("", files.decode(content, name))
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != " ")
    rows, line = [], 1
    try:
        for row in reader:
            cells = list(map(str.strip, row))
            if _is_content(cells):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}. Look for a quote that is not closed.") from error
    if rows and "\n" in rows[-1][1][-1] and text.count('"') % 2:
        raise InputError(f"{name}, line {rows[-1][0]}: a quote is not closed. Close it, or remove it.")
    return rows, delimiter


def _is_content(cells: list[str]) -> bool:
    return any(cells) and (cells[0][:1] != "#" or bool(_EXCEL_ERROR.fullmatch(cells[0])))


def _delimiter(text: str) -> str:
    """That which splits most lines. The comma loses a tie, since it may be a decimal mark."""
    lines = re.sub(r'"[^"]*"', "x", text[:100_000]).split("\n")
    lines = [line.strip(" ") for line in lines if line.strip()][:500]
    counts = {mark: sum(mark in line.rstrip(",;\t") for line in lines) for mark in "\t;|,"}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else ","


def _workbook(content: bytes, name: str) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files.check_size(sum(part.file_size for part in archive.infolist()), f"{name}, unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which hold no data.
            return _chosen_sheet(content, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise.
        raise InputError(f"{name}: this is not a whole .xlsx workbook. Save it again as .xlsx or CSV.") from error


def _chosen_sheet(content: bytes, name: str) -> list[Row]:
    import openpyxl

    book, formulas = (openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False))
    file, wanted = split_sheet(name)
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
    remedy = "has no saved value. Open the workbook in a spreadsheet program, and save it."
    if uncalculated:
        raise InputError(
            *(
                Fault(f"{name}, line {cell.row}: the formula in {cell.coordinate} {remedy}", (name, "formula"))
                for cell in uncalculated
            )
        )
    width = max((len(cells) for _, cells in rows), default=0)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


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
