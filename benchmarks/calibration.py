"""Whether each fitted method's draws centre on a known truth, and their 90% intervals hold it nine times in ten.

python -m benchmarks.calibration [--sets N] [--nuts] [--steepness] [METHOD ...]

The data sets are simulated by `known_stocks`. They are fitted as the cells of one grid, through `mse.condition`, with
default settings and 100 replicates a cell. It prints the table in docs/validation.md.
"""

import argparse
import json
import os
import tempfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from benchmarks.known_stocks import STOCKS

QUANTITIES = ("SSB", "depletion", "MSY")
COVERAGE = (0.8, 0.97)


def write_scenario(folder, method, name, sets, replicates=100, **changes):
    """Gives the truth by (set, quantity). `changes` go under `conditioning`."""
    stock, levels, truths = STOCKS[method][name], {}, []
    for number in range(sets):
        tables, truth = stock.simulate(method, np.random.default_rng([zlib.crc32(name.encode()), number]))
        for role, table in tables.items():
            text = "# Simulated. These are not real data.\n" + table.to_csv(index=False, lineterminator="\n")
            (folder / f"{role}{number}.csv").write_text(text, encoding="utf-8")
        levels[str(number)] = {f"data.{role}": f"{role}{number}.csv" for role in tables}
        truths.append(truth)
    model = stock.settings(method)
    model["conditioning"] |= changes
    scenario = {
        "name": "simulated",
        "replicates": replicates * sets,
        "failed_cells": "leave_out",
        "operating_model": model,
        "grid": {"set": {"levels": levels}},
        "management": {"first_year": 2020, "last_year": 2029},
    }
    (folder / "scenario.yaml").write_text(json.dumps(scenario), encoding="utf-8")
    return np.array(truths)


def calibrate(folder, method, name, sets, replicates=100, jobs=None, **changes):
    """By quantity: the median over sets of the median draw over the truth, the coverage, and the sets fitted."""
    truths = write_scenario(folder, method, name, sets, replicates, **changes)
    results = mse.condition(folder, out=folder, jobs=jobs)
    draws, levels = results.dataset("draws").load(), results.dataset("cells")["level"].values[:, 0]
    ssb = draws["ssb"].values[:, -1]
    values, cells = np.column_stack([ssb, ssb / draws["ssb0"].values, draws["msy"].values]), draws["cell"].values
    low, middle, high = np.stack(
        [
            np.quantile(values[cells == cell], [0.05, 0.5, 0.95], axis=0, method="weibull") / truths[int(levels[cell])]
            for cell in np.unique(cells)
        ],
        axis=1,
    )
    found = {
        "ratio": np.median(middle, axis=0),
        "coverage": ((low <= 1) & (high >= 1)).mean(axis=0),
        "fitted": len(low),
    }
    return pd.DataFrame(found, QUANTITIES)


def row(method, name, found):
    """A miss is in bold."""
    allowed, cells = 0.15 if name == "hard case" else 0.1, []
    for ratio, coverage, _ in found.to_numpy():
        cells.append(f"{ratio:.2f}" if abs(ratio - 1) <= allowed else f"**{ratio:.2f}**")
        cells.append(f"{coverage:.0%}" if COVERAGE[0] <= coverage <= COVERAGE[1] else f"**{coverage:.0%}**")
    return "| " + " | ".join([method, name, str(found["fitted"].iloc[0]), *cells]) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(STOCKS))
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--nuts", action="store_true", help="for the catch-at-age model, in place of refits")
    parser.add_argument("--steepness", action="store_true", help="for the catch-at-age model, estimate it")
    given = parser.parse_args()
    changes = {"sampler": "nuts", "chains": 2, "draws": 400} if given.nuts else {}
    changes |= {"parameters": {"steepness": {"start": 0.6}}} if given.steepness else {}
    print("| Method | Stock | Sets fitted | " + " | ".join(f"{name} | Held" for name in QUANTITIES) + " |")
    print("|---" * 9 + "|")
    for method in given.methods:
        for name in STOCKS[method]:
            with tempfile.TemporaryDirectory() as folder:
                print(row(method, name, calibrate(Path(folder), method, name, given.sets, **changes)), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ.setdefault("FISHERY_MSE_CACHE", empty)
        main()
