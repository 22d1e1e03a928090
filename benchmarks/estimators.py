"""The time of one refit beside SciPy's, and the share of fits that fail in the closed loop. All data are simulated.

    python -m benchmarks.estimators

Times are CPU time on one core, through the estimator's Python function, without compilation. SciPy minimises the same
objective, written in Python, by L-BFGS-B with its own finite differences and from the same starts.
"""

import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import mse
from procedures.estimate import Estimate
from procedures.estimators.production import production
from procedures.estimators.production_fit import COLD_STARTS, STARTS
from procedures.estimators.state_space import state_space
from tests.operating_models import biomass_cases
from tests.procedures.production_cases import data_of, objective, simulate

REPLICATES, COMPARED, REQUIRED = 1000, 50, 50
BOUNDS = np.log([[100, 1e5], [0.005, 2]])


def refit(
    estimator: Callable[..., Estimate], catch: np.ndarray, index: np.ndarray, warm: bool
) -> tuple[float, Estimate]:
    """Seconds a fit, the best of three. A warm start is from the fit of a year before."""
    times = []
    for _ in range(3):
        before = data_of(catch[:, :-1], cpue=index[:, :-1])
        estimator(before)
        data = replace(data_of(catch, cpue=index), state=before.state if warm else {})
        start = time.process_time()
        found = estimator(data)
        times.append(time.process_time() - start)
    return min(times) / len(catch), found


def speed() -> bool:
    catch, index = simulate(1, REPLICATES)
    before = production(data_of(catch[:, :-1], cpue=index[:, :-1]))
    earlier, passed = np.log([before.ssb0, before.f_msy]).T, True
    for label, warm in (("cold", False), ("warm", True)):
        ours, found = refit(production, catch, index, warm)
        start, theirs = time.process_time(), []
        for n in range(COMPARED):
            value = objective(catch[n], [index[n]])
            cold = [np.log([2 * msy * catch[n].max() / f, f]) for f, msy in STARTS[:COLD_STARTS]]
            points = [earlier[n]] if warm else cold
            fits = [optimize.minimize(value, point, method="L-BFGS-B", bounds=BOUNDS) for point in points]
            theirs.append(np.exp(min(fits, key=lambda fit: fit.fun).x))
        baseline = (time.process_time() - start) / COMPARED
        gaps = np.abs(np.array([found.ssb0, found.f_msy]).T[:COMPARED] / theirs - 1).max(axis=1)
        agreed = gaps < 1e-3
        # Where SciPy stops short of the minimum, the compiled fit must be the better.
        for n in np.flatnonzero(~agreed):
            value = objective(catch[n], [index[n]])
            passed &= value(np.log([found.ssb0[n], found.f_msy[n]])) < value(np.log(theirs[n]))
        passed &= baseline / ours >= REQUIRED
        print(
            f"production, {label}: {ours * 1e6:.0f} us; SciPy {baseline * 1e6:.0f} us, {baseline / ours:.0f} times; "
            f"K and Fmsy within 0.1% in {agreed.sum()} of {COMPARED}"
        )
        print(f"state_space, {label}: {refit(state_space, catch, index, warm)[0] * 1e6:.0f} us")
    return passed


def failures(folder: Path) -> None:
    """A Schaefer stock with a process SD of 0.1 and an index SD of 0.2: 200 replicates of 30 yearly decisions."""
    catch = np.concatenate([np.linspace(20, 140, 15), np.full(8, 50.0)])
    index = biomass_cases.production_biomass(1000, 0.4, 1, catch, np.ones(23))
    index *= np.random.default_rng(1).lognormal(0, 0.2, 23)
    fixed = {"K": 1000, "r": 0.4, "process sd": 0.1, "cpue catchability": 1}
    conditioning = {"method": "production", "form": "schaefer", "fit": "mode", "parameters": fixed}
    estimators = {
        "production": "production",
        "production without priors": {"name": "production", "f_msy_prior": None, "capacity_prior": None},
        "state_space": "state_space",
    }
    rules = {"hockey stick": {"rule": "hockey_stick"}, "3 Fmsy": {"rule": "constant_f", "f_multiplier": 3}}
    procedures = {
        f"{name}, {label}": rule | {"estimator": estimator}
        for name, estimator in estimators.items()
        for label, rule in rules.items()
    }
    changes = {"management.last_year": 2019, "replicates": 200, "procedures": procedures}
    biomass_cases.write(folder, catch, index, conditioning, changes=changes, indices={"cpue": {"sd": 0.2}})
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        for label in procedures:
            projection = results.dataset("projection").sel(procedure=label)
            collapsed, steps = projection.ssb < 20, projection.stage_value
            missed = collapsed & (steps.sel(stage="estimated ssb") > 0.2 * steps.sel(stage="estimated ssb0"))
            print(
                f"{label}: {float(projection.failed.mean()):.2%} of fits failed; the stock was below 0.02 K at "
                f"{int(collapsed.sum())} decisions, and estimated above 0.2 K at {int(missed.sum())} of them"
            )


def main() -> None:
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        passed = speed()
        failures(Path(folder))
    if not passed:
        raise SystemExit(f"The production fit is worse than SciPy's, or less than {REQUIRED} times as fast.")


if __name__ == "__main__":
    main()
