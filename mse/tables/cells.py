"""Making a column's cells plain: their characters, footnote marks, years and spellings."""

import re
from collections import Counter
from collections.abc import Sequence

from mse.tables.across import is_across
from mse.tables.numerals import is_number
from mse.tables.years import may_be_names, read_years, year_notices
from operating_models.tables.headings import meanings
from operating_models.tables.table import MISSING, TOTAL
from operating_models.tables.text import RAISED, normal, unmarked

_MARKED = re.compile(f"[*※†‡§)\\]注{RAISED}]")
_LABELS = {"fleet", "sex", "index", "area", "category", "fish", "structure", "date"}


def normal_cells(cells: list[str]) -> Sequence[str]:
    if "".join(cells).isascii():
        return cells
    changed = {cell: normal(cell) for cell in set(cells)}
    return [changed[cell] for cell in cells]


def one_spelling(cells: Sequence[str]) -> Sequence[str]:
    """Names that differ only in case take their commonest spelling."""
    counts, chosen = Counter(cells), {"female": "female", "male": "male"}
    spelling = {cell: chosen.setdefault(cell.casefold(), cell) for cell, _ in counts.most_common()}
    return [spelling[cell] for cell in cells]


def drop_marks(headings: Sequence[str], columns: list[Sequence[str]], lines: Sequence[int], name: str) -> list[str]:
    """Take footnote marks off the numbers, years and ages in `columns`, and give a notice if there were any."""
    marked = [f"'{one}' in the header" for one in headings if unmarked(one) != normal(one) and _is_known(one)]
    for place, (heading, cells) in enumerate(zip(headings, columns, strict=True)):
        text = "".join(cells)
        possible = any(mark in text for mark in "*)]") if text.isascii() else _MARKED.search(text)
        if not possible or _LABELS & set(meanings(heading)):
            continue
        plain = {cell: unmarked(cell) for cell in set(cells)}
        changes = {cell: new for cell, new in plain.items() if new != cell and _is_value(new)}
        if not changes or (not _is_known(heading) and _are_names(plain, columns[0])):
            continue
        row = next(row for row, cell in enumerate(cells) if cell in changes)
        marked.append(f"'{cells[row]}' on line {lines[row]}")
        columns[place] = [changes.get(cell, cell) for cell in cells]
    return [f"{name}: dropped footnote marks, as in {', '.join(marked[:3])}."] if marked else []


def _is_known(heading: str) -> bool:
    return bool(meanings(heading)) or is_across(heading)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_across(cell) or cell.casefold() in MISSING or bool(TOTAL.fullmatch(cell))


def _are_names(plain: dict[str, str], first_column: Sequence[str]) -> bool:
    """In a table of records, 12(a) and 12(b) may be two vessels."""
    if 2 * sum(map(_is_value, plain.values())) <= len(plain):
        return True
    merged = any(count > 1 and cell.isdigit() for cell, count in Counter(plain.values()).items())
    return merged and len(set(first_column)) < len(first_column)


def plain_years(
    cells: Sequence[str], lines: Sequence[int], name: str, *, sure: bool
) -> tuple[Sequence[str], list[str]]:
    """The cells with years in full, and notices. Unless `sure`, it changes them only if all are years."""
    distinct = dict.fromkeys(cells)
    if all(cell.isdigit() for cell in distinct) or (not sure and may_be_names(list(distinct))):
        return cells, []
    if not sure and not all(
        is_across(cell) or TOTAL.fullmatch(cell) or cell[:1] in "元0123456789" for cell in distinct
    ):
        return cells, []
    years = read_years(cells, lines, name)
    if not sure and not all(year or TOTAL.fullmatch(cell) for cell, year in zip(cells, years, strict=True)):
        return cells, []
    plain = [str(year.year) if year else cell for cell, year in zip(cells, years, strict=True)]
    return plain, year_notices(cells, years, name)
