"""The production estimators against the IOTC's code, SciPy and simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import mse
from procedures.advice import Limits
from procedures.decision import Decision
from procedures.estimators.production import production
from procedures.estimators.state_space import state_space
from procedures.procedure import Procedure
from procedures.rules.iotc import iotc_bigeye
from tests.operating_models import biomass_cases
from tests.procedures.production_cases import data_of, objective, simulate

both = pytest.mark.parametrize("estimator", [production, state_space])


def adopted_advice(data):
    procedure = Procedure("Bigeye", iotc_bigeye, limits=Limits(0.15, 0.15, min_tac=9))
    return procedure.decide(data, Decision.initial(("all",), data.last_tac, np.ones((1, len(data.catch)))))


def numbers(estimate):
    return np.array([estimate.ssb, estimate.ssb0, estimate.msy])


def test_the_bigeye_rule_gives_the_advice_of_its_authors_code(reference):
    series = pd.read_csv(reference("iotc_bigeye") / "mp_example_data.csv")
    theirs = pd.read_csv(reference("iotc_bigeye") / "reference_mp.csv", index_col="quantity")["value"]
    decision = adopted_advice(data_of(series["Catch"], cpue=series["CPUE"]))
    pairs = {
        "K": "K_t",
        "MSY": "msy_parameter_t",
        "process sd": "sigma_process",
        "B": "B_2021_t",
        "BY": "BY_40th_percentile_t",
        "tac before limits": "TAC_if_last_TAC_70000_t",
    }
    assert_allclose([decision.stages[ours][0] for ours in pairs], theirs[list(pairs.values())], rtol=1e-3)
    assert decision.tac[0] == pytest.approx(80_583, abs=0.5)


def test_the_bigeye_rule_skips_the_fit_when_the_index_is_very_low():
    catch, index = simulate(1, 3)
    index[:, 1] = np.nan
    index[:2, -2:] = np.nanmean(index[:2, :6], axis=1, keepdims=True) * [[0.099], [0.101]]
    index[2, 3:] = np.nan
    decision = adopted_advice(data_of(catch, 10, cpue=index))
    assert (decision.stages["tac before limits"][0], decision.tac[0], decision.tac[2]) == (1, 9, 10)
    assert np.isnan(decision.stages["K"]).tolist() == [True, False, True]
    assert decision.failed.tolist() == [False, False, True]


@pytest.mark.parametrize("shape", [1, 0, -0.16, 2.5])
@pytest.mark.parametrize("priors", [True, False])
def test_production_agrees_with_scipy(shape, priors):
    catch, index = simulate(2, 2, shape)
    second = 7 * index * np.random.default_rng(3).lognormal(0, 0.3, index.shape)
    second[:, ::3] = index[:, :10] = np.nan
    off = {} if priors else {"f_msy_prior": None, "capacity_prior": None}
    found = production(data_of(catch, cpue=index, survey=second), shape=shape, **off)
    for n in range(2):
        value = objective(catch[n], [index[n], second[n]], shape, priors)
        best = optimize.minimize(value, np.log([1000, 0.2]), method="Nelder-Mead", tol=1e-9)
        assert_allclose([found.ssb0[n], found.f_msy[n]], np.exp(best.x), rtol=1e-4)


def test_production_recovers_the_truth_in_the_loop_and_reaches_msy(tmp_path):
    catch = np.concatenate([np.linspace(20, 140, 15), np.full(8, 50.0)])
    index = biomass_cases.production_biomass(1000, 0.4, 1, catch, np.ones(23))
    fixed = {"K": 1000, "r": 0.4, "process sd": 0, "cpue catchability": 1}
    conditioning = {"method": "production", "form": "schaefer", "fit": "mode", "parameters": fixed}
    flat = {"name": "production", "indices": ["cpue"], "f_msy_prior": None, "capacity_prior": None}
    procedures = {
        "Priors": {"rule": "constant_f", "estimator": "production"},
        "Flat": {"rule": "constant_f", "estimator": flat},
    }
    changes = {"management.last_year": 2070, "replicates": 2, "procedures": procedures}
    indices = {"cpue": {"sd": 0.1, "future_sd": 0}}
    biomass_cases.write(tmp_path, catch, index, conditioning, changes=changes, indices=indices)
    with mse.run(tmp_path, out=tmp_path, jobs=1, report=False) as results:
        for label, tolerance in (("Priors", 1e-3), ("Flat", 1e-5)):
            projection = results.dataset("projection").sel(procedure=label)
            last = projection.sel(year=2070)
            assert_allclose([last.catch, last.ssb], [[100] * 2, [500] * 2], rtol=tolerance)
            for stage, truth in (("estimated ssb0", 1000), ("estimated msy", 100)):
                assert_allclose(projection.stage_value.sel(stage=stage), truth, rtol=tolerance)


def test_state_space_recovers_the_truth_from_a_precise_index():
    catch, index = simulate(4, 3, sd=0.005)
    found = state_space(data_of(catch, cpue=index), shape=1, index_sd=0.005, process_sd_prior=0.002)
    assert_allclose([found.ssb0, found.msy], [[1000] * 3, [100] * 3], rtol=0.02)


@both
@given(seed=st.integers(0, 2**32 - 1))
def test_a_replicate_alone_equals_itself_in_a_batch(estimator, seed):
    catch, index = simulate(seed, 4, sd=0.4)
    index[np.random.default_rng(seed).random(index.shape) < 0.2] = np.nan
    index[0], index[1, 30] = np.nan, 0

    def refitted(rows):
        state = {}
        datas = [replace(data_of(catch[rows, :end], cpue=index[rows, :end]), state=state) for end in (40, 50)]
        return np.concatenate([numbers(estimator(data)) for data in datas])

    assert_array_equal(refitted(slice(None)), np.hstack([refitted([n]) for n in range(4)]))


@both
def test_warm_starts_and_other_units_give_the_same_estimate(estimator):
    catch, index = simulate(5, 10)
    cold, earlier = numbers(estimator(data_of(catch, cpue=index))), data_of(catch[:, :45], cpue=index[:, :45])
    estimator(earlier)
    assert np.isfinite(cold).all()
    warm = replace(data_of(catch, cpue=index), state=earlier.state)
    assert_allclose(numbers(estimator(warm)), cold, rtol=1e-3)
    next(iter(warm.state.values()))[:] = 800  # A start so bad that only a cold restart can succeed.
    assert_allclose(numbers(estimator(warm)), cold, rtol=1e-3)
    assert_allclose(numbers(estimator(data_of(1e6 * catch, cpue=1e-6 * index))), 1e6 * cold, rtol=1e-3)


@both
def test_data_that_cannot_be_fitted_fail_and_give_no_number(estimator):
    catch, index = simulate(6, 5)
    index[0], index[1, 3:], catch[2], catch[3, 20] = 0, np.nan, 0, np.nan
    found = estimator(data_of(catch, cpue=index))
    assert found.failed.tolist() == [True] * 4 + [False]
    assert np.isnan(numbers(found)[:, :4]).all()


def test_an_index_without_contrast_fails_unless_priors_steady_it():
    data = data_of(np.linspace(10, 100, 30), cpue=np.ones(30))
    assert production(data, f_msy_prior=None, capacity_prior=None).failed.all()
    assert not production(data).failed.any()


@both
def test_a_zero_is_half_the_least_value_and_a_late_catch_is_the_tac(estimator):
    catch, index = simulate(7, 1)
    zero, late = index.copy(), catch.copy()
    zero[0, 25], late[0, -2:] = 0, np.nan
    index[0, 25], catch[0, -2:] = np.delete(index, 25).min() / 2, 80
    expected = numbers(estimator(data_of(catch, cpue=index)))
    assert_allclose(numbers(estimator(data_of(late, 80, cpue=zero))), expected, equal_nan=False)


@both
def test_a_collapsed_stock_is_seen_to_be_collapsed(estimator):
    biomass, catch = [1000.0], []
    for _ in range(20):
        catch.append(min(160, 0.95 * biomass[-1]))
        biomass.append(biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 1000)) - catch[-1])
    index = biomass[:-1] * np.random.default_rng(8).lognormal(0, 0.1, 20)
    found = estimator(data_of(catch, cpue=index), shape=1)
    assert biomass[-1] < 1
    assert found.ssb / found.ssb0 < 0.01


@pytest.mark.parametrize(("indices", "message"), [([], "at least one"), (["cpue"] * 2, "once"), (["cpu"], "cpue")])
def test_bad_indices_are_refused(indices, message):
    catch, index = simulate(9, 1)
    with pytest.raises((ValueError, KeyError), match=message):
        production(data_of(catch, cpue=index), indices=indices)
