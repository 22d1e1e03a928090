"""The negative binomial likelihood of daily catches by sex and age, in JAX (Yamakawa 1997, chapter 4)."""

import functools
from typing import Any

from operating_models.assessment.daily.specification import DailyInputs, DailyLayout
from operating_models.curves.selectivity import logistic_by_length
from operating_models.dynamics.daily.stock import YEAR
from operating_models.numerics.autodiff import jax, jnp

Array = Any


@functools.partial(jax.jit, static_argnums=0)
def expected_catch(slots: DailyLayout, values: Array, inputs: DailyInputs) -> Array:
    """Numbers by (year, sex, age, day), for all the model's ages."""
    m, ratio, l50, alpha, _ = values[slots.shared.start : slots.shared.stop]
    m, days = m / YEAR, inputs.effort.shape[1]
    q = slots.form.at(values[slots.catchability.start : slots.catchability.stop], inputs.days, jnp)
    fishing = (q * inputs.effort)[:, None, None] * logistic_by_length(inputs.length, l50, alpha, jax.nn.sigmoid)
    total = jnp.cumsum(fishing + m, axis=3)
    per_animal = jnp.exp(fishing + m - total - m * inputs.opening) * fishing / (fishing + m) * -jnp.expm1(-fishing - m)
    survival = jnp.exp(-total[..., -1] - m * (YEAR - days))

    def year(older: Array, given: tuple[Array, Array]) -> tuple[Array, Array]:
        numbers = jnp.concatenate([given[0] * jnp.array([[1.0], [ratio]]) / (1 + ratio), older], axis=1)
        left = numbers * given[1]
        return left[:, :-1].at[:, -1].add(left[:, -1]), numbers

    first = values[slots.first.start : slots.first.stop].reshape(2, -1)
    first = jnp.pad(first, ((0, 0), (0, inputs.length.shape[1] - 1 - first.shape[1])))
    numbers = jax.lax.scan(year, first, (values[slots.recruits.start : slots.recruits.stop], survival))[1]
    return numbers[..., None] * per_animal


@functools.partial(jax.jit, static_argnums=0)
def objective(slots: DailyLayout, values: Array, inputs: DailyInputs) -> tuple[Array, Array]:
    """Minus the log-likelihood, and its gradient."""

    def misfit(values: Array) -> Array:
        mean, k, plus = expected_catch(slots, values, inputs), values[slots.shared[-1]], inputs.catch.shape[2] - 1
        mean = jnp.concatenate([mean[:, :, :plus], mean[:, :, plus:].sum(axis=2, keepdims=True)], axis=2)
        mean = mean * inputs.animals + 1e-12
        catch, log_gamma = inputs.catch * inputs.animals, jax.scipy.special.gammaln
        ways = log_gamma(catch + k) - log_gamma(k) - log_gamma(catch + 1)
        return -(inputs.sampled * (ways - k * jnp.log1p(mean / k) - catch * jnp.log1p(k / mean))).sum()

    return jax.value_and_grad(misfit)(values)
