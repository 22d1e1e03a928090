"""The baselines: the closed loop of standard.yaml in NumPy, for that scenario alone.

Both are vectorised across replicates, which are the contiguous axis, and start Newton's method from last year's F.
They are given the product's random numbers, so that all three can be checked against each other.
"""

import numpy as np


def vectorised_newton(numbers, natural, selectivity, weight, f, work):
    """Survivors, catch and its slope against F, as whole-array expressions."""
    total = natural[:, None] + selectivity[:, None] * f
    survival = np.exp(-total)
    exposed = (1 - survival) / total
    selected = numbers * (selectivity * weight)[:, None]
    biomass = (selected * exposed).sum(axis=0)
    bend = (selected * selectivity[:, None] * (survival - exposed) / total).sum(axis=0)
    return numbers * survival, f * biomass, biomass + f * bend


def tuned_newton(numbers, natural, selectivity, weight, f, work):
    """The same with every trick: no temporary arrays, and sums over ages by BLAS."""
    total, survivors, at_risk, change = work
    np.multiply(selectivity[:, None], -f, out=total)
    total -= natural[:, None]
    np.exp(total, out=survivors)
    survivors *= numbers
    np.subtract(survivors, numbers, out=at_risk)
    at_risk /= total
    np.subtract(at_risk, survivors, out=change)
    change /= total
    biomass = (selectivity * weight) @ at_risk
    return survivors, f * biomass, biomass + f * ((selectivity**2 * weight) @ change)


def numpy_loop(model, streams, replicates, newton, *, gain=1.0, max_change=0.15):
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
    work = np.empty((4, *numbers.shape))
    f = np.full(replicates, model.history.f[0, -1])
    tac = np.full(replicates, model.history.catch[0, -1, 0])
    out = np.empty((4, years, replicates))
    for year in range(years):
        base = 0.8 * model.history.catch[0, -5:, 0].mean() if year == 0 else tac
        advice = base * (1 + gain * (slope_weights @ log_index[past + year - 5 : past + year]))
        tac = np.clip(advice, tac * (1 - max_change), tac * (1 + max_change))

        ssb = fecundity @ numbers
        numbers[0] = multipliers[year] * curve.recruit_scale * ssb / (curve.ssb_scale + ssb)
        log_index[past + year] += np.log(surveyed @ numbers)
        for _ in range(50):
            survivors, catch, slope = newton(numbers, natural, selectivity, weight, f, work)
            gap = np.where((f >= stock.structure.max_f) & (tac > catch), 0, tac - catch)
            if (np.abs(gap) <= 1e-9 * tac).all():
                break
            f = np.clip(f + gap / slope, f / 10, stock.structure.max_f)
        out[:, year] = ssb, numbers[0], f, catch
        numbers[1:] = survivors[:-1]
        numbers[-1] += survivors[-1]
    return dict(zip(("ssb", "recruitment", "f", "catch"), out, strict=True))
