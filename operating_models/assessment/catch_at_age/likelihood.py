"""What the catch-at-age model predicts, and its negative log-likelihood by component, in JAX."""

import functools
import itertools
from typing import Any

import numpy as np

from operating_models.assessment.catch_at_age.population import Array, Past, alive_at, part, run_history
from operating_models.assessment.catch_at_age.specification import Inputs, Layout, SelectivityBlocks, SelectivityForm
from operating_models.curves import recruitment
from operating_models.curves.selectivity import logistic
from operating_models.numerics.autodiff import jax, jnp
from operating_models.numerics.parameters import LOGNORMAL

_TINY = 1e-100
_FLOOR = 1e-6
"""Added to observed and predicted proportions alike, so that one stray fish cannot dominate a fit."""
_HARVEST_PENALTY, _FARTHEST_LOGIT = 1e3, 500.0
_VAGUE = 10.0
"""The sd of a prior that only stops log selectivity and first-year numbers from running off without data."""


def total(layout: Layout, x: Array, inputs: Inputs) -> Array:
    return sum(component.sum() for component in predictions(layout, x, inputs)["components"].values())


def objective(layout: Layout, x: Array, inputs: Inputs) -> Array:
    """The value, followed by the gradient."""
    return jnp.append(*jax.value_and_grad(total, 1)(layout, x, inputs))


def predictions(layout: Layout, x: Array, inputs: Inputs) -> dict[str, Any]:
    slots, fleets = layout.slots, len(layout.structure.fleets)
    values = inputs.space.values(x, jnp)
    used = jnp.arange(layout.years) < inputs.years_used
    perturbation = inputs.perturbation
    own_shifts, step_shifts, _ = perturbation.penalties
    selectivity, roughness = [], jnp.zeros(())
    for gear, (pattern, blocks) in enumerate(zip(layout.patterns, inputs.blocks, strict=True)):
        selectivity.append(inputs.selectivity[:, :, gear])
        if pattern is not None and blocks is not None:
            by_block, penalty = _selectivity(layout, pattern, blocks, values, inputs)
            by_year = by_block[blocks.of_year] if len(pattern.forms) > 1 else by_block
            selectivity[-1] = jnp.broadcast_to(by_year[:, None, None], (len(by_year), *selectivity[-1].shape[1:]))
            roughness += penalty
            if pattern.peak_of_one:
                # Far out on the logit scale a value feels no pull from the data, and would stick at its bound.
                bounded = part(jnp.isfinite(inputs.space.high) & jnp.isnan(inputs.space.fixed), pattern.parameters)
                roughness += (bounded * (part(x, pattern.parameters) / _VAGUE) ** 2).sum() / 2
    past = run_history(layout, inputs, values, selectivity[:fleets])

    # What each gear takes or sees: for each season in which it does, numbers by (year, group, age).
    seen: list[dict[int, Array]] = [{} for _ in selectivity]
    catch = jnp.zeros(inputs.catch.shape)
    for s, (season, active) in enumerate(zip(past.seasons, layout.fishing, strict=True)):
        for position, fleet in enumerate(active):
            seen[fleet][s] = season.intensity[:, position, None, None] * selectivity[fleet][:, s] * season.at_risk
            catch = catch.at[:, s, fleet].set((seen[fleet][s] * inputs.catch_weight[:, s, fleet]).sum(axis=(1, 2)))
    abundance = jnp.zeros(inputs.indices.observed.shape)
    ahead = abundance.shape[1] > layout.years
    for index, owner in enumerate(layout.index_fleets):
        for s, alive in _surveyed(layout, past, index).items():
            if owner is not None:
                ages = inputs.indices.catchability_ages[index]
                level = (selectivity[owner][:, s] * ages).sum(axis=2).mean(axis=1) + 1 - ages.sum()
                alive = alive * selectivity[owner][:, s] / level[:, None, None]
            seen[fleets + index][s] = alive * selectivity[fleets + index][:, s]
            counted = alive if layout.patterns[fleets + index] is None else seen[fleets + index][s]
            counted = counted * inputs.index_weight[:, s, index]
            if ahead:
                counted = jnp.concatenate([counted, counted[-1:] * _next_over_last(layout, past)])
            abundance = abundance.at[index].add(counted.sum(axis=(1, 2)))
    deviations, sd = part(values, slots.deviations), values[slots.recruitment[2]] * inputs.deviation_scale
    spread = (deviations / sd - part(own_shifts, slots.deviations)) ** 2 / 2
    components = {
        "recruitment": (inputs.has_deviation * (spread + perturbation.recruitment_freedom * jnp.log(sd) * used)).sum(),
        "selectivity": roughness,
        "priors": inputs.space.penalty(values, jnp, perturbation.priors),
        "harvest cap": _HARVEST_PENALTY * sum((season.excess * used).sum() for season in past.seasons),
    }
    if len(perturbation.bounded):
        components["priors"] += _between_bounds(inputs, x, values)
    components["recruitment"] += inputs.centred_deviations * 5 * (inputs.has_deviation * deviations * used).sum() ** 2
    found = {"values": values, "past": past, "selectivity": selectivity, "catch": catch, "abundance": abundance}
    components["indices"], found["catchability"] = _indices(
        layout, inputs, values, abundance, jnp.append(used, used[-1]) if ahead else used
    )
    found["compositions"], components["compositions"] = _compositions(layout, inputs, seen, used)
    if slots.initial:
        relative = jnp.log(part(values, slots.initial) / values[slots.recruitment[0]])
        components["priors"] += ((relative / _VAGUE) ** 2).sum() / 2
        if inputs.start_sd is not None:
            scaled = _from_equilibrium(layout, past, deviations[0]) / inputs.start_sd
            components["priors"] += ((scaled - part(own_shifts, slots.initial)) ** 2).sum() / 2
    if slots.fishing:
        fished = inputs.catch > 0
        misfit = jnp.log(jnp.where(fished, catch + _TINY, 1) / jnp.where(fished, inputs.catch, 1))
        # In years that are left out, any F will do; it is only kept from wandering.
        idle = jnp.log(jnp.where(fished, values[inputs.f_slot], 0.05) / 0.05)
        gaps = jnp.where(used[:, None, None], misfit, idle)
        components["catch"] = ((gaps / inputs.catch_sd[:, None] - own_shifts[inputs.f_slot] * fished) ** 2).sum() / 2
        if inputs.f_steadiness is not None:
            steps = jnp.diff(idle, axis=0) * inputs.f_steadiness - step_shifts[inputs.f_slot[1:]]
            components["priors"] += (steps**2 * (fished[1:] & fished[:-1]) * used[1:, None, None]).sum() / 2
    if inputs.tags is not None or len(inputs.harvest_limits[1]):
        none = jnp.zeros_like(past.seasons[0].numbers)
        caught = jnp.stack([sum(seen[fleet].values(), none) for fleet in range(fleets)], axis=1)
        numbers = past.seasons[0].numbers.at[:, :, 0].set(past.recruitment[:, None] * inputs.recruit_shares) + _TINY
        (year, fleet_, age), limit = inputs.harvest_limits[0].T, inputs.harvest_limits[1]
        if len(limit):
            share = caught[year, fleet_, :, age].sum(axis=1) / numbers[year, :, age].sum(axis=1)
            components["harvest limits"] = _HARVEST_PENALTY * (jnp.maximum(share - limit, 0) ** 2 * used[year]).sum()
        if inputs.tags is not None:
            found["tags"], components["tags"] = _tags(layout, inputs, values, past, numbers, caught, used)
    return found | {"components": components}


def _between_bounds(inputs: Inputs, x: Array, values: Array) -> Array:
    """A flat prior between bounds, as a standard normal one on the value's normal score, so that it can be shifted.

    Without it, refits would pile up on a bound. A best fit has none, for it is the mode of the values themselves.
    """
    perturbation, chosen = inputs.perturbation, inputs.perturbation.bounded
    side = jnp.where(x[chosen] > 0, -1.0, 1.0)
    score = side * jax.scipy.special.ndtri(jax.nn.sigmoid(-jnp.minimum(-side * x[chosen], _FARTHEST_LOGIT)))
    per_value = jnp.log(jnp.where(inputs.space.prior[chosen] >= LOGNORMAL, values[chosen], 1))
    return perturbation.bounds_weight * ((score - perturbation.bounds) ** 2 / 2 + per_value).sum()


def _next_over_last(layout: Layout, past: Past) -> Array:
    """By (group, age): the numbers at the start of the year after the history, over those of its last year.

    That year's recruits are the curve's. Its mortality, selectivity and weights are taken to be the last year's.
    """
    parents = past.ssb[-min(max(layout.structure.ages[0], 1), layout.years)]
    recruits = recruitment.recruits(layout.curve, parents, past.recruit_scale, past.ssb_scale, jnp)
    older = past.last_numbers[:, 1:] / (past.seasons[0].numbers[-1, :, 1:] + _TINY)
    return jnp.concatenate([jnp.full((len(older), 1), recruits / past.recruitment[-1]), older], axis=1)


def _from_equilibrium(layout: Layout, past: Past, deviation: Array) -> Array:
    """Log ratios of the first year's numbers to what its mortality and expected recruits would give in the long run."""
    survival = functools.reduce(jnp.multiply, [season.survival[0] for season in past.seasons]).mean(axis=0)
    expected = jnp.log(past.recruitment[0]) - deviation + jnp.cumsum(jnp.log(survival))[:-1]
    expected = expected.at[-1].add(-jnp.log1p(-survival[-1]) * layout.structure.plus_group)
    return jnp.log(past.first_numbers[:, 1:].sum(axis=0)) - expected


def _selectivity(
    layout: Layout, pattern: SelectivityForm, blocks: SelectivityBlocks, values: Array, inputs: Inputs
) -> tuple[Array, Array]:
    """By (block, age), and its penalties."""
    ages = np.array(layout.structure.ages)
    runs, penalty, block, start = [], 0.0, 0, pattern.parameters.start
    for (form, size), run in itertools.groupby(zip(pattern.forms, pattern.sizes, strict=True)):
        count = len(list(run))
        own, these = values[start : start + count * size].reshape(count, size), slice(block, block + count)
        _, steps, bends = inputs.perturbation.penalties[:, start : start + count * size].reshape(3, count, size)
        block, start = block + count, start + count * size
        if form == "by_age":
            # An age that is fixed at zero has no logarithm, and takes no part in the penalties.
            taken = own > 0
            logs = jnp.log(jnp.where(taken, own, 1))
            level = logs.sum(axis=1) / jnp.maximum(taken.sum(axis=1), 1)
            walking = (logs - level[:, None]) * taken
            peak = jnp.where(blocks.floating[these] > 0, own.max(axis=1), 1)
            runs.append(own / (peak if pattern.peak_of_one else own.mean(axis=1))[:, None])
            # The scale of a block has no effect, so the first term only pins it down.
            penalty += 100 * (blocks.floating[these] * level**2).sum() + ((walking / _VAGUE) ** 2).sum()
            if size > 3:
                whole = taken[:, 3:] & taken[:, 2:-1] & taken[:, 1:-2] & taken[:, :-3]
                rough = ((jnp.diff(walking, 3, axis=1) * blocks.smoothness - bends[:, 3:]) ** 2 * whole).sum(axis=1)
                penalty += (rough * (blocks.first_year[these] < inputs.years_used)).sum()
        else:
            curve = logistic(ages, own[:, :1], own[:, 1:2], jax.nn.sigmoid)
            if form == "double_logistic":
                curve *= logistic(ages, own[:, 2:3], -own[:, 3:4], jax.nn.sigmoid)
            if pattern.peak_of_one:
                curve /= curve.max(axis=1, keepdims=True) + _TINY
            runs.append(curve[:, pattern.ages.start : pattern.ages.stop])
            walking = own.at[:, 1::2].set(jnp.log(own[:, 1::2]))
        # A hindcast's last fitted block runs to the end, and must not be drawn towards the unused ones after it.
        reached = np.arange(these.start + 1, these.stop)[:, None] <= blocks.of_year[-1]
        penalty += ((jnp.diff(walking, axis=0) * blocks.steadiness - steps[1:]) ** 2 * reached).sum()
    position = np.arange(len(ages)) - pattern.ages.start
    selected = (position >= 0) & ((position < len(pattern.ages)) | pattern.flat)
    return jnp.concatenate(runs)[:, np.clip(position, 0, len(pattern.ages) - 1)] * selected, penalty / 2


def _surveyed(layout: Layout, past: Past, index: int) -> dict[int, Array]:
    """The numbers alive at an index's time, or each season's part of their average over the year."""
    structure, time = layout.structure, layout.structure.index_times[index]
    if time is not None:
        s, fraction = structure.locate(time)
        season = past.seasons[s]
        alive = alive_at(fraction, past.natural_mortality[:, s], season.fishing, structure.pulse_time)
        return {s: season.numbers * alive}
    parts = {}
    for s, (season, length) in enumerate(zip(past.seasons, structure.season_lengths, strict=True)):
        if structure.pulse_time is None:
            parts[s] = season.at_risk * length
        else:
            taken = season.fishing * jnp.exp(-past.natural_mortality[:, s] * structure.pulse_time)
            parts[s] = season.numbers * (1 - season.survival - taken) / past.natural_mortality[:, s] * length
    return parts


def _indices(layout: Layout, inputs: Inputs, values: Array, abundance: Array, used: Array) -> tuple[Array, Array]:
    """Each index's negative log-likelihood and catchability."""
    data, slots = inputs.indices, layout.slots
    weight, normal = data.weight * used, data.normal[:, None]
    extra = part(values, slots.extra_sd) ** 2 + 1e-12 * part(inputs.space.unit, slots.extra_sd) ** 2
    variance = data.variance + extra[:, None]
    precision = weight / variance
    log_shape = jnp.log(data.creep) + part(values, slots.power)[:, None] * jnp.log(abundance + _TINY)
    shifts = inputs.perturbation.indices * jnp.sqrt(variance / jnp.where(weight > 0, weight, 1))
    observed, log_observed = data.observed + shifts, jnp.log(jnp.where(normal, 1, data.observed)) + shifts
    shape = jnp.exp(log_shape)

    def ratio(above: Array, below: Array) -> Array:
        return (precision * above).sum(axis=1) / ((precision * below).sum(axis=1) + _TINY)

    best = jnp.where(
        data.normal,
        jnp.maximum(ratio(observed * shape, shape**2), _TINY),
        jnp.exp(ratio(jnp.where(normal, 0, log_observed) - log_shape, 1)),
    )
    q = jnp.where(data.concentrated, best, part(values, slots.catchability))[:, None]
    residuals = jnp.where(normal, observed - q * shape, log_observed - jnp.log(q) - log_shape)
    widths = inputs.perturbation.index_freedom[:, None] * weight * jnp.log(variance)
    return (precision * residuals**2 + widths).sum(axis=1) / 2, q[:, 0]


def _compositions(
    layout: Layout, inputs: Inputs, seen: list[dict[int, Array]], used: Array
) -> tuple[list[Array], Array]:
    """Predicted proportions, and for each series n x sum of o ln(o / p)."""
    predicted, misfits = [], []
    for (gear, lengths), data in zip(layout.sampled, inputs.compositions, strict=True):
        numbers = sum(
            jnp.tensordot(by_year[data.year], inputs.length_key[s], 2) if lengths else by_year[data.year].sum(axis=1)
            for s, by_year in seen[gear].items()
        )
        if data.pooling is not None:
            numbers = jnp.zeros_like(numbers).at[np.arange(len(data.year))[:, None], data.pooling].add(numbers)
        predicted.append(numbers / (jnp.sum(numbers, axis=1, keepdims=True) + _TINY))
        observed = data.proportions + _FLOOR
        misfit = (observed * jnp.log(observed / (predicted[-1] + _FLOOR))).sum(axis=1)
        misfits.append((data.size * used[data.year] * misfit).sum())
    return predicted, jnp.array(misfits)


def _tags(
    layout: Layout, inputs: Inputs, values: Array, past: Past, numbers: Array, caught: Array, used: Array
) -> tuple[Array, Array]:
    """Expected returns, and the multinomial misfit of the returns and of the tags never seen again."""
    tags = inputs.tags
    assert tags is not None
    rates = part(values, layout.slots.tags)
    seasons = zip(past.seasons, layout.structure.present(), strict=True)
    by_season = [jnp.where(present > 0, season.survival, 1)[tags.year, :, tags.age] for season, present in seasons]
    survival = functools.reduce(jnp.multiply, by_season)
    there = numbers[tags.year, :, tags.age]
    alive = there[:, :1] / there[:, :1].sum(axis=2, keepdims=True) * jnp.cumprod(survival, axis=1) / survival
    chance = (caught[tags.year, :, :, tags.age] * (alive / there)[:, :, None]).sum(axis=3) * rates[2:]
    if tags.returned.shape[2] == 1:
        chance = chance.sum(axis=2, keepdims=True)
    retained = (1 - rates[0]) * jnp.exp(-rates[1] * (jnp.arange(tags.year.shape[1]) + 0.5))
    followed = (tags.followed * used[tags.year])[:, :, None]
    expected, returned = tags.released[:, None, None] * chance * retained[:, None] * followed, tags.returned * followed

    def misfit(observed: Array, expected: Array) -> Array:
        return ((observed + _FLOOR) * jnp.log((observed + _FLOOR) / (expected + _FLOOR))).sum()

    never = misfit(tags.released - returned.sum(axis=(1, 2)), tags.released - expected.sum(axis=(1, 2)))
    return expected, (misfit(returned, expected) + never) / tags.overdispersion
