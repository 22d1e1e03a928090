"""From a VPA's numbers at age to reference points and a short forecast, on the operating models' own equations."""

from __future__ import annotations

import numpy as np

from operating_models import search
from operating_models.age_structured.dynamics import AgeStructured
from operating_models.age_structured.equilibrium import Lifetime
from operating_models.age_structured.stock import Stock
from operating_models.arrays import Flags, Floats
from operating_models.conditioning.recruitment_fit import scaled_curve
from operating_models.conditioning.vpa.tuning import Solutions
from operating_models.model import Outcome
from operating_models.noise import Deviations
from operating_models.settings.model import Recruitment
from procedures.data import Data
from procedures.estimate import Estimate

_LEVELS = np.concatenate([[0], np.geomspace(2e-3, 0.9, 18), [0.9999, 1]])


def forecast(
    data: Data, last_year: int, stock: Stock, found: Solutions, ssb: Floats, steepness: float, failed: Flags
) -> Estimate:
    """`stock` has a draw for each replicate, and `ssb` is by (replicate, year), up to `last_year`."""
    replicates, delay = len(ssb), stock.structure.ages[0]
    lifetime = Lifetime(stock, np.ones((replicates, 1)))
    spr0, _ = lifetime.unfished()
    parents, log_recruits = ssb[:, : ssb.shape[1] - delay].T, np.log(found.numbers[:, delay:, 0].T)
    curve, undetermined = scaled_curve(Recruitment(), steepness, parents, log_recruits, spr0)

    def sustained(level: Floats) -> Floats:
        steady = lifetime.at(level)
        return steady.ypr * curve.equilibrium_ssb(steady.spr) / steady.spr

    level, _ = search.lowest(lambda level: -sustained(level), np.repeat(_LEVELS[:, None], replicates, axis=1))
    best, msy = lifetime.at(level[None]), sustained(level[None])[0]

    def ssb_yielding(share: float) -> Floats:
        if share == 0:
            return np.zeros(replicates)
        # A stock that still yields this much at the ceiling on F is given the SSB that is left there.
        heavier = search.root(
            lambda x: sustained(x) - min(share, 1 - 1e-9) * msy, level[None], np.ones((1, replicates))
        )
        return curve.equilibrium_ssb(lifetime.at(np.nan_to_num(heavier, nan=1)).spr[0])

    survivors = found.numbers[:, -1] * np.exp(-stock.natural_mortality.ravel() - found.f[:, -1])
    numbers = np.pad(survivors[:, :-1], ((0, 0), (1, 0)))
    numbers[:, -1] += survivors[:, -1] * stock.structure.plus_group
    ones = np.ones((data.year - last_year, 1))
    steady = Deviations.stationary(0, mean_one=True)
    dynamics = AgeStructured(stock, curve, numbers[:, None], ssb[:, len(parents) :], steady, ones.T, stock)
    start = dynamics.with_recruitment(np.arange(replicates), ones)

    def advised_year(fishing: Floats, *, by_effort: bool) -> Outcome:
        population = start()
        for year in range(last_year + 1, data.year):
            known = data.catch[:, year - data.years[0]] if year <= data.years[-1] else data.last_tac
            population.step(np.where(np.isnan(known), data.last_tac, known)[None])
        return population.step(np.full((1, replicates), fishing, dtype=float), by_effort=by_effort)

    failed = failed | undetermined

    def shown(values: Floats) -> Floats:
        return np.where(failed, np.nan, values)

    return Estimate(
        shown(advised_year(data.last_tac, by_effort=False).ssb),
        lambda f: shown(advised_year(np.nan_to_num(f), by_effort=True).catch[0]),
        f_msy=shown(best.f[0]),
        ssb_msy=shown(curve.equilibrium_ssb(best.spr[0])),
        ssb0=shown(curve.equilibrium_ssb(spr0)),
        msy=shown(msy),
        ssb_yielding=ssb_yielding,
        stages={"last fitted ssb": shown(ssb[:, -1]), "last fitted f": shown(found.f[:, -1].max(axis=1))},
        failed=failed,
    )
