"""Fitting a grid: what is refitted, and that neither the cache nor the order of work changes the answer."""

import itertools

import numpy as np
import pytest

import mse
from mse.grid import fit_cache
from operating_models.assessment.catch_at_age import likelihood, problem
from operating_models.assessment.catch_at_age.problem import CatchAtAgeProblem
from tests.operating_models.conditioning.test_catch_at_age_options import FITTED, tables
from tests.scenarios import write_scenario

M = {"set": "natural_mortality", "levels": [0.25, 0.3]}
GRID = {"M": M, "h": {"set": "recruitment.steepness", "levels": [0.7, 0.9]}}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "fits"


@pytest.fixture
def fit(tmp_path, monkeypatch):
    """Gives the number of fits made, and the history with each cell's objective."""
    numbers, made, real = itertools.count(), [], CatchAtAgeProblem.fit
    monkeypatch.setattr(CatchAtAgeProblem, "fit", lambda *arguments: made.append(1) or real(*arguments))

    def fit(changes=None, files=None, jobs=1):
        made.clear()
        folder = write_scenario(
            tmp_path / str(next(numbers)),
            {"operating_model.conditioning.draws": 0} | (changes or {}),
            tables() | (files or {}),
            FITTED,
        )
        with mse.condition(folder, out=folder, jobs=jobs) as results:
            return len(made), results.dataset("history").assign(objective=results.dataset("cells")["objective"]).load()

    return fit


def test_what_only_affects_the_future_refits_nothing(fit):
    count, first = fit()
    assert count == 1
    for changes in (
        {"procedures.Slope": {"rule": "index_slope"}, "procedures.Constant.tac": 10},
        {"seed": 99, "replicates": 7, "name": "renamed"},
        {"management.last_year": 2040},
        {"operating_model.implementation.sd": 0.2},
        {"operating_model.recruitment.multiplier": {"2023-": 0.5}},
        {"operating_model.recruitment.autocorrelation": 0.5},
        {"operating_model.indices.survey.future_sd": 0.5},
        {"operating_model.max_f": 2},
        {"operating_model.conditioning.detail": "heaviest"},
    ):
        count, again = fit(changes)
        assert count == 0, changes
        assert again.equals(first), changes


def test_a_trial_of_the_future_shares_the_fits_of_the_reference_set(fit):
    assert fit({"grid": {"M": M}, "robustness": {"poor": {"recruitment.multiplier": {"2023-": 0.5}}}})[0] == 2


def test_a_new_level_fits_only_its_cells(fit):
    assert fit({"grid": GRID})[0] == 4
    assert fit({"grid": GRID | {"M": M | {"levels": [0.25, 0.3, 0.35]}}})[0] == 2


@pytest.mark.parametrize(("name", "row"), [("catch.csv", "2010,"), ("survey.csv", "2010,"), ("ages.csv", "2010,3,")])
def test_changed_data_are_refitted(fit, name, row):
    first, lines = fit()[1], tables()[name].splitlines()
    n = next(n for n, line in enumerate(lines) if line.startswith(row))
    value, *rest = lines[n].removeprefix(row).split(",")
    lines[n] = row + ",".join([str(1.2 * float(value)), *rest])
    count, again = fit(files={name: "\n".join(lines)})
    assert count == 1
    assert again["objective"] != first["objective"]


def test_a_corrupt_cache_is_refitted_and_mended(fit, cache):
    first = fit()[1]
    (path,) = cache.iterdir()
    path.write_bytes(path.read_bytes()[:200])
    count, again = fit()
    assert count == 1
    assert again.equals(first)
    assert fit()[0] == 0


def test_an_unwritable_cache_only_costs_time(fit, tmp_path, monkeypatch):
    first = fit()[1]
    (tmp_path / "file").write_text("not a folder")
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "file"))
    for count, again in (fit(), fit()):
        assert count == 1
        assert again.equals(first)


def test_the_cache_keeps_to_its_limit(fit, cache, monkeypatch):
    fit()
    (path,) = cache.iterdir()
    monkeypatch.setattr(fit_cache, "_MOST_BYTES", 1.5 * path.stat().st_size)
    fit({"operating_model.natural_mortality": 0.25})
    assert not path.exists()
    assert len(list(cache.iterdir())) == 1


@pytest.fixture
def borrowing(monkeypatch):
    """Makes these small problems start from their neighbours, as large ones do."""
    monkeypatch.setattr(problem, "_MOST_PARAMETERS_ALONE", 0)


@pytest.mark.usefixtures("borrowing")
def test_neither_order_nor_weights_nor_the_cache_change_borrowed_fits(fit, tmp_path, monkeypatch):
    levels = M | {"levels": [0.2, 0.25, 0.3]}
    first = fit({"grid": {"M": levels, "h": GRID["h"]}})[1]["ssb"].values.reshape(3, 2, -1)
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "other"))
    fit({"grid": {"M": M | {"levels": [0.3, 0.4]}, "h": GRID["h"]}})  # leaves fits that started elsewhere
    turned = {"h": GRID["h"] | {"levels": [0.9, 0.7]}, "M": M | {"levels": [0.3, 0.25, 0.2], "weights": [5, 1, 1]}}
    second = fit({"grid": turned})[1]["ssb"].values.reshape(2, 3, -1)
    np.testing.assert_array_equal(second[::-1, ::-1].swapaxes(0, 1), first)
    assert fit({"grid": {"M": levels, "h": GRID["h"]}})[0] == 0


@pytest.mark.usefixtures("borrowing")
def test_the_number_of_jobs_does_not_change_the_fits(fit, tmp_path, monkeypatch):
    alone = fit({"grid": GRID}, jobs=1)[1]
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "empty"))
    count, together = fit({"grid": GRID}, jobs=2)
    assert count == 4
    assert together.equals(alone)


@pytest.mark.usefixtures("borrowing")
def test_a_warm_start_finds_the_same_fit_as_a_cold_one(fit, tmp_path, monkeypatch):
    warm = fit({"grid": GRID})[1]
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "empty"))
    for cell, (m, h) in enumerate(itertools.product([0.25, 0.3], [0.7, 0.9])):
        count, cold = fit({"operating_model.natural_mortality": m, "operating_model.recruitment.steepness": h})
        assert count == 1
        # Each stops within 0.005 standard errors of the minimum, and no log standard error is above 0.4.
        assert warm["objective"].values[cell] == pytest.approx(cold["objective"].item(), abs=0.005**2)
        np.testing.assert_allclose(warm["ssb"][cell], cold["ssb"][0], rtol=4e-3)


@pytest.mark.usefixtures("borrowing")
def test_a_neighbours_hessian_gives_much_the_same_bias_correction(fit, tmp_path, monkeypatch):
    noisy = {"grid": GRID, "operating_model.recruitment.sd": 0.6}
    own, full = (fit(noisy | {"operating_model.recruitment.bias_correction": kind})[1] for kind in (True, "full"))
    monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / "empty"))
    monkeypatch.setattr(problem, "_MOST_WITH_OWN_HESSIAN", 0)
    borrowed = fit(noisy)[1]
    gaps = [np.abs(np.log(other["recruitment"] / own["recruitment"])).max("year") for other in (borrowed, full)]
    assert 0 < gaps[0].max() < gaps[1].min() / 10


def test_one_compilation_serves_a_grid(fit, monkeypatch):
    fit()
    traced, model = [], likelihood.run_history
    monkeypatch.setattr(likelihood, "run_history", lambda *arguments: traced.append(1) or model(*arguments))
    levels = {
        "plain": {},
        "hyperstable": {"indices.survey.power": 0.75, "indices.survey.column": "other"},
        "lighter": {"conditioning.sample_sizes.power": 0.5, "conditioning.parameters": {"trawl a50": 2.5}},
    }
    assert fit({"grid": {"M": M | {"levels": [0.2, 0.35]}, "form": {"levels": levels}}})[0] == 6
    assert not traced
