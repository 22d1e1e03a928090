"""Stocks with a known history, and scenarios that fit them. The dynamics here owe nothing to the product's."""

import runpy

import numpy as np
import pandas as pd

from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from tests.scenarios import EXAMPLES, changed, example, write_scenario

YEARS, AGES = np.arange(1996, 2016), np.arange(1, 9)
M, R0, STEEPNESS, RECRUITMENT_SD = 0.25, 1e6, 0.75, 0.4
WEIGHT = 3 * (1 - np.exp(-0.3 * AGES)) ** 3  # kg
MATURITY = np.array([0, 0.2, 0.6, 0.9, 1, 1, 1, 1])
TRAWL_F = np.interp(YEARS, [1996, 2007, 2015], [0.05, 0.45, 0.2])
NET_F = np.interp(YEARS, [1996, 2002, 2015], [0.2, 0.05, 0.15])
BASE = {
    "name": "simulated",
    "seed": 1,
    "replicates": 2,
    "data": {"catch": "catch.csv", "indices": "indices.csv", "age_compositions": "ages.csv"},
    "operating_model": {
        "conditioning": {"method": "catch_at_age", "peels": 0, "profile": "steepness"},
        "ages": "1-8",
        "natural_mortality": M,
        "weight": WEIGHT.tolist(),
        "maturity": MATURITY.tolist(),
        "recruitment": {"steepness": STEEPNESS, "sd": RECRUITMENT_SD},
        "fleets": {"trawl": {"selectivity": {"fit": "logistic"}}},
    },
    "management": {"first_year": 2016, "last_year": 2018},
    "procedures": {"Closed": {"rule": "constant_catch", "tac": 0}},
}


def set_up(folder, base, changes, tables):
    """The only cell of `base`, with `changes` to its operating model and `tables` (name: text or columns)."""
    files = {name: t if isinstance(t, str) else pd.DataFrame(t).to_csv(index=False) for name, t in tables.items()}
    paths = {f"operating_model.{key}": value for key, value in changes.items()}
    return read_cells(load_scenario(write_scenario(folder, paths, files, base)))[0].setups[0]


def logistic(middle, width):
    return 1 / (1 + 19 ** ((middle - AGES) / width))


def project(fishing, multipliers, start=1.0):
    """SSB, and by (year, age) the numbers on 1 January and total mortality. `start` scales the unfished numbers."""
    unfished = R0 * np.exp(-M * (AGES - 1))
    unfished[-1] /= 1 - np.exp(-M)
    spawning = WEIGHT * MATURITY / 1000
    total, numbers = M + fishing, np.zeros_like(fishing)
    numbers[0] = unfished * start
    for y in range(len(YEARS)):
        if y:
            survivors = numbers[y - 1] * np.exp(-total[y - 1])
            numbers[y, 1:] = survivors[:-1]
            numbers[y, -1] += survivors[-1]
        left = numbers[max(y - 1, 0)] @ spawning / (unfished @ spawning)
        numbers[y, 0] = multipliers[y] * R0 * 4 * STEEPNESS * left / (1 - STEEPNESS + (5 * STEEPNESS - 1) * left)
    return numbers @ spawning, numbers, total


def catch_rows(caught):
    return [
        {"year": year, "fleet": fleet, "catch": row @ WEIGHT / 1000}
        for fleet, numbers in caught.items()
        for year, row in zip(YEARS, numbers, strict=True)
    ]


def age_rows(seen, size):
    return [
        {"fleet": gear, "year": year, "age": age, "proportion": share, "sample_size": size}
        for gear, numbers in seen.items()
        for year, row in zip(YEARS, numbers, strict=True)
        for age, share in zip(AGES, row / row.sum(), strict=True)
    ]


def exact_asap(folder):
    """Two fleets and two indices without error, from a stock already fished. Gives the cell and the true SSB."""
    fishing = {
        "trawl": TRAWL_F[:, None] * logistic(3.5, 1.5),
        "net": NET_F[:, None] * logistic(2, 1.2) * (1 - logistic(5.5, 2)),
    }
    multipliers = np.exp(0.5 * np.sin(2.3 * np.arange(len(YEARS))))
    ssb, numbers, total = project(sum(fishing.values()), multipliers, np.array([1, 1.3, 0.6, 0.9, 0.5, 0.6, 0.3, 0.2]))
    caught = {fleet: f / total * numbers * (1 - np.exp(-total)) for fleet, f in fishing.items()}
    surveyed = numbers * np.exp(-0.75 * total) * logistic(1.8, 1.4)
    indices = {"year": YEARS, "survey": 2e-6 * surveyed @ WEIGHT, "young": 3e-6 * numbers[:, 0]}
    changes = {
        "conditioning.start": "free",
        "conditioning.catch_cv": 0.001,
        "conditioning.parameters": {"M": {"start": 0.4}},
        "recruitment.sd": 3,
        "recruitment.bias_correction": False,
        "fleets.net": {"selectivity": {"fit": "double_logistic"}},
        "indices.survey": {"selectivity": {"fit": "logistic"}, "time": 0.75, "sd": 0.002},
        "indices.young": {
            "selectivity": {"ages": {"1": 1}},
            "measure": "numbers",
            "time": 0,
            "errors": "normal",
            "sd": 0.01,
        },
    }
    ages = age_rows(caught | {"survey": surveyed}, 1e6)
    return set_up(
        folder, BASE, changes, {"catch.csv": catch_rows(caught), "indices.csv": indices, "ages.csv": ages}
    ), ssb


def noisy_stock(folder, seed, draws=0):
    """Random recruits, survey errors and age samples, all as the model assumes. Gives the cell and the true SSB."""
    rng, size, sd = np.random.default_rng(seed), 100, 0.2
    fishing = TRAWL_F[:, None] * logistic(3.5, 1.5)
    ssb, numbers, total = project(fishing, rng.lognormal(-(RECRUITMENT_SD**2) / 2, RECRUITMENT_SD, len(YEARS)))
    caught = fishing / total * numbers * (1 - np.exp(-total))
    sampled = rng.multinomial(size, caught / caught.sum(axis=1, keepdims=True))
    tables = {
        "catch.csv": catch_rows({"trawl": caught}),
        "indices.csv": {"year": YEARS, "survey": 1e-6 * numbers @ WEIGHT * rng.lognormal(0, sd, len(YEARS))},
        "ages.csv": age_rows({"trawl": sampled}, size),
    }
    return set_up(folder, BASE, {"indices.survey": {"time": 0, "sd": sd}, "conditioning.draws": draws}, tables), ssb


def exact_bluefin(folder, power):
    """The bluefin example without errors or smoothing, its CPUE having `power`. Gives the cell and the true SSB."""
    simulator = runpy.run_path(str(EXAMPLES / "sbt" / "simulate.py"))
    tables, truth = simulator["simulate"](noise=False)
    tables = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    tables["tags.csv"][["released", "returned"]] *= 1000
    y = tables["cpue.csv"]["year"].to_numpy() - truth.years[0]
    selectivity = truth.selectivity["LL1"][y]
    seen = (selectivity * truth.midyear[y]).sum(axis=1) / selectivity[:, 4:19].mean(axis=1)
    tables["cpue.csv"]["w0.5"] *= seen ** (power - 1)

    base, _ = example("sbt")
    base = changed(base, dict.fromkeys(["grid", "robustness", "objectives", "statistics"]))
    base["procedures"] = BASE["procedures"]
    # Fish born before the first catch are seen only when old, where lengths cannot tell their ages apart.
    unseen = {f"recruitment {1931 + n}": float(value) for n, value in enumerate(truth.deviations[:21])}
    changes = {
        "conditioning.parameters": unseen | {"M young": {"start": 0.35}, "M old": {"start": 0.12}},
        "conditioning.sample_sizes": {"multiplier": 1e4},
        "conditioning.harvest_limits": None,
        "recruitment.sd": 3,
        "recruitment.bias_correction": False,
        "indices.aerial": None,
        "indices.troll": None,
        "indices.cpue.cv_floor": None,
        "indices.cpue.sd": 0.002,
        "indices.cpue.power": "estimate",
    }
    for fleet in base["operating_model"]["fleets"]:
        changes |= {f"fleets.{fleet}.selectivity.{penalty}": None for penalty in ("smoothness", "change_sd")}
    return set_up(folder, base, changes, tables), truth.ssb[:-1]
