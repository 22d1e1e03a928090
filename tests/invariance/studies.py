"""Small studies of every kind of dynamics, with every rule and estimator of the library. All their data are simulated.

These use only the public interface, so they can be run against any release.
"""

import copy
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import assume, strategies as st
from ruamel.yaml import YAML

import mse
from tests.scenarios import EXAMPLES, changed

LAST = 2020
"""The last year of catches."""
EMPIRICAL = ["mean_catch", "index_slope", "index_target", "trend", "slope_and_target", "indicator_rule"]
EMPIRICAL += ["two_over_three", "ices_rb", "ices_chr", "japan_type_2", "constant_effort", "fishing_calendar"]
CONTROL = ["constant_f", "hockey_stick", "ices_msy", "japan_type_1"]
REFITTED = ("production", "state_space", "vpa", "iotc_bigeye")


@dataclass
class Study:
    scenario: dict
    tables: dict = field(repr=False)

    @property
    def model(self):
        return self.scenario["operating_model"]

    def but(self, changes=(), **tables):
        """A copy with changes by dotted path, and with other tables."""
        tables = {name: table.copy() for name, table in (self.tables | tables).items()}
        return Study(changed(self.scenario, copy.deepcopy(dict(changes))), tables)

    def write(self, folder):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, table in self.tables.items():
            table.to_csv(Path(folder) / f"{name}.csv", index=False)
        yaml = YAML(typ="safe")
        yaml.sort_base_mapping_type_on_output = False
        yaml.dump(self.scenario, Path(folder) / "scenario.yaml")
        return folder

    def run(self, **options):
        """The projection and the cells. Hypothesis tries another stock if this one cannot be so depleted."""
        with tempfile.TemporaryDirectory() as folder:
            try:
                results = mse.run(self.write(folder), out=folder, jobs=1, report=False, **options)
            except mse.RunError as error:
                assume("no stock both yields" not in str(error))
                raise
            with results:
                return results.dataset("projection").load(), results.dataset("cells").load()

    def advise(self):
        with tempfile.TemporaryDirectory() as folder:
            return mse.advise(self.write(folder), year=self.scenario["management"]["first_year"]).table


def study(model, tables, **data):
    scenario = {"name": "s", "seed": 3, "replicates": 3, "data": {role: f"{name}.csv" for role, name in data.items()}}
    scenario |= {"units": {"weight": "kg", "biomass": "t", "numbers": 1}, "operating_model": model}
    return Study(scenario | {"management": {"first_year": LAST + 1, "last_year": LAST + 5}}, tables)


def with_library(given, *, samples=True):
    """With every rule, and every estimator, that the study's dynamics and data allow."""
    model, tac = given.model, 0.5 if "days" in given.tables else 60
    procedures = {name: {"rule": name} for name in EMPIRICAL}
    procedures["constant_catch"] = {"rule": "constant_catch", "tac": tac, "limits": {"max_change": 0.3}}
    procedures |= {f"{name} shortcut": {"rule": name, "estimator": "shortcut"} for name in CONTROL}
    changes = {"operating_model.shortcut": {"sd": 0.2, "autocorrelation": 0.5}}
    if "days" in given.tables:  # five seasons are too few to fit, or for a baseline of ten
        procedures["index_target"]["baseline_years"] = procedures["slope_and_target"]["baseline_years"] = 4
        return given.but(changes | {"procedures": procedures})
    procedures["iotc_bigeye"] = {"rule": "iotc_bigeye", "f_multiplier": 1.0}
    procedures["production"] = {"rule": "hockey_stick", "estimator": "production"}
    procedures["state_space"] = {"rule": "ices_msy", "estimator": "state_space"}
    if "maturity" in model and samples:
        first, last = map(int, model["ages"].split("-"))
        fleet = min(model["fleets"])
        procedures["ices_rfb"] = {"rule": "ices_rfb", "lc": 15, "linf": 60, "k": 0.25, "fleet": fleet}
        changes["operating_model.length"] = np.linspace(15, 55, last - first + 1).tolist()
        changes["operating_model.length_samples"] = {"size": 100, "bins": list(range(5, 75, 5))}
        if last - first >= 3:
            assumed = {key: model[key] for key in ("natural_mortality", "weight", "maturity")}
            procedures["vpa"] = {"rule": "japan_type_1", "estimator": {"name": "vpa", "steepness": 0.8, **assumed}}
            changes["operating_model.catch_at_age"] = {"size": 500}
    return given.but(changes | {"procedures": procedures})


LIVES = {"annual": (0, 1, 2.0), "short": (0, 3, 1.0), "ordinary": (1, 8, 0.25), "long": (2, 40, 0.06)}
"""The first and last ages, and M."""


@st.composite
def awkward_stocks(draw, life=None, *, steady=False):
    """Stated ones. A `steady` one has no noise, and has had the same catches for long enough to settle."""
    first, last, m = LIVES[life or draw(st.sampled_from(list(LIVES)))]
    share = np.linspace(0, 1, last - first + 1)
    fleets = {"trawl": np.clip(3 * share, 0.8 if last == 1 else 0.1, 1) * draw(st.sampled_from([1, 0.4, 2.5]))}
    if draw(st.booleans()):
        fleets["net"] = np.exp(-8 * (share - 0.2) ** 2)
    model = {
        "conditioning": {
            "method": "stated",
            "depletion": draw(st.sampled_from([0.6, 0.8] if steady else [0.25, 0.5, 0.9])),
        },
        "ages": f"{first}-{last}",
        "natural_mortality": m,
        "weight": (2 * (1.15 - np.exp(-2 * share)) ** 3 + 0.05).tolist(),
        "maturity": np.minimum(2.5 * share, 1).tolist(),
        "spawning_time": draw(st.sampled_from([0, 0.2])),
        "sexes": draw(st.sampled_from([1, 2])),
        "catch_equation": draw(st.sampled_from(["baranov", "pulse"])),
        "max_f": 8,
        "recruitment": draw(st.sampled_from(CURVES)) | {"sd": 0 if steady else 0.4},
        "fleets": {name: {"selectivity": values.tolist()} for name, values in fleets.items()},
        "indices": {"survey": {"fleet": "trawl", "future_sd": 0.15}},
    }
    if draw(st.booleans()):  # eggs
        model["spawning_weight"] = (3e4 * np.array(model["weight"]) ** 1.2).tolist()
    if draw(st.booleans()):
        model["f_ages"] = f"{first + 1}-{min(first + 4, last)}"
    seasons = draw(st.sampled_from([[1], [3, 1], [1, 0, 2]]))
    model["seasons"] = [1] * len(seasons)
    years = np.arange(LAST - (round(100 + 25 / m) if steady else 19), LAST + 1)
    size = np.ones(len(years)) if steady else 1 + 0.3 * np.sin(years)
    size[(years == LAST - 8) & (not steady and draw(st.booleans()))] = 0  # a closed year
    rows = [
        (year, fleet, season + 1, amount * weight * part / sum(seasons))
        for fleet, weight in zip(fleets, (60, 15), strict=False)
        for year, amount in zip(years, size, strict=True)
        for season, part in enumerate(seasons)
    ]
    index = pd.DataFrame(
        {"year": years[-20:], "survey": np.linspace(9, 5, 20) * np.exp(0.1 * np.cos(3 * np.arange(20)))}
    )
    tables = {"catch": pd.DataFrame(rows, columns=["year", "fleet", "season", "catch"]), "index": index}
    found = study(model, tables, catch="catch", indices="index")
    return found.but({"management.data_lag": draw(st.integers(1, 3))})


CURVES = [{"steepness": 0.75}, {"curve": "ricker", "steepness": 0.7}, {"curve": "hockey_stick", "breakpoint": 0.22}]
AGES, YEARS, M = np.arange(1, 7), np.arange(LAST - 19, LAST + 1), 0.3
WEIGHT, MATURITY = 2 * (1 - np.exp(-0.4 * AGES)) ** 3, np.array([0, 0.3, 0.8, 1, 1, 1])
SELECTIVITY = {"trawl": np.array([0.05, 0.3, 0.8, 1, 1, 1]), "net": np.array([0.4, 1, 0.7, 0.4, 0.3, 0.3])}


def simulated(noise=0.1, seed=1):
    """Tables from a plain age-structured model; and its numbers on 1 January, to the year after the last catch."""
    random, f = np.random.default_rng(seed), np.interp(YEARS, YEARS[[0, 12, -1]], [0.03, 0.35, 0.2])
    numbers = [2.5e5 * np.exp(-M * (AGES - 1)) / np.where(AGES[-1] == AGES, -np.expm1(-M), 1)]
    rows, unfished = [], numbers[0] @ (WEIGHT * MATURITY)
    for year, level in zip(YEARS, f, strict=True):
        fishing = {"trawl": level * SELECTIVITY["trawl"], "net": 0.3 * level * SELECTIVITY["net"]}
        total = M + sum(fishing.values())
        for fleet, own in fishing.items():
            rows += zip([year] * 6, [fleet] * 6, AGES, own / total * numbers[-1] * -np.expm1(-total), strict=True)
        left, x = numbers[-1] * np.exp(-total), numbers[-1] @ (WEIGHT * MATURITY) / unfished
        recruits = 2.5e5 * 3 * x / (0.25 + 2.75 * x) * random.lognormal(0, 3 * noise)
        numbers.append(np.array([recruits, *left[:-2], left[-2:].sum()]))
    at_age = pd.DataFrame(rows, columns=["year", "fleet", "age", "number"])
    catch = at_age.assign(catch=at_age["number"] * WEIGHT[at_age["age"] - 1] / 1000)
    catch = catch.groupby(["fleet", "year"], sort=False)["catch"].sum().reset_index()
    index = pd.DataFrame(
        {"year": YEARS, "survey": 1e-5 * np.array(numbers[:-1]) @ WEIGHT * random.lognormal(0, noise, 20)}
    )
    return {"catch": catch, "at_age": at_age, "index": index}, np.array(numbers)


METHODS = ("stated", "assessed", "vpa", "catch_at_age", "production", "delay_difference", "daily")


def conditioned_by(method, noise=0.1):
    if method == "daily":
        return _daily()
    tables, numbers = simulated(noise)
    data, model = {"catch": "catch", "indices": "index"}, {"conditioning": {"method": method}}
    model |= {"fleets": {"trawl": {}, "net": {}}, "indices": {"survey": {}}}
    if method in ("production", "delay_difference"):
        model["conditioning"]["fit"] = "mode"
        if method == "delay_difference":
            model["conditioning"] |= {"winf": 2.0, "k": 0.3, "recruit_age": 2}
            model |= {"natural_mortality": M, "recruitment": {"steepness": 0.75}}
        return study(model, tables, **data)
    model |= {"ages": "1-6", "natural_mortality": M, "weight": WEIGHT.tolist(), "maturity": MATURITY.tolist()}
    model |= {"recruitment": {"steepness": 0.75, "sd": 0.3}, "indices": {"survey": {"time": 0}}}
    model["fleets"] = {fleet: {"selectivity": values.tolist()} for fleet, values in SELECTIVITY.items()}
    if method == "stated":
        model["conditioning"]["depletion"] = 0.4
    elif method == "assessed":
        tables["recruits"] = pd.DataFrame(
            {"year": YEARS, "recruits": numbers[:-1, 0], "ssb_cv": 0.1, "recruits_cv": 0.2}
        )
        model["conditioning"] |= {
            "history": "recruits.csv",
            "r0_cv": 0.1,
            "draws": 3,
            "first_numbers": numbers[0].tolist(),
        }
        model["recruitment"]["r0"] = 2.5e5
    else:
        data["catch_at_age"] = "at_age"
        model["conditioning"] |= (
            {"draws": 3, "peels": 1, "fleet_shares_at": "tuned_age"} if method == "vpa" else {"detail": "none"}
        )
        model["fleets"]["trawl"] = {} if method == "vpa" else {"selectivity": {"fit": "logistic"}, "sample_size": 100}
        model["fleets"]["net"] |= {} if method == "vpa" else {"sample_size": 100}
    return study(model, tables, **data)


def _daily():
    """The five seasons of the lobster example."""
    tables = {
        name: pd.read_csv(EXAMPLES / "lobster" / f"{name}.csv", comment="#") for name in ("days", "daily_catch", "cpue")
    }
    tables["index"] = tables.pop("cpue").rename(columns={"cpue": "survey"})
    given = YAML(typ="safe").load(EXAMPLES / "lobster" / "scenario.yaml")["operating_model"]
    model = {key: given[key] for key in ("ages", "natural_mortality", "recruitment")} | {
        "indices": {"survey": {"sd": 0.15}}
    }
    model["conditioning"] = {key: given["conditioning"][key] for key in ("method", "first_month", "growth", "eggs")}
    model["conditioning"]["draws"] = 0
    found = study(model, tables, days="days", daily_catch="daily_catch", indices="index").but({"units.weight": "g"})
    return found.but({"management": {"first_year": 1995, "last_year": 1999}})
