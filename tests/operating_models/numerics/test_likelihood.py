"""The shared fitting routine, split parameters and growth curves, against closed forms and a published table."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from operating_models.curves import growth
from operating_models.numerics.likelihood import maximise
from operating_models.numerics.parameters import NORMAL, Declarations


def test_a_plain_name_fixes_the_groups_that_are_not_named():
    declared = Declarations()
    declared.add("first", 0)
    at = declared.split("k", np.array([1.0, 2, 3, 4]), by=[("f", 1), ("m", 1), ("f", 1), ("f", 2)])
    assert list(declared.settle({}, "fix").start[at]) == [2, 2, 2, 4]
    parameters = declared.settle({"k m 1": 9, "k": 5}, "fix")
    assert parameters.names == ("first", "k f 1", "k m 1", "k f 2")
    assert list(parameters.space.fixed[at]) == [5, 9, 5, 5]


@given(st.integers(0, 99), st.sampled_from([1e-6, 1e-2, 1.0, 10.0]))
def test_group_means_without_a_gradient(seed, scale):
    y = scale * np.random.default_rng(seed).normal(3, 1, (2, 20))
    declared = Declarations()
    at = declared.split("mean", scale, by="ab")
    declared.add("sd", 2 * scale, low=0)
    fit = maximise(
        lambda v: (((y - v[at, None]) / v[2]) ** 2 + np.log(2 * np.pi * v[2] ** 2)).sum() / 2,
        declared.settle({}, "fix"),
    )
    sd = np.sqrt(y.var(axis=1).mean())
    assert fit.problem is None
    assert fit.values / scale == pytest.approx(np.array([*y.mean(axis=1), sd]) / scale, rel=1e-5)
    assert fit.errors / sd == pytest.approx([20**-0.5, 20**-0.5, 80**-0.5], rel=1e-4)
    assert fit.aic == pytest.approx(40 * np.log(2 * np.pi * np.e * sd**2) + 6)


def test_bounds_and_priors_with_a_gradient():
    declared = Declarations()
    declared.add("p", 0.5, low=0, high=1)
    declared.add("mean", 0, prior=(NORMAL, 0, 1))

    def objective(values):
        p, mean = values
        return -30 * np.log(p) - 70 * np.log(1 - p) + (mean - 2) ** 2 / 2, np.array([70 / (1 - p) - 30 / p, mean - 2])

    fit = maximise(objective, declared.settle({}, "fix"), gradient=True)
    assert fit.values == pytest.approx([0.3, 1], rel=1e-5)
    assert fit.errors == pytest.approx(np.sqrt([0.21 / 100, 0.5]), rel=1e-4)


def test_the_best_start_wins_and_a_ridge_is_named():
    declared = Declarations()
    declared.add(["x", "a", "b"], 1)
    parameters = declared.settle({}, "fix")

    def objective(v):
        return 5 * (v[0] ** 2 - 1) ** 2 + v[0] + (v[1] + v[2]) ** 2

    fit = maximise(objective, parameters, starts=[-np.ones(3)])
    assert fit.values[0] == pytest.approx(np.roots([20, 0, -20, 1]).min(), rel=1e-5)
    assert fit.undetermined == ("a", "b")
    assert maximise(lambda v: np.nan, parameters).problem == "the fit did not converge"


@given(st.floats(0.05, 2), st.floats(-2, 0))
def test_richards_contains_the_other_curves(k, t0):
    age = np.linspace(0.1, 20, 30)
    for shape, curve in (
        (-1, growth.von_bertalanffy),
        (0, growth.gompertz),
        (1e-9, growth.gompertz),
        (1, growth.logistic),
    ):
        assert growth.richards(age, 50, k, t0, shape) == pytest.approx(curve(age, 50, k, t0))


def test_male_lobsters_on_1_october():
    """Yamakawa (1997): five years' parameters, and the mean lengths at ages 1-3."""
    k, t0 = np.array([[0.408, 0.403, 0.390, 0.395, 0.367], [-0.199, -0.153, -0.241, -0.118, -0.235]])
    lengths = growth.seasonal_richards(np.arange(1, 4)[:, None] + 61 / 365, 98.5, k, t0, -1, 0.727, 0.001)
    assert lengths.mean(axis=1) == pytest.approx([45.0, 62.4, 74.1], abs=0.1)
