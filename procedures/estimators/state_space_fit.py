"""The compiled fit of the state-space production model.

The states are log B by year, and the parameters are log MSY, log K and the log process SD. For given parameters,
Newton's method finds the mode of the states. Their Hessian is tridiagonal, less a term of rank one that comes from
concentrating out the catchability, so a step and the determinant take time in proportion to the years.
The Laplace approximation is then minimised by Newton's method on central differences.
"""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.compiled import crowding_per_shape, log_peak
from operating_models.numerics.compiling import inlined, routine, solver

MSY_PRIOR_SD, PROCESS_PRIOR_SD, INITIAL_SD = 0.25, 0.2, 0.05
LEAST_CAPACITY, MOST_CAPACITY = 5.0, 40.0
"""The soft bounds of K, as multiples of the prior median of MSY."""
DIFFERENCE = 5e-4
_LARGEST_PRODUCT = 1e100
STATE_TOLERANCE, TOLERANCE, MOST_STEPS = 1e-9, 1e-7, 60
GRADIENT, DIAGONAL, BESIDE, CURVATURE, PIVOT, SEEN, SOLVED_SEEN, STEP, TRIAL = range(9)
"""The rows of the work array, each by year."""


class StateSpaceModel(NamedTuple):
    shape: float
    initial_depletion: float
    index_sd: float
    process_sd_prior: float


class _Problem(NamedTuple):
    catch: Floats
    log_index: Floats
    """NaN in the gaps."""
    model: StateSpaceModel
    log_msy_prior: float
    work: Floats


@routine
def _joint(states: Floats, logs: Floats, problem: _Problem) -> float:
    """The terms of the negative log density that hold the states. Leaves their derivatives in the work array."""
    catch, index, model, _, work = problem
    shape, log_capacity, precision = model.shape, logs[1], math.exp(-2 * logs[2])
    rate = (1 + shape) * math.exp(logs[0] - log_capacity - log_peak(shape))
    seen, log_q, weight = 0, 0.0, 1 / model.index_sd**2
    for t in range(len(states)):
        if work[SEEN, t]:
            seen, log_q = seen + 1, log_q + index[t] - states[t]
    total = 0.0
    for t in range(len(states)):
        residual = states[t] + log_q / seen - index[t] if work[SEEN, t] else 0.0
        total += weight * residual**2
        work[GRADIENT, t], work[DIAGONAL, t], work[CURVATURE, t] = weight * residual, weight * work[SEEN, t], 0.0
    residual = states[0] - log_capacity - math.log(model.initial_depletion)
    total += (residual / INITIAL_SD) ** 2
    work[GRADIENT, 0] += residual / INITIAL_SD**2
    work[DIAGONAL, 0] += 1 / INITIAL_SD**2
    for t in range(len(states) - 1):
        log_depletion, harvest = states[t] - log_capacity, catch[t] * math.exp(-states[t])
        bent = crowding_per_shape(log_depletion, shape)
        ratio, crowding = 1 - rate * bent - harvest, rate * (1 + shape * bent)
        if not ratio > 0:
            return math.inf
        change = (harvest - crowding) / ratio
        residual = states[t + 1] - states[t] - math.log(ratio)
        total += precision * residual**2
        work[GRADIENT, t] -= precision * residual * (1 + change)
        work[GRADIENT, t + 1] += precision * residual
        work[DIAGONAL, t] += precision * (1 + change) ** 2
        work[DIAGONAL, t + 1] += precision
        work[BESIDE, t] = -precision * (1 + change)
        work[CURVATURE, t] = precision * residual * ((harvest + shape * crowding) / ratio + change**2)
    return total / 2


@inlined
def _solve_tridiagonal(work: Floats, given: int, solved: int) -> None:
    """The PIVOT row holds the reciprocals of the pivots."""
    last = work.shape[1] - 1
    work[solved, 0] = work[given, 0] * work[PIVOT, 0]
    for t in range(1, last + 1):
        work[solved, t] = (work[given, t] - work[BESIDE, t - 1] * work[solved, t - 1]) * work[PIVOT, t]
    for t in range(last - 1, -1, -1):
        work[solved, t] -= work[BESIDE, t] * work[PIVOT, t] * work[solved, t + 1]


@routine
def _newton_step(work: Floats, index_sd: float, curvature: float) -> tuple[float, float]:
    """Solve for the STEP row, by Sherman and Morrison's formula. A `curvature` of 0 gives the Gauss-Newton step.

    Returns the Hessian's log determinant and the last state's variance, or NaN if it is not positive definite.
    """
    years, log_determinant, product = work.shape[1], 0.0, 1.0
    for t in range(years):
        pivot = work[DIAGONAL, t] + curvature * work[CURVATURE, t]
        if t:
            pivot -= work[BESIDE, t - 1] ** 2 * work[PIVOT, t - 1]
        if not pivot > 0:
            return math.nan, math.nan
        work[PIVOT, t], product = 1 / pivot, product * pivot
        if not 1 / _LARGEST_PRODUCT < product < _LARGEST_PRODUCT:
            log_determinant, product = log_determinant + math.log(product), 1.0
    _solve_tridiagonal(work, GRADIENT, STEP)
    _solve_tridiagonal(work, SEEN, SOLVED_SEEN)
    seen, overlap, along = 0.0, 0.0, 0.0
    for t in range(years):
        seen += work[SEEN, t]
        overlap += work[SEEN, t] * work[SOLVED_SEEN, t]
        along += work[SEEN, t] * work[STEP, t]
    left = seen * index_sd**2 - overlap
    if not left > 0:
        return math.nan, math.nan
    for t in range(years):
        work[STEP, t] += work[SOLVED_SEEN, t] * along / left
    variance = work[PIVOT, years - 1] + work[SOLVED_SEEN, years - 1] ** 2 / left
    return log_determinant + math.log(product * left / (seen * index_sd**2)), variance


@routine
def _laplace(states: Floats, logs: Floats, problem: _Problem) -> tuple[float, float]:
    """The negative log posterior of the parameters, and the variance of the last state. Moves `states` to the mode."""
    work, model, years = problem.work, problem.model, len(states)
    value = _joint(states, logs, problem)
    for _ in range(MOST_STEPS):
        if not math.isfinite(value):
            break
        log_determinant, variance = _newton_step(work, model.index_sd, 1.0)
        if math.isnan(variance) and math.isnan(_newton_step(work, model.index_sd, 0.0)[1]):
            break
        longest = 0.0
        for t in range(years):
            longest = max(longest, abs(work[STEP, t]))
        if longest < STATE_TOLERANCE:
            if math.isnan(variance):
                break
            span = math.log(MOST_CAPACITY / LEAST_CAPACITY)
            bound = 2 * (logs[1] - problem.log_msy_prior - math.log(LEAST_CAPACITY)) / span - 1
            priors = ((logs[0] - problem.log_msy_prior) / MSY_PRIOR_SD) ** 2
            priors += ((logs[2] - math.log(model.process_sd_prior)) / PROCESS_PRIOR_SD) ** 2
            return value + (years - 1) * logs[2] + (log_determinant + priors) / 2 + bound**6, variance
        scale, before = min(1.0, 1 / longest), value
        for _ in range(30):
            for t in range(years):
                work[TRIAL, t] = states[t] - scale * work[STEP, t]
            value = _joint(work[TRIAL], logs, problem)
            # The last steps gain less than the rounding error of the sum.
            if value < before + 1e-11 * (1 + before):
                break
            scale /= 2
        else:
            break
        _copy(work[TRIAL], states)
    return math.inf, math.nan


@inlined
def _copy(source: Floats, target: Floats) -> None:
    for t in range(len(source)):
        target[t] = source[t]


@routine
def _differences(
    value: float, states: Floats, logs: Floats, problem: _Problem, gradient: Floats, hessian: Floats, moves: Floats
) -> None:
    """Fill the derivatives of the Laplace approximation, and `moves`, those of the mode by (parameter, year)."""
    near, moved = np.empty(len(states)), np.empty(3)
    for i in range(3):
        for j in range(i, -1, -1):
            both = -2 * value
            for sign in (1.0, -1.0):
                h = sign * DIFFERENCE
                for p in range(3):
                    moved[p] = logs[p] + h if p in (i, j) else logs[p]
                for t in range(len(states)):
                    near[t] = states[t] + h * (moves[i, t] if i == j else moves[i, t] + moves[j, t])
                there = _laplace(near, moved, problem)[0]
                both += there
                if i == j:
                    # The forward difference comes first, and is then averaged with the backward one.
                    weight = 1.0 if sign > 0 else 0.5
                    gradient[i] += weight * ((there - value) / h - gradient[i])
                    for t in range(len(states)):
                        moves[i, t] += weight * ((near[t] - states[t]) / h - moves[i, t])
            both /= DIFFERENCE**2
            hessian[i, j] = both if i == j else (both - hessian[i, i] - hessian[j, j]) / 2


@routine
def _solve(hessian: Floats, shift: float, given: Floats, solved: Floats) -> float:
    """Solve (hessian + shift I) solved = given from the lower triangle. Returns given . solved; NaN if indefinite."""
    d0 = hessian[0, 0] + shift
    l10, l20 = hessian[1, 0] / d0, hessian[2, 0] / d0
    d1 = hessian[1, 1] + shift - l10 * l10 * d0
    l21 = (hessian[2, 1] - l20 * l10 * d0) / d1
    d2 = hessian[2, 2] + shift - l20 * l20 * d0 - l21 * l21 * d1
    if not (d0 > 0 and d1 > 0 and d2 > 0):
        return math.nan
    second = given[1] - l10 * given[0]
    solved[2] = (given[2] - l20 * given[0] - l21 * second) / d2
    solved[1] = second / d1 - l21 * solved[2]
    solved[0] = given[0] / d0 - l10 * solved[1] - l20 * solved[2]
    return given[0] * solved[0] + given[1] * solved[1] + given[2] * solved[2]


@routine
def _first_states(log_capacity: float, problem: _Problem) -> Floats:
    """States that follow the index from the initial depletion, and are high enough to bear the catch."""
    states, first, level = np.empty(len(problem.catch)), math.nan, 0.0
    for t in range(len(states)):
        if not math.isnan(problem.log_index[t]):
            first = problem.log_index[t] if math.isnan(first) else first
            level = min(problem.log_index[t] - first, 0.0)
        states[t] = log_capacity + math.log(problem.model.initial_depletion) + level
        states[t] = max(states[t], math.log(1.5 * problem.catch[t]))
    return states


@routine
def _descend(logs: Floats, problem: _Problem) -> tuple[float, float]:
    """Move `logs` to the minimum. Returns the last biomass and its standard error, or NaN if none was found."""
    states = _first_states(logs[1], problem)
    gradient, hessian, moves = np.zeros(3), np.zeros((3, 3)), np.zeros((3, len(states)))
    step, moved, near = np.empty(3), np.empty(3), np.empty(len(states))
    value, variance = _laplace(states, logs, problem)
    for _ in range(MOST_STEPS):
        if not math.isfinite(value):
            break
        _differences(value, states, logs, problem, gradient, hessian, moves)
        shift, gain = 0.0, _solve(hessian, 0.0, gradient, step)
        if gain < TOLERANCE:
            _copy(moves[:, -1], moved)
            biomass = math.exp(states[-1])
            return biomass, biomass * math.sqrt(variance + _solve(hessian, 0.0, moved, step))
        while math.isnan(gain) and shift < 1e8:
            shift = max(4 * shift, 1.0)
            gain = _solve(hessian, shift, gradient, step)
        if not math.isfinite(gain):
            break
        scale, before = min(1.0, 0.5 / max(abs(step[0]), abs(step[1]), abs(step[2]))), value
        for _ in range(20):
            _copy(states, near)
            for p in range(3):
                moved[p] = logs[p] - scale * step[p]
                for t in range(len(states)):
                    near[t] -= scale * step[p] * moves[p, t]
            value, variance = _laplace(near, moved, problem)
            if value < before:
                break
            scale /= 2
        else:
            break
        _copy(moved, logs)
        _copy(near, states)
    return math.nan, math.nan


@solver
def fit_all(catch: Floats, index: Floats, model: StateSpaceModel, msy: Floats, logs: Floats, last: Floats) -> None:
    """Fit each replicate to its `catch` and log `index`, both by (replicate, year).

    `msy` is the median of the prior of MSY, or NaN for a replicate that is to be skipped.
    `logs` holds the parameters by (replicate, 3): on entry where to start, or NaN, and on return the estimates.
    `last` receives the last biomass and its standard error. Both are NaN where the fit was skipped or failed.
    """
    work = np.zeros((TRIAL + 1, catch.shape[1]))
    for n in range(len(catch)):
        for t in range(catch.shape[1]):
            work[SEEN, t] = not math.isnan(index[n, t])
        problem = _Problem(catch[n], index[n], model, math.log(msy[n]), work)
        found = (math.nan, math.nan)
        if math.isfinite(problem.log_msy_prior):
            if not math.isnan(logs[n, 0]):
                found = _descend(logs[n], problem)
            for capacity in (14.0, 7.0, 30.0):
                if math.isnan(found[0]):
                    logs[n, 0], logs[n, 1] = problem.log_msy_prior, problem.log_msy_prior + math.log(capacity)
                    logs[n, 2] = math.log(model.process_sd_prior)
                    found = _descend(logs[n], problem)
        last[n, 0], last[n, 1] = found
        if math.isnan(found[0]):
            logs[n, 0] = logs[n, 1] = logs[n, 2] = math.nan
