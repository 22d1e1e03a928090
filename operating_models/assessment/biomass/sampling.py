"""Sampling a biomass model's posterior, compiled once for all problems of one layout."""

import functools

from operating_models.assessment.biomass.density import Array, potential
from operating_models.assessment.biomass.mode import Frame
from operating_models.assessment.biomass.specification import PROCESS_SD, BiomassInputs, BiomassLayout
from operating_models.numerics.autodiff import jax, jnp
from operating_models.numerics.nuts import chain

_OPTIONS = {"step_size": 0.2, "target_accept_prob": 0.9, "max_tree_depth": 9}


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

    def one_chain(seed: Array) -> dict[str, Array]:
        first, later = jax.random.split(jax.random.PRNGKey(seed))
        start = jax.random.normal(first, frame.centre.shape) / 2
        found = chain(energy, start, later, warmup, draws, **_OPTIONS)
        found["x"] = jax.vmap(lambda z: _position(z, frame)[0])(found.pop("z"))
        return found

    return jax.lax.map(one_chain, seeds)
