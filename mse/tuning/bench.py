"""Trying variants of procedures on one conditioned grid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.errors import RunError
from mse.simulation.evaluation import evaluate
from mse.simulation.loop import Management
from mse.simulation.replicates import Replicates
from mse.statistics.definitions import Statistic
from operating_models.arrays import Floats
from procedures.procedure import Procedure

_AT_ONCE = 12
"""Variants that share one drawing of the futures. A worker holds a batch's trajectories for them all."""


@dataclass(frozen=True)
class Bench:
    replicates: Replicates
    management: Management
    statistics: Mapping[str, Statistic]
    jobs: int | None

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
            parts.append(evaluate(self.replicates, some, self.management, measures, self.jobs, step=title))
        values, errors = np.vstack([one.value for one in parts]), np.vstack([one.mc_error for one in parts])
        return values, errors, [count for one in parts for count in one.failures]


def no_value(procedure: Procedure, values: Mapping[str, float], statistic: str) -> RunError:
    label = _variant(procedure, values).label
    return RunError(f"Procedure '{label}' gives no finite value of '{statistic}'. Narrow the range, or choose another.")


def _variant(procedure: Procedure, values: Mapping[str, float]) -> Procedure:
    """Its label gives the values, for the message if its rule fails."""
    shown = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    return replace(procedure.with_parameters(values), label=f"{procedure.label} ({shown})")
