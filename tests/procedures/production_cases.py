"""Simulated series for the production estimators, and the observation-error objective in plain Python."""

import math

import numpy as np

from procedures.data import Data


def data_of(catch, last_tac=None, **indices):
    """Series by year or (replicate, year), which end the year before the advice."""
    catch = np.atleast_2d(catch)
    years = np.arange(2022 - catch.shape[1], 2022)
    tac = catch[:, -1] if last_tac is None else np.full(len(catch), last_tac, dtype=float)
    return Data(2022, 2022, years, {name: np.atleast_2d(values) for name, values in indices.items()}, catch, tac)


def growth(biomass, capacity, f_msy, shape):
    if shape == 0:
        return f_msy * biomass * math.log(capacity / biomass)
    return f_msy * (1 + shape) / shape * biomass * (1 - (biomass / capacity) ** shape)


def simulate(seed, replicates, shape=1.0, sd=0.2, years=50):
    """Catch and an index of a stock with K = 1000 and Fmsy = 0.2, fished down and then left to recover."""
    rng = np.random.default_rng(seed)
    harvest = np.interp(np.linspace(0, 1, years), [0, 0.5, 0.7, 1], [0.02, 0.32, 0.1, 0.15])
    harvest = harvest * rng.lognormal(0, 0.1, (replicates, years))
    biomass = np.full((replicates, years), 1000.0)
    for row, shares in zip(biomass, harvest, strict=True):
        for t in range(years - 1):
            row[t + 1] = row[t] * (1 - shares[t]) + growth(row[t], 1000, 0.2, shape)
    return harvest * biomass, 0.01 * biomass * rng.lognormal(0, sd, biomass.shape)


def objective(catch, indices, shape=1.0, priors=True):
    """The function of log K and log Fmsy in docs/estimators.md, with the default priors or none."""
    medians, taken, logs = np.log([10 * catch.max(), 0.2]), catch[:-1].tolist(), np.log(indices)
    observed = [(~np.isnan(row), row[~np.isnan(row)]) for row in logs]

    def value(point):
        capacity, f_msy = math.exp(point[0]), math.exp(point[1])
        total, biomass = priors * ((point - medians) ** 2).sum() / 2, [capacity]
        for reported in taken:
            now, harvest = biomass[-1], reported / biomass[-1]
            if harvest > 0.75:
                harvest = 0.75 + 0.2 * math.tanh((harvest - 0.75) / 0.2)
                total += (math.log(reported / now / harvest) / 0.1) ** 2 / 2
            biomass.append(now * (1 - harvest) + growth(now, capacity, f_msy, shape))
            if biomass[-1] <= 0:
                return 1e10
        predicted = np.log(biomass)
        for seen, row in observed:
            total += (len(row) - 1) / 2 * math.log((row - predicted[seen]).var(ddof=1) + 0.01**2)
        return total

    return value
