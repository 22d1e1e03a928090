"""Simulate the tables of the southern bluefin example: `python simulate.py` rewrites them beside this file.

The dynamics are written out here, apart from the product's, so that recovering the truth is an independent check.
The truth is always the same stock. The seed decides only the sampling error of its tables.
"""

from __future__ import annotations

import csv
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

Table = list[dict[str, float | str]]

# Published by the CCSBT (2008), Report of the Ninth Meeting of the Stock Assessment Group, for its base model:
# spawning biomass in tonnes, and the relative strength of the year classes of 1964-2005.
SSB0, SSB_2008 = 1_041_240, 74_144
# fmt: off
YEAR_CLASSES = dict(enumerate([
    2.39, 1.78, 4.93, 3.51, 3.83, 4.97, 4.75, 3.06, 2.26, 2.46, 3.24, 3.10, 2.75, 3.08,
    2.23, 2.55, 2.77, 2.33, 2.18, 1.86, 1.96, 1.37, 1.60, 1.75, 2.07, 2.02, 2.22, 2.21,
    1.87, 1.38, 1.68, 1.65, 2.44, 1.49, 1.51, 1.13, 0.64, 0.93, 0.75, 1.14, 1.40, 0.69,
], start=1964))
# fmt: on

SEED, TRUTH_SEED = 2008, 1931
YEARS, AGES = np.arange(1931, 2008), np.arange(31)
FIRST_CATCH = 1952
STEEPNESS, RECRUITMENT_SD = 0.55, 0.6
M = 0.4 + (0.1 - 0.4) * np.clip((AGES - 1) / 9, 0, 1) ** 0.7
LENGTH = 183 * (1 - np.exp(-0.18 * (AGES + np.array([[0.0], [0.5]]) + 1)))  # cm, by (season, age)
WEIGHT = 2e-5 * LENGTH**3 / 1000  # tonnes
SPAWNING_WEIGHT = WEIGHT[0] * (AGES >= 10)
LENGTH_CV, BINS = 0.07, 86 + 4 * np.arange(25)

SURFACE_MULTIPLIER = 1.2
UNREPORTED_LL1 = {1988: 0, 1989: 1000, 1993: 5000, 1997: 9000, 2001: 8000, 2004: 7000, 2005: 7000, 2006: 0}
SECOND_CASE = 0.7  # unreported catch in the second market case, relative to the first
MARKET_LAGS, MARKET_YEARS = (0.07, 0.86, 0.07), range(1989, 2006)

CPUE_YEARS, CATCHABILITY_AGES = range(1969, 2007), slice(4, 19)
CREEP, OVERCATCH_SHARE = 0.005, 0.25
CPUE_SHARED_SD = 0.18  # the series come from the same logbooks, so most of their error is common
CPUE_OWN_SD = {"w0.5": 0.08, "w0.8": 0.08, "series_3": 0.12, "series_4": 0.12, "series_5": 0.12}

RELEASE_YEARS, RELEASES, YEARS_FOLLOWED = range(1991, 1998), {1: 3000, 2: 4000, 3: 1500}, 7
INITIAL_LOSS, SHEDDING, REPORTING = 0.05, 0.1, 0.65


@dataclass(frozen=True)
class Fleet:
    season: int  # from 0
    ages: tuple[int, int]  # the first and last with a selectivity of their own
    older_flat: bool
    peak: float  # the age most selected, before any change
    width: float  # of the bell: in log age where older fish are selected, otherwise in years
    changes: tuple[int, ...]  # the years that start a new block
    catch: dict[int, float]  # reported tonnes, joined by straight lines
    composition: str
    sample_size: int
    first_sampled: int = FIRST_CATCH


# fmt: off
FLEETS = {
    "LL1": Fleet(
        1, (2, 17), True, 7.0, 0.5, (*range(1956, 2006, 4), 2006, 2007),
        {1952: 600, 1955: 1500, 1958: 6000, 1959: 38000, 1961: 56000, 1963: 42000, 1968: 49000, 1972: 39000,
         1976: 30000, 1980: 29000, 1985: 19000, 1988: 12000, 1990: 7000, 1998: 8500, 2005: 7500, 2007: 4700},
        "length", 400,
    ),
    "LL2": Fleet(
        1, (2, 9), False, 4.5, 1.8, (2002, 2006),
        {1979: 0, 1980: 150, 1990: 1200, 2000: 1500, 2007: 1000}, "length", 100, 1990,
    ),
    "LL3": Fleet(
        0, (2, 17), True, 7.0, 0.45, (),
        {1955: 0, 1956: 500, 1961: 6000, 1966: 4000, 1972: 1000, 1990: 200, 1991: 0}, "length", 100,
    ),
    "LL4": Fleet(
        0, (8, 22), True, 17.0, 0.35, (),
        {1952: 200, 1955: 2500, 1957: 14000, 1961: 14000, 1965: 4000, 1971: 500, 1972: 0}, "length", 150,
    ),
    "Indonesia": Fleet(
        0, (6, 25), True, 20.0, 0.4, tuple(range(1992, 2007, 2)),
        {1975: 0, 1976: 20, 1988: 200, 1993: 1200, 1999: 2200, 2003: 700, 2007: 900}, "age", 300, 1990,
    ),
    "surface": Fleet(
        0, (0, 7), False, 2.0, 1.0, (*range(1956, 1997, 4), *range(1997, 2008)),
        {1952: 300, 1957: 1200, 1961: 4500, 1970: 8000, 1978: 11000, 1982: 19000, 1985: 13000, 1988: 9500,
         1991: 3500, 1994: 3500, 1998: 5000, 2007: 5200},
        "age", 200,
    ),
}
# fmt: on


@dataclass(frozen=True)
class Truth:
    """Arrays are by year from 1931, then age. `numbers`, `ssb` and `recruitment` go on to 1 January 2008."""

    years: np.ndarray
    r0: float
    ssb0: float
    ssb: np.ndarray
    recruitment: np.ndarray
    deviations: np.ndarray  # log of recruitment over the Beverton-Holt curve
    numbers: np.ndarray  # on 1 January
    midyear: np.ndarray  # before the second season's catch
    harvest: np.ndarray  # all fleets' share of the fish, by (year, season, age)
    caught: dict[str, np.ndarray]  # numbers
    catch: dict[str, np.ndarray]  # true tonnes
    selectivity: dict[str, np.ndarray]


def joined(points: dict[int, float]) -> np.ndarray:
    """Whole tonnes in every year, along straight lines between the points, and none before them."""
    return np.interp(YEARS, list(points), list(points.values()), left=0).round()


def true_catches() -> dict[str, np.ndarray]:
    catch = {name: joined(fleet.catch) for name, fleet in FLEETS.items()}
    catch["LL1"] += joined(UNREPORTED_LL1)
    catch["surface"] *= SURFACE_MULTIPLIER
    return catch


def selectivity_of(fleet: Fleet, rng: np.random.Generator) -> np.ndarray:
    """A bell with a mean of 1 over the fleet's own ages, whose peak takes a random step in each block."""
    first, last = fleet.ages
    steps = np.r_[0, rng.normal(0, 0.04, len(fleet.changes))]
    peak = fleet.peak * np.exp(steps.cumsum())[np.searchsorted(fleet.changes, YEARS, side="right"), None]
    age = np.minimum(AGES, last)
    distance = np.log((age + 1) / (peak + 1)) if fleet.older_flat else age - peak
    bell = np.exp(-0.5 * (distance / fleet.width) ** 2)
    bell[:, :first] = 0
    bell[:, last + 1 :] *= fleet.older_flat
    return bell / bell[:, first : last + 1].mean(axis=1, keepdims=True)


def project(scale: float, deviations: np.ndarray, selectivity: dict[str, np.ndarray]) -> Truth:
    """The stock whose published year classes are `scale` fish a unit. The others follow the curve and `deviations`."""
    per_recruit = np.exp(-np.r_[0, M[:-1].cumsum()])
    per_recruit[-1] /= 1 - np.exp(-M[-1])
    r0 = SSB0 / (per_recruit @ SPAWNING_WEIGHT)
    catch, deviations = true_catches(), deviations.copy()
    years = np.r_[YEARS, YEARS[-1] + 1]
    numbers, midyear = np.zeros((len(years), len(AGES))), np.zeros((len(YEARS), len(AGES)))
    harvest = np.zeros((len(YEARS), 2, len(AGES)))
    caught = {name: np.zeros_like(midyear) for name in FLEETS}

    numbers[0] = r0 * per_recruit
    for y, year in enumerate(years):
        left = numbers[y] @ SPAWNING_WEIGHT / SSB0
        curve = r0 * 4 * STEEPNESS * left / (1 - STEEPNESS + (5 * STEEPNESS - 1) * left)
        if year in YEAR_CLASSES:
            deviations[y] = np.log(scale * YEAR_CLASSES[year] / curve)
        numbers[y, 0] = curve * np.exp(deviations[y])
        if year > YEARS[-1]:
            break
        alive = numbers[y]
        for season in (0, 1):
            if season == 1:
                midyear[y] = alive
            for name, fleet in FLEETS.items():
                if fleet.season == season:
                    share = selectivity[name][y] * catch[name][y] / (selectivity[name][y] * WEIGHT[season] @ alive)
                    caught[name][y] = share * alive
                    harvest[y, season] += share
            # The cap binds only in the stocks that are tried, and rejected, while solving for the scale.
            alive = alive * (1 - np.minimum(harvest[y, season], 0.9)) * np.exp(-M / 2)
        numbers[y + 1, 1:] = alive[:-1]
        numbers[y + 1, -1] += alive[-1]
    ssb = numbers @ SPAWNING_WEIGHT
    return Truth(years, r0, SSB0, ssb, numbers[:, 0], deviations, numbers, midyear, harvest, caught, catch, selectivity)


def solve_truth() -> Truth:
    """Scale the published year classes, by bisection, until the published spawning biomass is left in 2008."""
    rng = np.random.default_rng(TRUTH_SEED)
    selectivity = {name: selectivity_of(fleet, rng) for name, fleet in FLEETS.items()}
    deviations = rng.normal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD, len(YEARS) + 1)
    deviations[[0, -1]] = 0  # 1931 is exactly unfished, and 2008 is past the data
    low, high = 5e5, 1e7
    for _ in range(40):
        scale = (low + high) / 2
        truth = project(scale, deviations, selectivity)
        low, high = (scale, high) if truth.ssb[-1] < SSB_2008 else (low, scale)
    return truth


def catch_table() -> Table:
    return [
        {"year": int(year), "fleet": name, "season": fleet.season + 1, "catch": int(tonnes)}
        for name, fleet in FLEETS.items()
        for year, tonnes in zip(YEARS, joined(fleet.catch), strict=True)
        if year >= FIRST_CATCH
    ]


def market_table() -> Table:
    """Sales have no error, so the first case gives back the true catch."""
    reported, unreported = joined(FLEETS["LL1"].catch), joined(UNREPORTED_LL1)
    first, second = (np.convolve(reported + share * unreported, MARKET_LAGS) for share in (1, SECOND_CASE))
    return [
        {"year": year, "case_1": first[year - YEARS[0]], "case_2": second[year - YEARS[0]]} for year in MARKET_YEARS
    ]


def cpue_table(truth: Truth, rng: np.random.Generator | None) -> Table:
    y = np.array(CPUE_YEARS) - YEARS[0]
    selectivity = truth.selectivity["LL1"][y]
    seen = (selectivity * truth.midyear[y]).sum(axis=1) / selectivity[:, CATCHABILITY_AGES].mean(axis=1)
    hidden = 1 + OVERCATCH_SHARE * joined(UNREPORTED_LL1)[y] / joined(FLEETS["LL1"].catch)[y]
    expected = (1 + CREEP * (y - y[0])) * seen / hidden
    series = dict.fromkeys(CPUE_OWN_SD, expected / expected.mean())
    if rng is not None:
        shared = rng.normal(0, CPUE_SHARED_SD, len(y))
        series = {name: series[name] * np.exp(shared + rng.normal(0, sd, len(y))) for name, sd in CPUE_OWN_SD.items()}
    return [{"year": year} | {name: series[name][i] for name in series} for i, year in enumerate(CPUE_YEARS)]


def length_key(season: int) -> np.ndarray:
    """The chance of each length bin, by (age, bin). The first and last bins are open-ended."""
    mean = LENGTH[season][:, None]
    below = 0.5 * np.vectorize(math.erfc)((mean - BINS[1:]) / (LENGTH_CV * mean * math.sqrt(2)))
    return np.diff(below, prepend=0, append=1)


def composition_table(truth: Truth, kind: str, rng: np.random.Generator | None) -> Table:
    rows: Table = []
    for name, fleet in FLEETS.items():
        if fleet.composition != kind:
            continue
        classes, key = (BINS, length_key(fleet.season)) if kind == "length" else (AGES, np.eye(len(AGES)))
        # The fish drawn are the geometric mean of the grid's two readings of the stated size.
        drawn = round(math.sqrt(math.sqrt(fleet.sample_size) * fleet.sample_size / 2))
        for year, caught in zip(YEARS, truth.caught[name], strict=True):
            if year < fleet.first_sampled or not caught.any():
                continue
            shares = caught @ key / caught.sum()
            if rng is not None:
                shares = rng.multinomial(drawn, shares) / drawn
            rows += [
                {"fleet": name, "year": int(year), kind: int(at), "proportion": share, "sample_size": fleet.sample_size}
                for at, share in zip(classes, shares, strict=True)
                if share > 0
            ]
    return rows


def tag_table(truth: Truth, rng: np.random.Generator | None) -> Table:
    """Fish are tagged on 1 January, and their returns count from the next year."""
    rows: Table = []
    caught = sum(truth.caught.values())
    later = np.arange(1, YEARS_FOLLOWED + 1)
    kept = (1 - INITIAL_LOSS) * np.exp(-SHEDDING * (later + 0.5))
    for year in RELEASE_YEARS:
        y = year - YEARS[0]
        for age, released in RELEASES.items():
            # A cohort's later catch over its numbers at release is survival times the share caught.
            chance = kept * REPORTING * caught[y + later, age + later] / truth.numbers[y, age]
            returns = released * chance if rng is None else rng.multinomial(released, [*chance, 1 - chance.sum()])[:-1]
            group = {"release_year": year, "release_age": age, "released": released}
            rows += [group | {"year": year + i, "returned": count} for i, count in enumerate(returns.tolist(), 1)]
    return rows


def simulate(seed: int = SEED, noise: bool = True) -> tuple[dict[str, Table], Truth]:
    """The rows of each table by file name, and the truth. Without noise, the tables hold exact expectations."""
    truth = solve_truth()
    rng = np.random.default_rng(seed) if noise else None
    tables = {
        "catch.csv": catch_table(),
        "market.csv": market_table(),
        "cpue.csv": cpue_table(truth, rng),
        "age_compositions.csv": composition_table(truth, "age", rng),
        "length_compositions.csv": composition_table(truth, "length", rng),
        "tags.csv": tag_table(truth, rng),
        "truth.csv": [
            {"year": int(year), "ssb": ssb, "recruitment": recruits}
            for year, ssb, recruits in zip(truth.years, truth.ssb, truth.recruitment, strict=True)
        ],
    }
    return tables, truth


def write(tables: dict[str, Table], folder: Path) -> None:
    for name, rows in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            file.write("# Simulated by simulate.py. These are not the commission's data.\n")
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(rows[0])
            for row in rows:
                writer.writerow(f"{value:.8g}" if isinstance(value, float) else value for value in row.values())


if __name__ == "__main__":
    write(simulate()[0], Path(__file__).parent)
