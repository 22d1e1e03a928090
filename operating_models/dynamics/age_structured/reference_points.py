"""MSY and per-recruit reference points."""

import numpy as np

from operating_models.arrays import TINY, Flags, Floats
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.equilibrium import Lifetime, PerRecruit
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.interface.model import ReferencePoints
from operating_models.interface.yield_curve import YieldCurve, levels_to_search
from operating_models.numerics import roots

SPR_PERCENTS = (10, 20, 30, 35, 40, 50, 60)
_PER_RECRUIT_MAX_F = 10.0


def sustained_yield(steady: PerRecruit, stock_recruit: StockRecruit) -> Floats:
    return steady.ypr * stock_recruit.equilibrium_ssb(steady.spr) / np.maximum(steady.spr, TINY)


def yield_curve(lifetime: Lifetime, stock_recruit: StockRecruit) -> YieldCurve:
    def at(level: Floats) -> tuple[Floats, Floats]:
        steady = lifetime.at(level)
        return sustained_yield(steady, stock_recruit), steady.spr / np.maximum(steady.ypr, TINY)

    return at


def level_at_msy(lifetime: Lifetime, stock_recruit: StockRecruit, *, coarse: bool = False) -> tuple[Floats, Flags]:
    """By draw: the level of fishing that yields most, and whether that is the ceiling. `coarse` is for speed."""
    grid = levels_to_search(lifetime.draws, coarse)
    return roots.lowest(lambda level: -sustained_yield(lifetime.at(level), stock_recruit), grid)


def reference_points(
    stock: Stock, stock_recruit: StockRecruit, fleet_shares: Floats, current_f: Floats
) -> ReferencePoints:
    """Equilibrium reference points for each draw. MSY is the most that the F ceiling allows."""
    lifetime = Lifetime(stock, fleet_shares)
    level, at_ceiling = level_at_msy(lifetime, stock_recruit)
    best = lifetime.at(level[None])
    spr0, _ = lifetime.unfished()
    ssb0 = stock_recruit.equilibrium_ssb(spr0)
    r0 = ssb0 / spr0
    current = per_recruit_at(stock, fleet_shares, current_f[None])
    return ReferencePoints(
        ssb0=ssb0,
        ssb_msy=stock_recruit.equilibrium_ssb(best.spr[0]),
        f_msy=best.f[0],
        msy=sustained_yield(best, stock_recruit)[0],
        msy_at_ceiling=at_ceiling.astype(float),
        others={
            "r0": r0,
            "steepness": stock_recruit.recruits(0.2 * ssb0) / np.maximum(r0, TINY),
            "spr0": spr0,
            "spr_msy": best.spr[0],
            "ypr_msy": best.ypr[0],
            "spr_current": current.spr[0],
            "ypr_current": current.ypr[0],
            **per_recruit_points(stock, fleet_shares),
        },
    )


def per_recruit_points(stock: Stock, fleet_shares: Floats) -> dict[str, Floats]:
    """Fmax, F0.1 and F%SPR by draw; NaN for one that no F up to 10 reaches."""
    lifetime = Lifetime(stock, fleet_shares, _PER_RECRUIT_MAX_F)
    draws = len(fleet_shares)
    top, never_falls = roots.lowest(lambda level: -lifetime.at(level).ypr, levels_to_search(draws))

    def slope(level: Floats) -> Floats:
        step = 1e-6
        around = lifetime.at(np.clip(level + np.array([[-step], [step]]), 0, 1))
        return np.diff(around.ypr, axis=0) / np.diff(around.f, axis=0)

    zero, barely = np.zeros((1, draws)), lifetime.at(np.full((1, draws), 1e-10))
    # The slope is a difference, so rounding hides its last digits.
    tenth = roots.root(
        lambda level: slope(level) * barely.f / np.maximum(barely.ypr, TINY) - 0.1, zero, top[None], 1e-8
    )
    wanted = np.array(SPR_PERCENTS)[:, None] / 100 * lifetime.at(zero).spr
    low = np.zeros_like(wanted)
    spr_levels = roots.root(lambda level: lifetime.at(level).spr - wanted, low, low + 1)

    levels = np.vstack([np.where(never_falls, np.nan, top), tenth, spr_levels])
    f = np.where(np.isnan(levels), np.nan, lifetime.at(np.nan_to_num(levels)).f)
    return dict(zip(["f_max", "f_01", *(f"f_spr{percent}" for percent in SPR_PERCENTS)], f, strict=True))


def per_recruit_at(stock: Stock, fleet_shares: Floats, f: Floats) -> PerRecruit:
    """SSB and yield per recruit at `f` (point, draw); NaN beyond an F of 10."""
    lifetime = Lifetime(stock, fleet_shares, _PER_RECRUIT_MAX_F)
    level = roots.root(lambda level: lifetime.at(level).f - f, np.zeros_like(f), np.ones_like(f))
    return PerRecruit(*np.where(np.isnan(level), np.nan, lifetime.at(np.nan_to_num(level))))
