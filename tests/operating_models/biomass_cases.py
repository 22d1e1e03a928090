"""Scenarios with only a catch and an index, and plain simulators for them."""

import numpy as np

from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from tests.scenarios import write_scenario

GROWTH = {"winf": 20.0, "k": 0.25, "t0": -0.5, "recruit_age": 1}


def write(folder, catch, index, conditioning, *, changes=None, **model):
    """The series start in 1967. NaN in `index` is a gap."""
    rows = (f"{1967 + n},{c},{i}\n" for n, (c, i) in enumerate(zip(catch, index, strict=True)))
    base = {
        "name": "biomass",
        "data": {"catch": "series.csv", "indices": "series.csv"},
        "operating_model": {"conditioning": conditioning, "indices": {"cpue": {}}, **model},
        "management": {"first_year": 1967 + len(catch), "last_year": 1976 + len(catch)},
        "catch_ladder": {"percent": [100]},
    }
    return write_scenario(folder, changes, {"series.csv": "year,catch,cpue\n" + "".join(rows)}, base)


def setup_of(folder):
    return read_cells(load_scenario(folder))[0].setups[0]


def estimates(folder):
    setup = setup_of(folder)
    built = setup.build(setup.problem.fit())
    return built.diagnostics["parameters"].to_dataframe(), built


def production_biomass(capacity, rate, shape, catch, errors):
    series, biomass = [], capacity
    for taken, error in zip(catch, errors, strict=True):
        series.append(biomass * error)
        depletion = series[-1] / capacity
        surplus = rate * series[-1] * (1 - depletion**shape if shape else -np.log(depletion))
        biomass = series[-1] + surplus - taken
    return np.array(series)


def age_structured_biomass(capacity, natural, steepness, catch, errors):
    """400 ages, all mature and selected from age 1, with the catch a pulse on 1 January and spawning just after."""
    ages = np.arange(1, 401)
    weight = GROWTH["winf"] / 1000 * (1 - np.exp(-GROWTH["k"] * (ages - GROWTH["t0"])))
    numbers = np.exp(-natural * (ages - 1))
    r0 = capacity / (numbers @ weight)
    series, numbers, spawners = [], r0 * numbers, capacity
    for taken, error in zip(catch, errors, strict=True):
        numbers[0] = (
            error * 4 * steepness * r0 * spawners / (capacity * (1 - steepness) + spawners * (5 * steepness - 1))
        )
        series.append(numbers @ weight)
        spawners = series[-1] - taken
        numbers = np.roll(numbers * spawners / series[-1] * np.exp(-natural), 1)
    return np.array(series)
