"""Rival optima, shared draws, a stated recruitment sd, and likelihood weights. All data are simulated."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

FIT = "operating_model.conditioning"
NO_DRAWS = {f"{FIT}.draws": 0}


def told(notices, text):
    return [notice for notice in notices if text in notice]


def test_the_better_optimum_is_found_in_either_order_and_the_rival_told(condition):
    first, second = (condition("order_of_levels", NO_DRAWS, f"listed_{which}.yaml") for which in ("first", "second"))
    ssb = first.dataset("history")["ssb"].values
    assert_array_equal(ssb, second.dataset("history")["ssb"].values[::-1])
    assert ssb[0, -1] / first.dataset("cells")["ssb0"].values[0] == pytest.approx(0.815, abs=0.005)
    assert "0.25 of its first year's" in told(first.notices, "two optima")[0]


@pytest.mark.parametrize("grid", [{}, {"M": {"set": "natural_mortality", "levels": [0.28, 0.3, 0.32]}}])
def test_statistics_spread_over_seeds_as_their_errors_say(run, grid):
    changes = {"grid": grid, "replicates": 1500, f"{FIT}.draws": 50, "management.last_year": 2022, "keep": []}
    tables = [run("shared_draws", changes | {"seed": seed}).table() for seed in range(20)]
    values, errors = (np.array([table[column] for table in tables]) for column in ("value", "mc_error"))
    ratios = values.std(axis=0, ddof=1) / np.sqrt((errors**2).mean(axis=0))
    # The sd of 20 values is itself good to 16%, so one statistic in several will stray further than their middle.
    assert 0.7 < np.median(ratios) < 1.4
    assert ((ratios > 0.5) & (ratios < 1.6)).all()


def test_paired_differences_and_reweighting_allow_for_shared_draws(run):
    procedures = {"c": {"rule": "constant_catch", "tac": 240}, "none": {"rule": "constant_catch", "tac": 0}}
    statistics = {"SSB": {"statistic": "mean", "of": "ssb", "years": 2016, "relative_to": "ssb0"}}
    changes = {"procedures": procedures, "statistics": statistics, f"{FIT}.draws": 50, "replicates": 1000}
    results = run("shared_draws", changes)
    projection, draws = results.dataset("projection"), results.dataset("draws")
    values = projection["ssb"].sel(year=2016) / draws["ssb0"].values[projection["draw"].values]
    by_draw = (values.sel(procedure="c") - values.sel(procedure="none")).groupby("draw").mean().values
    expected = by_draw.std(ddof=1) / np.sqrt(50)
    assert_allclose(results.differences()["mc_error"], expected, rtol=1e-6)
    again = results.with_statistics({"again": statistics["SSB"]}).table()
    assert_allclose(again.query("statistic == 'again'")["mc_error"], results.table()["mc_error"], rtol=1e-6)


def test_the_fresh_check_of_tuning_has_draws_of_its_own(run):
    """SSB two years on hardly depends on the futures, so a check on the same draws would agree far too well."""
    tune = {"parameter": "tac", "range": [0, 600], "statistic": "SSB", "target": 1000}
    changes = {
        "procedures": {"c": {"rule": "constant_catch", "tune": tune}},
        "statistics": {"SSB": {"statistic": "mean", "of": "ssb", "years": 2016}},
        "management.last_year": 2016,
        f"{FIT}.draws": 50,
    }
    tuned = [run("shared_draws", changes | {"seed": seed}).tuning().iloc[0] for seed in range(12)]
    gaps = [(one["fresh"] - one["achieved"]) / np.hypot(one["mc_error"], one["fresh_mc_error"]) for one in tuned]
    assert 0.5 < np.sqrt(np.mean(np.square(gaps))) < 1.6


def test_future_variability_leaves_the_curve_alone_and_raises_the_risk(run):
    trials = {"future": {"recruitment.future_sd": 0.8}, "stated": {"recruitment.sd": 0.8}}
    results = run("recruitment_sd", {"robustness": trials})
    assert_array_equal(results.dataset("draws", "future")["msy"], results.dataset("draws")["msy"])
    risk, riskier = (results.table(trial).query("statistic == 'risk'").iloc[0] for trial in (None, "future"))
    assert riskier["value"] > risk["value"] + 2 * risk["mc_error"]
    recruits = [results.dataset("projection", trial)["recruitment"].isel(year=0) for trial in (None, "future")]
    assert recruits[1].mean() / recruits[0].mean() == pytest.approx(1, abs=0.1)
    (notice,) = told(results.verdict_notices, "recruitment.sd is 0.8")
    assert "stated" in notice
    assert "recruitment.future_sd" in notice


def test_likelihood_weights_find_the_true_recruitment_sd(condition):
    weights = condition("likelihood_weights", NO_DRAWS).dataset("cells")["weight"].values
    assert weights[2] > 0.5
    assert weights[0] < 0.01


def test_levels_that_the_likelihood_cannot_tell_apart_keep_their_priors_with_a_notice(condition):
    results = condition("likelihood_weights", file="vpa.yaml")
    assert_allclose(results.dataset("cells")["weight"], 1 / 3)
    assert told(results.verdict_notices, "Axis 'h' keeps its prior weights")
    assert told(results.verdict_notices, "With 'draws: 0'")


def test_a_looser_penalty_earns_no_weight(condition):
    axis = {"set": "conditioning.catch_cv", "levels": [0.05, 0.3], "weights": [3, 1], "weighting": "likelihood"}
    results = condition("likelihood_weights", NO_DRAWS | {"grid": {"cv": axis}})
    assert_allclose(results.dataset("cells")["weight"], [0.75, 0.25])
    assert told(results.verdict_notices, "the loosest always fits best")
