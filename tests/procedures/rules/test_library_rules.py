"""The library's rules and the limits, against values worked by hand."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from procedures.advice import Limits
from procedures.data import Data
from procedures.decision import Decision
from procedures.procedure import Procedure, RuleError
from procedures.rules.empirical import (
    constant_catch,
    index_slope,
    index_target,
    indicator_rule,
    mean_catch,
    slope_and_target,
    trend,
)

RISING, FLAT, FALLING = (np.exp(slope * np.arange(5)) for slope in (0.1, 0, -0.1))
IN_FORCE = Decision.initial(("trawl",), np.array([100.0]), np.ones((1, 1)))


def data(first_year=2000, catch=None, **indices):
    """One replicate, whose series end in 2020, at the decision for 2021 with a TAC of 100 in force."""
    count = len(next(iter(indices.values())))
    series = {name: np.array([values], dtype=float) for name, values in indices.items()}
    catch = np.array([catch or [50] * count], dtype=float)
    return Data(2021, first_year, np.arange(2021 - count, 2021), series, catch, np.array([100.0]))


def test_constant_catch_ignores_the_data():
    assert constant_catch(data(a=FALLING), tac=7).tac == 7


def test_index_slope_starts_from_recent_catches_and_then_from_the_last_tac():
    assert_allclose(index_slope(data(2021, [10, 20, 30, 40, 50], a=RISING)), 0.8 * 30 * 1.04)
    assert_allclose(index_slope(data(a=FALLING)), 96)


def test_a_trend_is_per_calendar_year_across_gaps():
    assert_allclose(data(a=RISING * [1, np.nan, np.nan, 1, 1]).trend("a", 3), 0.1)


def test_latest_skips_gaps_and_pads_a_short_series():
    assert_array_equal(data(a=[1, np.nan, 2, np.nan]).latest("a", 3), [[np.nan, 1, 2]])


@pytest.mark.parametrize(("ratio", "tac"), [(0, 0), (0.4, 6.25), (0.8, 25), (1.15, 37.5), (1.5, 50), (2.2, 75)])
def test_index_target_against_frozen_baselines(ratio, tac):
    seen = data(2016, [999] * 5 + [50] * 5 + [1] * 5, a=[1, 3] * 5 + [2 * ratio] * 5)
    assert_allclose(index_target(seen), tac)


@pytest.mark.parametrize(
    ("a", "b", "options", "tac"),
    [
        (RISING, RISING, {}, 110),
        (RISING, FLAT, {}, 100),
        (RISING, FALLING, {}, 90),
        (RISING, FALLING, {"indices": ["a"]}, 110),
        (RISING, FALLING, {"tolerance": 0.11}, 100),
        (RISING, FLAT, {"levels": {"b": 0.9}}, 110),
        (RISING, FLAT, {"levels": {"b": 1}}, 100),
        (RISING, RISING, {"levels": {"b": 2}}, 90),
        (RISING, FALLING, {"levels": {"b": 0.1}}, 90),
        (RISING, FLAT, {"indices": ["a"], "rebuilt": {"b": 1}}, 110),
        (RISING, FLAT, {"indices": ["a"], "rebuilt": {"b": 1.01}}, 100),
    ],
)
def test_indicator_rule(a, b, options, tac):
    assert_allclose(indicator_rule(data(a=a, b=b), **options).tac, tac)


@pytest.mark.parametrize("rule", [index_slope, index_target, indicator_rule, mean_catch, trend, slope_and_target])
def test_too_few_values_count_as_a_failure_and_keep_the_tac(rule):
    decision = Procedure("Short", rule, limits=Limits(max_tac=10)).decide(data(a=[1, 2]), IN_FORCE)
    assert (decision.tac.tolist(), decision.failed.tolist()) == ([100], [True])


def test_limits_by_hand():
    asked, last = np.array([200, 10, 105, 500, -5.0]), np.array([100, 100, 100, 0, 0.0])
    assert_allclose(Limits(0.2, 0.3).apply(asked, last), [120, 70, 105, 500, 0])
    assert_allclose(Limits(0.2, 0.3, 5, 60).apply(asked, last), [60, 60, 60, 60, 5])


@given(st.floats(-1e6, 1e6), st.floats(1, 1e6), st.floats(0, 1), st.floats(0, 1))
def test_limits_give_the_nearest_allowed_tac(asked, last, up, down):
    nearest = sorted([last * (1 - down), asked, last * (1 + up)])[1]
    assert Limits(up, down).apply(np.array([asked]), np.array([last])) == nearest


@pytest.mark.parametrize(("answer", "said"), [(None, "returned nothing"), ([1, 2], "shape"), ("many", "many")])
def test_an_answer_that_is_not_advice_is_an_error(answer, said):
    with pytest.raises(RuleError, match=f"'Ours'.*2021.*{said}"):
        Procedure("Ours", lambda data: answer).decide(data(a=FLAT), IN_FORCE)


def test_mean_catch_is_frozen():
    assert_allclose(mean_catch(data(2019, [999, 10, 30, 1, 1], a=FLAT), multiplier=0.5, years=2), 10)


@pytest.mark.parametrize(("a", "tac"), [(FALLING, 85), (FLAT, 100), (RISING, 130), (FALLING**10, 0), ([0] * 5, 100)])
def test_trend(a, tac):
    assert_allclose(trend(data(a=a)).tac, tac)


@pytest.mark.parametrize(
    ("shape", "mean", "options", "tac"),
    [
        (FLAT, 2, {}, 100),
        (RISING, 3, {}, 100 + 2 + 10),
        (FALLING, 1, {}, 100 - 2 - 10),
        (FLAT, 3, {"target": 2}, 95),
        (FLAT, 0, {}, 80),
        (RISING, 1, {"slope_gain_down": 1, "target_gain_down": 0.6}, 100 + 2 - 30),
        (FALLING, 3, {"slope_gain_down": 1, "target_gain_down": 0.6}, 100 - 10 + 10),
        (FALLING, 1, {"slope_gain_down": 0, "target_gain": 0.4}, 80),
    ],
)
def test_slope_and_target_against_a_frozen_baseline_of_two(shape, mean, options, tac):
    seen = data(2016, a=[1, 3] * 5 + list(mean * shape / shape.mean()))
    assert_allclose(slope_and_target(seen, **options).tac, tac)
