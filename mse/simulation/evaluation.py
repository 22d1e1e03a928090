"""Projecting all the replicates of one grid, and pooling their statistics."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.progress import track
from mse.scenario.rules import is_ours
from mse.simulation.batch import Batch, BatchResult, run_batch
from mse.simulation.loop import Management
from mse.simulation.replicates import Replicates
from mse.simulation.workers import in_order
from mse.statistics.measures import Measure
from operating_models.arrays import Floats
from procedures.procedure import Procedure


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


def statistics_of_batch(batch: Batch, **arguments: Any) -> BatchResult:
    """`run_batch` without the trajectories, which a worker would otherwise send back for nothing."""
    result = run_batch(batch, **arguments)
    return replace(result, procedures=[replace(one, trajectories={}, stages={}) for one in result.procedures])


def evaluate(
    replicates: Replicates,
    procedures: Sequence[Procedure],
    management: Management,
    measures: Sequence[Measure],
    jobs: int | None,
    keep: Callable[[BatchResult], None] | None = None,
    step: str | None = None,
) -> Evaluation:
    """`keep` gets each batch's trajectories, which are then let go. `step` names the work in the progress bar."""
    work: Callable[..., BatchResult] = run_batch if keep else statistics_of_batch
    task = functools.partial(work, procedures=procedures, management=management, measures=measures)
    sample, count = replicates.sample, len(replicates.plan)
    values: list[list[list[NDArray[Any]]]] = [[[] for _ in measures] for _ in procedures]
    failures, shortfall = [0] * len(procedures), [0.0] * len(procedures)
    # A user's rule may hold Python's lock all the time, or not be safe in threads. The library's are known.
    known = all(is_ours(function) for procedure in procedures for function in procedure.functions)
    results = in_order(task, replicates.batches(), count, jobs, most_threads=4 * known)
    for result in track(results, count, step or f"Projecting {replicates.conditioned.grid.title}"):
        if keep:
            keep(result)
        for position, projected in enumerate(result.procedures):
            for parts, part in zip(values[position], projected.values, strict=True):
                parts.append(part)
            weights = sample.weights[result.start : result.start + len(projected.shortfall)]
            failures[position] += projected.failures
            shortfall[position] += float((weights * projected.shortfall).sum())
    pooled = np.array(
        [
            [
                sample.estimate(np.hstack(parts), measure.quantile)[:2]
                for parts, measure in zip(own, measures, strict=True)
            ]
            for own in values
        ]
    )
    return Evaluation(pooled[..., 0], pooled[..., 1], failures, len(sample.cell) * len(management.decisions), shortfall)
