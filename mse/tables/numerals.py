"""Decimal marks and thousands separators, decided from what a file itself shows."""

import re
from collections.abc import Sequence

from mse.errors import InputError


def _written_with(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|\d+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_FORMS = {".": _written_with(".", ","), ",": _written_with(",", ".")}
"""By decimal mark."""
_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_GROUPED = re.compile(r"\d[ '’]\d{3}|,\d")


def is_number(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in _FORMS.values())


def plain_numbers(columns: list[Sequence[str]], lines: Sequence[int], delimiter: str, name: str) -> list[Sequence[str]]:
    """The columns with their numbers written as 1234.5. A column's own evidence comes before the file's."""
    if delimiter == "," and not any(_GROUPED.search("\n".join(set(cells))) for cells in columns):
        return columns
    evidence = [_evidence(cells) for cells in columns]
    in_file = {mark for shown, _ in evidence for mark in shown}
    result = []
    for cells, (shown, doubtful) in zip(columns, evidence, strict=True):
        if len(shown) > 1:
            point, comma = (f"'{shown[mark]}' on line {lines[cells.index(shown[mark])]}" for mark in ".,")
            raise InputError(f"{name}: one column has a decimal point in {point} and a comma in {comma}. Use one mark.")
        mark = next(iter(shown), None) or (_presumed(cells, doubtful, in_file, delimiter) if doubtful else ".")
        if mark is None:
            cell = doubtful[0]
            raise InputError(
                f"{name}, line {lines[cells.index(cell)]}: '{cell}' may have a decimal mark or a thousands separator, "
                f"and the file does not show which. Write it as {re.sub('[.,]', '', cell)} or as {cell}0."
            )
        form, plain = _FORMS[mark].fullmatch, _PLAIN[mark]
        changes = {cell: new for cell in set(cells) if (new := cell.translate(plain)) != cell and form(cell)}
        result.append([changes.get(cell, cell) for cell in cells] if changes else cells)
    return result


def _evidence(cells: Sequence[str]) -> tuple[dict[str, str], list[str]]:
    """A cell for each decimal mark that the column shows, and the cells that can be read both ways."""
    shown: dict[str, str] = {}
    doubtful, point, comma = [], _FORMS["."].fullmatch, _FORMS[","].fullmatch
    numbers, distinct = 0, dict.fromkeys(cells)
    for cell in distinct:
        if "." not in cell and "," not in cell:
            if not cell[:1].isalpha():
                numbers += 1
            continue
        as_point, as_comma = point(cell), comma(cell)
        if as_point and as_comma:
            doubtful.append(cell)
        elif as_point or as_comma:
            numbers += 1
            shown.setdefault("." if as_point else ",", cell)
    # A column of remarks is no evidence.
    return (shown, doubtful) if doubtful or 2 * numbers >= len(distinct) else ({}, [])


def _presumed(cells: Sequence[str], doubtful: list[str], in_file: set[str], delimiter: str) -> str | None:
    """The decimal mark of a column that has only numbers such as 1,234 to go by."""
    points = all("." in cell for cell in doubtful)
    if delimiter == "," and in_file != {","}:
        return "." if points or "," not in in_file else None
    if len(in_file) == 1:
        return None if delimiter == "," and points else next(iter(in_file))
    # Among 987 and 654, 1.234 looks like a thousand. Semicolons come from places that write it so.
    hundreds = any(len(cell) == 3 and cell.isdigit() for cell in cells)
    return "." if points and not (in_file or hundreds or delimiter == ";") else None
