"""Telling a table's header and data from its titles, totals and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from mse.errors import InputError
from mse.tables.numerals import is_number, plain_numbers
from mse.tables.rows import Row
from operating_models.errors import Fault
from operating_models.tables.table import KEYS, TOTAL, column_key, normal

JAPANESE = {"年": "year", "年度": "year", "年齢": "age"}
YEAR = re.compile(r"(?:x|y|year_?)?((?:1[6-9]|2[01])\d\d)(?:\.0|年|年度)?")
CLASS = re.compile(r"(?:x|a|age[_.]?|年齢)?(\d{1,3}(?:\.\d+)?)_?[歳才]?(?:魚)?_?(\+|plus|以上|\.)?[歳才]?")
"""An age or a length. R turns the heading 5+ into X5."""
_UNIT = re.compile(r"[(\[].*[)\]]|[kmc]?[gtm]|tonnes?|tons?|years?|[-%$€¥£]|°?c|円|トン|尾|千尾", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+.,]?\d")
_HEADER_WITHIN = 50
_TOTAL_WITHIN = 0.005


@dataclass(frozen=True)
class Columns:
    name: str
    header_line: int
    headings: list[str]
    cells: list[Sequence[str]]
    lines: tuple[int, ...]
    notices: tuple[str, ...]


def read_columns(rows: list[Row], delimiter: str, name: str) -> Columns:
    top = [(line, [normal(cell) for cell in cells]) for line, cells in rows[:_HEADER_WITHIN]]
    header_line, header, start = _header(top) if top else (0, [], 0)
    body = rows[start:]
    while header and not header[-1]:
        header.pop()
    notices = []
    while len(body) > 1 and sum(map(bool, header)) > 1 and _is_note(body[-1][1]):
        notices.append(f"{name}, line {body.pop()[0]}: taken as a footnote.")
    if not body:
        raise InputError(f"{name}: there are no rows of data. Add a header row, and rows below it.")
    if all(map(_is_across, header)) and all(any(cells[len(header) :]) for _, cells in body):
        header = ["", *header]  # R writes no heading over row names.
    width, repeated = len(header), rows[start - 1][1]
    body = [row for row in body if row[1] != repeated or any(map(is_number, repeated[:1]))]
    ragged = [row for row in body if len(row[1]) != width and (len(row[1]) < width or any(row[1][width:]))]
    keys = [column_key(cell) for cell in header]
    problems = [
        f"{name}, line {header_line}: two columns are called '{key}'. Rename one."
        for key in keys
        if key and keys.count(key) > 1
    ]
    mark = {",": "comma", ";": "semicolon", "\t": "tab"}.get(delimiter, "cell")
    remedy = f"Look for a stray or lost {mark}."
    problems += [
        Fault(f"{name}, line {line}: there are {len(cells)} cells under {width} headings. {remedy}", (name, "ragged"))
        for line, cells in ragged
        if not TOTAL.fullmatch(normal(cells[0]))
    ]
    if problems or not body:
        raise InputError(*problems or [f"{name}: there are no rows of data. Add rows below the header."])
    for _, cells in ragged:
        cells += [""] * (width - len(cells))
    lines = tuple(line for line, _ in body)
    columns = [_normal([cells[place] for _, cells in body]) for place in range(width)]
    used = [place for place in range(width) if header[place] or any(columns[place])]
    header, columns = [header[place] for place in used], [columns[place] for place in used]
    columns = plain_numbers(columns, lines, delimiter, name)
    columns = [
        _one_spelling(cells) if column_key(heading) in ("fleet", "sex") else cells
        for heading, cells in zip(header, columns, strict=True)
    ]
    if totals := _total_rows(header, columns, lines, name):
        notices.append(f"{name}: left out {len(totals)} row(s) of totals, the first on line {lines[min(totals)]}.")
        columns = [[cell for row, cell in enumerate(cells) if row not in totals] for cells in columns]
        lines = tuple(line for row, line in enumerate(lines) if row not in totals)
    return Columns(name, header_line, header, columns, lines, tuple(notices))


def _normal(cells: list[str]) -> Sequence[str]:
    if "".join(cells).isascii():
        return cells
    changed = {cell: normal(cell) for cell in set(cells)}
    return [changed[cell] for cell in cells]


def _one_spelling(cells: Sequence[str]) -> Sequence[str]:
    """Names that differ only in case take their commonest spelling."""
    counts, chosen = Counter(cells), {"female": "female", "male": "male"}
    spelling = {cell: chosen.setdefault(cell.casefold(), cell) for cell, _ in counts.most_common()}
    return [spelling[cell] for cell in cells]


def _is_across(cell: str) -> bool:
    return bool(YEAR.fullmatch(column_key(cell)) or CLASS.fullmatch(column_key(cell)))


def _is_note(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) == 1 and filled[0] == cells[0] and not _STARTS_AS_NUMBER.match(normal(cells[0]))


def _header(rows: list[Row]) -> tuple[int, list[str], int]:
    """The header's line and cells, and the position of the first row of data."""
    filled = [[cell for cell in cells if cell] for _, cells in rows]
    width = max(map(len, filled))
    numeric = [any(map(is_number, cells)) for cells in filled]
    keyed = [any(column_key(cell) in (*KEYS, *JAPANESE) for cell in cells) for cells in filled]
    possible = [n for n, cells in enumerate(filled) if len(cells) >= min(2, width) and not cells[0].endswith(":")]
    wide = [n for n in possible if 2 * len(filled[n]) > width]
    # A title that a comma has split is as wide as a header, but names no column. Numbers end the search.
    data = next((n for n in wide if numeric[n] and 2 * sum(map(is_number, filled[n])) > len(filled[n])), len(rows))
    at = next((n for n in possible if keyed[n] and n <= data), wide[0] if wide else 0)
    if at and len(filled[at - 1]) == 1 and column_key(filled[at - 1][0]) in KEYS and numeric[at] and not keyed[at]:
        if len(filled[at]) <= 2 or sum(map(_is_across, filled[at])) < len(filled[at]) - 1:
            at -= 1  # One heading over rows that are wider: a fault, which the caller reports.
    elif at and width == 2 and rows[at - 1][1][0] == "" and len(filled[at - 1]) == 1 and numeric[at]:
        at -= 1  # Two columns, the first with no heading.
    line, header = rows[at]
    if at + 2 >= len(rows):
        return line, header, at + 1
    below = rows[at + 1][1]
    pairs = list(zip(header + [""] * (len(below) - len(header)), below, strict=False))
    spanned = [lower for upper, lower in pairs[1:] if lower and not upper]
    headings = (_is_across(cell) or not is_number(cell) for cell in filled[at + 1])
    if spanned and not below[0] and not any(map(_is_across, header)) and all(headings):
        return rows[at + 1][0], [lower or upper for upper, lower in pairs], at + 2
    if not numeric[at + 1] and all(_UNIT.fullmatch(cell) for cell in filled[at + 1]) and _are_units(rows, at + 1):
        return line, header, at + 2
    return line, header, at + 1


def _are_units(rows: list[Row], at: int) -> bool:
    """Words or dashes over numbers, unlike the M of a male whose length is blank."""
    pairs = zip(rows[at][1], rows[at + 1][1], strict=False)
    return any(upper and is_number(lower) for upper, lower in pairs) and (len(rows[at][1]) > 1 or rows[at][1] != ["-"])


def _total_rows(header: list[str], columns: list[Sequence[str]], lines: Sequence[int], name: str) -> set[int]:
    """Rows labelled as totals. Among years or ages the label is proof; among names, the rows must also add up."""
    found: set[int] = set()
    among_names = []
    for heading, cells in zip(header, columns, strict=True):
        distinct = set(cells)
        labels = set(filter(TOTAL.fullmatch, (cell for cell in distinct if cell[:1].isalpha())))
        others = distinct - labels - {""}
        if labels and others:
            rows = {row for row, cell in enumerate(cells) if cell in labels}
            if all(_STARTS_AS_NUMBER.match(cell) or _is_across(cell) for cell in others):
                found |= rows
            else:
                among_names.append((column_key(heading), cells, rows))
    keys = [cells for heading, cells in zip(header, columns, strict=True) if column_key(heading) in KEYS]
    for key, cells, rows in among_names:
        found |= {row for row in rows if not all(column[row] for column in keys)}
        if not (rows := rows - found) or key in ("index", "") or key not in KEYS:
            continue
        values = [one for heading, one in zip(header, columns, strict=True) if column_key(heading) not in KEYS]
        if not any(_adds_up(one, rows, found) for one in values):
            raise InputError(
                f"{name}, line {lines[min(rows)]}: the rows of {key} '{cells[min(rows)]}' are not the sum of the "
                "others. Remove them, or rename them if they are data."
            )
        found |= rows
    return found


def _adds_up(cells: Sequence[str], totals: set[int], ignored: set[int]) -> bool:
    stated = summed = 0.0
    for row, cell in enumerate(cells):
        if row in ignored or not is_number(cell) or "," in cell:
            continue
        if row in totals:
            stated += float(cell)
        else:
            summed += float(cell)
    return stated > 0 and abs(summed - stated) <= _TOTAL_WITHIN * stated
