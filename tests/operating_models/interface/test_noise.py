"""Simulated deviations against the theory of AR(1) series, within four standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from operating_models.interface.noise import Deviations
from tests.operating_models.numpy_reference import SeededStreams

COUNT = 100_000
ERROR = 4 / np.sqrt(COUNT)
STREAMS, DRAW = SeededStreams(COUNT), np.zeros(COUNT, dtype=np.int64)


@pytest.mark.parametrize("rho", [0.0, 0.8, -0.5])
def test_a_stationary_series_has_its_variance_and_autocorrelation_from_the_first_year(rho):
    series = Deviations.stationary(0.6, rho, mean_one=True).simulate(STREAMS, "recruitment", DRAW, 6)
    assert_allclose(series.mean(axis=1), 0, atol=0.6 * ERROR)
    assert_allclose(series.std(axis=1), 0.6, rtol=ERROR / np.sqrt(2))
    assert_allclose(np.corrcoef(series), rho ** abs(np.arange(6) - np.arange(6)[:, None]), atol=ERROR)


@pytest.mark.parametrize(("mean_one", "mean", "median"), [(True, 1, np.exp(-0.18)), (False, np.exp(0.18), 1)])
def test_multipliers_have_mean_one_or_median_one(mean_one, mean, median):
    found = Deviations.stationary(0.6, 0.7, mean_one=mean_one).multipliers(STREAMS, "recruitment", DRAW, 4)
    assert_allclose(found.mean(axis=1), mean, rtol=ERROR * np.sqrt(np.expm1(0.36)))
    assert_allclose(np.median(found, axis=1), median, rtol=ERROR * 0.6 * np.sqrt(np.pi / 2))


@pytest.mark.parametrize("gap", [0, 2])
def test_a_continued_series_forgets_its_last_residual_geometrically(gap):
    residuals = np.array([[0.1, -0.3, 0.9] + [np.nan] * gap])
    deviations = Deviations.continuing(residuals, sd=0.5, autocorrelation=0.7, mean_one=False)
    series = deviations.simulate(STREAMS, "index", DRAW, 5)
    memory = 0.7 ** (gap + np.arange(1, 6))
    assert_allclose(series.mean(axis=1), 0.9 * memory, atol=0.5 * ERROR)
    assert_allclose(series.std(axis=1), 0.5 * np.sqrt(1 - memory**2), rtol=ERROR / np.sqrt(2))


@pytest.mark.parametrize("missing", [0.0, 0.4])
def test_variance_and_autocorrelation_are_recovered_despite_gaps(missing):
    rng = np.random.default_rng(3)
    residuals = lfilter([0.4 * np.sqrt(1 - 0.6**2)], [1, -0.6], rng.standard_normal((1, COUNT)))
    residuals[:, rng.random(COUNT) < missing] = np.nan
    found = Deviations.continuing(residuals, sd=None, autocorrelation=None, mean_one=False)
    assert_allclose(found.sd, 0.4, rtol=ERROR / (1 - missing))
    assert_allclose(found.autocorrelation, 0.6, atol=ERROR / (1 - missing))


def test_each_replicate_follows_its_own_draw():
    deviations = Deviations(np.array([0.2, 0.8]), np.array([0.0, 0.5]), np.zeros(2), np.zeros(2), mean_one=False)
    draw = np.arange(2 * COUNT) % 2
    series = deviations.simulate(SeededStreams(2 * COUNT), "recruitment", draw, 2)
    for one, (sd, rho) in enumerate([(0.2, 0.0), (0.8, 0.5)]):
        assert_allclose(series[:, draw == one].std(axis=1), sd, rtol=ERROR / np.sqrt(2))
        assert_allclose(np.corrcoef(series[:, draw == one])[0, 1], rho, atol=ERROR)


def test_no_variance_means_no_error_whatever_the_last_residual():
    deviations = Deviations.continuing(np.array([[0.2, 0.9]]), sd=0.0, autocorrelation=0.7, mean_one=True)
    assert_array_equal(deviations.multipliers(STREAMS, "recruitment", DRAW, 3), np.ones((3, 1)))
