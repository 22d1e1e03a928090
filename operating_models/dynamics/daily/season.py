"""One season of daily fishing, compiled. The fitted history, the projection and the reference points all use it."""

import math
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.curves.selectivity import logistic_by_length
from operating_models.dynamics.daily.stock import YEAR, DailyStock
from operating_models.interface.fishing import Change
from operating_models.numerics.compiling import kernel


class Fished(NamedTuple):
    """What a year does, by (replicate, sex, age), for each animal alive at its start."""

    survival: Floats
    f: Floats
    landed: Floats
    """In weight."""
    exposed: Floats
    """By (2, replicate, sex, age): the season's mean numbers, then weight, that the fleet's own gear selects."""
    revenue: Floats
    """By replicate, for all the animals."""


class DailySeason:
    """A stock's season for replicates that follow `draw`."""

    def __init__(self, stock: DailyStock, draw: Integers) -> None:
        self.stock, self._draw = stock, draw
        self._own = logistic_by_length(stock.length, stock.l50[:, None, None, None], stock.alpha[:, None, None, None])

    def fish(self, numbers: Floats, effort: Floats, gear: Change | None = None) -> Fished:
        """`numbers` are by (replicate, sex, age) at the start of the year, and `effort` by (replicate, day).

        The last value of a `gear` holds for all longer animals.
        """
        stock, shape = self.stock, numbers.shape
        by_length, adopted = np.zeros((len(numbers), 2)), np.zeros(len(numbers))
        if gear is not None:
            by_length, adopted = (gear.values / gear.values.max(axis=0)).T, np.array(gear.adopted)
        out = Fished(np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros((2, *shape)), np.zeros(len(numbers)))
        by_draw = (stock.natural_mortality, stock.catchability, self._own, stock.length, stock.weight, stock.price)
        arrays: list[Any] = [np.ascontiguousarray(one) for one in (*by_draw, stock.price_curve, numbers, effort)]
        arrays += [self._draw, stock.opening, np.ascontiguousarray(by_length), adopted, out]
        _fish(*arrays)
        return out


@kernel
def _fish(
    natural_mortality: Floats,
    catchability: Floats,
    own: Floats,
    length: Floats,
    weight: Floats,
    price: Floats,
    curve: Floats,
    numbers: Floats,
    effort: Floats,
    draw: Integers,
    opening: int,
    gear: Floats,
    adopted: Floats,
    out: Fished,
) -> None:
    days = effort.shape[1]
    for n in range(len(draw)):
        d, alive = draw[n], out.survival[n]
        m = natural_mortality[d % len(natural_mortality)] / YEAR
        selected, sizes, weights = own[d % len(own)], length[d % len(length)], weight[d % len(weight)]
        alive[:] = math.exp(-m * opening)
        for day in range(days):
            fishing, landings = catchability[d % len(catchability), day] * effort[n, day], 0.0
            for sex in range(alive.shape[0]):
                for age in range(alive.shape[1]):
                    share, heavy = selected[sex, age, day], weights[sex, age, day]
                    out.exposed[0, n, sex, age] += alive[sex, age] * share / days
                    out.exposed[1, n, sex, age] += alive[sex, age] * share * heavy / days
                    if adopted[n] > 0:
                        below = min(int(sizes[sex, age, day]), gear.shape[1] - 2)
                        part = min(sizes[sex, age, day] - below, 1.0)
                        share += adopted[n] * (gear[n, below] * (1 - part) + gear[n, below + 1] * part - share)
                    f = fishing * share
                    dying = -alive[sex, age] * math.expm1(-m - f)
                    caught = dying * f / (m + f) * heavy
                    alive[sex, age] -= dying
                    out.f[n, sex, age] += f
                    out.landed[n, sex, age] += caught
                    landings += caught * numbers[n, sex, age]
            discount = max(curve[d % len(curve), 0] - curve[d % len(curve), 1] * landings, 0.0)
            out.revenue[n] += price[d % len(price), day] * discount * landings
        for sex in range(alive.shape[0]):
            for age in range(alive.shape[1]):
                alive[sex, age] *= math.exp(-m * (YEAR - opening - days))
