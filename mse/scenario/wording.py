"""Putting pydantic's findings into the user's terms."""

import re
from collections.abc import Iterator
from typing import Any, TypeAlias

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from operating_models.errors import shown, suggest
from operating_models.tables.table import normal

Place: TypeAlias = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""

_KINDS = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "a piece of text",
    "list_type": "a list in square brackets",
    **dict.fromkeys(("dict_type", "model_type"), "a mapping of keys to values"),
}
_BOUNDS = {
    "greater_than": "greater than {gt}",
    "greater_than_equal": "greater than or equal to {ge}",
    "less_than": "less than {lt}",
    "less_than_equal": "less than or equal to {le}",
}


def explain(error: ValidationError, value: Any) -> Iterator[tuple[Place, str]]:
    """Each fault of `value` as a place, and the rest of a sentence that starts with its name."""
    by_place: dict[Place, list[ErrorDetails]] = {}
    for found in error.errors():
        by_place.setdefault(_place(found, value), []).append(found)
    for place, findings in by_place.items():
        # A setting with several forms has a finding for each. Those of the form that was meant are the ones to tell.
        specific = [found for found in findings if found["type"] not in (*_KINDS, "literal_error")]
        inside = any(len(other) > len(place) and other[: len(place)] == place for other in by_place)
        for found in specific:
            yield from _specific(place, found)
        if not specific and not inside:
            yield place, _wrong_kind(findings)


def _place(found: ErrorDetails, value: Any) -> Place:
    """Without the names that pydantic gives to the forms of a setting."""
    place = []
    for key in found["loc"]:
        if (isinstance(value, dict) and key in value) or (isinstance(value, list) and isinstance(key, int)):
            place.append(key)
            value = value[key]  # type: ignore[index]
    return (*place, found["loc"][-1]) if found["type"] == "missing" else tuple(place)


def _specific(place: Place, found: ErrorDetails) -> Iterator[tuple[Place, str]]:
    kind, given, context = found["type"], found["input"], found.get("ctx", {})
    if kind == "unknown_keys":
        yield from (((*place, key), f"is not a known key. {hint}") for key, hint in context["hints"].items())
    elif kind == "missing":
        yield place, "is missing. Add it."
    elif kind == "value_error":
        yield place, f"is not valid: {context['error']}."
    elif kind == "choice_of_form":
        key, choices, otherwise = found["msg"].split("|")
        if isinstance(given, dict) and key in given:
            yield (*place, key), _not_a_choice(given[key], choices.split(", "))
        elif otherwise:
            yield place, f"{otherwise}."
        elif isinstance(given, dict):
            yield (*place, key), f"is missing. Choose from: {choices}."
        else:
            yield place, f"should be a mapping with the key '{key}'{_actual(given)}. For that, choose from: {choices}."
    elif kind in _BOUNDS:
        bound = _BOUNDS[kind].format_map({key: f"{limit:.12g}" for key, limit in context.items()})
        yield place, f"should be {bound}{_actual(given)}."
    elif kind in ("too_short", "too_long", "string_too_short"):
        count = context.get("min_length", context.get("max_length"))
        wanted = f"{'at most' if kind == 'too_long' else 'at least'} {count} item{'s' * (count != 1)}"
        yield (
            place,
            f"should have {wanted}, not {len(given)}."
            if given
            else f"is empty. Give it {'a value' if given == '' else wanted}.",
        )
    else:
        yield place, f"cannot be {shown(given)}. See its entry in the scenario reference."


def _wrong_kind(findings: list[ErrorDetails]) -> str:
    given = findings[0]["input"]
    kinds = [_KINDS[found["type"]] for found in findings if found["type"] in _KINDS]
    kinds += [_KINDS["float_type"]] * any("<word>" in found["loc"] for found in findings)
    expected = [found["ctx"]["expected"] for found in findings if found["type"] == "literal_error"]
    choices = [word.strip("'") for words in expected for word in words.replace(" or ", ", ").split(", ")]
    if not kinds:
        return _not_a_choice(given, choices)
    if kinds == [_KINDS["dict_type"]]:
        return "should be a mapping of keys to values. Check its indentation."
    return (
        f"should be {' or '.join(dict.fromkeys([*kinds, *map(repr, choices)]))}{_actual(given)}.{_remedy(given, kinds)}"
    )


def _remedy(given: Any, kinds: list[str]) -> str:
    if isinstance(given, str) and any("number" in kind for kind in kinds):
        if re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d+)?", given):
            return f" Write it without commas, as {given.replace(',', '')}, or with a point if it is a decimal."
        if re.fullmatch(r"\d+(\.\d+)? ?%", given):
            return f" Write a share as a decimal, such as {float(given.rstrip('% ')) / 100:g}."
        if re.match(r"-?\d", normal(given)):
            return " Write it in plain digits, with a decimal point, and with no unit or quotes."
    return " Put it in quotes." if kinds == [_KINDS["string_type"]] and isinstance(given, int | float) else ""


def _not_a_choice(given: Any, choices: list[str]) -> str:
    every = f"Choose from: {', '.join(choices)}."
    hint = suggest(str(given), choices, otherwise=every)
    return f"cannot be {shown(given)}. {hint}" + ("" if hint == every else f" {every}")


def _actual(given: Any) -> str:
    return f", not {shown(given)}"
