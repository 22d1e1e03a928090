"""The strict base of all settings, and the kinds of value that recur in them."""

import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Discriminator, Field, PlainValidator, Tag, model_validator
from pydantic_core import PydanticCustomError

from operating_models.errors import shown, suggest
from operating_models.number_types import NonNegative

Correlation = Annotated[float, Field(gt=-1, lt=1)]
Count = Annotated[int, Field(ge=1, le=100_000)]
LAST_YEAR = 9999
Year = Annotated[int, Field(ge=0, le=LAST_YEAR)]

_SPAN = re.compile(r"(\d+)\s*(?:([-+–~〜～])\s*(\d+)?)?")


class Settings(BaseModel):
    """Unknown keys and values of the wrong type are errors."""

    model_config = {"strict": True, "frozen": True, "extra": "forbid", "allow_inf_nan": False, "defer_build": True}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config["extra"] == "forbid":
            hints = {key: cls.hint_for(key) for key in given if key not in cls.model_fields}
            if hints:
                raise PydanticCustomError("unknown_keys", "unknown keys", {"hints": hints})
        return given

    @classmethod
    def hint_for(cls, key: str) -> str:
        """What to say of a key that is not known."""
        return suggest(key, cls.model_fields)


def bounds(written: int | str) -> tuple[int, int | None]:
    """The first and last of 2006, "2006-2010" or the open-ended "2006-" (also "5+")."""
    match = None if isinstance(written, bool) else _SPAN.fullmatch(str(written).strip())
    if not match or (match[3] and int(match[3]) < int(match[1])):
        raise ValueError(f"{shown(written)} is not a range. Write it like 2006, 2006-2010 or 1-8, or 2006- for no end")
    if int(match[3] or match[1]) > LAST_YEAR:
        raise ValueError(f"'{written}' goes past the limit of {LAST_YEAR}. For no end, write it like 2006-")
    return int(match[1]), int(match[3]) if match[3] else None if match[2] else int(match[1])


def span(written: int | str, last: int) -> range:
    """The years or ages of a `Span`, ending at `last` if it has no end."""
    first, stated = bounds(written)
    return range(first, (last if stated is None else stated) + 1)


def _checked_span(written: Any) -> int | str:
    bounds(written)
    return written


def no_overlap(values: dict[str, Any]) -> dict[str, Any]:
    ordered = sorted((bounds(key)[0], key) for key in values)
    for (_, earlier), (start, later) in zip(ordered, ordered[1:], strict=False):  # noqa: RUF007
        if start in span(earlier, start):
            raise ValueError(f"{earlier} and {later} overlap. Give each one value")
    return values


Span = Annotated[int | str, PlainValidator(_checked_span, json_schema_input_type=int | str)]
BySpan = Annotated[dict[str, NonNegative], AfterValidator(no_overlap)]

# A tag in angle brackets marks one form of a value, and is left out of error messages.
ByYear = Annotated[
    Annotated[NonNegative, Tag("<number>")] | Annotated[BySpan, Tag("<years>")],
    Discriminator(lambda given: "<years>" if isinstance(given, dict) else "<number>"),
]
"""One number for all years, or numbers for ranges of years such as {2006-2010: 0.5}."""


def by_form(tag: Callable[[Any], str | None], key: str, choices: Iterable[str], otherwise: str = "") -> Discriminator:
    """For a setting whose form may be chosen by its `key`. `otherwise` is what to say if that is not there."""
    # A context would say this more plainly, but a type that has one cannot be hashed.
    message = "|".join([key, ", ".join(choices), otherwise])
    return Discriminator(tag, custom_error_type="choice_of_form", custom_error_message=message)


def number_or(number: Any, word: Any) -> Any:
    """The type of a setting that is a number, or else text."""
    return Annotated[
        Annotated[number, Tag("<number>")] | Annotated[word, Tag("<word>")],
        Discriminator(lambda given: "<word>" if isinstance(given, str) else "<number>"),
    ]
