"""JAX's cache of compiled programs, with every entry sealed. All that relies on JAX's internals is here."""

from pathlib import Path
from typing import Any

import jax

from operating_models.numerics.sealing import BrokenSeal, read_sealed, write_sealed


def use_sealed_cache(folder: Path) -> None:
    """Keep compiled programs in `folder`. If JAX has changed inside, nothing is kept on disk."""
    try:
        from jax._src import compilation_cache

        plain = compilation_cache.get_file_cache

        def file_cache(path: str) -> Any:
            return (_SealedPrograms(folder), path) if path == str(folder) else plain(path)

        compilation_cache.get_file_cache = file_cache
        jax.config.update("jax_compilation_cache_dir", str(folder))
        compilation_cache.reset_cache()
        compilation_cache._initialize_cache()  # noqa: SLF001
        needed = compilation_cache.CacheInterface.__abstractmethods__
        sealed = isinstance(compilation_cache._cache, _SealedPrograms) and needed <= {"get", "put"}  # noqa: SLF001
    except Exception:
        sealed = False
    if not sealed:
        jax.config.update("jax_compilation_cache_dir", None)
        # JAX may have opened the folder in its own way already.
        jax.config.update("jax_enable_compilation_cache", False)


class _SealedPrograms:
    """Stands in for JAX's own store, which checks nothing and never replaces an entry."""

    def __init__(self, folder: Path) -> None:
        self._path = folder  # JAX reads this name

    def get(self, key: str) -> bytes | None:
        try:
            content = read_sealed(self._path / f"{key}-cache", key)
        except BrokenSeal:
            return None
        return None if content is None else bytes(content)

    def put(self, key: str, value: bytes) -> None:
        write_sealed(self._path / f"{key}-cache", value, key)
