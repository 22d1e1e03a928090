"""How many draws a cell makes, how they are kept, and what is told of them. All data are simulated."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mse
from operating_models.assessment.catch_at_age import problem
from operating_models.assessment.catch_at_age.problem import CatchAtAgeProblem
from operating_models.conditioning.uncertainty import about_centre
from tests.invariance.studies import conditioned_by
from tests.operating_models.conditioning.test_catch_at_age_options import FITTED, tables
from tests.scenarios import write_scenario

FIT = "operating_model.conditioning"
GRID = {"grid": {"M": {"set": "natural_mortality", "levels": [0.25, 0.3], "weights": [1, 3]}}}


@pytest.fixture
def condition(tmp_path, monkeypatch):
    """Gives the `draws` and the notices that can change a verdict."""
    numbers = itertools.count()

    def condition(changes, cache="cache", jobs=1):
        monkeypatch.setenv("FISHERY_MSE_CACHE", str(tmp_path / cache))
        folder = write_scenario(tmp_path / str(next(numbers)), changes, tables(), FITTED)
        with mse.condition(folder, out=folder, jobs=jobs) as results:
            return results.dataset("draws").load(), results.verdict_notices

    return condition


def test_a_cell_draws_for_its_replicates_up_to_the_cap(condition, monkeypatch):
    monkeypatch.setattr(problem, "MOST_REFITS", 14)
    draws, _ = condition(GRID | {"replicates": 24})
    assert np.bincount(draws["cell"]).tolist() == [6, 14]
    assert len(np.unique(draws["msy"])) == 20


def test_no_draws_or_few_are_told_beside_the_verdict(condition):
    draws, notices = condition({f"{FIT}.draws": 0})
    assert draws.sizes["draw"] == 1
    assert any("With 'draws: 0'" in notice for notice in notices)
    assert any("share only 3 draws" in notice for notice in condition({f"{FIT}.draws": 3, "replicates": 50})[1])


def test_a_stopped_run_goes_on_and_more_replicates_keep_the_earlier_draws(condition, monkeypatch):
    whole, made, real = condition({"replicates": 35}, "whole")[0], [], CatchAtAgeProblem.draw

    def draw(self, fit, guides, part, numbers):
        if part.number == 2 and "stopped" not in made:
            made.append("stopped")
            raise KeyboardInterrupt
        made.append((part.number, len(numbers)))
        return real(self, fit, guides, part, numbers)

    monkeypatch.setattr(CatchAtAgeProblem, "draw", draw)
    assert_array_equal(condition({"replicates": 14})[0]["ssb"], whole["ssb"][:14])
    with pytest.raises(KeyboardInterrupt):
        condition({"replicates": 35})
    assert condition({"replicates": 35})[0].identical(whole)
    assert made == [(0, 10), (1, 4), (1, 6), "stopped", (2, 10), (3, 5)]


def test_workers_do_not_change_the_draws(condition):
    changes = GRID | {"replicates": 140}
    assert condition(changes, "processes", jobs=2)[0].identical(condition(changes, "alone")[0])


def test_another_seed_gives_other_draws_of_the_same_fit(condition):
    first, second = (condition({"replicates": 4, "seed": seed})[0]["msy"].values for seed in (1, 2))
    assert not np.isin(first, second).any()


def test_nuts_reaches_the_file_the_terminal_and_the_report(tmp_path, capsys):
    from mse.views.terminal import print_conditioning

    changes = {f"{FIT}.sampler": "nuts", f"{FIT}.chains": 2, f"{FIT}.draws": 400, f"{FIT}.warmup": 100}
    with mse.run(write_scenario(tmp_path, changes, tables(), FITTED), out=tmp_path, jobs=1) as results:
        assert results.dataset("diagnostics/sampling")["max_r_hat"].item() < 1.05
        assert results.dataset("diagnostics/posterior")["r0"].shape == (1, 2, 200)
        assert np.bincount(results.dataset("draws")["batch"]).tolist() == [10] * 40
        assert "SSB in" in str(results.charts.posterior().to_dict())
        print_conditioning(results)
        assert "Largest R-hat" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("centre", "sd", "draws", "flagged"),
    [
        (0.85, 0.3, 200, True),
        (-0.3, 0.2, 50, True),
        (0.1, 0.05, 200, False),
        (0.2, 0.8, 200, False),
        (0, 0.5, 6, False),
    ],
)
def test_draws_far_from_the_fit_are_flagged(centre, sd, draws, flagged):
    ratios = centre + sd * np.random.default_rng(1).standard_normal(draws)
    notices = about_centre({"last SSB": ratios, "MSY": 0 * ratios})
    assert any("centred far from the best fit" in notice for notice in notices) == flagged


@pytest.mark.parametrize("method", ["assessed", "vpa", "catch_at_age", "daily"])
def test_the_flag_is_raised_for_every_method(method, tmp_path, monkeypatch):
    from mse.grid import draws

    real = draws.log_ratios
    monkeypatch.setattr(draws, "log_ratios", lambda *given: {name: one + 1 for name, one in real(*given).items()})
    folder = conditioned_by(method).but({f"{FIT}.draws": 20}).write(tmp_path)
    with mse.condition(folder, out=tmp_path, jobs=1) as results:
        assert any("centred far" in notice for notice in results.verdict_notices)
