"""Finding the fishing that takes each fleet's catch in one season."""

from typing import NamedTuple

from operating_models.arrays import Flags
from operating_models.dynamics.age_structured.survival import CONTINUOUS, alive_at, exposed, total_fishing
from operating_models.numerics.compiling import inlined
from operating_models.numerics.lanes import LaneArray, Lanes, any_lane, broadcast, exp_minus, maximum, minimum, where
from operating_models.numerics.linear import eliminate

_TOLERANCE = 2e-11
"""Newton's method stops at step^2 / F below this. Its last step is not evaluated, and errs by about half as much."""
_MOST_STEPS = 100
_TINY = 1e-280


class Season(NamedTuple):
    """One season of one block of replicates: what is given, and room for the answer."""

    numbers: LaneArray
    """At the start, by cohort: a group at an age."""
    natural_mortality: LaneArray
    selectivity: LaneArray
    """By (fleet, cohort); each fleet's largest is 1."""
    landed_weight: LaneArray
    """See `Rates`."""
    target: LaneArray
    """By fleet, the catch wanted or the F."""
    by_catch: Flags
    """By fleet, whether its target is a catch."""
    any_by_catch: bool
    ceiling: float
    pulse_time: float
    intensity: LaneArray
    """The answer, by fleet: fishing on fully selected fish."""
    biomass: LaneArray
    """By fleet, the catch per unit of intensity."""
    fishing: LaneArray
    """By cohort, summed over fleets."""
    survival: LaneArray
    at_risk: LaneArray
    """By cohort, the numbers caught per unit of fishing."""
    slope: LaneArray
    """By cohort, how `at_risk` changes with fishing."""
    system: LaneArray
    """Room for Newton's equations, (fleet, fleet + 1)."""


@inlined
def take_catch(season: Season) -> None:
    """Fill in the season's answer.

    Each fleet takes its target, unless that needs more than the ceiling. If the fleets together would then
    pass the ceiling at some age, all are cut back in proportion.
    """
    if season.any_by_catch:
        _first_guess(season)
    for fleet in range(len(season.intensity)):
        if not season.by_catch[fleet]:
            f = season.target[fleet]
            fishing = f if season.pulse_time == CONTINUOUS else 1.0 - exp_minus(f)
            season.intensity[fleet] = minimum(fishing, season.ceiling)
    for _ in range(_MOST_STEPS):
        _evaluate(season)
        if not season.any_by_catch or season.pulse_time != CONTINUOUS or not _newton_step(season):
            break
    if len(season.intensity) > 1:
        highest = broadcast(0.0)
        for cohort in range(len(season.numbers)):
            highest = maximum(highest, season.fishing[cohort])
        if any_lane(highest > season.ceiling):
            _cut_back(season, minimum(season.ceiling / highest, 1.0))
    _add_up(season)


@inlined
def _cut_back(season: Season, share: Lanes) -> None:
    """Scale all fleets' fishing by `share`. A lane whose share is 1 keeps its answer to the last digit."""
    for fleet in range(len(season.intensity)):
        season.intensity[fleet] *= share
    for cohort in range(len(season.numbers)):
        m, fishing = season.natural_mortality[cohort], season.fishing[cohort] * share
        survival = alive_at(1.0, m, fishing, season.pulse_time)
        at_risk = season.numbers[cohort] * exposed(m, fishing, survival, season.pulse_time)
        season.fishing[cohort] = fishing
        season.survival[cohort] = where(share < 1.0, survival, season.survival[cohort])
        season.at_risk[cohort] = where(share < 1.0, at_risk, season.at_risk[cohort])


@inlined
def _first_guess(season: Season) -> None:
    """Exact for a pulse. For the Baranov equation it is Pope's approximation, which saves Newton a step."""
    for fleet in range(len(season.intensity)):
        biomass, weighted = broadcast(_TINY), broadcast(0.0)
        for cohort in range(len(season.numbers)):
            m = season.natural_mortality[cohort]
            if season.pulse_time == CONTINUOUS:
                alive = 1.0 + m * (m * 0.125 - 0.5)
            else:
                alive = alive_at(season.pulse_time, m, m, season.pulse_time)
            part = season.numbers[cohort] * season.landed_weight[fleet, cohort] * alive
            biomass += part
            weighted += part * season.selectivity[fleet, cohort]
        guess = season.target[fleet] / biomass
        if season.pulse_time == CONTINUOUS:
            depletion = minimum(guess * (weighted / biomass), 1.0)
            guess *= (6.0 - depletion) / (6.0 - 4.0 * depletion)  # about -ln(1 - x) / x
        season.intensity[fleet] = minimum(guess, season.ceiling)


@inlined
def _evaluate(season: Season) -> None:
    for cohort in range(len(season.numbers)):
        m, numbers = season.natural_mortality[cohort], season.numbers[cohort]
        fishing = total_fishing(season.intensity, season.selectivity, cohort)
        survival = alive_at(1.0, m, fishing, season.pulse_time)
        at_risk = numbers * exposed(m, fishing, survival, season.pulse_time)
        if season.pulse_time == CONTINUOUS:
            season.slope[cohort] = (numbers * survival - at_risk) * (1.0 / (m + fishing))
        season.fishing[cohort] = fishing
        season.survival[cohort] = survival
        season.at_risk[cohort] = at_risk


@inlined
def _add_up(season: Season) -> None:
    for fleet in range(len(season.intensity)):
        biomass = broadcast(0.0)
        for cohort in range(len(season.numbers)):
            biomass += season.landed_weight[fleet, cohort] * season.at_risk[cohort]
        season.biomass[fleet] = biomass


@inlined
def _newton_step(season: Season) -> bool:
    """Move the unfinished lanes towards their targets. If there are none, finish them all and return False.

    A finished lane waits exactly where it is, so it gets the same answer in any block.
    """
    fleets, system = len(season.intensity), season.system
    _add_up(season)
    for fleet in range(fleets):
        gap = season.target[fleet] - season.intensity[fleet] * season.biomass[fleet]
        held = (season.intensity[fleet] >= season.ceiling) & (gap > 0.0)
        if not season.by_catch[fleet]:
            held = broadcast(1.0) > 0.0
        for other in range(fleets):
            slope = broadcast(0.0)
            for cohort in range(len(season.numbers)):
                slope += season.slope[cohort] * season.landed_weight[fleet, cohort] * season.selectivity[other, cohort]
            system[fleet, other] = where(held, 0.0, slope * season.intensity[fleet])
        system[fleet, fleet] += season.biomass[fleet] + _TINY
        system[fleet, fleets] = where(held, 0.0, gap)
    eliminate(system)

    step, worst = season.biomass, broadcast(0.0)  # the biomass is added up afresh after this
    for fleet in range(fleets):
        now = season.intensity[fleet]
        step[fleet] = minimum(maximum(system[fleet, fleets], now * -0.9), season.ceiling - now)
        worst = maximum(worst, step[fleet] * step[fleet] - _TOLERANCE * minimum(now, 1.0))
    unfinished = any_lane(worst > 0.0)
    for fleet in range(fleets):
        taken = where(worst > 0.0, step[fleet], 0.0) if unfinished else step[fleet]
        season.intensity[fleet] = minimum(season.intensity[fleet] + taken, season.ceiling)
    if not unfinished:
        for cohort in range(len(season.numbers)):
            change = total_fishing(step, season.selectivity, cohort)
            season.fishing[cohort] += change
            season.survival[cohort] *= 1.0 - change
            season.at_risk[cohort] += change * season.slope[cohort]
    return unfinished
