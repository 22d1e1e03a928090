"""Finding a rule: in the library, in a file, or in an installed package."""

from __future__ import annotations

import functools
import hashlib
import linecache
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from procedures import empirical

Rule = Callable[..., Any]
ENTRY_POINTS = "fishery_mse.rules"
LIBRARY: dict[str, Rule] = {
    rule.__name__: rule
    for rule in (
        empirical.constant_catch,
        empirical.mean_catch,
        empirical.index_slope,
        empirical.index_target,
        empirical.indicator_rule,
    )
}


def installed() -> dict[str, metadata.EntryPoint]:
    """The rules that other packages offer."""
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINTS)}


@dataclass(frozen=True)
class FileRule:
    """A function in a user's file. It carries the file's text, so workers run what was checked and recorded."""

    path: str
    source: str
    name: str

    def load(self) -> Rule:
        return getattr(load_module(self.path, self.source), self.name)


@functools.cache
def load_module(path: str, source: str) -> types.ModuleType:
    """Run a rule file under a private name, so that one called procedures.py cannot hide this package."""
    module = types.ModuleType(f"_rules_{hashlib.sha256((path + source).encode()).hexdigest()[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)
    exec(compile(source, path, "exec", dont_inherit=True), module.__dict__)
    return module
