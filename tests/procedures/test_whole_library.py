"""What holds for every rule of the library. All data are simulated."""

import inspect
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.cli import catalogue
from procedures.data import Data, Samples
from procedures.decision import Decision
from procedures.estimate import Estimator
from procedures.estimators.forecast import from_production
from procedures.library import ESTIMATORS, LIBRARY
from procedures.procedure import Procedure
from tests.scenarios import write_scenario


def scaled_index(data):
    ones = np.ones(len(data.last_tac))
    return from_production(data, 1 + 200 * data.latest("a", 1)[:, 0], 2019, 1000 * ones, 100 * ones, ones)


REQUIRED = {"tac": 80, "lc": 25, "linf": 60, "k": 0.3, "estimator": Estimator(scaled_index)}


def decide(name, index, catch, counts, tac):
    rule = LIBRARY[name]
    parameters = list(inspect.signature(rule).parameters.values())[1:]
    needed = {one.name: REQUIRED[one.name] for one in parameters if one.default is one.empty}
    samples = {"length_samples": Samples(np.arange(10.0, 70, 10), {"trawl": counts})}
    data = Data(2021, 2018, np.arange(2001, 2021), {"a": index}, catch, tac, samples=samples)
    return Procedure(name, rule, needed).decide(data, Decision.initial(("trawl",), tac, np.ones((1, len(tac)))))


def series(seed, gaps, zeros):
    random = np.random.default_rng(seed)
    index, catch = random.lognormal(0, 0.4, (3, 20)), random.uniform(40, 90, (3, 20))
    counts = random.poisson(3, (3, 20, 6)).astype(float)
    index[random.random((3, 20)) < zeros] = 0
    for values in (index, catch, counts):
        values[1:][random.random((2, 20)) < gaps] = np.nan
    return index, catch, counts, random.uniform(40, 90, 3)


@pytest.mark.parametrize("name", LIBRARY)
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 2**32), gaps=st.sampled_from([0, 0.2, 0.7]), zeros=st.sampled_from([0, 0.2]))
def test_a_replicate_gets_the_same_advice_alone_as_in_a_batch(name, seed, gaps, zeros):
    arrays = series(seed, gaps, zeros)
    batch = decide(name, *arrays)
    for row in range(3):
        alone = decide(name, *(values[row : row + 1] for values in arrays))
        assert_array_equal(alone.failed, batch.failed[row])
        assert_allclose(alone.tac, batch.tac[row], rtol=1e-10)
        for stage, values in alone.stages.items():
            assert_allclose(values, batch.stages[stage][row], rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("name", [name for name in LIBRARY if name != "iotc_bigeye"])
def test_an_index_that_falls_to_zero_still_gives_advice(name):
    index, *rest = series(1, 0, 0)
    index[0, -1:] = index[1, -2:] = index[2, -6:] = 0
    assert not decide(name, index, *rest).failed.any()


def test_the_rules_run_in_a_closed_loop(tmp_path):
    names = ["trend", "slope_and_target", "two_over_three", "ices_rb", "ices_chr", "japan_type_2"]
    rules = {name: {"rule": name} for name in names} | {"rfb": {"rule": "ices_rfb", "lc": 30, "linf": 60, "k": 0.3}}
    changes = {
        "procedures": rules,
        "management.interval": 2,
        "operating_model.length": {"curve": "von_bertalanffy", "linf": 60, "k": 0.3, "t0": -0.5},
        "operating_model.length_samples": {"size": 200, "bins": list(range(10, 80, 5))},
    }
    out = mse.run(write_scenario(tmp_path, changes), out=tmp_path, jobs=1, report=False).dataset("projection")
    tac = out.tac.transpose("procedure", ..., "year").values
    assert np.isfinite(tac).all()
    assert_array_equal(tac[..., 1::2], tac[..., :-1:2])
    assert (tac[..., 2] != tac[..., 0]).any(axis=1).all()
    assert_allclose(np.abs(tac[2, :, 1:] / tac[2, :, :-1] - 1).max(), 0.2, rtol=1e-5)
    assert (tac[3, :, -1] < 0.5 * tac[3, :, 0]).all()


def test_every_rule_and_parameter_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "rules.md").read_text(encoding="utf-8")
    for name, rule in LIBRARY.items():
        for word in [name, *list(inspect.signature(rule).parameters)[1:]]:
            assert f"`{word}`" in manual


def test_the_catalogue_lists_everything_and_explains_one():
    text = catalogue.list_procedures()
    assert all(f"\n  {name}\n" in text for name in [*LIBRARY, *ESTIMATORS])
    assert "gain_down=1.5" in text
    assert "Source:" not in text
    one = catalogue.list_procedures("ices_rfb")
    assert all(part in one for part in ("Source:", "lc (required)", "management.interval", "Needs: length_samples"))
    with pytest.raises(mse.InputError, match="Did you mean 'trend'"):
        catalogue.list_procedures("trends")


def test_the_catalogue_shows_installed_rules_even_beside_a_broken_one(monkeypatch):
    homes = {"broken": "no_such_package:rule", "theirs": "procedures.rules.empirical:mean_catch"}
    entries = {name: metadata.EntryPoint(name, home, "fishery_mse.rules") for name, home in homes.items()}
    monkeypatch.setattr(catalogue, "installed", lambda: entries)
    text = catalogue.list_procedures().partition("Installed rules")[2]
    assert "broken\n    Cannot be loaded: ModuleNotFoundError" in text
    assert "theirs\n    A constant TAC" in text
