"""A rule is always the one that is on the disk now, with all that it imports and reads."""

import pytest
from numpy.testing import assert_allclose

import mse
from tests.cases.reading import told
from tests.scenarios import write_scenario

HERE = "from pathlib import Path\nHERE = Path(__file__).parent\n"
RULES = {
    "at import": (
        {"rules.py": HERE + "TAC = float((HERE / 'tac.txt').read_text())\ndef ours(data): return TAC"},
        "tac.txt",
        "{}",
    ),
    "when called": (
        {"rules.py": HERE + "import numpy\ndef ours(data): return numpy.loadtxt(HERE / ('t' + 'ac.txt'))"},
        "tac.txt",
        "{}",
    ),
    "helper": ({"rules.py": "import helper\ndef ours(data): return helper.TAC"}, "helper.py", "TAC = {}"),
    "late helper": (
        {"rules.py": "def ours(data):\n    from helper import TAC\n    return TAC"},
        "helper.py",
        "TAC = {}",
    ),
    "added folder": (
        {
            "rules.py": HERE
            + "import sys\nsys.path.insert(0, str(HERE / 'kit'))\nimport far\ndef ours(data): return far.TAC"
        },
        "kit/far.py",
        "TAC = {}",
    ),
    "package": (
        {
            "rules.py": "import kit.a\ndef ours(data): return kit.a.TAC",
            "kit/__init__.py": "",
            "kit/a.py": "from .b import TAC",
        },
        "kit/b.py",
        "TAC = {}",
    ),
}


def write(folder, kind, tac, changes=None):
    files, name, text = RULES[kind]
    (folder / "kit").mkdir(parents=True, exist_ok=True)
    changes = {"procedures": {"Ours": {"rule": "rules.py:ours"}}, "replicates": 4} | (changes or {})
    return write_scenario(folder, changes, files | {name: text.format(tac)})


def tac_of(folder, out, **options):
    with mse.run(folder, out=folder / out, report=False, **options) as results:
        return results.dataset("projection").tac.max().item()


@pytest.mark.parametrize("kind", RULES)
def test_a_change_is_seen_by_the_next_run_and_by_advice(tmp_path, kind):
    assert tac_of(write(tmp_path, kind, 40), "old") == 40
    assert not told(mse.advise(tmp_path, results=tmp_path / "old" / "small.nc").notices["notice"], "NOT AS TESTED")
    assert tac_of(write(tmp_path, kind, 20), "new") == 20
    advice = mse.advise(tmp_path, results=tmp_path / "old" / "small.nc")
    assert advice.table["tac"].item() == 20
    assert told(advice.notices["notice"], f"NOT AS TESTED.*{RULES[kind][1]} has been changed") == 1


@pytest.mark.parametrize("kind", ["at import", "package"])
def test_so_it_is_by_workers_that_outlive_a_run(tmp_path, kind):
    assert [tac_of(write(tmp_path, kind, tac, {"replicates": 600}), "out", jobs=2) for tac in (40, 20)] == [40, 20]


def test_helpers_of_one_name_in_two_folders_stay_apart(tmp_path):
    assert [tac_of(write(tmp_path / str(tac), "helper", tac), "out") for tac in (40, 20)] == [40, 20]


def test_a_file_beside_a_rule_hides_no_installed_package(tmp_path):
    write(tmp_path, "when called", 30)
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    assert tac_of(tmp_path, "out") == 30


def test_an_error_in_a_helper_is_placed_there(tmp_path):
    with pytest.raises(mse.InputError, match=r"helper.py, line 1: ZeroDivisionError"):
        mse.check(write(tmp_path, "helper", "1 / 0"))


@pytest.mark.parametrize("source", ["float((HERE / 'scale.txt').read_text())", "float(os.environ['SCALE'])"])
def test_tuning_that_was_stopped_is_not_used_once_the_rule_has_changed(tmp_path, monkeypatch, source):
    rules = f"""{HERE}import os
CALLS = []
def ours(data, *, tac):
    CALLS.append(1)
    if len(CALLS) > 35 and os.environ.get("STOP"):
        raise KeyboardInterrupt
    return tac * {source}
"""
    tune = {"parameter": "tac", "range": [10, 120], "statistic": "Catch", "target": 50}
    changes = {"procedures": {"Ours": {"rule": "rules.py:ours", "tune": tune}}, "replicates": 4}
    write_scenario(
        tmp_path, changes | {"statistics": {"Catch": {"statistic": "median", "of": "tac"}}}, {"rules.py": rules}
    )

    def scale(value, stop):
        (tmp_path / "scale.txt").write_text(value)
        monkeypatch.setenv("SCALE", value)
        monkeypatch.setenv("STOP", stop)

    scale("1", "yes")
    with pytest.raises(KeyboardInterrupt):
        tac_of(tmp_path, "out")
    assert (tmp_path / "out" / "small.nc.unfinished").exists()
    scale("2", "")
    with mse.run(tmp_path, out=tmp_path / "out", report=False) as results:
        assert_allclose([results.tuning()["value"].item(), results.table()["value"].item()], [25, 50], rtol=0.01)
