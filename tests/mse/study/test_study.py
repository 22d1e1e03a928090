"""A study in memory, against a run of the same scenario. All data are simulated."""

from dataclasses import replace

import pytest
from numpy.testing import assert_array_equal

import mse
from mse.scenario.load import load_scenario
from mse.study import study as module
from mse.study.study import Study
from procedures.procedure import Procedure
from tests.scenarios import write_scenario

TUNED = {
    "rule": "constant_catch",
    "tune": {"parameter": "tac", "range": [10, 90], "statistic": "Mean catch", "target": 40},
}
CHANGES = {
    "grid": {"M": {"set": "natural_mortality", "levels": [0.2, 0.3]}},
    "robustness": {"poor": {"recruitment.multiplier": 0.5}},
    "procedures.Tuned": TUNED,
}


@pytest.fixture
def study(tmp_path):
    return Study(load_scenario(write_scenario(tmp_path, CHANGES)), jobs=1)


def test_it_gives_the_numbers_of_a_run_and_conditions_each_set_once(study, run, monkeypatch):
    results, conditioned, condition = run(CHANGES), [], module.condition_grid
    monkeypatch.setattr(module, "condition_grid", lambda *a, **k: conditioned.append(1) or condition(*a, **k))
    assert study.tune()[0].solver.best.value == pytest.approx(40, rel=1e-4)
    for trial in (None, "poor"):
        expected = results.dataset("statistics", trial)["value"].values
        assert_array_equal(study.evaluate(study.scenario.procedures, trial=trial).value, expected)
        assert_array_equal(study.evaluate(study.scenario.procedures[1:2], trial=trial).value, expected[1:2])
    assert len(conditioned) == 2


def test_it_takes_a_procedure_that_the_scenario_lacks(study):
    new = Procedure("New", lambda data: 25.0)
    assert study.evaluate([new], ["Mean catch"]).value == pytest.approx(25)
    assert (study.evaluate([new]).value != study.evaluate([new], fresh=True).value).any()
    with pytest.raises(mse.InputError, match="needs age_samples"):
        study.evaluate([replace(new, rule=mse.needs("age_samples")(lambda data: 1.0))])
