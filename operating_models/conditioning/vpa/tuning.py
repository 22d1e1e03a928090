"""Choosing the last year's F so that the VPA follows the indices.

The minimiser is written out because it runs inside compiled loops over bootstrap draws and replicates.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats, Integers
from operating_models.compiling import routine, solver
from operating_models.conditioning.vpa.backward import HIGHEST_F, LOWEST_F, Assumptions, solve_cohorts

NONE = -1
"""Stands for no fleet, no pulse, or the average over the year."""


class Counts(NamedTuple):
    """What each index measures and how it is fitted. Arrays are by index."""

    per_fish: Floats
    """By (index, year, age)."""
    fleet: Integers
    time: Floats
    pulse_time: float
    creep: Floats
    """By (index, year)."""
    power: Floats
    """NaN to estimate it."""
    normal: Flags
    sd: Floats
    """NaN to estimate it."""
    weight: Floats


class Solutions(NamedTuple):
    """By fit."""

    free_f: Floats
    """The starting values on the way in."""
    numbers: Floats
    f: Floats
    abundance: Floats
    """By (fit, index, year)."""
    objective: Floats
    converged: Flags


@solver
def solve(given: Assumptions, counts: Counts, catch: Floats, observed: Floats, tune: bool, out: Solutions) -> None:
    """One VPA for each set of indices `observed` (fit, index, year), from `catch` (fit or 1, year, fleet, age).

    The objective is the negative log-likelihood without its constant, and infinite where there is no solution.
    """
    for fit in range(len(observed)):
        trial = _Trial(catch[fit % len(catch)], observed[fit], out.numbers[fit], out.f[fit], out.abundance[fit])
        free_f = out.free_f[fit]
        converged = _minimise(given, counts, trial, free_f) if tune else True
        residuals, scale = np.zeros(observed[fit].size), np.zeros(len(counts.sd))
        out.objective[fit] = _misfit(given, counts, trial, free_f, residuals, scale)
        out.converged[fit] = converged and out.objective[fit] < np.inf


class _Trial(NamedTuple):
    catch: Floats
    observed: Floats
    numbers: Floats
    f: Floats
    abundance: Floats


@routine
def _minimise(given: Assumptions, counts: Counts, trial: _Trial, free_f: Floats) -> bool:
    """Gauss-Newton on log F with step halving, re-weighting the indices by their variances at each step."""
    size, years, nudge = len(free_f), trial.observed.shape[1], 1e-5
    residuals, scale = np.zeros(trial.observed.size), np.zeros(len(counts.sd))
    moved, moved_scale, other = residuals.copy(), scale.copy(), free_f.copy()
    slopes, system = np.zeros((size, len(residuals))), np.zeros((size, size + 1))
    best = _misfit(given, counts, trial, free_f, residuals, scale)
    for _ in range(300):
        if not best < np.inf:
            return False
        for i in range(size):
            for sign in (1, -1):
                for j in range(size):
                    other[j] = free_f[j] * (math.exp(sign * nudge) if j == i else 1.0)
                _misfit(given, counts, trial, other, moved, moved_scale)
                for point in range(len(moved)):
                    value = moved[point] * scale[point // years] / (2 * nudge)
                    slopes[i, point] = value if sign == 1 else slopes[i, point] - value
        for i in range(size):
            for j in range(size + 1):
                system[i, j] = 1e-12 if i == j else 0.0
                for point in range(len(moved)):
                    right = slopes[j, point] if j < size else -residuals[point] * scale[point // years]
                    system[i, j] += slopes[i, point] * right
        _eliminate(system)
        largest, decrease = 0.0, 0.0
        for i in range(size):
            largest = max(largest, abs(system[i, size]))
        if largest < given.last_step:
            for i in range(size):
                free_f[i] *= math.exp(system[i, size])
            return True
        length = min(1.0, 1.0 / largest)
        while length * largest > 1e-7 and decrease <= 0:
            for i in range(size):
                other[i] = min(max(free_f[i] * math.exp(length * system[i, size]), LOWEST_F), HIGHEST_F)
            decrease = best - _misfit(given, counts, trial, other, moved, moved_scale)
            length /= 2
        if decrease <= 0:
            return largest < 1e-4
        best -= decrease
        for i in range(size):
            free_f[i] = other[i]
        residuals, moved, scale, moved_scale = moved, residuals, moved_scale, scale
    return False


@routine
def _eliminate(system: Floats) -> None:
    """Solve positive definite equations in place, leaving the answer in the last column."""
    size = len(system)
    for pivot in range(size):
        for column in range(size, pivot - 1, -1):
            system[pivot, column] /= system[pivot, pivot]
        for row in range(size):
            for column in range(size, pivot - 1, -1):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]


@routine
def _misfit(
    given: Assumptions, counts: Counts, trial: _Trial, free_f: Floats, residuals: Floats, scale: Floats
) -> float:
    """The objective. Also fills in the residuals, and for each index the factor that standardises them."""
    if not solve_cohorts(given, trial.catch, free_f, trial.numbers, trial.f):
        for age in range(trial.f.shape[1]):
            trial.f[-1, age] = 0.5
        return np.inf
    years, total = trial.observed.shape[1], 0.0
    for index in range(len(counts.sd)):
        for year in range(years):
            trial.abundance[index, year] = _count(given, counts, trial, index, year)
        if counts.weight[index] > 0:
            seen, squares = _residuals(counts, trial, index, residuals[index * years : (index + 1) * years])
            if seen:
                variance = counts.sd[index] ** 2 if counts.sd[index] > 0 else max(squares / seen, 1e-24)
                total += counts.weight[index] * (seen * math.log(variance) + squares / variance) / 2
                scale[index] = math.sqrt(counts.weight[index] / variance)
    return total if total < np.inf else np.inf


@routine
def _count(given: Assumptions, counts: Counts, trial: _Trial, index: int, year: int) -> float:
    """The abundance behind an index, with the same timing as the projection's."""
    time, pulse_time, fleet = counts.time[index], counts.pulse_time, counts.fleet[index]
    total, highest = 0.0, 1e-300
    for age in range(trial.f.shape[1]):
        m, f = given.natural[year, age], trial.f[year, age]
        if pulse_time == NONE:
            fishing = f
            alive = -math.expm1(-m - f) / (m + f) if time == NONE else math.exp(-(m + f) * time)
        else:
            fishing = -math.expm1(-f)
            if time == NONE:
                alive = (-math.expm1(-m - f) - fishing * math.exp(-m * pulse_time)) / m
            else:
                alive = math.exp(-m * time - f * (time > pulse_time))
        selectivity = 1.0
        if fleet != NONE:
            caught = 1e-300
            for other in range(trial.catch.shape[1]):
                caught += trial.catch[year, other, age]
            selectivity = fishing * trial.catch[year, fleet, age] / caught
        highest = max(highest, selectivity)
        total += selectivity * counts.per_fish[index, year, age] * trial.numbers[year, age] * alive
    return total / highest


@routine
def _residuals(counts: Counts, trial: _Trial, index: int, residuals: Floats) -> tuple[int, float]:
    """The number of observations and their sum of squares, with catchability and power at their best."""
    observed, abundance, creep = trial.observed[index], trial.abundance[index], counts.creep[index]
    power, normal = counts.power[index], counts.normal[index]
    seen, sum_x, sum_y, sum_xx, sum_xy = 0, 0.0, 0.0, 0.0, 0.0
    predictor = np.zeros(len(observed))
    for year in range(len(observed)):
        if not math.isnan(observed[year]):
            x = creep[year] * abundance[year] ** power if normal else math.log(abundance[year])
            y = observed[year] if normal else math.log(observed[year] / creep[year])
            seen, sum_x, sum_y, sum_xx, sum_xy = (
                seen + 1,
                sum_x + x,
                sum_y + y,
                sum_xx + x * x,
                sum_xy + x * y,
            )
            predictor[year], residuals[year] = x, y
    if normal:
        slope, intercept = sum_xy / sum_xx, 0.0
    else:
        slope = (seen * sum_xy - sum_x * sum_y) / (seen * sum_xx - sum_x**2) if math.isnan(power) else power
        intercept = (sum_y - slope * sum_x) / seen
    squares = 0.0
    for year in range(len(observed)):
        if not math.isnan(observed[year]):
            residuals[year] -= intercept + slope * predictor[year]
            squares += residuals[year] ** 2
    return seen, squares
