import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app
from tests.operating_models.depletion_cases import COLDEST, TRUTH, K, fish_down, lobster_season, steady_season


def classical(frame):
    return mse.depletion(frame, likelihood="normal").tables["classical"].set_index("method")


def test_bass_as_published(reference):
    found = classical(reference("depletion") / "SMBassLS.csv")
    columns = ["n0", "n0_se", "q", "q_se"]
    assert found.loc["leslie", columns].tolist() == pytest.approx([1060.296, 169.2676, 0.01484403, 0.003520491])
    assert found.loc["delury", columns].tolist() == pytest.approx([1098.503, 191.6049, 0.01319375, 0.003585777])
    assert found.loc["leslie_ricker", columns[:3]].tolist() == pytest.approx([1077.571, 177.8035, 0.01525078])


@pytest.mark.parametrize("name", ["SMBassLS", "darter", "LobsterPEI_day_gt_16", "BlueCrab"])
def test_regressions_match_fishmethods(reference, name):
    folder = reference("depletion")
    frame = pd.read_csv(folder / f"{name.split('_')[0]}.csv")
    findings = mse.depletion(frame.query("day > 16") if "_" in name else frame)
    found = findings.tables["classical"].set_index("method")
    expected = pd.read_csv(folder / "reference_fishmethods.csv").set_index(["data", "method", "parameter"])
    for theirs, ours in (("Leslie", "leslie"), ("DeLury_Ricker_mod", "delury_ricker")):
        n, q, row = expected.loc[(name, theirs, "N")], expected.loc[(name, theirs, "q")], found.loc[ours]
        assert round(row["n0"]) == n["estimate"]
        assert row[["n0_se", "lower", "upper"]].tolist() == pytest.approx(n.tolist()[1:], abs=0.051)
        assert row[["q", "q_se"]].tolist() == pytest.approx(q.tolist()[:2])
        assert n["lcl95"] < findings.estimates["n0"] < n["ucl95"]


def test_seasons_together_recover_the_truth_and_aic_finds_its_form():
    sizes = [65_000, 40_000, 90_000]
    frame = pd.concat([lobster_season(n, n0, year=1990 + n).assign(season=1990 + n) for n, n0 in enumerate(sizes)])
    forms = ["I", "VIII", "XI", "XIII", "XIV"]
    found = mse.depletion(frame, catchability=forms, likelihood=["E", "negative-binomial"], coldest_day=COLDEST)
    assert found.tables["models"].iloc[0].tolist()[:2] == ["XIV", "negative_binomial"]
    truth = [*sizes, *list(TRUTH.values())[1:], K]
    fitted = found.tables["parameters"]
    assert (abs(fitted["estimate"] - truth) < 3 * fitted["se"]).all(), fitted
    assert found.table["n0"].tolist() == pytest.approx(sizes, rel=0.25)
    assert found.table.eval("caught < lower < n0 < upper").all()


def test_quadratic_and_covariate_are_reported_in_the_tables_units():
    day, wind = np.arange(1, 61), 10 * np.sin(np.arange(60))
    q = (0.03 - 6e-4 * day + 8e-6 * day**2) * np.exp(0.04 * (wind - wind.mean()))
    effort = 1.0 + day % 3
    frame = pd.DataFrame({"day": day, "catch": fish_down(1e4, q * effort, np.multiply), "effort": effort, "wind": wind})
    found = mse.depletion(frame[::-1], catchability="III", likelihood="lognormal", covariate="wind")
    assert list(found.estimates["parameters"].values())[:5] == pytest.approx([1e4, 0.03, -6e-4, 8e-6, 0.04], rel=1e-3)
    assert found.tables["daily"]["catchability"].tolist() == pytest.approx(q, rel=1e-3)


def test_dates_and_units_do_not_change_the_answer():
    frame = steady_season(3)
    dated = frame.assign(day=pd.date_range("2020-12-20", periods=len(frame)), catch=frame["catch"] / 1000)
    plain, other = (mse.depletion(one, likelihood="overdispersed_binomial").estimates for one in (frame, dated))
    assert [1000 * other[key] for key in ("n0", "lower", "upper")] == pytest.approx(
        [plain[key] for key in ("n0", "lower", "upper")], rel=1e-3
    )


@pytest.mark.parametrize("catch", [[100] * 6, [10, 20, 30, 40, 50], [50, 52, 47, 55, 49, 51, 48]])
def test_no_depletion_gets_a_message_and_no_number(tmp_path, catch):
    pd.DataFrame({"day": range(len(catch)), "catch": catch, "effort": 2}).to_csv(tmp_path / "a.csv", index=False)
    found = json.loads(CliRunner().invoke(app, ["depletion", str(tmp_path / "a.csv"), "--json"]).stdout)
    assert found["n0"] is found["upper"] is found["parameters"]["n0"] is None
    assert found["lower"] >= sum(catch)
    assert all(row["n0"] is None for row in found["classical"] + found["models"])
    assert "no depletion" in found["notices"][0]


def test_weak_depletion_has_an_open_interval():
    found = mse.depletion(pd.DataFrame({"catch": [115, 108, 101, 96, 91], "effort": 1}), likelihood="poisson")
    assert 511 < found.estimates["lower"] < found.estimates["n0"] < found.estimates["upper"] == np.inf
    assert any("open-ended" in notice for notice in found.notices)
    assert list(found.charts) == ["catch", "catchability", "profile", "leslie"]


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"day": [1, 2, 2, 3]}, {}, "line 4: day '2' repeats"),
        ({"day": [1, 2, 2.5, 3]}, {}, "line 4: day '2.5' is not a whole day"),
        ({"effort": [1, 0, 1, 1]}, {}, "line 3: effort '0' cannot have taken"),
        ({"catch": 0}, {}, "with some catch"),
        ({}, {"catchability": "VI"}, "needs a column 'temperature'"),
        ({}, {"catchability": "moon"}, "needs a column 'date'"),
        ({}, {"catchability": "III"}, "more days of fishing than parameters"),
        ({}, {"catchability": "lineer"}, "Did you mean 'linear'"),
        ({}, {"likelihood": "poison"}, "Did you mean 'poisson'"),
        ({}, {"level": 95}, "such as 0.95"),
    ],
)
def test_bad_input(columns, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.depletion(pd.DataFrame({"day": [1, 2, 3, 4], "catch": [9, 7, 4, 3], "effort": 1} | columns), **options)
