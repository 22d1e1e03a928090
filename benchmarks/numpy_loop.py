"""The baseline: the closed loop of standard.yaml in well-vectorised NumPy, and for that scenario alone.

Replicates are the contiguous axis, Newton's method starts from last year's F, and the large arrays are reused.
It is given the product's random numbers, so that the two can be checked against each other.
"""

import numpy as np


def numpy_loop(model, streams, replicates, *, gain=1.0, max_change=0.15):
    """SSB, recruitment, F and catch by (year, replicate)."""
    dynamics, years = model.dynamics, len(model.years)
    stock, curve, noise = dynamics.stock, dynamics.stock_recruit, dynamics.deviations
    natural, fecundity, selectivity, weight, surveyed = (
        values.reshape(-1)
        for values in (
            stock.natural_mortality,
            stock.fecundity,
            stock.selectivity,
            stock.catch_weight,
            stock.index_weight,
        )
    )
    selectivity = selectivity / selectivity.max()
    selected, twice_selected = selectivity * weight, selectivity**2 * weight

    sd, rho = noise.sd[0], noise.autocorrelation[0]
    deviations = sd * streams.normal("recruitment", years)
    for year in range(1, years):
        deviations[year] = rho * deviations[year - 1] + np.sqrt(1 - rho**2) * deviations[year]
    multipliers = np.exp(deviations - sd**2 / 2)
    past = len(model.history.years)
    log_index = model.observation.indices["survey"].error.sd[0] * streams.normal("observe survey", past + years)
    log_index[:past] += np.log(model.history.abundance[0])
    slope_weights = (np.arange(5) - 2) / 10

    numbers = np.repeat(dynamics.numbers.reshape(-1, 1), replicates, axis=1)
    total, survival, at_risk, change = np.empty((4, *numbers.shape))
    f = np.full(replicates, model.history.f[0, -1])
    tac = np.full(replicates, model.history.catch[0, -1, 0])
    out = np.empty((4, years, replicates))
    for year in range(years):
        base = 0.8 * model.history.catch[0, -5:, 0].mean() if year == 0 else tac
        advice = base * (1 + gain * (slope_weights @ log_index[past + year - 5 : past + year]))
        tac = np.clip(advice, tac * (1 - max_change), tac * (1 + max_change))

        ssb = fecundity @ numbers
        numbers[0] = multipliers[year] * curve.height * ssb / (curve.scale + ssb)
        log_index[past + year] += np.log(surveyed @ numbers)
        for _ in range(50):
            np.multiply(selectivity[:, None], -f, out=total)
            total -= natural[:, None]
            np.exp(total, out=survival)
            survival *= numbers
            np.subtract(survival, numbers, out=at_risk)
            at_risk /= total
            biomass = selected @ at_risk
            gap = np.where((f >= stock.structure.max_f) & (tac > f * biomass), 0, tac - f * biomass)
            if (np.abs(gap) <= 1e-9 * tac).all():
                break
            np.subtract(at_risk, survival, out=change)
            change /= total
            f = np.clip(f + gap / (biomass + f * (twice_selected @ change)), f / 10, stock.structure.max_f)
        out[:, year] = ssb, numbers[0], f, f * biomass
        numbers[1:] = survival[:-1]
        numbers[-1] += survival[-1]
    return dict(zip(("ssb", "recruitment", "f", "catch"), out, strict=True))
