"""The rules of ICES: for assessed stocks, and for those with only an index (its category 3).

T is the new TAC and T' the last one, I the latest value of an index, C the catch, and B the estimated SSB.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from annotated_types import MinLen

from operating_models.arrays import Floats
from operating_models.errors import suggest
from operating_models.notices import caveat
from operating_models.number_types import NonNegative, Positive, Share
from procedures.advice import Advice, Limits
from procedures.data import Data, needs
from procedures.estimate import Estimator
from procedures.parameters import IndexName, cautions, chosen, ordered
from procedures.rules.control import advice_at, ramp

_FASTEST_GROWTH = 0.32


def ices_msy(data: Data, *, estimator: Estimator, f_multiplier: NonNegative = 1.0, trigger: Positive = 0.5) -> Advice:
    """Below a trigger, lower F in proportion to the stock: F = f_multiplier x Fmsy x min(1, B / (trigger x Bmsy)).

    Source: the MSY advice rule of ICES, whose trigger for stocks assessed by production models is half of Bmsy.
    """
    estimate = estimator(data)
    ssb_msy = estimate.needed("ssb_msy")
    return advice_at(estimate, lambda ssb: f_multiplier * ramp(ssb / ssb_msy, 0, trigger))


def two_over_three(data: Data, *, index: IndexName | None = None, max_change: Share | None = 0.2) -> Advice:
    """Scale the TAC by the last two values of an index over the three before.

    T = T' r, with r the ratio of their means (1 if the earlier mean is 0), and the change held to `max_change`.
    Source: ICES guidance for data-limited stocks (2012), method 3.2, without its precautionary buffer.
    """
    r = _ratio(data, chosen(data, index))
    return Advice(Limits(max_change, max_change).apply(data.last_tac * r, data.last_tac), stages={"r": r})


def _growth_cautions(parameters: Mapping[str, Any]) -> Iterator[str]:
    if parameters["k"] >= _FASTEST_GROWTH:
        yield caveat(
            f"has k = {parameters['k']:g}, but ICES uses the rfb rule only below {_FASTEST_GROWTH}, and its "
            "multipliers are not precautionary for faster growth. For such a stock, compare ices_chr."
        )
    elif parameters["multiplier"] is not None:
        yield "does not use k, because its multiplier is given."


@needs("length_samples")
@cautions(_growth_cautions)
@ordered("lc", "linf")
def ices_rfb(
    data: Data,
    *,
    lc: NonNegative,
    linf: Positive,
    k: Positive,
    index: IndexName | None = None,
    fleet: str | None = None,
    multiplier: NonNegative | None = None,
    trigger: Positive = 1.4,
    max_increase: NonNegative | None = 0.2,
    max_decrease: Share | None = 0.3,
) -> Advice:
    """Scale the TAC by the index's trend, the mean length in the catch and a safeguard: T = T' r f b m.

    r is the mean of the last 2 indices over that of the 3 before. f is the mean length above `lc`, the length at
    first capture, in the latest sample of `fleet`, over 0.75 lc + 0.25 linf. b = min(1, I / (trigger x the lowest
    positive index known at the first decision)). m is `multiplier`, or else 0.95 if the growth rate `k` is below 0.2
    a year and 0.9 if not. Changes are held to `max_increase` and `max_decrease`; no limit on change applies if b < 1.
    ICES gives this advice every second year: for that, set management.interval to 2.
    Source: ICES technical guidance for stocks in categories 2 and 3, method 2.1.
    """
    name = chosen(data, index)
    r, b = _ratio(data, name), _safeguard(data, name, trigger)
    f = _length_ratio(data, fleet, lc, 0.75 * lc + 0.25 * linf)
    m = (0.95 if k < 0.2 else 0.9) if multiplier is None else multiplier
    return _stable(data, data.last_tac * r * f * b * m, Limits(max_increase, max_decrease), r=r, f=f, b=b)


def ices_rb(
    data: Data,
    *,
    index: IndexName | None = None,
    multiplier: NonNegative = 0.5,
    trigger: Positive = 1.4,
    max_increase: NonNegative | None = 0.2,
    max_decrease: Share | None = 0.3,
) -> Advice:
    """The rfb rule for stocks without length data: T = T' r b x multiplier.

    r, b and the limits on change are those of ices_rfb. The default multiplier lowers the TAC unless the index doubles.
    ICES gives this advice every second year: for that, set management.interval to 2.
    Source: ICES technical guidance for stocks in categories 2 and 3, method 2.3.
    """
    name = chosen(data, index)
    r, b = _ratio(data, name), _safeguard(data, name, trigger)
    return _stable(data, data.last_tac * r * b * multiplier, Limits(max_increase, max_decrease), r=r, b=b)


def ices_chr(
    data: Data,
    *,
    index: IndexName | None = None,
    reference_years: Annotated[list[int], MinLen(1)] | None = None,
    multiplier: NonNegative = 0.5,
    trigger: Positive = 1.4,
    max_increase: NonNegative | None = 0.2,
    max_decrease: Share | None = 0.3,
) -> Advice:
    """Take a constant share of an index: T = I H b x multiplier.

    H is the frozen mean of C / I over `reference_years`, or else over all years that had a catch and a positive index
    at the first decision. ICES chooses the years in which the f of ices_rfb was above 1.
    b and the limits on change are those of ices_rfb.
    Source: ICES technical guidance for stocks in categories 2 and 3, method 2.2.
    """
    name = chosen(data, index)
    latest, b = data.latest(name, 1)[:, 0], _safeguard(data, name, trigger)
    rate = _harvest_rate(data, name, reference_years)
    limits = Limits(max_increase, max_decrease)
    return _stable(data, latest * rate * b * multiplier, limits, b, index=latest, **{"target harvest rate": rate})


def _stable(data: Data, tac: Floats, clause: Limits, b: Floats, **stages: Floats) -> Advice:
    """The stability clause, which gives way, as do the engine's limits on change, when the safeguard acts."""
    limited = ~(b < 1)
    return Advice(clause.apply(tac, data.last_tac, limited), stages={**stages, "b": b}, limited=limited)


def _ratio(data: Data, name: str) -> Floats:
    values = data.latest(name, 5)
    earlier, recent = values[:, :3].mean(axis=1), values[:, 3:].mean(axis=1)
    return np.divide(recent, earlier, out=np.ones_like(recent), where=earlier != 0)


def _known_at_first(data: Data, name: str) -> int:
    """How many years of a series the first decision could see."""
    return int(np.searchsorted(data.years, data.first_year - data.lags.get(name, 1), side="right"))


def _safeguard(data: Data, name: str, trigger: float) -> Floats:
    # A lowest value that followed the stock down, or was 0, would all but switch the safeguard off.
    latest, history = data.latest(name, 1)[:, 0], data.indices[name][:, : _known_at_first(data, name)]
    lowest = np.fmin.reduce(np.where(history > 0, history, np.nan), axis=1, initial=np.nan)
    return np.minimum(latest / (trigger * lowest), 1)


def _harvest_rate(data: Data, name: str, years: list[int] | None) -> Floats:
    end = min(_known_at_first(data, name), _known_at_first(data, "catch"))
    index = data.indices[name][:, :end]
    rates = data.catch[:, :end] / np.where(index > 0, index, np.nan)
    # Contiguous rows are summed in the same order whatever the size of the batch.
    if years is None:
        count = (~np.isnan(rates)).sum(axis=1)
        return np.nansum(np.ascontiguousarray(rates), axis=1) / np.where(count > 0, count, np.nan)
    if unknown := sorted(set(years) - set(data.years[:end].tolist())):
        raise ValueError(f"reference_years has {unknown[0]}, whose data the first decision does not have. Remove it")
    return np.ascontiguousarray(rates[:, np.isin(data.years[:end], years)]).mean(axis=1)


def _length_ratio(data: Data, fleet: str | None, lc: float, reference: float) -> Floats:
    """The mean length above `lc` in the latest sample with any fish, over the `reference` length.

    Fish are spread evenly within a bin, and the last bin is as wide as the one before it.
    """
    bins, by_fleet = data.samples["length_samples"]
    if fleet is None and len(by_fleet) > 1:
        raise ValueError(f"say which fleet's lengths to use. Set fleet to one of: {', '.join(by_fleet)}")
    if fleet is not None and fleet not in by_fleet:
        raise ValueError(f"there is no fleet '{fleet}'. {suggest(fleet, by_fleet)}")
    if bins[-1] < reference:
        raise ValueError(
            f"the last length bin starts at {bins[-1]:g}, below the reference length of {reference:g}. "
            "Extend length_samples.bins, or give lc and linf in their units"
        )
    counts = by_fleet[next(iter(by_fleet)) if fleet is None else fleet]
    upper = np.append(bins[1:], 2 * bins[-1] - bins[-2])
    lower = np.clip(lc, bins, upper)
    above = np.ascontiguousarray(counts) * ((upper - lower) / (upper - bins))
    number, length = above.sum(axis=2), (above * ((lower + upper) / 2)).sum(axis=2)
    # A sample of small fish alone is bad news, not a gap.
    means = np.divide(length, number, out=np.where(counts.sum(axis=2) > 0, float(lc), np.nan), where=number > 0)
    return replace(data, indices={"mean length": means}).latest("mean length", 1)[:, 0] / reference
