"""The VPA against Watari's (2006) published table, and against stocks simulated forwards here."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import mse
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from tests.scenarios import example, write_scenario

PUBLISHED = pd.read_csv(Path(__file__).parents[2] / "data" / "takabe_numbers.csv").pivot_table("number", "year", "age")
YEARS, AGES = np.arange(2001, 2016), np.arange(1, 6)
NATURAL = np.array([0.5, 0.4, 0.3, 0.25, 0.2])
WEIGHT = np.array([0.2, 0.6, 1.1, 1.5, 1.9])
MATURITY = np.array([0, 0.4, 0.9, 1, 1])
SIMULATED = {
    "name": "simulated",
    "seed": 1,
    "replicates": 2,
    "data": {"catch_at_age": "caa.csv", "indices": "indices.csv"},
    "operating_model": {
        "conditioning": {"method": "vpa", "draws": 0, "peels": 0},
        "natural_mortality": NATURAL.tolist(),
        "weight": WEIGHT.tolist(),
        "maturity": MATURITY.tolist(),
        "recruitment": {"curve": "mean"},
        "indices": {"survey": {"measure": "numbers", "time": 0}},
    },
    "management": {"first_year": 2016, "last_year": 2018},
    "procedures": {"Closed": {"rule": "constant_catch", "tac": 0}},
}


def in_model(changes):
    return {f"operating_model.{key}": value for key, value in changes.items()}


def takabe(folder, changes):
    base, files = example("takabe")
    quick = {"grid": None, "robustness": None, "conditioning.draws": 0, "conditioning.peels": 0, **changes}
    paths = {key if key in base else f"operating_model.{key}": value for key, value in quick.items()}
    return write_scenario(folder, paths, files, base)


def fitted(folder, group="diagnostics/stock"):
    with mse.condition(folder, out=folder, jobs=1) as results:
        return results.dataset(group).isel(cell=0).load()


def solutions(folder):
    """The fit and its bootstrap, without the cost of a results file."""
    return read_cells(load_scenario(folder))[0].setups[0].problem.fit().draws


def test_takabe_matches_the_published_table(tmp_path):
    stock = fitted(takabe(tmp_path, {}))
    assert_allclose(stock.f_at_age.sel(year=2003), [0.147, 0.392, 0.573, 1.048, 1.048], atol=5e-4, rtol=0)
    assert PUBLISHED.size == 50
    assert_allclose(stock.numbers, PUBLISHED, rtol=1e-3)


def test_takabe_with_the_regional_index(tmp_path):
    found = solutions(takabe(tmp_path, {"indices.bulknet.column": "log_cpue_regional_model"}))
    assert found.f[0, -1, 3] == pytest.approx(0.887, abs=5e-4)


def test_a_run_of_the_takabe_grid_carries_the_published_vpa(tmp_path):
    base, files = example("takabe")
    quick = {"robustness": None, "grid.steepness": None, **in_model({"conditioning.draws": 2, "conditioning.peels": 0})}
    with mse.run(
        write_scenario(tmp_path, quick, files, base), out=tmp_path, jobs=1, replicates=18, report=False
    ) as results:
        cell = results.cells().xs(("0.357", "island"), level=("M", "cpue"))["cell"].item()
        history = results.dataset("history").sel(cell=cell).load()
    biology = pd.read_csv(tmp_path / "biology.csv")[:5]
    tonnes = (biology.stock_weight_g * biology.female_maturity).to_numpy() / 1e6
    assert history.year.values.tolist() == PUBLISHED.index.tolist()
    assert_allclose(history.recruitment, PUBLISHED.iloc[:, 0], rtol=1e-3)
    assert_allclose(history.ssb, PUBLISHED.to_numpy() @ tonnes, rtol=1e-3)
    assert history.f.sel(year=2003) == pytest.approx(1.048, abs=5e-4)


@dataclass
class Truth:
    numbers: np.ndarray
    f: np.ndarray
    catch: np.ndarray
    selectivity: np.ndarray
    survivors: np.ndarray
    """At each age but the first, at the start of the year after the last."""


def simulate(seed, *, pope=False, plus_group=True, ratio=1.0):
    """A separable fishery whose last F is the mean of the three before, so that every terminal option is true."""
    random = np.random.default_rng(seed)
    selectivity = np.array([0.2, 0.5, 0.8, 1, ratio])
    effort = random.uniform(0.3, 0.9, len(YEARS))
    effort[-1] = effort[-4:-1].mean()
    f = np.outer(effort, selectivity)
    numbers = np.zeros((len(YEARS) + 1, len(AGES)))
    numbers[0] = 1e6 * np.exp(-0.7 * np.arange(len(AGES)))
    numbers[:, 0] = 1e6 * random.lognormal(0, 0.5, len(numbers))
    for year in range(len(YEARS)):
        left = numbers[year] * np.exp(-NATURAL - f[year])
        numbers[year + 1, 1:] = left[:-1]
        numbers[year + 1, -1] += left[-1] * plus_group
    taken = np.exp(-NATURAL / 2) * (1 - np.exp(-f)) if pope else f / (f + NATURAL) * (1 - np.exp(-f - NATURAL))
    return Truth(numbers[:-1], f, numbers[:-1] * taken, selectivity, numbers[-1, 1:])


def write(folder, truth, indices, changes=None, years=None):
    kept = YEARS[:years]
    catch = pd.Series(truth.catch[:years].ravel(), pd.MultiIndex.from_product([kept, AGES], names=["year", "age"]))
    files = {
        "caa.csv": catch.rename("number").to_csv(),
        "indices.csv": pd.DataFrame({"year": YEARS, **indices})[:years].to_csv(index=False),
    }
    return write_scenario(folder, in_model(changes or {}), files, SIMULATED)


def noisy(values, seed, sd=0.15):
    return values * np.random.default_rng(seed).lognormal(0, sd, len(values))


@pytest.mark.parametrize("terminal", ["recent_selectivity", "recent_mean", "fixed_selectivity", "free"])
@settings(max_examples=15)
@given(seed=st.integers(0, 10_000), pope=st.booleans(), plus_group=st.booleans(), ratio=st.sampled_from([1, 0.6, 1.3]))
def test_exact_data_give_back_the_truth(tmp_path_factory, terminal, seed, pope, plus_group, ratio):
    truth = simulate(seed, pope=pope, plus_group=plus_group, ratio=ratio)
    indices = {"survey": 0.01 * truth.numbers.sum(axis=1)}
    changes = {
        "plus_group": plus_group,
        "conditioning.terminal": terminal,
        "conditioning.equation": "pope" if pope else "baranov",
        "conditioning.oldest_f_ratio": ratio,
    }
    if terminal == "fixed_selectivity":
        changes["conditioning.terminal_selectivity"] = (3 * truth.selectivity).tolist()
    if terminal == "free":
        for age in range(1, 5):
            indices[f"age{age}"] = truth.numbers[:, age - 1] / age
            changes[f"indices.age{age}"] = {"measure": "numbers", "time": 0, "selectivity": {"ages": {str(age): 1}}}
    found = solutions(write(tmp_path_factory.mktemp("vpa"), truth, indices, changes))
    assert_allclose(found.numbers[0], truth.numbers, rtol=1e-6)
    assert_allclose(found.f[0], truth.f, rtol=1e-6)


def kinds_of_index(truth, pope):
    """Each kind's settings, and the values that they imply."""
    z, total, elapsed = NATURAL + truth.f, truth.numbers.sum(axis=1), YEARS - YEARS[0]
    late = truth.numbers * np.exp(-0.75 * NATURAL - truth.f * (1 if pope else 0.75))
    half = (1 - np.exp(-NATURAL / 2)) / NATURAL
    mean = truth.numbers * (half * (1 + np.exp(-NATURAL / 2 - truth.f)) if pope else (1 - np.exp(-z)) / z)
    fishing = 1 - np.exp(-truth.f) if pope else truth.f
    start = {"measure": "numbers", "time": 0}
    return {
        "average biomass": ({}, mean @ WEIGHT),
        "late spawners": ({"measure": "spawning_biomass", "time": 0.75}, late @ (WEIGHT * MATURITY)),
        "fleet": ({"fleet": "fishery"}, (mean * fishing / fishing.max(axis=1, keepdims=True)) @ WEIGHT),
        "stated power": ({**start, "power": 0.6}, total**0.6),
        "estimated power": ({**start, "power": "estimate"}, total**0.7),
        "normal": ({**start, "errors": "normal"}, total),
        "creep": ({**start, "creep": 0.03}, total * 1.03**elapsed),
        "normal creep": ({**start, "errors": "normal", "creep": 0.03}, total * 1.03**elapsed),
        "linear creep": (
            {**start, "creep": 0.05, "creep_form": "linear", "creep_from": 2008},
            total * (1 + 0.05 * np.maximum(YEARS - 2008, 0)),
        ),
        "gaps": (start, np.where(YEARS % 2, total, np.nan)),
    }


@pytest.mark.parametrize("pope", [False, True])
@pytest.mark.parametrize("kind", kinds_of_index(simulate(0), False))
def test_each_kind_of_index_gives_back_the_truth(tmp_path, kind, pope):
    truth = simulate(3, pope=pope)
    index, values = kinds_of_index(truth, pope)[kind]
    changes = {"indices.survey": index, "conditioning.equation": "pope" if pope else "baranov"}
    found = solutions(write(tmp_path, truth, {"survey": 0.02 * values}, changes))
    assert_allclose(found.numbers[0], truth.numbers, rtol=1e-6)


def test_catchability_and_power_are_reported(tmp_path):
    truth = simulate(4)
    values = 0.02 * truth.numbers.sum(axis=1) ** 0.7 * 1.03 ** (YEARS - YEARS[0])
    changes = {"indices.survey.power": "estimate", "indices.survey.creep": 0.03}
    index = fitted(write(tmp_path, truth, {"survey": values}, changes), "diagnostics/indices").squeeze()
    assert_allclose([index.catchability, index.power], [0.02, 0.7], rtol=1e-5)
    assert_allclose(index.fitted, values, rtol=1e-6)


def pope_backwards(catch, last_f):
    """Numbers by Pope's textbook recursion, with no plus group and equal F at the two oldest ages."""
    numbers, grown = np.zeros_like(catch), catch * np.exp(NATURAL / 2)
    numbers[-1] = grown[-1] / (1 - np.exp(-last_f))
    for year in reversed(range(len(catch) - 1)):
        numbers[year, :-1] = numbers[year + 1, 1:] * np.exp(NATURAL[:-1]) + grown[year, :-1]
        numbers[year, -1] = grown[year, -1] * numbers[year, -2] / grown[year, -2]
    return numbers


@pytest.mark.parametrize("free", [False, True])
@settings(max_examples=4)
@given(seed=st.integers(0, 10_000))
def test_the_minimiser_agrees_with_scipy(tmp_path_factory, free, seed):
    truth = simulate(seed, pope=True, plus_group=False)
    observed = [noisy(truth.numbers[:, age], [seed, age]) for age in range(4)]
    kinds = [{"weight": 2}, {"sd": 0.3}, {"power": "estimate"}, {"errors": "normal"}]

    def last_f(log_f):
        return np.exp(np.append(log_f, log_f[-1])) if free else np.exp(log_f) * truth.selectivity

    def misfit(log_f):
        n = pope_backwards(truth.catch, last_f(log_f)).T
        x, y = np.log(n), np.log(observed)
        variances = [
            np.var(y[0] - x[0]),
            np.var(y[2] - np.polyval(np.polyfit(x[2], y[2], 1), x[2])),
            np.mean((observed[3] - n[3] * (observed[3] @ n[3]) / (n[3] @ n[3])) ** 2),
        ]
        stated = np.log(0.3**2) + np.var(y[1] - x[1]) / 0.3**2
        return len(YEARS) / 2 * ((np.log(variances) + 1) @ [2, 1, 1] + stated)

    changes = {
        "plus_group": False,
        "conditioning.equation": "pope",
        "conditioning.terminal": "free" if free else "fixed_selectivity",
        "conditioning.terminal_selectivity": None if free else truth.selectivity.tolist(),
        "indices": {
            f"age{age}": {"measure": "numbers", "time": 0, "selectivity": {"ages": {str(age): 1}}, **kind}
            for age, kind in enumerate(kinds, 1)
        },
    }
    indices = dict(zip(changes["indices"], observed, strict=True))
    found = solutions(write(tmp_path_factory.mktemp("vpa"), truth, indices, changes))
    best = optimize.minimize(misfit, np.log(truth.f[-1, :4] if free else truth.f[-1, 3:4]), jac="3-point", tol=1e-7)
    assert found.objective[0] == pytest.approx(best.fun, abs=1e-7)
    assert_allclose(found.f[0, -1], last_f(best.x), rtol=1e-5)


def test_an_index_of_no_weight_does_not_move_the_fit(tmp_path):
    truth = simulate(5)
    indices = {"survey": truth.numbers.sum(axis=1), "wrong": np.arange(1, 16)}
    found = solutions(write(tmp_path, truth, indices, {"indices.wrong": {"weight": 0}}))
    assert_allclose(found.numbers[0], truth.numbers, rtol=1e-6)


def test_a_stated_terminal_f_overrides_the_index(tmp_path):
    truth = simulate(5)
    changes = {"conditioning.terminal_f": float(truth.f[-1, 3])}
    found = solutions(write(tmp_path, truth, {"survey": np.arange(1, 16)}, changes))
    assert_allclose(found.numbers[0], truth.numbers, rtol=1e-6)


def test_mohns_rho_equals_that_of_separate_shorter_runs(tmp_path):
    truth = simulate(6)
    indices = {"survey": noisy(truth.numbers.sum(axis=1), 6)}
    reported = fitted(write(tmp_path, truth, indices, {"conditioning.peels": 3}), "diagnostics/retrospective")
    runs = [solutions(write(tmp_path / str(peel), truth, indices, years=15 - peel)) for peel in range(4)]
    series = {
        "ssb": [run.numbers[0] @ (WEIGHT * MATURITY) for run in runs],
        "recruitment": [run.numbers[0, :, 0] for run in runs],
        "f": [run.f[0].max(axis=1) for run in runs],
    }
    for name, (full, *peels) in series.items():
        rho = np.mean([peel[-1] / full[len(peel) - 1] - 1 for peel in peels])
        assert abs(rho) > 1e-3
        assert reported[f"rho_{name}"] == pytest.approx(rho, abs=1e-6)


@pytest.mark.parametrize(("pope", "plus_group"), [(False, True), (True, False)])
def test_the_projection_follows_on_from_the_last_year(tmp_path, pope, plus_group):
    truth = simulate(7, pope=pope, plus_group=plus_group)
    changes = {"plus_group": plus_group, "conditioning.equation": "pope" if pope else "baranov"}
    folder = write(tmp_path, truth, {"survey": truth.numbers.sum(axis=1)}, changes)
    with mse.run(folder, out=tmp_path, jobs=1, report=False) as results:
        first = results.dataset("projection").ssb.sel(year=2016).values
        landed = results.dataset("history").catch.values[0]
    assert_allclose(first, truth.survivors @ (WEIGHT * MATURITY)[1:] / 1000, rtol=1e-6)
    assert_allclose(landed, truth.catch @ WEIGHT / 1000, rtol=1e-6)
