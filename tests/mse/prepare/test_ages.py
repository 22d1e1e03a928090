"""Ageing error and year classes. The takabe tables are from Watari (2006); all other data are simulated."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.errors import InputError
from mse.prepare import ageing_error, year_classes
from tests.scenarios import write_scenario

DATA = Path(__file__).resolve().parents[2] / "data"
PRINTED = pd.read_csv(DATA / "takabe_reading_error.csv")
PAIRS = pd.read_csv(DATA / "takabe_otolith_vs_scale.csv").set_axis(["otolith_age", "scale_age", "number"], axis=1)


def table(text):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")), dtype=str)


def readings(*fish):
    return pd.DataFrame([(n, age) for n, ages in enumerate(fish) for age in ages], columns=["fish", "age"])


def matrix(found):
    return found["probability"].to_numpy().reshape(found.iloc[:, 0].nunique(), -1)


def test_repeated_readings_worked_by_hand():
    found = ageing_error(readings([1, 1, 1], [1, 1, 2], [2, 2, 2], [1, 2, 3], [3]))
    assert_allclose(matrix(found.table), [[5 / 6, 1 / 6, 0], [1 / 6, 4 / 6, 1 / 6]])
    assert found.estimates["agreement"] == 0.5
    assert_allclose(found.estimates["average_percent_error"], 100 * (1 / 3 + 1 / 3) / 4)
    assert_allclose(found.estimates["cv"], (np.sqrt(1 / 3) / (4 / 3) + 1 / 2) / 4)
    assert "only once" in found.notices[0]


def test_a_tie_favours_neither_age_and_a_gap_takes_the_younger_ages_errors():
    found = ageing_error(readings([1, 2], [1, 1], [2, 2], [4, 4]))
    assert_allclose(matrix(found.table) * 6, [[5, 1, 0, 0], [1, 5, 0, 0], [0, 1, 5, 0], [0, 0, 0, 6]])
    assert "true age 3" in found.notices[0]


def test_the_published_otolith_matrix_is_recovered_from_simulated_readings():
    truth = matrix(PRINTED.query("structure == 'otolith'").drop(columns="structure"))
    truth, rng = truth / truth.sum(axis=1, keepdims=True), np.random.default_rng(1)
    fish = np.concatenate([1 + rng.choice(5, (500, 15), p=row) for row in truth])
    found = ageing_error(readings(*fish), plus_group=5).table
    assert_allclose(matrix(found), truth, atol=4 * np.sqrt(0.25 / 7500))
    assert found["true_age"].iloc[-1] == "5+"


def test_takabe_scales_agree_with_otoliths_as_published():
    found = ageing_error(PAIRS, plus_group=5)
    assert round(found.estimates["agreement"], 2) == 0.53
    assert found.estimates["mean_scale_minus_otolith"] < 0
    assert_allclose(matrix(found.table)[0], np.array([166, 33, 8, 6, 2]) / 215)
    assert_allclose(matrix(found.tables["ageing_error"])[0], np.array([166, 90, 6, 2, 0]) / 264)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,age 1,2", {}, "fish and age"),
        ("fish,age a,2 b,2", {}, "read twice"),
        ("fish,age a,2 a,2.5", {}, "line 3"),
        ("fish,age a,2 a,3+", {"plus_group": 4}, "cannot be split"),
        ("fish,age a,2+ a,3", {}, "is a plus group"),
        ("fish,age,structure a,2,scale a,3,otolith", {}, "one structure"),
        ("scale_age,otolith_age,fish 1,1,5 1,2,5", {}, "call it 'number'"),
    ],
)
def test_bad_readings_are_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        ageing_error(table(text), **options)


def seen_ages(watch, error, ages="0-12"):
    changes = {"replicates": 2, "management.last_year": 2022, "operating_model.ages": ages}
    changes |= {"operating_model.catch_at_age": {}, "operating_model.age_samples.size": 4000}
    changes |= {"data.ageing_error": "error.csv"} if error else {}
    data = watch(changes, {"error.csv": error or ""}, needs=("catch_at_age", "age_samples"))[1][2021]
    return data.catch_at_age.numbers["trawl"][0, -1], data.samples["age_samples"].counts["trawl"][0].sum(axis=0)


def test_rules_see_ages_as_read(watch):
    true, true_sample = seen_ages(watch, None)
    read, sample = seen_ages(watch, "true_age,read_age,probability\n4,3,0.3\n4,4,0.7\n")
    error = 0.7 * np.eye(13) + 0.3 * np.eye(13, k=-1)
    error[0, 0] = 1
    assert_allclose(read, true @ error)
    assert_allclose(sample / sample.sum(), true_sample @ error / sample.sum(), atol=4 * np.sqrt(0.25 / sample.sum()))


def test_the_printed_plus_group_holds_for_all_older_fish(watch):
    printed = PRINTED.query("structure == 'scale'").drop(columns="structure")
    true, read = (seen_ages(watch, error, "1-12")[0] for error in (None, printed.to_csv(index=False)))
    error = matrix(printed) / matrix(printed).sum(axis=1, keepdims=True)
    assert_allclose([*read[:4], read[4:].sum()], [*true[:4], true[4:].sum()] @ error)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1,0.9", "add up to 0.9"),
        ("1,1,1\n3,3,1", "true_age 2"),
        ("1,1,90", "percent"),
        ("1,1,.5\n1,1,.5", "also on"),
    ],
)
def test_a_scenario_refuses_a_bad_matrix(tmp_path, rows, message):
    files = {"error.csv": f"true_age,read_age,probability\n{rows}\n"}
    with pytest.raises(InputError, match=message):
        mse.check(write_scenario(tmp_path, {"data.ageing_error": "error.csv"}, files))


def test_a_scenario_reads_the_commands_matrix_and_says_when_it_is_not_used(tmp_path):
    readings(*([age, age, age + 1] for age in range(8))).to_csv(tmp_path / "read.csv", index=False)
    arguments = [str(tmp_path / "read.csv"), "--plus-group", "6", "--out", str(tmp_path / "error.csv"), "--json"]
    done = CliRunner().invoke(app, ["prepare", "ageing-error", *arguments])
    assert json.loads(done.stdout)["readings"] == 24
    changes = {"data.ageing_error": "error.csv"}
    assert "ageing_error is not used" in str(mse.check(write_scenario(tmp_path, changes)).notices)
    changes |= {"operating_model.age_samples.size": 50}
    assert "ageing_error" not in str(mse.check(write_scenario(tmp_path, changes)).notices)


STRENGTH = np.exp(np.sin(np.arange(20) * 2.0))


def survey(sd=0.0, seed=0, additive=False):
    """The cohorts of 1998-2017, at ages 1-3 in 2001-2018."""
    data = pd.DataFrame([(year, age) for year in range(2001, 2019) for age in (1, 2, 3)], columns=["year", "age"])
    true = STRENGTH[data["year"] - data["age"] - 1998] * np.array([0, 30, 50, 20])[data["age"]]
    noise = np.random.default_rng(seed).normal(0, sd, len(data))
    return data.assign(value=true + noise if additive else true * np.exp(noise))


@pytest.mark.parametrize("errors", ["lognormal", "normal"])
def test_exact_indices_in_any_units_give_the_true_year_classes(errors):
    both = pd.concat(
        [survey().assign(index="a"), survey().query("age > 1").eval("value = value * 1e6").assign(index="b")]
    )
    found = year_classes(both, cohorts="2000-2004", age=0, errors=errors)
    assert list(found.table["year"]) == list(range(1998, 2018))
    assert_allclose(found.table["value"], STRENGTH / STRENGTH[2:7].mean(), rtol=1e-7)
    assert_allclose(found.tables["age_effects"]["effect"][:3], np.array([30, 50, 20]) * STRENGTH[2:7].mean(), rtol=1e-7)


def test_two_cohorts_at_two_ages_worked_by_hand():
    found = year_classes(table("year,age,value 2001,1,1 2002,2,1 2002,1,2 2003,2,8"))
    assert_allclose(found.table["value"], [0.4, 1.6])
    assert_allclose(found.estimates["residual_sd"], np.log(2))
    assert_allclose(found.table["cv"], np.sqrt(np.expm1(np.log(2) ** 2 / 4)))


def test_normal_errors_on_a_full_table_give_its_first_singular_vector():
    values = np.array([[3, 1, 2], [0, 1, 0.5], [9, 5, 4], [4, 4, 1], [0, 0, 0]])
    rows = [(2000 + cohort + age, age, value) for (cohort, age), value in np.ndenumerate(values)]
    found = year_classes(pd.DataFrame(rows, columns=["year", "age", "value"]), errors="normal")
    first = np.linalg.svd(values)[0][:, 0]
    assert_allclose(found.table["value"], first / first.mean(), atol=1e-6)
    assert "2004 have strength 0" in found.notices[0]


@pytest.mark.parametrize(("errors", "sd"), [("lognormal", 0.2), ("normal", 1.0)])
def test_the_cv_is_the_spread_over_simulated_surveys(errors, sd):
    fits = [year_classes(survey(sd, seed, errors == "normal"), errors=errors).table for seed in range(100)]
    values, cv = (np.array([fit[name] for fit in fits]) for name in ("value", "cv"))
    ratios = values.std(axis=0, ddof=1) / values.mean(axis=0) / np.sqrt((cv**2).mean(axis=0))
    assert_allclose(ratios.mean(), 1, atol=0.07)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2001,1,1 2002,1,2", {}, "too few"),
        ("2001,1,1 2002,1,2 2009,2,1", {}, "share no age"),
        ("2001,1,0", {}, "no logarithm"),
        ("2001,1,1 2001,1,2", {}, "line 3"),
        ("2001,1,1 2002,2,1 2002,1,2 2003,2,8", {"cohorts": "1999-2001"}, "within 2000-2001"),
    ],
)
def test_bad_indices_are_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        year_classes(table(f"year,age,value {text}"), **options)


def test_a_scenario_reads_the_commands_year_classes(tmp_path):
    survey(0.2).to_csv(tmp_path / "survey.csv", index=False)
    arguments = [str(tmp_path / "survey.csv"), "--out", str(tmp_path / "recruits.csv")]
    assert CliRunner().invoke(app, ["prepare", "year-classes", *arguments]).exit_code == 0
    index = {"file": "recruits.csv", "measure": "numbers", "selectivity": {"ages": {1: 1}}, "time": 0, "cv": "cv"}
    changes = {"operating_model.indices": {"recruits": index}, "data.ageing_error": "error.csv"}
    changes |= {"operating_model.conditioning": {"method": "catch_at_age"}}
    size = mse.check(write_scenario(tmp_path, changes, {"error.csv": "true_age,read_age,probability\n1,1,1\n"}))
    assert "fit does not use data.ageing_error" in str(size.notices)
