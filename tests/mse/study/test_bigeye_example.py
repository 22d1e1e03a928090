"""The bigeye example against the design of Otsuyama (2018). Its data are simulated, and nothing is fitted here."""

import runpy
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.scenario.cells import read_hindcast_cells
from mse.scenario.load import load_scenario

FOLDER = Path(__file__).parents[3] / "scenarios" / "bigeye"
STEEPNESS = (0.6, 0.7, 0.8, 0.9)


@pytest.fixture(scope="module")
def candidates():
    return read_hindcast_cells(load_scenario(FOLDER))


def models(candidates, method):
    every = [setup.model.source.model for setup in candidates.setups]
    return [model for model in every if model.conditioning.method == method]


def test_it_is_valid_without_notices_and_projects_three_cells():
    size = mse.check(FOLDER)
    assert (size.cells, size.procedures, size.notices) == (3, 11, ())


def test_there_are_35_candidates_scored_on_the_same_values(candidates):
    methods = Counter(setup.model.source.model.conditioning.method for setup in candidates.setups)
    assert methods == {"production": 7, "delay_difference": 12, "catch_at_age": 16}
    assert set(candidates.held_out.comparisons) == {1}


def test_the_candidates_are_those_of_tables_2_3_to_2_5(candidates):
    production = [
        (one.conditioning.form, one.conditioning.parameters.get("shape"), one.indices["cpue"].power)
        for one in models(candidates, "production")
    ]
    shapes = [("schaefer", None), ("pella_tomlinson", 0.5), ("fox", None)]
    assert production == [(*s, 1) for s in [*shapes, ("pella_tomlinson", None)]] + [(*s, "estimate") for s in shapes]
    delay = [(one.natural_mortality, one.recruitment.steepness) for one in models(candidates, "delay_difference")]
    assert delay == list(product((0.3, 0.4, 0.5), STEEPNESS))
    aged = [
        (np.sqrt(np.expm1(one.recruitment.sd**2)).round(2), one.natural_mortality[-1], one.recruitment.steepness)
        for one in models(candidates, "catch_at_age")
    ]
    assert aged == list(product((0.2, 0.4), (0.25, 0.4), STEEPNESS))


def test_the_five_cases_are_those_of_table_2_6(candidates):
    held_out = candidates.held_out
    cases = {(held_out.years.stop - cut, horizon) for cut, horizon in held_out.cases}
    assert cases == {(2006, 5), (2006, 10), (2001, 5), (2001, 10), (2001, 15)}


def test_the_nine_catches_are_those_of_table_2_7():
    file = load_scenario(FOLDER).file
    assert (file.catch_ladder.percent, file.catch_ladder.years) == (list(range(60, 141, 10)), 5)
    assert (file.management.first_year, file.management.last_year) == (2017, 2026)


def test_the_script_reproduces_the_tables(tmp_path):
    runpy.run_path(str(FOLDER / "simulate.py"))["write"](tmp_path)
    made, committed = ({p.name: p.read_text("utf-8") for p in folder.glob("*.csv")} for folder in (tmp_path, FOLDER))
    assert len(made) == 5
    assert made == committed
    assert all(text.startswith("# Simulated") for text in committed.values())
