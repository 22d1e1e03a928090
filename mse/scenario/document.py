"""A YAML file as plain data that remembers its line numbers, and errors that point into it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError
from ruamel.yaml import YAML, MappingNode, ScalarNode, YAMLError

from mse.errors import InputError
from mse.scenario.wording import Place, explain
from operating_models.errors import Fault

_MOST_CHARACTERS = 500_000
_MOST_VALUES = 200_000
_DEEPEST = 30
_PLAIN = {f"tag:yaml.org,2002:{kind}" for kind in ("null", "bool", "int", "float")}
_TEXT_OR_NESTED = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "timestamp", "value", "map", "seq")}


@dataclass(frozen=True)
class Document:
    name: str
    data: Any
    """Every key is text, exactly as it was written."""
    lines: dict[Place, int]

    def problem(self, place: Sequence[str | int], message: str, shown: Place | None = None) -> str:
        """A message about the value at `place`, on the nearest line. `shown` names it, if `place` should not."""
        known = next((tuple(place[:n]) for n in range(len(place), 0, -1) if tuple(place[:n]) in self.lines), None)
        where = self.name if known is None else f"{self.name}, line {self.lines[known]}"
        name = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in shown or place)[1:]
        return Fault(f"{where}: {name or 'the file'} {message}", kind=(where, name), keys=tuple(place))

    def error(self, place: Sequence[str | int], message: str) -> InputError:
        return InputError(self.problem(place, message))

    def validate(self, check: Callable[[Any], Any], value: Any, place: Place = ()) -> Any:
        """What pydantic's `check` makes of `value`, which is at `place`."""
        try:
            return check(value)
        except ValidationError as error:
            raise InputError(*(self.problem((*place, *at), text) for at, text in explain(error, value))) from None


def parse_document(text: str, name: str) -> Document:
    """Only plain values, lists and mappings are accepted, so a file can never run code."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"{name}: this has {len(text):,} characters; the limit for a scenario is {_MOST_CHARACTERS:,}. Check that "
            "it is the YAML file, and move long lists into tables."
        )
    yaml = YAML(typ="safe", pure=True)
    lines: dict[Place, int] = {}

    def refuse(node: Any, problem: str) -> InputError:
        return InputError(f"{name}, line {node.start_mark.line + 1}: {problem}")

    visited = 0

    def plain(node: Any, place: Place, depth: int) -> Any:
        nonlocal visited
        # Long text counts as many values, or aliases could repeat it until it fills the memory.
        visited += 1 + (len(node.value) // 100 if isinstance(node, ScalarNode) else 0)
        if depth > _DEEPEST or visited > _MOST_VALUES:
            raise refuse(node, f"the limits are {_DEEPEST} levels and {_MOST_VALUES:,} values. Use fewer aliases.")
        if node.tag in _PLAIN:
            try:
                value = yaml.constructor.construct_object(node)
            except (ValueError, LookupError):
                raise refuse(node, f"'{node.value}' cannot be read. Put it in quotes if it is text.") from None
            if isinstance(value, int) and abs(value) >= 2**63:
                raise refuse(node, "this whole number is too large. Correct it, or write it like 1.0e+20.")
            return value
        if node.tag not in _TEXT_OR_NESTED:
            raise refuse(node, f"the tag {node.tag} is not allowed. Write a plain value.")
        if isinstance(node, ScalarNode):
            return node.value
        if not isinstance(node, MappingNode):
            lines.update({(*place, n): item.start_mark.line + 1 for n, item in enumerate(node.value)})
            return [plain(item, (*place, n), depth + 1) for n, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise refuse(key, "a key must be plain text. Put it in quotes.")
            if str(key.tag).endswith(":merge"):
                parts = plain(value, place, depth + 1)
                for part in parts if isinstance(parts, list) else [parts]:
                    if not isinstance(part, dict):
                        raise refuse(key, "<< can merge only mappings. Check the alias.")
                    merged = part | merged
            elif node.flow_style and re.fullmatch(r"\d{3}(\.\d+)?", key.value) and value.value == "":
                raise refuse(key, f"a comma has cut a number in two, before {key.value}. Write numbers without commas.")
            elif key.value in own:
                raise refuse(key, f"'{key.value}' is also on line {lines[(*place, key.value)]}. Keep one.")
            else:
                lines[(*place, key.value)] = key.start_mark.line + 1
                own[key.value] = plain(value, (*place, key.value), depth + 1)
        return merged | own

    try:
        root = yaml.compose(text)
        if root is None:
            raise InputError(f"{name}: the file is empty. Start from an example: mse init takabe FOLDER")
        return Document(name, plain(root, (), 0), lines)
    except RecursionError:
        raise InputError(f"{name}: the limit is {_DEEPEST} levels of nesting. Look for unclosed brackets.") from None
    except YAMLError as error:
        mark = getattr(error, "context_mark", None) if "flow" in str(getattr(error, "context", "")) else None
        mark = mark or getattr(error, "problem_mark", None)
        where = name if mark is None else f"{name}, line {mark.line + 1}"
        raise InputError(
            f"{where}: this is not valid YAML ({getattr(error, 'problem', None) or error}). Indent with spaces, "
            "close every bracket, and put text that holds a colon in quotes."
        ) from None
