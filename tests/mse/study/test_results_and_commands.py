import hashlib
import json
import subprocess
import sys

import h5py
import pytest
import xarray as xr

import mse
from mse import cli
from mse.views.terminal import print_comparison, print_conditioning
from tests.scenarios import write_scenario

LABELS = ["a/b", "a_b", ".", "weight", "たかべ", "[bold]x[/]"]


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Gives the exit code, stdout and stderr of the command, run in a folder of its own."""

    def command(*arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["mse", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_the_file_has_its_public_layout_without_this_package(run):
    results = run({"grid.M": {"set": "natural_mortality", "levels": [0.2, 0.3]}, "robustness.t": {"max_f": 2}})
    series = ["ssb", "recruitment", "catch", "f"]
    layout = [
        ("cells", ["level"], ("cell", "axis")),
        ("cells", ["weight", "converged", "objective", "ssb0", "ssb_msy", "f_msy", "msy"], ("cell",)),
        ("history", series, ("cell", "year")),
        ("draws", series, ("draw", "year")),
        ("projection", [*series, "tac", "ssb_ratio", "f_ratio", "kobe"], ("procedure", "replicate", "year")),
        ("statistics", ["value", "mc_error"], ("procedure", "statistic")),
    ]
    with xr.open_datatree(results.path) as tree:
        for parent in ("reference", "robustness/t"):
            for group, names, dimensions in layout:
                for name in names:
                    variable = tree[f"{parent}/{group}/{name}"]
                    assert variable.dims == dimensions
                    assert "long_name" in variable.attrs
                    assert "units" in variable.attrs or name == "level"
            assert {"cell", "draw", "weight"} <= set(tree[f"{parent}/projection"].coords)
    with h5py.File(results.path) as file:
        assert file["reference/projection/year"][:].tolist() == list(range(2021, 2036))
        assert (file["reference/projection/tac"][0] == 80).all()
        digest = hashlib.sha256((results.path.parent / "catch.csv").read_bytes()).hexdigest()
        assert json.loads(file.attrs["input_hashes"])["catch.csv"] == digest
        assert json.loads(file.attrs["scenario"])["seed"] == 7
        assert file.attrs["package_version"] == mse.__version__


def test_awkward_labels_come_back_as_they_were_written(run, capsys):
    changes = {
        "name": "../たかべ",
        "replicates": 12,
        "grid.weight.levels": dict.fromkeys(LABELS),
        "robustness": {label: {"grid": {"weight": None}, "replicates": 2 + n} for n, label in enumerate(LABELS)},
        "statistics": {label: {"statistic": "closure"} for label in LABELS},
    }
    results = run(changes, dict.fromkeys(LABELS, lambda data: 50))
    assert (results.path.parent / "scenario.yaml").exists()
    assert results.name == "../たかべ"
    assert results.trials == results.cells().index.get_level_values("weight").tolist() == LABELS
    assert results.table().procedure.unique().tolist() == results.table().statistic.unique().tolist() == LABELS
    assert [results.dataset("projection", label).sizes["replicate"] for label in LABELS] == [2, 3, 4, 5, 6, 7]
    for show in (print_comparison, print_conditioning):
        show(results)
        shown = capsys.readouterr().out
        assert all(label in shown for label in LABELS)


def test_a_scenario_needs_no_grid_and_no_index(run):
    results = run({"operating_model.indices": None, "procedures.Slope": None})
    assert results.cells().weight.tolist() == [1]
    assert (results.dataset("projection").tac == 80).all()
    with pytest.raises(mse.InputError, match="needs an index"):
        run({"operating_model.indices": None})


def test_check_condition_and_run_succeed(command, tmp_path):
    folder = write_scenario(tmp_path / "s")
    code, out, _ = command("check", folder)
    assert (code, "1,200 replicate-years" in out) == (0, True)
    code, out, _ = command("condition", folder)
    assert (code, "0.400" in out) == (0, True)
    code, out, progress = command("run", folder, "--replicates", 6, "--no-report", "--out", "here")
    assert (code, "Constant" in out, "Projecting" in out, "Projecting" in progress) == (0, True, False, True)
    with mse.open(tmp_path / "here" / "small.nc") as results:
        assert results.dataset("projection").sizes["replicate"] == 6


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "nowhere"], "no such file"),
        (["run", "s", "--jobs", 0], "jobs"),
        (["run", "s", "--replicates", 0], "replicates"),
        (["run", "s", "--out", "s/catch.csv"], "cannot write"),
        (["run", "s", "twin"], "same results file"),
        (["check", "s/catch.csv"], "mapping"),
        (["init", "takab", "new"], "takabe"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, arguments, said):
    write_scenario(tmp_path / "s")
    write_scenario(tmp_path / "twin", {"name": "Small"})
    code, _, error = command(*arguments)
    assert code == 2
    assert said in error
    assert not list(tmp_path.rglob("*.nc"))


def test_a_failed_run_exits_with_1_and_no_traceback(tmp_path):
    write_scenario(tmp_path, {"procedures.Ours.rule": "r.py:ours"}, {"r.py": "def ours(data):\n    return 1 / 0\n"})
    done = subprocess.run([sys.executable, "-m", "mse", "run", "."], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "r.py, line 2" in done.stderr
    assert "Traceback" not in done.stderr


def test_init_copies_a_valid_example_and_never_overwrites(command, tmp_path):
    assert command("init", "takabe", "mine")[0] == command("check", "mine")[0] == 0
    path = tmp_path / "mine" / "scenario.yaml"
    path.write_text("edited", encoding="utf-8")
    assert command("init", "takabe", "mine")[0] == 2
    assert path.read_text(encoding="utf-8") == "edited"


def test_help_imports_neither_numpy_nor_numba():
    done = subprocess.run([sys.executable, "-X", "importtime", "-m", "mse", "--help"], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {"numpy", "numba"}
