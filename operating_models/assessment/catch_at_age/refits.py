"""Draws by randomised maximum likelihood: each is the best fit to perturbed data and perturbed priors.

For a linear model with normal errors these are exactly the posterior's draws (Oliver, He and Reynolds 1996). Unlike a
normal about the best fit, they follow the curved ridge along which a stock can just yield its catches.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.centring import inside_bounds
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.information import information
from operating_models.assessment.catch_at_age.perturbing import perturbed
from operating_models.assessment.catch_at_age.ridge import Ridge
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.minimise import CONVERGED, Hessian, Minimiser, Optimum
from operating_models.numerics.parameters import Parameters
from operating_models.numerics.seeding import Seed

_MOST_STEPS, _ROUNDS = 600, 3
_LOOSEST_AIM, _AIM_BY_PARAMETER = 0.15, 2e-4
"""The standard errors left to go, in all directions together, at which a refit stops."""
_LEAST_FREEDOM, _PROBES = 1.0, 5


def refits(
    layout: Layout,
    inputs: Inputs,
    parameters: Parameters,
    starts: Sequence[Floats],
    hessian: Hessian,
    seeds: Sequence[Seed],
) -> Iterator[tuple[dict[str, Any], bool]]:
    """For each seed, the predictions of one draw and whether it converged. `starts` are from `centred`."""
    inputs = inside_bounds(inputs)
    free, unperturbed = parameters.free, compiled(layout, inputs)[0]
    aim = float(np.clip(_AIM_BY_PARAMETER * len(free), CONVERGED, _LOOSEST_AIM))
    ways = [Ridge.with_root(layout, free, unperturbed, start, hessian) for start in starts]
    freedom = _freedom(layout, inputs, parameters, starts[0], hessian, ways[0][1])
    for seed in seeds:
        objective, predict = compiled(layout, perturbed(layout, inputs, parameters.names, freedom, seed))
        found = [
            (_refit(Minimiser(one.straightened(objective), free), one.centre, root, aim), one) for one, root in ways
        ]
        (best, settled), ridge = min(found, key=lambda pair: pair[0][0].value)
        yield predict(ridge.bent(best.x)), settled


def _refit(minimiser: Minimiser, x: Floats, root: Floats, aim: float) -> tuple[Optimum, bool]:
    found, settled = minimiser.approach(x, root, _MOST_STEPS, aim)
    for _ in range(_ROUNDS):
        if settled or found.gradient < _LOOSEST_AIM or not np.isfinite(found.value):
            break
        found, settled = minimiser.approach(found.x, minimiser.hessian(found.x).root, _MOST_STEPS, aim)
    return found, bool(settled or found.gradient < _LOOSEST_AIM)


def _freedom(
    layout: Layout, inputs: Inputs, parameters: Parameters, x: Floats, hessian: Hessian, root: Floats
) -> Floats:
    """See `perturbed`. Each value of an index loses its leverage: the share of a shift in it that the fit follows.

    Values that are years apart are shifted together, with random signs, so that a few gradients give the sum.
    """
    free, slots, weight = parameters.free, layout.slots, inputs.indices.weight
    freedom = np.full(len(weight) + 1, np.nan)

    def slope(shifts: Floats) -> Floats:
        gradient = compiled(layout, inputs._replace(perturbation=inputs.perturbation._replace(indices=shifts)))[0](x)[1]
        return np.where(np.isin(free, slots.extra_sd), 0, gradient[free])

    unshifted = slope(np.zeros(weight.shape))
    for index in np.flatnonzero(np.isin(slots.extra_sd, free) & weight.any(axis=1)):
        seen, used = np.flatnonzero(weight[index]), float(inputs.indices.concentrated[index])
        signs = np.random.default_rng(0).choice([-1.0, 1.0], len(seen))
        for first in range(min(_PROBES, len(seen))):
            shifts = np.zeros(weight.shape)
            shifts[index, seen[first::_PROBES]] = signs[first::_PROBES]
            used += (((slope(shifts) - unshifted).astype(root.dtype) @ root) ** 2).sum()
        freedom[index] = weight[index].sum() - used
    if slots.recruitment[2] in free and inputs.has_deviation.any():
        freedom[-1] = information(layout, inputs, free, x, hessian).sum()
    return np.maximum(freedom, _LEAST_FREEDOM)
