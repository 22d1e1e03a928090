"""With NUMBA_DISABLE_JIT=1 the kernels are plain Python, and give the compiled ones' numbers."""

import os
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

import mse
from tests.scenarios import SMALL, example, write_scenario

SHORT = {"replicates": 2, "management.last_year": 2024}
VPA = {"name": "vpa", "natural_mortality": 0.357, "weight": [54, 117, 135, 139, 140], "maturity": [0.1, 1, 1, 1, 1]}
AGES = SHORT | {
    "operating_model.conditioning.depletion": None,
    "operating_model.ages": "0-4",
    "operating_model.recruitment.r0": 1e6,
    "operating_model.seasons": [1, 2],
    "operating_model.spawning_time": 0.2,
    "operating_model.implementation": {"sd": 0.1, "unreported": 0.1},
    "procedures": {
        "Too much": {"rule": "constant_catch", "tac": 1e4},
        "New gear": {"rule": "constant_effort", "selectivity": {"trawl": [0, 0, 1, 1, 1]}},
        "Production": {"rule": "constant_f", "estimator": "production"},
        "State space": {"rule": "constant_f", "estimator": "state_space"},
    },
}
TAKABE = {"replicates": 2, "grid": None, "robustness": None, "objectives": None, "statistics": None} | {
    "management.last_year": 2005,
    "operating_model.conditioning": {"method": "vpa", "draws": 0, "peels": 0, "equation": "pope"},
    "operating_model.catch_at_age": {"size": 200},
    "procedures": {"VPA": {"rule": "constant_f", "estimator": VPA | {"steepness": 0.75, "fleet": "bulknet"}}},
}


@pytest.mark.parametrize("name", ["small", "takabe"])
def test_a_scenario_runs_uncompiled_and_agrees(name, tmp_path):
    (base, files), changes = ((SMALL, None), AGES) if name == "small" else (example("takabe"), TAKABE)
    folder = write_scenario(tmp_path, changes, files, base)
    # Its own cache, so that it makes its own fit.
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1", "FISHERY_MSE_CACHE": str(tmp_path / "cache")}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "mse", "run", folder, "--no-report", "--jobs", "1"]
    done = subprocess.run([*command, "--out", tmp_path / "plain"], env=plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    with (
        mse.open(tmp_path / "plain" / f"{name}.nc") as stepped,
        mse.run(folder, out=tmp_path, jobs=1, report=False) as compiled,
    ):
        assert not compiled.dataset("projection").failed.all()
        for group, names in (("projection", ("ssb", "catch", "f", "tac")), ("cells", ("ssb0", "msy", "f_msy"))):
            for one in names:
                # Searches for a minimum stop at the square root of the rounding error.
                assert_allclose(stepped.dataset(group)[one], compiled.dataset(group)[one], rtol=1e-6, err_msg=one)
