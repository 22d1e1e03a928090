"""No quantity stands in for another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from procedures.advice import Advice, Limits
from procedures.decision import Decision, settle
from tests.cases.reading import told, values
from tests.invariance.studies import conditioned_by, simulated
from tests.scenarios import example, write_scenario


@pytest.mark.parametrize(("name", "msy"), [("shortcut_units", 270.8), ("shortcut_short_lived", 690.9)])
def test_fmsy_through_the_shortcut_gives_msy(run, name, msy):
    assert_allclose(values(run(name))["Fmsy"], [msy, 1], rtol=2e-4)


def test_a_collapsed_stock_is_seen_as_it_is_and_closed(run):
    changes = {"management.first_year": 2024}  # three years of the agreed 3,000 t
    found = run("shortcut_depleted", changes).dataset("projection").sel(procedure="Japan", year=slice(2024, None))
    assert_allclose(found.stage_value.sel(stage="estimated ssb"), found.ssb, rtol=1e-6)
    assert found.ssb[0, 0] < 50
    assert found.tac[0, 0] == 0


def test_the_shortcut_knows_the_takabe_stock(tmp_path):
    base, files = example("takabe")
    changes = {"grid": None, "robustness": None, "replicates": 50, "operating_model.shortcut": {}}
    changes |= {
        "procedures": {"S": {"rule": "japan_type_1", "estimator": "shortcut"}},
        "operating_model.implementation": None,
    }
    with mse.run(write_scenario(tmp_path, changes, files, base), out=tmp_path, report=False) as results:
        found = results.dataset("projection").sel(year=slice(2005, None))
        assert_allclose(found.stage_value.sel(stage="estimated ssb"), found.ssb, rtol=1e-5)


def test_the_limits_of_japans_rule_on_a_hockey_stick_lie_on_its_slope(run):
    """Below the breakpoint every SSB is sustained by the same F, so yield is in proportion to SSB."""
    rule = {"rule": "japan_type_1", "estimator": "shortcut", "f_multiplier": 1, "limit": 0.9, "ban": 0.1}
    results = run("shortcut_depleted", {"procedures.Japan": rule})
    cell, found = (
        results.cells().iloc[0],
        results.dataset("projection").sel(year=slice(2021, None)).isel(procedure=0, replicate=0),
    )
    assert cell.ssb_msy == pytest.approx(0.24 * cell.ssb0, rel=1e-4)
    assert_allclose(found.f_ratio, np.clip((found.ssb / cell.ssb_msy - 0.1) / 0.8, 0, 1), atol=1e-3)


def test_without_foresight_a_longer_lag_gives_a_worse_estimate(run):
    errors = []
    for lag in (1, 2, 3):
        changes = {
            "operating_model.recruitment.sd": 0.4,
            "operating_model.shortcut.foresight": False,
            "replicates": 200,
        }
        changes |= {"management.data_lag": lag, "operating_model.maturity": [0.5] + [1] * 7, "procedures.40-10": None}
        found = run("shortcut_units", changes).dataset("projection").sel(year=slice(2025, None))
        errors.append(np.log(found.stage_value.sel(stage="estimated ssb") / found.ssb).std().item())
    assert 0.005 < errors[0] < errors[1] / 1.5 < errors[2] / 2


def test_the_shortcuts_error_is_as_stated(run):
    error = {"sd": 0.3, "bias": 1.2, "autocorrelation": 0.5}
    changes = {
        "operating_model.shortcut": error,
        "replicates": 256,
        "procedures": {"Low": {"rule": "constant_f", "estimator": "shortcut", "f_multiplier": 0.3}},
    }
    found = run("shortcut_units", changes).dataset("projection")
    ratio = (found.stage_value.sel(stage="estimated ssb") / found.ssb).values[0]
    logs = np.log(ratio)
    lag_one = np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1]
    assert_allclose([ratio.mean(), logs.std(), lag_one], [1.2, 0.3, 0.5], atol=0.025)


def test_the_scale_of_a_selectivity_changes_nothing(run):
    results = run("selectivity_scale", {"replicates": 100})
    first, *others = (results.dataset("projection", trial).observed_index for trial in results.trials)
    assert first[0, :, 0].mean() == pytest.approx(1210, rel=0.05)
    assert_allclose(others[0], first, rtol=1e-9)
    assert_allclose(others[1][0], first[0], rtol=0.01)  # this one is rounded to four places


def test_unchanged_effort_keeps_a_seasonal_equilibrium(run):
    assert_allclose(values(run("seasonal_effort")), 140, rtol=1e-4)


def test_effort_gives_the_stated_seasonal_shares_of_the_catch(run):
    changes = {"operating_model.fleets.a.seasons": [1, 0, 0, 1]}
    assert_allclose(values(run("seasonal_effort", changes)), 140, rtol=1e-4)


def test_unreported_catch_is_counted_once(run):
    results = run("effort_and_unreported")
    assert_allclose(values(results), 1, rtol=1e-3)
    further = results.with_statistics({"Again": {"statistic": "mean", "of": "catch", "relative_to": 2019}}).table()
    assert_allclose(further["value"], 1, rtol=1e-3)
    history = results.dataset("history")
    assert_allclose(history.unreported_catch, history.catch / 3)


@pytest.mark.parametrize(("past", "future", "f"), [(1, 0.5, 1.5), (1.5, 0, 1), (1.25, 0.5, 1.2)])
def test_only_a_rise_in_unreported_catch_adds_to_effort(run, past, future, f):
    fleet = "operating_model.fleets.fishery"
    found = values(run("effort_and_unreported", {f"{fleet}.catch_multiplier": past, f"{fleet}.unreported": future}))
    assert found["same effort", "effort"] == pytest.approx(f)


def test_a_limit_gives_no_fleet_anothers_quota(run):
    assert_allclose(values(run("limit_moves_quota")), [70, 50])


@pytest.mark.parametrize(
    ("earlier", "last", "limits", "expected"),
    [(20, 100, {"max_change": 0.2}, [70, 50]), (100, 0, {"phase_in": 4}, [0, 50])],
)
def test_the_first_limit_starts_from_last_years_split(case, opened, earlier, last, limits, expected):
    rows = "".join(f"{year},a,{last if year == 2020 else earlier}\n{year},b,50\n" for year in range(1991, 2021))
    path = case(
        "limit_moves_quota", {"procedures.Close a.limits": limits}, files={"catch.csv": "year,fleet,catch\n" + rows}
    )
    assert_allclose(values(opened(mse.run(path, out=path.parent, report=False))), expected, atol=1e-9)
    assert_allclose(mse.advise(path).steps.query("kind == 'fleet'")["value"], expected, atol=1e-9)


def test_a_vpa_of_unlike_fleets_gives_the_true_stock_or_says_why_not(tmp_path, opened):
    study = conditioned_by("vpa", noise=0).but({"operating_model.conditioning.fleet_shares_at": None})
    thesis = opened(mse.condition(study.write(tmp_path / "a"), out=tmp_path / "a"))
    assert told(thesis.verdict_notices, "fleets are unlike.*tuned_age") == 1
    exact = opened(mse.condition(conditioned_by("vpa", noise=0).write(tmp_path / "b"), out=tmp_path / "b"))
    assert_allclose(exact.dataset("diagnostics/stock").numbers[0], simulated(0)[1][:-1], rtol=1e-4)


@pytest.mark.parametrize(
    ("advised", "limits", "expected"),
    [
        ((0, 80), Limits(max_decrease=0.2), (40, 80)),
        ((0, 400), Limits(max_increase=0.2), (0, 180)),
        ((100, 200), Limits(max_tac=160), (100, 60)),
        ((0, 50), Limits(min_tac=90), (40, 50)),
        ((100, 50), Limits(max_tac=75), (50, 25)),
        ((95, 50), Limits(min_change=0.1), (100, 50)),
        ((0, 0), Limits(max_decrease=0.5), (50, 25)),
    ],
)
def test_every_limit_falls_on_the_fleets_whose_change_it_resists(advised, limits, expected):
    last = Decision.initial(("a", "b"), np.array([150.0]), np.array([[2 / 3], [1 / 3]]))
    found = settle(Advice(dict(zip("ab", advised, strict=True))), last, limits, 0)
    assert_allclose((found.tac * found.shares)[:, 0], expected, atol=1e-9)
