"""How much the data say of each year's recruitment, and the bias correction that follows (Methot and Taylor 2011).

A deviation that the data do not inform is fitted as 0, and not spread about it. Taking the full sd^2 / 2 from its
logarithm would leave that year's recruitment below the mean, and r0 would rise to make up for it.
"""

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.minimise import Hessian, Optimum


def deviation_sd(layout: Layout, inputs: Inputs, x: Floats) -> Floats:
    """By year."""
    return inputs.space.values(x)[layout.slots.recruitment[2]] * inputs.deviation_scale


def information(layout: Layout, inputs: Inputs, free: Integers, x: Floats, hessian: Hessian) -> Floats:
    """By year, 1 - the variance of the deviation's estimate / sd^2. A deviation that is fixed counts as known."""
    variance = np.zeros(len(x))
    variance[free] = (hessian.root**2).sum(axis=1)
    known = 1 - variance[layout.slots.deviations] / np.maximum(deviation_sd(layout, inputs, x) ** 2, 1e-100)
    return np.clip(known, 0, 1) * inputs.has_deviation


def most_correction(inputs: Inputs) -> Floats:
    """By year, as a share of sd^2 / 2. Deviations that are held tighter than the sd have less spread to correct for."""
    return np.minimum(inputs.deviation_scale, 1) ** 2


def corrected(layout: Layout, inputs: Inputs, x: Floats, shares: Floats) -> tuple[Inputs, Floats]:
    """The inputs with those `shares` of `most_correction`, and the `x` that gives the same history with them."""
    x, sd, shares = x.copy(), inputs.space.values(x)[layout.slots.recruitment[2]], shares * most_correction(inputs)
    x[layout.slots.deviations] += (shares - inputs.bias_correction) * inputs.has_deviation * sd**2 / 2
    return inputs._replace(bias_correction=shares), x


def marginal(layout: Layout, free: Integers, optimum: Optimum) -> float:
    """The objective with the deviations integrated out by Laplace's method; NaN without the optimum's own Hessian."""
    if (hessian := optimum.own_hessian) is None:
        return np.nan
    rows = hessian.vectors[np.isin(free, layout.slots.deviations)]
    return optimum.value + Hessian.of((rows * hessian.values) @ rows.T).log_determinant / 2
