"""A calendar for each sex and age of one cohort, as if each could be fished alone (Yamakawa 1997, section 6.2).

As in the thesis's example there are no costs, no price curve and no selectivity. An animal's worth then does not
depend on how many there are, so one pass back from the end of life finds the best policy.
"""

import math

import numpy as np

from operating_models.arrays import Floats
from operating_models.dynamics.daily.stock import YEAR
from operating_models.effort.fishery import PricedFishery
from operating_models.effort.frontier import Frontier, FrontierPoint
from operating_models.effort.together import Values
from operating_models.numerics.compiling import kernel

_MOST_YEARS = 1000


class Cohort:
    """Revenue is discounted to the cohort's first day of fishing. Eggs are not discounted."""

    def __init__(self, fishery: PricedFishery, recruits: float) -> None:
        stock, self.fishery = fishery.stock, fishery
        # The plus group is followed year by year until a billionth of it is left.
        years = np.arange(len(stock.ages) + min(int(21 / (fishery.m * YEAR)), _MOST_YEARS))
        age = np.minimum(years, len(stock.ages) - 1)
        discounts = np.exp(-fishery.discount_rate * years)[:, None] * fishery.discounts()
        self._landed = np.ascontiguousarray(stock.weight[0][:, age] * stock.price[0] * discounts)
        self._eggs = np.stack([stock.eggs[0][age], np.zeros(len(age))])
        self._numbers = recruits * stock.recruit_shares[0]
        self._unfished_eggs = float(self._numbers @ self._pass(0.0, 0.0)[2][:, 1])

    def frontier(self) -> Frontier:
        return Frontier(lambda value, _: [self.solve(value)[0]], self.solve(0.0, boats=0.0)[0])

    def solve(self, egg_value: float, boats: float | None = None) -> tuple[FrontierPoint, Values]:
        """The oldest age's rows are for its first year in the plus group."""
        boats = self.fishery.boats if boats is None else boats
        fished, values, totals = self._pass(egg_value, boats)
        revenue, eggs = map(float, self._numbers @ totals)
        ages = len(self.fishery.stock.ages)
        effort = fished[:, :ages] * boats
        policy = FrontierPoint(effort, (math.nan, math.nan), revenue, revenue, eggs, eggs / self._unfished_eggs)
        return policy, Values(*(part[:, :ages] for part in values))

    def _pass(self, egg_value: float, boats: float) -> tuple[Floats, Values, Floats]:
        stock, m, shape = self.fishery.stock, self.fishery.m, self._landed.shape
        f = stock.catchability[0] * boats
        caught, survival = -np.expm1(-m - f) * f / (m + f), np.exp(-m - f)
        fished, totals = np.zeros(shape), np.zeros((2, 2))
        values = Values(self._landed, np.empty(shape), np.empty(shape))
        _backwards(caught, survival, m, stock.opening, self._eggs, float(egg_value), values, fished, totals)
        return fished, values, totals


@kernel
def _backwards(
    caught: Floats,
    survival: Floats,
    m: float,
    opening: int,
    laid: Floats,
    egg_value: float,
    values: Values,
    fished: Floats,
    totals: Floats,
) -> None:
    """Fills `values` and `fished`, and `totals` with a recruit's revenue and eggs by sex."""
    sexes, years, days = fished.shape
    rest, before, after = math.exp(-m), math.exp(-m * opening), math.exp(-m * (YEAR - opening - days))
    for sex in range(sexes):
        harvest, eggs = 0.0, 0.0
        for year in range(years - 1, -1, -1):
            harvest, eggs = harvest * after, (eggs + laid[sex, year]) * after
            for day in range(days - 1, -1, -1):
                values.harvest[sex, year, day], values.eggs[sex, year, day] = harvest, eggs
                takings = caught[day] * values.landed[sex, year, day]
                if takings > 0 and takings > (rest - survival[day]) * (harvest + egg_value * eggs):
                    fished[sex, year, day] = 1.0
                    harvest, eggs = takings + survival[day] * harvest, survival[day] * eggs
                else:
                    harvest, eggs = rest * harvest, rest * eggs
            harvest, eggs = harvest * before, eggs * before
        totals[sex, 0], totals[sex, 1] = harvest, eggs
