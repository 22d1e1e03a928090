"""How far statistics move from seed to seed, as a ratio to their printed Monte Carlo error. The data are simulated.

python -m benchmarks.monte_carlo_errors [SEEDS]

With 20 seeds, each ratio is itself good only to 16%.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import mse
from benchmarks.calibration import write_scenario

STATISTICS = {
    "risk": {"statistic": "risk_2", "relative_to": "ssb_msy", "below": 0.7},
    "early risk": {"statistic": "risk_3", "relative_to": 2019, "below": 1, "years": "2020-2022"},
    "green": {"statistic": "kobe_green"},
    "mean SSB": {"statistic": "mean", "of": "ssb"},
    "median SSB/SSBmsy": {"statistic": "median", "of": "ssb", "relative_to": "ssb_msy"},
    "poor SSB": {"statistic": "quantile", "quantile": 0.1, "of": "ssb", "years": 2022},
}
GRID = {
    "M": {"set": "natural_mortality", "levels": [0.6, 0.7, 0.8]},
    "h": {"set": "recruitment.steepness", "levels": [0.8, 0.9]},
}
CASES = [
    ("vpa", "short-lived", {}, 1000),
    ("vpa", "short-lived", {}, 5000),
    ("vpa", "short-lived", GRID, 5000),
    ("exact catches", "short-lived", {}, 2000),
    ("production", "slow, one way", {}, 5000),
]


def spread(folder, method, stock, grid, replicates, seeds):
    """The ratio for each statistic, and then for its difference between two procedures. NaN for one with no error."""
    msy = write_scenario(folder, method, stock, 1)[0, 2]
    scenario = json.loads((folder / "scenario.yaml").read_text(encoding="utf-8"))
    scenario["grid"] |= grid
    scenario |= {"replicates": replicates, "statistics": STATISTICS, "keep": []}
    scenario["procedures"] = {str(share): {"rule": "constant_catch", "tac": share * msy} for share in (0.8, 0.5)}
    found = []
    for seed in range(seeds):
        (folder / "scenario.yaml").write_text(json.dumps(scenario | {"seed": seed}), encoding="utf-8")
        with mse.run(folder, out=folder, report=False) as results:
            own, paired = results.table().query("procedure == '0.8'"), results.differences().query("procedure == '0.8'")
            found.append(np.vstack([own[["value", "mc_error"]], paired[["difference", "mc_error"]]]))
    values, errors = np.moveaxis(found, 2, 0)
    printed = np.sqrt((errors**2).mean(axis=0))
    return values.std(axis=0, ddof=1) / np.where(printed > 0, printed, np.nan)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["FISHERY_MSE_CACHE"] = str(Path(empty) / "cache")
        for method, stock, grid, replicates in CASES:
            ratios = spread(Path(empty), method, stock, grid, replicates, int(sys.argv[1]) if sys.argv[1:] else 20)
            shown = [f"{np.nanmin(part):.2f}-{np.nanmax(part):.2f}" for part in np.split(ratios, 2)]
            print(f"| {method} | {6 if grid else 1} | {replicates:,} | {' | '.join(shown)} |", flush=True)
