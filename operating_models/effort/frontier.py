"""Net revenue against eggs, as the value of an egg rises."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats

_TOP_SPR = 0.9
_MOST_STEPS = 40
SPR_TOLERANCE = 1e-4


@dataclass(frozen=True)
class FrontierPoint:
    effort: Floats
    """By day, or for one cohort by (sex, age, day)."""
    gear: tuple[float, float]
    """L50 and alpha."""
    revenue: float
    """The value of the landings."""
    net_revenue: float
    eggs: float
    spr: float

    def value(self, egg_value: float) -> float:
        return self.net_revenue + egg_value * self.eggs


Search = Callable[[float, Sequence[FrontierPoint]], Iterable[FrontierPoint]]
"""Gives good policies for an egg value: from the policies it is handed, or from starts of its own if there are none."""


class Frontier:
    """Every egg value takes the best of all the policies found for any.

    So eggs cannot fall, nor net revenue rise, with the egg value, even where a search stops at a local optimum.
    """

    def __init__(self, search: Search, unfished: FrontierPoint) -> None:
        self._search, self._unfished, self._found = search, unfished, [unfished]

    def best(self, egg_value: float) -> FrontierPoint:
        return max(self._found, key=lambda policy: (policy.value(egg_value), policy.eggs))

    def explore(self, egg_value: float) -> None:
        self._try(egg_value, [])
        self._try(egg_value, [self.best(egg_value)])

    def _try(self, egg_value: float, seeds: Sequence[FrontierPoint]) -> None:
        """Keep only real gains: twins that differ by rounding could be picked in either order."""
        for policy in self._search(egg_value, seeds):
            best = self.best(egg_value).value(egg_value)
            if policy.value(egg_value) > best + 1e-12 * abs(best):
                self._found.append(policy)

    def spread(self, points: int) -> list[float]:
        """Explore egg values from 0 to one that leaves nearly all the eggs, closest where %SPR changes fastest."""
        self.explore(0.0)
        gained = self.best(0.0).net_revenue - self._unfished.net_revenue
        values = [0.0, (gained or 1.0) / self._unfished.eggs]
        for _ in range(_MOST_STEPS):
            self.explore(values[-1])
            if self.best(values[-1]).spr >= _TOP_SPR:
                break
            values[-1] *= 2
        while len(values) < points:
            gaps = (np.diff([self.best(value).spr for value in values]) + 1e-9) * np.sqrt(np.diff(values))
            at = int(gaps.argmax())
            values.insert(at + 1, (values[at] + values[at + 1]) / 2)
            self.explore(values[at + 1])
        return values

    def reseed(self, values: Sequence[float]) -> None:
        """Search at each of the sorted `values` from its neighbours' policies, until none gains by it."""
        tried: set[tuple[float, int]] = set()
        for _ in range(_MOST_STEPS):
            before = [self.best(value).value(value) for value in values]
            for at, value in enumerate(values):
                for near in map(self.best, values[max(at - 1, 0) : at + 2]):
                    if (value, id(near)) not in tried:
                        tried.add((value, id(near)))
                        self._try(value, [near])
            if np.allclose([self.best(value).value(value) for value in values], before, rtol=1e-8, atol=0):
                return

    def meet(self, target: float) -> tuple[float, FrontierPoint, FrontierPoint | None]:
        """The least egg value whose policy has at least the `target` SPR, that policy, and the one just short of it."""
        for step in range(_MOST_STEPS):
            value, above, below = self._crossing(target)
            if below is None or above.spr - target < SPR_TOLERANCE / 10:
                break
            if step == 0:
                self.explore(value)
            self._try(value, [below, above])
            if self.best(value).value(value) - above.value(value) <= 1e-13 * abs(above.value(value)):
                break
        return self._crossing(target)

    def _crossing(self, target: float) -> tuple[float, FrontierPoint, FrontierPoint | None]:
        """Walk along the upper hull of the policies found, from the one with the most net revenue."""
        value, here, last = 0.0, self.best(0.0), None
        while here.spr < target and (richer := [one for one in self._found if one.eggs > here.eggs]):
            prices = [(here.net_revenue - one.net_revenue) / (one.eggs - here.eggs) for one in richer]
            value, here, last = min(prices), richer[int(np.argmin(prices))], here
        return value, here, last
