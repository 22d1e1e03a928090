"""The error in a VPA's last year, and what it does to the youngest year classes.

The last year's F at age comes from a rule, such as the recent selectivity. How far the same rule would have missed in
earlier years shows how far to trust it.
"""

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.assessment.vpa.backward import HIGHEST_F, LOWEST_F, RECENT_MEAN, Assumptions

_MOST_YEARS, _LARGEST_MISS = 15, 2.5
_POORLY_KNOWN = 0.25
"""The share of the variance of recruitment that a year class's own error may have, and still count as known."""


def misses(assumed: Assumptions, catch: Floats, f: Floats) -> Floats:
    """By (year, age), the log of F over what the rule gives from the years before. 0 where either is 0.

    `catch` is by (year, fleet, age). A rule that leaves the level of F to the indices is judged on its pattern alone.
    """
    anchor, recent, found = f.shape[1] - 2, assumed.terminal_years, []
    shares = catch / np.maximum(catch.sum(axis=1, keepdims=True), TINY)
    for year in range(max(recent, len(f) - 1 - _MOST_YEARS), len(f) - 1):
        by_fleet = (f[:, None] * shares)[year - recent : year].mean(axis=0)
        expected = by_fleet.sum(axis=0)
        if assumed.terminal != RECENT_MEAN:
            # Fleets count as in the exact rule, so that a change in their shares is not taken for error.
            ratios = np.divide(
                by_fleet, by_fleet[:, [anchor]], out=np.zeros_like(by_fleet), where=by_fleet[:, [anchor]] > 0
            )
            expected = f[year, anchor] * (ratios * shares[year][:, [anchor]]).sum(axis=0)
        both = (expected > 0) & (f[year] > 0)
        found.append(np.log(np.divide(f[year], expected, out=np.ones(f.shape[1]), where=both)))
    return np.clip(np.reshape(found, (-1, f.shape[1])), -_LARGEST_MISS, _LARGEST_MISS)


def errors(missed: Floats, explained: Floats | None, draws: int, random: np.random.Generator) -> Floats:
    """Factors of the last year's F by (draw, age), with the covariance of `missed`, less the variance `explained`.

    The VPA ties F at the oldest age to the next, so its misses cannot be seen. They are taken to be like those of the
    age on the other side.
    """
    years, ages = missed.shape
    normal = random.standard_normal((draws, years + 1))
    if not years or ages < 3:
        return np.ones((draws, ages))
    variance = (missed**2).mean(axis=0)
    if explained is not None:
        missed = missed * np.sqrt(np.maximum(1 - explained / np.maximum(variance, TINY), 0))
    logs = normal[:, 1:] @ missed / np.sqrt(years)
    apart = np.sqrt(((missed[:, -3] - missed[:, -2]) ** 2).mean())
    logs[:, -1] = (logs[:, -3] - logs[:, -2]) / 2 + apart * np.sqrt(0.75) * normal[:, 0]
    return np.exp(logs)


def shrunk(
    last_f: Floats, residuals: Floats, pilot: tuple[Floats, Floats], random: np.random.Generator
) -> Floats | None:
    """The last year's F by (draw, age), moved so that poorly known year classes lean towards the stock-recruit curve.

    `residuals` are the log recruits over one curve, by (draw, year), NaN in years that it is not fitted to. Each draw
    is updated as by an ensemble Kalman filter, with the known year classes' spread as the prior. The level of F, which
    is the indices' to set, is left alone. None if every year class is well known.

    The filter is set up from the same two arrays for `pilot` draws. From the draws themselves, it would give them all
    one error, which no Monte Carlo error could show.
    """
    years = np.flatnonzero(~np.isnan(residuals[0]))
    residuals, tried, log_f = residuals[:, years], pilot[1][:, years], np.log(pilot[0])
    level = np.column_stack([np.ones(len(log_f)), log_f[:, -2] - log_f[:, -2].mean()])
    own_f, own = (values - level @ np.linalg.lstsq(level, values, rcond=1e-9)[0] for values in (log_f, tried))
    error, typical = own.var(axis=0), np.median(tried, axis=0)
    known = error <= np.median(error)
    known |= error < _POORLY_KNOWN * typical[known].var()
    if error.max() < 1e-8 or known.sum() < 3:
        return None
    centred = np.where(known, typical - typical[known].mean(), 0)
    variance = (centred**2).sum() / (known.sum() - 1) + 1e-4
    following = (centred[1:] * centred[:-1])[np.diff(years) == 1].sum() / (centred**2).sum().clip(TINY)
    prior = variance * np.clip(following, 0, 0.9) ** np.abs(years[:, None] - years)
    wanted = random.standard_normal(residuals.shape) @ np.linalg.cholesky(prior).T
    gaps = wanted - (residuals - residuals[:, known].mean(axis=1, keepdims=True))
    gain = np.linalg.solve(own.T @ own / len(own) + prior, own.T @ own_f / len(own))
    return np.clip(last_f * np.exp(gaps @ gain), np.minimum(last_f, LOWEST_F), np.maximum(last_f, HIGHEST_F))
