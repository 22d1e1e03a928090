"""Following each cohort back from the last year. Arrays are by (year, age) unless said otherwise."""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.numerics.compiling import routine

TERMINALS = ("recent_selectivity", "recent_mean", "fixed_selectivity", "free")
RECENT_SELECTIVITY, RECENT_MEAN, FIXED_SELECTIVITY, FREE = range(4)
LOWEST_F, HIGHEST_F = 1e-4, 10.0


class Assumptions(NamedTuple):
    natural_mortality: Floats
    pope: bool
    plus_group: bool
    oldest_f_ratio: Floats
    """By year."""
    terminal: int
    """A position in `TERMINALS`."""
    terminal_years: int
    terminal_selectivity: Floats
    """By age. With the other options it is 1, or the factors by which the last year's F departs from their rule."""
    by_fleet: bool = True
    """Whether recent selectivity is carried on fleet by fleet, or for the total catch."""
    weigh_at_anchor: bool = False
    """Whether fleets count by their shares of the last year's catch at the tuned age, and not at each age."""
    last_step: float = 0.0
    """A step in log F smaller than this ends the tuning."""
    tolerance: float = 1e-13
    """The relative change at which the last year's F is taken to agree with the years before."""


@routine
def solve_cohorts(assumed: Assumptions, catch: Floats, free_f: Floats, numbers: Floats, f: Floats) -> bool:
    """Fill in `numbers` and `f` from `catch` by (year, fleet, age); False if there is no solution.

    `free_f` is what the terminal option leaves free: F at the next to oldest age, the multiplier of a fixed
    selectivity, F at every age but the oldest, or nothing. The last row of `f` holds a first guess.
    """
    years, ages = f.shape
    last, anchor = years - 1, ages - 2
    oldest_ratio = assumed.oldest_f_ratio[last] * assumed.terminal_selectivity[ages - 1]
    total = np.zeros((years, ages))
    for fleet in range(catch.shape[1]):
        for year in range(years):
            for age in range(ages):
                total[year, age] += catch[year, fleet, age]
    if not assumed.by_fleet:
        catch = total.reshape(years, 1, ages)
    for age in range(ages):
        if assumed.terminal == FIXED_SELECTIVITY:
            f[last, age] = free_f[0] * assumed.terminal_selectivity[age]
        elif assumed.terminal == FREE and age <= anchor:
            f[last, age] = free_f[age]
    if assumed.terminal == RECENT_SELECTIVITY:
        f[last, anchor] = free_f[0]
    if assumed.terminal != FIXED_SELECTIVITY:
        f[last, anchor + 1] = oldest_ratio * f[last, anchor]

    # The last year's F follows from the years before it, which depend on it in turn.
    first = last - assumed.terminal_years
    change = 1.0 if assumed.terminal <= RECENT_MEAN else 0.0
    for _ in range(5000):
        if not change > assumed.tolerance:
            break
        _go_back(assumed, total, numbers, f, first)
        change = 0.0
        for age in range(anchor + (assumed.terminal == RECENT_MEAN)):
            new = 0.0
            if assumed.terminal == RECENT_MEAN:
                for year in range(first, last):
                    new += f[year, age] / assumed.terminal_years
            else:
                weighed = anchor if assumed.weigh_at_anchor else age
                for fleet in range(catch.shape[1]):
                    if catch[last, fleet, weighed] > 0:
                        ratio = _recent_f(catch, total, f, first, fleet, age)
                        ratio /= _recent_f(catch, total, f, first, fleet, anchor)
                        new += f[last, anchor] * ratio * catch[last, fleet, weighed] / total[last, weighed]
            new *= assumed.terminal_selectivity[age]
            if not 1e-12 < new < 1e3:
                return False
            change = max(change, abs(new / f[last, age] - 1))
            f[last, age] = new
        f[last, anchor + 1] = oldest_ratio * f[last, anchor]
    _go_back(assumed, total, numbers, f, 0)
    return change <= 100 * assumed.tolerance


@routine
def _recent_f(catch: Floats, total: Floats, f: Floats, first: int, fleet: int, age: int) -> float:
    """A fleet's part of F at an age, summed over the years from `first` to the one before the last."""
    part = 0.0
    for year in range(first, len(f) - 1):
        if total[year, age] > 0:
            part += f[year, age] * catch[year, fleet, age] / total[year, age]
    return part


@routine
def _go_back(assumed: Assumptions, catch: Floats, numbers: Floats, f: Floats, first: int) -> None:
    last, oldest = f.shape[0] - 1, f.shape[1] - 1
    natural_mortality = assumed.natural_mortality
    for year in range(last, first - 1, -1):
        ratio = assumed.oldest_f_ratio[year]
        for age in range(oldest + 1):
            caught, m = catch[year, age], natural_mortality[year, age]
            if year < last and age == oldest:
                f[year, age] = ratio * f[year, age - 1]
            elif year < last:
                survivors = numbers[year + 1, age + 1]
                older = catch[year, oldest] if assumed.plus_group and age == oldest - 1 else 0.0
                if caught + older == 0:
                    f[year, age], numbers[year, age] = 0.0, survivors * math.exp(m)
                    continue
                f[year, age] = _f_that_leaves(
                    survivors, caught, m, older, natural_mortality[year, oldest], ratio, assumed.pope
                )
            left, _ = _survivors_per_catch(f[year, age], m, assumed.pope)
            numbers[year, age] = caught * left * math.exp(m + f[year, age])


@routine
def _survivors_per_catch(f: float, m: float, pope: bool) -> tuple[float, float]:
    """Fish alive at the end of the year for each one caught, and the slope of its log against log F."""
    if pope:
        grown = math.expm1(f)
        return math.exp(-m / 2) / grown, -f * (1 + 1 / grown)
    grown = math.expm1(f + m)
    return (f + m) / (f * grown), f / (f + m) - 1 - f * (1 + 1 / grown)


@routine
def _f_that_leaves(
    survivors: float, caught: float, m: float, older: float, older_m: float, ratio: float, pope: bool
) -> float:
    """Newton's method from Pope's value. `older` is the catch of a plus group that shares the survivors."""
    f = math.log1p((caught + older / ratio) * math.exp(-m / 2) / survivors)
    for _ in range(50):
        left, slope = _survivors_per_catch(f, m, pope)
        left *= caught
        slope *= left
        if older > 0:
            more, more_slope = _survivors_per_catch(ratio * f, older_m, pope)
            left += older * more
            slope += older * more * more_slope
        step = math.log(survivors / left) * left / slope
        f *= math.exp(step)
        if abs(step) < 1e-8:
            break
    return f
