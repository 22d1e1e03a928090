"""What tuning one procedure costs, as a ratio to one run of it in the same process.

python benchmarks/tuning.py [replicates]

The run is the projection and its statistic alone, with no conditioning and nothing written, so it is the hardest
baseline. The stock is the simulated one of standard.yaml.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from ruamel.yaml import YAML

from mse.scenario.load import load_scenario
from mse.study.study import Study

STANDARD = Path(__file__).with_name("standard.yaml")
CASES = {
    "Constant catch": {"rule": "constant_catch", "tune": {"parameter": "tac", "range": [0, 3000]}},
    "Mean catch": {"rule": "mean_catch", "tune": {"parameter": "multiplier", "range": [0.2, 2]}},
    "Index slope": {"rule": "index_slope", "tune": {"parameter": "gain", "range": [0, 3]}},
    "Unreachable": {"rule": "constant_catch", "tune": {"parameter": "tac", "range": [0, 1]}},
}


def timed(function, *arguments, calls=1):
    """The mean CPU time of a call, and the result."""
    started = time.process_time()
    for _ in range(calls):
        result = function(*arguments)
    return (time.process_time() - started) / calls, result


def load(procedures, replicates):
    content = YAML(typ="safe").load(STANDARD) | {"procedures": procedures, "replicates": replicates}
    content["data"]["catch"] = str(STANDARD.resolve().with_name(content["data"]["catch"]))
    content["objectives"] = {"Green": {"statistic": "kobe_green", "at_least": 0.6}}
    with tempfile.TemporaryDirectory() as folder:
        YAML().dump(content, Path(folder) / "scenario.yaml")
        return Study(load_scenario(folder), jobs=1)


def main(replicates=2000):
    print(f"{replicates:,} replicates, tuned to 60% Kobe green")
    print(f"{'':16}{'runs':>5}{'time / one run':>16}{'achieved':>10}{'error':>8}{'fresh':>8}")
    for label, entry in CASES.items():
        study = load({label: entry}, replicates)
        study.replicates()  # conditioned before any timing
        ratios = []
        for _ in range(3):  # in turns and for equally long, so that a busy machine slows both alike
            seconds, (tuned,) = timed(study.tune)
            once, _ = timed(study.evaluate, study.scenario.procedures, ["Green"], calls=10)
            ratios.append(seconds / once)
        best, runs = tuned.solver.best, len(tuned.solver.tries) + 1
        figures = f"{best.achieved:10.4f}{best.mc_error:8.4f}{tuned.fresh.achieved:8.4f}"
        print(f"{label:16}{runs:5}{statistics.median(ratios):16.1f}{figures}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
