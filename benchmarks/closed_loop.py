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
from numpy_loop import numpy_loop, tuned_newton, vectorised_newton

from mse.loop.closed_loop import Futures
from mse.loop.streams import BLOCK, Block, BlockStreams
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario

STANDARD = Path(__file__).with_name("standard.yaml")
TAKABE = Path(__file__).parents[1] / "scenarios" / "takabe"
SIZES = (512, 1024, 2048)


def command(*arguments):
    """The wall time of one `mse` command, start-up included."""
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "mse", *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def loop_rates():
    """Replicate-years per CPU second for the product, and for the baselines at their best batch sizes."""
    scenario = load_scenario(STANDARD)
    prepared = read_cells(scenario)[0]
    model = prepared.setups[0].build(None).model

    def streams(size, batch=0):
        return BlockStreams(1, tuple(Block(batch, number, BLOCK) for number in range(size // BLOCK)))

    def product(size, batch=0):
        futures = Futures(model, np.zeros(size, dtype=np.int64), streams(size, batch), prepared.management, (), {})
        return futures.project(scenario.procedures[0])

    def vectorised(size, batch=0):
        return numpy_loop(model, streams(size, batch), size, vectorised_newton)

    def tuned(size, batch=0):
        return numpy_loop(model, streams(size, batch), size, tuned_newton)

    ours = product(1024)
    difference = max(np.abs(ours[name] / v - 1).max() for loop in (vectorised, tuned) for name, v in loop(1024).items())
    print(f"Largest relative difference between the loops: {difference:.0e}")
    if difference > 1e-6:
        sys.exit("The loops disagree, so their times cannot be compared.")

    # The contenders take turns, so that a busy machine slows them alike, and each keeps its best batch.
    rates = {}
    for _ in range(12):
        for loop, size in [(product, 8192), *((loop, size) for loop in (vectorised, tuned) for size in SIZES)]:
            for batch in range(4):
                started = time.process_time()
                loop(size, batch)
                rates[loop] = max(rates.get(loop, 0), size * len(model.years) / (time.process_time() - started))
    return rates[product], rates[vectorised], rates[tuned], len(model.years)


def main(replicates=1_000_000):
    product, vectorised, tuned, years = loop_rates()

    def show(what, rate):
        print(f"{what:46}{rate:12,.0f}{rate / vectorised:14.1f}{rate / tuned:10.1f}")

    print(f"{'Replicate-years a second':>58}{'/ vectorised':>14}{'/ tuned':>10}")
    show("Vectorised NumPy loop", vectorised)
    show("Tuned NumPy loop", tuned)
    show("Compiled loop", product)
    with tempfile.TemporaryDirectory() as out:
        command("run", STANDARD, "--no-report", "--out", out, "--replicates", 2)
        for jobs in (1, 2):
            seconds = command("run", STANDARD, "--no-report", "--out", out, "--replicates", replicates, "--jobs", jobs)
            show(f"mse run of {replicates:,}, --jobs {jobs}: {seconds:.1f} s", replicates * years / seconds)
            Path(out, "standard.nc").unlink()
        print(f"mse --help: {min(command('--help') for _ in range(3)):.2f} s")
        command("run", TAKABE, "--out", out)
        print(f"A second takabe run, without its report: {command('run', TAKABE, '--out', out, '--no-report'):.1f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
