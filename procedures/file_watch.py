"""Which files a user's code reads, so that a change in one can be noticed."""

import contextlib
import functools
import os
import site
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_watches = threading.local()
_SYSTEM = ("/dev/", "/etc/", "/proc/", "/sys/", "/usr/")
_CODE = (".py", ".pyc", ".nbi", ".nbc", ".so", ".pyd", ".dll")


def installation_folders() -> list[str]:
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
        foreign = (*_SYSTEM, *installation_folders(), str(Path(os.__file__).parent))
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
