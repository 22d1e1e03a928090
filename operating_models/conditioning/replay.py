"""Running the age-structured dynamics through a history of catches."""

from __future__ import annotations

import numpy as np

from operating_models.age_structured.dynamics import AgeStructured
from operating_models.arrays import Floats
from operating_models.model import History


def replay(
    model: AgeStructured, years: range, catch: Floats, multipliers: Floats, *, catch_numbers: bool = False
) -> tuple[History, Floats]:
    """The history of each draw, and the numbers that it leaves by (draw, group, age).

    `model` stands at the start of `years`. `catch` is by (year, fleet), and the `multipliers` of the
    stock-recruit curve by (draw, year).
    """
    draws = len(multipliers)
    population = model.with_recruitment(np.arange(draws), multipliers.T, catch_numbers=catch_numbers)()
    outcomes = [population.step(np.repeat(by_fleet[:, None], draws, axis=1)) for by_fleet in catch]
    history = History.of(years, outcomes)
    return history, np.moveaxis(population.numbers, -1, 0).copy()
