"""Simulated observations against their distributions, within four standard errors."""

from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from operating_models.interface.noise import Deviations
from operating_models.interface.observation import Sampling, Series
from tests.operating_models.numpy_reference import SeededStreams

COUNT = 20_000
ERROR = 4 / np.sqrt(COUNT)
STREAMS, DRAW = SeededStreams(COUNT), np.zeros(COUNT, dtype=np.int64)
INDEX = Series(
    real=np.array([[7.0, np.nan, np.nan, 9.0, np.nan]]),
    simulated=(False, False, True, False, True),
    scale=np.array([[0.1, 0.1, 0.2, 0.3, 0.4]]),
    power=np.ones(1),
    error=Deviations.stationary(0.0, mean_one=False),
)


def observe(series, truth, draw=DRAW):
    """By (year, replicate), for two years of history and three of projection."""
    observer = series.observer(STREAMS, "index", draw, 2)
    return np.array([np.broadcast_to(observer(year, np.full(COUNT, truth)), COUNT) for year in range(5)])


def test_real_values_and_gaps_are_kept_and_the_rest_follow_catchability():
    assert_allclose(observe(INDEX, 100.0)[:, 0], [7, np.nan, 20, 9, 40])


def test_each_draw_has_its_own_power():
    found = observe(replace(INDEX, power=np.array([1.0, 0.5])), 100.0, np.arange(COUNT) % 2)
    assert_allclose(found[2, :2], [20, 2])


def test_log_errors_continue_from_the_history_and_run_on_through_real_years():
    error = Deviations.continuing(np.array([[0.0, 0.5]]), sd=0.3, autocorrelation=0.8, mean_one=False)
    residuals = np.log(observe(replace(INDEX, error=error), 100.0)[[2, 4]] / [[20], [40]])
    memory = 0.8 ** np.array([1, 3])
    assert_allclose(residuals.mean(axis=1), 0.5 * memory, atol=0.3 * ERROR)
    assert_allclose(residuals.std(axis=1), 0.3 * np.sqrt(1 - memory**2), rtol=ERROR / np.sqrt(2))


def test_a_simulated_history_has_errors_of_its_own():
    series = replace(INDEX, simulated=(True,) * 5, error=Deviations.stationary(0.3, mean_one=True))
    ratios = observe(series, 100.0) / (100 * INDEX.scale.T)
    assert_allclose(ratios.mean(axis=1), 1, atol=ERROR * np.sqrt(np.expm1(0.09)))
    assert_allclose(np.corrcoef(np.log(ratios)), np.eye(5), atol=ERROR)


def test_additive_errors_are_normal_and_cut_off_at_zero():
    found = observe(replace(INDEX, additive=True, error=Deviations.stationary(20.0, mean_one=False)), 100.0)[2]
    assert found.min() == 0
    for value in (0, 20, 50):
        assert_allclose((found <= value).mean(), norm.cdf(value, 20, 20), atol=ERROR / 2)


def test_an_empty_stock_gives_an_index_of_zero():
    series = replace(INDEX, power=np.array([0.5]), error=Deviations.stationary(0.3, mean_one=True))
    assert_array_equal(observe(series, 0.0)[2], 0)


def sample(key, catch_by_season_fleet_age, draw=DRAW):
    catch = np.repeat(np.array(catch_by_season_fleet_age, dtype=float)[:, :, None, :, None], COUNT, axis=-1)
    return Sampling(40, (10, 20, 30), np.array(key, dtype=float)[:, :, None]).sample(STREAMS, "lengths", draw, catch)


def test_samples_are_multinomial_in_the_catch_of_all_seasons():
    key = [[[[0.8, 0.2, 0], [0, 0.5, 0.5]], [[0.4, 0.6, 0], [0, 0, 1]]]]
    counts = sample(key, [[[50, 20]], [[25, 5]]])[0]
    p = np.array([0.5, 0.35, 0.15])
    assert_array_equal(counts.sum(axis=1), 40)
    assert_allclose(counts.mean(axis=0), 40 * p, atol=ERROR * np.sqrt(10))
    assert_allclose(np.cov(counts.T), 40 * (np.diag(p) - np.outer(p, p)), atol=ERROR * 10 * np.sqrt(2))


def test_each_draw_has_its_own_key_and_an_idle_fleet_gives_no_sample():
    key = [[[[1, 0, 0]]], [[[0, 0, 1]]]]
    counts = sample(key, [[[5], [0]]], np.arange(COUNT) % 2)
    assert_array_equal(counts[0, :2], [[40, 0, 0], [0, 0, 40]])
    assert_array_equal(counts[1], 0)
