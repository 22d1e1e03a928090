"""Rules that set the TAC straight from indices and catches.

T is the new TAC and T' the last one, I an index, C the catch, and s the slope of ln I per year.
"""

import numpy as np

from operating_models.arrays import Floats
from operating_models.number_types import NonNegative, Positive, Share
from procedures.advice import Advice
from procedures.data import Data, current_indices
from procedures.parameters import IndexName, TrendYears, Years, chosen, ordered


def constant_catch(data: Data, *, tac: NonNegative | dict[str, NonNegative]) -> Advice:
    """The same TAC every year: T = tac, in all or for each fleet."""
    return Advice(tac)


def mean_catch(data: Data, *, multiplier: NonNegative = 1.0, years: Years = 5) -> Floats:
    """A constant TAC: T = multiplier x the mean of the last `years` catches known at the first decision."""
    return multiplier * data.baseline("catch", years)


def index_slope(
    data: Data,
    *,
    index: IndexName | None = None,
    gain: NonNegative = 0.4,
    years: TrendYears = 5,
    start: NonNegative = 0.8,
) -> Floats:
    """Follow the trend of an index: T = T' (1 + gain s), with s over the last `years` values.

    At the first decision T' is `start` times the mean of the last `years` catches.
    Source: the rule that DLMtool calls Islope.
    """
    last = start * data.baseline("catch", years) if data.year == data.first_year else data.last_tac
    return last * (1 + gain * data.trend(chosen(data, index), years))


@ordered("limit", "target")
def index_target(
    data: Data,
    *,
    index: IndexName | None = None,
    target: Positive = 1.5,
    limit: Positive = 0.8,
    catch_multiplier: NonNegative = 1.0,
    years: Years = 5,
    baseline_years: Years = 10,
) -> Floats:
    """Steer an index towards a target.

    With r the mean of the last `years` values over the frozen mean of `baseline_years`, and C* the frozen mean
    of `years` catches times `catch_multiplier`: T = C*/2 (1 + (r - limit) / (target - limit)) above the limit,
    and C*/2 (r / limit)^2 below it.
    Source: the rule that DLMtool calls Itarget.
    """
    name = chosen(data, index)
    ratio = data.latest(name, years).mean(axis=1) / data.baseline(name, baseline_years)
    half = catch_multiplier * data.baseline("catch", years) / 2
    return half * np.where(ratio > limit, 1 + (ratio - limit) / (target - limit), (ratio / limit) ** 2)


def trend(
    data: Data,
    *,
    index: IndexName | None = None,
    gain_down: NonNegative = 1.5,
    gain_up: NonNegative = 3.0,
    years: TrendYears = 5,
) -> Advice:
    """Follow the trend of an index, with one gain for falls and another for rises.

    With s over the last `years` values: T = T' (1 - gain_down |s|) if s < 0, and T' (1 + gain_up s) otherwise.
    Source: the form and gains of the trend rule developed for southern bluefin tuna at CCSBT.
    """
    slope = data.trend(chosen(data, index), years)
    return Advice(data.last_tac * np.maximum(1 + _response(slope, gain_up, gain_down), 0), stages={"slope": slope})


def slope_and_target(
    data: Data,
    *,
    index: IndexName | None = None,
    target: Positive = 1.0,
    slope_gain: NonNegative = 0.2,
    target_gain: NonNegative = 0.2,
    slope_gain_down: NonNegative | None = None,
    target_gain_down: NonNegative | None = None,
    years: TrendYears = 5,
    baseline_years: Years = 10,
) -> Advice:
    """Respond both to the trend of an index and to its distance from a target.

    T = T' (1 + slope_gain s + target_gain (r - 1)). Here s is over the last `years` values, and r is their mean over
    `target` times the frozen mean of `baseline_years`. A gain ending in _down, if given, is used where s < 0 or r < 1.
    Source: the form of the CPUE-based rules tested at the Indian Ocean Tuna Commission.
    """
    name = chosen(data, index)
    slope = data.trend(name, years)
    ratio = data.latest(name, years).mean(axis=1) / (target * data.baseline(name, baseline_years))
    change = _response(slope, slope_gain, slope_gain_down) + _response(ratio - 1, target_gain, target_gain_down)
    return Advice(data.last_tac * np.maximum(1 + change, 0), stages={"slope": slope, "index over target": ratio})


def _response(signal: Floats, up: float, down: float | None) -> Floats:
    return signal * np.where(signal < 0, up if down is None else down, up)


def indicator_rule(
    data: Data,
    *,
    indices: list[IndexName] | None = None,
    levels: dict[IndexName, NonNegative] | None = None,
    rebuilt: dict[IndexName, NonNegative] | None = None,
    cut: Share = 0.1,
    rise: NonNegative = 0.1,
    years: TrendYears = 5,
    tolerance: NonNegative = 0.02,
    level_years: Years = 3,
) -> Advice:
    """Keep the TAC, cut it if any indicator is poor, and raise it only if all are good.

    An indicator is poor if s < -tolerance or it is below its agreed level, and good if s > tolerance or it is
    above that level. T = T' (1 - cut) or T' (1 + rise). There is no rise until each index in `rebuilt` has
    reached its value. Levels are in the index's own units, against the mean of its last `level_years` values.
    Source: CCSBT (2008), Report of the Ninth Meeting of the Stock Assessment Group, paragraph 22.
    """
    levels, names = levels or {}, dict.fromkeys([*(indices or current_indices(data)), *(levels or ())])
    if not names:
        raise ValueError("there is no index to use as an indicator")
    poor, unknown = np.zeros((2, len(data.last_tac)), dtype=bool)
    good = ~poor
    for name in names:
        slope = data.trend(name, years)
        gap = data.latest(name, level_years).mean(axis=1) - levels[name] if name in levels else 0.0
        poor |= (slope < -tolerance) | (gap < 0)
        good &= (slope > tolerance) | (gap > 0)
        unknown |= np.isnan(slope + gap)
    for name, level in (rebuilt or {}).items():
        good &= data.latest(name, level_years).mean(axis=1) >= level
    return Advice(data.last_tac * np.where(poor, 1 - cut, np.where(good, 1 + rise, 1)), failed=unknown)
