"""Numba's cache of machine code, with every file sealed. All that relies on numba's internals is here."""

import contextlib
import inspect
import pickle
from pathlib import Path
from typing import Any

import numba

from operating_models.numerics.sealing import read_sealed, write_sealed


def enable_sealed_caching(compiled: Any) -> None:
    """Like `enable_caching`, whose RuntimeError it passes on. If numba has changed inside, nothing is kept on disk."""
    with contextlib.suppress(ImportError, AttributeError, KeyError, TypeError):
        from numba.core.caching import FunctionCache

        cache = FunctionCache(compiled.py_func)
        vars(cache)["_cache_file"] = _SealedFiles(vars(cache)["_cache_file"])
        save = cache.save_overload

        def save_if_possible(*arguments: Any) -> None:
            with contextlib.suppress(OSError):
                save(*arguments)

        cache.save_overload = save_if_possible
        compiled._cache = cache  # noqa: SLF001


class _SealedFiles:
    """Stands in for numba's `IndexDataCacheFile`: an index, and a file of machine code for each key in it.

    It inherits nothing, so that no later numba can read a file without the check.
    """

    def __init__(self, plain: Any) -> None:
        from numba.core.serialize import dumps

        for name, method in inspect.getmembers(plain, inspect.ismethod):
            if not name.startswith("_") and _arguments(method) != _arguments(getattr(self, name)):
                raise TypeError(f"numba's {name} has changed")
        self._index, self._dumps = Path(vars(plain)["_index_path"]), dumps
        self._stamp = f"{numba.__version__} {vars(plain)['_source_stamp']!r}"

    def load(self, key: Any) -> Any:
        name = self._names().get(key)
        entry = self._read(self._index.with_name(name)) if name else None
        # Once an index is lost its names are given out again, so a whole file may hold another signature's code.
        return entry[1] if entry and entry[0] == key else None

    def save(self, key: Any, data: Any) -> None:
        names = self._names()
        name = names.setdefault(key, f"{self._index.stem}.{len(names) + 1}.nbc")
        self._write(self._index.with_name(name), (key, data))
        self._write(self._index, names)

    def flush(self) -> None:
        self._write(self._index, {})

    def _names(self) -> dict[Any, str]:
        return self._read(self._index) or {}

    def _read(self, path: Path) -> Any:
        try:
            content = read_sealed(path, f"{self._stamp} {path.name}")
            return None if content is None else pickle.loads(content)
        except Exception:  # A broken seal, or a whole file that names a class which has since moved.
            return None

    def _write(self, path: Path, value: Any) -> None:
        write_sealed(path, self._dumps(value), f"{self._stamp} {path.name}")


def _arguments(method: Any) -> list[str]:
    return list(inspect.signature(method).parameters)
