"""The estimators `vpa` and `shortcut`, and the observations that they need. All data but takabe's are simulated."""

import copy
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from procedures.estimators.vpa import vpa
from procedures.one_by_one import pick
from tests.scenarios import EXAMPLES, SMALL, example, write_scenario

WEIGHT, MATURITY = [0.2, 0.6, 1.1, 1.6, 2.0, 2.3], [0, 0.3, 0.8, 1, 1, 1]
BIOLOGY = {"natural_mortality": 0.3, "weight": WEIGHT, "maturity": MATURITY}
ASSUMED = {**BIOLOGY, "steepness": 0.75, "fleet": "trawl"}
VPA = {"rule": "constant_f", "estimator": {"name": "vpa", **ASSUMED}}
SHORTCUT = {"rule": "constant_f", "estimator": "shortcut"}
EXACT = {
    "replicates": 2,
    **{f"operating_model.{key}": value for key, value in BIOLOGY.items()},
    "operating_model.ages": "1-6",
    "operating_model.recruitment.sd": 0,
    "operating_model.fleets.trawl.selectivity": [0.1, 0.5, 0.9, 1, 1, 1],
    "operating_model.indices.survey.sd": 0,
    "operating_model.catch_at_age": {},
    "operating_model.shortcut": {},
}
NOISY = {
    **EXACT,
    "replicates": 20,
    "management.last_year": 2028,
    "operating_model.recruitment.sd": 0.4,
    "operating_model.indices.survey.sd": 0.2,
    "operating_model.catch_at_age": {"size": 100},
    "operating_model.shortcut": {"sd": 0.2},
}


@pytest.fixture
def run(tmp_path):
    """Gives the trajectories and the cells of a scenario, whose procedures are entries or else functions."""
    numbers = itertools.count()

    def run(changes, procedures, base=SMALL, files=None):
        rules = procedures if all(map(callable, procedures.values())) else None
        changes = {**changes, "procedures": None if rules else procedures}
        folder = write_scenario(tmp_path / str(next(numbers)), changes, files, base)
        results = mse.run(folder, out=folder, procedures=rules, jobs=1, report=False)
        found = results.dataset("projection").load(), results.cells().iloc[0]
        results.close()
        return found

    return run


@pytest.fixture
def watch(run):
    """Gives the trajectories, and the data of each decision by year."""

    def watch(changes, tac=lambda year: 80, needs=("catch_at_age", "shortcut"), **options):
        seen = {}

        @mse.needs(*needs)
        def rule(data):
            seen[data.year] = copy.deepcopy(replace(data, lags=dict(data.lags)))
            return tac(data.year)

        return run(changes, {"Watch": rule}, **options)[0].isel(procedure=0), seen

    return watch


@pytest.mark.parametrize(
    ("changes", "assumed"),
    [
        ({}, {}),
        ({"management.data_lag": 2}, {"weight": [1000 * one for one in WEIGHT]}),
        ({"operating_model.ages": "0-5", "operating_model.spawning_time": 0.4}, {"spawning_time": 0.4}),
        ({}, {"terminal": "fixed_selectivity", "terminal_selectivity": [1, 5, 9, 10, 10, 10]}),
    ],
)
def test_a_matching_vpa_recovers_the_stock_and_reaches_msy(run, changes, assumed):
    entry = {**VPA, "estimator": VPA["estimator"] | assumed}
    found, cell = run({**EXACT, "management.last_year": 2065, **changes}, {"VPA": entry})
    found = found.isel(procedure=0, replicate=0)
    assert not found.failed.any()
    stages = found.stage_value
    # With later spawning, the forecast SSB rests on the TAC in force, which is right only once it has settled.
    years = slice(-1 if "spawning_time" in assumed else 0, None)
    assert_allclose(stages.sel(stage="estimated ssb")[years], found.ssb[years], rtol=1e-4)
    for name in ("ssb0", "ssb_msy", "f_msy", "msy"):
        assert_allclose(stages.sel(stage=f"estimated {name}"), cell[name], rtol=1e-4)
    assert_allclose([found.catch[-1], found.ssb[-1]], [cell.msy, cell.ssb_msy], rtol=1e-3)


def test_a_vpa_recovers_random_year_classes_and_the_biomass_that_yields_a_share_of_msy(watch):
    found, seen = watch({**EXACT, "operating_model.recruitment.sd": 0.5})
    estimate = vpa(seen[2035], **ASSUMED)
    assert_allclose(estimate.stages["last fitted ssb"], found.ssb.sel(year=2034), rtol=1e-5)

    estimate = vpa(watch(EXACT)[1][2021], **ASSUMED)
    z = 0.3 + np.linspace(0, 3, 30001)[:, None] * [0.1, 0.5, 0.9, 1, 1, 1]
    alive = np.exp(z - z.cumsum(axis=1))
    alive[:, -1] /= 1 - np.exp(-z[:, -1])
    spr, ypr = alive @ np.multiply(WEIGHT, MATURITY), (alive * (1 - 0.3 / z) * (1 - np.exp(-z))) @ WEIGHT
    depletion = np.maximum((3 * spr / spr[0] - 0.25) / 2.75, 0)
    catch = ypr * depletion / spr
    expected = depletion[np.flatnonzero(catch > 0.6 * catch.max())[-1]]
    assert_allclose(estimate.ssb_yielding(0.6) / estimate.ssb0, expected, rtol=1e-3)


def test_a_vpa_follows_the_stock_through_a_closure_and_past_an_age_that_is_never_caught(watch):
    changes = {**EXACT, "operating_model.fleets.trawl.selectivity": [0, 0.5, 0.9, 1, 1, 1]}
    found, seen = watch(changes, tac=lambda year: 0 if 2023 <= year <= 2025 else 80)
    for year, data in seen.items():
        estimate = vpa(data, **ASSUMED | {"fleet": None, "selectivity": [0, 0.5, 0.9, 1, 1, 1]})
        assert not estimate.failed.any()
        assert_allclose(estimate.ssb, found.ssb.sel(year=year), rtol=0.2)


def test_a_vpa_flags_only_the_replicate_that_it_cannot_fit(watch):
    data = watch(EXACT)[1][2030]
    survey = data.indices["survey"] * [[np.nan], [1]]
    estimate = vpa(replace(data, indices={"survey": survey}), **ASSUMED)
    assert_array_equal(estimate.failed, [True, False])
    assert_array_equal(np.isnan(estimate.ssb), [True, False])
    with pytest.raises(ValueError, match="weight needs one value for each age"):
        vpa(data, **ASSUMED | {"weight": WEIGHT[1:]})


def test_the_shortcut_recovers_a_production_stock_and_reaches_msy(run):
    parameters = {"K": 2000, "r": 0.4, "shape": 0.5, "process sd": 0}
    model = {
        "conditioning": {"method": "production", "form": "pella_tomlinson", "fit": "mode", "parameters": parameters},
        "shortcut": {},
    }
    model["indices"] = {"survey": {"sd": 0.2}}
    changes = {"operating_model": model, "data.indices": "i.csv", "replicates": 2}
    changes |= {"management.last_year": 2090, "management.data_lag": 2}
    found, cell = run(changes, {"Shortcut": SHORTCUT}, files={"i.csv": "year,survey\n2005,1\n2010,0.9\n2015,0.9\n"})
    found = found.isel(procedure=0, replicate=0)
    assert_allclose(found.stage_value.sel(stage="estimated ssb"), found.ssb, rtol=1e-6)
    assert_allclose([found.catch[-1], found.ssb[-1]], [cell.msy, cell.ssb_msy], rtol=1e-4)
    with pytest.raises(mse.InputError, match="no ages"):
        run(
            changes | {"operating_model": model | {"catch_at_age": {}}},
            {"S": SHORTCUT},
            files={"i.csv": "year,survey\n2005,1\n"},
        )


def test_the_shortcut_takes_an_age_structured_stock_to_msy(run):
    found, cell = run({**EXACT, "management.last_year": 2090}, {"Shortcut": SHORTCUT})
    last = found.isel(procedure=0, replicate=0, year=-1)
    estimated = last.stage_value.sel(stage="estimated ssb")
    assert_allclose([last.catch, last.ssb, estimated], [cell.msy, cell.ssb_msy, cell.ssb_msy], rtol=1e-4)


def test_the_shortcut_has_its_stated_error_and_lag(watch):
    error = {"sd": 0.3, "autocorrelation": 0.6, "bias": 1.2}
    changes = {
        "replicates": 256,
        "operating_model.shortcut": error,
        "management.data_lag": 3,
        "management.last_year": 2123,
    }
    found, seen = watch(changes, needs=["shortcut"])
    data = seen[2123]
    assert (data.years[0], data.years[-1]) == (2001, 2120)
    assert data.shortcut.ssb.shape == (256, 120)
    assert np.isfinite(data.shortcut.ssb).all()
    ratio = data.shortcut.ssb[:, 20:] / found.ssb.sel(year=slice(2021, 2120)).values
    logs = np.log(ratio)
    assert_allclose([ratio.mean(), logs.std()], [1.2, 0.3], rtol=0.02)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)


def test_the_catch_at_age_weighs_what_was_reported(watch):
    changes = {
        **EXACT,
        "operating_model.fleets.trawl.catch_multiplier": 1.3,
        "operating_model.implementation.unreported": 0.4,
        "operating_model.catch_observation": {"bias": 0.8, "sd": 0.2, "lag": 2},
    }
    data = watch(changes)[1][2030]
    assert_allclose(data.catch_at_age.numbers["trawl"] @ WEIGHT / 1000, data.catch)
    assert np.isnan(data.catch[:, -1]).all()
    sampled = watch(changes | {"operating_model.catch_at_age": {"size": 50}})[1][2030].catch_at_age.numbers["trawl"]
    total = sampled[:, :-1].sum(axis=2, keepdims=True)
    assert_allclose(total[..., 0], data.catch_at_age.numbers["trawl"][:, :-1].sum(axis=2))
    assert_allclose(sampled[:, :-1] / total * 50, np.round(sampled[:, :-1] / total * 50), atol=1e-9)


def test_real_years_show_the_real_table(watch):
    base, files = example("takabe")
    changes = {"replicates": 4, "operating_model.catch_at_age": {"size": 50}, "operating_model.conditioning.draws": 0}
    changes |= dict.fromkeys(("grid", "robustness"))
    numbers = watch(changes, needs=["catch_at_age"], base=base, files=files)[1][2010].catch_at_age.numbers
    for fleet, rows in pd.read_csv(EXAMPLES / "takabe" / "catch_at_age.csv", comment="#").groupby("fleet"):
        assert_array_equal(numbers[fleet][3, :10], rows.pivot(index="year", columns="age", values="number"))
        assert numbers[fleet][:, 10:].std(axis=0).any()


def test_a_replicate_is_assessed_alone_as_in_a_batch(watch):
    data = watch(NOISY)[1][2028]
    alone = [vpa(pick(replace(data, state={}), slice(n, n + 1)), **ASSUMED) for n in (0, 17)]
    batch = vpa(data, **ASSUMED)
    assert_allclose([one.catch_at(one.f_msy)[0] for one in alone], batch.catch_at(batch.f_msy)[[0, 17]], rtol=1e-6)


def test_adding_these_procedures_changes_no_other(run):
    slope = {"Slope": {"rule": "index_slope"}}
    together = run(NOISY, {"VPA": VPA, "Shortcut": SHORTCUT, **slope})[0]
    for entries in (slope, {"VPA": VPA}, {"Shortcut": SHORTCUT}):
        alone = run(NOISY, entries)[0]
        for name in ("tac", "ssb", "observed_index"):
            xr.testing.assert_equal(alone[name], together[name].sel(procedure=list(entries)))


def test_an_index_cannot_take_the_name_of_a_need(run):
    with pytest.raises(mse.InputError, match="Rename the index"):
        run({"operating_model.indices": {"shortcut": {"simulated": True, "sd": 0.1}}}, {"S": {"rule": "index_slope"}})
