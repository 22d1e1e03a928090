"""The draws of the bluefin example, whose data are simulated: what they cost, and whether they are right.

python -m benchmarks.bluefin_draws [cost] [truth]

The cost is beside release 1, which makes no draws. That is taken from this repository's history. Each version first
compiles on one cell, and then fits the reference set from an empty cache.
"""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import mse
from operating_models.conditioning.chains import mixing

ROOT, RELEASE_1 = Path(__file__).parents[1], "632aea4"
TRUE_CELL = {
    "steepness": 0.55,
    "M0": 0.4,
    "M10": 0.1,
    "omega": 1,
    "CPUE": "w0.5",
    "q ages": "4-18",
    "sample size": "square root",
}


def write(tree, folder, *, one_cell=False, procedures=None, **conditioning):
    """A version's own example, without its trials."""
    shutil.copytree(tree / "scenarios" / "sbt", folder)
    scenario = YAML(typ="safe").load(folder / "scenario.yaml")
    del scenario["robustness"]
    scenario["operating_model"]["conditioning"] |= conditioning
    scenario["replicates"] = max(scenario["replicates"], conditioning.get("draws", 0))
    scenario["procedures"] = procedures or scenario["procedures"]
    if one_cell:
        for axis, level in TRUE_CELL.items():
            scenario["grid"][axis]["only"] = [level]
    YAML().dump(scenario, folder / "scenario.yaml")
    return folder


def seconds(tree, folder, cache, *command):
    variables = os.environ | {"PYTHONPATH": str(tree), "FISHERY_MSE_CACHE": str(cache)}
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mse", *command], cwd=folder, env=variables, check=True, capture_output=True)
    return time.perf_counter() - started


def cost(work):
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(work / "old", filter="data")
    times = {}
    for name, tree in (("release 1", work / "old"), ("now", ROOT)):
        cache, small = (
            work / f"{name} cache",
            write(tree, work / f"{name} small", one_cell=True, draws=0, detail="none"),
        )
        seconds(tree, small, cache, "run", ".", "--replicates", "16", "--no-report")
        shutil.rmtree(cache / "fits")
        whole = write(tree, work / name)
        fitting = seconds(tree, whole, cache, "condition", ".")
        times[name] = {"mse condition": fitting, "and then mse run": fitting + seconds(tree, whole, cache, "run", ".")}
    table = pd.DataFrame(times)
    print(table.assign(ratio=table["now"] / table["release 1"]).round(2))


def truth(work):
    """SSB on 1 January 2008 is the first of the projection. It is all of fish whose numbers get no further error."""
    true = pd.read_csv(ROOT / "scenarios" / "sbt" / "truth.csv", comment="#").set_index("year")["ssb"][2008]
    print(f"The truth: {true:,.0f} t")
    for sampler, draws in (("refits", 0), ("refits", 1000), ("nuts", 4000)):
        current = {"Current TAC": {"rule": "constant_catch", "tac": 11810}}
        folder = write(
            ROOT,
            work / f"{sampler}{draws}",
            one_cell=True,
            procedures=current,
            sampler=sampler,
            draws=draws,
            detail="none",
        )
        started = time.perf_counter()
        with mse.run(folder, out=folder, report=False) as results:
            ssb = results.dataset("projection")["ssb"].sel(year=2008)[0].groupby("draw").first().values
            risk = results.table().query("statistic == 'Low risk'").iloc[0]
            effective, checks = len(ssb), ""
            if sampler == "nuts":
                chains = results.dataset("diagnostics/posterior")["ssb"].isel(cell=0, year=[-1]).values
                r_hat, (effective,) = mixing(chains)
                diverged = results.dataset("diagnostics/sampling")["divergences"].item()
                checks = f", R-hat {r_hat[0]:.3f}, {effective:.0f} effective draws, {diverged:.0f} divergent"
        low, middle, high = np.quantile(ssb, [0.05, 0.5, 0.95])
        print(
            f"{draws} draws by {sampler}: median {middle:,.0f} ± {1.25 * ssb.std() / np.sqrt(effective):,.0f} t, "
            f"90% in {low:,.0f}-{high:,.0f}, risk {risk['value']:.3f} ± {risk['mc_error']:.3f}, "
            f"{time.perf_counter() - started:.0f} s{checks}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["FISHERY_MSE_CACHE"] = str(Path(empty) / "cache")
        for part in sys.argv[1:] or ("cost", "truth"):
            {"cost": cost, "truth": truth}[part](Path(empty))
