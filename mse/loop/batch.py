"""One worker's task: every procedure on one batch of replicates. Keep this module's imports light."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import RunError
from mse.files import relative_name
from mse.loop import independence
from mse.loop.closed_loop import Futures
from mse.loop.independence import SecondOpinion
from mse.loop.management import Management
from mse.loop.streams import BlockStreams
from mse.statistics.measures import Measure, Trajectories
from mse.trajectories import AXES, TRAJECTORIES, Event, in_history, like_projection
from operating_models.arrays import Floats, Integers
from operating_models.interface.model import OperatingModel
from procedures.file_watch import watching_files
from procedures.procedure import Procedure, RuleError


@dataclass(frozen=True)
class Batch:
    start: int
    """The number of its first replicate in the grid."""
    model: OperatingModel
    reference_points: dict[str, Floats]
    """By draw of `model`."""
    draw: Integers
    streams: BlockStreams
    probing: bool = False
    """Whether users' rules are checked in it for mixing their replicates."""


@dataclass(frozen=True)
class Projected:
    """One procedure on one batch."""

    trajectories: dict[str, NDArray[Any]]
    """Those to store, by (replicate, year, *axes)."""
    values: list[NDArray[Any]]
    """For each statistic, what `Measure.by_replicate` gave."""
    failures: int
    shortfall: Floats
    """By replicate, the share of managed years in which the catch fell short."""
    stages: dict[str, NDArray[Any]]
    """By (replicate, year)."""
    events: dict[tuple[Event, str], int] = field(default_factory=dict)


@dataclass(frozen=True)
class BatchResult:
    start: int
    labels: dict[str, tuple[str, ...]]
    """Along each further axis of its trajectories."""
    procedures: list[Projected]
    checksum: int = 0
    """Of the trajectories, once they are stored."""

    @property
    def size(self) -> int:
        return len(self.procedures[0].shortfall)


def then(
    first: Callable[[Batch], BatchResult], second: Callable[[BatchResult], BatchResult], batch: Batch
) -> BatchResult:
    """Two steps as one task for a worker."""
    return second(first(batch))


def project_batch(
    batch: Batch,
    procedures: Sequence[Procedure],
    management: Management,
    measures: Sequence[Measure],
    stored: Collection[str] | None = None,
) -> BatchResult:
    """`stored` names the trajectories to give back. With None, not even the rules' stages are."""
    model, points, draw = batch.model, batch.reference_points, batch.draw
    needs = sorted({name for procedure in procedures for name in procedure.needs})
    futures = Futures(model, draw, batch.streams, management, needs, points)
    history, fleets, found = like_projection(in_history(model.history)), model.implementation.fleets, []
    rows = [TRAJECTORIES[name] for name in stored or () if TRAJECTORIES[name].is_in(model)]
    for procedure in procedures:
        probed = batch.probing and stored is not None and not procedure.is_ours
        second_opinion = SecondOpinion(procedure, len(draw)) if probed else None
        try:
            projection = futures.project(procedure, second_opinion)
        except RuleError as error:
            raise RunError(str(error)) from error.__cause__
        if second_opinion:
            with watching_files() as files:
                difference = second_opinion.difference()
            if difference > independence.ROUNDING:
                projection.events["mixing", "much" if difference > independence.SLIGHT else "slightly"] += 1
            projection.events.update(("file read", relative_name(path, procedure.folder)) for path in files)
        if not np.isfinite(projection["ssb"].sum() + projection["catch"].sum()):
            raise RunError(f"Procedure '{procedure.label}' led to numbers too large to hold. Check its TACs.")
        run = Trajectories(model.years.start, projection, fleets, history, points, draw)
        stages = {} if stored is None else projection.stages
        found.append(
            Projected(
                trajectories={row.name: _as_stored(projection[row.name], row.dtype) for row in rows},
                values=[measure.by_replicate(run) for measure in measures],
                failures=int(np.count_nonzero(projection["failed"])),
                shortfall=(run.get("shortfall", management.years) > 0).mean(axis=0),
                stages={name: _as_stored(values, "f4") for name, values in stages.items()},
                events=dict(+projection.events),
            )
        )
    return BatchResult(batch.start, {axis: labels(model) for axis, labels in AXES.items()}, found)


def _as_stored(values: NDArray[Any], dtype: str) -> NDArray[Any]:
    return np.ascontiguousarray(values.transpose(-1, -2, *range(values.ndim - 2)), dtype)
