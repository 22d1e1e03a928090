"""One worker's task: every procedure on one batch of replicates. Keep this module's imports light."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import RunError
from mse.simulation.loop import BY_FLEET, Futures, Management
from mse.simulation.streams import BlockStreams
from mse.statistics.measures import Measure, Trajectories, kobe_quadrant
from operating_models.arrays import Floats, Integers
from operating_models.model import OperatingModel
from procedures.procedure import Procedure, RuleError

STORED_AS = {"kobe": "i1", "failed": "i1", "ssb_ratio": "f4", "f_ratio": "f4"}
"""The trajectories that are not stored in double precision. No statistic is worked out from a rounded one."""


@dataclass(frozen=True)
class Batch:
    start: int
    """The number of its first replicate in the grid."""
    model: OperatingModel
    points: dict[str, Floats]
    """Reference points by draw of `model`."""
    draw: Integers
    streams: BlockStreams
    by_fleet: bool
    """Whether to store catch and effort by fleet."""


@dataclass(frozen=True)
class Projected:
    """One procedure on one batch."""

    trajectories: dict[str, NDArray[Any]]
    """As they are stored: by (replicate, year), and some by fleet or index too."""
    values: list[NDArray[Any]]
    """For each statistic, what `Measure.by_replicate` gave."""
    failures: int
    shortfall: Floats
    """By replicate, the share of managed years in which the catch fell short."""
    stages: dict[str, NDArray[Any]]
    """By (replicate, year)."""


@dataclass(frozen=True)
class BatchResult:
    start: int
    fleets: tuple[str, ...]
    indices: tuple[str, ...]
    procedures: list[Projected]
    checksum: int = 0
    """Of the trajectories, once they are stored."""

    @property
    def size(self) -> int:
        return len(self.procedures[0].shortfall)


def without_trajectories(result: BatchResult) -> BatchResult:
    return replace(result, procedures=[replace(one, trajectories={}, stages={}) for one in result.procedures])


def then(
    first: Callable[[Batch], BatchResult], second: Callable[[BatchResult], BatchResult], batch: Batch
) -> BatchResult:
    """Two steps as one task for a worker."""
    return second(first(batch))


def run_batch(
    batch: Batch, procedures: Sequence[Procedure], management: Management, measures: Sequence[Measure]
) -> BatchResult:
    model, points, draw = batch.model, batch.points, batch.draw
    samples = sorted({name for procedure in procedures for name in procedure.needs})
    futures = Futures(model, draw, batch.streams, management, samples, points)
    history, fleets, found = model.history.totals(), model.implementation.fleets, []
    for procedure in procedures:
        try:
            out, stages = futures.project(procedure)
        except RuleError as error:
            raise RunError(str(error)) from error.__cause__
        if not np.isfinite(out["ssb"].sum() + out["catch"].sum()):
            raise RunError(f"Procedure '{procedure.label}' led to numbers too large to hold. Check its TACs.")
        out["ssb_ratio"] = out["ssb"] / points["ssb_msy"][draw]
        out["f_ratio"] = out["f"] / points["f_msy"][draw]
        out["kobe"] = kobe_quadrant(out["ssb_ratio"], out["f_ratio"])
        run = Trajectories(model.years.start, out, fleets, history, points, draw)
        out = {name: values for name, values in out.items() if name not in BY_FLEET or batch.by_fleet}
        found.append(
            Projected(
                trajectories={name: np.ascontiguousarray(v.T, STORED_AS.get(name)) for name, v in out.items()},
                values=[measure.by_replicate(run) for measure in measures],
                failures=int(np.count_nonzero(out["failed"])),
                shortfall=(run.get("shortfall", management.years) > 0).mean(axis=0),
                stages={name: np.ascontiguousarray(values.T, "f4") for name, values in stages.items()},
            )
        )
    return BatchResult(batch.start, fleets, tuple(model.observation.indices), found)
