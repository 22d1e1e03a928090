"""The time for a 20-point frontier of scenarios/lobster, and one search against SciPy's without exact gradients.

python benchmarks/optimise.py
"""

import time
from pathlib import Path

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from mse.grid.conditioning import condition_grid
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from operating_models.arrays import take
from operating_models.effort.fishery import PricedFishery
from operating_models.effort.together import Together


def main():
    grid = condition_grid(read_cells(load_scenario(Path(__file__).parents[1] / "scenarios/lobster"))[0], {}, 1)
    model = grid.cells[grid.weights.argmax()].model
    stock = take(model.dynamics.stock, np.array([0]))
    fishery = PricedFishery(stock, 30.0, np.full(stock.days, -0.01), np.zeros(stock.days))
    together = Together(fishery, model.history.recruitment[0].mean(), "l50")
    frontier, started = together.frontier(), time.process_time()
    frontier.reseed(frontier.spread(20))
    ours, started = time.process_time() - started, time.process_time()
    rival = optimize.minimize(
        lambda x: -together.policy(30 * x[:-1], (x[-1], fishery.gear[1])).net_revenue,
        np.append(np.full(stock.days, 0.5), fishery.gear[0]),
        bounds=[(0, 1)] * stock.days + [together.l50_limits],
        method="L-BFGS-B",
    )
    baseline = time.process_time() - started
    print(f"20 points: {ours:.1f} s. One point by finite differences: {baseline:.1f} s.")
    print(f"A point is {20 * baseline / ours:.1f} times as fast.")
    print(f"Net revenue with eggs unvalued: {frontier.best(0).net_revenue:.4f} against {-rival.fun:.4f}.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
