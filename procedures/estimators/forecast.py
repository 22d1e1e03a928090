"""From a fitted stock to an `Estimate`: reference points, and a forecast to the year of the advice.

The forecast takes the reported catches, and the TAC in force where they are not yet known.
"""

from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats, Integers
from operating_models.assessment.recruitment_fit import KnownRecruitment, scaled_curve
from operating_models.curves.production import REMNANT, peak, surplus_from_msy
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.reference_points import level_at_msy, sustained_yield, yield_curve
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.yield_curve import ssb_yielding
from operating_models.numerics import roots
from procedures.data import Data
from procedures.estimate import Estimate

_MAX_HARVEST = 0.95


class FittedAges(NamedTuple):
    """An age-structured assessment. The first axis is the replicate, which is the draw of `stock`."""

    last_year: int
    stock: Stock
    numbers: Floats
    """By age, on 1 January after the last year."""
    ssb: Floats
    """By year, like the next."""
    recruits: Floats


def from_production(
    data: Data, biomass: Floats, year: int | Integers, ssb0: Floats, msy: Floats, shape: Floats, **rest: Any
) -> Estimate:
    """For a production curve, with `biomass` on 1 January of `year`. F is catch over biomass."""
    for now in range(int(np.min(year)), data.year):
        catch = np.minimum(_catch_in(data, now), _MAX_HARVEST * biomass)
        grown = np.maximum(biomass + surplus_from_msy(biomass, ssb0, msy, shape) - catch, REMNANT * ssb0)
        biomass = np.where(now >= year, grown, biomass)
    ssb_msy = ssb0 * peak(shape)

    def lower_ssb(share: float) -> Floats:
        return roots.bisect(lambda ssb: surplus_from_msy(ssb, ssb0, msy, shape) < share * msy, 0 * ssb_msy, ssb_msy, 40)

    points: dict[str, Any] = {"f_msy": msy / ssb_msy, "ssb_msy": ssb_msy, "ssb0": ssb0, "msy": msy}
    return Estimate(biomass, lambda f: f * biomass, ssb_yielding=lower_ssb, **points, **rest)


def from_ages(
    data: Data, fitted: FittedAges, steepness: float, stages: dict[str, Floats], reasons: dict[str, Flags]
) -> Estimate:
    """On the operating models' own equations, with a Beverton-Holt curve. F is the largest F at age.

    `reasons` are those of the fits that failed.
    """
    stock, ssb = fitted.stock, fitted.ssb
    replicates, delay = len(ssb), stock.structure.ages[0]
    lifetime = Lifetime(stock, np.ones((replicates, 1)))
    spr0, _ = lifetime.unfished()
    parents, log_recruits = ssb[:, : ssb.shape[1] - delay].T, np.log(fitted.recruits[:, delay:].T)
    curve, undetermined = scaled_curve(KnownRecruitment(), steepness, parents, log_recruits, spr0)
    level = level_at_msy(lifetime, curve, coarse=True)[0][None]
    best = lifetime.at(level)
    reasons = reasons | {"the stock-recruit curve could not be fitted": undetermined}
    msy, failed = sustained_yield(best, curve)[0], np.logical_or.reduce(list(reasons.values()))
    dynamics = AgeStructured.plain(stock, curve, fitted.numbers[:, None], ssb[:, len(parents) :])
    population = dynamics.with_recruitment(np.arange(replicates), np.ones((data.year - fitted.last_year, 1)))()

    def fishing(control: Control, amount: Floats) -> Fishing:
        return Fishing.of(control, np.full((1, replicates), amount, dtype=float))

    def shown(values: Floats) -> Floats:
        return np.where(failed, np.nan, values)

    for year in range(fitted.last_year + 1, data.year):
        population.step(fishing(Control.CATCH, _catch_in(data, year)))
    return Estimate(
        shown(population.copy().step(fishing(Control.CATCH, data.last_tac)).ssb),
        lambda f: shown(population.catch_at(fishing(Control.F, np.nan_to_num(f)))[0]),
        f_msy=shown(best.f[0]),
        ssb_msy=shown(curve.equilibrium_ssb(best.spr[0])),
        ssb0=shown(curve.equilibrium_ssb(spr0)),
        msy=shown(msy),
        ssb_yielding=ssb_yielding(yield_curve(lifetime, curve), replicates, level[0]),
        stages={name: shown(values) for name, values in stages.items()},
        failed=failed,
        reasons=reasons,
    )


def _catch_in(data: Data, year: int) -> Floats:
    known = data.catch[:, year - data.years[0]] if year <= data.years[-1] else data.last_tac
    return np.where(np.isnan(known), data.last_tac, known)
