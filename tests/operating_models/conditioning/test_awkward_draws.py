"""Draws of fits that rest on bounds, on tight or stated sds, on odd units or on few data. All data are simulated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mse
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from tests.invariance.studies import LAST, conditioned_by
from tests.operating_models.conditioning.test_draws_of_other_methods import FIT, condition

RECRUITMENT, DRAWS = "operating_model.recruitment", 200


def drawn(study, folder, name):
    """One parameter at the best fit, and in its refits."""
    problem = read_cells(load_scenario(study.write(folder)))[0].setups[0].problem
    fit = problem.fit()
    parts = [problem.draw(fit, [], part, range(size)) for part, size in problem.parts(DRAWS).items()]
    values = problem.with_draws(fit, parts).draws["values"][:, problem.parameters.names.index(name)]
    return values[0], values[1:]


def test_a_parameter_that_no_data_inform_keeps_its_flat_prior(tmp_path):
    changes = {RECRUITMENT: {"curve": "mean", "sd": 0.3}, f"{FIT}.parameters": {"steepness": {"uniform": [0.3, 0.9]}}}
    _, values = drawn(conditioned_by("catch_at_age").but(changes), tmp_path, "steepness")
    assert stats.kstest(values, stats.uniform(0.3, 0.6).cdf).pvalue > 0.01


def test_an_sd_that_no_data_inform_keeps_its_inverse_gamma_prior(tmp_path):
    study = conditioned_by("catch_at_age")
    changes = {f"{FIT}.parameters": {"survey extra sd": {"inverse_gamma": [3, 0.1]}}}
    _, values = drawn(study.but(changes | {"operating_model.indices.survey.weight": 0}), tmp_path, "survey extra sd")
    assert stats.kstest(values**2, stats.invgamma(3, scale=0.1).cdf).pvalue > 0.01


def test_a_best_fit_on_a_bound_has_the_tail_of_the_likelihood_for_its_draws(tmp_path):
    def m(prior):
        study = conditioned_by("catch_at_age").but({f"{FIT}.parameters": {"M": prior}})
        return drawn(study, tmp_path, "M")

    free = m({"start": 0.3})[1]
    centre, sd = np.median(free), free.std()
    best, values = m({"uniform": [float(centre - 5 * sd), float(centre - sd)]})
    assert best == pytest.approx(centre - sd, rel=1e-3)
    shares = [0.1, 0.5, 0.9]
    assert_allclose(np.quantile((values - centre) / sd, shares), stats.truncnorm(-5, -1).ppf(shares), atol=0.3)


def test_deviations_held_at_zero_are_as_if_they_were_not_estimated(tmp_path):
    study = conditioned_by("catch_at_age").but({f"{RECRUITMENT}.sd": 0.6, f"{FIT}.draws": 60})
    ways = {f"{FIT}.deviation_sd": {"2001-2012": 0.001, "2013-": 0.6}}, {f"{RECRUITMENT}.years": "2013-"}
    held, left_out = (condition(study.but(way), tmp_path / str(n))[0]["msy"].values for n, way in enumerate(ways))
    assert np.median(held) == pytest.approx(np.median(left_out), abs=0.7 * left_out.std())


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_a_normal_index_may_have_any_units(factor, tmp_path):
    study = conditioned_by("catch_at_age").but({"operating_model.indices.survey.errors": "normal", f"{FIT}.draws": 5})
    scaled = study.but(index=study.tables["index"].assign(survey=lambda table: table["survey"] * factor))
    plain, other = (condition(one, tmp_path / str(n))[0]["ssb"] for n, one in enumerate((study, scaled)))
    assert_allclose(other, plain, rtol=5e-3)


def test_refits_of_a_loosely_known_stock_are_told(tmp_path):
    study = conditioned_by("catch_at_age").but({f"{FIT}.draws": 40})
    few = {f"operating_model.fleets.{fleet}.sample_size": 3 for fleet in study.model["fleets"]}
    vague = study.but(few | {"operating_model.indices.survey.sd": 0.5})
    told = [any("only loosely" in text for text in condition(one, tmp_path)[2]) for one in (study, vague)]
    assert told == [False, True]


@pytest.mark.parametrize("future_sd", [None, 0, 1.2])
def test_a_year_that_a_delay_difference_model_has_fitted_stays_as_fitted(future_sd, tmp_path):
    study = conditioned_by("delay_difference")
    index = pd.concat([study.tables["index"], study.tables["index"][-1:].assign(year=LAST + 1)])
    changes = {f"{RECRUITMENT}.sd": 0.6, f"{RECRUITMENT}.future_sd": future_sd}
    study = study.but(changes | {"procedures": {"None": {"rule": "constant_catch", "tac": 0}}}, index=index)
    with mse.run(study.write(tmp_path), out=tmp_path, report=False) as results:
        fit = results.dataset("diagnostics/indices")
        fitted = (fit["fitted"].sel(year=LAST + 1) / fit["catchability"]).item()
        assert_allclose(results.dataset("projection")["ssb"].sel(year=LAST + 1), fitted, rtol=1e-6)


def test_the_daily_models_draws_keep_its_mean_recruitment_under_a_stated_sd(tmp_path):
    study = conditioned_by("daily").but({f"{FIT}.draws": 2000, f"{RECRUITMENT}.sd": 0.4})
    setup = read_cells(load_scenario(study.write(tmp_path)))[0].setups[0]
    scale = np.log(setup.build(setup.problem.fit()).model.dynamics.stock_recruit.recruit_scale)
    assert scale[1:].mean() == pytest.approx(scale[0], abs=3 * scale.std() / np.sqrt(2000))


def test_a_daily_model_is_told_when_unlike_seasons_give_recruitment_a_long_tail(tmp_path):
    study = conditioned_by("daily").but({f"{FIT}.draws": 200})
    catch = study.tables["daily_catch"]
    boom = catch["date"].between("1992-07", "1993-07") & (catch["age"].astype(str) == catch["age"].astype(str).min())
    uneven = study.but(daily_catch=catch.assign(number=catch["number"] * np.where(boom, 10, 1)))
    studies = study, uneven, uneven.but({f"{RECRUITMENT}.sd": 1})
    told = [any("hardly show" in text for text in condition(one, tmp_path)[2]) for one in studies]
    assert told == [False, True, False]


def test_a_looser_prior_in_the_daily_model_earns_no_weight(tmp_path):
    levels = {str(sd): {"conditioning.parameters": {"l50": {"normal": [53, sd]}}} for sd in (0.2, 100)}
    study = conditioned_by("daily").but({"grid": {"prior": {"weighting": "likelihood", "levels": levels}}})
    with mse.condition(study.write(tmp_path), out=tmp_path) as results:
        assert_allclose(results.cells()["weight"], 0.5)
        assert any("keeps its prior weights" in notice for notice in results.verdict_notices)
