"""Whether a user's rule keeps its replicates apart, as one that forgets `axis=1` does not."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.interface.fishing import Change
from procedures.data import Data
from procedures.decision import Decision
from procedures.one_by_one import pick
from procedures.procedure import Procedure, RuleError

_MOST_REPLICATES = 16
ROUNDING, SLIGHT = 1e-6, 5e-3
"""Relative differences in advice."""


class SecondOpinion:
    """Notes a rule's decisions for a few replicates, and then asks it again for those alone."""

    def __init__(self, procedure: Procedure, replicates: int) -> None:
        # Without the first and last, so that a rule that gives everyone the answer of either is found too.
        self._few = np.arange(1, max(replicates - 1, 2))[:_MOST_REPLICATES] % replicates
        self._procedure, self._asked = procedure, list[tuple[Data, Decision, Decision]]()

    def note(self, data: Data, last: Decision, decision: Decision) -> None:
        few = replace(pick(data, self._few), _outlook=None)
        self._asked.append((few, self._part(last), self._part(decision)))

    def difference(self) -> float:
        """The largest in its advice. A rule that cannot be asked in this way is given the benefit of the doubt."""
        procedure, state = self._procedure.apart(), dict[Any, Any]()
        worst = 0.0
        with contextlib.suppress(RuleError):
            for data, last, first in self._asked:
                second = procedure.decide(replace(data, state=state), last)
                worst = max(worst, *map(_difference, _numbers(first), _numbers(second)))
        return worst

    def _part(self, decision: Decision) -> Decision:
        def cut(values: Any) -> Any:
            return values if values is None or values.shape[-1] == 1 else values[..., self._few]

        def changes(given: dict[str, Change]) -> dict[str, Change]:
            return {fleet: Change._make(map(cut, change)) for fleet, change in given.items()}

        return replace(
            decision,
            **{
                name: cut(getattr(decision, name))
                for name in ("tac", "shares", "failed", "effort", "held_shares", "held_effort")
            },
            gears=changes(decision.gears),
            calendars=changes(decision.calendars),
            before=decision.before and self._part(decision.before),
        )


def _numbers(decision: Decision) -> list[Floats]:
    changes = (*decision.gears.values(), *decision.calendars.values())
    amounts = decision.tac * decision.shares if decision.effort is None else decision.effort
    return [amounts, *(change.values for change in changes)]


def _difference(first: Floats, second: Floats) -> float:
    if first.shape != second.shape:
        return 1.0
    return float((np.abs(first - second) / np.maximum(np.maximum(first, second), TINY)).max())
