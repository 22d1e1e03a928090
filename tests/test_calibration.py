"""A small version of benchmarks/calibration.py. All data are simulated."""

import pytest
from scipy import stats

from benchmarks.calibration import calibrate

CASES = [
    ("vpa", "hard case", 40, {"draws": 60}),
    ("vpa", "long-lived", 30, {"draws": 60}),
    ("exact catches", "hard case", 16, {}),
    ("estimated catches", "short-lived", 12, {}),
    ("production", "down and up", 10, {"chains": 2, "warmup": 150, "draws": 300}),
    ("delay-difference", "down and up", 10, {"chains": 2, "warmup": 150, "draws": 300}),
    ("daily", "lobster-like", 12, {"draws": 40}),
]


@pytest.mark.parametrize(("method", "stock", "sets", "changes"), CASES)
def test_draws_centre_on_the_truth_and_hold_it(tmp_path, method, stock, sets, changes):
    found = calibrate(tmp_path, method, stock, sets, replicates=20, jobs=1, **changes)
    assert (found["fitted"] >= 0.9 * sets).all()
    # So few sets can show only gross faults: the bounds are what a coverage of 85%, or no bias, gives 99 times in 100.
    assert (found["coverage"] >= stats.binom.ppf(0.01, sets, 0.85) / sets).all()
    assert (abs(found["ratio"] - 1) < 2.6 * 1.25 * 0.25 / sets**0.5).all()
