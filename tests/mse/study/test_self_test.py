"""`mse self-test`. All data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import mse
from mse.cli import app
from operating_models.conditioning.vpa.setup import VpaSetup
from tests.invariance.studies import conditioned_by

FIT = "operating_model.conditioning"
GRID = {"grid": {"M": {"set": "natural_mortality", "levels": [0.25, 0.3], "weights": [1, 2]}}}


@pytest.mark.parametrize("method", ["vpa", "catch_at_age", "production", "delay_difference", "daily"])
def test_a_sound_model_finds_its_own_truth(method, tmp_path):
    changes = {f"{FIT}.draws": 20} if method in ("vpa", "catch_at_age", "daily") else {}
    found = mse.self_test(conditioned_by(method).but(changes).write(tmp_path), datasets=8, out=tmp_path, jobs=1)
    assert found.summary.index.tolist() == ["ssb", "depletion", "msy"]
    assert not found.summary["failures"].any()
    assert (found.summary["best_fit_bias"].abs() < 0.25).all()
    assert found.table.groupby("quantity")["best_fit"].nunique().tolist() == [8] * 3
    if changes:
        assert (found.summary["coverage"] >= 0.5).all()
        assert found.table["truth"].nunique() == 24
    else:
        assert found.summary["coverage"].isna().all()
        assert "no draws" in found.notices[-1]
    assert set(pd.read_csv(found.path)["data"]) == {"simulated"}
    assert found.path.with_suffix(".png").stat().st_size > 10_000


def test_it_sees_a_model_that_is_wrong(tmp_path, monkeypatch):
    real = VpaSetup.simulated

    def with_too_many_fish(self, *arguments):
        sets = real(self, *arguments)
        return [replace(one, problem=replace(one.problem, catch=1.5 * one.problem.catch)) for one in sets]

    monkeypatch.setattr(VpaSetup, "simulated", with_too_many_fish)
    folder = conditioned_by("vpa", noise=0.02).but({f"{FIT}.draws": 50}).write(tmp_path)
    found = mse.self_test(folder, datasets=12, out=tmp_path, jobs=1)
    assert found.summary.loc["ssb", "bias"] == pytest.approx(0.5, abs=0.1)
    assert found.summary.loc["ssb", "truth_below"] > 0.9
    assert any("Last SSB has a bias of +" in notice for notice in found.notices)
    assert any("risks are understated" in notice for notice in found.notices)


def test_the_command_chooses_a_cell_and_a_language(tmp_path):
    folder = conditioned_by("vpa").but(GRID).write(tmp_path)
    common = ["self-test", str(folder), "--datasets", "2", "--out", str(tmp_path / "out")]
    assert "(M = 0.3) on 2 simulated data sets" in CliRunner().invoke(app, common).stdout
    assert (
        "(M = 0.25) の自己テスト" in CliRunner().invoke(app, [*common, "--cell", "M=0.25", "--language", "ja"]).stdout
    )


def test_an_untuned_vpa_is_refused(tmp_path):
    folder = conditioned_by("vpa").but({f"{FIT}.terminal": "recent_mean"}).write(tmp_path)
    with pytest.raises(mse.InputError, match="a refit would only repeat it"):
        mse.self_test(folder, out=tmp_path)


def test_a_method_that_cannot_simulate_is_refused(tmp_path, monkeypatch):
    monkeypatch.delattr(VpaSetup, "simulated")
    with pytest.raises(mse.InputError, match="cannot simulate its own data"):
        mse.self_test(conditioned_by("vpa").write(tmp_path), out=tmp_path)


def test_more_data_sets_keep_the_earlier_ones(tmp_path):
    folder = conditioned_by("vpa").write(tmp_path)
    few, more = (mse.self_test(folder, datasets=count, out=tmp_path, jobs=1).table for count in (2, 4))
    np.testing.assert_array_equal(few[["truth", "median"]], more[["truth", "median"]][:6])


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("stated", {}, "conditioning.method is stated, which fits nothing"),
        ("vpa", {"cell": {"m": 0.3}}, "there is no axis 'm'"),
        ("vpa", {"cell": {"M": 0.4}}, "has no level '0.4'"),
        ("vpa", {"datasets": 0}, "datasets must be a whole number"),
    ],
)
def test_refusals(tmp_path, method, options, message):
    with pytest.raises(mse.InputError, match=message):
        mse.self_test(conditioned_by(method).but(GRID).write(tmp_path), out=tmp_path, **options)
