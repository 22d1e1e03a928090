"""Running tasks on a Dask cluster, in place of this machine's cores."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Within it, `workers.in_order` sends its tasks to the scheduler at `address`, if there is one."""
    yield


def is_connected() -> bool:
    return False


def in_order(function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
    raise NotImplementedError
