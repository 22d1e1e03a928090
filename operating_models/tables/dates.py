"""Dates, with the order of day and month decided from what a column itself shows."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

from operating_models.tables.eras import ERA_YEAR, era_year
from operating_models.tables.text import unmarked

_MONTHS = ("january", "february", "march", "april", "may", "june", "july", "august", "september", "october")
_MONTH = {name[:size]: n for n, name in enumerate((*_MONTHS, "november", "december"), 1) for size in (3, 4, 9)}
_IDLE = re.compile(
    r"[ t]0?0:00(?::00)?$| ?\([月火水木金土日]\)$|^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* |(?<=\d)(?:st|nd|rd|th)\b"
)
_YEAR_FIRST = re.compile(rf"(?:(\d{{4}})|{ERA_YEAR}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)日?")
_NUMBERS = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)")
_NAMED = (
    re.compile(r"(?P<d>\d\d?)[-/. ]*(?:of )?(?P<m>[a-z]+)[-/., ]*(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<m>[a-z]+)[-/. ]*(?P<d>\d\d?)[-/., ]+(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<y>\d{4})[-/. ]*(?P<m>[a-z]+)[-/. ]*(?P<d>\d\d?)"),
)
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
"""Where the year, month and day stand."""
_PIVOT = 50
_REMEDY = "Write it year first, as 1990-10-31"


class Dates(NamedTuple):
    days: dict[str, datetime.date | None]
    """By cell. None where it cannot be read."""
    fault: str = f"is not a date. {_REMEDY}"
    notice: str = ""


def read_dates(cells: Sequence[str]) -> Dates:
    texts = {cell: _IDLE.sub("", unmarked(cell).casefold()) for cell in dict.fromkeys(cells)}
    days = {cell: _evident(text) for cell, text in texts.items()}
    unsettled = {cell: match.group(1, 3, 4) for cell, text in texts.items() if (match := _NUMBERS.fullmatch(text))}
    if not unsettled:
        short = next((cell for cell, day in days.items() if day and str(day.year) not in texts[cell]), None)
        return Dates(days, notice=f"'{short}' is read as {days[short]}, and the other dates likewise" if short else "")
    readings = {
        order: {cell: _date(*(parts[place] for place in places)) for cell, parts in unsettled.items()}
        for order, places in _ORDERS.items()
    }
    valid = [order for order, read in readings.items() if all(read.values())]
    if not valid:
        order = max(readings, key=lambda order: sum(map(bool, readings[order].values())))
        return Dates(days | readings[order], f"is not a date, if the column is written {order}. {_REMEDY}")
    # 01/01/2020 is the same either way.
    valid = [one for at, one in enumerate(valid) if all(readings[one] != readings[other] for other in valid[:at])]
    chosen, reason = valid, "no other order makes them all dates"
    if len(valid) > 1 and all(len(parts[2]) < 4 for parts in unsettled.values()):
        chosen = [order for order in valid if _in_order(cells, days | readings[order])]
        reason = "no other order puts the rows in time order"
    first = next(iter(unsettled))
    if len(chosen) != 1:
        return Dates(days, f"may be written {' or '.join(valid)}, and the column does not show which. {_REMEDY}")
    if chosen == ["year first"] and "." in first:
        return Dates(days, f"may count its year from 2000 or from the start of an era. {_REMEDY}")
    days |= readings[chosen[0]]
    return Dates(days, notice=f"dates are read {chosen[0]}, '{first}' as {days[first]}, since {reason}")


def _evident(text: str) -> datetime.date | None:
    """A date that has its year in full at the front, or its month by name."""
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(match[1] or str(era_year(match[2], match[3]) or ""), match[4], match[5])
    if re.fullmatch(r"(?:19|20)\d{6}", text):
        return _date(text[:4], text[4:6], text[6:])
    for form in _NAMED:
        if (match := form.fullmatch(text)) and match["m"] in _MONTH:
            return _date(match["y"], str(_MONTH[match["m"]]), match["d"])
    return None


def _date(year: str, month: str, day: str) -> datetime.date | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < _PIVOT else 1900
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _in_order(cells: Sequence[str], days: dict[str, datetime.date | None]) -> bool:
    read = [day for cell in cells if (day := days[cell])]
    return read in (sorted(read), sorted(read, reverse=True))
