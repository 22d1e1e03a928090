"""Telling a table's header and data from its titles, totals and footnotes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from mse.errors import InputError
from mse.tables.across import Across, is_across, read_across, read_class
from mse.tables.cells import drop_marks, normal_cells, one_spelling, plain_years
from mse.tables.header import find_header, renamed
from mse.tables.numerals import is_number, plain_numbers
from mse.tables.rows import Row
from mse.tables.totals import STARTS_AS_NUMBER, total_rows
from mse.tables.years import read_year
from operating_models.errors import Fault
from operating_models.notices import caveat
from operating_models.tables.headings import KEYS, corner_meanings, find_aliases, is_other_quantity, meanings
from operating_models.tables.stated_units import is_unit_line, unit_within
from operating_models.tables.table import TOTAL, UNNAMED
from operating_models.tables.text import RAISED, column_key, normal

_NOTE_OF_UNIT = re.compile(r"単位|\bunits?\b|\bare in\b", re.IGNORECASE)
_NUMBERED_NOTE = re.compile(rf"(?:\d[)）]|[{RAISED}])\s*\D")


@dataclass(frozen=True)
class Columns:
    """The mappings are by key. A first column with no heading has the key `UNNAMED`."""

    name: str
    header_line: int
    headings: dict[str, str]
    cells: dict[str, Sequence[str]]
    lines: tuple[int, ...]
    notices: tuple[str, ...]
    aliases: dict[str, tuple[str, ...]]
    across: Across
    above: list[str]
    """Titles, and other text that may state the unit of the whole table."""
    units: dict[str, str]
    """From a row of units."""
    unmatched: dict[str, str]
    """The user's choices of columns that are not in the header."""


def read_columns(
    rows: list[Row], delimiter: str, name: str, chosen: Mapping[str, str], above: Sequence[str]
) -> Columns:
    """`chosen` has the file's heading for some of our names. `above` is text from above the rows."""
    header_line, header, start, titles, units, spans = find_header(rows, chosen.values())
    body, above = rows[start:], [*above, *titles]
    while header and not header[-1]:
        header.pop()
    notices = []
    while len(body) > 1 and sum(map(bool, header)) > 1 and _is_note(body[-1][1]):
        line, (note, *_) = body.pop()
        notices.append(f"{name}, line {line}: taken as a footnote.")
        above += [note] * (is_unit_line(note) or bool(_NOTE_OF_UNIT.search(note)))
    header, lines, columns = _cut(header, body, rows[start - 1][1] if rows else [], delimiter, name)
    notices += _doubts(header, units, spans, name)
    units = [*(units or [unit.written if (unit := unit_within([one])) else "" for one in spans]), *[""] * len(header)]
    used = [place for place in range(len(header)) if header[place] or any(columns[place])]
    header, columns, units = [header[at] for at in used], [columns[at] for at in used], [units[at] for at in used]
    names, unmatched = renamed(header, chosen, name)
    keys = [column_key(one) or ("" if place else UNNAMED) for place, one in enumerate(names)]
    if repeated := [key for key in keys if key and keys.count(key) > 1]:
        raise InputError(
            *(f"{name}, line {header_line}: two columns are called '{key}'. Rename one." for key in repeated)
        )
    notices += drop_marks(names, columns, lines, name)
    columns = plain_numbers(columns, lines, delimiter, name)
    named = {key: one for key, one in zip(keys, names, strict=True) if key}
    cells = {key: one for key, one in zip(keys, columns, strict=True) if key}
    above += [f"({cells[key][0]})" for key in cells.keys() & {"unit", "units", "単位"} if len(set(cells[key])) == 1]
    aliases = find_aliases(named, cells)
    ours = {key: key for key in cells} | {
        found[0]: our for our, found in aliases.items() if our in KEYS and len(found) == 1
    }
    across = _read_axes(named, ours, cells, header_line, lines, name, notices)
    if len(cells) == len(across.labels) + 1 and across.labels:
        ours = {key: key for key in cells}  # Each row may be a variable, whatever the corner says.
    cells |= {key: one_spelling(cells[key]) for key in cells if ours[key] in ("fleet", "sex")}
    columns = [cells.get(key, one) for key, one in zip(keys, columns, strict=True)]
    totals, of_totals = total_rows([ours.get(key, "") for key in keys], columns, lines, name)
    notices += of_totals
    if totals:
        cells = {key: [cell for row, cell in enumerate(one) if row not in totals] for key, one in cells.items()}
        lines = tuple(line for row, line in enumerate(lines) if row not in totals)
    headings, stated = dict(zip(keys, header, strict=True)), dict(zip(keys, units, strict=True))
    told = tuple(dict.fromkeys(notices))
    return Columns(name, header_line, headings, cells, lines, told, aliases, across, above, stated, unmatched)


def _doubts(header: list[str], units: Sequence[str], spans: Sequence[str], name: str) -> Iterator[str]:
    """What a row of units, or the upper row of a header, says against the headings."""
    headings = dict(zip(header, header, strict=True))
    for heading, unit in zip(header, units, strict=False):
        ours = {"age", "catch", "number"} & set(meanings(heading))
        if any(is_other_quantity(one, unit.casefold().strip("()"), headings) for one in ours):
            yield caveat(f"{name}: '{heading}' has the unit '{unit}', but is read as it stands. Check its numbers.")
    for heading, span in zip(header, spans, strict=False):
        if column_key(heading) == "value" and span and len(set(spans) - {""}) > 1:
            fault = (
                f"only the lower row of the header names columns, so any index with none reads 'value' under '{span}'"
            )
            yield caveat(f"{name}: {fault}. Set each index's column.")


def _cut(
    header: list[str], body: list[Row], repeated: list[str], delimiter: str, name: str
) -> tuple[list[str], tuple[int, ...], list[Sequence[str]]]:
    """The headings, lines and columns, without rows that are `repeated` from the header."""
    if not body:
        raise InputError(f"{name}: there are no rows of data. Add a header row, and rows below it.")
    if all(map(is_across, header)) and all(any(cells[len(header) :]) for _, cells in body):
        header = ["", *header]  # R writes no heading over row names.
    width = len(header)
    body = [row for row in body if row[1] != repeated or any(map(is_number, repeated[:1]))]
    ragged = [row for row in body if len(row[1]) != width and (len(row[1]) < width or any(row[1][width:]))]
    mark = {",": "comma", ";": "semicolon", "\t": "tab"}.get(delimiter, "cell")
    remedy = f"Look for a stray or lost {mark}."
    problems: list[str] = [
        Fault(f"{name}, line {line}: there are {len(cells)} cells under {width} headings. {remedy}", (name, "ragged"))
        for line, cells in ragged
        if not TOTAL.fullmatch(normal(cells[0]))
    ]
    if problems or not body:
        raise InputError(*problems or [f"{name}: there are no rows of data. Add rows below the header."])
    for _, cells in ragged:
        cells += [""] * (width - len(cells))
    columns = [normal_cells([cells[place] for _, cells in body]) for place in range(width)]
    return header, tuple(line for line, _ in body), columns


def _read_axes(
    named: dict[str, str],
    ours: dict[str, str],
    cells: dict[str, Sequence[str]],
    header_line: int,
    lines: Sequence[int],
    name: str,
    notices: list[str],
) -> Across:
    """Write the years that run down in full, and give what runs across."""
    down = [key for key in cells if ours[key] in ("year", "release_year")]
    first = next(iter(cells))
    corner = corner_meanings(named[first])
    dated = [key for key in cells if key in down or "year" in meanings(named[key]) or (key == first and corner)]
    years_down = any(read_year(cells[key][0]) for key in dated)
    across = read_across(named, header_line, name, years_down=years_down)
    notices += across.notices
    sure = dict.fromkeys(down, True)
    unclaimed = first not in across.labels and ours[first] not in set(KEYS) - {"age"}
    if across.axis == "year":
        sure.pop(first, None)
    elif "year" not in ours.values() and unclaimed and (first == UNNAMED or corner or across.labels):
        sure[first] = "year" in corner
    for key in sure:
        cells[key], told = plain_years(cells[key], lines, name, sure=sure[key])
        notices += told
    return across


def _is_note(cells: list[str]) -> bool:
    filled, text = [cell for cell in cells if cell], normal(cells[0])
    if len(filled) != 1 or filled[0] != cells[0] or read_year(text) or read_class(text):
        return False
    return bool(_NUMBERED_NOTE.match(cells[0])) or not STARTS_AS_NUMBER.match(text)
