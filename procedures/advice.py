"""What a rule gives back, and the limits that the engine puts on it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from operating_models.arrays import Floats


@dataclass(frozen=True)
class Advice:
    """A rule's answer, when a TAC alone is not enough. Each part is one value, or one for each replicate."""

    tac: ArrayLike
    _: KW_ONLY
    failed: ArrayLike = False
    """Where the rule could not give advice, such as after a failed fit. There the last TAC is kept."""


@dataclass(frozen=True)
class Limits:
    """Changes are shares of the last TAC, from one decision to the next."""

    max_increase: float | None = None
    max_decrease: float | None = None
    min_tac: float = 0.0
    max_tac: float | None = None

    def apply(self, tac: Floats, last: Floats) -> Floats:
        """Limit the change, then apply the bounds. A closed fishery may reopen at any level."""
        if self.max_increase is not None:
            tac = np.where(last > 0, np.minimum(tac, last * (1 + self.max_increase)), tac)
        if self.max_decrease is not None:
            tac = np.maximum(tac, last * (1 - self.max_decrease))
        return np.clip(tac, self.min_tac, self.max_tac)
