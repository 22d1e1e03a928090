"""Tuning and searches. All the data are simulated."""

import collections
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.stats import norm

import mse
from mse.loop.closed_loop import Futures
from mse.scenario.tuning import Tuning
from mse.study import study as steps
from mse.tuning.bracketing import Solver, Try
from mse.tuning.search import non_dominated
from tests.scenarios import SMALL, changed, write_scenario

TAC = {"parameter": "tac", "range": [0, 250]}
SEARCH = {
    "procedure": "Slope",
    "parameters": {"gain": [0, 3], "limits.max_change": [0.05, 0.5]},
    "statistics": ["Catch", "Risk"],
    "candidates": 16,
}
TUNED = {
    "replicates": 500,
    "objectives": {
        "Green": {"statistic": "kobe_green", "at_least": 0.6},
        "Risk": {"statistic": "risk_1", "relative_to": "ssb0", "below": 0.2, "at_most": 0.1},
    },
    "statistics": {"Catch": {"statistic": "mean", "of": "catch"}, "Yellow": {"statistic": "kobe_yellow"}},
    "procedures": {
        "Constant": {"rule": "constant_catch", "tune": TAC},
        "Careful": {"rule": "constant_catch", "tune": TAC | {"statistic": "Risk"}},
        "Timid": {"rule": "constant_catch", "tune": TAC | {"range": [10, 30], "statistic": "Catch", "target": 50}},
        "Slope": {"rule": "index_slope"},
    },
    "robustness": {"Noisy": {"recruitment.sd": 0.7}},
    "searches": {"Slopes": SEARCH},
}


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = write_scenario(tmp_path_factory.mktemp("tuned"), TUNED)
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        yield results


def solve(function, target, side=0, error=0.0, probability=False):
    solver = Solver(Tuning("x", 0, 1, "y", target, side, probability))
    while wanted := solver.wanted():
        solver.tries += [Try(x, function(x), error) for x in wanted]
    return solver


def test_constant_catch_that_holds_a_schaefer_stock_at_a_depletion(tmp_path):
    """At equilibrium the catch is r K d (1 - d), here 0.4 * 2000 * 0.7 * 0.3."""
    fixed = {"K": 2000, "r": 0.4, "process sd": 0}
    changes = {
        "replicates": 2,
        "data.indices": "index.csv",
        "operating_model": {
            "conditioning": {"method": "production", "fit": "mode", "parameters": fixed},
            "indices": {"survey": {"sd": 0.2}},
        },
        "management.last_year": 2150,
        "statistics": {"Depletion": {"statistic": "mean", "of": "ssb", "relative_to": "ssb0", "years": 2150}},
        "procedures": {"C": {"rule": "constant_catch", "tune": TAC | {"statistic": "Depletion", "target": 0.7}}},
    }
    files = {"index.csv": "year,survey\n" + "".join(f"{year},1\n" for year in range(2001, 2021))}
    row = mse.tune(write_scenario(tmp_path, changes, files), out=tmp_path, jobs=1).tuning().iloc[0]
    assert row["value"] == pytest.approx(168, rel=1e-3)
    assert row["reached"]
    assert row["fresh"] == row["achieved"]


def test_objectives_end_on_the_passing_side_and_the_run_agrees(tuned):
    rows, table = tuned.tuning().set_index("procedure"), tuned.table().set_index(["procedure", "statistic"])
    for label, statistic, target in (("Constant", "Green", 0.6), ("Careful", "Risk", 0.1)):
        row = rows.loc[label]
        assert row["reached"]
        assert table.loc[(label, statistic), "passed"]
        assert table.loc[(label, statistic), "value"] == row["achieved"]
        assert abs(row["achieved"] - target) < 0.25 * row["mc_error"]
        assert 0 < abs(row["fresh"] - row["achieved"]) < 4 * np.hypot(row["mc_error"], row["fresh_mc_error"])


def test_trials_and_the_stored_scenario_use_the_tuned_value(tuned):
    value = tuned.tuning()["value"][0]
    assert tuned.scenario["procedures"]["Constant"]["tac"] == value
    assert (tuned.dataset("projection", "Noisy")["tac"].sel(procedure="Constant", year=2030) == value).all()
    assert "tuning" not in tuned.groups("Noisy")


def test_an_untuned_value_is_never_stored(tmp_path):
    stored = mse.condition(write_scenario(tmp_path, TUNED), out=tmp_path, jobs=1).scenario["procedures"]["Constant"]
    assert "tac" not in stored
    assert stored["tune"]["target"] == 0.6


def test_unreachable_target_gives_the_range_and_the_nearest_value(tuned):
    row = tuned.tuning().set_index("procedure").loc["Timid"]
    assert not row["reached"]
    assert [row["lowest"], row["highest"], row["value"]] == pytest.approx([10, 30, 30])
    assert any("'Timid' cannot reach Catch = 50" in one and "from 10 to 30" in one for one in tuned.notices)


def test_at_most_ten_runs_and_one_conditioning(tmp_path, monkeypatch):
    projected, conditioned = collections.Counter(), []
    project, condition = Futures.project, steps.condition_grid

    def counting(self, procedure, *rest):
        found = project(self, procedure, *rest)
        projected[procedure.label.split()[0]] += found["ssb"].shape[1]
        return found

    monkeypatch.setattr(Futures, "project", counting)
    monkeypatch.setattr(steps, "condition_grid", lambda *a, **k: conditioned.append(1) or condition(*a, **k))
    results = mse.tune(write_scenario(tmp_path, TUNED | {"searches": None}), out=tmp_path, jobs=1, replicates=300)
    runs = results.tuning().set_index("procedure")["runs"]
    assert projected == (300 * runs).to_dict()
    assert runs.max() <= 10
    assert len(conditioned) == 1
    assert results.trials == []


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(0.2, 0.8), st.floats(0.02, 0.1), st.floats(0.05, 0.95), st.sampled_from([-1, 1]))
def test_any_logistic_response_is_solved_on_the_passing_side(centre, width, target, side):
    def response(x):
        return 1 / (1 + np.exp((x - centre) / width))

    solver = solve(response, target, side, error=0.01, probability=True)
    assert len(solver.tries) <= 9
    if response(1) < target < response(0):
        assert 0 <= side * (solver.best.achieved - target) + 1e-9 < 0.0025


def test_a_target_inside_a_hump_is_found():
    solver = solve(lambda x: 4 * x * (1 - x), 0.64)
    assert solver.best.value == pytest.approx(0.2, abs=1e-4)
    assert len(solver.crossings) == 2


def test_a_jump_over_the_target_is_not_called_reached():
    solver = solve(lambda x: 0.9 if x < 0.3 else 0.2, 0.6, side=1, probability=True)
    assert not solver.reached
    assert 0.3 - 1 / 128 <= solver.best.value < 0.3


def test_a_target_of_no_risk_finds_the_edge():
    solver = solve(lambda x: round(norm.cdf(x, 0.7, 0.1), 2), 0, side=-1, probability=True)
    assert solver.reached
    assert solver.best.value == pytest.approx(norm.ppf(0.005, 0.7, 0.1), abs=1 / 128)


def test_front_against_brute_force(tuned):
    stored = tuned.dataset("searches/1")
    points = stored["value"].values.tolist()
    beaten = [any(c >= a and d <= b and (c, d) != (a, b) for c, d in points) for a, b in points]
    front = tuned.pareto_front("Slopes")
    assert len(points) == 16
    assert 0 < len(front) < 16
    assert sorted(front.index) == [n for n in range(16) if not beaten[n]]
    assert non_dominated(np.array([[1, 1], [1, 1], [1, 0], [0, 2]])).tolist() == [True, True, False, True]


def test_a_point_on_the_front_is_what_a_plain_run_gives(tuned, tmp_path):
    row = tuned.pareto_front().iloc[0]
    entry = {
        "rule": "index_slope",
        "gain": float(row["gain"]),
        "limits": {"max_change": float(row["limits.max_change"])},
    }
    folder = write_scenario(tmp_path, TUNED | {"procedures": {"Point": entry}, "searches": None, "robustness": None})
    table = mse.run(folder, out=tmp_path, jobs=1, report=False).table().set_index("statistic")
    assert table["value"][["Catch", "Risk"]].tolist() == row[["Catch", "Risk"]].tolist()


def test_report_chart_and_export(tuned, tmp_path):
    for language, words in (("en", "Timid did not reach"), ("ja", "到達しませんでした")):
        page = mse.report(tuned, language=language, out=tmp_path / "page.html").read_text(encoding="utf-8")
        assert words in page
        assert '<div id="tuning">' in page
        assert '<div data-figures="searches">' in page
    points = tuned.charts.pareto_front("Slopes").datasets["points"]
    assert sum(point["front"] for point in points) == len(tuned.pareto_front())
    assert {"small.tuning.csv", "small.pareto_front_1.csv"} <= {path.name for path in mse.export(tuned, out=tmp_path)}
    with pytest.raises(mse.InputError, match="no search 'Slope'"):
        tuned.pareto_front("Slope")


def slope(**tune):
    return {"procedures.Slope.tune": {"parameter": "gain", "range": [0, 3], **tune}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (slope(parameter="gian"), "tune.parameter 'gian' is not a parameter.*gain"),
        (slope(parameter="max_change"), "Write limits.max_change"),
        (slope(parameter="estimator.shape"), "is not a parameter"),
        (slope(parameter="years"), "only whole numbers"),
        (slope(parameter="limits.phase_in"), "only whole numbers"),
        (slope(parameter="index"), "is not a number"),
        (slope(parameter="limits.max_change"), "reaches limits.max_change = 3"),
        (slope(parameter="limits.max_change") | {"procedures.Slope.limits.max_increase": 0.1}, "replaces"),
        (slope(range=[3, 0]), "lowest value and then a higher"),
        (slope(statistic="Gren"), "not an objective or a statistic.*Green"),
        (slope(statistic="Catch"), "target is missing"),
        (slope(target=60), "Write 60% as 0.6"),
        ({"objectives": None, "searches": None}, "no objective"),
        ({"procedures.Constant.tune": TAC | {"range": [-1, 5]}}, "reaches tac = -1"),
        ({"searches.Slopes": SEARCH | {"procedure": "Slop"}}, "not a procedure's label"),
        ({"searches.Slopes": SEARCH | {"statistics": ["Catch", "Yellow"]}}, "no better high than low"),
        ({"searches.Slopes": SEARCH | {"statistics": ["Catch", "Catch"]}}, "repeats"),
        ({"searches.Slopes": SEARCH | {"parameters": {"limits.min_change": [0, 2]}}}, "min_change = 2"),
    ],
)
def test_check_refuses(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(write_scenario(tmp_path, changes, base=changed(SMALL, TUNED)))


def test_a_users_rule_is_tuned(tmp_path):
    rule = "def rule(data, *, scale):\n    return 10 * scale**2\n"
    tune = {"parameter": "scale", "range": [0, 3], "statistic": "Mean catch", "target": 40}
    folder = write_scenario(tmp_path, {"procedures": {"Own": {"rule": "own.py:rule", "tune": tune}}}, {"own.py": rule})
    assert mse.tune(folder, out=tmp_path, jobs=1).tuning()["value"][0] == pytest.approx(2, rel=1e-4)


def test_nothing_to_tune(tmp_path):
    with pytest.raises(mse.InputError, match="nothing to tune"):
        mse.tune(write_scenario(tmp_path), out=tmp_path)


def test_command(tmp_path):
    arguments = ["tune", write_scenario(tmp_path, TUNED), "--out", tmp_path, "--jobs", "1", "--replicates", "50"]
    done = subprocess.run([sys.executable, "-m", "mse", *arguments], capture_output=True, text=True, check=True)
    for words in ("On fresh futures", "Timid did not reach", "Pareto front of Slopes"):
        assert words in done.stdout
    assert len(mse.open(tmp_path / "small.tuning.nc").tuning()) == 3
