"""Simulates five seasons of the Wagu spiny lobster fishery from the estimates of Yamakawa (1997).

    python simulate.py [FOLDER]

It uses nothing from fishery-mse. The weather, the pattern of effort and the prices are invented.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

YEARS, AGES, OPENING, DAYS, M = range(1990, 1995), np.arange(1, 13), 61, 212, 0.2
GROWTH = {"female": (78.3, 0.4864, -0.447, 0.548, 0.146), "male": (98.5, 0.3926, -0.1892, 0.727, 0.001)}
WEIGHT = {"female": (0.001525, 2.8667), "male": (0.001005, 2.9601)}
YOUNG_MALES, SEX_RATIO = (48430, 48244, 109277, 87997, 36311), 1.71
OLDER = ((22535, 9743), (24189, 7636))
L50, ALPHA, DISPERSION, BOAT_DAYS, COLDEST = 55.5, 13.0, 3.36, 2985, 133
Q = {"a": 8.59e-6, "f": -9.79, "g": 1.34, "h": -12.9, "l": 0.06, "u": 0.261, "v": 0.32, "z": 1.76}


def length(sex, age):
    linf, k, t0, amplitude, phase = GROWTH[sex]

    def clock(time):
        return time + amplitude / (2 * np.pi) * np.sin(2 * np.pi * (time - phase))

    return linf * (1 - np.exp(-k * (clock(age) - clock(t0))))


def season(year, rng):
    """A season's days, with their catchability as `q`."""
    day = np.arange(1, DAYS + 1)
    dates = pd.date_range(f"{year}-10-01", periods=DAYS)
    weather = np.convolve(rng.normal(0, 0.25, DAYS + 5), np.ones(6), "valid")
    warmth = np.where(
        day <= COLDEST, 5.25 * np.cos(np.pi * day / COLDEST) + 18.25, 13 + 4 * ((day - COLDEST) / 79) ** 2
    )
    temperature = (warmth + weather).round(1)
    waves = rng.binomial(8, 0.45, DAYS)
    moon = ((dates - pd.Timestamp("2000-01-06 06:14")) / pd.Timedelta(days=1)).to_numpy() % 29.530589
    # Boats rest around the full moon and in the worst weather, and fewer go out as the season wears on.
    keen = (np.abs(moon - 14.8) > 3) * (waves < 7) * np.interp(day, [1, 90, 130, DAYS], [1.5, 0.95, 0.65, 0.85])
    effort = rng.binomial(30, np.minimum(keen * BOAT_DAYS / keen.sum() / 30, 1))
    smoothed = pd.Series(temperature).rolling(5, min_periods=1).mean().to_numpy()
    base = np.where(day <= COLDEST, smoothed + Q["f"], Q["g"] * smoothed + Q["h"]) + Q["l"] * (temperature - smoothed)
    q = Q["a"] * base * (1 + Q["u"] * np.cos(2 * np.pi * (moon - Q["v"]) / 29.530589)) * (waves + Q["z"])
    # Millions of yen a tonne: dearest at the New Year.
    price = np.interp(day, [1, 60, 88, 100, 150, DAYS], [5.5, 6.5, 9.5, 8, 7.5, 7]).round(2)
    columns = {"date": dates, "effort": effort, "temperature": temperature, "waves": waves, "price": price, "q": q}
    return pd.DataFrame(columns)


def simulate(seed=1997, noisy=True):
    """The tables by file name, and the true share of each sex and age that was caught in each year."""
    rng, numbers = np.random.default_rng(seed), np.zeros((2, len(AGES)))
    numbers[:, 1:3] = OLDER
    days, catches, cpue, harvest = [], [], [], []
    for year, males in zip(YEARS, YOUNG_MALES, strict=True):
        numbers[:, 0] = males / SEX_RATIO, males
        numbers *= np.exp(-M * OPENING / 365)
        days.append(season(year, rng))
        start, taken, landed = numbers.copy(), 0, 0
        for n, day in enumerate(days[-1].itertuples()):
            size = np.array([length(sex, AGES + (OPENING + n) / 365) for sex in GROWTH])
            f = day.q * day.effort / (1 + np.exp(ALPHA * (1 - size / L50)))
            dying = numbers * (1 - np.exp(-f - M / 365))
            caught = dying * f / (f + M / 365)
            numbers, taken = numbers - dying, taken + caught
            landed += sum(a * size[s] ** b @ caught[s] for s, (a, b) in enumerate(WEIGHT.values())) / 1000
            if day.effort:
                mean = np.add.reduceat(caught, [0, 1, 2], axis=1)
                seen = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean)) if noisy else mean
                catches += [(day.date, sex, age + 1, seen[s, age]) for s, sex in enumerate(GROWTH) for age in range(3)]
        harvest.append(np.add.reduceat(taken, [0, 1, 2], axis=1) / np.add.reduceat(start, [0, 1, 2], axis=1))
        cpue.append((year, round(landed / days[-1]["effort"].sum() * rng.lognormal(0, 0.1), 2)))
        numbers *= np.exp(-M * (365 - OPENING - DAYS) / 365)
        numbers = np.column_stack([[0, 0], numbers[:, :-2], numbers[:, -2:].sum(axis=1)])
    tables = {
        "days.csv": pd.concat(days).drop(columns="q"),
        "daily_catch.csv": pd.DataFrame(catches, columns=["date", "sex", "age", "number"]),
        "cpue.csv": pd.DataFrame(cpue, columns=["year", "cpue"]),
    }
    return tables, np.array(harvest)


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, table in simulate()[0].items():
        text = "# Simulated by simulate.py. These are not real data.\n" + table.to_csv(index=False, lineterminator="\n")
        (folder / name).write_text(text, encoding="utf-8", newline="\n")
