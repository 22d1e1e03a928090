"""The fitted history in JAX. It follows `age_structured.year`, and a test holds the two together."""

from typing import Any, NamedTuple

import numpy as np

from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.curves import recruitment
from operating_models.numerics.autodiff import jax, jnp

Array = Any
CAP = 0.9
"""Above this share of an age, a season's harvest is bent down so that it never reaches 1, and is penalised."""
_TINY = 1e-100


class FittedSeason(NamedTuple):
    """By (year, group, age) once the years have been run."""

    numbers: Array
    """At its start, with its recruits."""
    fishing: Array
    """Total F, or the share that a pulse takes."""
    survival: Array
    at_risk: Array
    """Numbers caught per unit of intensity and selectivity."""
    intensity: Array
    """By (year, fleet that fishes in this season)."""
    excess: Array
    """By year: how far the catch would have passed the cap."""


class Past(NamedTuple):
    natural_mortality: Array
    """By (year or 1, season, group, age), for the season's length."""
    seasons: tuple[FittedSeason, ...]
    ssb: Array
    recruitment: Array
    first_numbers: Array
    first_parents: Array
    last_numbers: Array
    recruit_scale: Array
    ssb_scale: Array


def part(values: Array, positions: range) -> Array:
    return values[positions.start : positions.stop]


def alive_at(time: float, natural_mortality: Array, fishing: Array, pulse_time: float | None) -> Array:
    if time == 0:
        return 1.0
    if pulse_time is None:
        return jnp.exp(-(natural_mortality + fishing) * time)
    return jnp.exp(-natural_mortality * time) * (1 - fishing if time > pulse_time else 1)


def run_history(layout: Layout, inputs: Inputs, values: Array, selectivity: list[Array]) -> Past:
    """`selectivity` is for each fleet by (year or 1, season, group, age)."""
    structure, slots = layout.structure, layout.slots
    delay, pulse_time = structure.ages[0], structure.pulse_time
    spawning_season, spawning_time = structure.locate(structure.spawning_time)
    lengths = np.array(structure.season_lengths)[:, None, None]
    natural_mortality = jnp.tensordot(part(values, slots.mortality), inputs.mortality, 1) * lengths
    r0, shape, sd = part(values, slots.recruitment)
    survivors, spawners = _unfished(layout, inputs, natural_mortality[0])
    ssb0 = r0 * (survivors * spawners).sum()
    recruit_scale, ssb_scale = recruitment.scales_through(layout.curve, r0, ssb0, shape, jnp)
    first = r0 * survivors
    if slots.initial:
        first = first.at[:, 1:].set(part(values, slots.initial) * survivors[:, 1:] / survivors[:, 1:].sum(axis=0))
    parents = jnp.full(delay, (first * spawners).sum())
    first = first.at[:, 0].set(0)
    arriving = np.zeros((len(lengths), *first.shape))
    arriving[[group.season for group in structure.groups], np.arange(len(first)), 0] = 1

    bias = inputs.bias_correction * sd**2 / 2
    yearly = {
        "recruit_scale": recruit_scale * jnp.exp(part(values, slots.deviations) - bias * inputs.has_deviation),
        "natural": natural_mortality,
        "decay": jnp.exp(-natural_mortality),
        "fecundity": inputs.fecundity,
    }
    for s, fleets in enumerate(layout.fishing):
        own, active = [selectivity[fleet][:, s] for fleet in fleets], np.array(fleets, int)
        yearly[f"selectivity {s}"] = jnp.stack(jnp.broadcast_arrays(*own), axis=1) if own else first[None, None][:, :0]
        yearly[f"selected {s}"] = yearly[f"selectivity {s}"] * inputs.catch_weight[:, s, active]
        catch = inputs.catch[:, s, active]
        yearly[f"fished {s}"] = values[inputs.f_slot[:, s, active]] * (catch > 0) if slots.fishing else catch
    constant = {key: array[0] for key, array in yearly.items() if len(array) == 1}

    def one_year(state: tuple[Array, Array], changing: dict[str, Array]) -> tuple[Any, Any]:
        (numbers, earlier), now = state, constant | changing

        def recruited(ssb: Array) -> Array:
            return now["recruit_scale"] * recruitment.recruits(layout.curve, ssb, 1, ssb_scale, jnp)

        recruits = recruited(earlier[0]) if delay else 0.0
        seasons = []
        for s in range(len(lengths)):
            m, unfished_survival = now["natural"][s], now["decay"][s]
            fleets = now[f"selectivity {s}"], now[f"selected {s}"], now[f"fished {s}"]
            newborn = not delay and s == spawning_season
            if newborn:
                recruits = recruited((now["fecundity"] * numbers).sum())
            # Fish spawned during the season are fished from its start, so catch and spawning depend on each other.
            repeats = (2 if slots.fishing else 7) if newborn and spawning_time > 0 else 1
            for _ in range(repeats):
                present = numbers
                if arriving[s].any():
                    present = numbers + recruits * inputs.recruit_shares[:, None] * arriving[s]
                season = _fish(present, m, unfished_survival, *fleets, pulse_time, estimated=bool(slots.fishing))
                if s == spawning_season:
                    alive = alive_at(spawning_time, m, season.fishing, pulse_time)
                    ssb = (now["fecundity"] * season.numbers * alive).sum()
                if repeats > 1:
                    recruits = recruited(ssb)
            seasons.append(season)
            numbers = season.numbers * season.survival
        oldest = numbers[:, -2:-1] + numbers[:, -1:] * structure.plus_group
        numbers = jnp.concatenate([jnp.zeros_like(oldest), numbers[:, :-2], oldest], axis=1)
        return (numbers, jnp.append(earlier[1:], ssb) if delay else earlier), (tuple(seasons), ssb, recruits)

    changing = {key: array for key, array in yearly.items() if key not in constant}
    (last, _), (seasons, ssb, recruits) = jax.lax.scan(one_year, (first, parents), changing, length=layout.years)
    return Past(natural_mortality, seasons, ssb, recruits, first, parents, last, recruit_scale, ssb_scale)


def _unfished(layout: Layout, inputs: Inputs, natural_mortality: Array) -> tuple[Array, Array]:
    """Survivors per recruit on 1 January, and the SSB that each of them gives, by (group, age)."""
    structure = layout.structure
    season, time = structure.locate(structure.spawning_time)
    natural_mortality = natural_mortality * structure.present()
    yearly = natural_mortality.sum(axis=0)
    survivors = inputs.recruit_shares[:, None] * jnp.exp(yearly - jnp.cumsum(yearly, axis=1))
    if structure.plus_group:
        survivors = survivors.at[:, -1].divide(-jnp.expm1(-yearly[:, -1]))
    before = natural_mortality[:season].sum(axis=0) + natural_mortality[season] * time
    return survivors, inputs.fecundity[0] * jnp.exp(-before) * structure.present()[season]


def _capped(harvest: Array) -> tuple[Array, Array]:
    """The factor that keeps `harvest` below 1, and a measure of its excess."""
    over = jnp.maximum(harvest, CAP)
    return (CAP + 0.09 * (over - CAP) / (over - CAP + 0.09)) / over, (jnp.log(over / CAP) ** 2).sum()


def _fish(
    numbers: Array,
    natural_mortality: Array,
    unfished_survival: Array,
    selectivity: Array,
    selected_weight: Array,
    fished: Array,
    pulse_time: float | None,
    *,
    estimated: bool,
) -> FittedSeason:
    """`fished` is each fleet's intensity if that is `estimated`, and otherwise its catch."""

    def total(intensity: Array) -> Array:
        return (intensity[:, None, None] * selectivity).sum(axis=0)

    def biomass(at_risk: Array) -> Array:
        return (selected_weight * at_risk).sum(axis=(1, 2)) + _TINY

    if pulse_time is not None:
        at_risk = numbers * jnp.exp(-natural_mortality * pulse_time) if pulse_time else numbers
        intensity = fished if estimated else fished / biomass(at_risk)
        factor, excess = _capped(total(intensity))
        fishing = total(intensity) * factor
        return FittedSeason(numbers, fishing, unfished_survival * (1 - fishing), at_risk * factor, intensity, excess)

    def baranov(intensity: Array, excess: Array) -> FittedSeason:
        fishing = total(intensity)
        survival = unfished_survival * jnp.exp(-fishing)
        at_risk = numbers * (1 - survival) / (natural_mortality + fishing)
        return FittedSeason(numbers, fishing, survival, at_risk, intensity, excess)

    if estimated or not len(fished):
        return baranov(fished, jnp.zeros(()))
    intensity = fished / biomass(numbers * jnp.sqrt(unfished_survival))
    factor, excess = _capped(total(intensity).max())

    def newton(intensity: Array) -> Array:
        season = baranov(intensity, excess)
        slope = (numbers * season.survival - season.at_risk) / (natural_mortality + season.fishing)
        available = biomass(season.at_risk)
        bend = jnp.einsum("k,kga,jga->kj", intensity, selected_weight * slope, selectivity)
        jacobian, gap = jax.lax.stop_gradient(jnp.diag(available) + bend), fished * factor - intensity * available
        return intensity + (gap / jacobian[0] if len(gap) == 1 else jnp.linalg.solve(jacobian, gap))

    # One more step from the solution has the solution's exact derivative, so the rest need none.
    start = jax.lax.stop_gradient(intensity * factor)
    intensity = jax.lax.fori_loop(0, 7, lambda _, guess: jax.lax.stop_gradient(newton(guess)), start)
    return baranov(newton(intensity), excess)
