"""What a rule gives back, and the limits that the engine puts on it."""

from __future__ import annotations  # so that help() shows short types

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from operating_models.arrays import Floats


@dataclass(frozen=True)
class Advice:
    """A rule's answer, when a TAC alone is not enough. Each number is one value, or one for each replicate."""

    tac: ArrayLike | Mapping[str, ArrayLike] | None = None
    """In all, or for each fleet."""
    _: KW_ONLY
    effort: ArrayLike | Mapping[str, ArrayLike] | None = None
    """In place of a TAC: a multiple of recent effort, for all fleets or for each."""
    selectivity: Mapping[str, ArrayLike] | None = None
    """For some fleets, new values by age, or by (replicate, age). They stay until they are changed.

    For a daily model they are by whole length from 0.
    """
    calendar: Mapping[str, ArrayLike] | None = None
    """For a daily model: the effort on each day of the season, in place of the recent one that `effort` multiplies."""
    stages: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Steps on the way to the advice, to be recorded."""
    failed: ArrayLike = False
    """Where the rule could not give advice, such as after a failed fit. There what is in force is kept."""
    limited: ArrayLike = True
    """Where the limits on change apply. Bounds always do."""
    reasons: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Why it failed, each reason with where it holds. A failure is counted under the first that holds for it."""


@dataclass(frozen=True)
class Limits:
    """Changes are shares of the last TAC or effort, from one decision to the next."""

    max_increase: float | None = None
    max_decrease: float | None = None
    min_tac: float = 0.0
    max_tac: float | None = None
    min_change: float = 0.0
    phase_in: int = 1

    def phase(self, years_managed: int) -> float:
        """The weight of the advice, against what was in force before management, after that many earlier years."""
        return min((years_managed + 1) / self.phase_in, 1.0)

    def apply(self, tac: Floats, last: Floats, limited: ArrayLike = True) -> Floats:
        """Limit the change, then apply the bounds. A closed fishery may reopen at any level."""
        held = tac
        if self.min_change:
            held = np.where(np.abs(held - last) < self.min_change * last, last, held)
        if self.max_increase is not None:
            held = np.where(last > 0, np.minimum(held, last * (1 + self.max_increase)), held)
        if self.max_decrease is not None:
            held = np.maximum(held, last * (1 - self.max_decrease))
        return np.clip(held if limited is True else np.where(limited, held, tac), self.min_tac, self.max_tac)
