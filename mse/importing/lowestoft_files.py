"""The three kinds of file in a Lowestoft set: values by year and age, tuning data, and the index of files.

The format is that of the Lowestoft VPA suite (Darby and Flatman 1994), as FLR and SAM also write it.
"""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.files import decode, read_bytes

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|nan?", re.IGNORECASE)
_LAYOUTS = "1 (years by ages), 2 (one row for all years), 3 (one value) or 5 (one value a year)"
BY_YEAR, BY_AGE = (1, 5), (1, 2)
"""The layouts whose values differ by year, and by age."""


@dataclass(frozen=True)
class TuningFleet:
    name: str
    time: float | str
    """The middle of its season as a fraction of the year, or "average" if that is the whole year."""
    values: pd.DataFrame
    """Per unit of effort, by year and age; NaN where missing. A biomass index has the one age -1."""


class Lines:
    """The lines after a file's title, taken in turn. Words after a line's numbers are a comment."""

    def __init__(self, path: Path) -> None:
        rows = enumerate(decode(read_bytes(path), str(path), strict=False).split("\n")[1:], 2)
        self.path, self.line = path, 1
        self.left = [(line, row.strip()) for line, row in rows if row.strip(" \t,") and not row.strip().startswith("#")]

    def refuse(self, fault: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.line}: {fault}.")

    def text(self, what: str) -> str:
        if not self.left:
            self.refuse(f"the file ends before {what}. Restore the rest of it, or correct its header")
        self.line, row = self.left.pop(0)
        return row

    def numbers(self, what: str, least: int = 1) -> list[float]:
        row = self.text(what)
        found = _leading_numbers(row)
        if len(found) < least:
            self.refuse(f"expected {what}, but found '{row[:40]}'. Correct it")
        return found

    def span(self, what: str) -> range:
        first, last = self.numbers(f"the first and last {what}", 2)[:2]
        if not (first.is_integer() and last.is_integer() and 0 <= last - first < 1000):
            self.refuse(f"{first:g} to {last:g} is not a range of {what}s. Correct it")
        return range(int(first), int(last) + 1)

    def row(self, size: int, what: str) -> list[float]:
        """`size` numbers, which may be wrapped over several lines."""
        found = self.numbers(what)
        first = self.line
        while len(found) < size:
            found += self.numbers(f"the rest of {what} ({size} values from line {first})")
        if len(found) > size:
            self.refuse(
                f"{what}, from line {first}, should have {size} values but runs to {len(found)}. Look for a lost, "
                "stray or mistyped value, or correct the ages in the header"
            )
        return found

    def refuse_numbers(self, least: int, fault: str) -> None:
        """Refuse the next line if it starts with `least` numbers or more."""
        if self.left and len(_leading_numbers(self.left[0][1])) >= least:
            self.line = self.left[0][0]
            self.refuse(fault)


def _leading_numbers(row: str) -> list[float]:
    found: list[float] = []
    for word in re.split(r"[\s,]+", row.strip(" \t,")):
        if not _NUMBER.fullmatch(word):
            # A word that begins like a number is a slip, not a comment.
            return [] if re.match(r"[+-]?\.?\d", word) else found
        found.append(math.nan if word[0] in "nN" else float(word.lower().replace("d", "e")))
    return found


def sniff(path: Path) -> int | str | None:
    """The type code of a file of values, "tuning", "index", or None for any other file."""
    try:
        if not path.is_file() or path.stat().st_size > 2_000_000:
            return None
        rows = [row for _, row in Lines(path).left[:40]]
    except (InputError, OSError):
        return None
    head = [_leading_numbers(row) for row in rows[:5]] + [[]] * 5
    sizes = [len(row) for row in head]

    def years(row: list[float]) -> bool:
        return len(row) >= 2 and all(1000 < year < 3000 for year in row[:2])

    if sizes[0] == 2 and all(code in range(100) for code in head[0]) and years(head[1]) and sizes[2] != 1:
        return int(head[0][1])
    if sizes[0] == 1 and head[0][0] > 100 and years(head[2]) and sizes[3] != 1:
        return "tuning"
    if sizes[0] in (1, 2) and sum(_listed(path, row) is not None for row in rows[1:]) >= 2:
        return "index"
    return None


def _listed(index: Path, row: str) -> Path | None:
    """The file that a line of an index names. It may have the case and the folders of another computer."""
    for written in (row, row.split()[0]):
        parts = re.split(r"[\\/]", written.strip("\"'").casefold())
        for tail in (parts, parts[-1:]):
            found: Path | None = index.parent
            for part in tail:
                inside = found.iterdir() if found is not None and found.is_dir() else ()
                found = next((path for path in inside if path.name.casefold() == part), None)
            if found is not None and found.is_file():
                return found
    return None


def read_index(path: Path) -> dict[str, Path | None]:
    """The files in their order, by the names written; None for one that is not there."""
    lines = Lines(path)
    if lines.numbers("the number of sexes")[0] == 2:
        lines.refuse("separate sexes cannot be imported, as the VPA has one. Give a set for both sexes together")
    return {row: _listed(path, row) for _, row in lines.left if any(letter.isalnum() for letter in row)}


def read_values(path: Path) -> tuple[pd.DataFrame, int]:
    """By year and age, with NaN for a missing (negative) value; and the layout code."""
    lines = Lines(path)
    lines.numbers("the sex and type codes", 2)
    years, ages = lines.span("year"), lines.span("age")
    layout = lines.numbers(f"the layout code, {_LAYOUTS}")[0]
    if layout not in (1, 2, 3, 5):
        lines.refuse(f"layout code {layout:g} cannot be imported. Use {_LAYOUTS}")
    if layout == 1:
        # Lines that each hold a whole row are checked one by one, so that a fault is found where it is.
        rows = [_leading_numbers(row) for _, row in lines.left]
        if rows and len(rows[0]) != len(ages) and sum(map(len, rows)) == len(years) * len(ages):
            values = np.reshape(lines.row(len(years) * len(ages), "the table"), (len(years), -1))
        else:
            values = np.array([lines.row(len(ages), f"the row for {year}") for year in years])
    elif layout == 5:
        values = np.array(lines.row(len(years), "the values by year"))[:, None]
    else:
        values = np.array(lines.row(len(ages) if layout == 2 else 1, "the row for all years"))
    lines.refuse_numbers(
        1, "there are more values than the header's years, ages and layout code allow. Correct the header"
    )
    values = np.broadcast_to(np.where(values < 0, np.nan, values), (len(years), len(ages)))
    return pd.DataFrame(values.copy(), index=years, columns=ages), int(layout)


def read_surveys(path: Path) -> list[TuningFleet]:
    lines = Lines(path)
    surveys: list[TuningFleet] = []
    stated = lines.numbers("100 plus the number of surveys")[0] - 100
    # SAM ignores the count, so its files may hold any number there.
    while lines.left and (len(lines.left) > 4 or len(surveys) != stated):
        name = " ".join(lines.text("a survey's name").strip(",").split())
        years = lines.span("year")
        start, end = lines.numbers(f"the sex code, effort code, start and end of {name}", 4)[2:4]
        if not 0 <= start <= end <= 1:
            lines.refuse(f"{name} runs from {start:g} to {end:g}. Give its start and end as fractions of the year")
        if lines.left and lines.left[0][1].upper().startswith(("-", "NA")):
            lines.text("the ages")
            ages = range(-1, 0)
        else:
            ages = lines.span("age")
        rows = np.array([lines.row(len(ages) + 1, f"the effort and catches of {name} in {year}") for year in years])
        effort, caught = np.where(rows[:, :1] > 0, rows[:, :1], np.nan), np.where(rows[:, 1:] < 0, np.nan, rows[:, 1:])
        time = "average" if (start, end) == (0, 1) else round((start + end) / 2, 6)
        surveys.append(TuningFleet(name, time, pd.DataFrame(caught / effort, index=years, columns=ages)))
        lines.refuse_numbers(2, f"{name} has more rows than its years, {years[0]}-{years[-1]}. Correct the years")
    if len(surveys) < stated < 100:
        lines.refuse(f"the file ends after {len(surveys)} of {stated:g} surveys. Restore it, or correct its line 2")
    return surveys
