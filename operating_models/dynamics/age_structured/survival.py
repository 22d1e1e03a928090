"""What becomes of a fish within one season. The dynamics and the reference points both use this code.

`m` is the season's natural mortality. `fishing` is the season's F under the Baranov equation, or the
share of the fish that a pulse takes.
"""

from operating_models.numerics.compiling import inlined
from operating_models.numerics.lanes import LaneArray, Lanes, broadcast, exp_minus, log, maximum

CONTINUOUS = -1.0
"""The `pulse_time` that stands for the Baranov equation."""


@inlined
def total_fishing(intensity: LaneArray, selectivity: LaneArray, cohort: int) -> Lanes:
    """The sum over fleets, for one cohort (a group at an age)."""
    total = intensity[0] * selectivity[0, cohort]
    for fleet in range(1, len(intensity)):
        total += intensity[fleet] * selectivity[fleet, cohort]
    return total


@inlined
def alive_at(time: float, m: Lanes, fishing: Lanes, pulse_time: float) -> Lanes:
    """The share alive at `time`, a fraction of the season. A pulse comes just after its own time."""
    if time == 0.0:
        return broadcast(1.0)
    if pulse_time == CONTINUOUS:
        return exp_minus((m + fishing) * time)
    alive = exp_minus(m * time)
    return alive * (1.0 - fishing) if time > pulse_time else alive


@inlined
def exposed(m: Lanes, fishing: Lanes, survival: Lanes, pulse_time: float) -> Lanes:
    """The share caught per unit of fishing, given the season's `survival`."""
    if pulse_time == CONTINUOUS:
        return (1.0 - survival) * (1.0 / (m + fishing))  # a caller's own 1 / Z then comes free
    return alive_at(pulse_time, m, fishing, pulse_time)


@inlined
def mean_alive(m: Lanes, fishing: Lanes, survival: Lanes, pulse_time: float) -> Lanes:
    """The share alive, averaged over the season."""
    at_risk = exposed(m, fishing, survival, pulse_time)
    if pulse_time == CONTINUOUS:
        return at_risk
    return (1.0 - survival - fishing * at_risk) / m


@inlined
def as_rate(fishing: Lanes, pulse_time: float) -> Lanes:
    """The instantaneous F that leaves as many survivors."""
    return fishing if pulse_time == CONTINUOUS else 0.0 - log(1.0 - fishing)


@inlined
def reported_f(f_at_age: LaneArray, ages: int, first: int, stop: int) -> Lanes:
    """The mean F over age positions first..stop-1 in all groups, or the largest F if that range is empty."""
    result = broadcast(0.0)
    if stop == first:
        for cohort in range(len(f_at_age)):
            result = maximum(result, f_at_age[cohort])
        return result
    groups = len(f_at_age) // ages
    for group in range(groups):
        for age in range(first, stop):
            result += f_at_age[group * ages + age]
    return result / (groups * (stop - first))
