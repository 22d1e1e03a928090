"""JAX, set up as this package needs it. Import it from here, and only where a fit is really made."""

import contextlib
import functools
import math
import os
import threading
from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from operating_models.numerics.caching import writable_cache
from operating_models.numerics.jax_cache import use_sealed_cache

__all__ = ["jax", "jit_many_small_steps", "jnp", "with_inputs"]

# XLA otherwise dispatches each step of a loop over years as many tiny tasks, which costs more than their arithmetic.
_WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=10000000"
if "xla_backend_extra_options" not in os.environ.get("XLA_FLAGS", ""):
    os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {_WHOLE_LOOPS}".strip()

jax.config.update("jax_enable_x64", True)
# Small computations then run in the calling thread, so that threads can fit several cells at once.
jax.config.update("jax_cpu_enable_async_dispatch", False)
if not jax.config.jax_compilation_cache_dir and (_cache := writable_cache("jax")):
    use_sealed_cache(_cache)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.3)

_ONE_AT_A_TIME = threading.Lock()
_FOR_SMALL_STEPS = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_cpu_use_fusion_emitters": False}
"""On a model of many small arrays, these make compiling nearly three times as fast, and a gradient a quarter faster."""


def jit_many_small_steps(function: Callable[..., Any], static: tuple[int, ...] = (0,)) -> Any:
    """`jax.jit`, with those of the options that this version of JAX has. `static` arguments are compiled in."""
    return jax.jit(function, static_argnums=static, compiler_options=_known_options())


@functools.cache
def _known_options() -> dict[str, Any]:
    known = {}
    for name, value in _FOR_SMALL_STEPS.items():
        with contextlib.suppress(Exception):
            jax.jit(lambda x: x + 1, compiler_options={name: value})(0.0)
            known[name] = value
    return known


def with_inputs(function: Callable[[Any, Any, Any], Any], static: Hashable, inputs: Any) -> Callable[[Any], Any]:
    """`function(static, x, inputs)` as a compiled function of `x`. Inputs of one shape share a compilation.

    They travel as one vector, since JAX takes as long to pass a tree of many small arrays as to use them.
    """
    leaves, tree = jax.tree.flatten(inputs)
    leaves = [np.asarray(leaf) for leaf in leaves]
    with _ONE_AT_A_TIME:
        compiled = _unpacking(function, static, tree, tuple((leaf.shape, leaf.dtype) for leaf in leaves))
    packed = jax.device_put(np.concatenate([leaf.ravel() for leaf in leaves], dtype=float))
    return lambda x: compiled(x, packed)


@functools.cache
def _unpacking(function: Callable[..., Any], static: Hashable, tree: Any, forms: tuple[Any, ...]) -> Any:
    def unpacked(x: Any, packed: Any) -> Any:
        parts = jnp.split(packed, np.cumsum([math.prod(shape) for shape, _ in forms])[:-1])
        leaves = [part.reshape(shape).astype(dtype) for part, (shape, dtype) in zip(parts, forms, strict=True)]
        return function(static, x, jax.tree.unflatten(tree, leaves))

    return jit_many_small_steps(unpacked, static=())
