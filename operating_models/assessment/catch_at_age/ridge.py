"""Coordinates that straighten the ridge of a catch-at-age posterior.

The catches fix how many recruits there must have been in all, while the parameters are their logarithms. A straight
step in those adds recruits, and the surplus compounds. So r0 is lowered by what the step adds beyond first order.
This is a shear, which moves no optimum and changes no volume. It only makes searching and sampling faster.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.catch_at_age.specification import Layout
from operating_models.numerics.minimise import Hessian, Objective

_LARGEST_STEP, _STEP = 30, 1e-6
_MOST_IN_DOUBLE = 300
"""Parameters. Beyond them a root is kept in single precision, which halves the cost of a step."""


def r0_curvature(layout: Layout, free: Integers, objective: Objective, x: Floats) -> Floats:
    """The Hessian's row for log r0, by parameter; 0 for any that is fixed, and all 0 if r0 is."""
    row, step = np.zeros(len(x)), _STEP * (np.arange(len(x)) == layout.slots.recruitment[0])
    if step[free].any():
        row[free] = np.nan_to_num((objective(x + step)[1] - objective(x)[1])[free] / _STEP, posinf=0, neginf=0)
    return row


class Ridge(NamedTuple):
    """Arrays are by parameter."""

    centre: Floats
    shares: Floats
    """Each deviation's part in the recruits that matter. They add up to 1."""
    lowering: Floats
    """For r0, how far it must fall to undo a rise of 1 in every deviation; 0 for the rest."""

    @classmethod
    def of(cls, layout: Layout, centre: Floats, curvature: Floats) -> "Ridge":
        """`curvature` is the `r0_curvature` at `centre`."""
        r0, shares = layout.slots.recruitment[0], np.zeros(len(centre))
        if curvature[r0] > 0:
            shares[layout.slots.deviations] = np.maximum(curvature[layout.slots.deviations], 0) / curvature[r0]
        total = shares.sum()
        if not total:
            return cls(centre, np.full(len(centre), 1 / len(centre)), shares)
        return cls(centre, shares / total, (np.arange(len(centre)) == r0) * min(total, 2.0))

    @classmethod
    def with_root(
        cls, layout: Layout, free: Integers, objective: Objective, centre: Floats, guide: Hessian
    ) -> "tuple[Ridge, Floats]":
        """The ridge at `centre`, and a root for searching along it.

        The stock's size is by far the stiffest direction, and the one in which a borrowed `guide` is most wrong.
        """
        curvature = r0_curvature(layout, free, objective, centre)
        root = guide.root_given(int(np.argmax(free == layout.slots.recruitment[0])), curvature[free])
        return cls.of(layout, centre, curvature), root.astype(np.float32) if len(free) > _MOST_IN_DOUBLE else root

    def bent(self, x: Any, xp: ModuleType = np) -> Any:
        """The model's position for `x` in these coordinates."""
        step = xp.clip(x - self.centre, -_LARGEST_STEP, _LARGEST_STEP)
        return x - self.lowering * (xp.log(self.shares @ xp.exp(step)) - self.shares @ step)

    def straight(self, x: Floats) -> Floats:
        """The inverse of `bent`."""
        return 2 * x - self.bent(x)

    def straightened(self, objective: Objective) -> Objective:
        def along(x: Floats) -> tuple[float, Floats]:
            value, gradient = objective(self.bent(x))
            grown = self.shares * np.exp(np.clip(x - self.centre, -_LARGEST_STEP, _LARGEST_STEP))
            return value, gradient - (gradient @ self.lowering) * (grown / grown.sum() - self.shares)

        return along
