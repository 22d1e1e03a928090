import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.scenario.load import load_scenario
from tests.scenarios import write_scenario

AXIS = "grid:\n  M:\n    set: natural_mortality\n"


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ("robustnes: {} # here", "robustness"),
        ("seed: 8 # here", "also on line"),
        ("description: !!python/name:math.pi '' # here", "not allowed"),
        (AXIS + "    levels:\n    - 0.2\n    - -0.3 # here", "natural_mortality"),
        (AXIS + "    levels:\n    - 0.2\n    - 0.2 # here", "repeats"),
        (AXIS + "    levels: [0.2, 0.3]\n    weights: [1] # here", "one weight for each"),
        (AXIS + "    levels: [0.2, 0.3]\n    weights: [1, -1] # here", "weights"),
        (AXIS + "    levels: [0.2, 0.3]\n    only: [0.4] # here", "not a level"),
        (AXIS + "    levels: [0.2]\n  N:\n    set: natural_mortality\n    levels: [0.3] # here", "axis 'M'"),
        ("grid:\n  h:\n    levels:\n      a: {}\n      b: {recruitment.stepness: 0.5} # here", "steepness"),
        ("robustness:\n  t:\n    recruitment.sd: 0.1\n    recruitment.steepness: 0.1 # here", "0.2"),
        ("robustness:\n  t:\n    recruitment.sdd: null # here", "not a known key"),
        ("robustness:\n  t:\n    management.interval: 2 # here", "cannot change management"),
        ("robustness:\n  t:\n    recruitment.multiplier: {1990: 0.5} # here", "outside"),
        ("robustness:\n  t:\n    grid:\n      M: null # here", "not an axis"),
        ("statistics:\n  s:\n    statistic: kobe_gren # here", "kobe_green"),
        ("statistics:\n  s:\n    statistic: closure\n    years: 2030-2040 # here", "must lie within"),
        ("objectives:\n  s: {statistic: kobe_green, at_least: 60} # here", "0.6"),
        ("procedures:\n  p:\n    rule: index_slop # here", "index_slope"),
        ("procedures:\n  p:\n    rule: index_slope\n    gian: 1 # here", "gain"),
        ("procedures:\n  p:\n    rule: index_slope\n    index: survy # here", "survey"),
        ("procedures:\n  p:\n    rule: index_slope\n    max_change: 0.1 # here", "under 'limits'"),
        ("procedures:\n  p:\n    rule: constant_catch\n    tac: -1 # here", "tac"),
        ("procedures:\n  p: {rule: index_slope, limits: {max_change: 15}} # here", "0.15"),
    ],
)
def test_a_mistake_is_named_at_its_own_line(tmp_path, added, said):
    path = write_scenario(tmp_path, {"procedures": None}) / "scenario.yaml"
    text = path.read_text(encoding="utf-8") + added + "\n"
    path.write_text(text, encoding="utf-8")
    line = text[: text.index("# here")].count("\n") + 1
    with pytest.raises(mse.InputError, match=rf"scenario\.yaml, line {line}: .*{re.escape(said)}"):
        mse.check(tmp_path)


def test_axes_are_crossed_and_trials_change_them(tmp_path):
    changes = {
        "grid.M": {"set": "natural_mortality", "levels": [0.2, 0.3, 0.4], "weights": [1, 2, 5]},
        "grid.h": {"levels": {"low": {"recruitment": {"steepness": 0.5}}, "base": None}},
        "robustness.few": {"grid": {"M": {"only": [0.2, 0.3]}, "h": None}, "recruitment.sd": 0.9},
    }
    reference, trial = load_scenario(write_scenario(tmp_path, changes)).grids

    def summary(grid):
        models = [(cell.settings.operating_model, cell.weight) for cell in grid.cells]
        return [(m.natural_mortality, m.recruitment.steepness, m.recruitment.sd, weight) for m, weight in models]

    crossed = [(m, h, 0.4, weight / 16) for m, weight in ((0.2, 1), (0.3, 2), (0.4, 5)) for h in (0.5, 0.75)]
    assert_allclose(summary(reference), crossed)
    assert_allclose(summary(trial), [(0.2, 0.75, 0.9, 1 / 3), (0.3, 0.75, 0.9, 2 / 3)])


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_rule_file_may_be_called_procedures(project, jobs):
    source = "import mse\n\ndef ours(data, *, level):\n    return mse.Advice(level + data.year - 2021)\n"
    rules = {"Ours": {"rule": "procedures.py:ours", "level": 10}}
    out = project({"procedures": rules, "replicates": 300}, files={"procedures.py": source}, jobs=jobs)
    assert_array_equal(out.tac[0], [np.arange(10, 25)] * 300)


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_in_a_rule_names_the_procedure_year_and_line(run, jobs):
    source = "def ours(data):\n    gap = data.year - 2024\n    return 1 / gap\n"
    changes = {"procedures": {"Ours": {"rule": "r.py:ours"}}, "replicates": 300}
    with pytest.raises(mse.RunError, match=r"'Ours'.*2024: r\.py, line 3: ZeroDivisionError"):
        run(changes, files={"r.py": source}, jobs=jobs)


@pytest.mark.parametrize(
    ("source", "said"),
    [("\ndef ours(:", "line 2"), ("def our(data): ...", "does not define"), ("def ours(): ...", "data first")],
)
def test_a_broken_rule_file_is_bad_input(tmp_path, source, said):
    with pytest.raises(mse.InputError, match=said):
        mse.check(write_scenario(tmp_path, {"procedures.Ours.rule": "r.py:ours"}, {"r.py": source}))
