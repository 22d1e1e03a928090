import numba
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from operating_models.numerics.lanes import WIDTH, absolute, any_lane, exp_minus, log, maximum, minimum, view, where

EPSILON = np.finfo(float).eps


@numba.njit(error_model="numpy")
def _apply(values, out, any_negative):
    for block in range(len(values)):
        x = view(values)[block]
        view(out)[0, block] = exp_minus(x)
        view(out)[1, block] = log(x)
        view(out)[2, block] = absolute(x)
        view(out)[3, block] = where(x > 0.0, minimum(x, 1.0), maximum(x, -2.0))
        any_negative[block] = any_lane(x < 0.0)


def apply(x):
    values = np.resize(x, (-(-len(x) // WIDTH), WIDTH))
    out, any_negative = np.zeros((4, *values.shape)), np.zeros(len(values), dtype=bool)
    _apply(values, out, any_negative)
    names = ("decay", "log", "absolute", "clip")
    return dict(zip(names, out.reshape(4, -1)[:, : len(x)], strict=True)) | {"any_negative": any_negative}


def test_decay_is_as_exact_as_its_argument():
    x = np.concatenate([np.geomspace(1e-300, 1, 1000), np.linspace(0, 700, 100_001)])
    # Rounding x itself moves exp(-x) by x times epsilon.
    assert (abs(apply(x)["decay"] / np.exp(-x) - 1) <= (4 + x) * EPSILON).all()


def test_decay_is_one_at_zero_and_vanishes_for_huge_rates():
    found = apply(np.array([0, 701, 1e300, np.inf]))["decay"]
    assert found[0] == 1
    assert ((found[1:] >= 0) & (found[1:] < 1e-300)).all()


def test_log_equals_numpy():
    near_one = np.geomspace(1e-16, 0.5, 1000)
    x = np.concatenate(
        [np.geomspace(1e-300, 1e300, 10_001), np.linspace(0.01, 4, 10_000), 1 - near_one, 1 + near_one, [1]]
    )
    assert_allclose(apply(x)["log"], np.log(x), rtol=4 * EPSILON)


def test_each_lane_chooses_for_itself():
    x = np.random.default_rng(1).normal(0, 2, 4 * WIDTH)
    found = apply(x)
    assert_array_equal(found["absolute"], abs(x))
    assert_array_equal(found["clip"], np.clip(x, -2, 1))


def test_any_lane_sees_every_lane():
    x = np.vstack([np.ones(WIDTH), 1 - 2 * np.eye(WIDTH)])
    assert_array_equal(apply(x.ravel())["any_negative"], [False] + [True] * WIDTH)
