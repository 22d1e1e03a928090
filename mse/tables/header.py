"""Finding a table's header among its titles, and giving its columns the names that the user chose."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import accumulate, zip_longest
from typing import NamedTuple

from mse.errors import InputError
from mse.tables.across import is_across
from mse.tables.numerals import is_number
from mse.tables.rows import Row
from mse.tables.years import read_year
from operating_models.errors import suggest
from operating_models.tables.headings import KEYS, corner_meanings, meanings, read_heading
from operating_models.tables.stated_units import is_unit_line, read_unit
from operating_models.tables.text import column_key, normal

HEADER_WITHIN = 50
_PLAIN_KEYS = (*KEYS, "年", "年度", "年齢")
_UNIT = re.compile(r"[(\[].*[)\]]|[kmc]?[gtm]|years?|[-%$€¥£]|°?c|[円年歳日隻回]|単位|units?|\w+/\w+", re.IGNORECASE)


class Header(NamedTuple):
    line: int
    headings: list[str]
    start: int
    """The position of the first row of data."""
    above: list[str]
    """The cells of titles, and those that span headings."""
    units: Sequence[str] = ()
    """A row of units."""
    spans: Sequence[str] = ()
    """In a header of two rows, what stands over each heading of the lower."""


def find_header(given: list[Row], named: Collection[str]) -> Header:
    """`named` are headings that the user has named."""
    rows = [(line, [normal(cell) for cell in cells]) for line, cells in given[:HEADER_WITHIN]]
    if not rows:
        return Header(0, [], 0, [])
    written = [[cell if normal(cell) else "" for cell in cells] for _, cells in given[:HEADER_WITHIN]]
    filled = [[cell for cell in cells if cell] for cells in written]
    at = _position(rows, filled, set(map(column_key, named)))
    line, header, above = rows[at][0], written[at], [cell for cells in filled[:at] for cell in cells]
    if at + 2 >= len(rows):
        return Header(line, header, at + 1, above)
    below, texts = written[at + 1], [cell for cell in rows[at + 1][1] if cell]
    pairs = list(zip(header + [""] * (len(below) - len(header)), below, strict=False))
    if _is_lower_row(header, below) and all(is_across(cell) or not is_number(cell) for cell in texts):
        above += [upper for upper, lower in pairs if upper and lower]
        over: Iterator[str] = accumulate([upper for upper, _ in pairs], lambda left, upper: upper or left)
        spans = [upper if lower else "" for upper, (_, lower) in zip(over, pairs, strict=True)]
        return Header(rows[at + 1][0], [lower or upper for upper, lower in pairs], at + 2, above, spans=spans)
    units = (not is_number(cell) and (_UNIT.fullmatch(cell) or read_unit(cell)) for cell in texts)
    if (
        all(units)
        and not any(map(read_year, texts))
        and "n/a" not in map(str.lower, texts)
        and _are_units(rows, at + 1)
    ):
        return Header(line, header, at + 2, above, below)
    return Header(line, header, at + 1, above)


def names_an_axis(cell: str) -> bool:
    return bool({"year", "age", "length", "date"} & {*meanings(cell), *corner_meanings(cell)})


def _position(rows: list[Row], written: list[list[str]], named: set[str]) -> int:
    filled = [[cell for cell in cells if cell] for _, cells in rows]
    width = max(map(len, filled))
    numeric = [any(map(is_number, cells)) for cells in filled]
    keyed = [any(column_key(cell) in _PLAIN_KEYS for cell in cells) for cells in filled]
    possible = [
        n
        for n, cells in enumerate(filled)
        if cells
        and not cells[0].endswith(":")
        and sum(keyed[n] or not is_unit_line(cell) for cell in cells) >= min(2, width)
    ]
    wide = [n for n in possible if 2 * len(filled[n]) > width]
    # A title that a comma has split is as wide as a header, but names no column. Numbers end the search.
    data = next((n for n in wide if numeric[n] and 2 * sum(map(is_number, filled[n])) > len(filled[n])), len(rows))
    found = [n for n in possible if n <= data and named and named <= set(map(column_key, filled[n]))]
    found += [n for n in possible if n <= data and keyed[n]]
    found += [n for n in wide if n <= data and any(map(names_an_axis, written[n]))]
    at = (found or wide or [0])[0]
    if at and named and keyed[at - 1] and not numeric[at] and _is_lower_row(rows[at - 1][1], rows[at][1]):
        at -= 1
    elif at and len(filled[at - 1]) == 1 and column_key(filled[at - 1][0]) in KEYS and numeric[at] and not keyed[at]:
        if len(filled[at]) <= 2 or sum(map(is_across, filled[at])) < len(filled[at]) - 1:
            at -= 1  # One heading over rows that are wider: a fault, which the caller reports.
    elif at and width == 2 and rows[at - 1][1][0] == "" and len(filled[at - 1]) == 1 and not keyed[at]:
        at -= numeric[at] and not names_an_axis(filled[at][0])  # Two columns, the first with no heading.
    return at


def _is_lower_row(upper: list[str], lower: list[str]) -> bool:
    """Whether two rows have the shape of one header, in which some upper headings span several lower ones."""
    spanned = any(below and not above for above, below in zip_longest(upper[1:], lower[1:]))
    return spanned and not lower[0] and not any(map(is_across, upper))


def _are_units(rows: list[Row], at: int) -> bool:
    """Words or dashes over numbers, unlike the M of a male whose length is blank."""
    pairs = zip(rows[at][1], rows[at + 1][1], strict=False)
    return any(upper and is_number(lower) for upper, lower in pairs) and (len(rows[at][1]) > 1 or rows[at][1] != ["-"])


def renamed(headings: Sequence[str], chosen: Mapping[str, str], name: str) -> tuple[list[str], dict[str, str]]:
    """The headings with our names in place of those `chosen`; and the choices that none of them matches."""
    ours = set(map(column_key, chosen))
    names = [f"other {heading}" if column_key(heading) in ours else heading for heading in headings]
    left = {}
    for our, theirs in chosen.items():
        key = column_key(theirs)
        places = [place for place, heading in enumerate(headings) if column_key(heading) == key]
        places = places or [place for place, heading in enumerate(headings) if read_heading(heading).bare == key]
        if len(places) > 1:
            listed = " or ".join(f"'{headings[place]}'" for place in places)
            raise InputError(f"{name}, header: '{theirs}' could be {listed}. Name one in full, or give a 'range'.")
        if places:
            names[places[0]] = our
        else:
            left[our] = theirs
    return names, left


def refuse_unmatched(left: Mapping[str, str], headings: Sequence[str], name: str) -> None:
    if left:
        raise InputError(
            *(
                f"{name}, header: there is no '{theirs}', which 'columns' names for {our}. "
                f"{suggest(theirs, filter(None, headings))}"
                for our, theirs in left.items()
            )
        )
