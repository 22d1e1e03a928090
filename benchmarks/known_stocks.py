"""Simulated stocks with a known truth, for the calibration study. Nothing here comes from the product.

Each stock's `simulate` gives a `DataSet` for a way of fitting it.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd


class DataSet(NamedTuple):
    tables: dict[str, pd.DataFrame]
    """By their keys under `data`."""
    truth: tuple[float, float, float]
    """The last year's SSB, that over unfished SSB, and MSY."""


def deviations(random, years, sd, rho=0.0):
    """Log-normal multipliers with a mean of 1."""
    logs = sd * random.standard_normal(years)
    for year in range(1, years):
        logs[year] = rho * logs[year - 1] + np.sqrt(1 - rho**2) * logs[year]
    return np.exp(logs - sd**2 / 2)


def beverton_holt(depletion, h):
    return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion)


def equilibrium_recruits(spr, h):
    """Over unfished recruits, at `spr` of the unfished SSB per recruit."""
    return np.maximum((4 * h * spr - 1 + h) / ((5 * h - 1) * spr), 0)


def path(years, corners):
    """Straight lines through values at shares of the history."""
    return np.interp(np.linspace(0, 1, years), list(corners), list(corners.values()))


@dataclass(frozen=True)
class AgeStock:
    """Ages from 1 with a plus group, the Baranov equation, and a survey of the selected biomass on 1 January."""

    m: float
    weight: tuple
    maturity: tuple
    selectivity: tuple
    h: float
    sd: float
    years: int
    f: dict
    index_years: int
    index_sd: float
    aged_years: int
    aged: int
    rho: float = 0.0
    known: bool = False
    """Whether the fit is told the selectivity and the index's sd."""
    r0: float = 1e6
    catch_cv: float = 0.1

    def alive(self, f):
        z = self.m + f * np.array(self.selectivity)
        numbers = np.exp(z - np.cumsum(z))
        numbers[-1] /= 1 - np.exp(-z[-1])
        return numbers, z

    def msy(self):
        weight, yields = np.array(self.weight) / 1000, []
        unfished = self.alive(0)[0] @ (weight * self.maturity)
        for f in np.linspace(0, 3, 1501):
            numbers, z = self.alive(f)
            recruits = self.r0 * equilibrium_recruits(numbers @ (weight * self.maturity) / unfished, self.h)
            yields.append(recruits * (numbers * (z - self.m) / z * (1 - np.exp(-z))) @ weight)
        return max(yields)

    def simulate(self, method, random):
        weight, selectivity = np.array(self.weight) / 1000, np.array(self.selectivity)
        numbers, spawning = self.r0 * self.alive(0)[0], weight * self.maturity
        ssb0 = ssb = numbers @ spawning
        caught, seen = [], []
        for f, luck in zip(path(self.years, self.f), deviations(random, self.years, self.sd, self.rho), strict=True):
            numbers[0] = self.r0 * beverton_holt(ssb / ssb0, self.h) * luck
            ssb, z = numbers @ spawning, self.m + f * selectivity
            seen.append(numbers @ (weight * selectivity))
            caught.append(numbers * f * selectivity / z * (1 - np.exp(-z)))
            left = numbers * np.exp(-z)
            numbers = np.r_[0, left[:-2], left[-2:].sum()]
        years, caught, ages = np.arange(2020 - self.years, 2020), np.array(caught), np.arange(len(weight)) + 1
        index = 1e-3 * np.array(seen) * np.exp(self.index_sd * random.standard_normal(self.years))
        sampled = caught[-self.aged_years :]
        fish = random.multinomial(self.aged, sampled / sampled.sum(axis=1, keepdims=True))
        by_age = pd.MultiIndex.from_product([years[-self.aged_years :], ages], names=["year", "age"]).to_frame(False)
        count = min(self.index_years, self.aged_years) if method == "vpa" else self.index_years
        tables = {"indices": pd.DataFrame({"year": years, "survey": index})[-count:]}
        if method == "vpa":
            fish = np.maximum(fish, 0.5)  # A VPA cannot take an empty age.
            tables["catch_at_age"] = by_age.assign(
                number=(fish * (sampled @ weight / (fish @ weight))[:, None]).ravel()
            )
        else:
            error = np.exp(self.catch_cv * random.standard_normal(self.years) * (method == "estimated catches"))
            tables["catch"] = pd.DataFrame({"year": years, "catch": caught @ weight * error})
            tables["age_compositions"] = by_age.assign(proportion=fish.ravel() / self.aged, sample_size=self.aged)
        return DataSet(tables, (ssb, ssb / ssb0, self.msy()))

    def settings(self, method):
        index = {"selectivity": list(self.selectivity), "time": 0} | ({"sd": self.index_sd} if self.known else {})
        model = {"natural_mortality": self.m, "weight": list(self.weight), "maturity": list(self.maturity)}
        model |= {"recruitment": {"steepness": self.h}, "indices": {"survey": index}}
        if method == "vpa":
            return model | {"conditioning": {"method": "vpa", "peels": 0}}
        fitted = {"method": "catch_at_age", "detail": "none"}
        return model | {
            "conditioning": fitted | ({"catch_cv": self.catch_cv} if method == "estimated catches" else {}),
            "ages": f"1-{len(self.weight)}",
            "recruitment": {"steepness": self.h, "sd": self.sd},
            "fleets": {"fishery": {"selectivity": list(self.selectivity) if self.known else {"fit": "logistic"}}},
        }


@dataclass(frozen=True)
class BiomassStock:
    """Fished at `harvest` times the rate that gives MSY, with an index of its biomass on 1 January."""

    years: int
    harvest: dict
    sd: float
    index_sd: float
    index_years: int
    capacity: float = 1e4

    def data_set(self, biomass, catch, msy, random, error=None):
        years = np.arange(2020 - self.years, 2020)
        error = np.exp(self.index_sd * random.standard_normal(self.years)) if error is None else error
        tables = {
            "catch": pd.DataFrame({"year": years, "catch": catch}),
            "indices": pd.DataFrame({"year": years, "survey": 1e-3 * np.array(biomass) * error})[-self.index_years :],
        }
        return DataSet(tables, (biomass[-1], biomass[-1] / self.capacity, msy))


@dataclass(frozen=True)
class ProductionStock(BiomassStock):
    form: str = "schaefer"
    r: float = 0.4
    quota: bool = False
    """Whether the catch follows the index, as a quota would, and not the true biomass, as effort would."""

    def simulate(self, method, random):
        fox, k, expected, biomass, catch = self.form == "fox", self.capacity, self.capacity, [], []
        error = np.exp(self.index_sd * random.standard_normal(self.years)) if self.quota else None
        for year, share in enumerate(path(self.years, self.harvest)):
            now = expected * np.exp(self.sd * random.standard_normal())
            biomass.append(now)
            catch.append(min(share * (self.r if fox else self.r / 2) * (error[year] if self.quota else 1), 0.9) * now)
            expected = now + self.r * now * (np.log(k / now) if fox else 1 - now / k) - catch[-1]
        return self.data_set(biomass, catch, self.r * k / (np.e if fox else 4), random, error)

    def settings(self, method):
        return {"conditioning": {"method": "production", "form": self.form}, "indices": {"survey": {}}}


@dataclass(frozen=True)
class DelayStock(BiomassStock):
    """Followed age by age, all of them mature and fished in a pulse on 1 January."""

    m: float = 0.3
    k: float = 0.3
    first_age: int = 2
    h: float = 0.7

    def simulate(self, method, random):
        ages = np.arange(200)
        weight, rates = 1 - np.exp(-self.k * (ages + self.first_age)), np.linspace(0, 0.95, 951)
        per_recruit = (np.exp(-self.m) * (1 - rates[:, None])) ** ages @ weight
        r0 = self.capacity / per_recruit[0]
        yields = rates * per_recruit * r0 * equilibrium_recruits(per_recruit * (1 - rates) / per_recruit[0], self.h)
        numbers, escaped, biomass, catch = r0 * np.exp(-self.m * ages), self.capacity, [], []
        for share, luck in zip(path(self.years, self.harvest), deviations(random, self.years, self.sd), strict=True):
            numbers[0], rate = (
                r0 * beverton_holt(escaped / self.capacity, self.h) * luck,
                share * rates[yields.argmax()],
            )
            biomass.append(numbers @ weight)
            catch.append(rate * biomass[-1])
            escaped, numbers = biomass[-1] - catch[-1], np.r_[0, numbers[:-1] * (1 - rate) * np.exp(-self.m)]
        return self.data_set(biomass, catch, yields.max(), random)

    def settings(self, method):
        return {
            "conditioning": {"method": "delay_difference", "winf": 1, "k": self.k, "recruit_age": self.first_age},
            "natural_mortality": self.m,
            "recruitment": {"steepness": self.h},
            "indices": {"survey": {}},
        }


@dataclass(frozen=True)
class DailyStock:
    """Two sexes of ages 1-12, fished from 1 January at a steady F for 40 years before the seasons that are sampled."""

    m: float
    f: float
    seasons: int
    days: int
    dispersion: float
    sd: float
    h: float = 0.85
    plus: int = 4
    linf: tuple = (80, 100)
    k: float = 0.45
    l50: float = 45
    alpha: float = 10
    r0: float = 3e5

    def length(self, age):
        return np.multiply.outer(self.linf, 1 - np.exp(-self.k * (age + 0.4)))

    def season(self, f):
        """For each animal on 1 January, by (sex, age): its catch by day, its chance to survive, and its SSB after."""
        length = self.length(np.arange(1, 13)[:, None] + np.arange(self.days) / 365)
        fishing = f / self.days / (1 + np.exp(self.alpha * (1 - length / self.l50)))
        z = fishing + self.m / 365
        survival = np.exp(-fishing.sum(axis=2) - self.m)
        last = self.length(np.arange(2, 14))
        spawning = 1e-9 * last**3 * (last > 40) * [[1], [0]]
        return (
            np.exp(z - z.cumsum(axis=2)) * fishing / z * (1 - np.exp(-z)),
            survival,
            survival * spawning,
            1e-9 * length**3,
        )

    def per_recruit(self, f):
        caught, survival, spawning, weight = self.season(f)
        numbers = 0.5 * np.cumprod(survival, axis=1) / survival
        numbers[:, -1] /= 1 - survival[:, -1]
        return numbers, (numbers * spawning).sum(), (numbers * (caught * weight).sum(axis=2)).sum()

    def simulate(self, method, random):
        unfished, (caught, survival, spawning, _) = self.per_recruit(0)[1], self.season(self.f)
        curve = (self.per_recruit(f)[1:] for f in np.linspace(0, 3, 301))
        msy = self.r0 * max(landed * equilibrium_recruits(ssb / unfished, self.h) for ssb, landed in curve)
        numbers, ssb, catches = self.r0 * self.per_recruit(self.f)[0], [self.r0 * unfished] * 2, []
        for luck in deviations(random, 40 + self.seasons, self.sd):
            numbers[:, 0] = self.r0 * beverton_holt(ssb[-2] / ssb[0], self.h) * luck / 2
            catches.append(np.add.reduceat(numbers[..., None] * caught, np.arange(self.plus), axis=1))
            ssb.append((numbers * spawning).sum())
            left = numbers * survival
            numbers = np.column_stack([np.zeros(2), left[:, :-2], left[:, -2:].sum(axis=1)])
        mean = np.moveaxis(catches[-self.seasons :], 3, 1)
        dates = [
            date(2020 - self.seasons + year, 1, 1) + timedelta(day)
            for year in range(self.seasons)
            for day in range(self.days)
        ]
        rows = pd.MultiIndex.from_product(
            [dates, ["female", "male"], range(1, self.plus + 1)], names=["date", "sex", "age"]
        )
        numbers = random.negative_binomial(self.dispersion, self.dispersion / (self.dispersion + mean))
        tables = {
            "days": pd.DataFrame({"date": dates, "effort": 10}),
            "daily_catch": rows.to_frame(False).assign(number=numbers.ravel()),
        }
        return DataSet(tables, (ssb[-1], ssb[-1] / ssb[0], msy))

    def settings(self, method):
        sexes = zip(("female", "male"), self.linf, strict=True)
        growth = {sex: {"linf": linf, "k": self.k, "t0": -0.4, "a": 1e-6, "b": 3} for sex, linf in sexes}
        return {
            "conditioning": {"method": "daily", "growth": growth, "eggs": {"slope": 1, "intercept": -40}},
            "ages": "1-12",
            "natural_mortality": self.m,
            "recruitment": {"steepness": self.h},
        }


def _biology(ages, k, mature, selected, width):
    age = np.arange(1, ages + 1)
    curves = {
        "weight": 5 * (1 - np.exp(-k * (age + 0.5))) ** 3,
        "maturity": 1 / (1 + 19 ** ((mature - age) / width)),
        "selectivity": 1 / (1 + 19 ** ((selected - age) / width)),
    }
    return {name: tuple(values.round(5).tolist()) for name, values in curves.items()}


# fmt: off
AGE_STOCKS = {
    "hard case": AgeStock(
        m=0.3, weight=(0.0773, 0.3827, 0.8241, 1.2829, 1.6921, 2.0273, 2.2884, 2.4853),
        maturity=(0, 0.2, 0.7, 1, 1, 1, 1, 1), selectivity=(0.1, 0.4, 0.8, 1, 1, 1, 1, 1), h=0.75, sd=0.8, years=50,
        f={0: 0, 0.2: 0, 0.55: 0.45, 0.7: 0.45, 1: 0.25}, index_years=25, index_sd=0.2, aged_years=10, aged=100,
        known=True,
    ),
    "long-lived": AgeStock(
        m=0.12, **_biology(15, 0.18, 7, 5, 2.5), h=0.65, sd=0.4, years=45, f={0: 0.02, 0.5: 0.18, 1: 0.2},
        index_years=30, index_sd=0.15, aged_years=25, aged=400,
    ),
    "short-lived": AgeStock(
        m=0.7, **_biology(5, 0.6, 1.5, 1.5, 1.2), h=0.85, sd=0.6, rho=0.3, years=30,
        f={0: 0.1, 0.3: 0.9, 0.6: 0.4, 1: 0.8}, index_years=20, index_sd=0.25, aged_years=20, aged=300,
    ),
}
_DOWN_AND_UP, _ONE_WAY = {0: 0.2, 0.45: 1.9, 0.7: 0.5, 1: 0.8}, {0: 0.1, 1: 1.8}
_TWICE = {0: 0.3, 0.25: 1.7, 0.5: 0.4, 0.75: 1.6, 1: 1}
PRODUCTION_STOCKS = {
    "down and up": ProductionStock(40, _DOWN_AND_UP, 0.05, 0.15, 40, r=0.4),
    "slow, one way": ProductionStock(50, _ONE_WAY, 0.05, 0.2, 35, form="fox", r=0.12),
    "fast and noisy": ProductionStock(30, _TWICE, 0.12, 0.2, 30, r=0.7),
    "the same, under quotas": ProductionStock(30, _TWICE, 0.12, 0.2, 30, r=0.7, quota=True),
}
DELAY_STOCKS = {
    "down and up": DelayStock(40, _DOWN_AND_UP, 0.4, 0.15, 40),
    "slow, one way": DelayStock(50, _ONE_WAY, 0.3, 0.2, 35, m=0.12, k=0.12, first_age=5, h=0.6),
    "fast and noisy": DelayStock(30, _TWICE, 0.6, 0.2, 30, m=0.6, k=0.5, first_age=1, h=0.8),
}
DAILY_STOCKS = {
    "lobster-like": DailyStock(m=0.2, f=0.9, seasons=5, days=90, dispersion=5, sd=0.3),
    "lightly fished": DailyStock(m=0.3, f=0.4, seasons=8, days=60, dispersion=10, sd=0.5, h=0.75, plus=6),
    "short and noisy": DailyStock(m=0.5, f=1.3, seasons=4, days=40, dispersion=2, sd=0.4, h=0.9),
}
# fmt: on
STOCKS = {
    "vpa": AGE_STOCKS,
    "exact catches": AGE_STOCKS,
    "estimated catches": AGE_STOCKS,
    "production": PRODUCTION_STOCKS,
    "delay-difference": DELAY_STOCKS,
    "daily": DAILY_STOCKS,
}
"""By way of fitting, and by name."""
