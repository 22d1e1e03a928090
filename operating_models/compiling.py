"""How this package compiles with numba."""

from __future__ import annotations

import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
# Counting references to arrays would cost more than the arithmetic. Without it, compiled code cannot allocate.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_IMPORT = re.compile(r"^from operating_models\.([\w.]+) import", re.MULTILINE)


def inlined(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """A function called from Python, compiled once and cached on disk.

    Numba notices a change only in the kernel's own file. The cache is named after the function, so putting
    a digest of every file that it imports in that name stops an upgrade from running stale machine code.
    """
    digest = hashlib.sha256()
    for path in sorted(imported_files(Path(inspect.getfile(function)))):
        digest.update(path.read_bytes())
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)


def imported_files(path: Path) -> set[Path]:
    """`path`, and the files of this package that it imports at its top, directly or not."""
    found, waiting = set(), [path]
    while waiting:
        file = waiting.pop()
        if file not in found and file.is_file():
            found.add(file)
            modules = _IMPORT.findall(file.read_text(encoding="utf-8"))
            waiting += [Path(__file__).parent / f"{module.replace('.', '/')}.py" for module in modules]
    return found
