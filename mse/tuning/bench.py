"""Trying variants of procedures on one conditioned grid."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse.errors import RunError
from mse.simulation.evaluation import Evaluation, evaluate
from mse.simulation.loop import Management
from mse.simulation.replicates import Replicates
from mse.statistics.definitions import Statistic
from mse.statistics.measures import Measure
from operating_models.arrays import Floats, digest
from procedures.procedure import Procedure

_AT_ONCE = 12
"""Variants that share one drawing of the futures. A worker holds a batch's trajectories for them all."""


@dataclass(frozen=True)
class Bench:
    replicates: Replicates
    management: Management
    statistics: Mapping[str, Statistic]
    jobs: int | None
    once: Callable[[str, Callable[[], Any]], Any] = lambda step, work: work()
    """Gives what a step gave in an interrupted run, or else does it."""

    def fresh(self) -> Bench:
        """The same operating models, with futures that are independent of these."""
        return replace(self, replicates=replace(self.replicates, family="fresh"))

    def run(
        self, variants: Sequence[tuple[Procedure, Mapping[str, float]]], labels: Sequence[str], step: str
    ) -> tuple[Floats, Floats, list[int]]:
        """Values and errors by (variant, statistic in `labels`), and each variant's failed decisions."""
        measures = [self.statistics[label].measure(self.management.years) for label in labels]
        procedures = [_variant(*one) for one in variants]
        parts = []
        for start in range(0, len(procedures), _AT_ONCE):
            some = procedures[start : start + _AT_ONCE]
            title = step if len(some) == len(procedures) else f"{step} ({start + len(some)} of {len(procedures)})"
            key = digest([self.replicates.family, [one.describe() for one in some], list(labels)])
            parts.append(self.once(key, functools.partial(self._evaluate, some, measures, title)))
        values, errors = np.vstack([one.value for one in parts]), np.vstack([one.mc_error for one in parts])
        return values, errors, [count for one in parts for count in one.failures]

    def _evaluate(self, procedures: list[Procedure], measures: list[Measure], step: str) -> Evaluation:
        return replace(
            evaluate(self.replicates, procedures, self.management, measures, self.jobs, step=step), by_replicate=[]
        )


def no_value(procedure: Procedure, values: Mapping[str, float], statistic: str) -> RunError:
    label = _variant(procedure, values).label
    return RunError(f"Procedure '{label}' gives no finite value of '{statistic}'. Narrow the range, or choose another.")


def _variant(procedure: Procedure, values: Mapping[str, float]) -> Procedure:
    """Its label gives the values, for the message if its rule fails."""
    shown = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    return replace(procedure.with_parameters(values), label=f"{procedure.label} ({shown})")
