"""Fits kept on disk by the content of their problem and of the code that solved it."""

import contextlib
import hashlib
import os
import pickle
import secrets
from pathlib import Path
from typing import Any

from mse.files import source_digest
from operating_models.numerics.caching import cache_folder

_MOST_BYTES = 2 << 30


class FitCache:
    """A cache that cannot be read or written only costs time."""

    def __init__(self) -> None:
        self._folder = cache_folder() / "fits"
        with contextlib.suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)

    def get(self, key: str) -> Any:
        """None if there is no such fit."""
        try:
            fit = pickle.loads(self._path(key).read_bytes())
            os.utime(self._path(key))
        except Exception:
            return None
        return fit

    def put(self, key: str, fit: Any) -> None:
        partial = self._folder / f"{secrets.token_hex(8)}.partial"
        with contextlib.suppress(OSError):
            try:
                partial.write_bytes(pickle.dumps(fit))
                partial.replace(self._path(key))
            finally:
                partial.unlink(missing_ok=True)

    def prune(self) -> None:
        """Drop the fits that have gone unused longest, down to the size limit."""
        with contextlib.suppress(OSError):
            total = 0
            for path in sorted(self._folder.iterdir(), key=lambda path: -path.stat().st_mtime):
                total += path.stat().st_size
                if total > _MOST_BYTES:
                    path.unlink()

    def _path(self, key: str) -> Path:
        name = hashlib.sha256(key.encode()).hexdigest()[:40]
        return self._folder / f"{source_digest('operating_models')}-{name}.pickle"
