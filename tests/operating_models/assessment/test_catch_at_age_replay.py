"""The history that JAX fits against the compiled dynamics that project it, and its gradient against differences."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from operating_models.assessment.catch_at_age import summary
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.conditioning.replay import replay
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.interface.noise import Deviations
from tests.operating_models.simulated_stock import BASE, RECRUITMENT_SD, YEARS, age_rows, set_up
from tests.scenarios import changed, example

COMMON = {
    "conditioning.parameters": {"r0": {"start": 1e6}, "M": {"start": 0.25}, "steepness": {"start": 0.7}},
    "max_f": 20,
    "weight": {"curve": "von_bertalanffy", "linf": 1.5, "k": 0.3, "t0": -1, "b": 3},
    "maturity": {"ages": {"2": 0.3, "3+": 1}},
    "fleets.net": {"selectivity": {"fit": "by_age", "ages": "2-5", "blocks": [2005], "change_sd": 0.5}},
    "indices.survey": {"selectivity": {"fit": "double_logistic"}, "time": "average"},
    "indices.cpue": {"fleet": "net", "time": 0.8, "catchability_ages": "3-4", "power": "estimate"},
}
FORMS = {
    "two sexes spawning in mid-season": {
        "ages": "0-8",
        "sexes": 2,
        "seasons": [3, 2],
        "spawning_time": 0.3,
        "recruitment.seasons": [2, 1],
        "recruitment.female_share": 0.4,
    },
    "estimated F from age 1": {
        "conditioning.catch_cv": 0.1,
        "conditioning.start": "free",
        "spawning_time": 0.4,
        "recruitment.curve": "ricker",
        "f_ages": "3-5",
    },
    "estimated pulses from age 2": {
        "ages": "2-8",
        "plus_group": False,
        "conditioning.catch_cv": 0.1,
        "catch_equation": "pulse",
        "seasons": [1, 2],
        "spawning_time": 0.9,
        "recruitment.seasons": [1, 1],
    },
}


def small(folder, changes):
    """The data are arbitrary, since nothing is fitted."""
    rng = np.random.default_rng(0)
    catch = [{"year": y, "fleet": fleet, "catch": rng.uniform(30, 90)} for fleet in ("trawl", "net") for y in YEARS]
    catch[3]["catch"] = 0
    ages = age_rows({gear: rng.uniform(1, 2, (len(YEARS), 8)) for gear in ("trawl", "net", "survey")}, 20)
    tables = {
        "catch.csv": catch,
        "indices.csv": {"year": YEARS} | {name: rng.uniform(1, 2, len(YEARS)) for name in ("survey", "cpue")},
        "ages.csv": [row for row in ages if row["age"] > 1 and row["year"] != YEARS[3]],
    }
    if "sexes" not in changes:
        return set_up(folder, BASE, COMMON | changes, tables)
    release = {"release_year": YEARS[5], "release_age": 0, "released": 1000}
    tables["tags.csv"] = [release | {"year": year, "returned": 10} for year in YEARS[6:10]]
    return set_up(folder, changed(BASE, {"data.tags": "tags.csv"}), COMMON | changes, tables)


@pytest.fixture(scope="module", params=["bluefin", *FORMS])
def case(request, tmp_path_factory):
    """A cell and a position: the best fit for bluefin, and an arbitrary one for the rest."""
    folder = tmp_path_factory.mktemp("replay")
    if request.param == "bluefin":
        base, files = example("sbt")
        setup = set_up(folder, changed(base, {"grid": None, "robustness": None}), {}, files)
        return setup, setup.problem.fit().optimum.x
    setup = small(folder, FORMS[request.param])
    parameters = setup.problem.parameters
    start = parameters.space.position(parameters.start)
    return setup, start + np.random.default_rng(1).normal(0, 0.15, len(start))


def dynamics(setup, found):
    """The projection's dynamics, standing in the first year of the history with the parameters in `found`."""
    layout, past, stock = setup.problem.layout, found["past"], setup.model.past
    fleets, catch = len(layout.structure.fleets), found["catch"]
    selectivity = summary.yearly_selectivity(layout, found)[None]
    own = np.array([pattern is not None for pattern in layout.patterns[fleets:]])[:, None, None]
    stock = replace(
        stock,
        natural_mortality=np.tensordot(found["values"][None, layout.slots.mortality], setup.mortality, 1),
        index_weight=stock.index_weight * np.where(own, selectivity[:, :, :, fleets:], 1),
        season_shares=(catch / np.maximum(catch.sum(axis=1, keepdims=True), 1e-300))[None],
    )
    stock = setup.model.inputs.completed(stock, selectivity[:, :, :, :fleets])
    return AgeStructured(
        stock=stock,
        stock_recruit=StockRecruit(layout.curve, past.recruit_scale[None], past.ssb_scale[None]),
        numbers=past.first_numbers[None],
        past_ssb=past.first_parents[None],
        deviations=Deviations.stationary(0, 0, mean_one=True),
        regime=np.ones((1, 1)),
        reference_stock=stock,
    )


def test_replay_matches_the_fitted_history(case):
    setup, x = case
    layout, years, settings = setup.problem.layout, setup.model.history, setup.model.source.model
    found = compiled(setup.problem.layout, setup.problem.inputs)[1](x)
    assert found["components"]["harvest cap"] == 0
    fitted = summary.one_draw(layout, found, 3, True)
    catch = fitted["catch"] if settings.conditioning.catch_cv else setup.problem.inputs.catch.sum(axis=1)
    multipliers = np.exp(found["values"][None, layout.slots.deviations] - settings.recruitment.sd**2 / 2)

    history, numbers = replay(dynamics(setup, found), years, catch, multipliers, catch_numbers=True)

    for name in ("ssb", "recruitment", "f", "catch", "effort", "abundance", "catch_numbers"):
        assert_allclose(fitted[name][: len(years)], getattr(history, name)[0], rtol=1e-8, err_msg=name)
    assert_allclose(fitted["numbers"], numbers[0], rtol=1e-8)


@pytest.mark.parametrize("case", ["two sexes spawning in mid-season", "estimated pulses from age 2"], indirect=True)
def test_an_unfished_start_stays_at_r0_without_catches(case):
    setup, x = case
    found, years = compiled(setup.problem.layout, setup.problem.inputs)[1](x), setup.model.history
    history, numbers = replay(dynamics(setup, found), years, np.zeros((len(years), 2)), np.ones((1, len(years))))
    assert_allclose(history.recruitment, found["values"][setup.problem.parameters.names.index("r0")], rtol=1e-8)
    assert_allclose(numbers[0], found["past"].first_numbers, rtol=1e-8)


@pytest.mark.parametrize("case", ["two sexes spawning in mid-season"], indirect=True)
def test_tagged_recruits_are_caught_like_the_rest_of_their_year_class(case):
    """Those that arrive in the second season must not suffer the first season's mortality."""
    setup, x = case
    found, problem = compiled(setup.problem.layout, setup.problem.inputs)[1](x), setup.problem
    multipliers = np.exp(found["values"][None, problem.layout.slots.deviations] - RECRUITMENT_SD**2 / 2)
    catch, later = problem.inputs.catch.sum(axis=1), np.arange(1, 5)
    history, _ = replay(dynamics(setup, found), setup.model.history, catch, multipliers, catch_numbers=True)
    caught = history.catch_numbers[0].sum(axis=(1, 2, 3))[5 + later, later]
    assert_allclose(found["tags"][0, later, 0], 1000 * caught / history.recruitment[0, 5], rtol=1e-8)


def test_the_gradient_equals_finite_differences(case):
    setup, x = case
    objective, free = compiled(setup.problem.layout, setup.problem.inputs)[0], setup.problem.parameters.free
    free = free[:: 1 + len(free) // 200]  # a sample of bluefin's hundreds
    x = x + 0.02  # off the optimum, where the gradient is zero
    step, differences = 1e-4, []
    for way in step * np.eye(len(x))[free]:
        near, far = (objective(x + n * way)[0] - objective(x - n * way)[0] for n in (1, 2))
        differences.append((8 * near - far) / (12 * step))
    assert_allclose(objective(x)[1][free], differences, rtol=1e-6, atol=1e-6)
