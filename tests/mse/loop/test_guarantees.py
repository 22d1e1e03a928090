"""The rules of the simulation, end to end."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.projection import replicates
from mse.views.terminal import print_comparison
from tests.scenarios import SMALL, write_scenario

GRID = {"grid.M": {"set": "natural_mortality", "levels": [0.2, 0.25, 0.3], "weights": [1, 2, 1]}}
NOISY = {**GRID, "replicates": 1100, "operating_model.implementation.sd": 0.1}
MEAN_RECRUITS = {"operating_model.recruitment": {"curve": "mean", "sd": 0.4}}


def test_results_do_not_depend_on_the_workers(run):
    one, two = run(NOISY, jobs=1), run(NOISY, jobs=2)
    for group in ("projection", "statistics"):
        xr.testing.assert_identical(one.dataset(group), two.dataset(group))


def test_results_do_not_depend_on_the_chunking(project, monkeypatch):
    sizes = []

    def rule(data):
        sizes.append(len(data.last_tac))
        return data.last_tac * (1 + data.trend("survey", 4))

    small = project(NOISY, {"Trend": rule})
    assert max(sizes) <= 256
    monkeypatch.setattr(replicates, "_BATCHES_WANTED", 1)
    xr.testing.assert_identical(small, project(NOISY, {"Trend": rule}))
    assert max(sizes) == 1100


def test_an_interruption_leaves_nothing_but_the_older_result_and_a_rerun_is_identical(tmp_path):
    folder, out = write_scenario(tmp_path / "in", {"replicates": 300}), tmp_path / "out"

    def interrupt(data):
        if len(data.last_tac) < 256:  # the second batch, once the first is on the disk
            raise KeyboardInterrupt
        return 80

    with pytest.raises(KeyboardInterrupt):
        mse.run(folder, out=out, procedures={"Stop": interrupt}, report=False)
    assert not list(out.iterdir())
    with mse.run(folder, out=out, report=False) as first:
        older, content = first.dataset("projection").load(), first.path.read_bytes()
    with pytest.raises(KeyboardInterrupt):
        mse.run(folder, out=out, procedures={"Stop": interrupt}, report=False)
    assert [path.read_bytes() for path in out.iterdir()] == [content]
    with mse.run(folder, out=out, report=False) as again:
        xr.testing.assert_identical(older, again.dataset("projection"))


def test_adding_removing_or_reordering_procedures_changes_no_draw(project):
    changes = {"operating_model.implementation.sd": 0.2, "operating_model.age_samples.size": 5}
    slope = SMALL["procedures"]["Slope"]
    alone = project(changes, {"Slope": slope})
    last = project(changes, {"Ages": mse.needs("age_samples")(lambda data: 10), "Slope": slope})
    xr.testing.assert_identical(alone, last.sel(procedure=["Slope"]))


def test_all_procedures_meet_the_same_futures_whatever_the_interval(project):
    changes = {**MEAN_RECRUITS, "operating_model.implementation.sd": 0.1}
    rules = {"Low": lambda data: 5, "High": lambda data: 20}
    yearly, rarely = project(changes, rules), project({**changes, "management.interval": 3}, rules)
    assert_array_equal(yearly.recruitment[0], yearly.recruitment[1])
    assert_allclose(4 * yearly.catch[0], yearly.catch[1], rtol=1e-8)
    xr.testing.assert_identical(yearly, rarely)


def test_more_years_or_replicates_leave_the_earlier_ones_unchanged(project):
    short, long = project(), project({"replicates": 300, "management.last_year": 2040})
    assert_allclose(short.ssb, long.ssb[:, :40, :15], rtol=1e-9)


def test_cells_blocks_and_neighbouring_seeds_get_different_draws(project):
    twins = {**MEAN_RECRUITS, "replicates": 600, "grid.twin.levels": {"a": None, "b": None}}
    recruits = np.concatenate([project({**twins, "seed": seed}).recruitment[0, :, -1] for seed in (7, 8)])
    assert len(np.unique(recruits)) == 1200


@pytest.mark.parametrize(("total", "counts"), [(3, [2, 2, 2]), (20, [2, 2, 16]), (100, [2, 10, 88])])
def test_every_cell_gets_two_replicates_which_share_its_weight(run, total, counts):
    weights = np.array([0.001, 0.1, 0.899])
    results = run({"grid.M": {**GRID["grid.M"], "weights": weights.tolist()}, "replicates": total})
    out = results.dataset("projection")
    assert np.bincount(out.cell).tolist() == counts
    assert_allclose(out.weight, np.repeat(weights / counts, counts))
    assert_allclose(results.dataset("statistics").attrs["effective_replicates"], 1 / (weights**2 / counts).sum())
    assert any("raised from 3 to 6" in notice for notice in results.notices) == (total == 3)


@pytest.mark.parametrize("lag", [1, 3])
def test_a_tac_uses_data_up_to_the_lag_and_holds_for_the_interval(project, lag):
    def rule(data):
        assert data.catch.shape == data.indices["survey"].shape == (40, len(data.years))
        assert (data.years[0], data.first_year) == (2001, 2021)
        return data.years[-1] - 2000

    out = project({"management.data_lag": lag, "management.interval": 4}, {"Year": rule})
    assert_array_equal(out.tac[0, 0], np.repeat([21, 25, 29, 33], 4)[:15] - lag)


def test_a_series_has_its_own_lag_and_gaps(watch):
    index = {"simulated": True, "sd": 0.1, "lag": 3, "every": 2, "gaps": ["2025-2027"]}
    results, seen = watch({"operating_model.indices.survey": index, "operating_model.catch_observation.lag": 2})
    data, stored = seen[2035], results.dataset("projection").observed_index[0, :, :, 0]
    assert data.years[np.isfinite(data.indices["survey"][0])].tolist() == [*range(2001, 2024, 2), 2029, 2031]
    assert data.years[np.isfinite(data.catch[0])].tolist() == list(range(2001, 2034))
    assert_array_equal(data.latest("survey", 3), stored.sel(year=[2023, 2029, 2031]))


def test_cells_with_different_gaps_each_see_their_own_latest_values(project):
    table = "year,a,b\n2017,1,5\n2018,2,6\n2019,,7\n2020,4,8\n"
    changes = {
        "data.indices": "index.csv",
        "operating_model.indices.survey": {"sd": 0.1},
        "grid.series": {"set": "indices.survey.column", "levels": ["a", "b"]},
    }
    out = project(changes, {"Echo": lambda data: data.latest("survey", 2)[:, 0]}, {"index.csv": table})
    assert_array_equal(out.tac[0, :, 0], np.repeat([2, 7], 20))


def test_agreed_catches_bridge_the_years_before_management(watch):
    results, seen = watch({"management.first_year": 2024, "management.agreed_catch": {"2022": 60}})
    assert_allclose(results.dataset("projection").catch[0, :, :4], [[100, 60, 60, 80]] * 40, rtol=1e-8)
    assert min(seen) == 2024
    assert_array_equal(seen[2024].last_tac, 60)
    assert any("2021" in notice and "agreed_catch" in notice for notice in results.notices)


def test_real_observations_replace_simulated_ones(watch):
    changes = {"data.indices": "i.csv", "operating_model.indices.survey": {"sd": 0.2}, "management.first_year": 2023}
    _, seen = watch(changes, {"i.csv": "year,survey\n2019,3\n2020,4\n2021,5\n"})
    values = seen[2023].latest("survey", 4)
    assert_array_equal(values[:, :3], [[3, 4, 5]] * 40)
    assert len(np.unique(values[:, 3])) == 40


@pytest.mark.parametrize("equation", ["baranov", "pulse"])
def test_catch_equals_the_tac_unless_the_ceiling_binds_and_then_the_shortfall_is_recorded(run, equation):
    changes = {"operating_model.max_f": 0.8, "operating_model.catch_equation": equation}
    results = run(changes, {"High": lambda data: 160})
    out = results.dataset("projection").load()
    short = out.shortfall.values > 0
    assert 0.1 < short.mean() < 0.9
    assert_allclose(out.catch + out.shortfall, 160, rtol=1e-8)
    assert_allclose(out.f.values[short], 0.8, rtol=1e-6)
    assert (out.f.values[~short] < 0.8).all()
    assert_allclose(results.dataset("statistics").shortfall_share, short.mean())


def test_a_collapse_a_zero_tac_and_a_zero_index_give_finite_numbers(run):
    rules = {"Collapse": lambda data: 1e9, "Closed": lambda data: 0}
    rules |= {name: {"rule": name} for name in ("index_slope", "index_target", "indicator_rule")}
    index = {"simulated": True, "sd": 1e4, "errors": "normal"}
    results = run({"operating_model.max_f": 20, "operating_model.indices.survey": index}, rules)
    out = results.dataset("projection").load()
    assert (out.observed_index == 0).any()
    assert (out.ssb[0, :, -1] < 1e-3 * out.ssb[0, :, 0]).all()
    assert not out.catch[1].any()
    assert not out.f[1].any()
    assert all(np.isfinite(values).all() for values in out.data_vars.values())
    assert np.isfinite(results.table()[["value", "mc_error"]].to_numpy()).all()


def test_a_closed_fishery_reopens_despite_a_limit_on_change(project):
    rule = {"rule": lambda data: 0 if data.year < 2023 else data.year * 10 - 20200, "limits": {"max_increase": 0.1}}
    assert_allclose(project(rules={"Reopen": rule}).tac[0, 0, :5], [0, 0, 30, 33, 36.3])


@pytest.mark.parametrize(
    "fail",
    [
        lambda bad: np.where(bad, np.nan, 1),
        lambda bad: np.where(bad, np.inf, 1),
        lambda bad: np.ma.array(np.ones(40), mask=bad),
        lambda bad: mse.Advice(1, failed=bad),
    ],
    ids=["nan", "infinite", "masked", "failed"],
)
def test_failed_advice_keeps_the_last_tac_and_is_counted_and_shown(run, capsys, fail):
    results = run(rules={"Shaky": lambda data: fail(np.arange(40) < 7) if data.year == 2025 else 50})
    out = results.dataset("projection").sel(year=2025)
    assert_array_equal(out.tac[0], [50] * 7 + [1] * 33)
    assert_array_equal(out.failed[0], [1] * 7 + [0] * 33)
    print_comparison(results)
    assert "failed at 7 of 600 decisions" in capsys.readouterr().out


@pytest.mark.parametrize("equation", ["baranov", "pulse"])
def test_taking_msy_without_noise_converges_to_the_msy_reference_points(run, equation):
    changes = {"replicates": 2, "operating_model.recruitment.sd": 0, "operating_model.catch_equation": equation}
    changes |= {"operating_model.ages": "0-6", "operating_model.conditioning.depletion": 0.6}
    points = run(changes).cells().iloc[0]
    rules = {"Under": lambda data: points.msy * (1 - 1e-4), "Over": lambda data: points.msy * 1.01}
    end = run({**changes, "management.last_year": 3000}, rules).dataset("projection").isel(year=-1, replicate=0)
    # Yield is flat at its peak: giving up a share d of it moves F and SSB by about the square root of d.
    assert 0.97 < end.f[0] / points.f_msy < 1 < end.ssb[0] / points.ssb_msy < 1.03
    assert_allclose(end.f[1], 3, rtol=1e-6)  # any more than MSY drives F to its ceiling
    assert end.catch[1] < points.msy


@pytest.mark.parametrize(("corrected", "log_mean"), [(True, -0.18), (False, 0)])
def test_recruitment_errors_have_mean_one_or_median_one_and_start_stationary(run, corrected, log_mean):
    recruitment = {"curve": "mean", "sd": 0.6, "autocorrelation": 0.7, "bias_correction": corrected}
    results = run({"operating_model.recruitment": recruitment, "replicates": 4000}, {"Low": lambda data: 10})
    logs = np.log(results.dataset("projection").recruitment[0].values / results.cells().r0[0])
    assert_allclose(logs.mean(axis=0), log_mean, atol=4 * 0.6 / 4000**0.5)
    assert_allclose(logs.std(axis=0), 0.6, atol=4 * 0.6 / 8000**0.5)
    assert_allclose(np.corrcoef(logs[:, 5], logs[:, 6])[0, 1], 0.7, atol=4 * 0.51 / 4000**0.5)


def test_a_simulated_index_continues_the_fitted_one_in_scale_variance_and_autocorrelation(run):
    ssb = run().dataset("history").ssb[0].values
    residuals = np.repeat([-0.3, 0.3], 10)  # their lag-1 autocorrelation is (18 - 1) / 20
    rows = zip(range(2001, 2021), 0.02 * ssb * np.exp(residuals), strict=True)
    table = "year,survey\n" + "".join(f"{year},{value}\n" for year, value in rows)
    index = {"measure": "spawning_biomass", "time": 0}
    changes = {"data.indices": "i.csv", "operating_model.indices.survey": index, "replicates": 4000}
    out = run(changes, {"Low": lambda data: 10}, {"i.csv": table}).dataset("projection")
    errors, memory = np.log(out.observed_index[0, :, :, 0] / (0.02 * out.ssb[0])).values, 0.85 ** np.arange(1, 16)
    assert_allclose(errors.mean(axis=0), 0.3 * memory, atol=4 * 0.3 / 4000**0.5)
    assert_allclose(errors.std(axis=0), 0.3 * np.sqrt(1 - memory**2), rtol=4 / 8000**0.5)
