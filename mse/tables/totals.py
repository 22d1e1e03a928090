"""Finding the rows of a table that are totals of others."""

import re
from collections.abc import Sequence

import numpy as np

from mse.errors import InputError
from mse.tables.across import is_across
from mse.tables.numerals import is_number
from operating_models.notices import caveat
from operating_models.tables.headings import KEYS
from operating_models.tables.table import TOTAL

STARTS_AS_NUMBER = re.compile(r"[-+.,]?\d")
_TOTAL_WITHIN = 0.005
_PARTS = ("fleet", "sex", "area", "season")
_LIKE_A_TOTAL = re.compile(r"(?<![a-z])(?:totals?|all|both|combined|overall|sum)(?![a-z])|[計総全]", re.IGNORECASE)
_LOOKED_AT = 10_000


def total_rows(
    header: list[str], columns: list[Sequence[str]], lines: Sequence[int], name: str
) -> tuple[set[int], list[str]]:
    """The rows to leave out, and notices."""
    found, notices = _labelled(header, columns, lines, name), list[str]()
    for key in filter(header.__contains__, _PARTS):
        if label := _sum_of_others(header, columns, key):
            if _LIKE_A_TOTAL.search(label):
                found |= {row for row, cell in enumerate(columns[header.index(key)]) if cell == label}
            else:
                fault = f"{key} '{label}' is everywhere the sum of the others, and is counted as well as they are"
                notices.append(caveat(f"{name}: {fault}. If it is their total, call it 'total'."))
    if found:
        notices.append(f"{name}: left out {len(found)} row(s) of totals, the first on line {lines[min(found)]}.")
    return found, notices


def _sum_of_others(header: list[str], columns: list[Sequence[str]], key: str) -> str | None:
    """The name under `key` whose rows are, in each year or the like, the sum of two or more others."""
    labels = columns[header.index(key)]
    keys = [cells for heading, cells in zip(header, columns, strict=True) if heading in KEYS and heading != key]
    first = list(zip(*(cells[:_LOOKED_AT] for cells in (labels, *keys)), strict=True))
    if len(set(first)) < len(first) or len(set(labels)) < 3:
        return None  # Records, such as a logbook's, have no totals.
    names, label = np.unique(labels, return_inverse=True)
    groups: dict[tuple[str, ...], int] = {}
    group = [groups.setdefault(one[1:], len(groups)) for one in zip(labels, *keys, strict=True)]
    if len(names) * len(groups) > 10 * len(labels):
        return None  # Too few names in each group.
    tables = []
    for heading, cells in zip(header, columns, strict=True):
        if heading not in KEYS:
            tables.append(np.zeros((len(groups), len(names))))
            tables[-1][group, label] = [float(cell) if is_number(cell) and "," not in cell else 0 for cell in cells]
    for table in tables if len(groups) > 1 else [np.vstack(tables)] if tables else ():
        largest = table.sum(axis=0).argmax()
        stated, others = table[:, largest], np.delete(table, largest, axis=1)
        shared = ((others > 0).sum(axis=1) > 1).sum()
        if shared > 2 and np.allclose(others.sum(axis=1), stated, _TOTAL_WITHIN, _TOTAL_WITHIN * stated.mean()):
            return str(names[largest])
    return None


def _labelled(header: list[str], columns: list[Sequence[str]], lines: Sequence[int], name: str) -> set[int]:
    """Rows labelled as totals. Among years or ages the label is proof; among names, the rows must also add up."""
    found: set[int] = set()
    among_names = []
    for heading, cells in zip(header, columns, strict=True):
        distinct = set(cells)
        labels = set(filter(TOTAL.fullmatch, (cell for cell in distinct if cell[:1].isalpha())))
        others = distinct - labels - {""}
        if labels and others:
            rows = {row for row, cell in enumerate(cells) if cell in labels}
            if all(STARTS_AS_NUMBER.match(cell) or is_across(cell) for cell in others):
                found |= rows
            else:
                among_names.append((heading, cells, rows))
    keys = [cells for heading, cells in zip(header, columns, strict=True) if heading in KEYS]
    for key, cells, rows in among_names:
        found |= {row for row in rows if not all(column[row] for column in keys)}
        if not (rows := rows - found) or key in ("index", "") or key not in KEYS:
            continue
        values = [one for heading, one in zip(header, columns, strict=True) if heading not in KEYS]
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
