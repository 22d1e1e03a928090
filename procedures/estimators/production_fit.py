"""The compiled fit of the observation-error production model: Newton's method in log K and log Fmsy.

Exact first and second derivatives are carried forward through the years along with the biomass.
"""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.compiled import crowding_per_shape, log_peak
from operating_models.numerics.compiling import inlined, routine, solver

LEAST_SD = 0.01
"""Added in quadrature to each index's SD, so that a perfect fit has a finite likelihood."""
FULL_HARVEST, MOST_HARVEST, SHORTFALL_SD = 0.75, 0.95, 0.1
"""A catch above the first share of the biomass is bent towards the second, and its log shortfall is penalised."""
COLD_STARTS = 2
STARTS = tuple((f_msy, msy) for msy in (1.0, 0.5, 0.25, 0.1) for f_msy in (0.2, 0.6, 0.05, 0.35))
"""Fmsy, and MSY over the largest catch. A cold start tries the first `COLD_STARTS`, and a poor fit all of them.

The likelihood can have several peaks: after a collapse, one of them is a huge stock with a meaningless index.
"""
POOR_SD, HOPELESS_SD = 0.5, 1.0
"""Of the residuals. Above the second, a fit fails unless it explains half of the variance of the log indices."""
LEAST_CURVATURE = 0.01
"""Flatter than this, a standard error is above 10 on the log scale, and the data have not chosen an estimate."""
TOLERANCE, MOST_STEPS = 1e-9, 500

Jet = tuple[float, float, float, float, float, float]
"""A value, its derivatives by k = log K and f = log Fmsy, and its second derivatives by kk, kf and ff."""
Minimum = tuple[float, float, float, float, float]
"""The objective, k, f, the last depletion and the SD of the residuals."""
NOT_FOUND = (math.inf, math.nan, math.nan, math.nan, math.nan)


class ProductionModel(NamedTuple):
    shape: float
    initial_depletion: float
    capacity_median: float
    """As a multiple of the largest catch."""
    capacity_precision: float
    """1 / variance of the logarithm; 0 for no prior."""
    f_msy_median: float
    f_msy_precision: float


@inlined
def _add(a: Jet, w: float, b: Jet) -> Jet:
    """a + w b."""
    return a[0] + w * b[0], a[1] + w * b[1], a[2] + w * b[2], a[3] + w * b[3], a[4] + w * b[4], a[5] + w * b[5]


@inlined
def _times(a: Jet, b: Jet) -> Jet:
    return (
        a[0] * b[0],
        a[1] * b[0] + a[0] * b[1],
        a[2] * b[0] + a[0] * b[2],
        a[3] * b[0] + 2 * a[1] * b[1] + a[0] * b[3],
        a[4] * b[0] + a[1] * b[2] + a[2] * b[1] + a[0] * b[4],
        a[5] * b[0] + 2 * a[2] * b[2] + a[0] * b[5],
    )


@inlined
def _chain(a: Jet, value: float, slope: float, curve: float) -> Jet:
    """A function of `a`, from its value and two derivatives."""
    return (
        value,
        slope * a[1],
        slope * a[2],
        slope * a[3] + curve * a[1] * a[1],
        slope * a[4] + curve * a[1] * a[2],
        slope * a[5] + curve * a[2] * a[2],
    )


@inlined
def _log(a: Jet) -> Jet:
    inverse = 1 / a[0]
    return _chain(a, math.log(a[0]), inverse, -inverse * inverse)


@inlined
def _row(path: Floats, year: int) -> Jet:
    return path[year, 0], path[year, 1], path[year, 2], path[year, 3], path[year, 4], path[year, 5]


@routine
def _objective(k: float, f: float, catch: Floats, indices: Floats, model: ProductionModel, path: Floats) -> Jet:
    """The negative log posterior, with K and `catch` in units of the largest catch. Fills `path` with log B / K."""
    zero = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    shape, rate, share = model.shape, (1 + model.shape) * math.exp(f), math.exp(-k)
    growth, per_capacity = (rate, 0.0, rate, 0.0, 0.0, rate), (share, -share, 0.0, share, 0.0, 0.0)
    off_k, off_f = k - math.log(model.capacity_median), f - math.log(model.f_msy_median)
    on_k, on_f = model.capacity_precision, model.f_msy_precision
    total = ((on_k * off_k**2 + on_f * off_f**2) / 2, on_k * off_k, on_f * off_f, on_k, 0.0, on_f)

    stock = (model.initial_depletion, 0.0, 0.0, 0.0, 0.0, 0.0)
    for year in range(len(catch)):
        x = stock[0]
        if not x > 0:
            return math.inf, 0.0, 0.0, 0.0, 0.0, 0.0
        logged = _log(stock)
        for part in range(6):
            path[year, part] = logged[part]
        if year == len(catch) - 1:
            break
        bent = x - 1 if shape == 1 else crowding_per_shape(logged[0], shape)
        power = 1 + shape * bent
        surplus = _times(growth, _chain(stock, -x * bent, -bent - power, -(1 + shape) * power / x))
        taken = _add(zero, catch[year], per_capacity)
        if taken[0] > FULL_HARVEST * x:
            wanted = _times(taken, _chain(stock, 1 / x, -1 / x**2, 2 / x**3))
            room = MOST_HARVEST - FULL_HARVEST
            t = math.tanh((wanted[0] - FULL_HARVEST) / room)
            harvest = _chain(wanted, FULL_HARVEST + room * t, 1 - t * t, -2 * t * (1 - t * t) / room)
            shortfall = _add(_log(wanted), -1.0, _log(harvest))
            total = _add(total, 0.5 / SHORTFALL_SD**2, _times(shortfall, shortfall))
            taken = _times(harvest, stock)
        stock = _add(_add(stock, 1.0, surplus), -1.0, taken)

    for index in range(len(indices)):
        n, sums, squares = 0, zero, zero
        for year in range(len(catch)):
            if not math.isnan(indices[index, year]):
                residual = _add((indices[index, year], 0.0, 0.0, 0.0, 0.0, 0.0), -1.0, _row(path, year))
                n, sums, squares = n + 1, _add(sums, 1.0, residual), _add(squares, 1.0, _times(residual, residual))
        if n > 1:
            about_mean = _add(squares, -1 / n, _times(sums, sums))
            variance = _add((LEAST_SD**2, 0.0, 0.0, 0.0, 0.0, 0.0), 1 / (n - 1), about_mean)
            total = _add(total, (n - 1) / 2, _log(variance))
    return total


@routine
def _descend(k: float, f: float, catch: Floats, indices: Floats, model: ProductionModel, path: Floats) -> Minimum:
    here, reach = _objective(k, f, catch, indices, model, path), 0.5
    for _ in range(MOST_STEPS):
        value, by_k, by_f, kk, kf, ff = here
        if not math.isfinite(value + kk + ff):
            break
        least = (kk + ff) / 2 - math.hypot((kk - ff) / 2, kf)
        # Where the surface curves down, a shift of the Hessian turns the step downhill.
        shift = 0.0 if least > 0 else 1e-6 - 2 * least
        determinant = (kk + shift) * (ff + shift) - kf * kf
        step_k = (kf * by_f - (ff + shift) * by_k) / determinant
        step_f = (kf * by_k - (kk + shift) * by_f) / determinant
        if abs(by_k * step_k + by_f * step_f) < TOLERANCE:
            if least < LEAST_CURVATURE:
                break
            return value, k, f, math.exp(path[-1, 0]), _spread(indices, path, 1.0)
        length = math.hypot(step_k, step_f)
        scale = min(1.0, reach / length)
        for _ in range(40):
            here = _objective(k + scale * step_k, f + scale * step_f, catch, indices, model, path)
            if here[0] < value:
                break
            scale /= 3
        else:
            break
        k, f, reach = k + scale * step_k, f + scale * step_f, min(1.0, max(reach / 2, 3 * scale * length))
    return NOT_FOUND


@routine
def _spread(indices: Floats, path: Floats, weight: float) -> float:
    """The pooled SD of the log indices less `weight` times the log biomass, each about its own mean."""
    squares, contrasts = 0.0, 0
    for index in range(len(indices)):
        n, total = 0, 0.0
        for year in range(len(path)):
            if not math.isnan(indices[index, year]):
                residual = indices[index, year] - weight * path[year, 0]
                n, total, squares = n + 1, total + residual, squares + residual**2
        if n:
            squares, contrasts = squares - total**2 / n, contrasts + n - 1
    return math.sqrt(max(squares, 0.0) / contrasts)


@routine
def _fit(k: float, f: float, catch: Floats, indices: Floats, model: ProductionModel, path: Floats) -> Minimum:
    """Start from `k` and `f` unless they are NaN, and search more widely while the fit is poor."""
    at_msy = math.exp(log_peak(model.shape))
    best = NOT_FOUND if math.isnan(k) else _descend(k, f, catch, indices, model, path)
    if best[4] < POOR_SD:
        return best
    for start in range(len(STARTS)):
        f_msy, msy = STARTS[start]
        capacity = msy / f_msy / min(at_msy, model.initial_depletion)
        found = _descend(math.log(capacity), math.log(f_msy), catch, indices, model, path)
        if found[0] < best[0]:
            best = found
        if start + 1 == COLD_STARTS and best[4] < POOR_SD:
            return best
    if best[4] > HOPELESS_SD:
        _objective(best[1], best[2], catch, indices, model, path)
        if best[4] ** 2 > _spread(indices, path, 0.0) ** 2 / 2:
            return NOT_FOUND
    return best


@solver
def fit_all(catch: Floats, indices: Floats, model: ProductionModel, logs: Floats, depletion: Floats) -> None:
    """Fit each replicate to its `catch` by (replicate, year) and log `indices` by (replicate, index, year).

    `logs` holds log K and log Fmsy by (replicate, 2): on entry where to start, or NaN, and on return the estimates.
    `depletion` receives B / K on 1 January of the last year. Both are NaN where the fit failed.
    """
    years = catch.shape[1]
    path, scaled = np.empty((years, 6)), np.empty(years)
    for n in range(len(catch)):
        largest, complete, contrasts = 0.0, True, 0
        for year in range(years):
            largest, complete = max(largest, catch[n, year]), complete and math.isfinite(catch[n, year])
        for index in range(indices.shape[1]):
            seen = 0
            for year in range(years):
                seen += 0 if math.isnan(indices[n, index, year]) else 1
            contrasts += max(seen - 1, 0)
        best, unit = NOT_FOUND, math.log(largest)
        if complete and largest > 0 and contrasts > 2:
            for year in range(years):
                scaled[year] = catch[n, year] / largest
            best = _fit(logs[n, 0] - unit, logs[n, 1], scaled, indices[n], model, path)
        logs[n, 0], logs[n, 1], depletion[n] = best[1] + unit, best[2], best[3]
