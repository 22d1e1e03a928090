"""The bootstrap of the catch at age, against the multinomial's known moments."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from operating_models.assessment.vpa import last_year
from operating_models.assessment.vpa.resampling import AgedSamples
from tests.operating_models.conditioning.test_vpa import takabe

SHARES, WEIGHT = np.array([0.4, 0.3, 0.2, 0.1]), np.array([1.0, 2, 4, 7])
MISREADING = np.array([[0.8, 0.2, 0, 0], [0.1, 0.6, 0.3, 0], [0, 0.1, 0.7, 0.2], [0, 0, 0.4, 0.6]])


def problem(folder):
    return read_cells(load_scenario(folder))[0].setups[0].problem


@pytest.mark.parametrize(("misreading", "read"), [(None, SHARES), (MISREADING, np.array([0.35, 0.28, 0.27, 0.1]))])
def test_proportions_are_multinomial_and_the_weight_is_kept(misreading, read):
    catch = np.array([[5000 * SHARES, 0 * SHARES]])
    drawn = AgedSamples(200, WEIGHT, misreading).redrawn(catch, 40_000, 1, np.random.default_rng(1))
    assert not drawn[:, 0, 1].any()
    assert_allclose(drawn[:, 0, 0] @ WEIGHT, 5000 * SHARES @ WEIGHT)
    shares = drawn[:, 0, 0] / drawn[:, 0, 0].sum(axis=1, keepdims=True)
    assert_allclose(shares.mean(axis=0), read, atol=7e-4)
    assert_allclose(200 * np.cov(shares.T), np.diag(read) - np.outer(read, read), atol=6e-3)


def test_a_small_sample_leaves_the_catches_that_start_cohorts():
    drawn = AgedSamples(3, WEIGHT).redrawn(np.tile(SHARES, (5, 1, 1)), 200, 2, np.random.default_rng(1))
    assert drawn[:, -2:].all()
    assert drawn[..., -2:].all()
    assert not drawn[:, 0, 0, 0].all()


def test_an_untuned_vpa_spreads_as_the_root_of_the_sample_size(tmp_path, monkeypatch):
    monkeypatch.setattr(last_year, "misses", lambda assumed, catch, f: np.zeros(f.shape))  # as if the rule were exact
    spreads = []
    for size in (10_000, 1_000_000):
        changes = {"conditioning.terminal": "recent_mean", "conditioning.draws": 500, "conditioning.aged_fish": size}
        spreads.append(np.log(problem(takabe(tmp_path / str(size), changes)).fit().draws.f[1:, -1, 3]).std())
    assert spreads[0] / spreads[1] == pytest.approx(10, rel=0.15)


def test_the_scenarios_matrix_is_used_and_the_best_fit_is_kept(tmp_path):
    plain = problem(takabe(tmp_path / "plain", {})).fit()
    folder = takabe(tmp_path / "aged", {"conditioning.draws": 20, "conditioning.aged_fish": 10**8})
    text = (folder / "scenario.yaml").read_text(encoding="utf-8")
    (folder / "scenario.yaml").write_text(text.replace("\ndata:\n", "\ndata:\n  ageing_error: e.csv\n"), "utf-8")
    rows = "1,1,0.5\n1,2,0.5\n2,2,1\n3,3,1\n4,4,1\n5,5,1\n"
    (folder / "e.csv").write_text(f"true_age,read_age,probability\n{rows}")
    fit = problem(folder).fit()
    assert_array_equal(fit.draws.numbers[0], plain.draws.numbers[0])
    shares = fit.catch[:, :, 0, 0] / fit.catch[:, :, 0].sum(axis=2)
    assert_allclose(shares[1:].mean(axis=0), shares[0] / 2, atol=1e-4)
    with mse.condition(folder, out=folder, jobs=1) as results:
        assert_allclose(results.dataset("diagnostics/stock").numbers[0], plain.draws.numbers[0])
