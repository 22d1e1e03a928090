"""NumPyro's No-U-Turn sampler, as one JAX computation. Importing this loads both."""

from collections.abc import Callable
from typing import Any

from numpyro.infer.hmc import hmc

from operating_models.numerics.autodiff import jax

Array = Any


def chain(
    energy: Callable[[Array], Array], start: Array, key: Array, warmup: int, draws: int, **options: Any
) -> dict[str, Array]:
    """The positions `z`, and the sampler's statistics under ArviZ's names, by draw. `options` are NumPyro's."""
    begin, step = hmc(potential_fn=energy, algo="NUTS")

    def iterate(state: Any, _: None) -> tuple[Any, dict[str, Array]]:
        state = step(state)
        kept = {"diverging": state.diverging, "energy": state.energy, "n_steps": state.num_steps}
        return state, kept | {"z": state.z, "acceptance_rate": state.accept_prob}

    _, found = jax.lax.scan(iterate, begin(start, warmup, rng_key=key, **options), length=warmup + draws)
    return {name: values[warmup:] for name, values in found.items()}
