"""Years as they are written: in full, by Japanese era, or as a fishing year that spans two."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from mse.errors import InputError
from operating_models.tables.eras import ERA_YEAR, ERAS, Era, era_year
from operating_models.tables.text import unmarked

_ONE = rf"(?:((?:1[6-9]|2[01])\d\d)(?:\.0)?|{ERA_YEAR})"
_SUFFIX = r" ?(?:年度?)? ?(?:漁期年?|fy|season)?"
_YEAR = re.compile(rf"(?:x|y|year[ _-]?|fy ?)?{_ONE}(?:年? ?[-/~〜_] ?(.+?))?{_SUFFIX}")
_BARE = re.compile(rf"(元|\d\d?)(?:[-/](\d\d?))?{_SUFFIX}")
_LETTER = re.compile(r"[mtshr]\d\d?")
_FARTHEST = 10
"""Between a bare number of an era and the year before it."""


class Year(NamedTuple):
    year: int
    era: Era | None = None
    fishing: bool = False


@lru_cache(maxsize=4096)
def read_year(cell: str) -> Year | None:
    """Of a cell that needs no neighbours."""
    text = unmarked(cell).casefold()
    if both := re.fullmatch(r"([^()]+?) ?\(([^()]+)\)(年度?|年?漁期)?", text):  # 2016 (H28)
        one, other = read_year(both[1] + (both[3] or "")), read_year(both[2])
        return one if one and other and one.year == other.year else None
    match = _YEAR.fullmatch(re.sub(r"^(x\d{4})\.(?=\d\d)", r"\1/", text))  # R turns 2016/17 into X2016.17.
    year = match and (int(match[1]) if match[1] else era_year(match[2], match[3]))
    if not match or not year:
        return None
    era, end = ERAS.get(match[2]), match[4]
    if end and not _follows(end, year, era):
        return None
    return Year(year, era, bool(end or re.search("fy|漁期|season", text)))


def _follows(end: str, year: int, era: Era | None) -> bool:
    if end == "元":
        return any(one.first == year + 1 for one in ERAS.values())
    if re.fullmatch(r"\d\d?", end):
        return int(end) == (year + 2 - era.first if era else (year + 1) % 100)
    return (read_year(end) or Year(0)).year == year + 1


def read_years(cells: Sequence[str], lines: Sequence[int], name: str) -> list[Year | None]:
    """In order, so that bare numbers continue an era, as in 平成28, 29, 30, 令和元, 2."""
    known = {cell: read_year(cell) for cell in set(cells)}
    found = [known[cell] for cell in cells]
    bare = {cell: match for cell in known if (match := _BARE.fullmatch(unmarked(cell)))}
    if not bare or not any(year and year.era for year in known.values()):
        return found
    last: Year | None = None
    seen: dict[int, set[Year]] = {}
    for row, cell in enumerate(cells):
        if match := bare.get(cell):
            number = 1 if match[1] == "元" else int(match[1])
            year = _continued(number, match[1] == "元", last, seen.get(number, set()))
            if year is None or (match[2] and not _follows(match[2], year.year, year.era)):
                raise InputError(
                    f"{name}, line {lines[row]}: the years before '{cell}' do not show which era it is in. "
                    "Write its era, as in 令和2, or the year in full."
                )
            found[row] = year._replace(fishing=bool(match[2]) or "漁期" in cell)
        if (year := found[row]) and year.era:
            last = year
            seen.setdefault(year.year - year.era.first + 1, set()).add(Year(year.year, year.era))
    return found


def _continued(number: int, first: bool, last: Year | None, seen: set[Year]) -> Year | None:
    """`seen` are the earlier years that had this number, to which a long table may go back."""
    if last is None or last.era is None:
        return None
    if first and (new := [era for era in ERAS.values() if era.first - last.year in (0, 1)]):
        return Year(new[0].first, new[0])
    year = Year(last.era.first + number - 1, last.era)
    near = 1 <= number <= last.era.length and abs(year.year - last.year) <= _FARTHEST
    if near and year.year - last.year in (0, 1):
        return year
    possible = seen | ({year} if near else set())
    return possible.pop() if len(possible) == 1 else None


def may_be_names(labels: Sequence[str]) -> bool:
    """Whether labels such as M1, M2 or S1, S2 could as well be names. H28, H29 and H30, R1 could not."""
    texts = [unmarked(label).casefold() for label in labels]
    lettered = [text for text in texts if _LETTER.fullmatch(text)]
    if not lettered:
        return False
    read = [read_year(text) for text in texts]
    years = list(dict.fromkeys(year.year for year in read if year))
    steps = {later - earlier for earlier, later in pairwise(years)}
    if not all(map(read_year, lettered)) or not steps or not (steps <= {1, 2, 3, 4, 5} or steps == {-1}):
        return True
    if any(year and text not in lettered for text, year in zip(texts, read, strict=True)):
        return False
    letters, least = {text[0] for text in lettered}, min(int(text[1:]) for text in lettered)
    if letters & {"m", "t"}:
        return True
    return not (len(letters) > 1 or least >= 10 or (least > 1 and len(years) > 2 and letters != {"s"}))


def year_notices(cells: Sequence[str], years: Sequence[Year | None], name: str) -> list[str]:
    notices = []
    read = [(cell, year) for cell, year in dict(zip(cells, years, strict=True)).items() if year]
    if era := next(((cell, year) for cell, year in read if year.era), None):
        notices.append(f"{name}: years are read by Japanese era, '{era[0]}' as {era[1].year}.")
    if split := next(((cell, year) for cell, year in read if year.fishing), None):
        notices.append(
            f"{name}: a fishing year is named for the year in which it starts, '{split[0]}' as {split[1].year}."
        )
    return notices
