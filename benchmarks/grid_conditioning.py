"""The cost of conditioning the 432-cell bluefin grid, as a ratio to one cell fitted cold by plain L-BFGS.

python benchmarks/grid_conditioning.py

It also checks that every cell converges, that some reach the same optimum from a cold start, and that unfished SSB
moves with M and steepness as in the published assessment. The data are simulated.
"""

import os
import resource
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize
from threadpoolctl import threadpool_limits

from mse.grid.conditioning import condition_grid
from mse.grid.fitting import GridFits
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.search import Search
from operating_models.numerics.minimise import CONVERGED

SBT = Path(__file__).parents[1] / "scenarios" / "sbt"
COLD_CELLS = 4


def plain_lbfgs(problem, optimum):
    """Seconds and gradients for SciPy's L-BFGS, unaided, to come as close to the optimum as the grid's fits must."""
    searching = Search(problem.layout, problem.inputs, problem.parameters)
    search, start = searching.minimiser, searching.cold_start()

    def stop_if_close(intermediate_result):
        if intermediate_result.fun < optimum + CONVERGED**2 / 2:
            raise StopIteration

    started = time.perf_counter()
    found = optimize.minimize(
        lambda step: search.at(search.moved(start, step)),
        np.zeros(len(search.free)),
        jac=True,
        method="L-BFGS-B",
        callback=stop_if_close,
        options={"ftol": 0, "gtol": 0, "maxiter": 100_000, "maxfun": 100_000},
    )
    return time.perf_counter() - started, found.nfev, found.fun - optimum


def main():
    scenario = load_scenario(SBT)
    prepared = read_cells(replace(scenario, grids=scenario.grids[:1]))[0]
    setups = [replace(setup, problem=replace(setup.problem, detail="none")) for setup in prepared.setups]
    prepared = replace(prepared, setups=setups, drawn=False)
    started = time.perf_counter()
    for function in compiled(setups[0].problem.layout, setups[0].problem.inputs):
        function(setups[0].problem.parameters.space.position(setups[0].problem.parameters.start))
    print(
        f"Compilation: {time.perf_counter() - started:.0f} s, for {len(setups[0].problem.parameters.free)} parameters"
    )

    fits, started, cpu = {}, time.perf_counter(), time.process_time()
    conditioned = condition_grid(prepared, fits, None)
    wall, cpu = time.perf_counter() - started, time.process_time() - cpu
    optima = [fit.optimum for fit in GridFits(prepared, fits, None).best]
    gradients = [optimum.evaluations for optimum in optima]
    print(f"Grid of {len(optima)} cells, all told: {wall:.0f} s, {cpu:.0f} CPU s, {sum(gradients):,} gradients")
    print(f"Median a cell: {np.median(gradients):.0f}. Worst scaled gradient: {max(o.gradient for o in optima):.4f}")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.1f} GB")

    with threadpool_limits(1):
        heaviest = int(np.argmax(conditioned.weights))
        seconds, count, left = plain_lbfgs(setups[heaviest].problem, optima[heaviest].value)
        print(f"One cell by plain L-BFGS: {seconds:.1f} s, {count:,} gradients, ending {left:.0e} above the optimum")
        print(f"The grid costs {wall / seconds:.1f} of those in time, and {cpu / seconds:.1f} in CPU time")
        sample = np.random.default_rng(1).choice(len(setups), COLD_CELLS, replace=False)
        gap = max(abs(setups[cell].problem.fit(search=False).optimum.value - optima[cell].value) for cell in sample)
    print(f"Largest gap between the warm and cold objectives of {COLD_CELLS} random cells: {gap:.0e}")

    cells = pd.DataFrame([cell.levels for cell in prepared.grid.cells])
    ssb0 = pd.Series([points["ssb0"][0] for points in conditioned.reference_points])
    falling = True
    for axis in ("steepness", "M0", "M10"):
        means = ssb0.groupby(cells[axis], sort=False).mean()
        print(f"Unfished SSB by {axis}:", ", ".join(f"{level}: {value:,.0f} t" for level, value in means.items()))
        falling &= axis == "M0" or means.is_monotonic_decreasing
    if gap > 1e-3 or not falling:
        sys.exit("The grid's fits fail a check.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["FISHERY_MSE_CACHE"] = empty
        main()
