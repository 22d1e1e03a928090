"""Running the dynamics through a history of catches."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.model import History
from operating_models.interface.population import Population


def replay(
    model: AgeStructured, years: range, catch: Floats, multipliers: Floats, *, catch_numbers: bool = False
) -> tuple[History, Floats]:
    """The history of each draw, and the numbers that it leaves by (draw, group, age).

    `model` stands at the start of `years`. `catch` is by (year, fleet), and the `multipliers` of the
    stock-recruit curve by (draw, year).
    """
    draws = len(multipliers)
    population = model.with_recruitment(np.arange(draws), multipliers.T, catch_numbers=catch_numbers)()
    return replay_catches(population, years, catch, draws), np.moveaxis(population.numbers, -1, 0).copy()


def replay_catches(population: Population, years: range, catch: Floats, draws: int) -> History:
    """Step `population`, which has a replicate for each draw, through `catch` by (year, fleet)."""
    amounts = (np.repeat(by_fleet[:, None], draws, axis=1) for by_fleet in catch)
    return History.of(years, [population.step(Fishing.of(Control.CATCH, amount)) for amount in amounts])
