"""The nine distributions of daily catch of Yamakawa (1997, equations 3.18-3.26), with every constant kept.

Each takes the data, N0 by season, q x effort by day, and its dispersion. It gives the log-likelihood and the
derivatives by those last three, which are written out because compiling 126 models would take longer than fitting them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma, gammaln, log_ndtr, xlogy

from operating_models.analyses.depletion.removals import Removals
from operating_models.arrays import Floats

Score = tuple[float, Floats, Floats, float]
Terms = tuple[Any, Any, Any, Any]
"""By day: the log-likelihood, and its derivatives by the number alive, the share of them caught, and the dispersion."""
_LOG_2PI = np.log(2 * np.pi)


class Likelihood(NamedTuple):
    letter: str
    score: Callable[[Removals, Floats, Floats, float], Score]
    dispersion: str | None = None
    counts: bool = True
    """Whether it needs catches in numbers, because its answer changes with the unit."""


def _conditional(terms: Callable[[Removals, Floats, Floats, float], Terms]) -> Callable[..., Score]:
    def score(data: Removals, n0: Floats, rate: Floats, dispersion: float) -> Score:
        value, alive, share, spread = terms(data, n0[data.season] - data.taken, -np.expm1(-rate), dispersion)
        return value.sum(), np.bincount(data.season, alive).astype(float), share * np.exp(-rate), np.sum(spread)

    return score


def _poisson(data: Removals, n: Floats, p: Floats, _: float) -> Terms:
    c, mean = data.catch, n * p
    slope = c / mean - 1
    return xlogy(c, mean) - mean - gammaln(c + 1), slope * p, slope * n, 0


def _binomial(data: Removals, n: Floats, p: Floats, _: float) -> Terms:
    c, left = data.catch, n - data.catch
    value = _log_rising(left + 1, c) - gammaln(c + 1) + xlogy(c, p) + left * np.log1p(-p)
    return value, digamma(n + 1) - digamma(left + 1) + np.log1p(-p), c / p - left / (1 - p), 0


def _negative_binomial(data: Removals, n: Floats, p: Floats, k: float) -> Terms:
    c, mean = data.catch, n * p
    grown, slope = np.log1p(mean / k), c / mean - (c + k) / (k + mean)
    value = _log_rising(k, c) - gammaln(c + 1) - k * grown + xlogy(c, mean / (k + mean))
    return value, slope * p, slope * n, digamma(c + k) - digamma(k) - grown + (mean - c) / (k + mean)


def _binomial_normal(data: Removals, n: Floats, p: Floats, sigma2: float) -> Terms:
    value, mean, spread = _gaussian(data.catch, n * p, sigma2 * n * p * (1 - p), data.catch == 0, data.least)
    return value, mean * p + spread / n, mean * n + spread * (1 / p - 1 / (1 - p)), spread / sigma2


def _normal(data: Removals, n: Floats, p: Floats, sigma2: float) -> Terms:
    value, mean, spread = _gaussian(data.catch, n * p, sigma2, data.catch == 0, data.least)
    return value, mean * p, mean * n, spread / sigma2


def _lognormal(data: Removals, n: Floats, p: Floats, sigma2: float) -> Terms:
    zero = data.catch == 0
    logged = np.log(np.where(zero, 1, data.catch))
    value, mean, spread = _gaussian(logged, np.log(n * p) - sigma2 / 2, sigma2, zero, np.log(data.least))
    return value - logged, mean / n, mean / p, spread / sigma2 - mean / 2


def _multinomial_normal(data: Removals, n0: Floats, rate: Floats, sigma2: float) -> Score:
    """Each season has a cell for each day and one for the survivors, which add up to N0."""
    season, seasonal = data.season, np.bincount(data.season, rate)
    expected = n0[season] * np.exp(-data.before(rate)) * -np.expm1(-rate)
    value, mean, spread = _gaussian(data.catch, expected, sigma2 * expected, data.catch == 0, data.least)
    by_log = mean * expected + spread
    # The survivors' cell is written apart, as the difference of two small numbers in place of two huge ones.
    left, caught = n0 * np.exp(-seasonal), -np.expm1(-seasonal)
    miss = n0 * caught - data.totals
    square = miss**2 / (2 * sigma2 * left)
    total, pull = np.bincount(season, by_log), miss / (sigma2 * left)
    later = total[season] - data.before(by_log) - by_log
    return (
        value.sum() + (seasonal / 2 - square).sum(),
        (total + square) / n0 - pull * caught,
        by_log / np.expm1(rate) - later + (0.5 - square - pull * left)[season],
        (spread.sum() + square.sum()) / sigma2,
    )


def _gaussian(seen: Floats, mean: Floats, variance: Any, zero: Any, least: float) -> tuple[Floats, Floats, Floats]:
    """The log density, and its derivatives by the mean and by the log of the variance.

    A `zero` has the probability of falling below `least`: a density there would be undefined, or grow without limit.
    """
    sd = np.sqrt(variance)
    z = (np.where(zero, least, seen) - mean) / sd
    density = -(z**2 + _LOG_2PI) / 2
    value, by_z = density - np.log(sd), -z
    if zero.any():
        value[zero] = log_ndtr(z[zero])
        by_z[zero] = np.exp(density[zero] - value[zero])
    return value, -by_z / sd, -(by_z * z + ~zero) / 2


def _log_rising(x: Any, c: Floats) -> Floats:
    """log Gamma(x + c) - log Gamma(x), by Stirling's series where the difference would be lost to rounding."""
    series = (x - 0.5) * np.log1p(c / x) + c * (np.log(x + c) - 1) - c / (12 * x * (x + c))
    return np.where(x > 1e3, series, gammaln(x + c) - gammaln(x))


LIKELIHOODS = {
    "poisson": Likelihood("A", _conditional(_poisson)),
    "binomial": Likelihood("B", _conditional(_binomial)),
    "binomial_normal": Likelihood("C", _conditional(_binomial_normal)),
    "multinomial_normal": Likelihood("D", _multinomial_normal),
    "overdispersed_binomial": Likelihood("E", _conditional(_binomial_normal), "sigma2", counts=False),
    "overdispersed_multinomial": Likelihood("F", _multinomial_normal, "sigma2", counts=False),
    "normal": Likelihood("G", _conditional(_normal), "sigma2", counts=False),
    "lognormal": Likelihood("H", _conditional(_lognormal), "sigma2", counts=False),
    "negative_binomial": Likelihood("I", _conditional(_negative_binomial), "k"),
}
