import numpy as np
import pytest

import mse
from mse.grid.weighting import reweight
from tests.scenarios import example, write_scenario

M = {"set": "natural_mortality", "levels": [0.428, 0.286, 0.357], "weights": [1, 1, 2]}
BY_FIT = {"weighting": "likelihood"}
CPUE = {"set": "indices.bulknet.column", "levels": ["log_cpue_island_model", "log_cpue_regional_model"]}


def takabe(folder, grid, **changes):
    base, files = example("takabe")
    quick = {"operating_model.conditioning": {"method": "vpa", "draws": 0, "peels": 0}, "robustness": None}
    return write_scenario(folder, {**quick, "replicates": 60, "grid": grid, **changes}, files, base)


def test_weights_by_hand():
    weights = reweight(np.array([0.1, 0.3, 0.3, 0.3]), np.log([6, 1, 1, 2]) - 5000, np.array([0, 0, 1, 1]))
    np.testing.assert_allclose(weights, [0.4 * 2 / 3, 0.4 / 3, 0.2, 0.4])


def test_a_lost_cell_gives_its_weight_to_its_group_and_a_lost_group_to_all():
    score = np.array([0, -np.inf, -np.inf, 3])
    weights = reweight(np.array([0.1, 0.1, 0.2, 0.6]), score, np.array([0, 0, 1, 2]))
    np.testing.assert_allclose(weights, [0.25, 0, 0, 0.75])


@pytest.mark.parametrize("seed", range(20))
def test_groups_keep_their_prior_whatever_the_scale_of_their_scores(seed):
    random = np.random.default_rng(seed)
    group = random.integers(0, 6, 30)
    prior = random.random(30) * (random.random(30) > 0.2)
    prior /= prior.sum()
    score = random.normal(0, 3, 30)
    weights = reweight(prior, score + random.normal(0, 1e4, 6)[group], group)
    expected = np.zeros(30)
    for cell in np.flatnonzero(prior):
        rivals = group == group[cell]
        expected[cell] = prior[rivals].sum() * prior[cell] * np.exp(score[cell]) / (prior * np.exp(score))[rivals].sum()
    np.testing.assert_allclose(weights, expected)
    np.testing.assert_allclose(reweight(prior, np.zeros(30), group), prior)
    np.testing.assert_allclose(np.bincount(group, reweight(prior, 1e4 * score, group)), np.bincount(group, prior))


def test_a_trial_weights_m_within_each_cpue_series(tmp_path):
    grid = {"M": M, "cpue": CPUE | {"weights": [3, 1]}}
    folder = takabe(tmp_path, grid, robustness={"fit": {"grid": {"M": BY_FIT}}})
    with mse.run(folder, out=tmp_path, jobs=1, report=False) as results:
        prior = np.outer([0.25, 0.25, 0.5], [0.75, 0.25])
        np.testing.assert_allclose(results.cells()["weight"], prior.ravel())
        cells = results.dataset("cells", "fit")
        product = prior * np.exp(-cells["objective"].values.reshape(3, 2))
        expected = (product / product.sum(axis=0) * [0.75, 0.25]).ravel()
        assert not np.allclose(expected, prior.ravel())
        np.testing.assert_allclose(cells["weight"], expected)
        np.testing.assert_allclose(cells["prior_weight"], prior.ravel())
        projection = results.dataset("projection", "fit")
        np.testing.assert_allclose(np.bincount(projection["cell"], projection["weight"]), expected)
        assert cells["weighting"].values.tolist() == ["likelihood", "prior"]
        assert results.axes("fit") == {"M": ["0.428", "0.286", "0.357"], "cpue": CPUE["levels"]}
        assert not any("few cells" in notice for notice in results.notices)


def test_two_axes_are_weighted_together_and_a_clear_winner_is_noticed(tmp_path):
    power = {"set": "indices.bulknet.power", "levels": [0.75, 1]}
    folder = takabe(
        tmp_path, {"M": M | BY_FIT, "power": power | BY_FIT}, **{"operating_model.indices.bulknet.sd": 0.01}
    )
    with mse.condition(folder, out=tmp_path, jobs=1) as results:
        cells = results.cells()
        product = cells["prior_weight"] * np.exp(cells["objective"].min() - cells["objective"])
        np.testing.assert_allclose(cells["weight"], product / product.sum())
        assert any("M, power rest on few cells" in notice for notice in results.notices)


def test_different_data_are_refused_once_on_the_line_of_the_axis_at_fault(tmp_path):
    folder = takabe(tmp_path, {"M": M | BY_FIT, "cpue": CPUE | BY_FIT}, robustness={"same": {"description": "Again"}})
    line = (folder / "scenario.yaml").read_text(encoding="utf-8").splitlines().index("  cpue:") + 1
    with pytest.raises(mse.InputError) as caught:
        mse.check(folder)
    (problem,) = caught.value.problems
    assert f"line {line}: grid.cpue cannot be weighted by likelihood" in problem
    assert all(f"(M = 0.428, cpue = {level})" in problem for level in CPUE["levels"])
    assert "different data" in problem
    assert "weighting: prior" in problem


def test_cells_without_a_likelihood_are_refused(tmp_path):
    stated = write_scenario(tmp_path / "stated", {"grid": {"M": M}, "robustness": {"fit": {"grid": {"M": BY_FIT}}}})
    with pytest.raises(mse.InputError, match=r"robustness\.fit\.grid\.M .* do not both have a likelihood"):
        mse.check(stated)
    untuned = {"operating_model.conditioning": {"method": "vpa", "terminal_f": 0.5}}
    with pytest.raises(mse.InputError, match="do not both have a likelihood"):
        mse.check(takabe(tmp_path / "untuned", {"M": M | BY_FIT}, **untuned))
