"""A simulated stock, worked out here with the Baranov equation, is replayed from its catches."""

import numpy as np
import pytest

import mse
from mse.errors import InputError
from tests.scenarios import write_scenario

YEARS = range(2001, 2021)
WEIGHT, MATURITY = np.array([0.1, 0.5, 1, 1.6, 2]), np.array([0, 0, 0.5, 1, 1])
SELECTIVITY, FIRST, M = np.array([0.1, 0.4, 1, 1, 0.8]), [0, 700, 300, 400, 500], 0.3


def simulated(folder, changes=None, rows=slice(None)):
    rng, numbers = np.random.default_rng(3), np.array(FIRST, dtype=float)
    catch, history, ssb = ["year,catch"], [], []
    for year in YEARS:
        numbers[0], f = 1000 * rng.lognormal(0, 0.5), rng.uniform(0.1, 0.6) * SELECTIVITY
        ssb.append(numbers @ (WEIGHT * MATURITY) / 1000)
        catch.append(f"{year},{numbers * f / (f + M) * (1 - np.exp(-f - M)) @ WEIGHT / 1000}")
        history.append(f"{year},{numbers[0]},{ssb[-1]}")
        left = numbers * np.exp(-f - M)
        numbers = np.array([0, *left[:-2], left[-2:].sum()])
    model = {
        "conditioning": {"method": "assessed", "history": "history.csv", "first_numbers": FIRST},
        "ages": "0-4",
        "natural_mortality": M,
        "weight": WEIGHT.tolist(),
        "maturity": MATURITY.tolist(),
        "recruitment": {"steepness": 0.75, "sd": 0.4, "r0": 1000},
        "fleets": {"trawl": {"selectivity": SELECTIVITY.tolist()}},
        "indices": {"survey": {"simulated": True, "sd": 0.2}},
    }
    files = {"catch.csv": "\n".join(catch), "history.csv": "\n".join(["year,recruits,ssb", *history[rows]])}
    changes = {f"operating_model.{key}": value for key, value in [*model.items(), *(changes or {}).items()]}
    return write_scenario(folder, changes, files), ssb


def unfished_ssb():
    alive = np.exp(-M * np.arange(5))
    alive[-1] /= 1 - np.exp(-M)
    return alive @ (WEIGHT * MATURITY)


def test_the_replay_recovers_the_truth(tmp_path):
    folder, ssb = simulated(tmp_path)
    with mse.condition(folder, out=tmp_path / "fit") as results:
        np.testing.assert_allclose(results.dataset("history")["ssb"].values.ravel(), ssb, rtol=1e-5)
        assert results.cells()["ssb0"].iloc[0] == pytest.approx(unfished_ssb(), rel=1e-5)


@pytest.mark.parametrize(
    ("years", "ratio"),
    [
        ({}, 1),
        ({"reference_year": 2021, "curve_year": 2021}, 2),
        # Beverton-Holt: SSB over its unfished level is (4 h x - (1 - h)) / (5 h - 1), at x times the SSB per recruit.
        ({"reference_year": 2021}, (3 * 2 - 0.25) / 2.75),
    ],
)
def test_the_years_behind_the_curve_and_the_reference_points(tmp_path, years, ratio):
    changes = {f"conditioning.{key}": year for key, year in years.items()}
    folder, _ = simulated(tmp_path, {"weight": {"value": WEIGHT.tolist(), "multiplier": {"2021-": 2}}, **changes})
    with mse.condition(folder, out=tmp_path / "fit") as results:
        assert results.cells()["ssb_unfished"].iloc[0] == pytest.approx(ratio * unfished_ssb(), rel=1e-5)


def test_missing_recruits_are_named(tmp_path):
    with pytest.raises(InputError, match="no recruits for 2019-2020"):
        mse.check(simulated(tmp_path, rows=slice(-2))[0])
