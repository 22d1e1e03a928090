"""The optimisers against exhaustive search and SciPy, scored by the closed loop's own season."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import optimize

from operating_models.dynamics.daily.season import DailySeason
from operating_models.dynamics.daily.stock import DailyStock
from operating_models.effort.cohort import Cohort
from operating_models.effort.fishery import PricedFishery
from operating_models.effort.frontier import Frontier, FrontierPoint
from operating_models.effort.one_season import best_season, most_left
from operating_models.effort.together import Together

RECRUITS = 1e5


def made_up(days, seed=0, *, ages=4, b=0.0, cost=0.0, rate=0.0):
    random, day = np.random.default_rng(seed), np.arange(days)
    age = np.arange(1, ages + 1)[:, None] + (61 + day) / 365
    length = np.array([78.0, 98.0])[:, None, None] * (1 - np.exp(-0.45 * (age + 0.2)))
    eggs = np.maximum(1.43 * length[0, :, -1] - 60, 0)[None]
    stock = DailyStock(
        ages=range(1, ages + 1),
        opening=61,
        natural_mortality=np.array([0.3]),
        recruit_shares=np.array([[0.4, 0.6]]),
        length=length[None],
        weight=1e-9 * length[None] ** 3,
        eggs=eggs,
        spawner_weight=eggs,
        catchability=0.08 / days * random.uniform(0.4, 1.6, (1, days)),
        l50=np.array([55.0]),
        alpha=np.array([13.0]),
        effort=np.full((1, days), 15.0),
        price=(6 + 2 * np.sin(9 * day / days)) * random.uniform(0.85, 1.15, (1, days)),
        price_curve=np.array([[1.05, b]]),
    )
    return PricedFishery(stock, 30.0, -cost * random.uniform(0.5, 1.5, days) * 212 / days, np.zeros(days), rate)


def starting(fishery):
    return RECRUITS * np.outer([0.4, 0.6], 0.5 ** np.arange(len(fishery.stock.ages)))


def in_season(fishery, efforts):
    """Net revenue and the number left, for each row of `efforts`."""
    stock, numbers = fishery.stock, np.tile(starting(fishery), (len(efforts), 1, 1))
    stock = replace(
        stock, price=stock.price * (discounts := np.exp(-fishery.discount_rate * np.arange(stock.days) / 365))
    )
    fished = DailySeason(stock, np.zeros(len(efforts), dtype=np.int64)).fish(numbers, efforts)
    left = (numbers * fished.survival).sum(axis=(1, 2)) * np.exp(0.3 * (365 - 61 - stock.days) / 365)
    return fished.revenue + efforts @ (fishery.margin * discounts), left


def at_equilibrium(fishery, efforts, gear=(55.0, 13.0)):
    """Net revenue, eggs and SPR, for each row of `efforts`."""
    stock = replace(fishery.stock, l50=np.array([gear[0]]), alpha=np.array([gear[1]]))
    season = DailySeason(stock, np.zeros(len(efforts), dtype=np.int64))
    survival = season.fish(np.ones((len(efforts), 2, len(stock.ages))), efforts).survival
    net = season.fish(RECRUITS * stock.survivors(survival), efforts).revenue + efforts @ fishery.margin
    return net, RECRUITS * stock.per_recruit(survival, stock.eggs), stock.spr(survival)


def every_calendar(days, levels):
    return np.array(list(itertools.product(np.linspace(0, 30, levels), repeat=days)))


def with_slopes(function):
    """A function of rows as a value and a gradient by central differences, both of one row."""

    def gradient(x):
        steps = 1e-5 * np.eye(len(x))
        return (function(x + steps) - function(x - steps)) / 2e-5

    return lambda x: function(x[None])[0], gradient


@pytest.mark.parametrize("seed", range(4))
def test_a_short_season_without_costs_equals_exhaustive_search(seed):
    fishery, calendars = made_up(10, seed, rate=0.5), every_calendar(10, 2)
    net, plan = in_season(fishery, calendars)[0], best_season(fishery, starting(fishery))
    assert plan.effort == pytest.approx(calendars[net.argmax()])
    assert plan.net_revenue == pytest.approx(net.max(), rel=1e-10)


@pytest.mark.parametrize(
    ("seed", "b", "cost", "kept"), [(0, 0, 0.02, 0), (1, 0, 0, 0.7), (2, 0.05, 0.01, 0.75), (3, 0, -0.01, 0.6)]
)
def test_a_short_season_equals_exhaustive_search_with_partial_effort(seed, b, cost, kept):
    fishery, calendars = made_up(4, seed, b=b, cost=cost), every_calendar(4, 21)
    floor = kept * most_left(fishery, starting(fishery))
    net, left = in_season(fishery, calendars)
    plan = best_season(fishery, starting(fishery), floor)
    scored, spared = in_season(fishery, plan.effort[None])
    assert plan.net_revenue == pytest.approx(scored[0], rel=1e-10)
    assert spared[0] >= floor * (1 - 1e-12)
    assert scored[0] >= net[left >= floor].max() * (1 - 1e-12)
    assert plan.effort == pytest.approx(calendars[np.where(left >= floor, net, -np.inf).argmax()], abs=3)


@pytest.mark.parametrize(("b", "cost", "kept"), [(0, 0, 0.7), (0, 0.01, 0.65), (0.5, 0.01, 0.7)])
def test_slsqp_does_not_beat_a_full_season(b, cost, kept):
    fishery = made_up(212, ages=2, b=b, cost=cost, rate=0.04)
    floor = kept * most_left(fishery, starting(fishery))
    plan = best_season(fishery, starting(fishery), floor)
    loss, slopes = with_slopes(lambda x: -in_season(fishery, 30 * x)[0] * 10)
    spare, spare_slopes = with_slopes(lambda x: (in_season(fishery, 30 * x)[1] - floor) / 100)
    rival = optimize.minimize(
        loss,
        np.full(212, 0.3),
        jac=slopes,
        method="SLSQP",
        bounds=[(0, 1)] * 212,
        constraints={"type": "ineq", "fun": spare, "jac": spare_slopes},
        options={"maxiter": 150, "ftol": 1e-9},
    )
    assert spare(rival.x) > -1e-6
    assert plan.left == pytest.approx(floor)
    assert -rival.fun / 10 * (1 - 1e-8) <= plan.net_revenue < -rival.fun / 10 * 1.001


def test_the_floors_value_is_the_revenue_lost_by_raising_it():
    fishery = made_up(8, b=0.05, cost=0.005)
    low, middle, high = (best_season(fishery, starting(fishery), floor) for floor in (119_900, 120_000, 120_100))
    assert middle.floor_value == pytest.approx((low.net_revenue - high.net_revenue) / 200, rel=1e-3)
    partial = (middle.effort > 0) & (middle.effort < 30)
    assert partial.any()
    assert middle.gain[partial] == pytest.approx(middle.shadow_cost[partial], rel=1e-4)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_the_adjoint_gradient_equals_finite_differences(seed):
    model = Together(made_up(6, seed, b=0.02, cost=0.01), RECRUITS, "l50_and_slope")
    x = np.random.default_rng(seed).uniform(0, 1, 8)
    rises = [model.objective(x + step, 1e-5)[0] - model.objective(x - step, 1e-5)[0] for step in 1e-5 * np.eye(8)]
    assert model.objective(x, 1e-5)[1] == pytest.approx(np.array(rises) / 2e-5, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("egg_value", [0, 1e-5, 3e-5])
def test_all_together_equals_exhaustive_search(egg_value):
    fishery, calendars = made_up(4, 1, cost=0.005), every_calendar(4, 16)
    net, eggs, _ = at_equilibrium(fishery, calendars)
    frontier = Together(fishery, RECRUITS).frontier()
    frontier.explore(egg_value)
    best = frontier.best(egg_value)
    assert np.ravel(at_equilibrium(fishery, best.effort[None])) == pytest.approx(
        [best.net_revenue, best.eggs, best.spr]
    )
    assert best.value(egg_value) >= (net + egg_value * eggs).max() * (1 - 1e-12)
    assert best.effort == pytest.approx(calendars[(net + egg_value * eggs).argmax()], abs=2)


def test_slsqp_does_not_beat_the_policy_that_meets_a_target():
    fishery = made_up(212, ages=3, b=0.5, cost=0.01)
    frontier = Together(fishery, RECRUITS, "l50").frontier()
    frontier.explore(0.0)
    egg_value, policy, _ = frontier.meet(0.6)
    assert 0.6 <= policy.spr < 0.6001

    def score(x):
        net, eggs, _ = at_equilibrium(fishery, 30 * x[:, :-1], (5 * x[0, -1], 13.0))
        return -10 * (net + egg_value * eggs)

    def slopes(x):
        steps = 1e-5 * np.eye(213)
        days = score(x + steps[:-1]) - score(x - steps[:-1])
        return np.append(days, score(x + steps[-1:]) - score(x - steps[-1:])) / 2e-5

    start, bounds = np.append(np.full(212, 0.5), 11), [(0, 1)] * 212 + [(6, 20)]
    rival = optimize.minimize(lambda x: score(x[None])[0], start, jac=slopes, method="SLSQP", bounds=bounds)
    assert policy.value(egg_value) >= -rival.fun / 10 * (1 - 1e-8)
    assert policy.gear[0] == pytest.approx(5 * rival.x[-1], abs=0.2)


def test_shadow_values_add_up_to_the_stocks_revenue_and_eggs():
    model = Together(made_up(5), RECRUITS)
    policy = model.policy(np.array([0.0, 30, 10, 0, 20]), (55.0, 13.0))
    values, alive = model.values(policy), RECRUITS * np.array([0.4, 0.6]) * np.exp(-0.3 * 62 / 365)
    assert alive @ values.harvest[:, 0, 0] == pytest.approx(policy.revenue)
    assert alive @ values.eggs[:, 0, 0] == pytest.approx(policy.eggs)


@pytest.mark.parametrize("egg_value", [0, 2e-5])
def test_one_cohort_equals_exhaustive_search(egg_value):
    fishery = made_up(3, 2, ages=3)
    stock, calendars = fishery.stock, every_calendar(9, 2).reshape(-1, 3, 3)
    policy, best = Cohort(fishery, RECRUITS).solve(egg_value)[0], 0.0
    for sex in range(2):
        alive, total = np.full(len(calendars), RECRUITS * stock.recruit_shares[0, sex]), 0.0
        for age in [0, 1, *[2] * 100]:
            alive = alive * np.exp(-0.3 * 61 / 365)
            for day in range(3):
                z = (f := stock.catchability[0, day] * calendars[:, age, day]) + 0.3 / 365
                total += alive * f / z * (1 - np.exp(-z)) * stock.weight[0, sex, age, day] * stock.price[0, day]
                alive = alive * np.exp(-z)
            alive = alive * np.exp(-0.3 * 301 / 365)
            total += egg_value * alive * stock.eggs[0, age] * (sex == 0)
        assert policy.effort[sex] == pytest.approx(calendars[total.argmax()])
        best += total.max()
    assert policy.value(egg_value) == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("freedom", ["cohort", "kept", "l50", "l50_and_slope"])
def test_dearer_eggs_never_lower_spr_nor_raise_net_revenue(freedom):
    fishery = made_up(12, b=0.02, cost=0.005, rate=0.04)
    frontier = (Cohort(fishery, RECRUITS) if freedom == "cohort" else Together(fishery, RECRUITS, freedom)).frontier()
    values = frontier.spread(8)
    frontier.reseed(values)
    spr, net = np.array([(frontier.best(value).spr, frontier.best(value).net_revenue) for value in values]).T
    assert (np.diff(values) > 0).all()
    assert (np.diff(spr) >= 0).all()
    assert (np.diff(net) <= 0).all()
    assert spr[0] < 0.9 <= spr[-1]


def test_a_target_in_a_jump_gives_the_policies_on_both_sides():
    hard, light, none = (
        FrontierPoint(np.zeros(1), (1, 1), net, net, eggs, eggs / 10) for net, eggs in [(9, 2), (7, 6), (0, 10)]
    )
    frontier = Frontier(lambda value, _: [max(hard, light, key=lambda one: one.value(value))], none)
    frontier.explore(0.0)
    assert frontier.meet(0.4) == (0.5, light, hard)
    assert frontier.meet(0.1) == (0, hard, None)
