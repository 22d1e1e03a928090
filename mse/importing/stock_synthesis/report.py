"""Finding the sections of a Report.sso, and reading them as tables."""

import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.files import MOST_BYTES, check_size, decode
from operating_models.arrays import Floats

RERUN = "Run Stock Synthesis to its end, with detailed output switched on in starter.ss."
_SYNONYMS = {
    "year": "yr",
    "season": "seas",
    "gender": "sex",
    "gpattern": "gp",
    "bseas": "birthseas",
    "birthseason": "birthseas",
    "sub_morph": "platoon",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
    "yr.frac": "time",
    "yr.s": "time",
    "supr_per": "suprper",
}
"""Column names of version 3.24, and what 3.30 calls them."""
_HEADER_WITHIN = 80


def read_text(path: Path, size: int = -1) -> str:
    if size < 0:
        check_size(path.stat().st_size, str(path))
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if zipped else path.open("rb") as file:
        content = file.read(MOST_BYTES + 1 if size < 0 else size)
    check_size(len(content), str(path))
    return decode(content, str(path), strict=False)


@dataclass(frozen=True)
class Section:
    path: Path
    name: str
    rows: pd.DataFrame
    """Words by line number, under lower-case headings. None where a row ends early."""

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return column in self.rows

    def words(self, column: str) -> np.ndarray:
        if not self.has(column):
            raise InputError(f"{self.path}: {self.name} has no column '{column}'. {RERUN}")
        return self.rows[column].to_numpy()

    def only(self, keep: np.ndarray) -> "Section":
        return Section(self.path, self.name, self.rows[keep])

    def where(self, column: str, *words: str) -> "Section":
        return self.only(np.isin(self.words(column), words))

    def numbers(self, column: str, *, missing: bool = False) -> Floats:
        words = self.words(column)
        values = np.array(pd.to_numeric(words, errors="coerce"), dtype=float)
        bad = pd.isna(words) if missing else ~np.isfinite(values)
        if bad.any():
            word = words[bad.argmax()]
            found = "the row ends before" if word is None else f"'{word}' is not a number, in"
            raise InputError(
                f"{self.path}, line {self.rows.index[bad.argmax()]}: {found} column '{column}' of {self.name}. "
                f"The file is damaged or the fit failed. {RERUN}"
            )
        return values

    def whole(self, column: str) -> np.ndarray:
        return self.numbers(column).astype(int)

    def arrange(self, values: Floats, **axes: Sequence[int]) -> Floats:
        """`values` (row, ...) laid along the columns named in `axes`; NaN where there is no row."""
        places = np.array([pd.Index(labels).get_indexer(pd.Index(self.whole(name))) for name, labels in axes.items()])
        known = (places >= 0).all(axis=0)
        result = np.full((*map(len, axes.values()), *values.shape[1:]), np.nan)
        result[tuple(places[:, known])] = values[known]
        return result

    def at_age(self, ages: range, *, missing: bool = False, **axes: Sequence[int]) -> Floats:
        """By (*axes, age)."""
        return self.arrange(np.stack([self.numbers(str(age), missing=missing) for age in ages], axis=1), **axes)


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._lines = re.split(r"\r*\n|\r", read_text(path).rstrip())
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: cannot be read ({error}). Copy or compress it again.") from error
        found = re.search(r"V(\d\.\d\d)", " ".join(self._lines[:5]))
        self.version = found[1] if found else "unknown"
        if self.version not in ("3.24", "3.30"):
            raise InputError(
                f"{path}, line 1: the version of Stock Synthesis is {self.version}. Give output of 3.24 or 3.30."
            )
        self._starts: dict[str, list[int]] = defaultdict(list)
        for position, line in enumerate(self._lines):
            words = line.split(maxsplit=1)
            if words and words[0][0].isalpha():
                self._starts[words[0].lower().split("(")[0].rstrip(":")].append(position)

    def refuse(self, feature: str, remedy: str = "Import a run without that.") -> InputError:
        return InputError(f"{self.path}: the model has {feature}, which cannot be represented. {remedy}")

    def line(self, label: str) -> list[str]:
        """The words after `label` on the first line that starts with it and has any."""
        after = (self._lines[position].split()[1:] for position in self._starts.get(label.lower(), ()))
        return next(filter(None, after), [])

    def values(self, label: str) -> list[float]:
        """The numbers that follow `label`; none if there is no such line."""
        numbers = pd.to_numeric(np.array(self.line(label), dtype=object), errors="coerce")
        return [float(number) for number in numbers[np.logical_and.accumulate(~pd.isna(numbers))]]

    def titles(self, start: str) -> list[str]:
        return [title for title in self._starts if title.startswith(start)]

    def search(self, pattern: str) -> re.Match[str] | None:
        return next(filter(None, map(re.compile(pattern).search, self._lines)), None)

    def section(self, name: str, *columns: str) -> Section:
        """The table under the title `name` whose heading has `columns`."""
        found = self.optional(name, *columns)
        if found is None:
            raise InputError(
                f"{self.path}: there is no table {name} in its {len(self._lines):,} lines. The file is cut short, or "
                f"is a brief report. {RERUN}"
            )
        return found

    def optional(self, name: str, *columns: str) -> Section | None:
        # Titles are also listed at the top of the file, so the last comes first.
        for start in reversed(self._starts.get(name.lower(), ())):
            for position in range(start + 1, min(start + _HEADER_WITHIN, len(self._lines))):
                heading = [_SYNONYMS.get(word, word) for word in self._lines[position].lower().split()]
                if set(columns) <= set(heading):
                    return self._table(name, heading, position + 1)
        return None

    def _table(self, name: str, heading: list[str], first: int) -> Section:
        rows: list[list[str | None]] = []
        for line in self._lines[first:]:
            words = line.split()
            if len(words) < 2 or words[0].startswith("#"):
                break
            rows.append([*words[: len(heading)], *[None] * (len(heading) - len(words))])
        else:
            raise InputError(f"{self.path}, line {len(self._lines)}: the file ends inside {name}. {RERUN}")
        table = pd.DataFrame(rows, columns=heading, index=range(first + 1, first + 1 + len(rows)), dtype=object)
        return Section(self.path, name, table.loc[:, ~table.columns.duplicated()])

    @cached_property
    def parameters(self) -> dict[str, float]:
        return self.labelled("PARAMETERS")

    def labelled(self, name: str, column: str = "value") -> dict[str, float]:
        """The numbers in a column of PARAMETERS or DERIVED_QUANTITIES, by label."""
        section = self.section(name, "label", "value")
        if not section.has(column):
            return {}
        values = pd.to_numeric(section.words(column), errors="coerce")
        return {label: float(v) for label, v in zip(section.words("label"), values, strict=True) if np.isfinite(v)}
