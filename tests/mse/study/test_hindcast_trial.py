"""The simulation test of the hindcast. All data are simulated."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.scenarios import write_scenario

SD, DATASETS = 0.1, 16
FILES = {
    "catch.csv": "year,catch\n" + "".join(f"{2001 + n},{10 + 10 * n}\n" for n in range(20)),
    # Flat, so it is the misspecified candidate that would win on any of these values that got through.
    "index.csv": "year,survey,other\n" + "".join(f"{2001 + n},1,2\n" for n in range(20)),
}
LEVELS = {"right": None, "wrong": {"conditioning.depletion": 0.95}}


def trial(folder, levels=LEVELS, changes=None, **options):
    given = {
        "data.indices": "index.csv",
        "operating_model.conditioning.depletion": 0.25,
        "operating_model.recruitment.bias_correction": False,
        "operating_model.indices.survey": {"sd": SD, "future_sd": 1, "autocorrelation": 0, "fleet": "trawl"},
        "grid": {"model": {"levels": levels}},
    }
    scenario = write_scenario(folder, given | (changes or {}), FILES)
    return mse.hindcast_trial(scenario, **{"truth": {"model": "right"}, "datasets": 2, "jobs": 1} | options)


@pytest.fixture(scope="module")
def contest(tmp_path_factory):
    return trial(tmp_path_factory.mktemp("trial"), datasets=DATASETS)


def test_the_true_model_beats_a_badly_misspecified_one(contest):
    right, wrong = contest.summary.loc["model = right"], contest.summary.loc["model = wrong"]
    assert (right["wins"], wrong["wins"]) == (DATASETS, 0)
    assert right["ssb_ratio_rms_error"] < 1e-9
    assert right["f_ratio_rms_error"] < 1e-9
    # Both have the same SSBmsy / SSB0, so the error in status is that in depletion.
    assert wrong["ssb_ratio_median_error"] == pytest.approx(0.95 / 0.25 - 1, rel=1e-4)


def test_the_true_model_misses_by_the_simulated_error(contest):
    squares = contest.table.query("candidate == 'model = right'")["rmse"] ** 2
    assert squares.nunique() == DATASETS
    # Catchability comes from 15 values. The mean of 80 squares has a relative error of sqrt(2 / 80); allow three.
    assert squares.mean() == pytest.approx(SD**2 * (1 + 1 / 15), rel=3 * np.sqrt(2 / 80))


def test_more_datasets_leave_the_first_as_they_were(contest, tmp_path):
    pd.testing.assert_frame_equal(trial(tmp_path).table, contest.table.head(4))


def test_each_dataset_has_its_own_history_and_failures_are_counted(tmp_path):
    levels = {"right": {"conditioning.draws": 2}, "smooth": None, "impossible": {"max_f": 0.001}}
    found = trial(tmp_path, levels, {"hindcast.grid": {"model": {"only": ["smooth", "impossible"]}}})
    assert found.table["true_f_ratio"].nunique() == 2
    assert found.summary[["wins", "failures"]].to_dict("index") == {
        "model = smooth": {"wins": 2, "failures": 0},
        "model = impossible": {"wins": 0, "failures": 2},
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truth": {"model": "rite"}}, "no level 'rite'"),
        ({"truth": {"modle": "right"}}, "no axis 'modle'"),
        ({"truth": "right"}, "a level for each axis"),
        ({"truth": {}}, "a level for each axis"),
        ({"datasets": 0}, "1 or more"),
        ({"levels": {"right": None, "other": {"indices.survey.column": "other"}}}, "that the truth lacks"),
    ],
)
def test_bad_input_is_refused(tmp_path, options, message):
    with pytest.raises(mse.InputError, match=message):
        trial(tmp_path, **options)
