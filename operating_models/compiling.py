"""How this package compiles with numba."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from operating_models.caching import writable_cache

Function = TypeVar("Function", bound=Callable[..., Any])
# Without reference counting, passing arrays between helpers is free.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_IMPORT = re.compile(r"^from operating_models\.([\w.]+) import", re.MULTILINE)


def inlined(function: Function) -> Function:
    """A helper that is compiled into each kernel that calls it."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def routine(function: Function) -> Function:
    """A helper that may allocate arrays, for a `solver` to call."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def kernel(function: Function) -> Function:
    """A function called from Python, compiled once and cached on disk. It cannot allocate arrays."""
    return _cached(numba.njit(nogil=True, **_OPTIONS)(_versioned(function)))


def solver(function: Function) -> Function:
    """Like a `kernel`, but free to allocate arrays."""
    return _cached(numba.njit(nogil=True, error_model="numpy")(_versioned(function)))


def _cached(compiled: Any) -> Any:
    """Keep the machine code where numba chooses, or else in this package's cache, or else only in memory.

    Numba raises RuntimeError if it can write neither beside the source nor in the user's home.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    try:
        compiled.enable_caching()
    except RuntimeError:
        if folder := writable_cache("numba"):
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            with contextlib.suppress(RuntimeError):
                compiled.enable_caching()
            numba.config.CACHE_DIR = before
    return compiled


def _versioned(function: Function) -> Function:
    """Rename `function` for the cache.

    Numba notices a change only in the kernel's own file. The cache is named after the function, so putting
    a digest of every file that it imports in that name stops an upgrade from running stale machine code.
    """
    digest = hashlib.sha256()
    for path in sorted(imported_files(Path(inspect.getfile(function)))):
        digest.update(path.read_bytes())
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    return function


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
