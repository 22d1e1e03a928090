"""Where work that can be redone is kept between runs."""

import os
import secrets
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The user's own cache, or the folder in FISHERY_MSE_CACHE. It is always safe to delete."""
    try:
        return Path(os.environ.get("FISHERY_MSE_CACHE") or platformdirs.user_cache_path("fishery-mse", appauthor=False))
    except RuntimeError:  # A user with no home, as in some containers, gets a place where nothing can be kept.
        return Path(os.devnull)


def writable_cache(name: str) -> Path | None:
    """The cache's subfolder `name`, made if need be, or None if nothing can be written there.

    The shared temporary folder is no substitute: a cache holds code, which another user could replace.
    """
    folder = cache_folder() / name
    # Only a real write tells: os.access ignores the permissions of Windows.
    probe = folder / f"{secrets.token_hex(8)}.probe"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return None
    return folder
