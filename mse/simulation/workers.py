"""Running tasks in order, in this process or in several."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import joblib

from mse.errors import InputError, RunError

Task = TypeVar("Task")
Result = TypeVar("Result")
_WORTH_STARTING_WORKERS = 6.0
"""Seconds of remaining work. A worker takes a second or two to start."""


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}. Leave it out to use all cores when that helps.")


def in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], count: int, jobs: int | None
) -> Iterator[Result]:
    """The result of each of `count` tasks. Without `jobs`, workers are started only if the work is long."""
    waiting, done = iter(tasks), 0
    if jobs is None:
        # The first task also compiles, so that the workers find the cache filled. The second shows the pace.
        seconds = 0.0
        for task in itertools.islice(waiting, 2):
            started = time.perf_counter()
            result = function(task)
            seconds, done = time.perf_counter() - started, done + 1
            yield result
        jobs = joblib.cpu_count() if seconds * (count - done) > _WORTH_STARTING_WORKERS else 1
    jobs = min(jobs, count - done)
    if jobs <= 1:
        yield from map(function, waiting)
        return
    # Tasks are handed out in rounds, because joblib would otherwise run ahead of a slow disk and fill the memory.
    try:
        with joblib.Parallel(jobs, return_as="generator", max_nbytes=None, batch_size=1) as parallel:
            while round_ := list(itertools.islice(waiting, 16 * jobs)):
                yield from parallel(joblib.delayed(function)(task) for task in round_)
    except joblib.externals.loky.BrokenProcessPool as error:
        raise RunError("A worker process died, perhaps for lack of memory. Try fewer jobs.") from error
