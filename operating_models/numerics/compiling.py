"""How this package compiles with numba. With NUMBA_DISABLE_JIT=1 nothing is compiled, and a debugger can step in."""

import contextlib
import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np

from operating_models.numerics.caching import writable_cache
from operating_models.numerics.numba_cache import enable_sealed_caching

Function = TypeVar("Function", bound=Callable[..., Any])
# Without reference counting, passing arrays between helpers is free.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_IMPORT = re.compile(r"^ *(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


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
        return np.errstate(all="ignore")(compiled)  # as silent about infinities as machine code is
    try:
        enable_sealed_caching(compiled)
    except RuntimeError:
        if folder := writable_cache("numba"):
            before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            with contextlib.suppress(RuntimeError):
                enable_sealed_caching(compiled)
            numba.config.CACHE_DIR = before
    return compiled


def _versioned(function: Function) -> Function:
    """Rename `function` for the cache.

    Numba notices a change only in the kernel's own file. The cache is named after the function, so putting
    a digest of every file that it imports in that name stops an upgrade from running stale machine code.
    """
    digest = hashlib.sha256()
    for path in sorted(source_files(function)):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    function.__qualname__ += f"_{digest.hexdigest()[:12]}"
    return function


def source_files(function: Callable[..., Any]) -> set[Path]:
    """The function's file, and those that it imports, directly or not, from its own package and from this one."""
    own = Path(inspect.getfile(function))
    root = own.parents[function.__module__.count(".")]
    packages = {name.partition(".")[0] for name in (function.__module__, __name__)}
    found, waiting = set(), [own]
    while waiting:
        file = waiting.pop()
        if file not in found and file.is_file():
            found.add(file)
            for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
                # In "from a import b", b may be a module too.
                for name in (module, *(f"{module}.{one}".lstrip(".") for one in re.findall(r"[\w.]+", names))):
                    if name.partition(".")[0] in packages:
                        place = root.joinpath(*name.split("."))
                        waiting += [place.with_suffix(".py"), place / "__init__.py"]
    return found
