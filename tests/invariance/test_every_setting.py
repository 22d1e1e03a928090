"""No setting is ignored in silence. `benchmarks/every_setting.py` does the same with every fit really made."""

import pytest

from operating_models.settings.methods import METHODS
from tests.invariance.changes import Trial, base, variants


@pytest.mark.parametrize("method", METHODS)
def test_each_changes_the_result_or_draws_a_notice_or_refusal(method):
    study = base(method)
    trial = Trial(study)
    assert trial.outcome(study.but()) == "ignored"
    outcomes = [(path, trial.outcome(variant)) for path, variant in variants(study)]
    assert not " ".join(path for path, outcome in outcomes if outcome == "ignored")
    assert sum(outcome != "refused" for _, outcome in outcomes) > 50
