"""The draws of a VPA and of an assessed stock, and the delay-difference model's mode. All data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mse
from benchmarks.calibration import write_scenario
from benchmarks.known_stocks import STOCKS
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from mse.study.study import Study
from operating_models.assessment.recruitment_fit import KnownRecruitment, fit_recruitment
from operating_models.assessment.vpa.last_year import shrunk
from tests.invariance.studies import YEARS, conditioned_by

FIT = "operating_model.conditioning"


def condition(study, folder):
    with mse.condition(study.write(folder), out=folder, jobs=1) as results:
        return results.dataset("draws").load(), results.dataset("history").load(), results.notices


@pytest.mark.parametrize("rho", [0, 0.6])
def test_mean_recruitment_has_the_standard_error_of_a_mean(rho):
    draws, years, random = 4000, 40, np.random.default_rng(1)
    logs = 0.5 * random.standard_normal(years)
    known = KnownRecruitment("mean", 1.0, autocorrelation=rho, bias_correction=False)
    found = fit_recruitment(known, np.ones((draws, years)), np.tile(np.exp(logs), (draws, 1)), np.ones(1), (1,))
    means, lags = np.log(found.stock_recruit.recruit_scale), np.abs(np.subtract.outer(range(years), range(years)))
    assert means[0] == pytest.approx(logs.mean(), abs=1e-6)
    assert means[1:].std() == pytest.approx(logs.std(ddof=1) * np.sqrt((rho**lags).mean()), rel=0.06)
    assert np.log(found.deviations.sd[1:]).std() == pytest.approx(1 / np.sqrt(2 * years), rel=0.1)


def test_a_poorly_known_year_class_gets_the_posterior_of_two_normals():
    """It is estimated at 2 above the curve with an error of 1, and other year classes have an sd of 0.5."""
    random, known = np.random.default_rng(1), np.resize([0.5, 0.5, -0.5, -0.5], 200)
    error = random.standard_normal(5000)
    last_f = np.column_stack([0.01 * np.exp(-error), np.full((len(error), 2), 0.3)])
    residuals = np.column_stack([np.tile(known, (len(error), 1)), 2 + error])
    moved = shrunk(last_f, residuals, (last_f, residuals), random)
    residual = 2 - np.log(moved[:, 0] / 0.01)
    assert residual.mean() == pytest.approx(2 * 0.25 / 1.25, abs=0.03)
    assert residual.std() == pytest.approx(np.sqrt(0.25 / 1.25), rel=0.05)
    assert_allclose(moved[:, 1:], 0.3)


def test_a_vpas_draws_are_independent(tmp_path):
    """So their mean moves from seed to seed by its standard error. A ratio from 60 seeds is good to 9%."""
    write_scenario(tmp_path, "vpa", "short-lived", 1, draws=50)
    setups = [read_cells(load_scenario(tmp_path))[0].setups[0].reseeded((seed,)) for seed in range(60)]
    ssb = np.log([setup.build(setup.problem.fit()).model.history.ssb[1:, -1] for setup in setups])
    assert ssb.mean(axis=1).std(ddof=1) == pytest.approx(ssb.std() / np.sqrt(50), rel=0.25)


def test_a_freak_last_catch_of_recruits_moves_the_vpas_draws_less_than_its_best_fit(tmp_path):
    write_scenario(tmp_path, "vpa", "long-lived", 1)
    table = pd.read_csv(tmp_path / "catch_at_age0.csv", comment="#")
    table.loc[(table["year"] == 2019) & (table["age"] == 1), "number"] *= 50
    table.to_csv(tmp_path / "catch_at_age0.csv", index=False)
    with mse.condition(tmp_path, out=tmp_path, jobs=1) as results:
        best, drawn = (results.dataset(group)["recruitment"].values for group in ("history", "draws"))
    assert best[0, -1] > 10 * np.median(best)
    assert np.median(drawn[:, -1]) < best[0, -1] / 3


@pytest.mark.parametrize("depletion_cv", [0.12, 0.25])
def test_an_assessments_draws_have_its_standard_errors(tmp_path, depletion_cv):
    study = conditioned_by("assessed")
    cvs = {"ssb_cv": np.linspace(0.1, 0.2, len(YEARS)), "recruits_cv": np.r_[np.full(len(YEARS) - 1, 0.25), 0.6]}
    changes = {f"{FIT}.draws": 4000, f"{FIT}.depletion_cv": depletion_cv}
    draws, history, notices = condition(study.but(changes, recruits=study.tables["recruits"].assign(**cvs)), tmp_path)

    def cv(values):
        return (values.std("draw") / values.mean("draw")).values

    assert_allclose(cv(draws["ssb"]), cvs["ssb_cv"], rtol=0.06)
    assert_allclose(cv(draws["recruitment"]), cvs["recruits_cv"], rtol=0.08)
    assert_allclose([cv(draws["msy"]), cv(draws["ssb"][:, -1] / draws["ssb0"])], [0.1, depletion_cv], rtol=0.06)
    assert_allclose(draws["ssb"].median("draw"), history["ssb"][0], rtol=0.02)
    assert any("The draws are approximate" in notice for notice in notices)


def test_its_futures_start_from_the_drawn_stock(tmp_path):
    changes = {f"{FIT}.draws": 300, "replicates": 300, "procedures": {"None": {"rule": "constant_catch", "tac": 0}}}
    projection = conditioned_by("assessed").but(changes).run()[0]
    assert np.log(projection["ssb"].isel(procedure=0, year=0)).std() > 0.1


def test_an_assessment_with_no_standard_errors_says_so(tmp_path):
    study = conditioned_by("assessed")
    draws, _, notices = condition(
        study.but({f"{FIT}.r0_cv": None}, recruits=study.tables["recruits"][["year", "recruits"]]), tmp_path
    )
    assert draws.sizes["draw"] == 1
    assert any("has no standard errors" in notice for notice in notices)


def test_a_delay_difference_mode_does_not_decay_in_years_without_data(tmp_path):
    study = conditioned_by("delay_difference").but({"operating_model.recruitment.sd": 0.7})
    idle = pd.DataFrame({"year": range(1970, YEARS[0]), "fleet": "trawl", "catch": 0})
    idle = pd.concat([idle, idle.assign(fleet="net"), study.tables["catch"]])
    # With deviations of 0, the full correction would settle at this share. The mode of the states makes up part of it.
    lowest = (3 * np.exp(-(0.7**2) / 2) - 0.25) / 2.75
    for correction, expected in ((True, (0.99, 1.01)), ("full", (lowest, 0.9))):
        changes = {"operating_model.recruitment.bias_correction": correction}
        draws = condition(study.but(changes, catch=idle), tmp_path / str(correction))[0]
        assert expected[0] < (draws["ssb"].sel(year=1980) / draws["ssb0"]).item() < expected[1]


@pytest.mark.parametrize("method", ["catch_at_age", "assessed"])
def test_draws_keep_the_best_fits_autocorrelation(method, tmp_path):
    folder = conditioned_by(method).but({f"{FIT}.draws": 5}).write(tmp_path)
    rho = Study(load_scenario(folder), 1).conditioned().cells[0].model.dynamics.deviations.autocorrelation
    assert len(rho) == 6
    assert rho[0] != 0
    assert_allclose(rho, rho[0])


def test_an_untuned_vpas_intervals_hold_the_truth(tmp_path, monkeypatch):
    """F wanders from year to year, so the recent mean is wrong for the last."""
    random, held = np.random.default_rng(1), []
    for number in range(30):
        f = dict(zip(np.linspace(0, 1, 45), 0.25 * np.exp(0.15 * random.standard_normal(45)), strict=True))
        monkeypatch.setitem(STOCKS["vpa"], str(number), replace(STOCKS["vpa"]["long-lived"], f=f, h=0.9, aged=10**5))
        (folder := tmp_path / str(number)).mkdir()
        truth = write_scenario(folder, "vpa", str(number), 1, terminal="recent_mean", draws=60)[0, 0]
        setup = read_cells(load_scenario(folder))[0].setups[0]
        low, high = np.quantile(setup.build(setup.problem.fit()).model.history.ssb[1:, -1], [0.05, 0.95])
        held.append(low < truth < high)
    assert sum(held) >= stats.binom.ppf(0.01, len(held), 0.87)


def test_a_vpa_too_short_to_judge_its_rule_says_so(tmp_path):
    changes = {f"{FIT}.terminal": "recent_mean", f"{FIT}.terminal_years": 18}
    assert any(
        "too few years" in one for one in mse.check(conditioned_by("vpa").but(changes).write(tmp_path)).verdict_notices
    )
