"""Conditioning on stated parameters: the stock must take its catches and end at its depletion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import mse
from tests.scenarios import write_scenario

AGES = np.arange(13)
TONNES = (1.7 * (1 - np.exp(-0.3 * (AGES + 0.5)))) ** 3 / 1000
FECUNDITY = TONNES * np.clip((AGES - 2) / 2, 0, 1)
SELECTIVITY = 1 / (1 + 19 ** (-(AGES - 3) / 2))
PER_RECRUIT = np.exp(-0.25 * AGES) / np.where(AGES == 12, 1 - np.exp(-0.25), 1)
SEASONAL = "year,season,catch\n" + "".join(f"{year},1,70\n{year},2,30\n" for year in range(2001, 2021))


def condition(folder, changes, files=None):
    write_scenario(folder, {f"operating_model.{key}": value for key, value in changes.items()}, files)
    with mse.condition(folder, out=folder, jobs=1) as results:
        return results.dataset("draws").load(), " ".join(results.notices)


def slow_ssb(r0):
    """The small scenario's 20 years of catches, one year at a time."""
    numbers, ssb0, series = r0 * PER_RECRUIT, r0 * PER_RECRUIT @ FECUNDITY, []

    def excess(f):
        z = 0.25 + f * SELECTIVITY
        return (numbers * f * SELECTIVITY / z * (1 - np.exp(-z))) @ TONNES - 100

    for _ in range(20):
        series.append(numbers @ FECUNDITY)
        numbers[0] = 3 * r0 * series[-1] / (0.25 * ssb0 + 2.75 * series[-1])
        left = numbers * np.exp(-0.25 - optimize.brentq(excess, 0, 3, xtol=1e-14) * SELECTIVITY)
        numbers = np.array([0, *left[:-2], left[-2:].sum()])
    return np.array(series)


@pytest.mark.parametrize(
    ("changes", "files"),
    [
        ({}, None),
        ({"conditioning.depletion": 0.85}, None),
        ({"conditioning.draws": 8, "recruitment.autocorrelation": 0.5}, None),
        ({"seasons": [1, 3]}, {"catch.csv": SEASONAL}),
        ({"seasons": [1, 1], "recruitment.seasons": [1, 1], "spawning_time": 0.25}, None),
        ({"sexes": 2, "natural_mortality": {"female": 0.2, "male": 0.35}}, None),
        ({"catch_equation": "pulse", "plus_group": False, "ages": "1-12"}, None),
        ({"recruitment.curve": "ricker"}, None),
    ],
    ids=["plain", "light", "draws", "seasons", "birth seasons", "sexes", "pulse", "ricker"],
)
def test_every_draw_takes_the_catches_and_ends_at_the_depletion(tmp_path, changes, files):
    draws, _ = condition(tmp_path, changes, files)
    assert_allclose(draws.ssb.sel(year=2020) / draws.ssb0, changes.get("conditioning.depletion", 0.4), rtol=1e-6)
    assert_allclose(draws.catch, 100, rtol=1e-6)
    assert len(np.unique(draws.ssb0)) >= changes.get("conditioning.draws", 1)


def test_the_history_equals_a_slow_calculation(tmp_path):
    draws, _ = condition(tmp_path, {})
    assert_allclose(draws.ssb[0], slow_ssb(draws.ssb0.item() / (PER_RECRUIT @ FECUNDITY)), rtol=1e-6)


def test_a_stated_r0_sets_the_scale(tmp_path):
    draws, _ = condition(tmp_path, {"conditioning.depletion": None, "recruitment.r0": 500_000})
    assert_allclose(draws.ssb[0], slow_ssb(500_000), rtol=1e-6)


def test_only_females_count_as_spawners(tmp_path):
    changes = {"conditioning.depletion": None, "recruitment.r0": 500_000, "sexes": 2, "recruitment.female_share": 0.3}
    draws, _ = condition(tmp_path, changes)
    assert_allclose(draws.ssb[0], 0.3 * slow_ssb(500_000), rtol=1e-6)


def test_an_r0_too_small_for_the_catches_gives_a_notice(tmp_path):
    draws, notices = condition(tmp_path, {"conditioning.depletion": None, "recruitment.r0": 50_000})
    assert draws.catch.min() < 99
    assert "could not yield the catches" in notices


def test_an_impossible_depletion_says_what_to_change(tmp_path):
    with pytest.raises(mse.RunError, match=r"depletion of 0\.05.*the lowest depletion that can be reached"):
        condition(tmp_path, {"conditioning.depletion": 0.05, "max_f": 0.1})


@pytest.mark.parametrize("changes", [{"conditioning.depletion": None}, {"recruitment.r0": 1000}])
def test_the_scale_must_be_given_exactly_once(tmp_path, changes):
    with pytest.raises(mse.InputError, match=r"either a depletion or recruitment\.r0"):
        condition(tmp_path, changes)
