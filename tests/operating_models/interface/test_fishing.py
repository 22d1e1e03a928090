"""What `Fishing` asks of every kind of dynamics. All the stocks are simulated."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.stock import Group, Structure
from operating_models.dynamics.biomass.delay_difference import DelayDifference, WeightGrowth
from operating_models.dynamics.biomass.dynamics import Biomass
from operating_models.dynamics.biomass.production import SurplusProduction
from operating_models.dynamics.daily.dynamics import DailyCohorts
from operating_models.dynamics.daily.stock import DailyStock
from operating_models.interface.fishing import Change, Control, Fishing, UnsuitableChange
from operating_models.interface.noise import Deviations
from tests.operating_models import numpy_reference

ONE, YEARS, REPLICATES = np.ones(1), 4, 5
NOISE = Deviations.stationary(0.2, mean_one=True)
KINDS = ("baranov", "pulse", "production", "delay_difference", "daily")


def by_age(pulse_time):
    groups = (Group("female"), Group("male"))
    structure = Structure(range(1, 7), fleets=("a", "b", "c"), groups=groups, pulse_time=pulse_time)
    stock = numpy_reference.random_stock(structure, np.random.default_rng(1))
    curve = StockRecruit("beverton_holt", 1000 * ONE, 300 * ONE)
    return replace(numpy_reference.model_of(stock, curve, np.full((1, 2, 6), 300.0), 500 * ONE[None]), deviations=NOISE)


def as_biomass(stock):
    return Biomass(stock, stock.start(0.8 * ONE), NOISE, np.ones((1, YEARS)), 0.9, 0)


def by_day():
    length = np.broadcast_to(np.array([40.0, 55, 65])[:, None], (1, 2, 3, 10))
    stock = DailyStock(
        ages=range(1, 4),
        opening=30,
        natural_mortality=0.2 * ONE,
        recruit_shares=np.array([[0.5, 0.5]]),
        length=length,
        weight=(length / 60) ** 3,
        eggs=np.array([[0.0, 1, 2]]),
        spawner_weight=np.array([[0.0, 1, 1.5]]),
        catchability=np.full((1, 10), 0.1),
        l50=50 * ONE,
        alpha=10 * ONE,
        effort=np.ones((1, 10)),
        price=np.full((1, 10), 3.0),
        price_curve=np.array([[1.0, 0]]),
    )
    curve = StockRecruit("beverton_holt", 1000 * ONE, 100 * ONE)
    return DailyCohorts(stock, curve, np.full((1, 2, 3), 300.0), np.full((1, 2), 400.0), NOISE, ONE[None], 3.0, ())


MODELS = {
    "baranov": by_age(None),
    "pulse": by_age(0.5),
    "production": as_biomass(SurplusProduction(1000 * ONE, 0.4 * ONE, ONE)),
    "delay_difference": as_biomass(
        DelayDifference(1000 * ONE, 0.2 * ONE, 0.8 * ONE, WeightGrowth.von_bertalanffy(2, 0.3, 0, 2))
    ),
    "daily": by_day(),
}


def start(kind):
    streams = numpy_reference.SeededStreams(REPLICATES)
    return MODELS[kind].futures(np.zeros(REPLICATES, dtype=np.int64), streams, YEARS)()


def light(kind, seed=0):
    """An F, or an effort, by (fleet, replicate)."""
    return np.random.default_rng(seed).uniform(0.02, 0.2, (1 if kind == "daily" else 3, REPLICATES))


@pytest.mark.parametrize("kind", KINDS)
@given(controls=st.lists(st.sampled_from(Control), min_size=3, max_size=3), seed=st.integers(0, 1000))
def test_each_fleet_may_have_its_own_control(kind, controls, seed):
    """Given the catch or the effort that it had under an F, a fleet fishes as it did, whatever the others have."""
    f = light(kind, seed)
    expected = start(kind).step(Fishing.of(Control.F, f))
    amounts = {Control.F: f, Control.CATCH: expected.landings, Control.EFFORT: expected.effort}
    controls = tuple(controls[: len(f)])
    found = start(kind).step(Fishing(controls, np.array([amounts[one][n] for n, one in enumerate(controls)])))
    for name in ("landings", "effort", "f", "ssb"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9, err_msg=name)


def test_an_f_takes_the_catch_of_the_baranov_equation():
    structure, weight, selectivity = Structure(range(1, 4)), np.array([1.0, 2, 3]), np.array([0.1, 0.5, 0.25])
    stock = numpy_reference.simple_stock(structure, m=0.2, weight=weight, maturity=1, selectivity=selectivity)
    model = numpy_reference.model_of(stock, StockRecruit("mean", 90 * ONE, ONE), np.array([[[0, 50.0, 20]]]), ONE[None])
    population = model.with_recruitment(np.zeros(1, dtype=np.int64), ONE[None])()
    f = 0.6 * selectivity / 0.5
    expected = ([90, 50, 20] * f / (f + 0.2) * -np.expm1(-f - 0.2)) @ weight
    assert_allclose(population.catch_at(Fishing.of(Control.F, np.array([[0.6]]))), expected, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_asking_for_a_catch_does_not_live_the_year(kind):
    asked, left_alone = start(kind), start(kind)
    for year in range(YEARS):
        fishing = Fishing.of(Control.F, light(kind, year))
        asked.catch_at(Fishing.of(Control.F, 5 * fishing.amount))
        answer, lived, expected = asked.catch_at(fishing), asked.step(fishing), left_alone.step(fishing)
        assert_array_equal(answer, expected.landings)
        assert_array_equal([lived.ssb, lived.recruitment], [expected.ssb, expected.recruitment])


@pytest.mark.parametrize("kind", KINDS)
def test_unreported_catch_is_removed_but_not_landed(kind):
    catch, hiding, honest = 100 * light(kind), start(kind), start(kind)
    unreported = np.array([[0.5], [0], [0.2]])[: len(catch)]
    for _ in range(2):
        found = hiding.step(replace(Fishing.of(Control.CATCH, catch), unreported=unreported))
        expected = honest.step(Fishing.of(Control.CATCH, catch * (1 + unreported)))
        assert_allclose([found.landings, found.unreported], [catch, catch * unreported], rtol=1e-9)
        assert_allclose(found.removals, expected.landings, rtol=1e-12)
        assert_allclose(found.ssb, expected.ssb, rtol=1e-12)
        assert not found.dead_discards.any()
    if kind == "daily":
        assert_allclose(found.extras["revenue"], 3 * catch[0], rtol=1e-9)


@pytest.mark.parametrize("control", Control)
@pytest.mark.parametrize("kind", KINDS)
def test_a_closed_fleet_takes_nothing_and_falls_short_of_nothing(kind, control):
    amount = light(kind)
    closed = np.arange(amount.size).reshape(amount.shape) % 2 == 0
    fishing = replace(Fishing.of(control, amount), closed=closed)
    found, expected = start(kind).step(fishing), start(kind).step(Fishing.of(control, amount * ~closed))
    assert_array_equal(found.landings > 0, ~closed)
    assert_array_equal(found.landings, expected.landings)
    assert not fishing.shortfall(found.landings, found.effort_spent).any()


def test_effort_that_the_ceiling_prevents_falls_short_at_its_fleets_catch_rate():
    fishing = Fishing((Control.CATCH, Control.F), np.array([[10.0, 10, 10], [2, 2, 2]]))
    spent = fishing.spent(np.array([[0.3, 3, 0.3], [2, 2, 0.5]]))
    assert_allclose(fishing.shortfall(np.array([[10.0, 7, 10], [1, 99, 20]]), spent), [0, 3, 60])


@pytest.mark.parametrize("change", ["gears", "calendars"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_change_that_does_not_suit_the_dynamics_is_refused(kind, change):
    wrong = {change: {0: Change(np.ones((2, REPLICATES)), np.ones(REPLICATES))}}
    with pytest.raises(UnsuitableChange):
        start(kind).step(replace(Fishing.of(Control.F, light(kind)), **wrong))


@pytest.mark.parametrize("kind", KINDS)
def test_a_common_amount_with_shares_is_the_same_as_each_fleets_own(kind):
    own = light(kind)
    total, unreported = own.sum(axis=0), np.full(own.shape, 0.25)
    controls = (Control.CATCH,) * len(own)
    found = start(kind).step(Fishing(controls, total, unreported, shares=own / total))
    assert_allclose(found.landings, own, rtol=1e-7)
    assert_allclose(found.unreported, own / 4, rtol=1e-7)
