"""Choosing the last year's F so that the VPA follows the indices.

The minimiser is written out because it runs inside compiled loops over bootstrap draws and replicates.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models.arrays import TINY, Flags, Floats, Integers
from operating_models.assessment.vpa.backward import HIGHEST_F, LOWEST_F, Assumptions, solve_cohorts
from operating_models.dynamics.age_structured.packing import ALL_YEAR
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.dynamics.age_structured.survival import CONTINUOUS
from operating_models.dynamics.cohorts import a_year_older
from operating_models.numerics.compiling import routine, solver
from operating_models.numerics.linear import eliminate

NO_FLEET = -1
_LEAST_VARIANCE = 1e-24
_RECRUIT_YEARS = 5


class TuningIndex(NamedTuple):
    """What an index measures, and how it is fitted."""

    per_fish: Floats
    """By age, or by (year, age)."""
    fleet: int | None = None
    """The one whose selectivity it has."""
    time: float | None = None
    """None for the average over the year."""
    creep: Floats | float = 1.0
    power: float = 1.0
    """NaN to estimate it, like `sd`."""
    normal: bool = False
    sd: float = math.nan
    weight: float = 1.0


class IndexModels(NamedTuple):
    """Several `TuningIndex`, as the arrays by index that numba takes."""

    per_fish: Floats
    fleet: Integers
    time: Floats
    pulse_time: float
    creep: Floats
    power: Floats
    normal: Flags
    sd: Floats
    weight: Floats

    @classmethod
    def of(cls, indices: Sequence[TuningIndex], years: int, fecundity: Floats, structure: Structure) -> "IndexModels":
        """SSB is counted as a last index, which has no data."""
        every = [*indices, TuningIndex(fecundity, time=structure.spawning_time, weight=0.0)]
        return cls(
            per_fish=np.array([np.broadcast_to(one.per_fish, (years, len(structure.ages))) for one in every]),
            fleet=np.array([NO_FLEET if one.fleet is None else one.fleet for one in every]),
            time=np.array([ALL_YEAR if one.time is None else one.time for one in every], dtype=float),
            pulse_time=CONTINUOUS if structure.pulse_time is None else float(structure.pulse_time),
            creep=np.array([np.broadcast_to(one.creep, years) for one in every]),
            **{name: np.array([getattr(one, name) for one in every]) for name in ("power", "normal", "sd", "weight")},
        )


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

    def survivors(self, assumed: Assumptions) -> Floats:
        """Numbers on 1 January after the last year, by (fit, age), with no recruits."""
        left = self.numbers[:, -1] * np.exp(-assumed.natural_mortality[-1] - self.f[:, -1])
        return a_year_older(left, assumed.plus_group)


@solver
def solve(
    assumed: Assumptions,
    index_models: IndexModels,
    catch: Floats,
    observed: Floats,
    patterns: Floats,
    tune: bool,
    out: Solutions,
) -> None:
    """One VPA for each set of indices `observed` (fit, index, year), from `catch` (fit or 1, year, fleet, age).

    `patterns`, by (fit or 1, age), are written in turn into `assumed.terminal_selectivity`.
    The indices may go on to the year after the last catch.
    The objective is the negative log-likelihood without its constant, and infinite where there is no solution.
    """
    for fit in range(len(observed)):
        trial = _Trial(catch[fit % len(catch)], observed[fit], out.numbers[fit], out.f[fit], out.abundance[fit])
        free_f = out.free_f[fit]
        for age in range(patterns.shape[1]):
            assumed.terminal_selectivity[age] = patterns[fit % len(patterns), age]
        converged = _minimise(assumed, index_models, trial, free_f) if tune else True
        residuals, scale = np.zeros(observed[fit].size), np.zeros(len(index_models.sd))
        out.objective[fit] = _misfit(assumed, index_models, trial, free_f, residuals, scale)
        out.converged[fit] = converged and out.objective[fit] < np.inf


class _Trial(NamedTuple):
    catch: Floats
    observed: Floats
    numbers: Floats
    f: Floats
    abundance: Floats


@routine
def _minimise(assumed: Assumptions, index_models: IndexModels, trial: _Trial, free_f: Floats) -> bool:
    """Gauss-Newton on log F with step halving, re-weighting the indices by their variances at each step."""
    size, years, nudge = len(free_f), trial.observed.shape[1], 1e-5
    residuals, scale = np.zeros(trial.observed.size), np.zeros(len(index_models.sd))
    moved, moved_scale, other = residuals.copy(), scale.copy(), free_f.copy()
    slopes, system = np.zeros((size, len(residuals))), np.zeros((size, size + 1))
    best = _misfit(assumed, index_models, trial, free_f, residuals, scale)
    for _ in range(300):
        if not best < np.inf:
            return False
        for i in range(size):
            for sign in (1, -1):
                for j in range(size):
                    other[j] = free_f[j] * (math.exp(sign * nudge) if j == i else 1.0)
                _misfit(assumed, index_models, trial, other, moved, moved_scale)
                for point in range(len(moved)):
                    value = moved[point] * scale[point // years] / (2 * nudge)
                    slopes[i, point] = value if sign == 1 else slopes[i, point] - value
        for i in range(size):
            for j in range(size + 1):
                system[i, j] = 1e-12 if i == j else 0.0
                for point in range(len(moved)):
                    right = slopes[j, point] if j < size else -residuals[point] * scale[point // years]
                    system[i, j] += slopes[i, point] * right
        eliminate(system)
        largest, decrease = 0.0, 0.0
        for i in range(size):
            largest = max(largest, abs(system[i, size]))
        if largest < assumed.last_step:
            for i in range(size):
                free_f[i] *= math.exp(system[i, size])
            return True
        length = min(1.0, 1.0 / largest)
        while length * largest > 1e-7 and decrease <= 0:
            for i in range(size):
                other[i] = min(max(free_f[i] * math.exp(length * system[i, size]), LOWEST_F), HIGHEST_F)
            decrease = best - _misfit(assumed, index_models, trial, other, moved, moved_scale)
            length /= 2
        if decrease <= 0:
            return largest < 1e-4
        best -= decrease
        for i in range(size):
            free_f[i] = other[i]
        residuals, moved, scale, moved_scale = moved, residuals, moved_scale, scale
    return False


@routine
def _misfit(
    assumed: Assumptions, index_models: IndexModels, trial: _Trial, free_f: Floats, residuals: Floats, scale: Floats
) -> float:
    """The objective. Also fills in the residuals, and for each index the factor that standardises them."""
    if not solve_cohorts(assumed, trial.catch, free_f, trial.numbers, trial.f):
        for age in range(trial.f.shape[1]):
            trial.f[-1, age] = 0.5
        return np.inf
    years, total = trial.observed.shape[1], 0.0
    for index in range(len(index_models.sd)):
        for year in range(years):
            trial.abundance[index, year] = _count(assumed, index_models, trial, index, year)
        if index_models.weight[index] > 0:
            seen, squares = _residuals(index_models, trial, index, residuals[index * years : (index + 1) * years])
            if seen:
                sd = index_models.sd[index]
                variance = sd**2 if sd > 0 else max(squares / seen, _LEAST_VARIANCE)
                total += index_models.weight[index] * (seen * math.log(variance) + squares / variance) / 2
                scale[index] = math.sqrt(index_models.weight[index] / variance)
    return total if total < np.inf else np.inf


@routine
def _count(assumed: Assumptions, index_models: IndexModels, trial: _Trial, index: int, year: int) -> float:
    """The abundance behind an index, with the same timing as the projection's.

    The year after the last catch has the last year's mortality and selectivity.
    """
    row = min(year, len(trial.f) - 1)
    time, pulse_time, fleet = index_models.time[index], index_models.pulse_time, index_models.fleet[index]
    total, highest = 0.0, TINY
    for age in range(trial.f.shape[1]):
        m, f = assumed.natural_mortality[row, age], trial.f[row, age]
        if pulse_time == CONTINUOUS:
            fishing = f
            alive = -math.expm1(-m - f) / (m + f) if time == ALL_YEAR else math.exp(-(m + f) * time)
        else:
            fishing = -math.expm1(-f)
            if time == ALL_YEAR:
                alive = (-math.expm1(-m - f) - fishing * math.exp(-m * pulse_time)) / m
            else:
                alive = math.exp(-m * time - f * (time > pulse_time))
        selectivity = 1.0
        if fleet != NO_FLEET:
            caught = TINY
            for other in range(trial.catch.shape[1]):
                caught += trial.catch[row, other, age]
            selectivity = fishing * trial.catch[row, fleet, age] / caught
        highest = max(highest, selectivity)
        numbers = trial.numbers[row, age] if row == year else _next_numbers(assumed, trial, age)
        total += selectivity * index_models.per_fish[index, year, age] * numbers * alive
    return total / highest


@routine
def _next_numbers(assumed: Assumptions, trial: _Trial, age: int) -> float:
    """On 1 January after the last year. Its recruits are the geometric mean of the last few."""
    years, ages = trial.f.shape
    total = 0.0
    if age == 0:
        for year in range(max(years - _RECRUIT_YEARS, 0), years):
            total += math.log(trial.numbers[year, 0])
        return math.exp(total / min(years, _RECRUIT_YEARS))
    for before in range(age - 1, age + (assumed.plus_group and age == ages - 1)):
        total += trial.numbers[-1, before] * math.exp(-assumed.natural_mortality[-1, before] - trial.f[-1, before])
    return total


@routine
def _residuals(index_models: IndexModels, trial: _Trial, index: int, residuals: Floats) -> tuple[int, float]:
    """The number of observations and their sum of squares, with catchability and power at their best."""
    observed, abundance, creep = trial.observed[index], trial.abundance[index], index_models.creep[index]
    power, normal = index_models.power[index], index_models.normal[index]
    seen, sum_x, sum_y, sum_xx, sum_xy = 0, 0.0, 0.0, 0.0, 0.0
    predictor = np.zeros(len(observed))
    for year in range(len(observed)):
        if not math.isnan(observed[year]):
            x = creep[year] * abundance[year] ** power if normal else math.log(abundance[year])
            y = observed[year] if normal else math.log(observed[year] / creep[year])
            seen += 1
            sum_x, sum_y, sum_xx, sum_xy = sum_x + x, sum_y + y, sum_xx + x * x, sum_xy + x * y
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
