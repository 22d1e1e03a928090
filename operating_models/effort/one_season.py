"""The best effort on each day of one season, leaving at least a set number alive (Yamakawa 1997, equation 5.3)."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from operating_models.arrays import Floats
from operating_models.curves.selectivity import logistic_by_length
from operating_models.effort.fishery import Earned, PricedFishery, climb

_RESTARTS = 12
_CLOSE_DAYS = 12
_MOST_ROUNDS = 30


@dataclass(frozen=True)
class SeasonPlan:
    """Money is discounted to the first day of the season."""

    effort: Floats
    net_revenue: float
    earned: Earned
    floor_value: float
    """The net revenue lost by leaving one more animal; 0 if the floor does not bind."""
    gain: Floats
    """By day: what one more unit of effort adds to that day's net revenue."""
    shadow_cost: Floats
    """By day: the shadow value of the animals that it would take."""

    @property
    def left(self) -> float:
        return float(self.earned.alive[..., -1].sum())


def most_left(fishery: PricedFishery, numbers: Floats) -> float:
    """Those alive at the close of a season without fishing."""
    return float(numbers.sum() * np.exp(-fishery.m * (fishery.stock.opening + fishery.stock.days)))


def best_season(fishery: PricedFishery, numbers: Floats, floor: float = 0.0) -> SeasonPlan:
    """`numbers` are by (sex, age) at the start of the year. `floor` must not exceed `most_left`.

    The problem is not concave, so the climb starts from several calendars, and then again from the best one with
    its closest decisions drawn afresh.
    """
    season, days, random = _Season(fishery, numbers, floor), fishery.stock.days, np.random.default_rng(0)
    late = np.linspace(0, 1, days)
    starts = [np.zeros(days), np.ones(days), late, 1 - late]
    best = max((season.solve(start, 0.0) for start in starts), key=lambda plan: plan.net_revenue)
    for _ in range(_RESTARTS):
        start = best.effort / fishery.boats
        close = np.argsort(np.abs(best.gain - best.shadow_cost))[: _CLOSE_DAYS + np.sum((start > 0) & (start < 1))]
        start[close] = random.integers(2, size=len(close))
        best = max(best, season.solve(start, best.floor_value), key=lambda plan: plan.net_revenue)
    return best


class _Season:
    """Effort is here a share of the boats."""

    def __init__(self, fishery: PricedFishery, numbers: Floats, floor: float) -> None:
        stock = fishery.stock
        self.fishery, self.numbers, self.floor, self.discounts = fishery, numbers, floor, fishery.discounts()
        self.full_f = logistic_by_length(stock.length[0], *fishery.gear) * stock.catchability[0] * fishery.boats
        self.margin = fishery.margin * fishery.boats * self.discounts
        self.scale = fishery.scale(numbers)
        self.unfished = numbers * most_left(fishery, np.ones(1))
        # Animals are counted in days' catches, as money is in days' takings.
        self.unit = float(np.einsum("sa,sad->d", numbers, -np.expm1(-self.full_f)).mean()) or 1.0

    def spare(self, share: Floats) -> float:
        return float((self.unfished * np.exp(-self.full_f @ share)).sum() - self.floor) / self.unit

    def solve(self, share: Floats, floor_value: float) -> SeasonPlan:
        """By the method of multipliers."""
        multiplier, penalty, last = floor_value * self.unit / self.scale, 0.1, np.inf

        def objective(x: Floats) -> tuple[float, Floats]:
            earned = self.fishery.earn(self.numbers, self.full_f * x, self.discounts)
            left = earned.alive[..., -1:]
            pull = max(multiplier - penalty * (left.sum() - self.floor) / self.unit, 0.0)
            value = (earned.revenue.sum() + self.margin @ x) / self.scale - pull**2 / (2 * penalty)
            by_f = earned.slope / self.scale - pull * left / self.unit
            return value, np.einsum("sad,sad->d", by_f, self.full_f) + self.margin / self.scale

        for _ in range(_MOST_ROUNDS):
            share = climb(objective, share, np.zeros_like(share), np.ones_like(share))
            change = min(self.spare(share), multiplier / penalty)
            multiplier = max(multiplier - penalty * change, 0.0)
            if abs(change) < 1e-7:
                break
            penalty, last = penalty * (5 if abs(change) > last / 10 else 1), abs(change)
        return self.plan(self.feasible(share), multiplier * self.scale / self.unit)

    def feasible(self, share: Floats) -> Floats:
        """Cut the last shortfall from the days of partial effort, or failing that from all days."""
        if self.spare(share) >= 0:
            return share
        for cut in (np.where(share < 1, share, 0), share):
            if self.spare(share - cut) > 0:
                needed = optimize.brentq(lambda part, cut=cut: self.spare(share - part * cut), 0, 1, xtol=1e-14)
                return share - min(needed + 1e-12, 1) * cut
        return np.zeros_like(share)

    def plan(self, share: Floats, floor_value: float) -> SeasonPlan:
        fishery, f = self.fishery, self.full_f * share
        earned = fishery.earn(self.numbers, f, self.discounts)
        taken = earned.alive[..., 1:] * self.full_f / fishery.boats
        harvest = (taken * earned.shadow[..., 1:]).sum(axis=(0, 1))
        of_floor = floor_value * (earned.alive[..., -1:] * self.full_f).sum(axis=(0, 1)) / fishery.boats
        gain = ((earned.slope * self.full_f).sum(axis=(0, 1)) + self.margin) / fishery.boats + harvest
        net = earned.revenue.sum() + self.margin @ share + fishery.other_profit @ self.discounts
        return SeasonPlan(share * fishery.boats, float(net), earned, floor_value, gain, harvest + of_floor)
