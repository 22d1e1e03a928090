"""Starting error, redrawn year classes, selectivity noise and effort, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.loop.streams import BLOCK, Block, BlockStreams
from operating_models.arrays import join, take
from operating_models.dynamics.age_structured import selectivity_noise
from operating_models.interface.fishing import Control, Fishing
from tests.operating_models.conditioning.test_stated import SELECTIVITY, TONNES
from tests.operating_models.conditioning.test_vpa import in_model, takabe
from tests.operating_models.inputs.test_overcatch import built, setup
from tests.scenarios import write_scenario

MANY = 16 * BLOCK
ERROR = 4 / np.sqrt(MANY)
"""Four standard errors of the mean of standard normal numbers."""
NOISE = {"fleets.trawl.selectivity_noise": {"sd": 0.2, "correlation": 0.7, "every": 2}}
TWO_FLEETS = {
    "catch.csv": "year,fleet,catch\n"
    + "".join(f"{year},trawl,80\n{year},line,{20 * (year < 2015)}\n" for year in range(2001, 2021))
}


def small(folder, changes):
    return built(write_scenario(folder, in_model(changes)))


def futures(dynamics, numbers=range(16), draw=0):
    streams = BlockStreams(3, tuple(Block(0, number, BLOCK) for number in numbers))
    return dynamics.futures(np.full(len(numbers) * BLOCK, draw), streams, dynamics.regime.shape[1], catch_numbers=True)


def fish(population, years=1, fleets=1):
    catch = np.full((fleets, population.numbers.shape[-1]), 50.0)
    return [population.step(Fishing.of(Control.CATCH, catch)) for _ in range(years)]


def test_starting_error_is_independent_by_age_with_mean_one(tmp_path):
    dynamics = small(tmp_path, {"starting_error": {"ages": {"3-4": 0.4}}}).dynamics
    error = np.log(futures(dynamics)().numbers[0, 1:] / dynamics.numbers[0, 0, 1:, None])
    assert not np.delete(error, [2, 3], axis=0).any()
    assert_allclose(error[2:4].mean(axis=1), -0.08, atol=0.4 * ERROR)
    assert_allclose(np.cov(error[2:4]) / 0.16, np.eye(2), atol=np.sqrt(2) * ERROR)


@pytest.mark.parametrize("continues", [True, False])
def test_redrawn_year_classes_and_future_ones_are_one_series(tmp_path, continues):
    changes = {"curve": "mean", "sd": 0.5, "autocorrelation": 0.8, "redrawn_years": 2, "continues": continues}
    model = built(takabe(tmp_path, {"recruitment": changes}))
    dynamics, mean = model.dynamics, model.dynamics.stock_recruit.recruit_scale[0]
    fitted = np.log(model.history.recruitment[0] / mean) + 0.125
    population = futures(dynamics)()
    change = np.log(population.numbers[0, 1:] / dynamics.numbers[0, 0, 1:, None])
    assert not change[2:].any()
    future = np.log(fish(population, fleets=2)[0].recruitment / mean) + 0.125
    series = np.vstack([fitted[-2:, None] + change[1::-1], future])
    memory = continues * 0.8 ** np.arange(1, 4)
    assert_allclose(series.mean(axis=1), fitted[-3] * memory, atol=0.5 * ERROR)
    covariance = 0.8 ** np.abs(np.subtract.outer(range(3), range(3))) - np.outer(memory, memory)
    assert_allclose(np.cov(series) / 0.25, covariance, atol=np.sqrt(2) * ERROR)


def test_autocorrelation_comes_from_the_chosen_years(tmp_path):
    model = setup(write_scenario(tmp_path, in_model({"recruitment.autocorrelation_years": "2001-2010"}))).model
    residuals = np.array([[1.0, -1.0] * 5 + [2.0] * 9 + [np.nan]])
    found = model.continuing(residuals, np.array([0.6]))
    assert_allclose([found.autocorrelation, found.last, found.memory, found.sd], [[-0.9], [2], [0.81], [0.6]])


def test_selectivity_noise_moves_the_catch_and_the_index_alike(tmp_path):
    index = {"indices.survey.time": 0, "indices.survey.catchability_ages": "4-8"}
    population = futures(small(tmp_path, NOISE | index | {"catch_equation": "pulse", "pulse_time": 0}).dynamics)()
    noise = []
    for _ in range(3):
        numbers = population.numbers[0].copy()
        (outcome,) = fish(population)
        numbers[0] = outcome.recruitment
        harvest = outcome.catch_numbers[0, 0, 0] / numbers
        assert_allclose(outcome.landings, 50)
        assert_allclose(outcome.effort[0], -np.log1p(-harvest.max(axis=0)))
        assert_allclose(outcome.abundance[0], TONNES @ (numbers * harvest / harvest[4:9].mean(axis=0)))
        noise.append(np.diff(np.log(harvest / SELECTIVITY[:, None]), axis=0))
    assert_allclose(noise[0], noise[1], atol=1e-12)
    assert abs(np.corrcoef(noise[1][5], noise[2][5])[0, 1]) < ERROR
    assert_allclose(np.var(noise, axis=2), 2 * 0.2**2 * (1 - 0.7), rtol=np.sqrt(2) * ERROR)


def test_selectivity_noise_leaves_an_index_unbiased(tmp_path):
    changes = {"indices.survey.time": 0}
    plain, noisy = (
        fish(futures(small(tmp_path / str(len(one)), one).dynamics)())[0].abundance[0]
        for one in (changes, changes | NOISE)
    )
    assert (noisy / plain).std() > 0.05
    assert (noisy / plain).mean() == pytest.approx(1, abs=0.2 * ERROR)


def test_futures_do_not_depend_on_batching_joining_or_memory(tmp_path, monkeypatch):
    changes = NOISE | {"starting_error": 0.2, "recruitment.redrawn_years": 3, "conditioning.draws": 2}
    dynamics = small(tmp_path, changes).dynamics
    start = futures(dynamics, [1], draw=2)
    alone = fish(start(), 5)[-1].abundance
    assert_array_equal(fish(start(), 5)[-1].abundance, alone)
    monkeypatch.setattr(selectivity_noise, "_KEPT_BYTES", 0)
    other = replace(dynamics, starting_error=dynamics.starting_error * 2)
    joined = join([take(other, np.array([1])), take(dynamics, np.array([2]))])
    streams = BlockStreams(3, (Block(5, 0, 13), Block(0, 1, BLOCK)))
    population = joined.futures(np.repeat([0, 1], [13, BLOCK]), streams, 15)()
    assert_array_equal(fish(population, 5)[-1].abundance[:, 13:], alone)


@pytest.mark.parametrize("fleets", [1, 2])
def test_effort_is_f_over_its_recent_mean(tmp_path, fleets):
    statistic = {"statistic": "mean", "of": "effort", **({"fleet": "trawl"} if fleets == 2 else {})}
    changes = {"statistics": {"Effort": statistic}, "operating_model.recent_years": 4}
    if fleets == 2:
        changes["operating_model.fleets.line.selectivity"] = 1
    folder = write_scenario(tmp_path, changes, TWO_FLEETS if fleets == 2 else None)
    recent = built(folder).history.f[0, -4:].mean()
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        projection, found = results.dataset("projection").load(), results.dataset("statistics").load()
    effort = projection.f / recent
    assert_allclose(found.value.sel(statistic="Effort"), effort.mean(["replicate", "year"]))
    assert_allclose(projection.effort.sel(fleet="trawl"), effort)
    if fleets == 2:
        assert projection.effort.sel(fleet="line").isnull().all()


@pytest.mark.parametrize("equation", ["pope", "baranov"])
def test_a_vpa_gives_each_fleet_its_largest_f_at_age(tmp_path, equation):
    found = setup(takabe(tmp_path, {"conditioning.equation": equation}))
    fit, natural, catch = found.problem.fit(), found.problem.assumed.natural_mortality, found.problem.catch
    numbers, z = fit.draws.numbers[0], natural + fit.draws.f[0]
    if equation == "pope":
        f = -np.log1p(-catch / (numbers * np.exp(-natural / 2))[:, None])
    else:
        f = catch / (numbers * -np.expm1(-z) / z)[:, None]
    assert_allclose(found.build(fit).model.history.effort[0], f.max(axis=2), rtol=1e-6)


def test_the_effort_of_several_fleets_needs_a_fleet(tmp_path):
    changes = {"statistics.Effort": {"statistic": "mean", "of": "effort"}, "operating_model.fleets.line.selectivity": 1}
    with pytest.raises(mse.InputError, match="whose effort"):
        setup(write_scenario(tmp_path, changes, TWO_FLEETS))


def test_a_cv_column_is_read_and_must_be_complete(tmp_path):
    changes = {"data.indices": "index.csv", "operating_model.indices.survey": {"cv": "error"}}
    table = "year,survey,error\n2001,5,0.1\n2002,4,0.2\n2003,,\n2004,3,"
    model = setup(write_scenario(tmp_path, changes, {"index.csv": table + "0.3\n"})).model
    assert_allclose(model.indices["survey"].cv[:5], [0.1, 0.2, np.nan, 0.3, np.nan])
    assert any("survey.cv is not used" in notice for notice in model.source.notices)
    with pytest.raises(mse.InputError, match="line 5: error is missing"):
        setup(write_scenario(tmp_path, changes, {"index.csv": table + "\n"}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruitment.redrawn_years": 12}, "at most 11"),
        ({"recruitment.autocorrelation_years": "2019-"}, "3 or more years"),
        ({"indices.survey.catchability_ages": "4-18"}, "within the model's ages"),
        ({"fleets.trawl.selectivity": {"fit": "logistic"}}, "cannot be fitted"),
        ({"indices.survey.fleet": None, "indices.survey.selectivity": {"fit": "logistic"}}, "fitted only with"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        setup(write_scenario(tmp_path, in_model(changes)))
