"""The catch-at-age model with no scenario and no table: fitted, and replayed over random structures.

All data are simulated.
"""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose

from operating_models.assessment.catch_at_age import summary
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.declarations import state_problem
from operating_models.assessment.catch_at_age.description import CatchAtAgeModel, IndexSeries, SelectivityToFit
from operating_models.assessment.catch_at_age.specification import CompositionKind, Compositions
from operating_models.assessment.recruitment_fit import KnownRecruitment
from operating_models.conditioning.replay import replay
from operating_models.curves.recruitment import CURVES, StockRecruit
from operating_models.dynamics.age_structured.stock import Structure
from tests.operating_models import numpy_reference
from tests.operating_models.dynamics.test_age_structured import SEEDS, structures


def test_exact_data_give_back_the_truth():
    ages, years = np.arange(1, 9), range(2000, 2020)
    weight, selectivity = (1 - np.exp(-0.3 * ages)) ** 3, 1 / (1 + 19 ** ((3 - ages) / 1.5))
    numbers = 1000 * np.exp(-0.25 * (ages - 1))
    numbers[-1] /= -np.expm1(-0.25)
    biomass, caught = [], []
    for f in np.linspace(0.05, 0.5, len(years))[:, None] * selectivity:
        biomass.append(numbers @ weight)
        caught.append(numbers * f / (f + 0.25) * -np.expm1(-f - 0.25))
        left = numbers * np.exp(-f - 0.25)
        numbers = np.array([1000, *left[:-2], left[-2:].sum()])
    caught = np.array(caught)
    stock = numpy_reference.simple_stock(Structure(range(1, 9)), m=0.25, weight=weight, maturity=1, selectivity=1)
    stock = replace(stock, structure=Structure(range(1, 9), index_times=(0.0,)), index_weight=stock.catch_weight)
    samples = Compositions(np.arange(len(years)), caught / caught.sum(axis=1, keepdims=True), np.full(len(years), 1e5))
    model = CatchAtAgeModel(
        years=years,
        stock=stock,
        catch=(caught @ weight)[:, None, None],
        selectivity=[SelectivityToFit({2000: "logistic"}, range(1, 9)), None],
        recruitment=KnownRecruitment("mean", shape=1.0, sd=0.0),
        indices=[IndexSeries("survey", 0.01 * np.array(biomass), variance=1e-4, extra_sd=0.0)],
        compositions={CompositionKind(0, lengths=False): samples},
    )
    fit = state_problem(model).fit()
    found = dict(zip(fit.names, fit.draws["values"][0], strict=True))
    assert [found["r0"], found["fishery a50"], found["fishery a width"]] == pytest.approx([1000, 3, 1.5], rel=1e-3)
    assert_allclose(fit.draws["ssb"][0], biomass, rtol=1e-3)


@settings(max_examples=12)
@given(structure=structures(), seed=SEEDS)
def test_jax_and_the_kernel_live_the_same_history(structure, seed):
    rng, years = np.random.default_rng(seed), range(6)
    structure = replace(structure, max_f=20.0)
    stock = numpy_reference.random_stock(structure, rng, years=len(years))
    catch = rng.uniform(2, 10, (len(years), len(structure.fleets)))
    model = CatchAtAgeModel(
        years=years,
        stock=stock,
        catch=stock.season_shares[0] * catch[:, None],
        selectivity=[*np.moveaxis(stock.selectivity[0], 2, 0), None, None],
        recruitment=KnownRecruitment(CURVES[seed % len(CURVES)], 0.7, 2000.0, 0.3, bias_correction=False),
        indices=[IndexSeries(name, np.ones(len(years))) for name in ("average", "timed")],
    )
    problem = state_problem(model)
    layout, parameters = problem.layout, problem.parameters
    x = parameters.space.position(parameters.start)
    x[layout.slots.deviations] = rng.normal(0, 0.3, len(years))
    predicted = compiled(layout, problem.inputs)[1](x)
    past, fitted = predicted["past"], summary.one_draw(layout, predicted, 1, True)
    assert predicted["components"]["harvest cap"] == 0

    curve = StockRecruit(layout.curve, past.recruit_scale[None], past.ssb_scale[None])
    dynamics = numpy_reference.model_of(stock, curve, past.first_numbers[None], past.first_parents[None])
    history, numbers = replay(dynamics, years, catch, np.exp(x[None, layout.slots.deviations]), catch_numbers=True)
    for name in ("ssb", "recruitment", "f", "catch", "effort", "abundance", "catch_numbers"):
        assert_allclose(fitted[name], getattr(history, name)[0], rtol=1e-8, err_msg=name)
    assert_allclose(fitted["numbers"], numbers[0], rtol=1e-8)
