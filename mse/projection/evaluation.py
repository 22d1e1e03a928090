"""Projecting all the replicates of one grid, and pooling their statistics."""

import functools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.loop.batch import Batch, BatchResult, project_batch, then
from mse.loop.management import Management
from mse.progress import say, track
from mse.projection.replicates import Replicates
from mse.statistics.measures import Measure
from mse.storage.store import Store
from mse.storage.workspace import Journal
from mse.trajectories import Event
from mse.workers import cluster
from mse.workers.pool import in_order
from operating_models.arrays import Floats, digest
from procedures.procedure import Procedure

_WORTH_PROCESSES = 20_000_000
"""Replicate-years. Threads start at once, but processes do not share Python's lock."""
_MOST_THREADS = 4


@dataclass(frozen=True)
class Evaluation:
    value: Floats
    """By (procedure, statistic)."""
    mc_error: Floats
    failures: list[int]
    """By procedure, the decisions at which its rule gave no advice."""
    decisions: int
    shortfall: list[float]
    """By procedure, the weighted share of managed years in which the catch fell short."""
    by_replicate: list[list[NDArray[Any]]]
    """For each procedure and statistic, what `Measure.by_replicate` gives."""
    stages: list[str]
    """The names of those that any rule recorded."""
    events: list[dict[tuple[Event, str], int]] = field(default_factory=list)
    """By procedure."""


class StaleWork(Exception):
    """What an unfinished run left is not what this run gives."""


class Recording(NamedTuple):
    """Where trajectories go, and the record of the batches whose trajectories are there."""

    store: Store
    journal: Journal


def evaluate(
    replicates: Replicates,
    procedures: Sequence[Procedure],
    management: Management,
    measures: Sequence[Measure],
    jobs: int | None,
    recording: Recording | None = None,
    step: str | None = None,
) -> Evaluation:
    """`step` names the work in the progress bar."""
    sample, count = replicates.sample, len(replicates.plan)
    values: list[list[list[NDArray[Any]]]] = [[[] for _ in measures] for _ in procedures]
    failures, shortfall = [0] * len(procedures), [0.0] * len(procedures)
    stages: dict[str, None] = {}
    events = [Counter[tuple[Event, str]]() for _ in procedures]
    # A user's rule may hold Python's lock all the time, or not be safe in threads. The library's are known.
    known = all(procedure.is_ours for procedure in procedures)
    short = len(sample.cell) * len(management.years) * len(procedures) < _WORTH_PROCESSES
    stored = None if recording is None else tuple(recording.store.slots)
    task = functools.partial(
        project_batch, procedures=procedures, management=management, measures=measures, stored=stored
    )
    results = _results(task, replicates, recording, jobs, _MOST_THREADS if known and short else 0)
    for result in track(results, count, step or f"Projecting {replicates.conditioned.grid.title}"):
        for position, projected in enumerate(result.procedures):
            for parts, part in zip(values[position], projected.values, strict=True):
                parts.append(part)
            failures[position] += projected.failures
            shortfall[position] += float((sample.weights[result.start :][: result.size] * projected.shortfall).sum())
            events[position].update(projected.events)
            stages |= dict.fromkeys(projected.stages)
    whole = [[np.hstack(own.pop(0)) for _ in measures] for own in values]
    pooled = np.array(
        [[sample.estimate(v, m.quantile)[:2] for v, m in zip(own, measures, strict=True)] for own in whole]
    )
    decisions = len(sample.cell) * len(management.decisions)
    counted = [dict(own) for own in events]
    return Evaluation(pooled[..., 0], pooled[..., 1], failures, decisions, shortfall, whole, list(stages), counted)


def _results(
    task: Callable[[Batch], BatchResult],
    replicates: Replicates,
    recording: Recording | None,
    jobs: int | None,
    threads: int,
) -> Iterator[BatchResult]:
    """Every batch's result in order, without its trajectories: first those that an unfinished run recorded."""
    count, done = len(replicates.plan), 0
    if recording is None:
        yield from in_order(task, replicates.batches(), count, jobs, most_threads=threads)
        return
    store, journal = recording
    for result in journal.read(store.holds):
        # A rule may depend on something that no digest covers, such as a file that it reads.
        if not done and digest(store.write(task(next(replicates.batches())))) != digest(result):
            raise StaleWork
        done += 1
        yield result
    if done:
        say(f"{done} of {count} batches of {replicates.conditioned.grid.title} were already done.")
    # Workers on this machine write their own trajectories. A cluster's may not see the disk.
    remote = cluster.is_connected()
    work: Callable[[Batch], BatchResult] = task if remote else functools.partial(then, task, store.write)
    for result in in_order(work, replicates.batches(done), count - done, jobs, most_threads=threads):
        result = store.write(result) if remote else result
        journal.append(result)
        yield result
