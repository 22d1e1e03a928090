"""Fitting a VPA to each replicate's catches, which may have the zeros that conditioning refuses.

A cohort that starts from a catch of zero would have no fish, so small catches stand in for such zeros. Catches are
numbers by (replicate, year, part, age), and the first part is the one whose selectivity the index may have.
"""

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.assessment.vpa.backward import FREE, Assumptions
from operating_models.assessment.vpa.calibration import IndexModels, Solutions
from operating_models.assessment.vpa.problem import STARTS, solve_from
from operating_models.dynamics.cohorts import a_year_older

_LEAST_CATCH = 0.01
"""The share of the mean yearly catch that stands in for a closure."""
_CLOSURE_ROUNDS = 2


def refit(
    assumed: Assumptions, index_models: IndexModels, catch: Floats, index: Floats, last_f: Floats | None
) -> Solutions:
    """`index` is by (replicate, year), and may have one more year than the catch.

    `last_f` is the free F of the last decision, NaN where that failed.
    """
    yearly = catch.sum(axis=(2, 3))
    closed = yearly == 0
    raised = _without_closures(catch, yearly)
    catch = _without_zeros(raised.copy(), assumed.terminal_years)
    usable = (index > 0) & (catch[:, :, 0].sum(axis=2) > 0)[
        :, np.minimum(np.arange(index.shape[1]), catch.shape[1] - 1)
    ]
    observed = np.stack([np.where(usable, index, np.nan), np.full_like(index, np.nan)], axis=1)
    start = np.full((len(catch), catch.shape[3] - 1 if assumed.terminal == FREE else 1), STARTS[1])
    found = solve_from(
        start if last_f is None else np.where(np.isnan(last_f), start, last_f), assumed, index_models, catch, observed
    )

    def again(which: Flags, start: Floats) -> None:
        """A fit that does not converge leaves the one before it."""
        if which.any():
            parts = solve_from(start[which], assumed, index_models, catch[which], observed[which])
            for whole, part in zip(found, parts, strict=True):
                whole[np.flatnonzero(which)[parts.converged]] = part[parts.converged]

    enough = usable.sum(axis=1) >= 3
    for f in STARTS:
        again(enough & ~found.converged, np.full_like(start, f))
    found.converged[~enough] = False
    closed &= np.logical_or.accumulate(~closed, axis=1)
    for _ in range(_CLOSURE_ROUNDS):
        which = closed.any(axis=1) & found.converged
        aged = _aged(assumed, raised[which], closed[which], found.numbers[which], found.f[which])
        catch[which] = _without_zeros(aged, assumed.terminal_years)
        again(which, found.free_f)
    return found


def _without_closures(catch: Floats, yearly: Floats) -> Floats:
    """Every year has at least the least catch. A closed one has the ages of the last year fished, or of the first."""
    fished, rows = yearly > 0, np.arange(len(catch))[:, None]
    latest = np.maximum.accumulate(np.where(fished, np.arange(catch.shape[1]), -1), axis=1)
    latest = np.where(latest < 0, fished.argmax(axis=1)[:, None], latest)
    wanted = np.maximum(yearly, _LEAST_CATCH * yearly.mean(axis=1, keepdims=True))
    return catch[rows, latest] * (wanted / yearly[rows, latest])[:, :, None, None]


def _aged(assumed: Assumptions, catch: Floats, closed: Flags, numbers: Floats, f: Floats) -> Floats:
    """Give closed years the ages that the same gear would have found, as the fitted stock grew older unfished."""
    for year in np.flatnonzero(closed.any(axis=0)):
        rows = closed[:, year]
        before = numbers[rows, year - 1]
        survivors = before * np.exp(-assumed.natural_mortality[year - 1] - f[rows, year - 1])
        recruits = numbers[rows, max(year - assumed.terminal_years, 0) : year, 0].mean(axis=1)
        now = a_year_older(survivors, assumed.plus_group)
        now[:, 0] = recruits
        seen = catch[rows, year - 1] * (now / before)[:, None]
        catch[rows, year] = seen * (catch[rows, year].sum(axis=(1, 2)) / seen.sum(axis=(1, 2)))[:, None, None]
        numbers[rows, year] = now
    return catch


def _without_zeros(catch: Floats, terminal_years: int) -> Floats:
    """In the last year and at the two oldest ages, a zero becomes half the year's smallest number."""
    total = catch.sum(axis=2)
    filler = np.zeros_like(total)
    filler[:, -1] = filler[:, :, -2:] = 0.5
    # An age that the gear misses needs only a trace, which gives its last cohort about the size of those before it.
    first = -1 - terminal_years
    missed = ~total[:, first:-1].any(axis=1)
    missed[:, -2:] = False
    trace = np.where(total[:, -1] > 0, 0.5, 1e-6)
    filler[:, first:] = np.where(missed[:, None], trace[:, None], filler[:, first:])
    smallest = np.where(total > 0, total, np.inf).min(axis=2, keepdims=True)
    catch[:, :, -1] += np.where(total == 0, filler * smallest, 0)
    return catch
