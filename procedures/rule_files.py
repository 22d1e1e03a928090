"""Rules and estimators in users' own files, with the modules beside them that they import."""

import ast
import builtins
import functools
import hashlib
import linecache
import secrets
import sys
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from procedures.file_watch import (
    imported_by_rules,
    importing_afresh,
    is_installed,
    watching_files,
)

Rule = Callable[..., Any]
_MOST_KEPT = 64


class Helper(NamedTuple):
    name: str
    """As it is imported."""
    path: str
    source: str


@dataclass(frozen=True)
class RuleFile:
    """It carries its text and that of its helpers, so workers run what was checked and recorded."""

    path: str
    source: str
    helpers: tuple[Helper, ...] = ()
    reading: str = ""
    """A process runs the file once for each value of this, so a new one sees any change in what the file reads."""

    @property
    def module(self) -> types.ModuleType:
        return _loaded(self).main

    @property
    def files(self) -> list[str]:
        """Itself, its helpers, and the files that it reads as it is loaded."""
        return [self.path, *(helper.path for helper in self.helpers), *_loaded(self).files_read]


@dataclass(frozen=True)
class FileRule:
    """A function in a user's file."""

    file: RuleFile
    name: str

    def load(self) -> Rule:
        return getattr(self.file.module, self.name)

    def apart(self) -> "FileRule":
        """With globals of its own."""
        return replace(self, file=replace(self.file, reading=secrets.token_hex(8)))


def find_helpers(path: Path, source: str, read: Callable[[Path], str]) -> tuple[Helper, ...]:
    """The modules and packages in the file's folder that it imports, directly or not. An installed one comes first."""
    found: dict[str, Helper] = {}
    waiting = [("", source)]
    while waiting:
        for name in _imported(*waiting.pop()):
            place = path.parent.joinpath(*name.split("."))
            file = next((one for one in (place / "__init__.py", place.with_suffix(".py")) if one.is_file()), None)
            namespace = file is None and place.is_dir() and any(place.glob("*.py"))
            if name not in found and (file or namespace) and not is_installed(name.partition(".")[0]):
                found[name] = helper = Helper(name, str(file or place / "__init__.py"), read(file) if file else "")
                waiting.append((_package_of(helper), helper.source))
    return tuple(found.values())


def _package_of(helper: Helper) -> str:
    return helper.name if helper.path.endswith("__init__.py") else helper.name.rpartition(".")[0]


def _absolute(package: str, name: str | None, level: int) -> str:
    parents = package.split(".")[: len(package.split(".")) - level + 1] if level else []
    return ".".join(filter(None, [*parents, name]))


def _imported(package: str, source: str) -> Iterator[str]:
    """Every name that could be a module, each after its parents."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return  # It is told when the file is run.
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        names += [f"{_absolute(package, node.module, node.level)}.{alias.name}".lstrip(".") for alias in node.names]
    for parts in (name.removesuffix(".*").split(".") for name in names):
        yield from (".".join(parts[:count]) for count in range(1, len(parts) + 1))


class _Loaded:
    """A rule file that has been run. Its modules have private names, so that they hide no other file's."""

    def __init__(self, file: RuleFile) -> None:
        self._prefix = f"_rules_{hashlib.sha256((file.path + file.source).encode()).hexdigest()[:16]}"
        self._helpers, self._modules = {one.name: one for one in file.helpers}, dict[str, types.ModuleType]()
        with importing_afresh(), watching_files() as self.files_read:
            self.main = self._run(Helper("", file.path, file.source))
        self.files_read += imported_by_rules().values()

    def _run(self, helper: Helper) -> types.ModuleType:
        module = self._modules[helper.name] = types.ModuleType(f"{self._prefix}_{helper.name}".rstrip("_"))
        module.__file__ = helper.path
        if self._helpers:
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": functools.partial(self._import, helper)}
        sys.modules[module.__name__] = module
        lines = helper.source.splitlines(keepends=True)
        linecache.cache[helper.path] = (len(helper.source), None, lines, helper.path)
        exec(compile(helper.source, helper.path, "exec", dont_inherit=True), vars(module))
        return module

    def _import(
        self, by: Helper, name: str, outer: Any = None, inner: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        full = _absolute(_package_of(by), name, level)
        if full and full not in self._helpers:
            return builtins.__import__(name, outer, inner, fromlist, level)
        module = self._helper(full)
        for child in (f"{full}.{one}".lstrip(".") for one in fromlist or ()):
            if child in self._helpers:
                self._helper(child)
        return module if fromlist else self._helper(full.partition(".")[0])

    def _helper(self, name: str) -> types.ModuleType:
        """The name "" stands for the folder, as in `from . import helper`."""
        if not name:
            return self._modules.setdefault(".", types.ModuleType(self._prefix))
        if name not in self._modules:
            parent, _, own = name.rpartition(".")
            package = self._helper(parent)
            setattr(package, own, self._modules.get(name) or self._run(self._helpers[name]))
        return self._modules[name]


_loaded = functools.lru_cache(maxsize=_MOST_KEPT)(_Loaded)
