import numpy as np
import pytest

import mse
from tests.scenarios import write_scenario

RISING = {"catch.csv": "year,catch\n" + "".join(f"{year},{year - 1920}\n" for year in range(2001, 2021))}


@pytest.mark.parametrize(("years", "mean"), [({}, 98), ({"years": 2}, 99.5)])
def test_steps_are_shares_of_the_recent_mean_catch(project, years, mean):
    tac = project({"catch_ladder": {"percent": [60, 100], **years}}, files=RISING)["tac"]
    assert tac["procedure"].values.tolist() == ["Catch 60%", "Catch 100%", "Constant", "Slope"]
    np.testing.assert_allclose(tac.sel(procedure="Catch 60%"), 0.6 * mean)
    np.testing.assert_allclose(tac.sel(procedure="Catch 100%"), mean)


def test_steps_may_be_catches_and_need_no_other_procedure(project):
    tac = project({"catch_ladder": {"tac": [0, 1500]}, "procedures": None})["tac"]
    np.testing.assert_array_equal(tac.sel(procedure="TAC 0"), 0)
    np.testing.assert_array_equal(tac.sel(procedure="TAC 1,500"), 1500)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"catch_ladder": {"percent": [60], "tac": [50]}}, "either 'percent' or 'tac'"),
        ({"catch_ladder": {"years": 3}}, "either 'percent' or 'tac'"),
        ({"catch_ladder": {"tac": [50]}, "procedures.TAC 50": {"rule": "index_slope"}}, "also the label of a step"),
    ],
)
def test_bad_ladders_are_refused(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(write_scenario(tmp_path, changes))
