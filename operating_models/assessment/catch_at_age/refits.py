"""Draws by randomised maximum likelihood: each is the best fit to perturbed data and perturbed priors.

For a linear model with normal errors these are exactly the posterior's draws (Oliver, He and Reynolds 1996). Unlike a
normal about the best fit, they follow the curved ridge along which a stock can just yield its catches.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.information import information
from operating_models.assessment.catch_at_age.perturbing import perturbed
from operating_models.assessment.catch_at_age.ridge import Ridge
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.minimise import CONVERGED, Hessian, Minimiser, Optimum
from operating_models.numerics.parameters import Parameters
from operating_models.numerics.seeding import Seed

_MOST_STEPS, _ROUNDS = 600, 3
_LOOSEST_AIM, _AIM_BY_PARAMETER = 0.1, 1.5e-4
"""The standard errors left to go, in all directions together, at which a refit stops."""
_LEAST_FREEDOM = 1.0


def refits(
    layout: Layout,
    inputs: Inputs,
    parameters: Parameters,
    starts: Sequence[Floats],
    hessian: Hessian,
    seeds: Sequence[Seed],
) -> Iterator[tuple[dict[str, Any], bool]]:
    """For each seed, the predictions of one draw and whether it converged. `starts` are the best fit and its rivals."""
    free, root = parameters.free, hessian.root
    aim = float(np.clip(_AIM_BY_PARAMETER * len(free), CONVERGED, _LOOSEST_AIM))
    freedom = _freedom(layout, inputs, parameters, starts[0], hessian)
    root = root.astype(np.float32) if aim == _LOOSEST_AIM else root
    ridges = [Ridge.of(layout, free, start, hessian) for start in starts]
    for seed in seeds:
        objective, predict = compiled(layout, perturbed(layout, inputs, parameters.names, freedom, seed))
        found = [(_refit(Minimiser(one.straightened(objective), free), one.centre, root, aim), one) for one in ridges]
        best, ridge = min(found, key=lambda pair: pair[0].value)
        yield predict(ridge.bent(best.x)), best.gradient < _LOOSEST_AIM


def _refit(minimiser: Minimiser, x: Floats, root: Floats, aim: float) -> Optimum:
    found = minimiser.approach(x, root, _MOST_STEPS, aim)
    for _ in range(_ROUNDS):
        if found.gradient < _LOOSEST_AIM or not np.isfinite(found.value):
            break
        found = minimiser.approach(found.x, minimiser.hessian(found.x).root, _MOST_STEPS, aim)
    return found


def _freedom(layout: Layout, inputs: Inputs, parameters: Parameters, x: Floats, hessian: Hessian) -> Floats:
    """See `perturbed`. Each value of an index loses its leverage: the share of a shift in it that the fit follows."""
    free, slots, weight, root = parameters.free, layout.slots, inputs.indices.weight, hessian.root
    freedom = np.full(len(weight) + 1, np.nan)

    def slope(shifts: Floats) -> Floats:
        gradient = compiled(layout, inputs._replace(perturbation=inputs.perturbation._replace(indices=shifts)))[0](x)[1]
        return np.where(np.isin(free, slots.extra_sd), 0, gradient[free])

    for index in np.flatnonzero(np.isin(slots.extra_sd, free) & weight.any(axis=1)):
        unshifted, used = slope(np.zeros(weight.shape)), float(inputs.indices.concentrated[index])
        for year in np.flatnonzero(weight[index]):
            shifts = np.zeros(weight.shape)
            shifts[index, year] = 1
            used += (((slope(shifts) - unshifted) @ root) ** 2).sum()
        freedom[index] = weight[index].sum() - used
    if slots.recruitment[2] in free and inputs.has_deviation.any():
        freedom[-1] = information(layout, inputs, free, x, hessian).sum()
    return np.maximum(freedom, _LEAST_FREEDOM)
