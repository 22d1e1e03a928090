"""The catch-at-age model's draws, and the bias correction of its best fit. All data are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from benchmarks.calibration import write_scenario
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.problem import DrawPlan
from operating_models.assessment.catch_at_age.ridge import Ridge, r0_curvature
from tests.operating_models.simulated_stock import noisy_stock


def with_draws(problem, fit, plan):
    problem = replace(problem, sampling=plan)
    parts = [problem.draw(fit, [], part, range(size)) for part, size in problem.parts(0).items()]
    return problem.with_draws(fit, parts)


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    """Ten idle years, and no data for the first 25."""
    folder = tmp_path_factory.mktemp("hard")
    write_scenario(folder, "exact catches", "hard case", 1)
    setup = read_cells(load_scenario(folder))[0].setups[0]
    return setup, setup.problem.fit()


def test_refits_and_nuts_have_the_centre_and_spread_of_a_nearly_normal_posterior(tmp_path):
    problem, draws = noisy_stock(tmp_path, 0)[0].problem, 400
    fit = problem.inspect(problem.fit())
    for plan in (DrawPlan(draws), DrawPlan(2 * draws, chains=2, warmup=100)):
        found = with_draws(problem, fit, plan).draws
        for name in ("ssb", "f"):
            logs, error = np.log(found[name][1:, -1] / found[name][0, -1]), fit.details.log_errors[name][-1]
            assert logs.std(ddof=1) == pytest.approx(error, rel=4 / np.sqrt(2 * draws))
            assert abs(np.median(logs)) < 0.5 * error


def test_an_estimated_index_sd_has_its_posterior(tmp_path):
    write_scenario(tmp_path, "exact catches", "short-lived", 1)
    problem = read_cells(load_scenario(tmp_path))[0].setups[0].problem
    fit, slot = problem.fit(), problem.layout.slots.extra_sd[0]
    plans = DrawPlan(200), DrawPlan(600, chains=2, warmup=100)
    refits, nuts = (np.log(np.abs(with_draws(problem, fit, plan).draws["values"][1:, slot])) for plan in plans)
    assert np.median(refits) > np.log(abs(fit.draws["values"][0, slot]))  # the best fit's is too small
    assert np.median(refits) == pytest.approx(np.median(nuts), abs=0.5 * nuts.std())
    assert stats.iqr(refits) == pytest.approx(stats.iqr(nuts), rel=0.3)


def test_the_correction_follows_the_information(hard):
    setup, fit = hard
    assert fit.bias_shares[:5].max() < 0.1
    assert fit.bias_shares[-9:-3].min() > 0.8
    ssb0 = setup.build(fit).model.history.ssb[0, 0]
    assert fit.draws["ssb"][0, 9] / ssb0 == pytest.approx(1, abs=0.08)
    full = replace(setup.problem, ramp=False).fit().draws["ssb"][0]
    assert full[9] / full[0] < 0.85


def test_years_with_no_data_are_drawn_from_the_prior_with_a_mean_of_one(hard):
    setup, fit = hard
    draws = with_draws(setup.problem, fit, DrawPlan(40)).draws
    logs = np.log(draws["recruitment"][1:, :4] / draws["values"][1:, :1])
    assert logs.std() == pytest.approx(0.8, abs=3 * 0.8 / np.sqrt(320))
    assert logs.mean() == pytest.approx(-(0.8**2) / 2, abs=3 * 0.8 / np.sqrt(160))


def test_the_straightened_objective_has_an_exact_gradient_and_an_inverse(hard):
    problem, optimum = hard[0].problem, hard[1].optimum
    plain = compiled(problem.layout, problem.inputs)[0]
    ridge = Ridge.of(problem.layout, optimum.x, r0_curvature(problem.layout, problem.parameters.free, plain, optimum.x))
    objective = ridge.straightened(plain)
    x = optimum.x + 0.1 * np.random.default_rng(1).standard_normal(len(optimum.x)) + 0.2 * (ridge.lowering > 0)
    assert ridge.bent(x)[0] < x[0]
    assert_allclose(ridge.straight(ridge.bent(x)), x, atol=1e-12)
    assert_allclose(objective(x)[1], optimize.approx_fprime(x, lambda x: objective(x)[0], 1e-7), atol=1e-3, rtol=1e-3)
