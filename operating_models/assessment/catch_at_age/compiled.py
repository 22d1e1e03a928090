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
    from operating_models.numerics.autodiff import jax, with_inputs

    evaluate = with_inputs(likelihood.objective, layout, inputs)

    def objective(x: Floats) -> tuple[float, Floats]:
        found = np.asarray(evaluate(x))
        return float(found[0]), found[1:]

    return objective, lambda x: jax.tree.map(np.asarray, with_inputs(likelihood.predictions, layout, inputs)(x))
