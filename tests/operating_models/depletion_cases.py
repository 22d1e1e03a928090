"""Simulated seasons of a lobster fishery, from the estimates of Yamakawa (1997) for form XIV.

The equations are written out here, apart from the code under test.
"""

import numpy as np
import pandas as pd

from mse.tables import read_table
from operating_models.analyses.depletion.removals import read_removals

TRUTH = {"n0": 64917, "a": 1.11e-5, "f": -12.6, "g": 2.73, "h": -36.5, "l": 1.22, "u": 0.183, "v": 1.02, "z": 0.62}
K, COLDEST = 5.98, 133


def lobster_season(seed, n0=TRUTH["n0"], k=K, year=1990):
    rng, p, day = np.random.default_rng(seed), TRUTH, np.arange(1, 213)
    dates = pd.date_range(f"{year}-10-01", periods=len(day))
    temperature = 19.5 - 4.5 * np.cos(2 * np.pi * (day - COLDEST) / 330) + rng.uniform(-0.7, 0.7, len(day))
    mean = pd.Series(temperature).rolling(5, min_periods=1).mean().to_numpy()
    waves = rng.integers(1, 8, len(day))
    moon = ((dates - pd.Timestamp("1990-10-18 12:00")) / pd.Timedelta(days=1)).to_numpy() + 0.5
    base = np.where(day <= COLDEST, mean + p["f"], p["g"] * mean + p["h"]) + p["l"] * (temperature - mean)
    q = p["a"] * base * (1 + p["u"] * np.cos(2 * np.pi * (moon - p["v"]) / 29.53)) * (waves + p["z"])
    effort = rng.integers(8, 30, len(day)) * (rng.random(len(day)) < 0.85)
    catch = fish_down(n0, q * effort, lambda n, p: rng.poisson(n * p * rng.gamma(k, 1 / k)))
    return pd.DataFrame({"date": dates, "catch": catch, "effort": effort, "temperature": temperature, "waves": waves})


def steady_season(seed, days=25, n0=5000, k=20.0):
    """Constant catchability, and negative binomial catches that take about 70% of the stock."""
    rng = np.random.default_rng(seed)
    effort = rng.uniform(5, 15, days)
    catch = fish_down(n0, 0.12 / days * effort, lambda n, p: rng.poisson(n * p * rng.gamma(k, 1 / k)))
    return pd.DataFrame({"day": np.arange(1, days + 1), "catch": catch, "effort": effort})


def fish_down(n0, rates, draw):
    catch = []
    for rate in rates:
        catch.append(min(draw(n0, 1 - np.exp(-rate)), n0))
        n0 -= catch[-1]
    return np.array(catch)


def removals(frame, covariates=(), coldest=None):
    return read_removals(read_table(frame), covariates, coldest, [])
