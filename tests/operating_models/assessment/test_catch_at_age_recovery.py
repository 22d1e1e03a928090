"""The catch-at-age model against stocks whose truth is known."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from tests.operating_models.simulated_stock import M, exact_asap, exact_bluefin, noisy_stock


def estimates(fit, names):
    return [fit.draws["values"][0, fit.names.index(name)] for name in names]


def test_exact_data_give_back_the_bluefin_stock(tmp_path):
    setup, ssb = exact_bluefin(tmp_path, power=0.75)
    fit = setup.problem.fit()
    assert_allclose(setup.build(fit).model.history.ssb[0], ssb, rtol=1e-3)
    assert_allclose(estimates(fit, ["M young", "M old", "cpue power"]), [0.4, 0.1, 0.75], rtol=1e-3)


def test_exact_data_give_back_a_stock_with_estimated_f_and_a_free_start(tmp_path):
    setup, ssb = exact_asap(tmp_path)
    fit = setup.problem.fit()
    assert_allclose(setup.build(fit).model.history.ssb[0], ssb, rtol=1e-3)
    truth = {"M": M, "trawl a50": 3.5, "net a50": 2, "net d50": 5.5, "net d width": 2, "survey a50": 1.8}
    assert_allclose(estimates(fit, truth), list(truth.values()), rtol=1e-3)
    assert_allclose(fit.draws["catchability"][0], [2e-3, 3e-6], rtol=1e-3)


def test_final_ssb_is_unbiased_and_its_intervals_cover_the_truth(tmp_path):
    misses, errors = np.zeros((2, 100))
    for seed in range(len(misses)):
        setup, ssb = noisy_stock(tmp_path / str(seed), seed)
        fit = setup.problem.inspect(setup.problem.fit())
        misses[seed], errors[seed] = np.log(fit.draws["ssb"][0, -1] / ssb[-1]), fit.details.log_errors["ssb"][-1]
    covered = np.sum(np.abs(misses) < stats.norm.ppf(0.95) * errors)
    assert abs(np.expm1(np.median(misses))) < 0.05
    fewest, most = stats.binom.interval(0.99, len(misses), 0.9)
    assert fewest <= covered <= most
