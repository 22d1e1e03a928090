"""Stock-recruit fits against SciPy's maximum of the likelihood, with the curves in their textbook forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from operating_models.assessment.recruitment_fit import fit_recruitment
from operating_models.errors import FitError
from operating_models.settings.model import Recruitment

SPR0, R0 = 2.0, 500.0
SHAPES = {"beverton_holt": 0.7, "ricker": 0.9, "hockey_stick": 0.4, "mean": 1.0}


def expected(curve, ssb, r0, shape):
    depletion = ssb / (r0 * SPR0)
    if curve == "beverton_holt":
        return 4 * shape * r0 * depletion / (1 - shape + (5 * shape - 1) * depletion)
    if curve == "ricker":
        return r0 * depletion * (5 * shape) ** (1.25 * (1 - depletion))
    return r0 * (np.minimum(depletion / shape, 1) if curve == "hockey_stick" else np.ones_like(ssb))


def sample(curve, seed=1, years=40):
    random = np.random.default_rng(seed)
    ssb = random.uniform(0.05, 1, years) * R0 * SPR0
    return ssb, expected(curve, ssb, R0, SHAPES[curve]) * random.lognormal(0, 0.3, years)


def fit(curve, ssb, recruits, shape=None, **others):
    stated = {} if curve == "mean" else {"breakpoint" if curve == "hockey_stick" else "steepness": shape}
    ssb, recruits = np.atleast_2d(ssb, recruits)
    return fit_recruitment(Recruitment(curve=curve, **stated, **others).known, ssb, recruits, np.full(len(ssb), SPR0))


def curve_at(found, ssb):
    return found.stock_recruit.recruits(ssb[:, None])


@pytest.mark.parametrize("sd", [None, 0.5])
@pytest.mark.parametrize("mean_one", [True, False])
@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("curve", SHAPES)
def test_the_fit_maximises_the_likelihood(curve, free, mean_one, sd):
    ssb, recruits = sample(curve)

    def unpack(x):
        return expected(curve, ssb, np.exp(x[0]), np.exp(x[1]) if free else SHAPES[curve]), sd or np.exp(x[2])

    def misfit(x):
        mean, sigma = unpack(x)
        return np.log(sigma) + np.mean((np.log(recruits / mean) + mean_one * sigma**2 / 2) ** 2) / (2 * sigma**2)

    start = np.log([R0, SHAPES[curve], 0.3])
    best = optimize.minimize(misfit, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-14})
    mean, sigma = unpack(best.x)
    found = fit(curve, ssb, recruits, None if free else SHAPES[curve], bias_correction=mean_one, sd=sd)
    assert_allclose(curve_at(found, ssb)[:, 0], mean, rtol=1e-5)
    assert_allclose(found.deviations.sd, sigma, rtol=1e-5)
    assert_allclose(found.deviations.last, np.log(recruits[-1] / mean[-1]) + mean_one * sigma**2 / 2, atol=1e-5)
    assert found.deviations.mean_one == mean_one
    assert not found.notices


@pytest.mark.parametrize("curve", SHAPES)
def test_a_stated_curve_is_not_fitted(curve):
    ssb, recruits = sample(curve)
    found = fit(curve, ssb, recruits, SHAPES[curve], r0=800.0)
    assert_allclose(curve_at(found, ssb)[:, 0], expected(curve, ssb, 800, SHAPES[curve]), rtol=1e-12)


@pytest.mark.parametrize("shape", [None, 0.7])
def test_each_draw_has_its_own_curve_and_omitted_years_do_not_count(shape):
    ssb, _ = sample("beverton_holt")
    recruits = np.array([expected("beverton_holt", ssb, r0, 0.7) for r0 in (300, 900)])
    parents, spoilt = np.tile(ssb, (2, 1)), recruits.copy()
    parents[:, :5], spoilt[:, :5] = np.nan, 1e9
    assert_allclose(curve_at(fit("beverton_holt", parents, spoilt, shape), ssb).T, recruits, rtol=1e-5)


def test_autocorrelation_is_that_of_the_residuals():
    ssb, recruits = sample("mean")
    residuals = np.log(recruits) - np.log(recruits).mean()
    lag_one = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    assert_allclose(fit("mean", ssb, recruits).deviations.autocorrelation, lag_one, atol=1e-6)


def test_recruits_unrelated_to_spawners_give_a_notice():
    ssb = np.linspace(100, 900, 20)
    assert "do not determine" in fit("beverton_holt", ssb, 600 - ssb / 10).notices[0]


def test_a_curve_that_cannot_replace_the_stock_is_refused():
    ssb = np.linspace(100, 900, 20)
    with pytest.raises(FitError, match="cannot sustain"):
        fit("beverton_holt", ssb, 0.1 * ssb)


def test_a_steepness_too_low_for_the_data_is_refused():
    ssb = np.linspace(100, 900, 20)
    with pytest.raises(FitError, match="Raise the steepness"):
        fit("beverton_holt", ssb, 20 * ssb, 0.3)
