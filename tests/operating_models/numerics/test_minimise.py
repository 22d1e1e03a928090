import numpy as np
import pytest
from scipy import optimize

from operating_models.numerics.minimise import Hessian, Minimiser

SIZE = 12
VECTORS = np.linalg.qr(np.random.default_rng(1).standard_normal((SIZE, SIZE)))[0]
VALUES = np.logspace(-1, 7, SIZE)
HESSIAN, CENTRE = VECTORS * VALUES @ VECTORS.T, np.linspace(-1, 2, SIZE)


def quadratic(x):
    along = (x - CENTRE) @ VECTORS
    return VALUES @ along**2 / 2, VECTORS @ (VALUES * along)


def test_an_ill_conditioned_quadratic():
    found = Minimiser(quadratic, np.arange(SIZE)).minimise(np.zeros(SIZE))
    distance = np.sqrt(2 * quadratic(found.x)[0])
    assert found.converged
    assert distance < 5e-3
    assert found.gradient == pytest.approx(distance, rel=0.01, abs=1e-8)
    np.testing.assert_allclose(found.hessian.values, VALUES, rtol=0.01)


def test_the_true_curvature_saves_nearly_all_the_work():
    found = Minimiser(quadratic, np.arange(SIZE)).minimise(np.zeros(SIZE), Hessian(VECTORS, VALUES))
    assert quadratic(found.x)[0] < 5e-3**2 / 2
    assert found.evaluations < SIZE


def test_fixed_positions_stay_and_the_rest_find_the_conditional_minimum():
    start, hessian = np.zeros(SIZE), HESSIAN[2:, 2:]
    found = Minimiser(quadratic, np.arange(2, SIZE)).minimise(start)
    gap = found.x[2:] - CENTRE[2:] - np.linalg.solve(hessian, HESSIAN[2:, :2] @ CENTRE[:2])
    assert np.sqrt(gap @ hessian @ gap) < 5e-3
    assert not found.x[:2].any()
    assert not start.any()


def test_with_nothing_free_the_start_is_the_answer():
    found = Minimiser(quadratic, np.arange(0)).minimise(np.zeros(SIZE))
    assert found.converged
    assert found.value == pytest.approx(CENTRE @ HESSIAN @ CENTRE / 2)


def test_a_curved_valley():
    found = Minimiser(lambda x: (optimize.rosen(x), optimize.rosen_der(x)), np.arange(2)).minimise(np.array([-1.2, 1]))
    assert found.converged
    assert optimize.rosen(found.x) < 5e-3**2


def walled(x):
    """Least at 0.01, where the standard error is 0.01; NaN below 0."""
    return (100 * x[0] - np.log(x[0]), 100 - 1 / x) if x[0] > 0 else (np.nan, np.full(1, np.nan))


@pytest.mark.parametrize("start", [0.5, 30.0])
def test_it_steps_back_from_nan(start):
    found = Minimiser(walled, np.arange(1)).minimise(np.array([start]))
    assert found.converged
    assert found.x[0] == pytest.approx(0.01, abs=5e-5)


def test_a_start_in_nan_is_not_converged():
    found = Minimiser(walled, np.arange(1)).minimise(np.array([-1.0]))
    assert not found.converged
    assert found.value == np.inf


def test_a_slope_with_no_minimum_is_not_converged():
    assert not Minimiser(lambda x: (x.sum(), np.ones(2)), np.arange(2)).minimise(np.zeros(2)).converged
