"""Where work that can be redone is kept between runs."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The user's own cache, or the folder in FISHERY_MSE_CACHE. It is always safe to delete."""
    return Path(os.environ.get("FISHERY_MSE_CACHE") or platformdirs.user_cache_path("fishery-mse", appauthor=False))
