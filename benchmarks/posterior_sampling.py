"""Effective samples a second, beside JAGS, on one Schaefer model with Meyer and Millar's priors.

    python benchmarks/posterior_sampling.py albacore.csv    # columns year, catch and cpue; needs `jags` on the path

Both run four chains, one after another, on one core. Times are CPU seconds, with warm-up and our search for the
mode. Compilation is reported apart, for a grid pays it once. The effective size is the least among K, r and the sds.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from operating_models.conditioning.chains import mixing

NAMES = ["K", "r", "process sd", "cpue sd"]
PRIORS = {
    "K": {"lognormal": [np.exp(5.042905), 3.7603664**-0.5]},
    "r": {"lognormal": [np.exp(-1.38), 3.845**-0.5]},
    "process sd": {"inverse_gamma": [3.785518, 0.010223]},
    "cpue sd": {"inverse_gamma": [1.708603, 0.008613854]},
}
# Here logq is the log of q times K. That is the same model, and JAGS mixes far better for it.
MODEL = """model {
  K ~ dlnorm(5.042905, 3.7603664)
  r ~ dlnorm(-1.38, 3.845)
  process ~ dgamma(3.785518, 0.010223)
  observation ~ dgamma(1.708603, 0.008613854)
  logq ~ dnorm(0, 1e-4)
  P[1] ~ dlnorm(0, process)
  for (t in 2:N) {
    P[t] ~ dlnorm(log(max(P[t-1] + r * P[t-1] * (1 - P[t-1]) - catch[t-1] / K, 1e-6)), process)
  }
  for (t in 1:N) { cpue[t] ~ dlnorm(logq + log(P[t]), observation) }
}"""
SCRIPT = """model in "model.txt"
data in "data.txt"
compile
parameters in "start.txt"
initialize
update 2000
monitor K
monitor r
monitor process
monitor observation
update 50000
coda *
"""


def jags(data, folder):
    vectors = "".join(f"{name} <- c({', '.join(map(str, data[name]))})\n" for name in ("catch", "cpue"))
    for name, text in {"model": MODEL, "script": SCRIPT, "data": f"{vectors}N <- {len(data)}\n"}.items():
        (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    chains = []
    for seed in range(1, 5):
        start = f'K <- 300\nr <- 0.3\nlogq <- 4\n".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {seed}\n'
        (folder / "start.txt").write_text(start, encoding="utf-8")
        subprocess.run(["jags", "script.txt"], cwd=folder, check=True, capture_output=True)
        chains.append(np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(4, -1).T ** [1, 1, -0.5, -0.5])
    return np.array(chains), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def ours(path, last_year, folder, draws):
    scenario = {
        "name": "sampling",
        "data": {"catch": str(path), "indices": str(path)},
        "operating_model": {
            "conditioning": {"method": "production", "parameters": PRIORS, "draws": draws},
            "indices": {"cpue": {}},
        },
        "management": {"first_year": last_year + 1, "last_year": last_year + 1},
    }
    (folder / "scenario.yaml").write_text(json.dumps(scenario), encoding="utf-8")
    problem, seconds = read_cells(load_scenario(folder))[0].setups[0].problem, []
    for _ in range(2):
        started = time.process_time()
        with threadpool_limits(1):
            values = problem.fit().values
        seconds.append(time.process_time() - started)
    print(f"Compilation, or loading it from the cache: {seconds[0] - seconds[1]:.1f} s")
    return values[:, [problem.parameters.names.index(name) for name in NAMES]].reshape(4, -1, 4), seconds[1]


def rate(label, chains, seconds):
    size, medians = mixing(chains)[1].min(), np.median(chains, axis=(0, 1))
    print(
        f"{label}: {size:,.0f} effective in {seconds:.1f} s, {size / seconds:,.0f} a second. Medians {medians.round(4)}"
    )
    return size / seconds


path = Path(sys.argv[1]).resolve()
data = pd.read_csv(path)
with tempfile.TemporaryDirectory() as work:
    baseline = rate("JAGS", *jags(data, Path(work)))
    for draws in (1000, 10_000):
        found = rate(f"NUTS, {draws:,} draws", *ours(path, int(data["year"].max()), Path(work), draws))
        print(f"  {found / baseline:.1f} times JAGS")
