"""Simulated length samples, drawn animal by animal with the growth that Yamakawa (1997, table 2-3) gives."""

import datetime

import numpy as np
import pandas as pd

PUBLISHED = {
    "male": (98.5, (0.408, 0.403, 0.390, 0.395, 0.367), (-0.199, -0.153, -0.241, -0.118, -0.235), 0.727, 0.001),
    "female": (78.3, (0.488, 0.482, 0.527, 0.481, 0.454), (-0.653, -0.447, -0.321, -0.167, -0.647), 0.548, 0.146),
}


def simulate(seed, *, sexes=("male",), years=2, months=(10, 12, 4), size=1500, last_age=7, sd=None, l50=None):
    """A row for each animal, with its true age. Numbers fall with z = 0.9 from age 3."""
    rng, parts = np.random.default_rng(seed), []
    for sex in sexes:
        linf, ks, t0s, amplitude, phase = PUBLISHED[sex]
        for year, k, t0 in zip(range(1990, 1990 + years), ks, t0s, strict=False):
            for month in months:
                date = datetime.date(year + (month < 8), month, 15)
                shares = np.r_[rng.uniform(0.5, 3), rng.uniform(1, 3), 0.8 * np.exp(-0.9 * np.arange(last_age - 2))]
                age = rng.choice(np.arange(1, last_age + 1), size, p=shares / shares.sum())
                j = age + (date - datetime.date(year, 8, 1)).days / 365
                waves = np.sin(2 * np.pi * (j - phase)) - np.sin(2 * np.pi * (t0 - phase))
                mean = linf * (1 - np.exp(-k * (j - t0 + amplitude / (2 * np.pi) * waves)))
                length = rng.normal(mean, sd(j, k) if sd else 3.0)
                caught = rng.random(size) < (1 / (1 + np.exp(13 * (1 - length / l50))) if l50 else 1)
                animals = {"date": str(date), "year": year, "sex": sex, "length": np.floor(length), "age": age}
                parts.append(pd.DataFrame(animals)[caught])
    return pd.concat(parts, ignore_index=True)


def binned(animals):
    return animals.groupby(["date", "sex", "length"]).size().reset_index(name="number")
