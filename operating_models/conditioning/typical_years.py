"""Which years' biology stands for the stock's, and notices where that choice matters."""

from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Flags, Floats, take
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.reference_points import level_at_msy, sustained_yield
from operating_models.dynamics.age_structured.stock import AXES, Stock
from operating_models.notices import caveat

_MATTERS = 0.05
_ODD = 0.2
_YEARS_COMPARED = 4
_YEARS_THAT_LAST = 5


def lasting_recent_stock(stock: Stock, history: int, recent: int) -> Stock:
    """The one year that defines the reference points: the mean of the `recent` years of the `history`.

    But a quantity takes the value that it mostly has in the first projected years, if it has had that value before. So
    a passing event in the recent years does not count, and a change that came in them and lasts counts in full.
    """
    lasting: dict[str, Any] = {}
    for name in AXES:
        if (values := getattr(stock, name)).shape[1] > 1:
            usual = _usual(values[:, history : history + _YEARS_THAT_LAST])
            alike = _equal(values[:, :history], usual)
            if alike.any() and not alike[-recent:].all():
                lasting[name] = usual
    return replace(stock.averaged(slice(max(history - recent, 0), history)), **lasting)


def _equal(values: Floats, one_year: Floats) -> Flags:
    """By year."""
    return (np.nan_to_num(values) == np.nan_to_num(one_year)).min(axis=(0, *range(2, values.ndim)), initial=True)


def _usual(values: Floats) -> Floats:
    """The first of the years whose values are commonest."""
    return max((values[:, [year]] for year in range(values.shape[1])), key=lambda one: int(_equal(values, one).sum()))


def unlike_the_future(dynamics: AgeStructured, shares: Floats, last_year: int) -> list[str]:
    """A notice with both figures, if the biology that ends the projection has other reference points."""
    best = np.zeros(1, dtype=np.int64)
    past, future = take(dynamics.reference_stock, best), take(dynamics.stock, best)
    last: dict[str, Any] = {name: _usual(getattr(future, name)[:, ::-1][:, :_YEARS_THAT_LAST]) for name in AXES}
    future = replace(future, **last)
    if all(np.allclose(getattr(past, name), getattr(future, name), rtol=1e-3, atol=0) for name in AXES):
        return []
    curve, found = take(dynamics.stock_recruit, best), []
    for lifetime in (Lifetime(stock, shares) for stock in (past, future)):
        steady = lifetime.at(level_at_msy(lifetime, curve, coarse=True)[0][None])
        spawners = (curve.equilibrium_ssb(spr)[0] for spr in (steady.spr[0], lifetime.unfished()[0]))
        found.append([sustained_yield(steady, curve)[0, 0], *spawners, steady.f[0, 0]])
    if np.allclose(found[0], found[1], rtol=_MATTERS, atol=0):
        return []
    used, projected = ("MSY {:.4g}, SSBmsy {:.4g}, SSB0 {:.4g} and Fmsy {:.3g}".format(*one) for one in found)
    text = (
        f"Stock status is measured against the reference points of past biology and selectivity: {used}. "
        f"Those usual in the years up to {last_year} would give {projected}."
    )
    return [caveat(text, "reference points")]


def unlike_the_next_years(past: Stock, history: range) -> list[str]:
    """A notice if the first year, whose biology defines the unfished stock, is an odd one."""
    past = take(replace(past, selectivity=np.nan_to_num(past.selectivity, nan=1)), np.zeros(1, dtype=np.int64))
    if not past.last_change:
        return []
    shares = np.ones((1, len(past.structure.fleets)))
    years = past.during(slice(1)), past.averaged(slice(1, 1 + _YEARS_COMPARED))
    first, later = (Lifetime(stock, shares).unfished()[0][0] for stock in years)
    if abs(first / later - 1) < _ODD:
        return []
    text = (
        f"The unfished stock and its stock-recruit curve have the biology of {history[0]}, which gives "
        f"{first / later:.2g} times the SSB per recruit of the next years. If it was an exception, start earlier."
    )
    return [caveat(text, "first year")]
