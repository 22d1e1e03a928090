"""Advice and stock status do not depend on how a study is written."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from numpy.testing import assert_allclose

import mse
from procedures.library import ESTIMATORS, LIBRARY
from tests.invariance import disguises
from tests.invariance.studies import LIVES, METHODS, REFITTED, awkward_stocks, conditioned_by, with_library

FEW = settings(max_examples=2, phases=[Phase.generate])
EXACT, OPTIMISED = 1e-6, 5e-3
"""The second is for whatever rests on a fit, which stops when it is near enough."""


def assert_alike(plain, other, name, tolerance):
    factor = disguises.KILOGRAMS if name == "in_kilograms" else 1
    for label in plain["procedure"].values:
        first, second = plain.sel(procedure=label), other.sel(procedure=label)
        rtol = max(tolerance, OPTIMISED * (label in REFITTED))
        for variable, scale in [("tac", factor), ("catch", factor), ("ssb_ratio", 1), ("f_ratio", 1), ("failed", 1)]:
            expected = first[variable].values
            atol = rtol * np.nan_to_num(expected).max()
            assert_allclose(
                second[variable].values / scale, expected, rtol, atol, err_msg=f"{name}, {label}, {variable}"
            )


def check(study, tolerance):
    whole, unsampled = with_library(study), with_library(study, samples=False)
    plain = whole.run()[0]
    assert plain["failed"].mean() < 0.1
    for disguise in disguises.ALL:
        if other := disguise(whole):
            assert_alike(plain, other.run()[0], disguise.__name__, tolerance)
    if other := disguises.fleet_in_two(unsampled):
        found = other.run()[0]
        plain = plain.sel(procedure=found["procedure"])
        free = plain["shortfall"].cumsum("year") == 0  # The ceiling cuts fleets one by one, and then together.
        assert free.mean() > 0.5
        assert_alike(plain.where(free), found.where(free), "fleet_in_two", tolerance)


@pytest.mark.parametrize("life", LIVES)
def test_awkward_stocks(life):
    FEW(given(awkward_stocks(life))(lambda study: check(study, EXACT)))()


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_way_of_conditioning(method):
    check(conditioned_by(method), EXACT if method == "assessed" else OPTIMISED)


def test_a_sampled_catch_at_age_posterior(tmp_path):
    sampled = {"sampler": "nuts", "chains": 2, "draws": 100}
    study = conditioned_by("catch_at_age").but({f"operating_model.conditioning.{k}": v for k, v in sampled.items()})
    study = study.but({"procedures": {"constant_catch": {"rule": "constant_catch", "tac": 60}}})

    def last_ssb(study, name):
        with mse.condition(study.write(tmp_path / name), out=tmp_path, jobs=1) as results:
            return np.log(results.dataset("draws")["ssb"].values[:, -1])

    plain = last_ssb(study, "plain")
    other = last_ssb(disguises.in_kilograms(study), "kg") - np.log(disguises.KILOGRAMS)
    assert_allclose(other, plain, atol=OPTIMISED)


@FEW
@given(awkward_stocks("ordinary"))
def test_the_order_of_levels(study):
    def by_level(levels):
        grid = {"M": {"set": "natural_mortality", "levels": levels}}
        projection = with_library(study, samples=False).but({"grid": grid, "replicates": 4}).run()[0]
        return projection.isel(replicate=np.argsort(np.array(levels)[projection["cell"]], kind="stable"))

    assert_alike(by_level([0.2, 0.3]), by_level([0.3, 0.2]), "levels", EXACT)


@FEW
@given(awkward_stocks("ordinary"))
def test_a_season_in_two(study):
    """A pulse on 1 January takes the same fish, however the rest of the year is divided."""
    catch = study.tables["catch"].groupby(["year", "fleet"], as_index=False, sort=False)["catch"].sum().assign(season=1)
    pulse = {"operating_model.catch_equation": "pulse", "operating_model.pulse_time": 0}
    one, two = (
        with_library(study.but(pulse | {"operating_model.seasons": seasons}, catch=catch), samples=False)
        .but({"operating_model.max_f": 3 * len(seasons)})
        .run()[0]
        for seasons in ([1], [1, 1])
    )
    assert_alike(one, two, "seasons", EXACT)


def test_these_studies_have_the_whole_library():
    entries = with_library(conditioned_by("vpa")).scenario["procedures"].values()
    estimators = [entry["estimator"] for entry in entries if "estimator" in entry]
    assert {entry["rule"] for entry in entries} == set(LIBRARY)
    assert {one["name"] if isinstance(one, dict) else one for one in estimators} == set(ESTIMATORS)
