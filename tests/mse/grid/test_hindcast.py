"""The index in these scenarios is simulated."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.grid import hindcast
from mse.language import Words
from mse.reporting.payload import report_figures
from mse.scenario.cells import read_hindcast_cells
from mse.scenario.load import load_scenario
from mse.scenario.schema import HindcastSettings
from mse.views.results import contents_of
from operating_models.errors import FitError
from tests.mse.grid.test_weighting import M, takabe
from tests.scenarios import write_scenario

YEARS = np.arange(2001, 2021)
INDEX = np.exp(-0.045 * (YEARS - 2001) + np.random.default_rng(1).normal(0, 0.05, 20))
DEPLETION = {"set": "conditioning.depletion", "levels": [0.2, 0.4, 0.8], "weights": [1, 1, 2]}
SERIES = {"set": "indices.survey.column", "levels": ["survey", "revised"], "weights": [3, 1]}
BY_SKILL = {"weighting": "hindcast"}


def scenario(folder, index=INDEX, **changes):
    """The series `revised` differs only in its last value."""
    lines = [f"{year},{value},{value * (1 + (year == 2020))}\n" for year, value in zip(YEARS, index, strict=True)]
    base = {"data.indices": "index.csv", "operating_model.indices.survey": {"fleet": "trawl"}}
    files = {"index.csv": "year,survey,revised\n" + "".join(lines)}
    return write_scenario(folder, base | {"grid": {"depletion": DEPLETION}} | changes, files)


@pytest.fixture
def first_refit_fails(monkeypatch):
    fit_grid = hindcast.fit_grid
    monkeypatch.setattr(hindcast, "fit_grid", lambda *a, **k: [FitError("no minimum"), *fit_grid(*a, **k)[1:]])


def test_scores_by_hand():
    # The first index has a gap on each side of the cut. The second starts after it, and is not scored.
    observed = np.exp([[5, np.nan], [1, np.nan], [np.nan, np.nan], [2, 7], [np.nan, 7], [4, 7]])
    predicted = np.exp([[0, 0], [0, 0], [0, 0], [2.3, 0], [9, 0], [3.6, 0]])
    assert hindcast.score(observed, predicted, 3, 3) == pytest.approx((0.125**0.5, 0.35 / 2))
    assert hindcast.score(observed, predicted, 3, 2) == pytest.approx((0.3, 0.3 / 1))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.integers(1, 8), st.floats(1e-6, 1e6))
def test_the_naive_forecast_has_a_mase_of_one_and_units_do_not_matter(seed, cut, scale):
    observed = np.random.default_rng(seed).lognormal(size=(12, 2))
    naive = np.tile(observed[-cut - 1], (12, 1))
    rmse, mase = hindcast.score(observed, naive, cut, cut)
    assert mase == pytest.approx(1)
    assert hindcast.score(observed * [scale, 1], naive * [scale, 1], cut, cut) == pytest.approx((rmse, 1))


def test_cases():
    assert HindcastSettings().cases == [(5, 5)]
    cases = HindcastSettings(cuts=[10, 15], horizons=[5, 10, 15]).cases
    assert cases == [(10, 5), (10, 10), (15, 5), (15, 10), (15, 15)]


def test_predictions_know_nothing_of_the_held_out_years(tmp_path):
    def scored(name, index):
        folder = scenario(tmp_path / name, index, hindcast={"cuts": [4], "last_year": 2018})
        return hindcast.hindcast_grid(read_hindcast_cells(load_scenario(folder)), {}, 1)

    plain = scored("plain", INDEX)
    np.testing.assert_array_equal(scored("late", INDEX * (1 + (YEARS >= 2015))).predicted, plain.predicted)
    assert not np.allclose(scored("early", INDEX * (1 + (YEARS == 2014))).predicted, plain.predicted)
    errors = np.log(INDEX[14:18] / plain.predicted[:, 0, 14:18, 0])
    np.testing.assert_allclose(plain.rmse[:, 0], np.sqrt((errors**2).mean(axis=1)))
    # The index falls to 0.43 of its first value.
    assert plain.ranks[1] == 1


def test_weights_are_prior_over_squared_error_within_each_series(tmp_path):
    grid = {"depletion": DEPLETION | BY_SKILL, "series": SERIES}
    folder = scenario(tmp_path, grid=grid, hindcast={"cuts": [3, 6]})
    with mse.run(folder, out=tmp_path, jobs=1, report=False) as results:
        rmse = results.hindcast().groupby("cell")["rmse"].mean().to_numpy().reshape(3, 2)
        product = np.array([[1], [1], [2]]) / rmse**2
        np.testing.assert_allclose(results.cells()["weight"], (product / product.sum(axis=0) * [0.75, 0.25]).ravel())
        titles = [
            figure.title for figure in report_figures(contents_of(results).analysis(None), Words("ja"))["science"]
        ]
        assert sum("ハインドキャスト" in title for title in titles) == 2


def test_hindcast_weights_follow_likelihood_weights(tmp_path):
    power = {"set": "indices.bulknet.power", "levels": [0.75, 1]}
    grid = {"M": M | {"weighting": "likelihood"}, "power": power | BY_SKILL}
    with mse.condition(takabe(tmp_path, grid, hindcast={"cuts": [2]}), out=tmp_path, jobs=1) as results:
        cells = results.cells()
        fit = (cells["prior_weight"] * np.exp(-cells["objective"])).to_numpy().reshape(3, 2)
        fit = fit / fit.sum(axis=0) / 2
        both = fit / results.dataset("diagnostics/hindcast")["mean_rmse"].values.reshape(3, 2) ** 2
        np.testing.assert_allclose(cells["weight"], (both * (fit.sum(axis=1) / both.sum(axis=1))[:, None]).ravel())


def test_only_cells_scored_on_the_same_values_are_weighted(tmp_path):
    grid = {"series": SERIES | BY_SKILL}
    with pytest.raises(mse.InputError, match=r"grid.series cannot be weighted by hindcast.*not scored on the same"):
        mse.check(scenario(tmp_path, grid=grid))
    assert mse.check(scenario(tmp_path, grid=grid, hindcast={"last_year": 2019})).cells == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"cuts": [20]}, "leaves nothing to fit"),
        ({"cuts": [5, 5]}, "repeats a value"),
        ({"horizons": [6]}, "longer than every cut"),
        ({"cuts": [2, 5], "horizons": [5]}, "shorter than every horizon"),
        ({"last_year": 2021}, "must be in the history, 2001-2020"),
        ({"indices": ["survy"]}, "Did you mean 'survey'"),
        ({"grid": {"depleton": None}}, "hindcast.grid.depleton is not an axis"),
    ],
)
def test_bad_settings_are_refused(tmp_path, given, message):
    with pytest.raises(mse.InputError, match=message):
        mse.check(scenario(tmp_path, hindcast=given))


def test_years_without_values_are_refused(tmp_path):
    with pytest.raises(mse.InputError, match=r"nothing to score.*2016-2020"):
        mse.hindcast(scenario(tmp_path, **{"operating_model.indices.survey.years": "2001-2015"}), out=tmp_path)


def test_a_short_index_is_refused_or_noticed(tmp_path):
    def with_new_index(first):
        new = {"fleet": "trawl", "column": "revised", "years": f"{first}-"}
        return scenario(tmp_path, hindcast={"cuts": [5]}, procedures=None, **{"operating_model.indices.new": new})

    with pytest.raises(mse.InputError, match="leaves index new too few values before 2016"):
        mse.check(with_new_index(2015))
    assert any("new has no earlier value" in notice for notice in mse.check(with_new_index(2016)).notices)


@pytest.mark.usefixtures("first_refit_fails")
def test_a_failed_refit_follows_failed_cells(tmp_path):
    grid = {"depletion": DEPLETION | BY_SKILL}
    with pytest.raises(mse.RunError, match=r"depletion = 0.2: in the hindcast from 2016, no minimum"):
        mse.condition(scenario(tmp_path, grid=grid), out=tmp_path, jobs=1)
    with mse.condition(scenario(tmp_path, grid=grid, failed_cells="leave_out"), out=tmp_path, jobs=1) as results:
        table = results.hindcast()
        assert table.index.get_level_values(0).tolist() == ["0.4", "0.8", "0.2"]
        assert table["failure"].tolist() == ["", "", "in the hindcast from 2016, no minimum"]
        product = np.array([1, 2, 0]) / table["rmse"].fillna(1).to_numpy() ** 2
        np.testing.assert_allclose(results.cells()["weight"], product / product.sum())


@pytest.mark.usefixtures("first_refit_fails")
def test_the_command_ranks_its_own_grid_within_comparisons(tmp_path):
    grid = {"depletion": DEPLETION | {"only": [0.4]}, "series": SERIES}
    folder = scenario(tmp_path, grid=grid, hindcast={"grid": {"depletion": {"only": None}}})
    assert mse.check(folder).cells == 2
    done = CliRunner().invoke(app, ["hindcast", str(folder), "--out", str(tmp_path), "--jobs", "1"])
    assert done.exit_code == 0, done.output
    assert "Ranks hold only within a comparison" in done.output
    assert "Failed: depletion = 0.2, series = survey: in the hindcast from 2016, no minimum." in done.output
    table = mse.open(tmp_path / "small.hindcast.nc").hindcast()
    assert table["comparison"].tolist() == [1, 1, 1, 2, 2, 2]
    np.testing.assert_array_equal(table["rank"], [1, 2, np.nan, 1, 2, 3])
    with (tmp_path / "small.hindcast.ranking.csv").open(encoding="utf-8-sig") as file:
        best = next(csv.DictReader(file))
    assert best["axis: depletion"] == "0.4"
    assert float(best["Mean RMSE"]) == table["rmse"].iloc[0]
    for plot in ("ranking", "predictions"):
        assert (tmp_path / f"small.hindcast.{plot}.png").read_bytes().startswith(b"\x89PNG")
