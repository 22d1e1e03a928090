from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from operating_models.curves.recruitment import CURVES, StockRecruit
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.reference_points import (
    per_recruit_at,
    per_recruit_points,
    reference_points,
)
from operating_models.dynamics.age_structured.stock import Group, Structure
from operating_models.interface.fishing import Control, Fishing
from tests.operating_models.numpy_reference import model_of, random_stock, simple_stock

ONE_FLEET = np.ones((1, 1))
SHAPES = {"beverton_holt": 0.7, "ricker": 0.7, "hockey_stick": 0.03, "mean": 1.0}
MIXED = {
    "ages": range(12),
    "fleets": ("longline", "seine"),
    "season_lengths": (0.25, 0.25, 0.5),
    "groups": (Group("female", 1), Group("male", 1), Group("female", 2), Group("male", 2)),
    "spawning_time": 0.4,
}
STRUCTURES = {
    "baranov": Structure(range(1, 13)),
    "pulse": Structure(range(2, 14), pulse_time=0.5, spawning_time=0.75),
    "no plus group": Structure(range(12), plus_group=False, f_ages=range(3, 7)),
    "fleets, seasons and sexes": Structure(**MIXED),
    "fleets, seasons and sexes with pulses": Structure(**MIXED, pulse_time=0.3, f_ages=range(6)),
}


def test_takabe_per_recruit_table():
    """Watari (2006), table 5.4, Kozushima."""
    biology = pd.read_csv(Path(__file__).parents[3] / "scenarios" / "takabe" / "biology.csv")
    stock = simple_stock(
        Structure(range(1, 8), plus_group=False),
        m=0.357,
        weight=biology.female_weight_g,
        maturity=biology.female_maturity,
        selectivity=[0.147, 0.392, 0.573, 1.048, 1.048, 1.048, 1.048],
    )
    steady = per_recruit_at(stock, ONE_FLEET, np.array([[1.048]]))
    spr0, _ = Lifetime(stock, ONE_FLEET).unfished()
    found = per_recruit_points(stock, ONE_FLEET) | {"ypr": steady.ypr, "spr": steady.spr, "share": steady.spr / spr0}
    published = {
        "ypr": 50.8,
        "spr": 135.4,
        "share": 0.482,
        "f_01": 0.79,
        "f_spr50": 0.97,
        "f_spr40": 1.52,
        "f_spr30": 2.48,
    }
    for name, value in published.items():
        assert_allclose(found[name], value, rtol=0.01, err_msg=name)


@pytest.mark.parametrize(("measure", "f_ages"), [("max", None), ("mean", range(4))])
def test_frasyr_per_recruit_points(reference, measure, f_ages):
    given = pd.read_csv(reference("frasyr") / "reference_stored_pma_refpoint_inputs.csv")
    expected = pd.read_csv(reference("frasyr") / "reference_stored_pma_refpoints.csv", index_col=0).loc[measure]
    structure = Structure(range(4), f_ages=f_ages)
    stock = simple_stock(structure, m=0.5, weight=given.waa, maturity=given.maa, selectivity=given.sel)
    found = per_recruit_points(stock, ONE_FLEET)
    names = {"f_max": "Fmax", "f_01": "F0.1"} | {f"f_spr{p}": f"FpSPR.{p}.SPR" for p in range(10, 70, 10)}
    for ours, theirs in names.items():
        assert_allclose(found[ours], expected[theirs], rtol=1e-4, err_msg=ours)
    assert_allclose(Lifetime(stock, ONE_FLEET).unfished()[0], 330.4307, rtol=1e-6)


def stock_and_curve(structure, curve, shape):
    stock = random_stock(structure, np.random.default_rng(7))
    shares = np.array([[0.7, 0.3]]) if len(structure.fleets) == 2 else ONE_FLEET
    spr0, survivors = Lifetime(stock, shares).unfished()
    model = model_of(
        stock,
        StockRecruit.through(curve, np.array([1000.0]), 1000 * spr0, shape),
        1000 * survivors,
        np.full((1, structure.ages[0]), 1000 * spr0[0]),
    )
    return model, shares, model.reference_points(shares, np.array([0.1]))


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("name", STRUCTURES)
def test_fishing_at_fmsy_converges_to_msy(name, curve):
    model, shares, points = stock_and_curve(STRUCTURES[name], curve, SHAPES[curve])
    wanted = points.f_msy * np.array([1, 0.98, 1.02])
    years = 500
    population = model.with_recruitment(np.zeros(4, dtype=np.int64), np.ones((years, 1)))()
    tac = np.append(np.full(3, points.msy[0]), 0)
    for _ in range(years):
        year = population.step(Fishing.of(Control.CATCH, shares.T * tac))
        tac[:3] *= (wanted / year.f[:3]) ** 0.7  # the dynamics take a catch, so steer it to the F wanted
    catch = year.landings.sum(axis=0)
    assert points.msy_at_ceiling == 0
    assert_allclose(year.f[:3], wanted, rtol=1e-8)
    assert_allclose([catch[0], year.ssb[0]], [points.msy[0], points.ssb_msy[0]], rtol=1e-8)
    assert catch[0] > catch[1:].max()
    assert_allclose([year.ssb[3], year.recruitment[3]], [points.ssb0[0], 1000], rtol=1e-10)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_steepness_is_the_share_recruited_at_a_fifth_of_ssb0(curve):
    stock_recruit = StockRecruit.through(curve, np.array([1000.0]), np.array([50.0]), 0.6)
    assert_allclose(stock_recruit.recruits(np.array([0.0, 10.0, 50.0])), [0, 600, 1000], rtol=1e-12)


def test_msy_is_at_the_breakpoint_of_a_hockey_stick_that_bends_early():
    _, _, points = stock_and_curve(STRUCTURES["baranov"], "hockey_stick", 0.6)
    assert_allclose(points.ssb_msy, 0.6 * points.ssb0, rtol=1e-6)


def test_fmsy_is_the_ceiling_when_yield_never_falls():
    """Fish that do not grow yield F / (F + M) per recruit, and spend 1 / (1 - exp(-Z)) new years alive."""
    stock = simple_stock(Structure(range(1, 5), max_f=2.0), m=0.3, weight=1, maturity=1, selectivity=1)
    points = reference_points(stock, StockRecruit("mean", np.array([100.0]), np.ones(1)), ONE_FLEET, np.array([0.3]))
    found = points.as_dict()
    expected = {
        "msy_at_ceiling": 1,
        "f_msy": 2,
        "msy": 100 * 2 / 2.3,
        "ssb_msy": 100 / (1 - np.exp(-2.3)),
        "ypr_current": 0.5,
        "f_01": 0.3 * (np.sqrt(10) - 1),
        "f_max": np.nan,
        "f_spr10": np.nan,
    }
    for name, value in expected.items():
        assert_allclose(found[name], value, rtol=1e-6, err_msg=name)
