"""The compiled biomass models against an age-structured model and closed forms."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose

import mse
from operating_models.dynamics.biomass.delay_difference import DelayDifference, WeightGrowth
from operating_models.dynamics.biomass.dynamics import Biomass, BiomassPopulation
from operating_models.dynamics.biomass.production import SurplusProduction
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.noise import Deviations
from tests.operating_models import biomass_cases as cases

WEIGHTS = WeightGrowth.von_bertalanffy(0.02, 0.25, -0.5, 1)


def population(stock, errors):
    noise, ones = Deviations.stationary(0, mean_one=False), np.ones((1, len(errors)))
    model = Biomass(stock, stock.start(np.ones(1)), noise, ones, 0.95, 1)
    return BiomassPopulation(model, np.zeros(1, dtype=int), errors[:, None])


@given(st.floats(0.1, 0.8), st.floats(0.3, 0.99), st.integers(0, 2**32 - 1))
def test_delay_difference_equals_the_age_structured_model(natural, steepness, seed):
    rng = np.random.default_rng(seed)
    errors, shares = rng.lognormal(0, 0.5, 40), rng.uniform(0, 0.5, 40)
    running = population(DelayDifference(*np.array([[1000], [natural], [steepness]]), WEIGHTS), errors)
    years, catch = [], []
    for share in shares:
        catch.append(share * running.state[0, 0])
        years.append(running.step(Fishing.of(Control.CATCH, np.array([[catch[-1]]]))))
    expected = cases.age_structured_biomass(1000, natural, steepness, catch, errors)
    assert_allclose([year.ssb[0] for year in years], expected, rtol=1e-10)


def test_delay_difference_msy_is_the_best_constant_harvest():
    stock = DelayDifference(*np.array([[1000], [0.3], [0.7]]), WEIGHTS)
    points = stock.reference_points(0.95)

    def settled(share):
        running = population(stock, np.ones(600))
        for _ in range(600):
            before = running.state.copy()
            biomass = running.step(Fishing.of(Control.CATCH, np.zeros((1, 1)))).ssb
            running.state[:], running._year = before, running._year - 1
            catch = running.step(Fishing.of(Control.CATCH, share * biomass[None])).landings[0, 0]
        return catch

    assert settled(points.f_msy) == pytest.approx(points.msy[0], rel=1e-9)
    assert max(settled(0.99 * points.f_msy), settled(1.01 * points.f_msy)) < points.msy[0]


@pytest.mark.parametrize(
    ("form", "shape", "msy", "at"),
    [
        ("schaefer", None, 0.4 * 1000 / 4, 1000 / 2),
        ("fox", None, 0.4 * 1000 / np.e, 1000 / np.e),
        ("pella_tomlinson", 0.5, 0.4 * 1000 * 0.5 * 1.5**-3, 1000 * 1.5**-2),
    ],
)
def test_fishing_at_fmsy_in_the_loop_reaches_the_closed_form(tmp_path, form, shape, msy, at):
    fixed = {"K": 1000, "r": 0.4, "process sd": 0, "cpue catchability": 1} | ({"shape": shape} if shape else {})
    catch = np.full(23, 30.0)
    index = cases.production_biomass(1000, 0.4, {"schaefer": 1, "fox": 0}.get(form, shape), catch, np.ones(23))
    conditioning = {"method": "production", "form": form, "fit": "mode", "parameters": fixed}
    changes = {"management.last_year": 2300, "replicates": 2}
    cases.write(tmp_path, catch, index, conditioning, changes=changes, indices={"cpue": {"sd": 0.1, "future_sd": 0}})
    rule = {"Fmsy": lambda data: msy / at * data.latest("cpue", 1)[:, 0]}
    with mse.run(tmp_path, out=tmp_path, procedures=rule, jobs=1, report=False) as results:
        last = results.dataset("projection").sel(procedure="Fmsy", year=2300)
        assert_allclose([last.catch, last.ssb], [[msy] * 2, [at] * 2], rtol=1e-9)
        assert_allclose(results.cells()[["msy", "ssb_msy", "f_msy"]], [[msy, at, msy / at]], rtol=1e-12)
        assert (last.kobe == 0).all()


def test_a_catch_beyond_the_stock_is_cut_and_leaves_finite_numbers():
    for stock in (
        SurplusProduction(*np.array([[1000], [0.4], [0.0]])),
        DelayDifference(*np.array([[1000], [0.3], [0.7]]), WEIGHTS),
    ):
        running = population(stock, np.ones(500))
        years = [running.step(Fishing.of(Control.CATCH, np.array([[3000.0], [1000.0]]))) for _ in range(500)]
        assert_allclose([year.f for year in years], 0.95)
        assert_allclose(years[0].landings[:, 0], [712.5, 237.5])
        assert years[-1].ssb > 0
