"""Changing each setting on its own, and seeing whether anything comes of it. All data are simulated."""

import dataclasses
import tempfile
import typing

import numpy as np
import pandas as pd

import mse
from mse.loop.batch import project_batch
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from mse.scenario.schema import LimitSettings, ManagementSettings
from mse.study.study import Study
from mse.trajectories import TRAJECTORIES
from operating_models.arrays import digest
from operating_models.settings.at_age import AtAge
from operating_models.settings.model import CellSettings
from tests.invariance.schema import members, settings_of
from tests.invariance.studies import AGES, YEARS, conditioned_by

RECENT = "2012-2018"
VALUES = {
    **dict.fromkeys(("years", "autocorrelation_years", "effort_years"), RECENT),
    **dict.fromkeys(("f_ages", "catchability_ages"), "2-3"),
    **dict.fromkeys(("creep_from", "curve_year", "reference_year"), 2010),
    **dict.fromkeys(("catch_multiplier", "unreported", "price", "catch_cv", "deviation_sd", "agreed_catch"), 0.7),
    "ages": "1-5", "selectivity.ages": "1-4", "conditioning.first_year": 1995, "gaps": ["1996-2023"], "fleet": "trawl",
    "column": "other", "series": "survey", "profile": "steepness", "catchability": "linear", "coldest_day": 100,
    "seasons": [1, 1], "bins": [10, 30, 50], "blocks": [2010], "forms": {"2001": "by_age"}, "repeats": {"2015": 2001},
    "f_change_sd": {"trawl": 0.1}, "index_weights": {"survey": [3, 2, 1, 1, 1, 1]}, "lags": [0.5, 0.5],
    "harvest_limits": [{"fleet": "trawl", "age": 4, "years": RECENT, "share": 0.05}],
    "selectivity": [1, 1, 1, 0.5, 0.2, 0.1],
    "parameters": {"M": 0.35}, "production parameters": {"r": 0.3}, "r0": 3e5, "steepness": 0.6, "max_tac": 1e-3,
    "min_tac": 1e3, "min_change": 0.9, "fleets": {"net": {}},
    "formula": "catch ~ year", "keep": ["catch > 0"], "squares": ["area"], "presence": "~ year",
    "year": "year", "core_by": "catch", "vessel": "boat", "square_size": "area", "max_f": 0.05, "last_age": 2,
    "recruitment.future_sd": 0.6, "catch_at_age draws": 3, "recruit_age": 3,
    "first_month": 9, "warmup": 150, "every": 2, "management.first_year": 2022,
}  # fmt: skip
"""For the settings whose type does not tell what could be given: by the end of the path, or by method and key."""
USUAL = {"catch_equation": "baranov", "terminal": "recent_selectivity", "extra_sd": "estimate"}
"""What leaving these out means in the studies here, so that it is no change."""
OTHER_TABLES = {
    "catch": lambda: pd.DataFrame({"year": np.tile(YEARS, 2), "fleet": np.repeat(["trawl", "net"], 20), "catch": 25}),
    "indices": lambda: pd.DataFrame(
        {"year": range(1990, 2021), "survey": np.linspace(3, 1, 31) + np.arange(31) % 2 / 4}
    ),
    "biology": lambda: pd.DataFrame({"age": AGES, "weight": AGES}),
    "age_compositions": lambda: _samples("age", AGES),
    "catch_at_age": lambda: _samples("age", AGES).drop(columns="sample_size"),
    "length_compositions": lambda: _samples("length", [10, 20, 30, 40, 50]),
    "ageing_error": lambda: pd.DataFrame({"true_age": [1, 1, 2], "read_age": [1, 2, 2], "probability": [0.7, 0.3, 1]}),
    "tags": lambda: pd.DataFrame(
        {"release_year": 2010, "release_age": 2, "released": 99, "year": [2011, 2012], "returned": 30}
    ),
    "history": lambda: pd.DataFrame({"year": YEARS, "recruits": 3e5}),
}
SLOW_FITS = ("catch_at_age", "production", "delay_difference", "daily")


def _samples(column, classes):
    rows = pd.MultiIndex.from_product([["trawl", "net"], YEARS, classes], names=["fleet", "year", column]).to_frame()
    return rows.assign(number=1e4 / np.sqrt(rows[column]), sample_size=50)


def everything_seen(data):
    """A TAC that moves with all that a rule is given, and wavers enough to meet any limit."""
    seen = [data.latest(name, 2)[:, -1] / data.baseline(name, 2) for name in (*data.indices, "catch")]
    binned = [one.counts for one in data.samples.values()] + ([data.catch_at_age.numbers] if data.catch_at_age else [])
    stages = {
        f"{n} {fleet}": np.nansum(own * np.arange(own.shape[2]), axis=(1, 2))
        for n, one in enumerate(binned)
        for fleet, own in one.items()
    }
    wavering = [0.3, 0.302, 1.4][(data.year - data.first_year) % 3]
    return mse.Advice(
        wavering * (data.baseline("catch", 2) + data.last_tac) * np.mean(seen, axis=0) ** 0.1 / 2, stages=stages
    )


def base(method, rich=True):
    """If `rich`, it has every kind of observation and error, so that their own settings have something to change."""
    study = conditioned_by(method)
    study.tables["index"]["other"] = study.tables["index"]["survey"] ** 2
    changes = {"replicates": 2, "procedures": {"Rule": {"rule": "constant_effort"}}}
    if rich:
        model = {"shortcut": {"sd": 0.2}, "implementation.sd": 0.1, "catch_observation.sd": 0.1}
        model |= {"indices.survey.creep": 0.01, "recruitment.autocorrelation": 0.4}
        if "maturity" in study.model:
            model |= {"age_samples": {}, "catch_at_age": {"size": 50}, "length_samples": {"bins": [10, 20, 30, 40, 50]}}
            model |= {"length": [15, 25, 33, 39, 44, 48], "fleets.trawl.selectivity_noise": {"sd": 0.1}}
        changes |= {f"operating_model.{key}": value for key, value in model.items()}
    return study.but(changes)


def variants(study):
    """Each setting's dotted path, and the study with another value for it."""
    scenario, method = study.scenario, study.model["conditioning"]["method"]
    found = [
        *settings_of(CellSettings, scenario),
        *settings_of(ManagementSettings, scenario["management"], ("management",)),
    ]
    found += settings_of(LimitSettings, {}, ("procedures", "Rule", "limits"))
    for path, field, value in found:
        dotted = ".".join(path)
        if path[0] == "data" or path[-1] in ("file", "history"):
            table = OTHER_TABLES.get(path[-1], OTHER_TABLES["indices"])()
            yield dotted, study.but({dotted: "another.csv"}, another=table)
        elif path[-1] != "method":
            named = (f"{method} {path[-1]}", ".".join(path[-2:]), path[-1])
            given = [VALUES[name] for name in named if name in VALUES][:1]
            for other in given or _others(dotted, members(field.annotation), value):
                yield dotted, study.but({dotted: other})


def _others(dotted, kinds, value):
    choices = [
        choice for kind in kinds if typing.get_origin(kind) is typing.Literal for choice in typing.get_args(kind)
    ]
    choices = [choice for choice in choices if choice != value] + [not value] * (bool in kinds)
    if AtAge in kinds and isinstance(value, list):
        return [(np.array(value) * np.linspace(0.6, 0.9, len(value))).tolist()]
    if AtAge in kinds or float in kinds:
        choices.append(0.8 * value if isinstance(value, int | float) and value else 0.3)
    elif int in kinds:
        choices.append((value or 1) + 1)
    if value is None and dotted.rpartition(".")[2] in USUAL:
        choices.remove(USUAL[dotted.rpartition(".")[2]])
    assert choices, f"Give {dotted} a value in VALUES."
    return choices


@dataclasses.dataclass
class Trial:
    """What comes of the variants of one study. Unless it is `thorough`, a changed slow fit is not made."""

    study: typing.Any
    thorough: bool = False

    def __post_init__(self):
        inputs, scenario = self._read(self.study)
        self._notices, self._problem = set(inputs[0].notices[0]), digest(inputs[0].setups[0].problem)
        self._told, self._numbers = self._run(inputs, scenario)

    def outcome(self, variant):
        try:
            inputs, scenario = self._read(variant)
            if set(inputs[0].notices[0]) - self._notices:
                return "notice"
            slow = variant.model["conditioning"]["method"] in SLOW_FITS and not self.thorough
            if slow and digest(inputs[0].setups[0].problem) != self._problem:
                return "another fit"
            told, numbers = self._run(inputs, scenario)
        except (mse.InputError, mse.RunError):
            return "refused"
        if numbers.shape != self._numbers.shape or not np.allclose(numbers, self._numbers, 1e-7, 0, equal_nan=True):
            return "changed"
        return "notice" if told - self._told else "ignored"

    def _read(self, study):
        needs = [name for name in ("age_samples", "length_samples", "catch_at_age") if name in self.study.model]
        rule = mse.needs(*needs)(lambda data: everything_seen(data))
        limits = study.scenario["procedures"]["Rule"].get("limits", {})
        procedures = {"Rule": {"rule": rule, "limits": limits}, "Effort": {"rule": "constant_effort"}}
        if "shortcut" in self.study.model:
            procedures["Shortcut"] = {"rule": "constant_f", "estimator": "shortcut"}
        procedures["Pause"] = lambda data: data.last_tac * 0 + (data.year % 2) * data.baseline("catch", 1)
        with tempfile.TemporaryDirectory() as folder:
            scenario = load_scenario(study.write(folder), procedures=procedures)
            inputs = read_cells(scenario)
        inputs[0].notices[0][:] = [notice.replace(folder, "") for notice in inputs[0].notices[0]]
        return inputs, scenario

    def _run(self, inputs, scenario):
        study = Study(scenario, 1, inputs)
        grid = study.conditioned()
        result = project_batch(
            next(study.replicates().batches()), scenario.procedures, inputs[0].management, [], TRAJECTORIES
        )
        parts = [values for one in result.procedures for values in (*one.trajectories.values(), *one.stages.values())]
        parts += [*grid.reference_points[0].values(), grid.cells[0].objective, grid.cells[0].model.history.ssb]
        parts.append(inputs[0].grid.cells[0].settings.units.size("biomass")[1])  # it labels the results
        for dataset in grid.cells[0].diagnostics.values():
            parts += [one.values for name, one in dataset.items() if one.dtype.kind == "f" and name != "gradient"]
        return set(grid.notices), np.concatenate([np.ravel(part).astype(float) for part in parts])
