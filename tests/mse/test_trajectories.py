"""A new variable is one row of the table: the example of CONTRIBUTING.md, added to a copy of the package."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose

import mse
from tests.scenarios import write_scenario

ROOT = Path(__file__).parents[2]
USE = """
import sys, mse
results = mse.run(sys.argv[1], out=sys.argv[1], jobs=1)
results.charts.trajectories("catch_per_ssb").to_json()
mse.export(results)
mse.export(sys.argv[2], out=sys.argv[1])  # a file from before the variable
"""


def test_one_row_reaches_the_file_the_statistics_the_exports_and_the_charts(tmp_path):
    row = re.search(r"```python\n(Trajectory\(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"), re.S)[1]
    shutil.copytree(Path(mse.__file__).parent, tmp_path / "mse", ignore=shutil.ignore_patterns("__pycache__"))
    for package in ("procedures", "operating_models"):
        shutil.copytree(ROOT / package, tmp_path / package)  # with their times, and so their machine code
    table = tmp_path / "mse" / "trajectories.py"
    table.write_text(table.read_text(encoding="utf-8").replace("_TABLE = (\n", f"_TABLE = (\n{row}"), encoding="utf-8")
    statistics = {"Rate": {"statistic": "mean", "of": "catch_per_ssb"}}
    folder = write_scenario(tmp_path / "study", {"statistics": statistics, "keep": ["catch_per_ssb", "catch", "ssb"]})
    old = ROOT / "tests" / "data" / "format_1" / "simulated.nc"
    done = subprocess.run([sys.executable, "-c", USE, folder, old], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    with xr.open_datatree(folder / "small.nc", engine="h5netcdf") as tree:
        found = tree["reference/projection"].to_dataset()
        assert_allclose(found.catch_per_ssb, found.catch / found.ssb)
        assert_allclose(tree["reference/statistics"]["value"][:, 0], found.catch_per_ssb.mean(["replicate", "year"]))
    assert "catch_per_ssb" in set(pd.read_csv(folder / "small.trajectories.csv")["variable"])
