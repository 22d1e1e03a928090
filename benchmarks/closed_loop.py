"""The speed of the closed loop and of a whole run, as ratios to a NumPy loop timed in the same run.

python benchmarks/closed_loop.py [replicates of the whole run]
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the comparison is per core

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy_loop import numpy_loop

from mse.scenario.load import load_scenario
from mse.scenario.preparation import prepare_scenario
from mse.simulation.loop import Futures
from mse.simulation.streams import BLOCK, Block, BlockStreams

STANDARD = Path(__file__).with_name("standard.yaml")
TAKABE = Path(__file__).parents[1] / "scenarios" / "takabe"
SIZES = (256, 512, 1024, 2048, 8192)
TIMED = 16384


def command(*arguments):
    """The wall time of one `mse` command, start-up included."""
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mse", *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def loop_rates():
    """Replicate-years per CPU second for the product and the baseline, the latter at its best batch size."""
    scenario = load_scenario(STANDARD)
    prepared = prepare_scenario(scenario)[0]
    model = prepared.setups[0].build(None).model

    def streams(size, batch=0):
        return BlockStreams(1, tuple(Block(batch, number, BLOCK) for number in range(size // BLOCK)))

    def product(size, batch=0):
        futures = Futures(model, np.zeros(size, dtype=np.int64), streams(size, batch), prepared.management, ())
        return futures.project(scenario.procedures[0])

    def baseline(size, batch=0):
        return numpy_loop(model, streams(size, batch), size)

    ours, theirs = product(1024), baseline(1024)
    difference = max(np.abs(ours[name] / values - 1).max() for name, values in theirs.items())
    print(f"Largest relative difference between the two loops: {difference:.0e}")
    if difference > 1e-6:
        sys.exit("The loops disagree, so their times cannot be compared.")

    # The contenders take turns, so that a busy machine slows them alike.
    rates = {}
    for _ in range(5):
        for loop, size in [(product, 8192), *((baseline, size) for size in SIZES)]:
            started = time.process_time()
            for batch in range(TIMED // size):
                loop(size, batch)
            rate = TIMED * len(model.years) / (time.process_time() - started)
            rates[loop] = max(rates.get(loop, 0), rate)
    return rates[product], rates[baseline], len(model.years)


def main(replicates=1_000_000):
    product, baseline, years = loop_rates()
    print(f"NumPy loop:    {baseline:12,.0f} replicate-years per CPU second")
    print(f"Compiled loop: {product:12,.0f}, {product / baseline:.1f} times the baseline")
    with tempfile.TemporaryDirectory() as out:
        command("run", STANDARD, "--no-report", "--out", out, "--replicates", 2)
        for jobs in (1, 2):
            seconds = command("run", STANDARD, "--no-report", "--out", out, "--replicates", replicates, "--jobs", jobs)
            ratio = replicates * years / seconds / baseline
            print(f"mse run, {replicates:,} replicates, --jobs {jobs}: {seconds:.1f} s, {ratio:.1f} times the baseline")
            Path(out, "standard.nc").unlink()
        print(f"mse --help: {min(command('--help') for _ in range(3)):.2f} s")
        command("run", TAKABE, "--out", out)
        print(f"A second takabe run: {command('run', TAKABE, '--out', out):.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
