"""Sampling a catch-at-age model's posterior by NUTS, in the coordinates that its Hessian gives."""

import functools

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.likelihood import total
from operating_models.assessment.catch_at_age.population import Array
from operating_models.assessment.catch_at_age.ridge import Ridge, r0_curvature
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.autodiff import jax, jit_many_small_steps, jnp
from operating_models.numerics.minimise import Hessian
from operating_models.numerics.nuts import chain
from operating_models.numerics.parameters import NO_PRIOR, Parameters

_OPTIONS = {"step_size": 0.05, "target_accept_prob": 0.9, "max_tree_depth": 8, "adapt_mass_matrix": False}
_LEAST_CURVATURE = 0.1


def sample(
    layout: Layout,
    inputs: Inputs,
    parameters: Parameters,
    around: tuple[Floats, Hessian],
    start: Floats,
    run: tuple[int, int, int],
) -> dict[str, np.ndarray]:
    """One chain from `start`: `x`, and the sampler's statistics, by draw.

    `around` is the best fit and its Hessian, and `run` the chain's warm-up, draws and seed.
    """
    centre, hessian = around
    ridge = Ridge.of(layout, centre, r0_curvature(layout, parameters.free, compiled(layout, inputs)[0], centre))
    root = np.zeros((len(start), len(parameters.free)))
    root[parameters.free] = hessian.vectors / np.sqrt(np.maximum(np.abs(hessian.values), _LEAST_CURVATURE))
    # Integrating out a catchability takes one degree of freedom from its index.
    count = np.maximum(inputs.indices.weight.sum(axis=1), 1)
    left = inputs.perturbation._replace(index_freedom=1 - inputs.indices.concentrated / count)
    found = _sample(layout, *run, inputs._replace(perturbation=left), ridge, ridge.straight(start), root)
    return dict(jax.device_get(found))


@functools.partial(jit_many_small_steps, static=(0, 1, 2))
def _sample(
    layout: Layout, warmup: int, draws: int, seed: Array, inputs: Inputs, ridge: Ridge, start: Array, root: Array
) -> dict[str, Array]:
    # A positive parameter with no prior of its own is uniform in its logarithm, as the model's penalties assume.
    space = inputs.space
    in_logs = (space.prior == NO_PRIOR) & jnp.isinf(space.high)
    space = space._replace(fixed=jnp.where(in_logs, 1.0, space.fixed))

    def position(z: Array) -> Array:
        return ridge.bent(start + root @ z, jnp)

    def energy(z: Array) -> Array:
        x = position(z)
        return total(layout, x, inputs) + space.change_of_variables(x, jnp)

    found = chain(energy, jnp.zeros(root.shape[1]), jax.random.PRNGKey(seed), warmup, draws, **_OPTIONS)
    found["x"] = jax.vmap(position)(found.pop("z"))
    return found
