"""The years, ages or lengths that run across a header."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from mse.errors import InputError
from mse.tables.years import may_be_names, read_year, read_years, year_notices
from operating_models.tables.headings import corner_meanings, read_heading
from operating_models.tables.stated_units import BRACKETS
from operating_models.tables.table import ACROSS
from operating_models.tables.text import unmarked

_NUMBER = r"(\d{1,3}(?:\.\d+)?)"
_PREFIX = re.compile(r"^(?:x|a|ages?[ _.-]*|年齢)(?=[\d<>≤≥≦≧])")
_UNIT = re.compile(r"(?<=[\d+])[ _]?(?:[歳才]魚?|魚|[cm]m|yrs?|years?)|(?<=以上)[歳才]")
_FORMS = {
    "{}": f"{_NUMBER}_?",
    "{}+": rf"{_NUMBER}[ _-]?(?:\+|plus|以上|\.|(?:and|or|&) (?:over|older|above))|(?:>=|[≥≧]) ?{_NUMBER}",
    "<={}": rf"{_NUMBER} ?(?:以下|(?:and|or|&) (?:under|younger|below|less))|(?:<=|[≤≦~〜]) ?{_NUMBER}",
    "<{}": rf"{_NUMBER} ?未満|(?:<|under|below) ?{_NUMBER}",
    ">{}": rf"{_NUMBER} ?超|(?:>|over) ?{_NUMBER}",
    "{}-{}": rf"{_NUMBER} ?(?:[-~〜]|to) ?{_NUMBER}|{_NUMBER}以上[ ~〜]?{_NUMBER}未満",
    "{}-": rf"{_NUMBER} ?-",
    "{}~": rf"{_NUMBER} ?[~〜]",
}
"""R turns the heading 5+ into X5., with a point."""


class Across(NamedTuple):
    axis: str
    """Year, age or length; or `ACROSS` if the headings are bare numbers."""
    labels: dict[str, str]
    """By key. There are two or more, or none."""
    notices: tuple[str, ...] = ()


@lru_cache(maxsize=4096)
def read_class(cell: str) -> str | None:
    """An age or a length, as 5, 7+, <=2, <20 or 3-4."""
    text = _UNIT.sub("", _PREFIX.sub("", _without_unit(cell).casefold()))
    for form, pattern in _FORMS.items():
        if match := re.fullmatch(pattern, text):
            numbers = list(filter(None, match.groups()))
            return form.format(*numbers) if len(numbers) == 1 or float(numbers[0]) < float(numbers[1]) else None
    return None


def _without_unit(cell: str) -> str:
    text, heading = unmarked(cell), read_heading(cell)
    known = heading.unit or heading.beside in ("cm", "mm", "歳")
    return unmarked(BRACKETS.sub("", text)) if known else text


def is_across(cell: str) -> bool:
    return bool(read_year(_without_unit(cell)) or read_class(cell))


def read_across(headings: Mapping[str, str], line: int, name: str, *, years_down: bool) -> Across:
    """With `years_down`, a heading such as H28 is a name."""
    texts = {key: _without_unit(heading) for key, heading in headings.items()}
    stated = any("year" in corner_meanings(heading) for heading in headings.values())
    if years_down or (not stated and may_be_names(list(texts.values()))):
        texts = {key: text for key, text in texts.items() if (year := read_year(text)) and not year.era}
    cells = list(texts.values())
    years = read_years(cells, [line] * len(cells), name)
    labels = {key: str(year.year) for key, year in zip(texts, years, strict=True) if year}
    if len(labels) > 1 or (labels and stated):
        first: dict[str, str] = {}
        for key, label in labels.items():
            if first.setdefault(label, key) != key:
                both = f"'{headings[first[label]]}' and '{headings[key]}'"
                raise InputError(f"{name}, line {line}: {both} are both the year {label}. Keep one column.")
        return Across("year", labels, tuple(year_notices(cells, years, name)))
    classes = {key: one for key, heading in headings.items() if (one := read_class(heading))}
    if labels or len(classes) < 2:
        return Across(ACROSS, {})
    aged = any(re.search("^a|歳|才|齢|y", key) for key in classes)
    measured = any(re.search("[cm]m", key) for key in classes)
    return Across("age" if aged else "length" if measured else ACROSS, _closed(classes))


def _closed(classes: dict[str, str]) -> dict[str, str]:
    """2- is a minus group if it is the lowest class, and 7- a plus group. In 20-, 22-, 24- each starts a bin."""
    starts = {key: float(re.findall(_NUMBER, label)[0]) for key, label in classes.items()}
    opened = [key for key, label in classes.items() if label.endswith(("-", "~"))]
    for key in opened:
        number, dash = classes[key][:-1], classes[key].endswith("-")
        lowest = dash and starts[key] == min(starts.values())
        if len(opened) > (2 if len(classes) > 2 else 1) or min(starts.values()) < starts[key] < max(starts.values()):
            classes[key] = number
        else:
            classes[key] = f"<={number}" if lowest else f"{number}+"
    return classes
