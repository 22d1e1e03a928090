"""Running tasks in order, in this thread or on several workers."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import joblib
from joblib.externals import loky

from mse.errors import InputError, WorkerLost
from mse.workers import cluster

Task = TypeVar("Task")
Result = TypeVar("Result")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_WORTH_PROCESSES, _WORTH_THREADS = 6.0, 0.5
"""Seconds of remaining work. A process takes a second or two to start."""


def check_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}. Leave it out to use all cores when that helps.")


def in_order(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    count: int,
    jobs: int | None,
    *,
    most_threads: int = 0,
    ahead: int = 2,
) -> Iterator[Result]:
    """The result of each of `count` tasks. Without `jobs`, workers are started only if the work is long.

    Up to `most_threads` workers are threads, which start at once and copy nothing, but share Python's lock.
    Only `ahead` tasks for each worker run ahead, so that a slow disk does not let results fill the memory.
    Raise it for uneven tasks with small results, or the workers will wait for the slowest.
    """
    if cluster.is_connected():
        yield from cluster.in_order(function, tasks)
        return
    waiting, done = iter(tasks), 0
    if jobs is None:
        # The first task also compiles, so that the workers find the cache filled. The second shows the pace.
        seconds, jobs = 0.0, joblib.cpu_count()
        for task in itertools.islice(waiting, 2):
            started = time.perf_counter()
            result = function(task)
            seconds, done = time.perf_counter() - started, done + 1
            yield result
        if seconds * (count - done) < (_WORTH_THREADS if jobs <= most_threads else _WORTH_PROCESSES):
            jobs = 1
    jobs = min(jobs, count - done)
    if jobs <= 1:
        yield from map(function, waiting)
        return
    pool = ThreadPoolExecutor(jobs) if jobs <= most_threads else loky.get_reusable_executor(jobs, env=_ONE_THREAD)
    running = deque(pool.submit(function, task) for task in itertools.islice(waiting, ahead * jobs))
    try:
        while running:
            result = running.popleft().result()
            running.extend(pool.submit(function, task) for task in itertools.islice(waiting, 1))
            yield result
    except loky.BrokenProcessPool as error:
        raise WorkerLost("A worker process died, perhaps for lack of memory. Try fewer jobs.") from error
    finally:
        if isinstance(pool, ThreadPoolExecutor):
            pool.shutdown(cancel_futures=True)
        elif running:
            pool.shutdown(kill_workers=True)
