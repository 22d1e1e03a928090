"""Progress and notices, on stderr."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from operating_models.notices import is_caveat

T = TypeVar("T")
_SECONDS_BETWEEN_LINES = 5.0


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def as_notice(notice: str) -> str:
    return f"Notice: {notice}" + (" This can change the verdict." if is_caveat(notice) else "")


def track(items: Iterable[T], total: int, step: str) -> Iterator[T]:
    """Pass `items` through, with a bar on a terminal and an occasional line in a log."""
    console = Console(stderr=True)
    if console.is_terminal:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
        with Progress(*columns, TimeRemainingColumn(), console=console, transient=True) as progress:
            yield from progress.track(items, total=total, description=step)
        return
    say(f"{step} ...")
    last = time.monotonic()
    for done, item in enumerate(items, start=1):
        yield item
        if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(f"{step}: {done} of {total}")
