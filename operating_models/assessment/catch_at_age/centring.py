"""Where draws start from, when a parameter is estimated between bounds.

The best fit can be on a bound. Its logit is then far out, where the objective is flat and no search would move it.
"""

from collections.abc import Sequence

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.minimise import Hessian, Minimiser

_NEAR_A_BOUND, _CURVATURE = 5.0, 0.25
"""A logit; and about the curvature that a flat prior has in it."""


def inside_bounds(inputs: Inputs) -> Inputs:
    """The problem that refits perturb."""
    return inputs._replace(perturbation=inputs.perturbation._replace(bounds_weight=1.0))


def centred(
    layout: Layout, inputs: Inputs, free: Integers, optima: Sequence[Floats], guide: Hessian, *, own_hessian: bool
) -> tuple[list[Floats], Hessian]:
    """The minimum of `inside_bounds` from each of the best fit's `optima`, and a Hessian for the first."""
    bounded = inputs.perturbation.bounded
    if not len(bounded):
        return list(optima), guide
    guide = Hessian.of(guide.matrix + _CURVATURE * np.diag(np.isin(free, bounded)))
    minimiser, found = Minimiser(compiled(layout, inside_bounds(inputs))[0], free), []
    for optimum in optima:
        x = optimum.copy()
        x[bounded] = np.clip(x[bounded], -_NEAR_A_BOUND, _NEAR_A_BOUND)
        found.append(minimiser.minimise(x, guide))
    hessian = found[0].hessian or (minimiser.hessian(found[0].x, guide) if own_hessian else guide)
    return [one.x for one in found], hessian
