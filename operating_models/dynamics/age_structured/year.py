"""One year of age-structured dynamics, compiled. `assessment.catch_at_age.population` is its twin in JAX."""

from typing import NamedTuple

from operating_models.arrays import Flags, Floats, Integers
from operating_models.curves.compiled import recruitment_shape
from operating_models.dynamics.age_structured.harvest import Season, take_catch
from operating_models.dynamics.age_structured.packing import ALL_YEAR, PackedStructure, Rates, aligned
from operating_models.dynamics.age_structured.survival import alive_at, as_rate, mean_alive, reported_f
from operating_models.numerics.compiling import inlined, kernel
from operating_models.numerics.lanes import LaneArray, Lanes, absolute, any_lane, broadcast, view, where

_MOST_REPEATS, _SETTLED = 200, 1e-10


class Recruiting(NamedTuple):
    curve: int
    recruit_scale: Floats
    """By (pattern, lane), like the next."""
    ssb_scale: Floats
    same_year: bool
    """Whether recruits come from this year's spawning, and not from `parents`."""
    parents: Floats
    """SSB by (block, lane)."""
    multiplier: Floats


class Totals(NamedTuple):
    """What a year produces, each by (..., block, lane)."""

    ssb: Floats
    recruits: Floats
    f: Floats
    catch: Floats
    """By fleet."""
    fleet_f: Floats
    """By season and then fleet, on one axis."""
    abundance: Floats
    """By index."""
    catch_numbers: Floats
    """By (season, fleet, cohort); empty unless wanted."""


class Targets(NamedTuple):
    amount: Floats
    """By (fleet, block, lane)."""
    by_catch: Flags
    any_by_catch: bool


class Scratch(NamedTuple):
    """Room for one block's work. `Season` says what all but the last are."""

    target: Floats
    intensity: Floats
    biomass: Floats
    system: Floats
    fishing: Floats
    survival: Floats
    at_risk: Floats
    slope: Floats
    f_at_age: Floats

    @classmethod
    def create(cls, fleets: int, cohorts: int) -> "Scratch":
        by_fleet = {name: aligned(fleets) for name in ("target", "intensity", "biomass")}
        by_cohort = {name: aligned(cohorts) for name in ("fishing", "survival", "at_risk", "slope", "f_at_age")}
        return cls(system=aligned(fleets, fleets + 1), **by_fleet, **by_cohort)


@kernel
def advance(
    structure: PackedStructure,
    rates: Rates,
    patterns: Integers,
    recruiting: Recruiting,
    all_numbers: Floats,
    targets: Targets,
    out: Totals,
    work: Scratch,
) -> None:
    """Take `all_numbers` (block, cohort, lane) from one 1 January to the next.

    In each season: recruits arrive, the fleets fish while fish die naturally, and spawners and indices are
    counted at their own times. After the last season every fish grows a year older. `out` must start at zero.
    """
    f_at_age = view(work.f_at_age)
    for block in range(len(patterns)):
        pattern = patterns[block]
        numbers = view(all_numbers)[block]
        recruit_scale = view(recruiting.recruit_scale)[pattern] * view(recruiting.multiplier)[block]
        ssb_scale = view(recruiting.ssb_scale)[pattern]
        shares = view(rates.recruit_shares)[pattern]
        fecundity = view(rates.fecundity)[pattern]
        recruits = recruit_scale * recruitment_shape(recruiting.curve, view(recruiting.parents)[block] / ssb_scale)
        for cohort in range(len(numbers)):
            f_at_age[cohort] = 0.0

        for s in range(len(structure.ceiling)):
            season = Season(
                numbers=numbers,
                natural_mortality=view(rates.natural_mortality)[pattern, s],
                selectivity=view(rates.selectivity)[pattern, s],
                landed_weight=view(rates.landed_weight)[pattern, s],
                target=view(work.target),
                by_catch=targets.by_catch,
                any_by_catch=targets.any_by_catch,
                ceiling=structure.ceiling[s],
                pulse_time=structure.pulse_time,
                intensity=view(work.intensity),
                biomass=view(work.biomass),
                fishing=view(work.fishing),
                survival=view(work.survival),
                at_risk=view(work.at_risk),
                slope=view(work.slope),
                system=view(work.system),
            )
            for fleet in range(len(season.target)):
                season.target[fleet] = view(targets.amount)[fleet, block] * view(rates.season_shares)[pattern, s, fleet]

            # Fish spawned during this season count as present from its start. If they are fished, catch,
            # spawning and recruitment depend on each other, and are repeated until they agree.
            spawning = s == structure.spawning_season
            newborn = spawning and recruiting.same_year
            if newborn:
                recruits = recruit_scale * recruitment_shape(
                    recruiting.curve, _count(season, fecundity, 0.0) / ssb_scale
                )
            for _ in range(_MOST_REPEATS):
                for group in range(len(shares)):
                    if structure.recruit_season[group] == s:
                        numbers[group * structure.ages] = recruits * shares[group]
                take_catch(season)
                if not spawning:
                    break
                ssb = _count(season, fecundity, structure.spawning_time)
                view(out.ssb)[block] = ssb
                if not newborn:
                    break
                revised = recruit_scale * recruitment_shape(recruiting.curve, ssb / ssb_scale)
                unsettled = absolute(revised - recruits) > _SETTLED * recruits
                if not any_lane(unsettled):
                    break
                recruits = where(unsettled, revised, recruits)

            _record(season, s, structure, view(rates.index_weight)[pattern, s], out, block)
            for cohort in range(len(numbers)):
                f_at_age[cohort] += as_rate(season.fishing[cohort], structure.pulse_time)
                numbers[cohort] *= season.survival[cohort]

        view(out.recruits)[block] = recruits
        view(out.f)[block] = reported_f(f_at_age, structure.ages, structure.f_first, structure.f_stop)
        _grow_older(numbers, structure.ages, structure.plus_group)


@inlined
def _count(season: Season, weight: LaneArray, time: float) -> Lanes:
    """The weighted sum of the fish alive at `time`, a fraction of the season."""
    total = broadcast(0.0)
    for cohort in range(len(weight)):
        alive = alive_at(time, season.natural_mortality[cohort], season.fishing[cohort], season.pulse_time)
        total += weight[cohort] * season.numbers[cohort] * alive
    return total


@inlined
def _record(season: Season, s: int, structure: PackedStructure, weight: LaneArray, out: Totals, block: int) -> None:
    for fleet in range(len(season.intensity)):
        intensity = season.intensity[fleet]
        view(out.catch)[fleet, block] += intensity * season.biomass[fleet]
        view(out.fleet_f)[s * len(season.intensity) + fleet, block] = as_rate(intensity, season.pulse_time)
        if len(out.catch_numbers):
            for cohort in range(len(season.numbers)):
                caught = intensity * season.selectivity[fleet, cohort] * season.at_risk[cohort]
                view(out.catch_numbers)[s, fleet, cohort, block] = caught
    for index in range(len(weight)):
        if structure.index_season[index] == s:
            view(out.abundance)[index, block] = _count(season, weight[index], structure.index_time[index])
        elif structure.index_season[index] == ALL_YEAR:
            total = broadcast(0.0)
            for cohort in range(len(season.numbers)):
                alive = mean_alive(
                    season.natural_mortality[cohort], season.fishing[cohort], season.survival[cohort], season.pulse_time
                )
                total += weight[index, cohort] * season.numbers[cohort] * alive
            view(out.abundance)[index, block] += total * structure.season_length[s]


@inlined
def _grow_older(numbers: LaneArray, ages: int, plus_group: bool) -> None:
    for youngest in range(0, len(numbers), ages):
        oldest = youngest + ages - 1
        staying = numbers[oldest] if plus_group else broadcast(0.0)
        for cohort in range(oldest, youngest, -1):
            numbers[cohort] = numbers[cohort - 1]
        numbers[oldest] += staying
        numbers[youngest] = 0.0
