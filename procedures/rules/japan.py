"""Japan's rules: for assessed stocks, and for those with only an index. B is the estimated SSB."""

from dataclasses import replace

import numpy as np

from operating_models.number_types import NonNegative, Share
from procedures.advice import Advice
from procedures.data import Data, observed_mean
from procedures.estimate import Estimator
from procedures.parameters import IndexName, Years, chosen, ordered
from procedures.rules.control import advice_at, ramp

_LEAST_LEVEL = 1e-100


@ordered("ban", "limit")
def japan_type_1(
    data: Data, *, estimator: Estimator, f_multiplier: NonNegative = 0.8, limit: Share = 0.6, ban: Share = 0.1
) -> Advice:
    """Japan's rule for assessed stocks: F = f_multiplier x Fmsy x clip((B - Bban) / (Blimit - Bban), 0, 1).

    Blimit and Bban are the lower biomasses that yield the shares `limit` and `ban` of MSY.
    Source: Japan Fisheries Research and Education Agency, guidelines for harvest control rules and ABC, type 1A.
    """
    estimate = estimator(data)
    lower, upper = map(estimate.needed("ssb_yielding"), (ban, limit))
    return advice_at(estimate, lambda ssb: f_multiplier * ramp(ssb, lower, upper))


@ordered("limit", "target")
def japan_type_2(
    data: Data,
    *,
    index: IndexName | None = None,
    target: Share = 0.8,
    limit: Share = 0.56,
    gain: NonNegative = 0.5,
    low_gain: NonNegative = 0.4,
    variability_power: NonNegative = 0.4,
    multiplier: NonNegative = 1.0,
    years: Years = 5,
) -> Advice:
    """Japan's rule for unassessed stocks: scale recent catches by where an index stands in its own history.

    T = multiplier x exp(k (D - target)) x the mean of the last `years` catches. D = Phi((I - mean) / sd) is the level
    of the latest index I, and V the mean of 2 |difference| / sum over successive values that are not both 0.
    k = gain at or above the limit, and gain + low_gain (1 + V^2)^variability_power (limit - D) / D below it.
    Nothing is frozen: the mean, the sample sd and V are of all values so far. An index that never varied has D = 0.5.
    Source: Japan Fisheries Research and Education Agency, type 2 rule, as in its R package frasyr23, where the three
    tuning parameters are delta 1 to 3.
    """
    from scipy.special import ndtr

    name = chosen(data, index)
    values = replace(data, _lacking={}).latest(name, max(len(data.years), 2))  # as many as there are
    count = (~np.isnan(values)).sum(axis=1)
    # Measured from the latest value, a constant series has a spread of exactly 0, not of a rounding error.
    offsets = values - values[:, -1:]
    centre = observed_mean(offsets)
    sd = np.sqrt(observed_mean((offsets - centre[:, None]) ** 2) * count / np.where(count > 1, count - 1, np.nan))
    level = ndtr(-centre / np.where(sd == 0, 1, sd))
    sums = values[:, 1:] + values[:, :-1]
    variability = observed_mean(2 * np.abs(np.diff(values)) / np.where(sums > 0, sums, np.nan))
    shortfall = np.maximum(limit - level, 0) / np.maximum(level, _LEAST_LEVEL)
    k = gain + low_gain * (1 + variability**2) ** variability_power * shortfall
    factor = multiplier * np.exp(k * (level - target))
    stages = {"index level": level, "index variability": variability, "catch multiplier": factor}
    reasons = {f"{name} had fewer than 2 values": count < 2}
    return Advice(factor * data.latest("catch", years).mean(axis=1), stages=stages, reasons=reasons)
