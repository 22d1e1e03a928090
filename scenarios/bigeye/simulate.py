"""Simulate the tables of the bigeye example: `python simulate.py` rewrites them beside this file.

The dynamics are written out here, apart from the product's. Fishing rises until about 2000 and then eases, as it did
in the Indian Ocean, but no figure comes from the commission's tables.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

SEED = 2018
YEARS, AGES = np.arange(1979, 2017), np.arange(10)
HEADER = "# Simulated by simulate.py. These are not the IOTC's data.\n"

M = np.array([0.8, 0.67, 0.53] + [0.4] * 7)  # the higher vector of Otsuyama (2018)
STEEPNESS, RECRUITMENT_SD, SSB0 = 0.7, 0.3, 1_200_000
CPUE_SD, SAMPLE_SIZE = 0.1, 100

LENGTH = 175 * (1 - np.exp(-0.24 * (AGES + 0.9)))  # cm
WEIGHT = (3.661e-5 * LENGTH**2.901).round(2)  # kg
MATURITY = (1 / (1 + np.exp(-0.25 * (LENGTH - 110.888)))).round(3)

# The ages at which selectivity is half-way up and half-way down, and F in the years between which it is interpolated.
FLEETS = {
    "longline": (3.2, 11.0, {1979: 0.035, 1991: 0.075, 1998: 0.19, 2006: 0.22, 2010: 0.13, 2016: 0.13}),
    "purse seine": (0.6, 2.8, {1979: 0.002, 1991: 0.04, 1998: 0.12, 2016: 0.11}),
    "other": (0.2, 3.5, {1979: 0.003, 2016: 0.025}),
}


def _dome(rise: float, fall: float) -> np.ndarray:
    curve = 1 / (1 + np.exp(-2.5 * (AGES - rise))) / (1 + np.exp(1.5 * (AGES - fall)))
    return curve / curve.max()


def simulate() -> dict[str, pd.DataFrame]:
    """The tables by file name. The stock is unfished at the start of the first year."""
    # NumPy keeps this generator's stream the same in every release, so the tables can always be remade.
    random = np.random.RandomState(SEED)
    selectivity = np.array([_dome(rise, fall) for rise, fall, _ in FLEETS.values()])
    effort = np.array([np.interp(YEARS, list(f), list(f.values())) for *_, f in FLEETS.values()]).T
    effort *= random.lognormal(0, 0.08, effort.shape)

    survivors = np.exp(M - M.cumsum())
    survivors[-1] /= 1 - np.exp(-M[-1])
    spawning = WEIGHT * MATURITY / 1000
    r0 = SSB0 / (survivors @ spawning)
    numbers = r0 * survivors
    catch, ages, cpue, truth = [], [], [], []
    for year, levels in zip(YEARS, effort, strict=True):
        ssb = numbers @ spawning
        expected = 4 * STEEPNESS * r0 * ssb / (SSB0 * (1 - STEEPNESS) + ssb * (5 * STEEPNESS - 1))
        numbers[0] = expected * random.lognormal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD)
        truth.append((year, round(ssb), round(numbers[0], -3)))

        f = levels[:, None] * selectivity
        z = M + f.sum(axis=0)
        average = numbers * (1 - np.exp(-z)) / z
        cpue.append(average @ selectivity[0] * random.lognormal(0, CPUE_SD))
        for fleet, caught in zip(FLEETS, f * average, strict=True):
            catch.append((year, fleet, round(caught @ WEIGHT / 1000)))
            sample = random.multinomial(SAMPLE_SIZE, caught / caught.sum())
            ages += [(year, fleet, age, count) for age, count in zip(AGES, sample, strict=True)]

        alive = numbers * np.exp(-z)
        numbers = np.concatenate([[0], alive[:-2], [alive[-2:].sum()]])
    return {
        "catch.csv": pd.DataFrame(catch, columns=["year", "fleet", "catch"]),
        "cpue.csv": pd.DataFrame({"year": YEARS, "cpue": (cpue / np.mean(cpue)).round(3)}),
        "age_compositions.csv": pd.DataFrame(ages, columns=["year", "fleet", "age", "number"]),
        "biology.csv": pd.DataFrame({"age": AGES, "weight": WEIGHT, "maturity": MATURITY}),
        "truth.csv": pd.DataFrame(truth, columns=["year", "ssb", "recruitment"]).astype(int),
    }


def write(folder: Path) -> None:
    for name, table in simulate().items():
        text = HEADER + table.to_csv(index=False, lineterminator="\n")
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
