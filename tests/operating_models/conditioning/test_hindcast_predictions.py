"""Hindcasts of the age-structured methods: they know nothing of the held-out years, and foresee a noise-free stock."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mse.scenario.load import load_scenario
from operating_models.conditioning import methods
from operating_models.errors import SettingError
from operating_models.inputs.source import Source
from tests.operating_models import simulated_stock as stock
from tests.operating_models.simulated_stock import AGES, BASE, R0, TRAWL_F, WEIGHT, YEARS, logistic
from tests.scenarios import write_scenario

CUT = 2010
SELECTIVITY = logistic(3.5, 1.5)
MODEL = {
    "indices.survey": {"time": 0, "sd": 0.1, "power": 0.8, "creep": 0.02},
    "indices.cpue": {"time": 0.5, "sd": 0.1, "fleet": "trawl"},
    "indices.late": {"time": 0},
    "recruitment.bias_correction": False,
}
METHODS = {
    "stated": {
        "conditioning": {"method": "stated"},
        "recruitment.r0": R0,
        "fleets.trawl.selectivity": SELECTIVITY.tolist(),
    },
    "vpa": {"conditioning": {"method": "vpa", "oldest_f_ratio": float(SELECTIVITY[-1] / SELECTIVITY[-2])}},
    "exact catches": {"conditioning.sample_sizes": {"multiplier": 100}},
    "estimated F": {"conditioning.sample_sizes": {"multiplier": 100}, "conditioning.catch_cv": 0.05},
}


def simulate(multipliers=None):
    """Tables without error, and the true indices by (year, index)."""
    fishing = TRAWL_F[:, None] * SELECTIVITY
    _, numbers, total = stock.project(fishing, np.ones(len(YEARS)) if multipliers is None else multipliers)
    caught = fishing / total * numbers * (1 - np.exp(-total))
    indices = {
        "year": YEARS,
        "survey": 1e-3 * 1.02 ** (YEARS - YEARS[0]) * (numbers @ WEIGHT) ** 0.8,
        "cpue": 1e-6 * (numbers * np.exp(-total / 2) * SELECTIVITY) @ WEIGHT,
        "late": np.where(YEARS >= CUT - 1, 1e-6 * numbers @ WEIGHT, np.nan),
    }
    tables = {
        "catch": stock.catch_rows({"trawl": caught}),
        "indices": indices,
        "age_compositions": stock.age_rows({"trawl": caught}, 100),
        "catch_at_age": {"year": YEARS.repeat(len(AGES)), "age": np.tile(AGES, len(YEARS)), "number": caught.ravel()},
    }
    tables = {role: pd.DataFrame(table) for role, table in tables.items()}
    return tables, tables["indices"][["survey", "cpue"]].to_numpy()


def set_up(folder, method, tables, changes=None, cut=CUT):
    unused = {"vpa": ("catch", "age_compositions"), "stated": ("catch_at_age", "age_compositions")}
    tables = {role: table for role, table in tables.items() if role not in unused.get(method, ("catch_at_age",))}
    model = copy.deepcopy(MODEL | METHODS[method] | (changes or {}))
    paths = {f"operating_model.{key}": value for key, value in model.items()}
    paths["data"] = {role: f"{role}.csv" for role in tables}
    if method == "vpa":
        paths["operating_model.fleets.trawl"] = {}
    files = {f"{role}.csv": table.to_csv(index=False) for role, table in tables.items()}
    scenario = load_scenario(write_scenario(folder, paths, files, BASE))
    return methods.set_up(
        Source(scenario.grids[0].cells[0].settings, scenario.folder.table, 2018, (1,), held_out_from=cut)
    )


def predict(setup):
    return setup.predict(None if setup.problem is None else setup.problem.fit())


@pytest.mark.parametrize("method", METHODS)
def test_a_stock_without_noise_is_foreseen(tmp_path, method):
    tables, truth = simulate()
    predicted = predict(set_up(tmp_path, method, tables))
    assert_allclose(predicted[:, :2], truth, rtol=1e-3)
    assert np.isnan(predicted[:, 2]).all()


@pytest.mark.parametrize("method", ["stated", "vpa", "exact catches"])
def test_held_out_recruitment_is_the_median(tmp_path, method):
    median = np.exp(-(stock.RECRUITMENT_SD**2) / 2)
    # A stated history follows the curve itself; a fitted one is likeliest at the median.
    tables, truth = simulate(np.where((YEARS < CUT) & (method == "stated"), 1, median))
    predicted = predict(set_up(tmp_path, method, tables, {"recruitment.bias_correction": True}))
    assert_allclose(predicted[:, :2], truth, rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_held_out_observations_change_nothing(tmp_path, method):
    random, (tables, _) = np.random.default_rng(1), simulate()
    tables["indices"][["survey", "cpue"]] *= random.lognormal(0, 0.1, (len(YEARS), 2))
    tables["age_compositions"]["proportion"] *= random.lognormal(0, 0.2, len(YEARS) * len(AGES))
    changes = {"indices.cpue": {"time": 0.5, "fleet": "trawl", "errors": "normal"}}
    if method == "vpa":
        # Whole fish whose weights are binary fractions, so that other ages can weigh exactly the same.
        changes["weight"] = [125 * weight / 64 for weight in (1, 2, 4, 6, 8, 9, 10, 11)]
        tables["catch_at_age"]["number"] = tables["catch_at_age"]["number"].round()
    elif method != "stated":
        changes["conditioning.sample_sizes"] = {"francis": True}
        changes["fleets.trawl.selectivity"] = {"fit": "logistic", "blocks": [2003, 2012], "change_sd": 0.3}
        tables["tags"] = pd.DataFrame(
            {"release_year": start, "release_age": 3, "released": 100, "year": start + lag, "returned": 20 - 4 * lag}
            for start in (2004, 2008, 2011)
            for lag in (1, 2, 3)
        )
    other = {role: table.copy() for role, table in tables.items()}
    for role, column in (("indices", ["survey", "cpue", "late"]), ("age_compositions", ["proportion", "sample_size"])):
        other[role].loc[other[role].year >= CUT, column] *= 3
    ages, at_age = other["age_compositions"], other["catch_at_age"]
    other["age_compositions"] = ages[(ages.year < CUT) | ((ages.age != 4) & (ages.year != 2013))]
    at_age["number"] += (at_age.year >= CUT) * (2000 * (at_age.age == 2) - 1000 * (at_age.age == 3))
    if "tags" in other:
        other["tags"].loc[other["tags"].year >= CUT, "returned"] += 5
        other["tags"].loc[other["tags"].release_year >= CUT, "released"] += 77

    first = predict(set_up(tmp_path / "first", method, tables, changes))
    assert np.isfinite(first[:, :2]).all()
    assert_array_equal(predict(set_up(tmp_path / "other", method, other, changes)), first)
    other["indices"].loc[other["indices"].year == CUT - 1, "survey"] *= 1.2
    assert (predict(set_up(tmp_path / "kept", method, other, changes))[:, 0] != first[:, 0]).all()

    # The kept years are fitted as if the later ones had never happened.
    short = {role: table[table.year < CUT] for role, table in tables.items()}
    changes["indices.late"] = None
    if "tags" in tables:
        changes["fleets.trawl.selectivity"]["blocks"] = [2003]
    if method != "estimated F":
        alone = predict(set_up(tmp_path / "short", method, short, changes, cut=None))
        assert_allclose(first[: len(alone), :2], alone, rtol=1e-4)


@pytest.mark.parametrize("method", ["exact catches", "estimated F"])
def test_cuts_and_candidates_share_one_compilation(tmp_path, method, monkeypatch):
    from operating_models.assessment.catch_at_age import likelihood

    tables, _ = simulate()
    predict(set_up(tmp_path, method, tables))
    traced, run = [], likelihood.run_history
    monkeypatch.setattr(likelihood, "run_history", lambda *arguments: traced.append(1) or run(*arguments))
    setup = set_up(tmp_path, method, tables, {"natural_mortality": 0.3, "conditioning.draws": 5}, cut=2007)
    predict(setup)
    assert not traced
    assert (setup.problem.parts(100), setup.problem.detail) == ({}, "none")


def test_a_stated_depletion_is_owned_up_to(tmp_path):
    changes = {"conditioning.depletion": 0.4, "recruitment.r0": None}
    setup = set_up(tmp_path, "stated", simulate()[0], changes)
    assert any("knowledge of the held-out years" in notice for notice in setup.model.source.notices)


@pytest.mark.parametrize("method", METHODS)
def test_a_cut_that_leaves_nothing_to_fit_is_refused(tmp_path, method):
    tables, _ = simulate()
    with pytest.raises(SettingError, match="cannot hold out the years from 2016"):
        set_up(tmp_path, method, tables, cut=2016)
    tables["indices"] = tables["indices"][YEARS >= CUT]
    with pytest.raises(SettingError, match="no index with enough values before 2010"):
        set_up(tmp_path, method, tables)
