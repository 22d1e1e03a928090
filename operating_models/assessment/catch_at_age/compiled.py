"""The catch-at-age model as plain functions. Only they load JAX, so a cached fit never does."""

from collections.abc import Callable
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.minimise import Objective


def compiled(layout: Layout, inputs: Inputs) -> tuple[Objective, Callable[[Floats], dict[str, Any]]]:
    """The objective with its gradient, and the predictions, as functions of the parameters' positions."""
    from operating_models.assessment.catch_at_age import likelihood
    from operating_models.numerics.autodiff import jax, on_device

    inputs = on_device(inputs)

    def objective(x: Floats) -> tuple[float, Floats]:
        found = np.asarray(likelihood.objective(layout, x, inputs))
        return float(found[0]), found[1:]

    return objective, lambda x: jax.tree.map(np.asarray, likelihood.predictions(layout, x, inputs))
