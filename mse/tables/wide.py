"""Turning a table with years, ages or lengths across into one with a value on each row."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mse.tables.layout import CLASS, JAPANESE, YEAR, Columns
from mse.tables.numerals import is_number
from operating_models.tables.table import ACROSS, KEYS, TOTAL, UNNAMED, VALUES, Table, column_key

_BESIDE = (*KEYS, "sample_size", "")
"""What may stand beside ages across. Any other column shows that the table is long already."""


def as_written(given: Columns) -> Table:
    columns: dict[str, tuple[str, ...]] = {}
    for place, (heading, cells) in enumerate(zip(given.headings, given.cells, strict=True)):
        if key := column_key(heading) or ("" if place else UNNAMED):
            columns[key] = tuple(cells)
    if UNNAMED in columns and "year" not in columns and _all(YEAR, columns[UNNAMED]):
        columns = {"year": columns.pop(UNNAMED), **columns}
    headings = {column_key(heading): heading for heading in given.headings}
    return Table(given.name, columns, given.lines, given.notices, headings)


def lengthened(given: Columns) -> Table:
    written = as_written(given)
    named = replace(written, columns={key: cells for key, cells in written.columns.items() if key != UNNAMED})
    years = {key: match[1] for key in written.columns if (match := YEAR.fullmatch(key))}
    across = years or {key: age for key in written.columns if (age := _class(key))}
    others = [key for key in written.columns if key not in across]
    totals = [key for key in others if TOTAL.fullmatch(key)]
    beside = {JAPANESE.get(key, key): written.columns[key] for key in others if key not in totals}
    if len(across) < 2:
        return named
    axis = "year" if years else "read_age" if "true_age" in beside else ACROSS
    if axis == ACROSS and ("length" in beside or any(re.search("^a|歳|才|齢", key) for key in across)):
        axis = "age"
    if UNNAMED in beside and len(beside) > 1 and _are_row_numbers(beside[UNNAMED]):
        del beside[UNNAMED]
    notices = (*given.notices, *(f"{given.name}: left out the column '{key}', as a total." for key in totals))

    corner = next(iter(beside), "")
    if corner and (corner not in KEYS or corner == ("year" if years else "age")):
        labels = beside[corner]
        if _all(CLASS if years else YEAR, labels) and ("age" if years else "year") not in beside:
            del beside[corner]
            beside = {"age" if years else "year": labels, **beside}
        elif len(beside) == 1 and all(labels) and not any(map(is_number, labels)):
            axis = "age" if corner == "age" else axis
            return _transposed(written, given.header_line, labels, axis, across, notices)
    unknown = [cells for key, cells in beside.items() if key not in _BESIDE]
    if axis in beside or any(not years or any(map(is_number, cells)) for cells in unknown):
        return named

    columns = {key: tuple(cell for cell in cells for _ in across) for key, cells in beside.items()}
    columns[axis] = tuple(across.values()) * len(given.lines)
    values = zip(*(written.columns[key] for key in across), strict=True)
    columns["value" if "index" in beside else VALUES] = tuple(cell for row in values for cell in row)
    lines = tuple(line for line in given.lines for _ in across)
    return Table(given.name, columns, lines, notices, _written=written)


def _class(key: str) -> str | None:
    match = CLASS.fullmatch(key)
    return match[1] + ("+" if match[2] else "") if match else None


def _all(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    return all(pattern.fullmatch(column_key(cell)) for cell in set(cells))


def _are_row_numbers(cells: Sequence[str]) -> bool:
    return any(all(cell == str(row) for row, cell in enumerate(cells, first)) for first in (0, 1))


def _transposed(
    written: Table, header_line: int, labels: Sequence[str], axis: str, across: dict[str, str], notices: tuple[str, ...]
) -> Table:
    """A table that has a row for each variable."""
    keys = [column_key(label) for label in labels]
    repeated = [key in (axis, *keys[:row]) for row, key in enumerate(keys)]
    written.refuse(repeated, next(key for key in written.columns if key not in across), "is repeated. Rename one")
    rows = zip(*(written.columns[key] for key in across), strict=True)
    columns = {axis: tuple(across.values()), **dict(zip(keys, rows, strict=True))}
    headings, lines = dict(zip(keys, labels, strict=True)), dict(zip(keys, written.lines, strict=True))
    return Table(written.name, columns, (header_line,) * len(across), notices, headings, lines)
