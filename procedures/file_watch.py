"""Which files and modules a user's code reads, so that a change in one can be noticed."""

import contextlib
import functools
import importlib.machinery
import os
import site
import sys
import threading
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_watches = threading.local()
_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/")
_CODE = (".py", ".pyc", ".nbi", ".nbc", ".so", ".pyd", ".dll")


def _installation_folders() -> list[str]:
    return [*site.getsitepackages(), site.getusersitepackages()]


@contextlib.contextmanager
def watching_files() -> Iterator[list[str]]:
    """Gives a list, which on leaving holds the files of data that this thread read and did not write."""
    _listen()
    outer, opened, found = getattr(_watches, "opened", None), dict[str, bool](), list[str]()
    _watches.opened = opened
    try:
        yield found
    finally:
        _watches.opened = outer
        if outer is not None:
            outer.update(opened)
        foreign = (*_SYSTEM, *_installation_folders(), str(Path(os.__file__).parent))
        for path, written in opened.items():
            if not (written or path.startswith(foreign) or path.endswith(_CODE)) and Path(path).is_file():
                found.append(path)


@functools.cache
def _listen() -> None:
    """A hook cannot be removed, so there is only one."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or not isinstance(arguments[0], str | os.PathLike):
            return
        if (opened := getattr(_watches, "opened", None)) is not None:
            path = os.path.realpath(arguments[0])
            opened[path] = opened.get(path, False) or bool(arguments[2] & (os.O_WRONLY | os.O_RDWR))

    sys.addaudithook(hook)


_added_folders: set[str] = set()


@contextlib.contextmanager
def importing_afresh() -> Iterator[None]:
    """For a rule file that adds folders to `sys.path`: their modules are run again, and are known to be a rule's."""
    for name in imported_by_rules():
        del sys.modules[name]
    importlib.invalidate_caches()
    # Bytecode is trusted if its source has the same size and was saved in the same second.
    before, writing, sys.dont_write_bytecode = list(sys.path), sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = writing
        _added_folders.update(os.path.realpath(folder) for folder in set(sys.path) - set(before))


def imported_by_rules() -> dict[str, str]:
    """By name, the files of the modules that have been imported from those folders."""
    found = {}
    for name, module in list(sys.modules.items()) if _added_folders else ():
        file = vars(module).get("__file__") if isinstance(module, types.ModuleType) else None
        if isinstance(file, str) and file.endswith(".py") and not is_installed(name.partition(".")[0]):
            depth = name.count(".") + file.endswith("__init__.py")
            if Path(file).stem in (name.rpartition(".")[2], "__init__") and _root(file, depth) in _added_folders:
                found[name] = os.path.realpath(file)
    return found


def _root(file: str, depth: int) -> str:
    return os.path.realpath(Path(file).parent.joinpath(*[".."] * depth))


@functools.cache
def is_installed(name: str) -> bool:
    if name in (*sys.stdlib_module_names, "__main__", "mse", "procedures", "operating_models"):
        return True
    return any(importlib.machinery.PathFinder.find_spec(name, [folder]) for folder in _installation_folders())
