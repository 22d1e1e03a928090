"""Statistics worked out after a run, against plain NumPy on the stored trajectories."""

import numpy as np
import pandas as pd
import pytest

import mse
from tests.scenarios import write_scenario

SCENARIO = {
    "replicates": 83,
    "grid.M": {"set": "natural_mortality", "levels": [0.2, 0.3], "weights": [1, 3]},
    "grid.h": {"set": "recruitment.steepness", "levels": [0.6, 0.9], "weights": [2, 1]},
    "robustness.t": {"recruitment.sd": 0.6},
    "procedures.Constant.tac": 110,
    "statistics": {
        "mean": {"statistic": "mean", "of": "ssb"},
        "quantile": {"statistic": "quantile", "quantile": 0.137, "of": "ssb", "over_years": "min"},
        "risk": {"statistic": "risk_3", "relative_to": "ssb0", "below": 0.36},
    },
}
AS_RUN = {"M": {"0.2": 1 / 4, "0.3": 3 / 4}, "h": {"0.6": 2 / 3, "0.9": 1 / 3}}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = write_scenario(tmp_path_factory.mktemp("analysis"), SCENARIO)
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        yield results


def replicate_weights(results, shares, trial=None):
    cell = results.dataset("projection", trial).cell.values
    by_cell = np.array([shares["M"].get(m, 0) * shares["h"].get(h, 0) for m, h in results.cells(trial).index])
    return (by_cell / by_cell.sum() / np.bincount(cell))[cell]


def by_hand(results, shares, trial=None):
    """By procedure and statistic."""
    stored, weights = results.dataset("projection", trial), replicate_weights(results, shares, trial)
    ssb0 = results.dataset("draws", trial).ssb0.values[stored.draw.values]
    expected = {}
    for procedure, ssb in zip(("Constant", "Slope"), stored.ssb.values, strict=True):
        expected[procedure, "mean"] = weights @ ssb.mean(axis=1)
        expected[procedure, "quantile"] = np.quantile(ssb.min(axis=1), 0.137, weights=weights, method="inverted_cdf")
        expected[procedure, "risk"] = (weights @ (ssb < 0.36 * ssb0[:, None])).max()
    return {key: float(value) for key, value in expected.items()}


def values(table):
    return table.set_index(["procedure", "statistic"]).value.to_dict()


@pytest.mark.parametrize("trial", [None, "t"])
@pytest.mark.parametrize(
    ("weights", "shares"),
    [
        ({"M": [7, 3]}, {"M": {"0.2": 0.7, "0.3": 0.3}}),
        ({"M": {0.2: 0}}, {"M": {"0.3": 1}}),
        ({"M": [1, 1], "h": {0.9: 4, 0.6: 1}}, {"M": {"0.2": 0.5, "0.3": 0.5}, "h": {"0.6": 0.2, "0.9": 0.8}}),
    ],
)
def test_reweighting_equals_a_weighted_calculation(results, weights, shares, trial):
    expected = by_hand(results, AS_RUN | shares, trial)
    assert 0 < expected["Constant", "risk"] < 1
    assert values(results.reweighted(weights).table(trial)) == pytest.approx(expected, rel=1e-9)
    assert values(results.table(trial)) == pytest.approx(by_hand(results, AS_RUN, trial), rel=1e-9)


def test_trajectories_and_kobe_follow_the_weights(results):
    changed, stored = results.reweighted({"M": [7, 3]}), results.dataset("projection")
    weights = replicate_weights(results, AS_RUN | {"M": {"0.2": 0.7, "0.3": 0.3}})
    low = np.quantile(stored.ssb.values, 0.137, axis=1, weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(changed.trajectories(variables=["ssb"], quantiles=[0.137]).value, low.ravel())
    green = (stored.ssb_ratio.values >= 1) & (stored.f_ratio.values <= 1)
    np.testing.assert_allclose(changed.kobe().green, (weights @ green).ravel())
    assert changed.effective_replicates() == pytest.approx(1 / (weights @ weights))


def test_each_level_has_the_statistics_of_its_own_cells(results):
    groups = results.by_level().groupby(["axis", "level"])
    assert set(groups.groups) == {("M", "0.2"), ("M", "0.3"), ("h", "0.6"), ("h", "0.9")}
    for (axis, level), rows in groups:
        assert values(rows) == pytest.approx(by_hand(results, AS_RUN | {axis: {level: 1}}), rel=1e-9)


def test_differences_are_paired_within_cells(results):
    stored, expected = results.dataset("projection"), by_hand(results, AS_RUN)
    found = results.differences().set_index(["statistic", "procedure", "other"])
    assert len(found) == 6
    for (statistic, one, other), difference in found.difference.items():
        assert difference == pytest.approx(expected[one, statistic] - expected[other, statistic], rel=1e-9)
    gaps = pd.Series(np.subtract(*stored.ssb.values.mean(axis=2))).groupby(stored.cell.values)
    cell_weights = np.bincount(stored.cell.values, replicate_weights(results, AS_RUN))
    error = np.sqrt((cell_weights**2 * gaps.var() / gaps.size()).sum())
    assert found.mc_error["mean", "Constant", "Slope"] == pytest.approx(error, rel=1e-9)


def test_added_statistics_equal_a_rerun(results, run):
    objectives = {"green": {"statistic": "kobe_green", "years": "2015-2030", "at_least": 0.6}}
    statistics = {
        "change": {"statistic": "median", "of": "ssb", "years": 2035, "relative_to": "2010-2012"},
        "steady": {"statistic": "variability"},
        "trawl": {"statistic": "mean", "of": "catch", "fleet": "trawl"},
    }
    added = results.with_statistics(objectives | statistics)
    rerun = run(SCENARIO | {"objectives": objectives, "statistics": SCENARIO["statistics"] | statistics})
    for trial in (None, "t"):
        tables = [one.table(trial).set_index(["procedure", "statistic"]).sort_index() for one in (added, rerun)]
        pd.testing.assert_frame_equal(*tables, rtol=1e-9)
    assert results.table().statistic.unique().tolist() == ["mean", "quantile", "risk"]


@pytest.mark.parametrize(
    ("weights", "said"),
    [
        ({"steepness": [1, 1]}, "no axis 'steepness'"),
        ({"M": [1, 2, 3]}, "one weight for each level"),
        ({"M": 1}, "one weight for each level"),
        ({"M": {0.25: 1}}, "no level '0.25'"),
        ({"M": [1, -1]}, "0 or more"),
        ({"M": [1, float("nan")]}, "0 or more"),
        ({"M": [1, float("inf")]}, "0 or more"),
        ({"M": [1, "2"]}, "must be a number"),
        ({"M": [0, 0]}, "leave no cell"),
    ],
)
def test_bad_weights_are_refused(results, weights, said):
    with pytest.raises(mse.InputError, match=said):
        results.reweighted(weights)


@pytest.mark.parametrize(
    ("statistics", "said"),
    [
        ({"mean": {"statistic": "closure"}}, "already a statistic"),
        ({"late": {"statistic": "closure", "years": 2050}}, "must lie within"),
        ({"vague": {"statistic": "mean"}}, "what it is 'of'"),
    ],
)
def test_bad_statistics_are_refused(results, statistics, said):
    with pytest.raises(mse.InputError, match=said):
        results.with_statistics(statistics)
