"""The words that users may write for a sex, for maturity, or for the choices of an option."""

import math
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from operating_models.errors import InputError, suggest
from operating_models.tables.table import Table, column_key

SEXES = ("female", "male")
UNSEXED = "unsexed"
_BLANK = ("", "na", "n/a", "#n/a", "nan", "none", "null", "-", ".", "?", "u", "unknown", "不明")
_SEX = {
    "female": ("f", "female", "雌", "メス", "めす", "♀"),
    "male": ("m", "male", "雄", "オス", "おす", "♂"),
    UNSEXED: (*_BLANK, "unsexed", "undetermined", "indeterminate", "i", "immature", "j", "juvenile"),
}
_MATURE = {
    1.0: ("1", "1.0", "yes", "y", "true", "t", "mature", "成熟"),
    0.0: ("0", "0.0", "no", "n", "false", "f", "immature", "未成熟", "未熟"),
    math.nan: _BLANK,
}


def read_sex(table: Table) -> list[str]:
    """Female, male or unsexed, for each row."""
    return _spelled(table, "sex", _SEX, "F, M, or U if unknown")


def read_mature(table: Table) -> list[float]:
    """1, 0, or NaN if not staged, for each row."""
    return _spelled(table, "mature", _MATURE, "1, 0, or nothing")


def read_choices(option: str, given: str | Sequence[str], known: Collection[str]) -> list[str]:
    """One name, several, or "all" of those `known`."""
    names = [column_key(name) for name in ([given] if isinstance(given, str) else given)]
    for name in names or [""]:
        if name not in (*known, "all"):
            raise InputError(f"{option}: there is no '{name}'. {suggest(name, [*known, 'all'])}")
    return list(known if "all" in names else dict.fromkeys(names))


def _spelled(table: Table, column: str, spellings: Mapping[Any, tuple[str, ...]], remedy: str) -> list[Any]:
    meanings = {word: meaning for meaning, words in spellings.items() for word in words}
    cells = [unicodedata.normalize("NFKC", cell).casefold() for cell in table.text(column)]
    table.refuse([cell not in meanings for cell in cells], column, f"is not understood. Write {remedy}")
    return [meanings[cell] for cell in cells]
