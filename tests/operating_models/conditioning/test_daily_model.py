"""The daily model against the lobster example's own simulator, and against Yamakawa (1997)."""

import runpy

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mse
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from operating_models.arrays import take
from operating_models.curves.catchability import moon_age
from operating_models.dynamics.daily.season import DailySeason
from tests.scenarios import EXAMPLES, example, write_scenario

TRUTH = runpy.run_path(str(EXAMPLES / "lobster" / "simulate.py"))
TRUE_VALUES = {"sex ratio": 1.71, "l50": 55.5, "alpha": 13.0, **TRUTH["Q"]}
TRUE_VALUES |= {f"recruits {1990 + n}": males * 2.71 / 1.71 for n, males in enumerate(TRUTH["YOUNG_MALES"])}
TRUE_VALUES |= {"initial numbers female 2": 22535, "initial numbers male 3": 7636}
QUIET = {"operating_model.recruitment.sd": 0, "operating_model.implementation": None, "replicates": 2}


def write(folder, changes=None, tables=None):
    base, files = example("lobster")
    files |= {name: table.to_csv(index=False) for name, table in (tables or {}).items()}
    alone = {"grid": None, "robustness": None, "operating_model.conditioning.draws": 0}
    return write_scenario(folder, alone | (changes or {}), files, base)


def built(folder):
    setup = read_cells(load_scenario(folder))[0].setups[0]
    return setup.build(setup.problem.fit())


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return built(write(tmp_path_factory.mktemp("lobster"), {"operating_model.conditioning.draws": 400}))


def test_the_script_makes_the_committed_tables():
    for name, table in TRUTH["simulate"]()[0].items():
        label, text = (EXAMPLES / "lobster" / name).read_text(encoding="utf-8").split("\n", 1)
        assert "Simulated" in label
        assert text == table.to_csv(index=False, lineterminator="\n")


def test_exact_catches_give_back_the_published_parameters(tmp_path):
    tables = TRUTH["simulate"](noisy=False)[0]
    fit = built(write(tmp_path, {"operating_model.conditioning.parameters": {"dispersion": 50, "M": {}}}, tables))
    found = fit.diagnostics["parameters"]["estimate"].to_series()
    assert_allclose(found[[*TRUE_VALUES, "M"]], [*TRUE_VALUES.values(), 0.2], rtol=1e-3)
    # The compiled dynamics take the very catches that the likelihood was fitted to.
    assert_allclose(fit.model.history.catch[0, :, 0], fit.model.observation.catch.real[0, :5], rtol=1e-5)


def test_noisy_catches_give_them_within_their_errors_and_draws_have_that_spread(fitted):
    table = fitted.diagnostics["parameters"].to_dataframe()
    truth = TRUE_VALUES | {"dispersion": 3.36}
    scores = (table["estimate"][list(truth)] - list(truth.values())) / table["standard_error"][list(truth)]
    assert scores.abs().max() < 3
    assert fitted.model.dynamics.stock.l50[1:].std() == pytest.approx(table["standard_error"]["l50"], rel=0.12)


def test_the_published_harvest_rates_leave_about_15_percent_of_the_eggs(fitted):
    stock = take(fitted.model.dynamics.stock, np.zeros(1, dtype=int))
    # A harvest rate is the catch over the numbers at the opening, with natural deaths going on through the season.
    m = 0.2 * 212 / 365
    f = [brentq(lambda f, h=h: f / (f + m) * -np.expm1(-f - m) - h, 0, 5) for h in (0.155, 0.59, *[0.705] * 10)]
    assert stock.spr(np.exp(-0.2 - np.array([[f]])))[0] == pytest.approx(0.16, abs=0.01)
    rates = TRUTH["simulate"]()[1].mean(axis=0)
    assert (rates >= [[0.10, 0.52, 0.64], [0.17, 0.64, 0.67]]).all()
    assert (rates <= [[0.21, 0.66, 0.77], [0.27, 0.74, 0.79]]).all()


def test_the_moon_is_new_at_eclipses_of_the_sun():
    ages = moon_age(np.array(["1991-07-11", "2009-07-22", "2024-04-08"], dtype="datetime64[D]"))
    assert np.minimum(ages, 29.53 - ages).max() < 1


def test_the_loop_keeps_recent_practice_takes_a_tac_and_reaches_msy(tmp_path):
    changes = QUIET | {"management.last_year": 2150, "procedures": {"Now": {"rule": "constant_effort"}}}
    folder = write(tmp_path, changes)
    with mse.condition(folder, out=tmp_path) as results:
        cell, past = results.cells().iloc[0], results.dataset("history").load()
    with mse.run(folder, out=tmp_path, report=False) as results:
        now = results.dataset("projection").isel(procedure=0, replicate=0).load()
    assert float(now.f[0]) == pytest.approx(float(past.f.mean()), rel=0.01)
    assert float(now.recruitment[-1]) == pytest.approx(float(past.recruitment.mean()), rel=1e-6)
    rules = {
        "Fmsy": {"rule": "constant_effort", "effort": float(cell["f_msy"] / now.f[0])},
        "TAC": {"rule": "constant_catch", "tac": 9},
        "Closed": {"rule": "constant_effort", "effort": 0},
    }
    with mse.run(folder, out=tmp_path, procedures=rules, report=False) as results:
        last = results.dataset("projection").isel(replicate=0, year=-1).load()
    assert_allclose(last.catch.sel(procedure=["Fmsy", "TAC", "Closed"]), [cell["msy"], 9, 0], rtol=1e-6)
    closed = last.sel(procedure="Closed")
    assert_allclose([closed.ssb, closed.spr, closed.revenue], [cell["ssb0"], 1, 0], rtol=1e-6)


def test_a_policy_sets_the_days_and_the_gear_and_is_phased_in(tmp_path, fitted):
    rule = {"rule": "fishing_calendar", "policy": "one_day.csv"}
    procedures = {"Once": rule, "Slowly": rule | {"limits": {"phase_in": 4}}}
    write(tmp_path, QUIET | {"procedures": procedures})
    rows = "".join(f"{day},{300 * (day == 88)},60,9\n" for day in range(1, 213))
    (tmp_path / "one_day.csv").write_text("day,effort,l50,alpha\n" + rows)
    with mse.run(tmp_path, out=tmp_path, report=False) as results:
        found = results.dataset("projection").isel(replicate=0).load()
    dynamics = take(fitted.model.dynamics, np.zeros(1, dtype=int))
    stock, numbers = dynamics.stock, dynamics.numbers[0]
    numbers[:, 0] = float(found.recruitment[0, 0]) * stock.recruit_shares[0]
    size = np.array([TRUTH["length"](sex, np.arange(1, 13) + (61 + 87) / 365) for sex in ("female", "male")])
    f, m = 300 * stock.catchability[0, 87] / (1 + np.exp(9 * (1 - size / 60))), 0.2 / 365
    weight = np.array([0.001525 * size[0] ** 2.8667, 0.001005 * size[1] ** 2.9601]) / 1e6
    landed = (numbers * np.exp(-m * (61 + 87)) * f / (f + m) * (1 - np.exp(-f - m)) * weight).sum()
    # The gear is handed over at whole lengths, and interpolated between them.
    assert float(found.catch[0, 0]) == pytest.approx(landed, rel=1e-3)
    assert float(found.revenue[0, 0]) == pytest.approx(max(9.5 * (1.05 - 0.5 * landed), 0) * landed, rel=3e-3)
    share = 300 / stock.effort.sum()
    assert_allclose(found.effort[1, :5, 0], 1 + (share - 1) * np.array([0.25, 0.5, 0.75, 1, 1]))


@given(seed=st.integers(0, 2**32 - 1))
def test_more_effort_never_leaves_more_eggs_and_survival_is_exp_minus_z(fitted, seed):
    stock = take(fitted.model.dynamics.stock, np.zeros(1, dtype=int))
    effort = np.random.default_rng(seed).uniform(0, 15, (2, 212)).cumsum(axis=0)
    fished = DailySeason(stock, np.zeros(2, dtype=np.int64)).fish(np.ones((2, 2, 12)), effort)
    assert_allclose(fished.survival, np.exp(-0.2 - fished.f), rtol=1e-12)
    assert 1 > stock.spr(fished.survival)[0] > stock.spr(fished.survival)[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"operating_model.maturity": 1}, "maturity cannot be used"),
        ({"operating_model.conditioning.catchability": "temperature + mon"}, "Did you mean 'moon'"),
        ({"operating_model.ages": "2-12"}, "must run from 1"),
    ],
)
def test_bad_settings_are_refused_by_line(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=f"scenario.yaml, line .*{message}"):
        mse.check(write(tmp_path, changes))
