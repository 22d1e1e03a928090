"""Changing settings by dotted path, and remembering where each change was written."""

from dataclasses import dataclass
from typing import Any

from mse.scenario.document import Document
from mse.scenario.wording import Place
from operating_models.settings.model import is_section

_TOP_LEVEL = ("data", "units", "management")


@dataclass(frozen=True)
class Draft:
    """One cell's settings, before they are validated."""

    document: Document
    values: dict[str, Any]
    origins: tuple[tuple[Place, Place], ...] = ()
    """Each changed setting, with the place in the document that changed it."""

    def path(self, dotted: str) -> tuple[str, ...]:
        """Split a dotted path. A label that exists is kept whole even if it has a dot in it."""
        words = dotted.split(".")
        path: list[str] = [] if words[0] in _TOP_LEVEL else ["operating_model"]
        node: Any = self.values[path[0]] if path else self.values
        while words:
            known = node if isinstance(node, dict) else {}
            taken = next((n for n in range(len(words), 1, -1) if ".".join(words[:n]) in known), 1)
            path.append(".".join(words[:taken]))
            node, words = known.get(path[-1]), words[taken:]
        return tuple(path)

    def changed(self, dotted: str, value: Any, origin: Place) -> "Draft":
        """With one setting replaced, or removed by None. A mapping is merged into a group of settings."""
        path = self.path(dotted)
        if path[0] == "management":
            raise self.document.error(origin, "cannot change management, which all operating models share.")
        return self._changed(path, value, origin)

    def _changed(self, path: tuple[str, ...], value: Any, origin: Place) -> "Draft":
        old: Any = self.values
        for key in path:
            old = old.get(key) if isinstance(old, dict) else None
        mappings = isinstance(value, dict) and isinstance(old, dict)
        if mappings and is_section(path) and value.get("method", old.get("method")) == old.get("method"):
            draft = self
            for key, part in value.items():
                draft = draft._changed((*path, key), part, (*origin, key))
            return draft
        return Draft(self.document, self._replaced(self.values, path, value, origin), (*self.origins, (path, origin)))

    def _replaced(self, node: Any, path: tuple[str, ...], value: Any, origin: Place) -> dict[str, Any]:
        key, rest = path[0], path[1:]
        if node is None:
            node = {}
        elif not isinstance(node, dict):
            if key != "multiplier":
                raise self.document.error(origin, f"sets '{key}' inside the plain value {node!r}. Set that whole.")
            node = {"value": node}
        if rest:
            return node | {key: self._replaced(node.get(key), rest, value, origin)}
        if value is None and key in node:
            return {other: part for other, part in node.items() if other != key}
        return node | {key: value}

    def problem(self, path: Place, message: str) -> str:
        """A message about a setting, on the line that gave it its value."""
        shown = path[1:] if path[:1] == ("operating_model",) and len(path) > 1 else path
        for target, origin in reversed(self.origins):
            if path[: len(target)] == target or (len(path) > 1 and target[: len(path)] == path):
                return self.document.problem((*origin, *path[len(target) :]), message, shown)
        return self.document.problem(path, message, shown)
