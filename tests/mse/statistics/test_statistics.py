import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from mse.grid.allocation import allocate
from mse.statistics.pooling import Ranked, ReplicateSample


def test_every_kind_agrees_with_the_stored_trajectories(run):
    risk = {"relative_to": "ssb0", "below": 0.3}
    plain = ("kobe_green", "kobe_yellow", "kobe_orange", "kobe_red", "closure", "shortfall", "variability")
    statistics = {kind: {"statistic": kind} for kind in plain}
    statistics |= {kind: {"statistic": kind, **risk} for kind in ("risk_1", "risk_2", "risk_3")}
    statistics |= {
        "mean": {"statistic": "mean", "of": "catch", "fleet": "trawl", "relative_to": "msy", "years": "2030-"},
        "median": {"statistic": "median", "of": "ssb", "years": 2035, "relative_to": "2010-2012"},
        "quantile": {"statistic": "quantile", "quantile": 0.13, "of": "ssb", "over_years": "min"},
        "probability": {"statistic": "probability", "of": "f", "relative_to": "f_msy", "above": 0.9},
        "past": {"statistic": "mean", "of": "recruitment", "years": "2018-2022", "over_years": "max"},
        "past green": {"statistic": "kobe_green", "years": "2015-2025"},
    }
    changes = {"statistics": statistics, "replicates": 61, "management.first_year": 2022}
    changes |= {"operating_model.conditioning.draws": 5, "operating_model.max_f": 1}
    changes["grid.h"] = {"set": "recruitment.steepness", "levels": [0.5, 0.7, 0.9], "weights": [1, 30, 12]}
    results = run(changes, {"Pulse": lambda data: 0 if data.year % 4 == 0 else 170})
    stored = results.dataset("projection").load().isel(procedure=0)
    own = results.dataset("draws").load().isel(draw=stored.draw.variable)
    whole = {name: np.hstack([own[name], stored[name]]) for name in ("ssb", "f", "recruitment")}
    out, weight = stored.sel(year=slice(2022, None)), stored.weight.values

    def mean(values):
        return np.average(np.asarray(values).reshape(61, -1).mean(axis=1), weights=weight)

    def quantile(values, share):
        return np.quantile(np.asarray(values), share, weights=weight, method="inverted_cdf").item()

    healthy, gentle, low = out.ssb >= own.ssb_msy, out.f <= own.f_msy, out.ssb < 0.3 * own.ssb0
    green = (whole["ssb"] >= own.ssb_msy.values[:, None]) & (whole["f"] <= own.f_msy.values[:, None])
    expected = {
        "kobe_green": mean(healthy & gentle),
        "kobe_yellow": mean(~healthy & gentle),
        "kobe_orange": mean(healthy & ~gentle),
        "kobe_red": mean(~healthy & ~gentle),
        "closure": 3 / 14,
        "shortfall": mean(out.catch < out.tac - 1e-4),
        "variability": mean(abs(out.catch.diff("year")).sum("year") / out.catch.sum("year")),
        "risk_1": mean(low),
        "risk_2": mean(low.any("year")),
        "risk_3": (weight @ low.values).max(),
        "mean": mean(out.catch.sel(year=slice(2030, None)) / own.msy),
        "median": quantile(whole["ssb"][:, -1] / whole["ssb"][:, 9:12].mean(axis=1), 0.5),
        "quantile": quantile(out.ssb.min("year"), 0.13),
        "probability": mean(out.f > 0.9 * own.f_msy),
        "past": mean(whole["recruitment"][:, 17:22].max(axis=1)),
        "past green": mean(green[:, 14:25]),
    }
    found = results.table().set_index("statistic").value.to_dict()
    assert min(expected.values()) > 0
    assert found == pytest.approx(expected, rel=1e-9)
    assert found["risk_1"] < found["risk_3"] < found["risk_2"]


def test_risk_3_pools_the_cells_before_taking_the_worst_year():
    low = np.array([[1, 1, 0, 0], [0, 0, 1, 1]], dtype=bool)  # each cell is sure to be low, in a different year
    assert ReplicateSample(np.array([0, 0, 1, 1]), np.array([0.3, 0.7])).estimate(low).value == pytest.approx(0.7)


def test_objectives_pass_on_their_threshold_and_fail_beyond_it(run):
    tac = {"statistic": "mean", "of": "tac"}
    objectives = {"Floor": tac | {"at_least": 50}, "Cap": tac | {"at_most": 50}}
    rules = {str(level): {"rule": "constant_catch", "tac": level} for level in (49.9, 50, 50.1)}
    passed = run({"objectives": objectives}, rules).table().groupby("statistic").passed
    assert passed.get_group("Floor").tolist() == [False, True, True]
    assert passed.get_group("Cap").tolist() == [True, True, False]
    assert passed.get_group("Mean catch").isna().all()


@pytest.mark.parametrize("quantile", [None, 0.1, 0.5])
def test_monte_carlo_errors_match_the_spread_over_repeated_samples(quantile):
    random, cell = np.random.default_rng(1), np.repeat([0, 1, 2], [300, 500, 200])
    sample = ReplicateSample(cell, np.array([0.2, 0.3, 0.5]))
    draws = random.normal(np.array([0, 1, 2])[cell], np.array([1, 2, 1])[cell], (1500, 1, 1000))
    values, errors = np.array([sample.estimate(draw, quantile)[:2] for draw in draws]).T
    assert_allclose(errors.mean(), values.std(), rtol=4 / 3000**0.5)


@given(st.lists(st.tuples(st.integers(-50, 50), st.integers(1, 5)), min_size=1), st.integers(1, 99))
def test_a_whole_weight_acts_on_quantiles_like_repeating_the_value(pairs, percent):
    values, weights = np.array(pairs).T
    found, repeated = Ranked(values, weights).at(percent / 100), np.sort(np.repeat(values, weights))
    position, rest = divmod(percent * len(repeated), 100)
    assert found == (repeated[position] if rest else repeated[position - 1 : position + 1].mean())


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=40).filter(any), st.integers(1, 5000))
def test_allocation_keeps_the_total_the_floor_and_the_proportions(given_weights, total):
    weights = np.array(given_weights) / sum(given_weights)
    counts = allocate(weights, total)
    assert counts.sum() == max(total, 2 * len(weights))
    assert counts.min() >= 2
    assert (counts <= np.maximum(np.ceil(weights * counts.sum()), 2)).all()
    if (weights * total >= 2).all():
        assert (abs(counts - weights * total) < 1).all()
