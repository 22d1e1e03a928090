"""The mode of a state-space model's posterior, and coordinates around it in which sampling is easy.

The joint mode of states and variances is useless: it lies where the process error vanishes. So standard deviations
maximise the Laplace approximation to their marginal density, and everything else is at its mode given them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize

from operating_models.arrays import Floats, Integers
from operating_models.errors import FitError
from operating_models.numerics.minimise import Hessian, Minimiser, Objective, Optimum

_SD_STEP = 0.25
"""About the posterior sd of a log sd. The sampler corrects it as it warms up."""
_IMPOSSIBLE = 1e100
"""A finite stand-in for infinity, which would stop the simplex."""


class Frame(NamedTuple):
    """Coordinates z that are roughly standard normal: x = centre + root (z exp(stretch z[process sd]))."""

    centre: Floats
    root: Floats
    stretch: Floats


def find_mode(
    objective: Objective, starts: Sequence[Floats], free: Integers, sds: Integers, states: int, tolerance: float
) -> Optimum:
    """`free` are the positions searched besides those of the `sds`. The last `states` of them are integrated over.

    If there are `sds`, the value given is that of `integrated`.
    """
    minimiser = Minimiser(objective, free)
    tried = [minimiser.minimise(start) for start in starts]
    best = min(tried, key=lambda one: (not one.converged, one.value))
    if not np.isfinite(best.value):
        raise FitError("the model cannot yield the catches at any starting value. Raise K or its prior")
    lowest = np.inf

    def marginal(log_sds: Floats) -> float:
        nonlocal best, lowest
        x = best.x.copy()
        x[sds] = log_sds
        found = minimiser.minimise(x, best.hessian)
        if not np.isfinite(found.value):
            return _IMPOSSIBLE
        hessian = found.own_hessian or minimiser.hessian(found.x, best.hessian)
        value = integrated(found.value, hessian, states)
        if value < lowest:
            best, lowest = Optimum(found.x, value, found.gradient, found.evaluations, hessian), value
        return float(value)

    if len(sds):
        simplex = best.x[sds] + np.vstack([np.zeros(len(sds)), 0.4 * np.eye(len(sds))])
        options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance}
        optimize.minimize(marginal, simplex[0], method="Nelder-Mead", options=options)
    return best


def integrated(value: float, hessian: Hessian, states: int) -> float:
    """An objective with its last `states` positions integrated out, by Laplace's method."""
    return value + Hessian.of(hessian.matrix[-states:, -states:]).log_determinant / 2


def frame_at(objective: Objective, x: Floats, sds: Integers, process_sd: int) -> Frame:
    """Coordinates that undo the posterior's correlations, and the funnel that the process sd makes of the states."""
    others = np.setdiff1d(np.arange(len(x)), [*sds, process_sd])
    minimiser, nudge = Minimiser(objective, others), 0.1
    here = minimiser.hessian(x)
    # A direction that the data leave flat is still held by a prior of about unit width.
    whiten = here.vectors / np.sqrt(np.maximum(np.abs(here.values), 0.25))
    root, stretch = _SD_STEP * np.eye(len(x)), np.zeros(len(x))
    slope = minimiser.at(x)[1]
    for sd in sds:
        moved = x + nudge * (np.arange(len(x)) == sd)
        root[others, sd] = -_SD_STEP / nudge * whiten @ whiten.T @ (minimiser.at(moved)[1] - slope)
    if process_sd in sds:
        moved = x + nudge / _SD_STEP * root[:, process_sd]
        change = whiten.T @ (minimiser.hessian(moved).matrix - here.matrix) @ whiten
        changes, turn = np.linalg.eigh(change)
        whiten = whiten @ turn
        stretch[others] = _SD_STEP * np.clip(-np.log1p(np.maximum(changes, -0.5)) / (2 * nudge), -1, 1)
    root[np.ix_(others, others)] = whiten
    return Frame(x, root, stretch)
