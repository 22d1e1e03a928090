"""Turning a table with years, ages or lengths across into one with a value on each row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from mse.errors import InputError
from mse.tables.across import read_class
from mse.tables.header import refuse_unmatched, renamed
from mse.tables.layout import Columns
from mse.tables.numerals import is_number
from mse.tables.totals import total_rows
from mse.tables.years import read_year
from operating_models.tables.dates import read_dates
from operating_models.tables.headings import (
    KEYS,
    NAMES,
    alias_notices,
    corner_meanings,
    find_aliases,
    meanings,
    read_heading,
    title_meanings,
)
from operating_models.tables.stated_units import StatedUnit, read_unit, unit_within
from operating_models.tables.table import ACROSS, TOTAL, UNNAMED, VALUES, Table
from operating_models.tables.text import column_key, unmarked

_BESIDE = (*KEYS, "sample_size", "")
"""What may stand beside ages across. Any other column shows that the table is long already."""
_COUNTED = {"catch", "number", "weight", "mean_weight", "recruits", "ssb", "released", "returned", "value"}
"""Those of our columns that a title's unit can be of."""
_NO_REMARK = re.compile(r"[/%\d]|per|^.$|^[a-zA-Z]{2}$")
"""Brackets that hold some unit, even an unknown one, unlike (全国) or (provisional)."""


def as_written(given: Columns) -> Table:
    columns = {key: tuple(cells) for key, cells in given.cells.items()}
    headings = {"" if key == UNNAMED else key: heading for key, heading in given.headings.items()}
    if UNNAMED in columns and "year" not in (*columns, *given.aliases) and _are_years(columns[UNNAMED]):
        columns, headings = {"year": columns.pop(UNNAMED), **columns}, headings | {"year": ""}
    return _described(given, columns, given.lines, headings | {UNNAMED: ""}, given.aliases, given.units)


def _described(
    given: Columns,
    columns: dict[str, tuple[str, ...]],
    lines: tuple[int, ...],
    headings: dict[str, str],
    aliases: dict[str, tuple[str, ...]],
    unit_row: Mapping[str, str],
) -> Table:
    """A table with its aliases and units, and notices of how its headings and dates are read."""
    notices = [*given.notices, *alias_notices(given.name, aliases, headings)]
    # A column that the user has named still answers to its heading.
    former = {column_key(heading): (key,) for key, heading in headings.items() if heading}
    aliases = {name: keys for name, keys in former.items() if name not in (*NAMES, *columns)} | aliases
    table = Table(given.name, columns, lines, _headings=headings, _aliases=aliases)
    for key in filter(columns.__contains__, map(table.key, ("date", "day"))):
        if not all(cell[:4].isdigit() for cell in set(columns[key])) and (notice := read_dates(columns[key]).notice):
            notices.append(f"{given.name}: {notice}.")
    titled = {table.key(name) for title in given.above for name in title_meanings(title)} & columns.keys()
    others = set(map(table.key, NAMES - _COUNTED))
    shared, units = unit_within(given.above), dict[str, StatedUnit | None]()
    for key in columns:
        own, below = read_heading(headings.get(key, "")), unit_row.get(key, "")
        if (unit := own.unit or read_unit(below)) or below or _NO_REMARK.search(own.beside):
            units[key] = unit
        elif key not in others and (key in titled or not titled):
            units[key] = shared
    return replace(table, notices=tuple(notices), _units=units)


def lengthened(given: Columns) -> Table:
    written, (axis, across, _) = as_written(given), given.across
    named = replace(written, columns={key: cells for key, cells in written.columns.items() if key != UNNAMED})
    wide = _wide(given, written, axis, across) if across else None
    if wide is None:
        refuse_unmatched(given.unmatched, list(given.headings.values()), given.name)
    return wide or named


def _wide(given: Columns, written: Table, axis: str, across: dict[str, str]) -> Table | None:
    """None if the table is long already."""
    years = axis == "year"
    others = [key for key in written.columns if key not in across]
    totals = [key for key in others if TOTAL.fullmatch(column_key(unmarked(key)))]
    ours = {written.key(name): name for name in _BESIDE}
    keys = {ours.get(key, key): key for key in others if key not in totals}
    beside = {name: written.columns[key] for name, key in keys.items()}
    if not years:
        axis = "read_age" if "true_age" in beside else "age" if "length" in beside else axis
    if UNNAMED in beside and len(beside) > 1 and _are_row_numbers(beside[UNNAMED]):
        del beside[UNNAMED]
    left_out = tuple(f"{given.name}: left out the column '{key}', as a total." for key in totals)
    notices, lines = (*written.notices, *left_out), given.lines
    values = list(zip(*(written.columns[key] for key in across), strict=True))

    corner = next(iter(beside), "")
    heading = given.headings.get(keys.get(corner, ""), "")
    halves = corner_meanings(heading)
    if axis == ACROSS and halves and halves[1] in ("age", "length", "read_age"):
        axis = halves[1]
    stated = next((name for name in halves if name in KEYS and name != axis), None)
    by_synonym = corner in ("fleet", "sex", "area", "category") and keys[corner] != corner
    if corner and (corner not in KEYS or by_synonym or corner == ("year" if years else "age")):
        labels, down = beside[corner], stated if stated and years else "age" if years else "year"
        evident = all(map(read_class, set(labels))) if years else _are_years(labels)
        if not years and stated and not evident:
            down = stated
        if (evident or stated) and not by_synonym and down not in beside:
            del beside[corner]
            beside = {down: labels, **beside}
        elif len(beside) == 1 and all(labels) and not any(map(is_number, labels)):
            turned = replace(given, notices=(*given.notices, *left_out))
            written = _transposed(turned, written, labels, "age" if corner == "age" else axis)
            try:
                sums, of_sums = total_rows([corner, *across], [labels, *zip(*values, strict=True)], lines, given.name)
            except InputError:
                return written
            if not by_synonym or given.unmatched:
                return written
            # The rows are fleets or the like, and each can also be asked for by name.
            notices += tuple(of_sums)
            rows = [row for row in range(len(lines)) if row not in sums]
            beside[corner], lines = tuple(labels[row] for row in rows), tuple(lines[row] for row in rows)
            values = [values[row] for row in rows]
    unknown = [cells for key, cells in beside.items() if key not in _BESIDE and not _is_idle(given, key)]
    if axis in beside or any(not years or any(map(is_number, cells)) for cells in unknown):
        return None
    refuse_unmatched(given.unmatched, list(given.headings.values()), given.name)

    columns = {key: tuple(cell for cell in cells for _ in across) for key, cells in beside.items()}
    columns[axis] = tuple(across.values()) * len(lines)
    held = "value" if "index" in beside else VALUES
    columns[held] = tuple(cell for row in values for cell in row)
    headings = {name: given.headings.get(keys.get(name, ""), "") for name in columns}
    aliases: dict[str, tuple[str, ...]] = {key: (name,) for name, key in keys.items() if name in columns}
    unit = as_written(given).shared_unit(across) or unit_within([heading])
    lines = tuple(line for line in lines for _ in across)
    return Table(given.name, columns, lines, notices, headings, _written=written, _aliases=aliases, _units={held: unit})


def _is_idle(given: Columns, key: str) -> bool:
    """A column such as 漁業 that has only one value, and so is not taken as the fleet."""
    return len(set(given.cells.get(key, ()))) == 1 and any(name in KEYS for name in meanings(given.headings[key]))


def _are_years(cells: Sequence[str]) -> bool:
    return all((year := read_year(cell)) and not year.era for cell in set(cells))


def _are_row_numbers(cells: Sequence[str]) -> bool:
    return any(all(cell == str(row) for row, cell in enumerate(cells, first)) for first in (0, 1))


def _transposed(given: Columns, written: Table, labels: Sequence[str], axis: str) -> Table:
    """A table that has a row for each variable."""
    across = given.across.labels
    names, unmatched = renamed(labels, given.unmatched, given.name)
    refuse_unmatched(unmatched, labels, given.name)
    keys = [column_key(name) for name in names]
    repeated = [key in (axis, *keys[:row]) for row, key in enumerate(keys)]
    written.refuse(repeated, next(key for key in written.columns if key not in across), "is repeated. Rename one")
    rows = zip(*(written.columns[key] for key in across), strict=True)
    columns = {axis: tuple(across.values()), **dict(zip(keys, rows, strict=True))}
    aliases = find_aliases({axis: axis, **dict(zip(keys, names, strict=True))}, columns)
    headings = {axis: "", **dict(zip(keys, labels, strict=True))}
    table = _described(given, columns, (given.header_line,) * len(across), headings, aliases, {})
    return replace(table, _column_lines=dict(zip(keys, written.lines, strict=True)))
