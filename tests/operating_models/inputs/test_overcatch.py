"""Past catches that were larger than reported: the stock loses them, and rules do not see them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from tests.operating_models.conditioning.test_vpa import in_model, takabe
from tests.scenarios import write_scenario

YEARS = np.arange(2001, 2021)
LAGS = [0.07, 0.86, 0.07]
MARKET = {"file": "sales.csv", "lags": LAGS, "years": "2008-2012"}


def setup(folder):
    return read_cells(load_scenario(folder))[0].setups[0]


def built(folder):
    found = setup(folder)
    return found.build(found.problem and found.problem.fit()).model


def sales(unreported, last=2020):
    """The sales of a catch of 100 a year, with more from 2008."""
    true = np.full(20, 100.0)
    true[7 : 7 + len(unreported)] += unreported
    rows = zip(YEARS[2:], np.convolve(true, LAGS, "valid"), strict=True)
    return {"sales.csv": "year,sales\n" + "".join(f"{year},{sold}\n" for year, sold in rows if year <= last)}


def test_a_doubled_catch_doubles_a_stated_stock_and_is_hidden_from_rules(tmp_path):
    plain = built(write_scenario(tmp_path / "a"))
    double = built(write_scenario(tmp_path / "b", in_model({"fleets.trawl.catch_multiplier": 2})))
    assert_allclose(double.history.ssb, 2 * plain.history.ssb)
    assert_allclose(double.history.catch, 200)
    assert_allclose(double.observation.catch.real[0, :20], 100)


def test_a_doubled_catch_doubles_a_vpa(tmp_path):
    changes = {f"fleets.{fleet}.catch_multiplier": 2 for fleet in ("bulknet", "gillnet")}
    folders = takabe(tmp_path / "a", {}), takabe(tmp_path / "b", changes)
    plain, double = map(built, folders)
    assert_allclose(double.history.ssb, 2 * plain.history.ssb, rtol=1e-5)
    assert_allclose(double.history.catch, 2 * plain.history.catch)
    assert_allclose(double.observation.catch.real, plain.observation.catch.real)
    assert setup(folders[0]).problem.data != setup(folders[1]).problem.data


@pytest.mark.parametrize(
    ("unreported", "last", "options"),
    [([10, 40, 0, 25, 5], 2020, {}), ([10, 40, 0, 25, 25], 2012, {"repeat_last": 1})],
)
def test_the_market_gives_back_the_true_catch(tmp_path, unreported, last, options):
    folder = write_scenario(tmp_path, in_model({"fleets.trawl.market": MARKET | options}), sales(unreported, last))
    assert_allclose(setup(folder).catch[:, 0], 100 + np.pad(unreported, (7, 8)))


def test_low_sales_never_lower_the_catch(tmp_path):
    folder = write_scenario(tmp_path, in_model({"fleets.trawl.market": MARKET}), sales([-30] * 5))
    assert_allclose(setup(folder).catch, 100)


def test_overcatch_by_reported_effort_lowers_past_catchability(tmp_path):
    changes = {"fleets.trawl.catch_multiplier": {"2011-": 1.8}, "indices.survey.overcatch_share": 0.25}
    creep = setup(write_scenario(tmp_path, in_model(changes))).model.indices["survey"].creep
    assert_allclose(creep, [1] * 10 + [1 / 1.2] * 10 + [1] * 15)


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ({"catch_multiplier": 0}, "must be above 0"),
        ({"market": MARKET | {"years": "2008-2018"}}, "do not determine"),
        ({"market": MARKET | {"repeat_last": 5}}, "must be below the 5 years"),
        ({"market": MARKET | {"lags": [7, 86, 7]}}, "at most 1"),
    ],
)
def test_refusals(tmp_path, fleet, message):
    changes = {f"operating_model.fleets.trawl.{key}": value for key, value in fleet.items()}
    with pytest.raises(mse.InputError, match=message):
        setup(write_scenario(tmp_path, changes, sales([10], 2012)))
