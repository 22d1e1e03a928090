"""Finding the fishing that takes each fleet's catch in one season."""

from __future__ import annotations

from typing import NamedTuple

from operating_models.age_structured.survival import CONTINUOUS, alive_at, exposed, total_fishing
from operating_models.compiling import inlined
from operating_models.lanes import LaneArray, Lanes, any_lane, decay, maximum, minimum, spread, where

_TOLERANCE = 2e-11
"""The last Newton step is taken along the tangent, which leaves a relative error in the catch of step^2 / 2F."""
_MOST_STEPS = 100
_TINY = 1e-280


class Season(NamedTuple):
    """One season of one block of replicates: what is given, and room for the answer."""

    numbers: LaneArray
    """At the start, by class of fish."""
    natural: LaneArray
    selectivity: LaneArray
    """By (fleet, class); each fleet's largest is 1."""
    selected_weight: LaneArray
    """Selectivity times catch weight."""
    target: LaneArray
    """The catch wanted, by fleet; or if `by_effort`, the F."""
    by_effort: bool
    ceiling: float
    pulse_time: float
    intensity: LaneArray
    """The answer, by fleet: fishing on fully selected fish."""
    biomass: LaneArray
    """By fleet, the catch per unit of intensity."""
    fishing: LaneArray
    """By class, summed over fleets."""
    survival: LaneArray
    at_risk: LaneArray
    """By class, the numbers caught per unit of fishing."""
    slope: LaneArray
    """By class, how `at_risk` changes with fishing."""
    system: LaneArray
    """Room for Newton's equations, (fleet, fleet + 1)."""


@inlined
def take_catch(season: Season) -> None:
    """Fill in the season's answer.

    Each fleet takes its target, unless that needs more than the ceiling. If the fleets together would then
    pass the ceiling at some age, all are cut back in proportion.
    """
    if season.by_effort:
        for fleet in range(len(season.intensity)):
            f = season.target[fleet]
            season.intensity[fleet] = minimum(f if season.pulse_time == CONTINUOUS else 1.0 - decay(f), season.ceiling)
    else:
        _first_guess(season)
    for _ in range(_MOST_STEPS):
        _evaluate(season)
        if season.by_effort or season.pulse_time != CONTINUOUS or not _newton_step(season):
            break
    if len(season.intensity) > 1:
        highest = spread(0.0)
        for fish in range(len(season.numbers)):
            highest = maximum(highest, season.fishing[fish])
        if any_lane(highest > season.ceiling):
            _cut_back(season, minimum(season.ceiling / highest, 1.0))
    _add_up(season)


@inlined
def _cut_back(season: Season, share: Lanes) -> None:
    """Scale all fleets' fishing by `share`. A lane whose share is 1 keeps its answer to the last digit."""
    for fleet in range(len(season.intensity)):
        season.intensity[fleet] *= share
    for fish in range(len(season.numbers)):
        natural, fishing = season.natural[fish], season.fishing[fish] * share
        survival = alive_at(1.0, natural, fishing, season.pulse_time)
        at_risk = season.numbers[fish] * exposed(natural, fishing, survival, season.pulse_time)
        season.fishing[fish] = fishing
        season.survival[fish] = where(share < 1.0, survival, season.survival[fish])
        season.at_risk[fish] = where(share < 1.0, at_risk, season.at_risk[fish])


@inlined
def _first_guess(season: Season) -> None:
    """Exact for a pulse. For the Baranov equation it is Pope's approximation, which saves Newton a step."""
    for fleet in range(len(season.intensity)):
        biomass, weighted = spread(_TINY), spread(0.0)
        for fish in range(len(season.numbers)):
            natural = season.natural[fish]
            if season.pulse_time == CONTINUOUS:
                alive = 1.0 + natural * (natural * 0.125 - 0.5)
            else:
                alive = alive_at(season.pulse_time, natural, natural, season.pulse_time)
            part = season.numbers[fish] * season.selected_weight[fleet, fish] * alive
            biomass += part
            weighted += part * season.selectivity[fleet, fish]
        guess = season.target[fleet] / biomass
        if season.pulse_time == CONTINUOUS:
            depletion = minimum(guess * (weighted / biomass), 1.0)
            guess *= (6.0 - depletion) / (6.0 - 4.0 * depletion)  # about -ln(1 - x) / x
        season.intensity[fleet] = minimum(guess, season.ceiling)


@inlined
def _evaluate(season: Season) -> None:
    for fish in range(len(season.numbers)):
        natural, numbers = season.natural[fish], season.numbers[fish]
        fishing = total_fishing(season.intensity, season.selectivity, fish)
        survival = alive_at(1.0, natural, fishing, season.pulse_time)
        at_risk = numbers * exposed(natural, fishing, survival, season.pulse_time)
        if season.pulse_time == CONTINUOUS:
            season.slope[fish] = (numbers * survival - at_risk) * (1.0 / (natural + fishing))
        season.fishing[fish] = fishing
        season.survival[fish] = survival
        season.at_risk[fish] = at_risk


@inlined
def _add_up(season: Season) -> None:
    for fleet in range(len(season.intensity)):
        biomass = spread(0.0)
        for fish in range(len(season.numbers)):
            biomass += season.selected_weight[fleet, fish] * season.at_risk[fish]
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
        for other in range(fleets):
            slope = spread(0.0)
            for fish in range(len(season.numbers)):
                slope += season.slope[fish] * season.selected_weight[fleet, fish] * season.selectivity[other, fish]
            system[fleet, other] = where(held, 0.0, slope * season.intensity[fleet])
        system[fleet, fleet] += season.biomass[fleet] + _TINY
        system[fleet, fleets] = where(held, 0.0, gap)
    _solve(system)

    step, worst = season.biomass, spread(0.0)  # the biomass is added up afresh after this
    for fleet in range(fleets):
        now = season.intensity[fleet]
        step[fleet] = minimum(maximum(system[fleet, fleets], now * -0.9), season.ceiling - now)
        worst = maximum(worst, step[fleet] * step[fleet] - _TOLERANCE * minimum(now, 1.0))
    unfinished = any_lane(worst > 0.0)
    for fleet in range(fleets):
        taken = where(worst > 0.0, step[fleet], 0.0) if unfinished else step[fleet]
        season.intensity[fleet] = minimum(season.intensity[fleet] + taken, season.ceiling)
    if not unfinished:
        for fish in range(len(season.numbers)):
            change = total_fishing(step, season.selectivity, fish)
            season.fishing[fish] += change
            season.survival[fish] *= 1.0 - change
            season.at_risk[fish] += change * season.slope[fish]
    return unfinished


@inlined
def _solve(system: LaneArray) -> None:
    """Gauss-Jordan elimination in place. The catch equations' Jacobian is an M-matrix, so needs no pivots."""
    size = len(system)
    for pivot in range(size):
        for column in range(size, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(size):
            if row != pivot:
                for column in range(size, pivot - 1, -1):
                    system[row, column] -= system[row, pivot] * system[pivot, column]
