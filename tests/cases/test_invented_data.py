"""No datum is simulated that nobody could collect, without a word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.cases.conftest import CASES
from tests.cases.reading import told

FEW = {"replicates": 8}


def test_estimators_and_rules_pass_over_an_index_that_has_ended(run):
    rules = {f"procedures.{name}": {"rule": name} for name in ("trend", "indicator_rule")}
    named = {"procedures.trend": {"rule": "trend", "index": "new"}}
    named["procedures.indicator_rule"] = {"rule": "indicator_rule", "indices": ["new"]}
    found, control = run("ended_survey", FEW | rules), run("ended_survey", FEW | named, "control.yaml")
    labels = ["Fmsy", "trend", "indicator_rule"]
    assert_allclose(*(one.dataset("projection").tac.sel(procedure=labels) for one in (found, control)))
    assert told(found.verdict_notices, r"old ended in 2000.*gaps: \[2021-\]") == 1
    assert not told(control.notices, "ended")
    assert told(control.verdict_notices, "old gets no new values, so Old will") == 1


def test_a_pause_that_is_declared_is_not_an_end(case):
    assert not told(
        mse.check(case("ended_survey", {"operating_model.indices.old.gaps": ["2001-2020"]})).notices, "ended"
    )


def test_a_survey_of_every_third_year_is_not_made_yearly_in_silence(case):
    header, *rows = (CASES / "ended_survey" / "i.csv").read_text().splitlines()
    files = {"i.csv": "\n".join([header, *rows[2::3]])}
    assert (
        told(mse.check(case("ended_survey", files=files)).verdict_notices, "new was lately observed only every 3 years")
        == 1
    )
    assert not told(
        mse.check(case("ended_survey", {"operating_model.indices.new.every": 3}, files=files)).notices, "lately"
    )


@pytest.mark.parametrize("needs_fishing", [None, True, False])
def test_whether_an_index_needs_its_fleet(run, needs_fishing):
    results = run("cpue_in_closure", {"operating_model.indices.cpue.needs_fishing": needs_fishing})
    assert (np.isnan(results.dataset("projection").observed_index) == bool(needs_fishing)).all()
    assert told(results.notices, "cpue went on being observed.*needs_fishing") == (needs_fishing is None)


def test_it_can_change_the_verdict_only_if_a_rule_reads_the_index(run):
    assert not run("cpue_in_closure").verdict_notices
    closing = run("cpue_in_closure", procedures={"Ours": lambda data: 0 * data.latest("cpue", 1)[:, 0]})
    assert told(closing.verdict_notices, "went on being observed.*under Ours\\.") == 1
    assert not run("cpue_in_closure", {"procedures.Closed.tac": 100}).notices
