"""Each curve against its textbook equation, and each compiled form against the plain one."""

import numba
import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

from operating_models.curves import compiled, production
from operating_models.curves.recruitment import CURVES, StockRecruit, recruits
from operating_models.curves.selectivity import logistic, logistic_by_length
from operating_models.numerics.lanes import WIDTH, view

SHAPES = st.sampled_from([0.0, 1.0]) | st.floats(-0.9, -0.01) | st.floats(0.01, 5)


@numba.njit
def _recruitment(curve, values):
    view(values)[0] = compiled.recruitment_shape(curve, view(values)[0])


@numba.njit
def _production(log_depletion, shape):
    crowding = compiled.crowding(log_depletion, shape)
    return crowding, compiled.crowding_per_shape(log_depletion, shape), compiled.log_peak(shape)


@pytest.mark.parametrize("curve", CURVES)
def test_the_compiled_stock_recruit_curves(curve):
    ssb = np.geomspace(1e-3, 30, WIDTH)
    found = ssb[None].copy()
    _recruitment(CURVES.index(curve), found)
    assert_allclose(found[0], recruits(curve, ssb, 1.0, 1.0), rtol=1e-13)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
@given(steepness=st.floats(0.21, 1), r0=st.floats(1e-3, 1e12), ssb0=st.floats(1e-3, 1e12))
def test_steepness_is_the_share_recruited_at_a_fifth_of_the_unfished_stock(curve, steepness, r0, ssb0):
    found = StockRecruit.through(curve, np.array([r0]), np.array([ssb0]), steepness)
    assert_allclose(found.recruits(np.array([[ssb0], [ssb0 / 5]]))[:, 0], [r0, steepness * r0], rtol=1e-12)


@given(shape=SHAPES, depletion=st.floats(0.01, 2))
def test_every_form_of_production_is_pella_and_tomlinsons(shape, depletion):
    capacity, msy, log = 1000.0, 80.0, np.log(depletion)
    bent = -log if shape == 0 else (1 - depletion**shape) / shape
    at_msy = np.exp(-1) if shape == 0 else (1 + shape) ** (-1 / shape)
    crowding, per_shape, log_peak = _production(log, shape)
    assert_allclose([-per_shape, -crowding], [bent, bent * (shape or 1)], atol=1e-12)
    assert_allclose(production.surplus(0.3 * depletion, log, shape), 0.3 * depletion * bent * (shape or 1), atol=1e-12)
    assert_allclose([np.exp(log_peak), production.peak(shape)], at_msy, rtol=1e-7)
    around = capacity * at_msy * np.array([0.99, 1, 1.01])
    below, top, above = production.surplus_from_msy(around, capacity, msy, shape)
    assert below < top > above
    assert top == pytest.approx(msy, rel=1e-12)


def test_the_logistic_curves():
    assert_allclose(logistic(np.array([1, 3, 5]), 3, 2), [0.05, 0.5, 0.95])
    assert_allclose(logistic(np.array([1, 3, 5]), 3, -2), [0.95, 0.5, 0.05])
    assert_allclose(logistic_by_length(np.array([0, 40, 80]), 40, np.log(9)), [0.1, 0.5, 0.9])
    assert logistic(np.array(-1e6), 3, 1e-3) < 1e-300
