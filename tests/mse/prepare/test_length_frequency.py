"""Length-frequency analysis, against Yamakawa (1997) and against simulated animals of known age."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize, stats
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.errors import InputError, RunError
from mse.prepare.lengths_input import read_samples
from mse.tables import read_table
from operating_models.analyses.length_frequency.fitting import declare
from operating_models.analyses.length_frequency.mixture import CURVES, SD_FORMS, MixtureModel
from tests.mse.prepare.length_samples import PUBLISHED, binned, simulate

SEASONAL = {"last_age": 7, "first_month": 8, "curve": "seasonal_von_bertalanffy", "decay_from": 3}
KNOWN = SEASONAL | {"fix": {"linf": 98.5, "k": 0.408, "t0": -0.199, "amplitude": 0.727, "phase": 0.001}}
SMALL = binned(simulate(0, years=1, size=400))


def published(sex):
    linf, ks, t0s, amplitude, phase = PUBLISHED[sex]
    values = {f"linf {sex}": linf, f"amplitude {sex}": amplitude, f"phase {sex}": phase}
    for year, k, t0 in zip(range(1990, 1995), ks, t0s, strict=True):
        values |= {f"k {sex} {year}": k, f"t0 {sex} {year}": t0}
    return values


# Section 2.4.3: the least, mean and greatest of five years, on 1 October at ages 1 to 3.
@pytest.mark.parametrize(
    ("sex", "a", "b", "lengths", "weights"),
    [
        ("male", 0.001005, 2.9601, [(43.2, 45.0, 46.7), (60.8, 62.4, 64.0), (72.4, 74.1, 75.6)],
         [(69.7, 78.7, 87.8), (192, 207, 223), (322, 344, 365)]),
        ("female", 0.001525, 2.8667, [(38.9, 42.3, 44.9), (54.0, 56.2, 57.8), (63.3, 64.7, 66.0)],
         [(55.1, 70.1, 83.1), (141, 158, 172), (223, 237, 251)]),
    ],
)  # fmt: skip
def test_published_curves_give_the_published_lengths_and_weights(sex, a, b, lengths, weights):
    table = binned(simulate(0, sexes=[sex], years=5, months=[10], size=200))
    table["date"] = table["date"].str.replace("-15", "-01")
    split = {"k": "sex+year", "t0": "sex+year"}
    modes = mse.prepare.length_frequency(table, **SEASONAL, split=split, fix=published(sex)).tables["modes"]
    found = modes.query("age <= 3").groupby("age")["length"].agg(["min", "mean", "max"]).to_numpy()
    # The printed parameters have three digits, which leaves about 0.1 mm, or 1% of weight.
    assert found == pytest.approx(np.array(lengths), abs=0.15)
    assert a * found**b == pytest.approx(np.array(weights), rel=0.01)


def test_recovers_growth_by_sex_and_year_and_the_true_ages():
    animals = simulate(1, sexes=("male", "female"), sd=lambda j, k: np.sqrt(3 + 5 / (2 * k) * (1 - np.exp(-2 * k * j))))
    split = {"k": "sex+year", "t0": "sex+year"}
    found = mse.prepare.length_frequency(binned(animals), **SEASONAL, sd="tanaka", split=split)
    truth = published("male") | published("female")
    for name, value in found.estimates["parameters"].items():
        error = value - (truth | {"sd_a": 3, "sd_b": 5, "z": 0.9}).get(name if name in truth else name.split()[0])
        assert abs((error + 0.5) % 1 - 0.5 if "phase" in name else error) < 3 * found.estimates["se"][name], name
    true = animals.groupby(["year", "age"]).size()
    assert np.abs(found.table.set_index(["year", "age"])["number"] - true).sum() / 2 < 0.02 * len(animals)
    assert found.estimates["dispersion"] == pytest.approx(1, abs=0.2)
    assert any("not of the catch" in notice for notice in found.notices)


def test_recovers_selectivity_when_growth_is_known():
    animals = simulate(2, years=1, size=20000, l50=55.5, sd=lambda j, k: 2 + 0.5 * j)
    found = mse.prepare.length_frequency(binned(animals), **KNOWN, sd="linear", selectivity="all", starts=2)
    assert found.estimates["selectivity"] == "logistic"
    for name, value in {"l50": 55.5, "alpha": 13, "sd_a": 0.5, "sd_b": 2, "z": 0.9}.items():
        error = found.estimates["parameters"][f"{name} male"] - value
        assert abs(error) < 3 * found.estimates["se"][f"{name} male"], name


@pytest.mark.parametrize(
    ("alternatives", "key", "generating"),
    [
        ({"curve": ["von_bertalanffy", "seasonal_von_bertalanffy", "seasonal_logistic"]}, "curve", SEASONAL["curve"]),
        ({"sd": ["constant", "linear"]}, "sd", "constant"),
        ({"decay_from": [1, 3, None]}, "decay_from", 3),
        ({"split": {"all": "none", "t0": "none,year", "k": "none,year"}}, "split", "none k=year t0=year"),
    ],
)
def test_aic_prefers_the_generating_model(alternatives, key, generating):
    table = binned(simulate(3, years=3 if key == "split" else 1, months=(10, 4) if key == "split" else (10, 12, 4)))
    assert mse.prepare.length_frequency(table, **SEASONAL | alternatives, starts=2).estimates[key] == generating


def test_likelihood_and_proportions_match_scipy():
    table = SMALL[SMALL["date"] == "1990-10-15"]
    fix = {"linf": 98.5, "k": 0.4, "t0": -0.3, "sd_a": 4}
    found = mse.prepare.length_frequency(table, last_age=5, first_month=8, fix=fix)
    means = 98.5 * (1 - np.exp(-0.4 * (np.arange(1, 6) + 75 / 365 + 0.3)))
    lower = table["length"].to_numpy()[:, None]
    bins = stats.norm.cdf(lower + 1, means, 4) - stats.norm.cdf(lower, means, 4)

    def minus(x):
        chances = bins @ (x**2 / (x**2).sum())
        return -stats.multinomial.logpmf([*table["number"], 0], 400, [*chances, 1 - chances.sum()])

    best = optimize.minimize(minus, np.ones(5))
    assert found.estimates["aic"] == pytest.approx(2 * best.fun + 2 * 4, abs=0.01)
    assert found.tables["modes"]["proportion"].to_numpy() == pytest.approx(best.x**2 / (best.x**2).sum(), abs=1e-4)


def test_sd_forms_match_values_worked_by_hand():
    values = {"linf": 100.0, "k": np.log(2) / 4, "t0": 0.0, "sd_a": 2.0, "sd_b": 0.5, "sd_c": 6.0}
    for form, sd in {"constant": 2, "linear": 4.5, "logistic": 3, "tanaka": np.sqrt(2 + 0.5 / np.log(2))}.items():
        assert MixtureModel("gompertz", form, range(1, 4), None, False, {}).lengths(values, 2.0)[1] == pytest.approx(sd)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(CURVES), st.sampled_from(list(SD_FORMS)), st.sampled_from([None, 1, 3]), st.booleans())
def test_gradient_is_that_of_the_likelihood(curve, sd, decay, selective):
    samples = read_samples(read_table(SMALL), [], 8, None)[0]
    mixture, parameters = declare(
        MixtureModel(curve, sd, range(1, 7), decay, selective, {"k": ("month",)}), samples, {}
    )
    values = parameters.start
    steps = 1e-5 * np.eye(len(values))
    differences = [(mixture.objective(values + h)[0] - mixture.objective(values - h)[0]) / 2e-5 for h in steps]
    assert mixture.objective(values)[1] == pytest.approx(differences, rel=1e-3, abs=1e-2)


def test_raises_each_sample_to_its_catch():
    plain = mse.prepare.length_frequency(SMALL, **KNOWN).tables["daily_catch"].set_index(["date", "age"])["number"]
    totals = {"1990-10-15": 4000, "1990-12-15": 800, "1991-04-15": 400}
    by_column = mse.prepare.length_frequency(SMALL.assign(catch=SMALL["date"].map(totals)), **KNOWN)
    expected = 10 * plain["1990-10-15"] + 2 * plain["1990-12-15"] + plain["1991-04-15"]
    assert by_column.table["number"].to_numpy() == pytest.approx(expected.to_numpy())
    assert set(by_column.table["year"]) == {1990}

    catch = pd.DataFrame({"date": ["1990-10-02", "1990-10-30", "1991-04-01"], "catch": [800, 1200, 4000]})
    found = mse.prepare.length_frequency(SMALL, **KNOWN, catch=catch, period="month")
    daily = found.tables["daily_catch"]
    assert list(daily) == ["date", "sex", "age", "number"]
    assert daily.query("date == '1990-10-30'")["number"].to_numpy() == pytest.approx(3 * plain["1990-10-15"].to_numpy())
    assert found.table["number"].sum() == pytest.approx(6000)
    with pytest.raises(InputError, match=r"line 2: date .* no sample of the same date"):
        mse.prepare.length_frequency(SMALL, **KNOWN, catch=catch)


def test_single_animals_give_the_same_as_bins():
    single = mse.prepare.length_frequency(simulate(0, years=1, size=400), **KNOWN)
    pd.testing.assert_frame_equal(single.table, mse.prepare.length_frequency(SMALL, **KNOWN).table)
    assert "not used: age" in single.notices[0]


def test_says_when_there_are_no_modes_to_follow():
    lengths = np.random.default_rng(0).normal(50, 8, 500).round()
    with pytest.raises(RunError, match="do not determine"):
        mse.prepare.length_frequency(pd.DataFrame({"date": "2000-06-01", "length": lengths}), last_age=2)


def test_says_when_the_ages_could_be_a_year_out():
    animals = simulate(4, years=1).query("age <= 3")
    options = SEASONAL | {"last_age": 4, "decay_from": None, "fix": {"amplitude": 0.727, "phase": 0.001}}
    notices = mse.prepare.length_frequency(binned(animals), **options).notices
    assert any("do not determine the ages" in notice for notice in notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": {"k": "yaer"}}, "Did you mean 'year'"),
        ({"split": {"l50": "year"}}, "'l50' is not a parameter"),
        ({"fix": {"k female": 0.4}}, "no group 'k female'"),
        ({"fix": {"k": 0}}, "positive"),
        ({"fix": {"sd_a": 1}, "sd": "all"}, "Choose one form"),
        ({"decay_from": 7}, "below last_age"),
        ({"bin_width": 1.5}, "multiple"),
        ({"period": "month"}, "catch table"),
        ({"first_month": 13}, "between 1 and 12"),
    ],
)
def test_refuses_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        mse.prepare.length_frequency(SMALL, **SEASONAL | options)


def test_command_writes_tables_and_charts(tmp_path):
    SMALL.to_csv(tmp_path / "lengths.csv", index=False)
    options = ["--last-age", "7", "--first-month", "8", "--decay-from", "3", "--fix", "linf=98.5", "--json"]
    paths = [str(tmp_path / "lengths.csv"), "--out", str(tmp_path / "ages.csv")]
    result = CliRunner().invoke(app, ["prepare", "length-frequency", *paths, *options])
    assert json.loads(result.stdout)["parameters"]["linf male"] == 98.5
    assert read_table(tmp_path / "ages.csv").numbers("number").sum() == pytest.approx(1200)
    assert (tmp_path / "ages.modes.png").stat().st_size > 10_000


def test_refuses_a_catch_whose_own_group_has_no_measured_animals():
    females = pd.DataFrame({"date": ["1990-10-15"], "sex": "female", "length": 40, "number": 0, "catch": 900})
    with pytest.raises(InputError, match="has no measured animals"):
        mse.prepare.length_frequency(pd.concat([SMALL.assign(catch=4000), females], ignore_index=True), **KNOWN)


def test_empty_bins_of_a_sample_may_repeat_its_catch():
    empty = SMALL[:1].assign(length=5, number=0)
    found = mse.prepare.length_frequency(pd.concat([SMALL, empty], ignore_index=True).assign(catch=4000), **KNOWN)
    assert found.table["number"].sum() == pytest.approx(3 * 4000)
