"""With no error an estimate is the truth, what is unchanged stays so, and the loop advises as `mse advise` does."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings, strategies as st
from numpy.testing import assert_allclose

from tests.invariance.studies import CONTROL, LAST, LIVES, METHODS, awkward_stocks, conditioned_by, with_library

SOME = settings(max_examples=6, phases=[Phase.generate])
FMSY = {"procedures": {"Fmsy": {"rule": "constant_f", "estimator": "shortcut"}}, "operating_model.shortcut": {}}


def assert_reaches_msy(study, years):
    last_year = study.scenario["management"]["first_year"] + years
    projection, cell = study.but(FMSY | {"management.last_year": last_year, "replicates": 2}).run()
    free = projection["shortfall"].values == 0  # at first, a small fleet's share may be beyond the ceiling
    assert free[..., 3:].all()
    assert_allclose(projection["f_ratio"].values[free], 1, rtol=1e-5)
    assert_allclose(projection["catch"][..., -1], cell["msy"].item(), rtol=0.005)
    assert_allclose(projection["ssb_ratio"][..., -1], 1, rtol=0.005)


@pytest.mark.parametrize("life", LIVES)
def test_fmsy_through_the_shortcut_reaches_msy(life):
    @SOME
    @given(awkward_stocks(life, steady=True))
    def check(study):
        assert_reaches_msy(study, round(60 + 12 / LIVES[life][2]))

    check()


@pytest.mark.parametrize("lag", [1, 2, 3])
@pytest.mark.parametrize("method", METHODS[1:])
def test_it_does_so_under_every_way_of_conditioning(method, lag):
    quiet = {
        "production": {"conditioning.parameters": {"process sd": 0}},
        **{name: {"conditioning.draws": 0, "recruitment.sd": 0} for name in ("vpa", "catch_at_age", "assessed")},
    }
    changes = {f"operating_model.{key}": value for key, value in quiet.get(method, {"recruitment.sd": 0}).items()}
    assert_reaches_msy(conditioned_by(method).but(changes | {"management.data_lag": lag}), 80)


def assert_knows_the_truth(study):
    procedures = {name: {"rule": name, "estimator": "shortcut"} for name in CONTROL}
    projection = study.but({"procedures": procedures, "operating_model.shortcut": {}}).run()[0]
    stages = projection["stage_value"]
    assert_allclose(stages.sel(stage="estimated ssb"), projection["ssb"], rtol=1e-5)
    assert_allclose(stages.sel(stage="advised f"), projection["f"], rtol=1e-5, atol=1e-7)


@settings(max_examples=12, phases=[Phase.generate])
@given(awkward_stocks())
def test_with_no_error_the_shortcut_knows_a_changing_stock(study):
    assert_knows_the_truth(study)


@pytest.mark.parametrize("method", METHODS[1:])
def test_it_knows_every_kind_of_dynamics(method):
    assert_knows_the_truth(conditioned_by(method))


@SOME
@given(awkward_stocks(steady=True), st.sampled_from([1, 2, 3]))
def test_a_forecast_of_a_stock_with_no_surprises_is_exact(study, interval):
    changes = {"operating_model.shortcut": {"foresight": False, "bias": 1.2}, "management.interval": interval}
    projection = (
        study.but(FMSY | changes | {"operating_model.spawning_time": 0}).run()[0].isel(year=slice(None, None, interval))
    )
    assert_allclose(projection["stage_value"].sel(stage="estimated ssb"), 1.2 * projection["ssb"], rtol=1e-5)


@settings(max_examples=12, phases=[Phase.generate])
@given(awkward_stocks(steady=True), st.sampled_from([0, 0.5]))
def test_unchanged_catch_or_effort_keeps_an_equilibrium(study, unreported):
    changes = {"procedures": {"Effort": {"rule": "constant_effort"}, "Catch": {"rule": "mean_catch"}}}
    changes |= {"operating_model.fleets.trawl.catch_multiplier": 1 + unreported}
    projection = study.but(changes | {"operating_model.fleets.trawl.unreported": unreported}).run()[0]
    assert_allclose(projection["catch"], study.tables["catch"].query(f"year == {LAST}")["catch"].sum(), rtol=1e-4)
    assert_allclose(projection["ssb"], projection["ssb"][0, 0, 0], rtol=1e-4)


def assert_same_first_tac(study):
    study = with_library(study)
    if "length_samples" in study.model:
        lengths = (
            study.tables["index"][["year"]]
            .tail(6)
            .merge(study.tables["index"].head(9).assign(length=np.arange(10, 55, 5))[["length", "survey"]], how="cross")
        )
        lengths = lengths.rename(columns={"survey": "number"}).assign(fleet=min(study.model["fleets"]), sample_size=50)
        study = study.but({"data.length_compositions": "lengths.csv"}, lengths=lengths)
    advice, projection = study.advise(), study.run()[0]
    advised = advice.index[advice["tac"].notna()]
    assert len(advised) >= 11
    assert "length_samples" not in study.model or "ices_rfb" in advised
    first = projection["tac"].sel(procedure=advised.tolist()).isel(year=0)
    assert_allclose(first, np.broadcast_to(advice["tac"][advised].to_numpy()[:, None], first.shape), rtol=1e-6)


@SOME
@given(awkward_stocks())
def test_the_first_simulated_tac_is_the_advice(study):
    assert_same_first_tac(study)


@pytest.mark.parametrize("method", METHODS[1:])
def test_it_is_so_under_every_way_of_conditioning(method):
    assert_same_first_tac(conditioned_by(method))
