"""Trying variants of procedures on a study's reference set."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from mse.errors import RunError
from mse.projection.evaluation import Evaluation
from operating_models.arrays import Floats
from procedures.procedure import Procedure

Variant = tuple[Procedure, Mapping[str, float]]
_AT_ONCE = 12
"""Variants that share one drawing of the futures."""


class Evaluate(Protocol):
    """`Study.pooled`."""

    def __call__(
        self, procedures: Sequence[Procedure], statistics: Sequence[str], *, fresh: bool, step: str
    ) -> Evaluation: ...


def try_variants(
    evaluate: Evaluate, variants: Sequence[Variant], statistics: Sequence[str], step: str, *, fresh: bool = False
) -> tuple[Floats, Floats, list[int]]:
    """Values and errors by (variant, statistic), and each variant's failed decisions."""
    procedures, parts = [_variant(*one) for one in variants], []
    for start in range(0, len(procedures), _AT_ONCE):
        some = procedures[start : start + _AT_ONCE]
        title = step if len(some) == len(procedures) else f"{step} ({start + len(some)} of {len(procedures)})"
        parts.append(evaluate(some, statistics, fresh=fresh, step=title))
    values, errors = np.vstack([one.value for one in parts]), np.vstack([one.mc_error for one in parts])
    return values, errors, [count for one in parts for count in one.failures]


def no_value(procedure: Procedure, values: Mapping[str, float], statistic: str) -> RunError:
    label = _variant(procedure, values).label
    return RunError(f"Procedure '{label}' gives no finite value of '{statistic}'. Narrow the range, or choose another.")


def _variant(procedure: Procedure, values: Mapping[str, float]) -> Procedure:
    """Its label gives the values, for the message if its rule fails."""
    shown = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    return replace(procedure.with_parameters(values), label=f"{procedure.label} ({shown})")
