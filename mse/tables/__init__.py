"""The one reader of tables: from a file's bytes to rows, then to columns, then to the long form."""

import gc
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic import ValidationError

from mse.errors import InputError
from mse.files import read_bytes
from mse.progress import say
from mse.tables.layout import read_columns
from mse.tables.names import file_of, spelled_out
from mse.tables.rows import Row, read_rows, split_sheet
from mse.tables.stacked import FoundTable, find_blocks, titles_above
from mse.tables.wide import as_written, lengthened
from operating_models.tables.source_name import TableName, TableSource
from operating_models.tables.stack import Stack, StackedTable
from operating_models.tables.table import VALUES, Table

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["TableLike", "file_of", "parse_named", "parse_table", "read_table", "split_sheet"]

TableLike: TypeAlias = "str | Path | TableSource | Mapping[str, Any] | pd.DataFrame"


def read_table(given: TableLike, wanted: str | None = None) -> Table:
    """A table's name, the fields of a `TableSource`, or a pandas table, whose rows are numbered as in a file.

    Of several tables in the file, it gives the one that holds the column `wanted`.
    """
    if isinstance(given, str | Path | TableSource | Mapping):
        name = _source(given) if isinstance(given, TableSource | Mapping) else str(given)
        file = file_of(name, Path())
        table = parse_named(read_bytes(Path(file)), name, file)
    else:
        table = parse_table(given.to_csv(index=any(given.index.names)).encode(), "the table")
    table = table.part(wanted) if wanted else table
    for notice in table.notices:
        say(f"Notice: {notice}")
    return table


def _source(given: TableSource | Mapping[str, Any]) -> TableSource:
    if isinstance(given, TableSource):
        return given
    fields = {key: str(value) if isinstance(value, Path) else value for key, value in given.items()}
    try:
        return TableSource.model_validate(fields)
    except ValidationError as error:
        faults = [
            f"'{key}' is not known. {hint}"
            for one in error.errors()
            for key, hint in one.get("ctx", {}).get("hints", {}).items()
        ] or [f"{one['loc'][0]}: {one['msg'].removeprefix('Value error, ')}." for one in error.errors()]
        raise InputError(*(f"{fields.get('file', 'The table')}: {fault}" for fault in faults)) from error


def parse_table(content: bytes, name: str, *, reshape: bool = True) -> Table:
    """Delimited text or a workbook. With `reshape`, a wide table becomes a long one, and stacked ones are parted."""
    return parse_named(content, name, file_of(name), reshape=reshape)


def parse_named(content: bytes, name: TableName, shown_path: str, *, reshape: bool = True) -> Table:
    """The table that `name` picks out of the `content` of its file, which messages call `shown_path`."""
    source = spelled_out(name, content, shown_path)
    # Rows make no cycles, and searching them for some takes longer than reading them.
    collecting = gc.isenabled()
    gc.disable()
    try:
        rows, delimiter, before = read_rows(content, source)
        if not reshape:
            return as_written(read_columns(rows, delimiter, str(source), source.columns, ()))
        return _parted(rows, delimiter, source, titles_above(before))
    finally:
        if collecting:
            gc.enable()


def _parted(rows: list[Row], delimiter: str, source: TableSource, above: Sequence[str]) -> Table:
    blocks, whole = find_blocks(rows), str(source.model_copy(update={"title": None}))

    def read(block: FoundTable, name: str) -> Table:
        titles = above if block is blocks[0] else ()
        pieces = [lengthened(read_columns(piece, delimiter, name, source.columns, titles)) for piece in block.pieces]
        return pieces[0] if len(pieces) == 1 else _joined(pieces)

    def part(block: FoundTable) -> StackedTable:
        try:
            return StackedTable(block.titles, block.cells, read(block, f"{whole}#{(block.cells, *block.titles)[-1]}"))
        except InputError as error:
            return StackedTable(block.titles, block.cells, error.problems)

    if not rows or (len(blocks) == 1 and not source.title):
        return read(blocks[0], whole)
    stack = Stack(whole, {}, (), parts=tuple(map(part, blocks)))
    return stack.titled(source.title) if source.title else stack


def _joined(pieces: list[Table]) -> Table:
    """A table that goes on under a new header."""
    first = pieces[0]
    for piece in pieces[1:]:
        units = [(first.unit(key), piece.unit(key)) for key in first.columns]
        if piece.columns.keys() != first.columns.keys() or any(b and (not a or a[1:] != b[1:]) for a, b in units):
            raise InputError(
                f"{first.name}, line {piece.lines[0]}: the table seems to go on here, but with other columns or units. "
                "Make them the same, give this part a title of its own, or name a 'range'."
            )
    columns = {key: tuple(cell for piece in pieces for cell in piece.columns[key]) for key in first.columns}
    lines = tuple(line for piece in pieces for line in piece.lines)
    notices = [notice for piece in pieces for notice in piece.notices]
    notices += [f"{first.name}, line {piece.lines[0]}: taken to continue the table above." for piece in pieces[1:]]
    # Without its columns as written, which are only those of the first piece.
    written = Table(first.name, {key: cells for key, cells in columns.items() if key != VALUES}, lines)
    return replace(
        first, columns=columns, lines=lines, notices=tuple(dict.fromkeys(notices)), _column_lines={}, _written=written
    )
