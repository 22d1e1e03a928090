"""Advice by fleet, as effort and as gear, and the limits on it, in the closed loop."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from procedures.advice import Limits
from tests.scenarios import write_scenario

AGES = np.arange(13)
TWO_FLEETS = {
    "operating_model.fleets.trawl.price": 2,
    "operating_model.fleets.line": {"selectivity": {"curve": "logistic", "a50": 6, "a95": 8}, "price": {"2021-": 5}},
}
CATCH = "year,fleet,catch\n" + "".join(f"{year},trawl,70\n{year},line,30\n" for year in range(2001, 2021))


def project(folder, procedures, changes=None, files=None):
    write_scenario(folder, {"procedures": {}, **(changes or {})}, files)
    with mse.run(folder, out=folder, procedures=procedures, jobs=1, report=False) as results:
        return results.dataset("projection").load(), results.table()


def test_each_fleet_takes_its_own_tac_and_earns_its_own_price(tmp_path):
    rule = {"rule": "constant_catch", "tac": {"trawl": 10, "line": 20}}
    statistics = {
        "All": {"statistic": "mean", "of": "revenue"},
        "Line": {"statistic": "mean", "of": "revenue", "fleet": "line"},
    }
    procedures = {
        "At once": rule,
        "Slowly": rule | {"limits": {"phase_in": 4}},
        "Held": rule | {"limits": {"max_change": 0.5}},
    }
    found, table = project(tmp_path, procedures, TWO_FLEETS | {"statistics": statistics}, {"catch.csv": CATCH})
    caught = found.fleet_catch.isel(replicate=0, year=slice(4))
    assert_allclose(caught[0], [[10, 20]] * 4)
    assert_allclose(caught[1], [[55, 27.5], [40, 25], [25, 22.5], [10, 20]])
    assert_allclose(caught[2, :2], [[70 - 60 * 5 / 7, 30 - 10 * 5 / 7], [10, 20]])
    assert_allclose(found.fleet_revenue, found.fleet_catch * [2, 5])
    assert_allclose(table["value"][:2], [120, 100])


@pytest.mark.parametrize("changes", [{}, {"catch_equation": "pulse"}, {"seasons": [1, 3]}])
def test_effort_sets_each_fleets_f(tmp_path, changes):
    changes = TWO_FLEETS | {f"operating_model.{key}": value for key, value in changes.items()}
    rule = {"rule": "constant_effort", "effort": {"trawl": 0.5, "line": 0}, "limits": {"phase_in": 2}}
    found, _ = project(tmp_path, {"Effort": rule}, changes, {"catch.csv": CATCH})
    assert_allclose(found.effort[0, :, 0], [[0.75, 0.5]] * 40)
    assert_allclose(found.effort[0, :, 1:], np.full((40, 14, 2), [0.5, 0]))
    assert found.tac.isnull().all()
    assert not found.shortfall.any()


def test_a_new_gear_gives_the_equilibrium_of_its_selectivity(tmp_path):
    gear = (AGES >= 6) * 3.0
    changes = {
        "operating_model.recruitment": {"curve": "mean", "sd": 0},
        "management.last_year": 2150,
        "replicates": 20,
    }

    def every_other(data):
        wide = np.where(np.arange(20)[:, None] % 2, gear, AGES >= 2)
        return mse.Advice(effort=1, selectivity={"trawl": wide})

    rule = {"rule": "constant_effort", "selectivity": {"trawl": gear.tolist()}}
    found, _ = project(tmp_path, {"Wide": rule, "Mixed": every_other}, changes)
    last = found.isel(year=-1)
    for procedure, replicate, selected in ((0, 0, AGES >= 6), (1, 19, AGES >= 6), (1, 18, AGES >= 2)):
        one = last.isel(procedure=procedure, replicate=replicate)
        fishing = float(one.f) * selected
        total = 0.25 + fishing
        numbers = float(one.recruitment) * np.exp(total - total.cumsum()) / np.where(AGES == 12, -np.expm1(-total), 1)
        weight = (1.7 * (1 - np.exp(-0.3 * (AGES + 0.5)))) ** 3 / 1000
        assert float(one.catch) == pytest.approx((numbers * fishing / total * -np.expm1(-total)) @ weight, rel=1e-9)


def test_a_rule_and_an_estimator_for_one_replicate_equal_batched_ones(tmp_path):
    def batched(data):
        index = data.latest("survey", 2)
        return data.last_tac * (index[:, 1] / index[:, 0]) ** 0.2

    @mse.per_replicate
    def single(data):
        data.state["calls"] = data.state.get("calls", 0) + 1
        assert data.state["calls"] == data.year - 2020
        assert data.catch.shape == data.years.shape
        before, now = data.latest("survey", 2)
        return mse.Advice(data.last_tac * (now / before) ** 0.2, stages={"ratio": now / before})

    def survey(data):
        ssb = data.indices["survey"][..., -1]
        return mse.Estimate(ssb, lambda f: f * ssb, f_msy=0.1, ssb0=2000)

    assessed = {"rule": "hockey_stick", "estimator": survey, "limits": {"max_change": 0.1}}
    procedures = {"A": batched, "B": single, "C": assessed, "D": assessed | {"estimator": mse.per_replicate(survey)}}
    found, _ = project(tmp_path, procedures)
    assert_allclose(found.tac[0], found.tac[1], rtol=1e-14)
    assert_array_equal(found.tac[2], found.tac[3])
    with xr.open_datatree(tmp_path / "small.nc") as tree:
        stages = tree["reference/projection"]["stage_value"].load()
    seen = found.observed_index.sel(procedure="C").values[:, :-1, 0]
    assert_allclose(stages.sel(procedure="C", stage="estimated ssb")[:, 1:], seen, rtol=1e-6)
    expected = 0.1 * np.clip((seen / 2000 - 0.1) / 0.3, 0, 1) * seen
    assert_allclose(stages.sel(procedure="C", stage="tac before limits")[:, 1:], expected, rtol=1e-6)
    assert stages.sel(procedure="A").isnull().all()


def test_an_estimator_in_a_file_is_named_by_line_when_it_fails(tmp_path):
    files = {"ours.py": "def guess(data, *, size=1):\n    return size / 0\n"}
    with pytest.raises(mse.RunError, match=r"'Ours' failed in its advice for 2021: ours.py, line 2"):
        project(
            tmp_path, {"Ours": {"rule": "constant_f", "estimator": {"name": "ours.py:guess", "size": 2}}}, None, files
        )


@pytest.mark.parametrize(
    ("advice", "message"),
    [
        (mse.Advice({"trawler": 1}), "Did you mean 'trawl'"),
        (mse.Advice(1, effort=1), "both a TAC and an effort"),
        (mse.Advice(1, selectivity={"trawl": [1, 1]}), "one for each age, 0-12"),
    ],
)
def test_advice_that_cannot_be_followed_is_refused(tmp_path, advice, message):
    with pytest.raises(mse.RunError, match=message):
        project(tmp_path, {"Ours": lambda data: advice})


def test_revenue_needs_prices(tmp_path):
    with pytest.raises(mse.InputError, match="needs prices"):
        mse.check(write_scenario(tmp_path, {"statistics": {"Money": {"statistic": "mean", "of": "revenue"}}}))


@given(st.floats(0, 300), st.floats(0.01, 0.1), st.floats(0.1, 0.5))
def test_a_change_is_none_or_between_the_least_and_the_most(wanted, least, most):
    change = abs(Limits(most, most, min_change=least).apply(np.array([wanted]), np.array([100.0]))[0] / 100 - 1)
    assert (change == 0) == (abs(wanted - 100) < 100 * least)
    assert change == 0 or least - 1e-12 <= change <= most + 1e-12
