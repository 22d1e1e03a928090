"""NumPyro's No-U-Turn sampler, compiled once for all problems of one layout."""

import functools
from typing import Any

from numpyro.infer.hmc import hmc

from operating_models.assessment.biomass.density import Array, potential
from operating_models.assessment.biomass.mode import Frame
from operating_models.assessment.biomass.specification import PROCESS_SD, BiomassInputs, BiomassLayout
from operating_models.numerics.autodiff import jax, jnp

_ACCEPTANCE = 0.9
_DEEPEST_TREE = 9


def _position(z: Array, frame: Frame) -> tuple[Array, Array]:
    """`x`, and the log of the volume by which the frame stretches it there."""
    stretch = frame.stretch * z[PROCESS_SD]
    return frame.centre + frame.root @ (z * jnp.exp(stretch)), stretch.sum()


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def sample(
    layout: BiomassLayout, warmup: int, draws: int, seeds: Array, inputs: BiomassInputs, frame: Frame
) -> dict[str, Array]:
    """`x` and the sampler's statistics under ArviZ's names, by (chain, draw). There is one chain for each seed."""

    def energy(z: Array) -> Array:
        x, volume = _position(z, frame)
        return potential(layout, x, inputs, 1.0) - volume

    def chain(seed: Array) -> dict[str, Array]:
        start, step = hmc(potential_fn=energy, algo="NUTS")
        first, later = jax.random.split(jax.random.PRNGKey(seed))
        state = start(
            jax.random.normal(first, frame.centre.shape) / 2,
            warmup,
            step_size=0.2,
            target_accept_prob=_ACCEPTANCE,
            max_tree_depth=_DEEPEST_TREE,
            rng_key=later,
        )

        def iterate(state: Any, _: None) -> tuple[Any, dict[str, Array]]:
            state = step(state)
            kept = {"diverging": state.diverging, "energy": state.energy, "n_steps": state.num_steps}
            return state, kept | {"x": _position(state.z, frame)[0], "acceptance_rate": state.accept_prob}

        _, found = jax.lax.scan(iterate, state, length=warmup + draws)
        return {name: values[warmup:] for name, values in found.items()}

    return jax.lax.map(chain, seeds)
