"""The additions that CONTRIBUTING.md shows work as written, in a copy of the package. All data are simulated."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tests.scenarios import write_scenario

ROOT = Path(__file__).parents[1]
ADDITION = re.compile(r"`(\S+\.py)`(?:, after `([^`]+)`)?:\n\n```python\n(.*?)```", re.DOTALL)
USE = """
import sys, mse
results = mse.run(sys.argv[1], out=sys.argv[1], jobs=1)
results.charts.trajectories("catch_per_ssb").to_json()
mse.export(results)
mse.export(sys.argv[2], out=sys.argv[1])  # a file from before the variable
"""
K, R, PAST_CATCH = 2000.0, 0.3, 100.0
SCENARIO = {
    "operating_model": {
        "conditioning": {"method": "schaefer", "capacity": K, "rate": R},
        "indices": {"survey": {"simulated": True, "sd": 0}},
        "maturity": 1,
    },
    "procedures": {
        "Ratio": {"rule": "index_ratio", "years": 1},
        "Count": {"rule": "constant_f", "estimator": {"name": "swept_area", "catchability": 1, "f_msy": R / 2}},
    },
    "statistics": {"Rate": {"statistic": "mean", "of": "catch_per_ssb"}},
    "keep": ["catch_per_ssb", "catch", "ssb"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    copy = tmp_path_factory.mktemp("contributing")
    for package in ("mse", "procedures", "operating_models"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    guide = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")
    additions = ADDITION.findall(guide)
    assert len(additions) == guide.count("```python")
    for file, after, code in additions:
        text = (copy / file).read_text(encoding="utf-8") if (copy / file).exists() else ""
        text = text.replace(after, f"{after}\n{code}", 1) if after else f"{text}\n{code}"
        (copy / file).write_text(text, encoding="utf-8")
    catch = "year,catch\n" + "".join(f"{year},{PAST_CATCH}\n" for year in range(2001, 2021))
    folder = write_scenario(copy / "study", SCENARIO, {"catch.csv": catch})
    old = ROOT / "tests" / "data" / "format_1" / "simulated.nc"
    done = subprocess.run([sys.executable, "-c", USE, folder, old], cwd=copy, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def results(folder):
    with xr.open_datatree(folder / "small.nc", engine="h5netcdf") as tree:
        return tree.load()


def schaefer(catches):
    biomass = [K]
    for catch in catches:
        biomass.append(biomass[-1] * (1 + R * (1 - biomass[-1] / K)) - catch)
    return np.array(biomass)


def test_the_method_gives_a_schaefer_stock_and_points_out_what_it_does_not_use(results):
    future = results["reference/projection"].to_dataset().sel(procedure="Count").isel(replicate=0)
    expected = schaefer([PAST_CATCH] * 20 + future.catch.values.tolist())
    assert_allclose([*results["reference/history"]["ssb"][0], *future.ssb], expected[:-1])
    assert "'method: schaefer' does not use maturity." in results.attrs["notices"]


def test_the_rule_and_the_estimator_set_the_catches(results):
    future = results["reference/projection"].to_dataset().isel(replicate=0)
    last_known = schaefer([PAST_CATCH] * 19)[-1]
    for procedure, share in (("Ratio", PAST_CATCH / last_known), ("Count", R / 2)):
        own = future.sel(procedure=procedure)
        assert_allclose(own.catch, share * np.append(last_known, own.ssb[:-1]))


def test_the_variable_reaches_the_file_the_statistics_and_the_exports(folder, results):
    found = results["reference/projection"].to_dataset()
    assert_allclose(found.catch_per_ssb, found.catch / found.ssb)
    assert_allclose(results["reference/statistics"]["value"][:, 0], found.catch_per_ssb.mean(["replicate", "year"]))
    assert "catch_per_ssb" in set(pd.read_csv(folder / "small.trajectories.csv")["variable"])
