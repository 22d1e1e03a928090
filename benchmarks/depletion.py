"""All 126 depletion models on one season, and the coverage of intervals. All data are simulated.

    python -m benchmarks.depletion [speed] [coverage]

Times are CPU time on one core. The baseline gives the same objectives to SciPy's BFGS, with its own finite differences
and from the default starts, and makes no test of depletion and no interval.
"""

import sys
import time

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import mse
from operating_models.analyses.depletion.fitting import fit_form, with_intervals
from operating_models.analyses.depletion.model import DepletionModel
from operating_models.curves.catchability import CatchabilityForm
from tests.operating_models.depletion_cases import COLDEST, TRUTH, lobster_season, removals, steady_season


def plain(model: DepletionModel) -> float:
    parameters = model.parameters()
    space = parameters.space
    with np.errstate(all="ignore"):
        return -optimize.minimize(lambda x: model.objective(space.values(x))[0], space.position(parameters.start)).fun


def speed() -> None:
    frame, fit = lobster_season(0), mse.depletion
    start = time.process_time()
    models = fit(frame, catchability="all", likelihood="all", coldest_day=COLDEST).tables["models"]
    middle, data = time.process_time(), removals(frame, coldest=COLDEST)
    theirs = [
        plain(DepletionModel(data, CatchabilityForm.parse(row.catchability), row.likelihood))
        for row in models.itertuples()
    ]
    ours, baseline = middle - start, time.process_time() - middle
    gain = models["log_likelihood"] - np.nan_to_num(theirs, nan=-np.inf)
    print(f"{len(models)} models: {ours:.1f} s (aim: 60); baseline {baseline:.1f} s; ratio {ours / baseline:.2f}")
    print(f"Not converged: {models['delta_aic'].isna().sum()}. Best: {' '.join(models.iloc[0, :2])}")
    print(f"Log-likelihood over 0.01 above the baseline's: {(gain > 0.01).sum()}; below: {(gain < -0.01).sum()}")


def coverage() -> None:
    cases = [
        ("I, 10 days", "I", 5000, [removals(steady_season(n, days=10)) for n in range(120)]),
        ("I, 25 days", "I", 5000, [removals(steady_season(n)) for n in range(120)]),
        ("XIV, 212 days", "XIV", TRUTH["n0"], [removals(lobster_season(n), coldest=COLDEST) for n in range(30)]),
    ]
    for name, form, truth, sets in cases:
        results = [
            with_intervals(fit_form(data, CatchabilityForm.parse(form), ["negative_binomial"])[0], 0.95)
            for data in sets
        ]
        lower, upper = np.array([intervals[0] for _, _, intervals in results]).T
        print(
            f"{name}: {len(sets)} seasons; covered {np.mean((lower <= truth) & (truth <= upper)):.1%}; "
            f"open-ended {np.isinf(upper).mean():.0%}; "
            f"no depletion {np.mean([not found.depleted for found, _, _ in results]):.0%}; "
            f"median N0 / truth {np.median([found.fit.values[0] for found, _, _ in results]) / truth:.3f}",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ("speed", "coverage"):
            {"speed": speed, "coverage": coverage}[part]()
