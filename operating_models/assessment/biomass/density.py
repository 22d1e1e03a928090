"""The posterior density of a state-space biomass model, in JAX. Biomass is measured in units of K."""

import functools
from typing import Any

from operating_models.arrays import TINY
from operating_models.assessment.biomass import specification as at
from operating_models.assessment.biomass.specification import BiomassInputs, BiomassLayout
from operating_models.curves import production, recruitment
from operating_models.curves.production import REMNANT
from operating_models.numerics.autodiff import jax, jnp

Array = Any
_SHORTFALL_SD = 0.05
"""A stock that could not have yielded a catch is penalised as if the log of that catch had this error."""
_SOFTNESS = 0.5
_LEAST_RECRUITS, _LEAST_GAP = 1e-30, -300


def potential(layout: BiomassLayout, x: Array, inputs: BiomassInputs, sampling: Array) -> Array:
    """Minus the log density. With `sampling` 1 it is that of `x` itself; with 0, that whose mode is reported."""
    space, count = inputs.space, len(inputs.space.fixed)
    values, log_biomass, _, process = _path(layout, x, inputs)
    possible = log_biomass + jnp.log(values[at.CAPACITY] * inputs.max_harvest)
    shortfall = jnp.maximum(jnp.log(inputs.catch + TINY) - possible, 0) * inputs.used / _SHORTFALL_SD

    variance = inputs.variance + values[at.INDEX_SD, None] ** 2 + at.LEAST_VARIANCE
    precision = inputs.weight / variance
    gaps = inputs.log_index - values[at.POWER, None] * (log_biomass + jnp.log(values[at.CAPACITY]))
    total = precision.sum(axis=1) + (inputs.weight.sum(axis=1) == 0)
    log_q = jnp.where(inputs.integrated, (precision * gaps).sum(axis=1) / total, jnp.log(values[at.CATCHABILITY]))
    observation = (precision * (gaps - log_q[:, None]) ** 2 + inputs.weight * jnp.log(variance)).sum()
    observation += (inputs.integrated * jnp.log(total)).sum()

    idle = jnp.where(jnp.isnan(space.fixed), 0, x[:count] ** 2).sum()
    priors = space.penalty(values, jnp) + sampling * space.change_of_variables(x[:count], jnp)
    return process + priors + (observation + idle + (shortfall**2).sum()) / 2


@functools.partial(jax.jit, static_argnums=0)
def objective(layout: BiomassLayout, x: Array, inputs: BiomassInputs, sampling: Array) -> Array:
    """The value, followed by the gradient."""
    return jnp.append(*jax.value_and_grad(potential, 1)(layout, x, inputs, sampling))


@functools.partial(jax.jit, static_argnums=0)
def unpack(layout: BiomassLayout, draws: Array, inputs: BiomassInputs) -> tuple[Array, Array, Array]:
    """The parameters' values, and log(B/K) and the process deviation by year, for each row of `draws`."""
    return tuple(jax.vmap(lambda x: _path(layout, x, inputs))(draws)[:3])


def _path(layout: BiomassLayout, x: Array, inputs: BiomassInputs) -> tuple[Array, Array, Array, Array]:
    """The parameters, log(B/K) and the deviation by year, and minus the log density of the states."""
    count, used = len(inputs.space.fixed), inputs.used
    values, states = inputs.space.values(x[:count], jnp), x[count:]
    # An index fixes the log biomass times its power, so with that as the state an estimated power makes no funnel.
    power = values[at.POWER][0]
    idle, states = states**2 / 2, states / power
    sd, catch = values[at.PROCESS_SD], inputs.catch / values[at.CAPACITY]
    if layout.delay:
        log_biomass, deviations, log_slope = _delay_difference(values, states, catch, inputs, layout.noisy)
    elif layout.noisy:
        expected = jnp.append(values[at.INITIAL], _produce(values, states[:-1], catch[:-1], inputs))
        log_biomass, deviations, log_slope = states, states - jnp.log(expected), 0.0
    else:
        log_biomass = _production(values, catch, inputs)
    if not layout.noisy:
        return values, log_biomass, jnp.zeros_like(states), idle.sum()
    process = jnp.where(used > 0, (deviations / sd) ** 2 / 2 + jnp.log(sd * power) - inputs.of_states * log_slope, idle)
    return values, log_biomass, deviations * used, process.sum()


def _produce(values: Array, log_biomass: Array, catch: Array, inputs: BiomassInputs) -> Array:
    biomass = jnp.exp(log_biomass)
    surplus = production.surplus(values[at.RATE] * biomass, log_biomass, values[at.SHAPE], jnp)
    return jnp.maximum(biomass + surplus - jnp.minimum(catch, inputs.max_harvest * biomass), REMNANT)


def _production(values: Array, catch: Array, inputs: BiomassInputs) -> Array:
    def year(biomass: Array, taken: Array) -> tuple[Array, Array]:
        return _produce(values, jnp.log(biomass), taken, inputs), jnp.log(biomass)

    return jax.lax.scan(year, values[at.INITIAL], catch)[1]


def _delay_difference(values: Array, states: Array, catch: Array, inputs: BiomassInputs, noisy: bool) -> Array:
    """Log biomass, the deviation of recruitment, and the log of that deviation's slope against the state.

    A state is nearly the log biomass: recruits make up the gap between it and the survivors, softened so that they
    stay above zero. With the deviations themselves as states, the posterior is a thin curved ridge that stalls NUTS.
    """
    growth, survival, h = inputs.growth, jnp.exp(-values[at.NATURAL_MORTALITY]), values[at.STEEPNESS]
    r0, correction = 1 / growth.per_recruit(survival), inputs.bias_correction * values[at.PROCESS_SD] ** 2 / 2
    recruit_scale, ssb_scale = recruitment.scales_through("beverton_holt", growth.recruit * r0, 1, h, jnp)
    rising, falling = jnp.exp(states), 1e-4 * jnp.exp(-states)

    def year(state: Array, given: Array) -> tuple[Array, Array]:
        median = recruitment.beverton_holt(state[2], recruit_scale * given[3], ssb_scale) + _LEAST_RECRUITS
        gap = jnp.maximum((given[0] - state[0]) / (_SOFTNESS * median), _LEAST_GAP)
        recruits = median * jnp.where(given[2] > 0, _SOFTNESS * jax.nn.softplus(gap), 1) if noisy else median
        biomass, numbers = state[0] + recruits, state[1] + recruits / growth.recruit
        escaping = jnp.maximum(1 - given[1] / biomass, 1 - inputs.max_harvest)
        grown = growth.alpha * numbers + growth.rho * biomass
        return escaping * jnp.stack([survival * grown, survival * numbers, biomass]), jnp.stack([biomass, median, gap])

    start = values[at.INITIAL] * jnp.stack([1 - growth.recruit * r0, r0 * survival / (1 - survival), 1.0])
    yearly = jnp.stack([rising - falling, catch, inputs.used, jnp.exp(-correction)], axis=1)
    biomass, median, gap = jax.lax.scan(year, start, yearly)[1].T
    deviations = jnp.log(_SOFTNESS * jax.nn.softplus(gap))
    return jnp.log(biomass), deviations, jax.nn.log_sigmoid(gap) - deviations + jnp.log((rising + falling) / median)
