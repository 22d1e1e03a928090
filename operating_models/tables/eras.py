"""Years counted from the start of a Japanese era."""

from typing import NamedTuple


class Era(NamedTuple):
    first: int
    length: int


_ERAS = {
    ("明治", "明", "m", "meiji"): Era(1868, 45),
    ("大正", "大", "t", "taisho"): Era(1912, 15),
    ("昭和", "昭", "s", "showa"): Era(1926, 64),
    ("平成", "平", "h", "heisei"): Era(1989, 31),
    ("令和", "令", "r", "reiwa"): Era(2019, 60),
}
ERAS = {name: era for names, era in _ERAS.items() for name in names}
ERA_YEAR = rf"({'|'.join(sorted(ERAS, key=len, reverse=True))})\.? ?(元|\d\d?)"
"""The era and the number, in lower case."""
_FORECAST = 14
"""Plans that were made before 2019 go on counting in Heisei."""


def era_year(name: str, number: str) -> int | None:
    """None if the era had no such year."""
    era, count = ERAS[name], 1 if number == "元" else int(number)
    return era.first + count - 1 if 1 <= count <= era.length + _FORECAST * (era == ERAS["h"]) else None
