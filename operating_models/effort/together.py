"""One calendar and one gear for all ages and both sexes, at equilibrium (Yamakawa 1997, equation 6.23)."""

import itertools
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.selectivity import logistic_by_length
from operating_models.dynamics.daily.stock import YEAR
from operating_models.effort.fishery import Earned, PricedFishery, climb
from operating_models.effort.frontier import Frontier, FrontierPoint

Freedom = Literal["kept", "l50", "l50_and_slope"]
STEEPEST = 1000.0
"""The thesis's limit on alpha."""
_FLATTEST = 2.0
# The gear moves every day's revenue at once, so its logarithms are stretched to curve about as one day's effort does.
_STRETCH = np.array([20.0, 2.0])


class Values(NamedTuple):
    """Of one animal, by (sex, age, day)."""

    landed: Floats
    harvest: Floats
    """What it adds to later revenue if it is left."""
    eggs: Floats
    """The eggs that it can then expect to lay: its reproductive value."""


class Together:
    """A year at equilibrium with constant `recruits`. All years are alike, so nothing is discounted."""

    def __init__(self, fishery: PricedFishery, recruits: float, freedom: Freedom = "kept") -> None:
        stock = fishery.stock
        self.fishery, self._recruits, self._freedom = fishery, recruits, freedom
        self._eggs = np.stack([stock.eggs[0], np.zeros(len(stock.ages))])
        self._own = logistic_by_length(stock.length[0], *fishery.gear)
        numbers, survival, _ = self._year(np.zeros(stock.days), self._own)
        self._unfished_eggs = float((numbers * survival * self._eggs).sum())
        self._scale = fishery.scale(numbers) / 4
        l50, alpha = fishery.gear
        self.l50_limits = min(stock.length[0].min() / 2, l50), max(stock.length[0].max() * 1.5, l50)
        ends = np.array([self.l50_limits, (min(_FLATTEST, alpha), max(STEEPEST, alpha))])
        free = [freedom != "kept", freedom == "l50_and_slope"]
        low, high = (np.where(free, self._stretched(end), 0) for end in ends.T)
        self._bounds = np.append(np.zeros(stock.days), low), np.append(np.ones(stock.days), high)

    def frontier(self) -> Frontier:
        return Frontier(self.search, self.policy(np.zeros(self.fishery.stock.days), self.fishery.gear))

    def policy(self, effort: Floats, gear: tuple[float, float]) -> FrontierPoint:
        numbers, survival, earned = self._year(effort, logistic_by_length(self.fishery.stock.length[0], *gear))
        revenue, eggs = float(earned.revenue.sum()), float((numbers * survival * self._eggs).sum())
        net = revenue + float(self.fishery.margin @ effort + self.fishery.other_profit.sum())
        return FrontierPoint(effort, gear, revenue, net, eggs, eggs / self._unfished_eggs)

    def values(self, policy: FrontierPoint) -> Values:
        fishery, stock = self.fishery, self.fishery.stock
        selected = logistic_by_length(stock.length[0], *policy.gear)
        _, survival, earned = self._year(policy.effort, selected)
        z = selected * stock.catchability[0] * policy.effort + fishery.m
        to_end = np.exp(z.cumsum(axis=2) - z.sum(axis=2, keepdims=True))
        to_end *= np.exp(-fishery.m * (YEAR - stock.opening - stock.days))
        harvest = earned.shadow[..., 1:] + to_end * self._at_year_end(earned, survival, 0.0)[..., None]
        eggs = to_end * _carried(np.zeros_like(survival), survival, self._eggs)[..., None]
        return Values(earned.marginal_price * stock.weight[0], harvest, eggs)

    def search(self, egg_value: float, seeds: Sequence[FrontierPoint]) -> list[FrontierPoint]:
        boats = self.fishery.boats
        starts = [np.append(seed.effort / boats, self._stretched(seed.gear)) for seed in seeds]
        found = [
            climb(lambda x: self.objective(x, egg_value), np.clip(start, *self._bounds), *self._bounds)
            for start in starts or self._starts(egg_value)
        ]
        return [self.policy(x[:-2] * boats, self._gear(x)) for x in found]

    def objective(self, x: Floats, egg_value: float) -> tuple[float, Floats]:
        """Scaled, and with its gradient. `x` is each day's share of the boats, and then the stretched gear."""
        fishery, stock = self.fishery, self.fishery.stock
        effort, (l50, alpha), kept = x[:-2] * fishery.boats, self._gear(x), self._freedom == "kept"
        selected = self._own if kept else logistic_by_length(stock.length[0], l50, alpha)
        numbers, survival, earned = self._year(effort, selected)
        left = numbers * survival
        by_f = earned.slope - (left * self._at_year_end(earned, survival, egg_value))[..., None]
        by_f *= selected
        gradient = np.zeros(len(x))
        gradient[:-2] = (by_f.sum(axis=(0, 1)) * stock.catchability[0] + fishery.margin) * fishery.boats
        if not kept:
            by_logit = by_f * (1 - selected) * (stock.catchability[0] * effort)
            by_size = alpha * (by_logit * stock.length[0]).sum() / l50
            gradient[-2:] = np.array([-by_size, by_size - alpha * by_logit.sum()]) / _STRETCH
        eggs_lost = self._unfished_eggs - (left * self._eggs).sum()
        value = earned.revenue.sum() + fishery.margin @ effort - egg_value * eggs_lost
        return value / self._scale, gradient / self._scale

    def _starts(self, egg_value: float) -> list[Floats]:
        """Light and heavy fishing, each with the most promising of a range of gears."""
        stock, (l50, alpha) = self.fishery.stock, self.fishery.gear
        sizes = [l50] if self._freedom == "kept" else np.linspace(stock.length[0].min(), stock.length[0].max(), 40)
        slopes = [alpha, 100.0, STEEPEST] if self._freedom == "l50_and_slope" else [alpha]
        starts = []
        for share, slope in itertools.product((0.1, 0.7), slopes):
            tried = [np.append(np.full(stock.days, share), self._stretched((size, slope))) for size in sizes]
            starts.append(max(tried, key=lambda x: self.objective(x, egg_value)[0]))
        return starts

    def _stretched(self, gear: Floats | tuple[float, float]) -> Floats:
        return np.log(np.divide(gear, self.fishery.gear)) * _STRETCH

    def _gear(self, x: Floats) -> tuple[float, float]:
        l50, alpha = np.exp(x[-2:] / _STRETCH) * self.fishery.gear
        return float(l50), float(alpha)

    def _year(self, effort: Floats, selected: Floats) -> tuple[Floats, Floats, Earned]:
        """The numbers at the start of the year, their survival to its end, and what they earn."""
        f = selected * (self.fishery.stock.catchability[0] * effort)
        survival = np.exp(-self.fishery.m * YEAR - f.sum(axis=2))
        numbers = self._recruits * self.fishery.stock.survivors(survival[None])[0]
        return numbers, survival, self.fishery.earn(numbers, f)

    def _at_year_end(self, earned: Earned, survival: Floats, egg_value: float) -> Floats:
        in_season = earned.shadow[..., 0] * np.exp(-self.fishery.m * self.fishery.stock.opening)
        return _carried(in_season, survival, egg_value * self._eggs)


def _carried(in_season: Floats, survival: Floats, at_end: Floats) -> Floats:
    """The worth of an animal that is about to spawn, from what each year of its life yields. All are by (sex, age)."""
    worth = np.empty_like(survival)
    later = (in_season[:, -1] + survival[:, -1] * at_end[:, -1]) / (1 - survival[:, -1])
    for age in reversed(range(survival.shape[1])):
        worth[:, age] = at_end[:, age] + later
        later = in_season[:, age] + survival[:, age] * worth[:, age]
    return worth
