"""A message gives the cause in the user's words, and a remedy that works."""

import pytest

import mse
from operating_models.errors import suggest
from tests.cases.conftest import CASES
from tests.cases.reading import told
from tests.scenarios import write_scenario


def test_a_mistyped_method_is_given_the_choices(case):
    with pytest.raises(
        mse.InputError, match=r"conditioning.method cannot be 'VPA'. Did you mean 'vpa'\? Choose from: stated, "
    ):
        mse.check(case("method_typo"))


@pytest.mark.parametrize("entry", ["\n    rule: constant_catch\n    tac: 1,500", "{rule: constant_catch, tac: 1,500}"])
def test_a_number_with_a_comma(tmp_path, entry):
    path = write_scenario(tmp_path, {"procedures": None}) / "scenario.yaml"
    path.write_text(f"{path.read_text()}procedures:\n  P: {entry}\n")
    with pytest.raises(mse.InputError, match="without commas") as caught:
        mse.check(path)
    assert len(caught.value.problems) == 1


def test_a_length_is_not_offered_an_age(case):
    with pytest.raises(mse.InputError, match="by age, not length") as caught:
        mse.check(case("lengths_as_ages", file="first_try.yaml"))
    assert "a50" not in str(caught.value)
    assert told(mse.check(case("lengths_as_ages")).verdict_notices, "maturity has a50 = 30, beyond the oldest age") == 1


@pytest.mark.parametrize(
    ("written", "other"),
    [
        ("linf", "winf"),
        ("min_f", "max_f"),
        ("male", "female"),
        ("LL3", "LL1"),
        ("catch_sd", "catch_cv"),
        ("min_increase", "max_increase"),
    ],
)
def test_no_hint_has_another_meaning(written, other):
    assert suggest(written, [other]) == f"Choose from: {other}."
    assert suggest(f"{other}s", [other]) == f"Did you mean '{other}'?"


def test_length_bins_in_another_unit_are_told(case):
    changes = {"operating_model.length.linf": 650}
    changes["operating_model.length_samples.bins"] = [10, 20, 30, 40, 50, 60]
    assert told(mse.check(case("real_lengths_ignored", changes)).verdict_notices, "miss the lengths at age") == 1


def test_both_remedies_for_a_closure_in_a_vpa_work(case, condition):
    with pytest.raises(
        mse.InputError,
        match=r"nothing at all was caught in 2006-2008.*Start the table in 2009, or use 'method: catch_at_age'",
    ):
        mse.check(case("vpa_moratorium"))
    header, *rows = (CASES / "vpa_moratorium" / "caa.csv").read_text().splitlines()
    shorter = condition(
        "vpa_moratorium", files={"caa.csv": "\n".join([header, *(row for row in rows if row >= "2009")])}
    )
    changes = {"conditioning": {"method": "catch_at_age", "detail": "none"}, "recruitment.sd": 0.4}
    changes["fleets.fishery"] = {"sample_size": 100, "selectivity": {"fit": "logistic"}}
    other = condition("vpa_moratorium", {f"operating_model.{key}": value for key, value in changes.items()})
    assert other.dataset("history").ssb[0, -1] == pytest.approx(shorter.dataset("history").ssb[0, -1].item(), rel=0.15)


def test_the_lowest_depletion_is_given_and_can_be_reached(condition):
    with pytest.raises(mse.RunError, match=r"ends at 0\.936, the lowest") as caught:
        condition("unreachable_depletion")
    assert "max_f" not in str(caught.value)
    assert condition("unreachable_depletion", {"operating_model.conditioning.depletion": 0.937}).cells().converged.all()
