"""Fits kept on disk by the content of their problem and of the code and libraries that solved it."""

import contextlib
import functools
import hashlib
import os
from importlib import metadata
from pathlib import Path
from typing import Any

from mse.files import source_digest
from mse.progress import say
from mse.storage.codec import decode, encode
from operating_models.numerics.caching import cache_folder
from operating_models.numerics.sealing import read_sealed, remove, write_sealed

_MOST_BYTES = 2 << 30
_PACKAGES = ("operating_models",)
_LIBRARIES = ("numpy", "scipy", "numba", "jax", "jaxlib", "numpyro")


class FitCache:
    """A cache that is damaged, or cannot be read or written, only costs time."""

    def __init__(self) -> None:
        self._folder = cache_folder() / "fits"
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)

    def get(self, key: str) -> Any:
        """None if there is no such fit, or it was damaged."""
        path = self._path(key)
        try:
            if (content := read_sealed(path, path.name)) is None:
                return None
            fit = decode(content, _PACKAGES)
        except ValueError:
            with contextlib.suppress(OSError):
                remove(path)
            say("A cached fit was damaged, so it is made again.")
            return None
        with contextlib.suppress(OSError):
            os.utime(path)
        return fit

    def put(self, key: str, fit: Any) -> None:
        path = self._path(key)
        try:
            write_sealed(path, encode(fit, _PACKAGES), path.name)
        except TypeError as error:
            say(f"A fit cannot be cached, so every run will make it again: {error}.")

    def prune(self) -> None:
        """Drop the fits that have gone unused longest, down to the size limit."""
        with contextlib.suppress(OSError):
            total = 0
            for path in sorted(self._folder.iterdir(), key=lambda path: -path.stat().st_mtime):
                total += path.stat().st_size
                if total > _MOST_BYTES and not path.is_dir():
                    path.unlink()

    def _path(self, key: str) -> Path:
        name = hashlib.sha256(f"{_versions()} {key}".encode()).hexdigest()[:40]
        return self._folder / f"{source_digest('operating_models')}-{name}.fit"


@functools.cache
def _versions() -> str:
    """Of the libraries on which a fit's last digits depend."""
    found = []
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    return " ".join(found)
