"""Rules and estimators in users' own files."""

import functools
import hashlib
import linecache
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Rule = Callable[..., Any]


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
