"""One year of age-structured dynamics, compiled. The order of events is written here and nowhere else."""

from __future__ import annotations

from typing import NamedTuple

from operating_models.age_structured.harvest import Season, take_catch
from operating_models.age_structured.packing import ALL_YEAR, Calendar, Rates, aligned
from operating_models.age_structured.survival import alive_at, as_rate, mean_alive, reported_f
from operating_models.arrays import Floats, Integers
from operating_models.compiling import inlined, kernel
from operating_models.lanes import LaneArray, Lanes, absolute, any_lane, spread, view, where
from operating_models.recruitment import compiled_shape


class Recruiting(NamedTuple):
    curve: int
    height_and_scale: Floats
    """By (pattern, 2, lane)."""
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
    abundance: Floats
    """By index."""
    catch_numbers: Floats
    """By (season, fleet, class); empty unless wanted."""


class Workspace(NamedTuple):
    by_fleet: Floats
    by_class: Floats
    system: Floats

    @classmethod
    def create(cls, fleets: int, classes: int) -> Workspace:
        return cls(aligned(3, fleets), aligned(5, classes), aligned(fleets, fleets + 1))


@kernel
def advance(
    calendar: Calendar,
    rates: Rates,
    patterns: Integers,
    recruiting: Recruiting,
    all_numbers: Floats,
    targets: Floats,
    out: Totals,
    work: Workspace,
) -> None:
    """Take `all_numbers` (block, class, lane) from one 1 January to the next, catching `targets` by fleet.

    In each season: recruits arrive, the fleets fish while fish die naturally, and spawners and indices are
    counted at their own times. After the last season every fish grows a year older. `out` must start at zero.
    """
    by_fleet, by_class = view(work.by_fleet), view(work.by_class)
    f_at_age = by_class[4]
    for block in range(len(patterns)):
        pattern = patterns[block]
        numbers = view(all_numbers)[block]
        curve = view(recruiting.height_and_scale)[pattern]
        height = curve[0] * view(recruiting.multiplier)[block]
        shares = view(rates.recruit_shares)[pattern]
        fecundity = view(rates.fecundity)[pattern]
        recruits = height * compiled_shape(recruiting.curve, view(recruiting.parents)[block] / curve[1])
        for fish in range(len(numbers)):
            f_at_age[fish] = 0.0

        for s in range(len(calendar.ceiling)):
            season = Season(
                numbers,
                view(rates.natural)[pattern, s],
                view(rates.selectivity)[pattern, s],
                view(rates.selected_weight)[pattern, s],
                by_fleet[0],
                calendar.by_effort,
                calendar.ceiling[s],
                calendar.pulse_time,
                by_fleet[1],
                by_fleet[2],
                by_class[0],
                by_class[1],
                by_class[2],
                by_class[3],
                view(work.system),
            )
            for fleet in range(len(season.target)):
                season.target[fleet] = view(targets)[fleet, block] * view(rates.season_shares)[pattern, s, fleet]

            # Fish spawned during this season count as present from its start. If they are fished, catch,
            # spawning and recruitment depend on each other, and are repeated until they agree.
            spawning = s == calendar.spawning_season
            newborn = spawning and recruiting.same_year
            if newborn:
                recruits = height * compiled_shape(recruiting.curve, _count(season, fecundity, 0.0) / curve[1])
            for _ in range(200):
                for group in range(len(shares)):
                    if calendar.recruit_season[group] == s:
                        numbers[group * calendar.ages] = recruits * shares[group]
                take_catch(season)
                if not spawning:
                    break
                ssb = _count(season, fecundity, calendar.spawning_time)
                view(out.ssb)[block] = ssb
                if not newborn:
                    break
                revised = height * compiled_shape(recruiting.curve, ssb / curve[1])
                unsettled = absolute(revised - recruits) > 1e-10 * recruits
                if not any_lane(unsettled):
                    break
                recruits = where(unsettled, revised, recruits)

            _record(season, s, calendar, view(rates.index_weight)[pattern, s], out, block)
            for fish in range(len(numbers)):
                f_at_age[fish] += as_rate(season.fishing[fish], calendar.pulse_time)
                numbers[fish] *= season.survival[fish]

        view(out.recruits)[block] = recruits
        view(out.f)[block] = reported_f(f_at_age, calendar.ages, calendar.f_first, calendar.f_stop)
        _grow_older(numbers, calendar.ages, calendar.plus_group)


@inlined
def _count(season: Season, weight: LaneArray, time: float) -> Lanes:
    """The weighted sum of the fish alive at `time`, a fraction of the season."""
    total = spread(0.0)
    for fish in range(len(weight)):
        alive = alive_at(time, season.natural[fish], season.fishing[fish], season.pulse_time)
        total += weight[fish] * season.numbers[fish] * alive
    return total


@inlined
def _record(season: Season, s: int, calendar: Calendar, weight: LaneArray, out: Totals, block: int) -> None:
    for fleet in range(len(season.intensity)):
        intensity = season.intensity[fleet]
        view(out.catch)[fleet, block] += intensity * season.biomass[fleet]
        view(out.fleet_f)[fleet, block] += as_rate(intensity, season.pulse_time)
        if len(out.catch_numbers):
            for fish in range(len(season.numbers)):
                caught = intensity * season.selectivity[fleet, fish] * season.at_risk[fish]
                view(out.catch_numbers)[s, fleet, fish, block] = caught
    for index in range(len(weight)):
        if calendar.index_season[index] == s:
            view(out.abundance)[index, block] = _count(season, weight[index], calendar.index_time[index])
        elif calendar.index_season[index] == ALL_YEAR:
            total = spread(0.0)
            for fish in range(len(season.numbers)):
                alive = mean_alive(season.natural[fish], season.fishing[fish], season.survival[fish], season.pulse_time)
                total += weight[index, fish] * season.numbers[fish] * alive
            view(out.abundance)[index, block] += total * calendar.season_length[s]


@inlined
def _grow_older(numbers: LaneArray, ages: int, plus_group: bool) -> None:
    for youngest in range(0, len(numbers), ages):
        oldest = youngest + ages - 1
        staying = numbers[oldest] if plus_group else spread(0.0)
        for fish in range(oldest, youngest, -1):
            numbers[fish] = numbers[fish - 1]
        numbers[oldest] += staying
        numbers[youngest] = 0.0
