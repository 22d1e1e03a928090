"""The same deterministic stocks, projected by openMSE and by FLR."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.interface.fishing import Control, Fishing
from tests.operating_models.numpy_reference import model_of, simple_stock

RTOL = 1e-4
each_peer = pytest.mark.parametrize("peer", ["openmse", "flr"])


@pytest.fixture(params=["base", "dome_midyear", "crash"])
def table(request, reference):
    def read(name):
        rows = pd.read_csv(reference("projection") / f"{name}.csv")
        return rows[rows["case"] == request.param]

    return read


@pytest.fixture
def model(table):
    given, at_age = table("in_params").iloc[0], table("in_at_age")
    structure = Structure(range(len(at_age)), spawning_time=float(given.spawn_time_frac), max_f=float(given.maxF))
    stock = simple_stock(
        structure, m=at_age.M.to_numpy(), weight=at_age.weight, maturity=at_age.maturity, selectivity=at_age.selectivity
    )
    spr0, _ = Lifetime(stock, np.ones((1, 1))).unfished()
    curve = StockRecruit.through("beverton_holt", np.array([float(given.R0)]), given.R0 * spr0, given.h)
    return model_of(stock, curve, at_age.N_year1.to_numpy()[None, None])


@pytest.fixture
def projection(table, model):
    """Each year's outcome, and numbers by (year, age) at its start."""
    given = table("in_by_year")
    population = model.with_recruitment(np.array([0]), given.rec_mult.to_numpy()[:, None], catch_numbers=True)()
    outcomes, numbers = [], []
    for tac in given.TAC:
        numbers.append(population.numbers[0, :, 0].copy())
        outcomes.append(population.step(Fishing.of(Control.CATCH, np.array([[float(tac)]]))))
        numbers[-1][0] = outcomes[-1].recruitment[0]
    return outcomes, np.array(numbers)


@each_peer
def test_yearly_totals(peer, table, projection):
    expected = table(f"{peer}_by_year")
    for ours, theirs in {"f": "F_apical", "ssb": "SSB", "recruitment": "recruits", "landings": "catch"}.items():
        found = [getattr(year, ours).item() for year in projection[0]]
        assert_allclose(found, expected[theirs], rtol=RTOL, err_msg=ours)


@each_peer
def test_numbers_and_f_at_age(peer, table, model, projection):
    outcomes, numbers = projection
    expected = table(f"{peer}_at_age")
    cells = expected.year.to_numpy() - 1, expected.age.to_numpy()
    # FLR never lets numbers fall below 1e-6.
    assert_allclose(numbers[cells], expected.N, rtol=RTOL, atol=1e-5 if peer == "flr" else 0)
    f = np.outer([year.effort.item() for year in outcomes], model.stock.selectivity)
    assert_allclose(f[cells], expected.F, rtol=RTOL)


def test_catch_at_age(table, model, projection):
    expected = table("openmse_at_age").pivot(index="year", columns="age", values="catch_weight")
    caught = np.array([year.catch_numbers.ravel() for year in projection[0]])
    assert_allclose(caught * model.stock.catch_weight.ravel(), expected, rtol=RTOL)


@each_peer
def test_msy_reference_points(peer, table, model):
    found = model.reference_points(np.ones((1, 1)), np.array([0.1])).as_dict()
    expected = table(f"{peer}_refpts")
    for ours, theirs in {"msy": "MSY", "f_msy": "FMSY", "ssb_msy": "SSBMSY", "ssb0": "SSB0"}.items():
        assert_allclose(found[ours], expected[theirs], rtol=RTOL, err_msg=ours)
