"""Finding where each table starts, when several stand one below another."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from mse.tables.across import is_across, read_class
from mse.tables.header import HEADER_WITHIN, names_an_axis
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.years import read_year
from operating_models.tables.headings import corner_meanings, meanings
from operating_models.tables.stated_units import is_unit_line
from operating_models.tables.table import TOTAL
from operating_models.tables.text import RAISED, normal, unmarked

_NOTE = re.compile(rf"[*＊※†‡]|[(（]?注|出典|資料|備考|(?:notes?|sources?)\b|(?![①-⑳])[{RAISED}]", re.IGNORECASE)
_CONTINUED = re.compile(r"続き|つづき|\bcont(?:inued|'?d|\.)|[\W_]", re.IGNORECASE)
"""What may differ between a title and that of its continuation."""


class FoundTable(NamedTuple):
    titles: tuple[str, ...]
    pieces: list[list[Row]]
    """The rows, with those of the titles. There are several pieces if the years go on under a new header."""

    @property
    def cells(self) -> str:
        rows = [row for piece in self.pieces for row in piece]
        width, letters = max(len(cells) for _, cells in rows), ""
        while width:
            width, letter = divmod(width - 1, 26)
            letters = chr(65 + letter) + letters
        return f"A{rows[0][0]}:{letters}{rows[-1][0]}"


def find_blocks(rows: list[Row]) -> list[FoundTable]:
    """One for each table."""
    starts: list[tuple[int, int]] = []
    for at in _after_breaks(rows):
        last = rows[starts[-1][1]][1] if starts else None
        if not _is_header(rows[at][1], last) or at + 1 == len(rows):
            continue
        top = _top(rows, at, starts[-1][1] + 1 if starts else 0)
        if last is None:
            # Rows of data above it belong to a table whose header has no word that we know.
            unknown = sum(is_across(cells[0]) and any(map(_is_figure, cells[1:])) for _, cells in rows[:top]) > 1
            first = next(row for row in range(at + 1) if not _is_title(rows[row][1]))
            starts = [(0, first), (top, at)] if unknown else [(0, at)]
        elif _is_break(rows, top, at) and _has_data(rows, starts[-1][1] + 1, top) and _has_data(rows, at + 1, at + 9):
            repeated = top == at and _filled(rows[at][1]) == _filled(last)
            starts += [] if repeated else [(top, at)]
    if not starts:
        starts = [(0, next((at for at, row in enumerate(rows) if not _is_title(row[1])), 0))]
    if len(starts) == 1:
        return [FoundTable(_titles(rows[: starts[0][1]]), [rows])]
    blocks: list[FoundTable] = []
    years: list[set[int]] = []
    for (top, at), (end, _) in pairwise([*starts, (len(rows), 0)]):
        titles, header = _titles(rows[top:at]), rows[at][1]
        own = {year.year for year in map(read_year, header) if year}
        if not titles and header[0] and not names_an_axis(header[0]) and own:
            titles = (header[0],)
        begun = _begun(titles, blocks)
        if begun is not None and (years[begun] and not own & years[begun] if own else titles):
            blocks[begun].pieces.append(rows[top:end])
            years[begun] |= own
        else:
            blocks.append(FoundTable(titles, [rows[top:end]]))
            years.append(own)
    return blocks


def _begun(titles: tuple[str, ...], blocks: list[FoundTable]) -> int | None:
    """The block that one with these titles could continue: the last, or the last that has the same titles."""
    own = {_CONTINUED.sub("", normal(title)) for title in titles} - {""}
    same = (own <= {_CONTINUED.sub("", normal(title)) for title in block.titles} for block in blocks)
    return max((at for at, fits in enumerate(same) if fits), default=None)


def titles_above(rows: list[Row]) -> list[str]:
    """The text of the title rows with which `rows` end."""
    return [cell for _, cells in rows[_top(rows, len(rows), 0) :] for cell in cells if cell]


def _after_breaks(rows: list[Row]) -> Iterator[int]:
    """The rows that could be headers: the first few, and those below a blank row or a row with empty cells."""
    yield from range(min(len(rows), HEADER_WITHIN))
    for at, ((before, cells), (line, below)) in enumerate(pairwise(rows[HEADER_WITHIN - 1 :]), HEADER_WITHIN):
        if below[0].isdigit():
            continue
        sparse = len(cells) < 2 or not (cells[0] and cells[1]) or "単位" in cells[1]
        if line != before + 1 or (sparse and _is_title(cells)):
            yield at


def _is_break(rows: list[Row], top: int, at: int) -> bool:
    return top < at or rows[at][0] > rows[at - 1][0] + 1


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell]


def _is_figure(cell: str) -> bool:
    return is_number(unmarked(cell))


def _has_data(rows: list[Row], start: int, end: int) -> bool:
    return any(_is_figure(cell) for _, cells in rows[start : min(end, start + HEADER_WITHIN)] for cell in cells)


def _is_title(cells: list[str]) -> bool:
    filled = _filled(cells)
    if len(filled) > 2 or (len(filled) == 2 and not (is_unit_line(filled[1]) and not names_an_axis(filled[0]))):
        return False
    return not (is_number(normal(filled[0])) or is_across(filled[0]) or TOTAL.fullmatch(normal(filled[0])))


def _is_header(cells: list[str], last: list[str] | None) -> bool:
    """`last` is the header before it."""
    filled = _filled(cells)
    if len(filled) < 2 or (is_across(cells[0]) and not all(map(read_year, filled))) or _is_title(cells):
        return False
    figures = [cell for cell in filled if _is_figure(cell) or read_year(cell)]
    if not all(map(is_across, figures)):
        return False
    if not figures:
        return (
            any(map(names_an_axis, filled))
            or sum(map(bool, map(read_class, filled))) > 1
            or (not cells[0] and not last)
        )
    corner = meanings(filled[0]) + corner_meanings(filled[0])
    years = [year.year for year in map(read_year, filled) if year]
    if last and figures == [cell for cell in last if cell in figures] and (len(years) > 1 or cells[0] == last[0]):
        return len(figures) > 1 or names_an_axis(filled[0])
    if {"year", "age"} & set(corner):
        return sum(map(is_across, filled)) > 1 or "age" in corner
    running = len(years) > 1 and {later - earlier for earlier, later in pairwise(years)} in ({1}, {-1})
    if running:
        return last is None or not cells[0] or cells[0] == last[0] or len(years) > 2
    numbers = [float(cell) for cell in figures if cell.isascii() and cell.isdigit()]
    counting = len(numbers) > 1 and all(later == earlier + 1 for earlier, later in pairwise(numbers))
    return counting and (not cells[0] or any(map(names_an_axis, filled[1:])))


def _top(rows: list[Row], at: int, limit: int) -> int:
    """Where the titles of the header `at` start, below the footnotes of the table before."""
    top = at
    while top > limit and _is_title(rows[top - 1][1]):
        top -= 1
    if top:
        top = next((row + 1 for row in reversed(range(top, at - 1)) if _ends_notes(rows, top, row, at)), top)
    return top


def _ends_notes(rows: list[Row], top: int, row: int, at: int) -> bool:
    """Whether a row is a footnote, or ends the lines that touch the table above, with a title still to come."""
    touching = rows[row][0] - rows[top - 1][0] == row - top + 1 and rows[row + 1][0] > rows[row][0] + 1
    return bool((touching or _NOTE.match(_filled(rows[row][1])[0])) and _titles(rows[row + 1 : at]))


def _titles(rows: list[Row]) -> tuple[str, ...]:
    texts = (_filled(cells)[0] for _, cells in rows)
    return tuple(text for text in texts if not (is_unit_line(text) or _NOTE.match(text) or _spans_headings(text)))


def _spans_headings(text: str) -> bool:
    return bool({"year", "age"} & set(meanings(text)))
