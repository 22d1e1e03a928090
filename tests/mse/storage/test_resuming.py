"""Interrupted, repeated and rival runs, against one unbroken run."""

import errno
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

import mse
from mse.storage.store import Store
from mse.storage.workspace import Journal
from tests.scenarios import SMALL_CATCH, write_scenario

# It logs each batch that it starts. If told to, it stops at the third of the trial's: the last of the run.
RULES = """
import os
import time
from pathlib import Path

import mse

HERE = Path(__file__).parent


def ours(data):
    if data.year == data.first_year and len(data.last_tac) > 16:  # not when it is asked again about a few
        with open(HERE / "calls.txt", "a") as log:
            log.write("x")
        if (HERE / "hang").exists() and len((HERE / "calls.txt").read_text()) == 6:
            (HERE / "hanging").touch()
            time.sleep(60)
    tac = float((HERE / "tac.txt").read_text()) * (data.latest("survey", 1)[:, 0] / data.baseline("survey", 1)) ** 0.5
    return mse.Advice(tac, stages={"half": tac / 2})
"""
CHANGES = {
    "replicates": 700,
    "procedures.Ours": {"rule": "rules.py:ours"},
    "robustness": {"More": {"implementation.bias": 1.2}},
}


def write(folder):
    return write_scenario(folder, CHANGES, {"rules.py": RULES, "tac.txt": "80"})


def run(folder):
    return mse.run(folder, out=folder / "out", jobs=1, report=False).path


def start(*arguments):
    # A shell's background jobs, and so their children, ignore Ctrl-C unless told otherwise.
    main = "import signal, mse.cli; signal.signal(signal.SIGINT, signal.default_int_handler); mse.cli.main()"
    command = [sys.executable, "-c", main, "run", *map(str, arguments), "--jobs", "1", "--no-report"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def calls(folder):
    return len((folder / "calls.txt").read_text())


def assert_same(path, other):
    with xr.open_datatree(path) as found, xr.open_datatree(other) as expected:
        xr.testing.assert_identical(found, expected)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run(write(tmp_path_factory.mktemp("unbroken")))


def fill_the_disk(folder):
    """Half-way through the fifth batch of six."""
    real = Store.write

    def write_some(store, result):
        if calls(folder) == 5:
            real(Store(store.path, {"ssb": store.slots["ssb"]}, store.labels), result)
            raise OSError(errno.ENOSPC, "")
        return real(store, result)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Store, "write", write_some)
        with pytest.raises(mse.RunError, match="No space left"):
            run(folder)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_killed_run_goes_on_and_the_older_result_survives(tmp_path, unbroken, name):
    folder, path = write(tmp_path), tmp_path / "out" / "small.nc"
    path.parent.mkdir()
    path.write_text("older")
    (folder / "hang").touch()
    process = start(folder, "--out", path.parent)
    while not (folder / "hanging").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    process.send_signal(getattr(signal, name))
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert path.read_text() == "older"
    with pytest.raises(mse.InputError, match="not a complete results file"):
        mse.open(next(path.parent.rglob("*.partial")))
    assert_same(run(folder), unbroken)
    assert calls(folder) == 6 + 3  # the batch that was left, and one of each set as a check
    assert list(path.parent.iterdir()) == [path]


def test_a_full_disk_loses_only_one_batch(tmp_path, unbroken):
    fill_the_disk(write(tmp_path))
    assert not (tmp_path / "out" / "small.nc").exists()
    assert_same(run(tmp_path), unbroken)
    assert calls(tmp_path) == 5 + 4


def test_trajectories_that_never_reached_the_disk_are_made_again(tmp_path, unbroken):
    fill_the_disk(write(tmp_path))
    partial = next(tmp_path.rglob("*.partial"))
    with xr.open_datatree(unbroken) as tree:
        lost = tree["reference/projection/ssb"].values[0, 300].tobytes()
    assert lost in partial.read_bytes()
    partial.write_bytes(partial.read_bytes().replace(lost, bytes(len(lost))))
    assert_same(run(tmp_path), unbroken)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("catch.csv", SMALL_CATCH.replace("2020,100", "2020,90")),
        ("rules.py", RULES.replace("0.5", "0.6")),
        ("tac.txt", "70"),
    ],
    ids=["data", "rule", "a file that only the rule reads"],
)
def test_stale_work_is_never_used(tmp_path, name, text):
    broken, fresh = write(tmp_path / "broken"), write(tmp_path / "fresh")
    fill_the_disk(broken)
    for folder in (broken, fresh):
        (folder / name).write_text(text, encoding="utf-8")
    assert_same(run(broken), run(fresh))


def test_two_runs_aimed_at_one_file_take_turns(tmp_path, unbroken):
    processes = [start(write(tmp_path / name), "--out", tmp_path / "out") for name in "ab"]
    assert [(process.communicate(), process.returncode)[1] for process in processes] == [0, 0]
    assert_same(tmp_path / "out" / "small.nc", unbroken)
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["small.nc"]


def test_failures_do_not_stop_a_batch_and_the_exit_code_says_so(tmp_path):
    bad = write_scenario(tmp_path / "bad", {"name": "bad", "replicate": 3})
    rule = {"name": "broken", "procedures.Ours": {"rule": "r.py:ours"}}
    broken = write_scenario(tmp_path / "broken", rule, {"r.py": "def ours(data):\n    return 1 / 0\n"})
    good = write_scenario(tmp_path / "good")
    process = start(bad, broken, good, "--out", tmp_path / "out")
    said = process.communicate()[1]
    assert process.returncode == 1
    assert all(part in said for part in ("2 of 3 scenarios failed", "Did you mean 'replicates'", "r.py, line 2"))
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["small.nc"]
    with pytest.raises(mse.InputError, match="1 of 2"):
        list(mse.run_batch([bad, good], out=tmp_path / "out", report=False))


@pytest.mark.parametrize("keep", [[], ["ssb", "kobe"]])
def test_statistics_reweighting_and_the_report_do_not_need_the_trajectories(tmp_path, keep):
    changes = {
        "grid": {"M": {"set": "natural_mortality", "levels": [0.2, 0.3]}},
        "objectives": {"Safe": {"statistic": "risk_3", "relative_to": "ssb0", "below": 0.35, "at_most": 0.1}},
    }
    whole = mse.run(write_scenario(tmp_path / "all", changes), out=tmp_path / "all", report=False)
    with mse.run(write_scenario(tmp_path, changes | {"keep": keep}), out=tmp_path) as part:
        assert set(part.dataset("projection").data_vars) - {"cell", "draw", "weight"} == set(keep)
        assert_array_equal(*(one.reweighted({"M": [3, 1]}).table()["value"] for one in (part, whole)))
        assert len(mse.export(part)) > 4
        with pytest.raises(mse.InputError, match="no trajectories of catch"):
            part.charts.trajectories("catch")


@given(records=st.lists(st.text(), min_size=1, max_size=5), cut=st.integers(1, 12))
def test_a_journal_that_is_cut_short_loses_only_its_last_record(tmp_path_factory, records, cut):
    journal = Journal(tmp_path_factory.mktemp("journal") / "a")
    for record in records:
        journal.append(record)
    journal.path.write_bytes(journal.path.read_bytes()[:-cut])
    assert list(journal.read()) == records[:-1]
    journal.append("next")
    assert list(journal.read()) == [*records[:-1], "next"]
