"""Where to try a parameter next, when every try costs a run and only a few are allowed.

SciPy's root finders need a sign change at the ends, and cannot stop on a noise level or on one side of the root.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.scenario.tuning import Tuning

MOST_TRIES = 9
"""With the check on fresh futures, ten runs."""
_SHARE_OF_ERROR = 0.1
_CLOSE, _NEAR = 1e-5, 1e-3
"""Shares of the target at which to stop, and to count it as reached, where there is next to no Monte Carlo error."""


class Try(NamedTuple):
    value: float
    """Of the parameter."""
    achieved: float
    mc_error: float
    failures: int = 0


@dataclass
class Solver:
    tuning: Tuning
    tries: list[Try] = field(default_factory=list)

    def wanted(self) -> list[float]:
        """The values to try next. None are left when it is done."""
        if not self.tries:
            return [self.tuning.low, self.tuning.high]
        if len(self.tries) >= MOST_TRIES or self._close(self.best):
            return []
        bracket = self.bracket
        return [self._probe() if bracket is None else self._narrow(*bracket)]

    @property
    def crossings(self) -> list[tuple[Try, Try]]:
        """The neighbouring tries that have the target between them."""
        return [(a, b) for a, b in itertools.pairwise(sorted(self.tries)) if self._passes(a) != self._passes(b)]

    @property
    def bracket(self) -> tuple[Try, Try] | None:
        return next(iter(self.crossings), None)

    @property
    def best(self) -> Try:
        """The nearest to the target; for an objective, on the side that passes if there is one."""
        ends = self.bracket or self.tries
        allowed = [one for one in ends if self._passes(one)] if self.tuning.side else ends
        return min(allowed or ends, key=self._miss)

    @property
    def reached(self) -> bool:
        """Whether the best is within one Monte Carlo error of the target, and passes if it is an objective."""
        best = self.best
        return self._miss(best) <= max(best.mc_error, _NEAR * self._scale) and self._allowed(best)

    @property
    def _scale(self) -> float:
        return abs(self.tuning.target) or max(abs(one.achieved) for one in self.tries)

    @property
    def _on_plateau(self) -> bool:
        """A target such as no risk at all is met by a stretch of values, and it is the edge of that which is wanted."""
        return self.tuning.target == 0 or (self.tuning.probability and self.tuning.target == 1)

    def _miss(self, one: Try) -> float:
        return abs(one.achieved - self.tuning.target)

    def _passes(self, one: Try) -> bool:
        side = self.tuning.side or (-1 if self.tuning.target == 0 else 1)
        return side * (one.achieved - self.tuning.target) >= -1e-9 * abs(self.tuning.target)

    def _allowed(self, one: Try) -> bool:
        return not self.tuning.side or self._passes(one)

    def _tolerance(self, one: Try) -> float:
        return max(_SHARE_OF_ERROR * one.mc_error, _CLOSE * self._scale)

    def _close(self, one: Try) -> bool:
        return self._miss(one) <= self._tolerance(one) and self._allowed(one) and not self._on_plateau

    def _probe(self) -> float:
        """The statistic may turn inside the range. Try its quarters, then look around the nearest try."""
        gaps = list(itertools.pairwise(sorted(self.tries)))
        if len(self.tries) >= 5:
            least = min(map(self._miss, self.tries))
            gaps = [gap for gap in gaps if min(map(self._miss, gap)) <= least]
        low, high = max(gaps, key=lambda gap: gap[1].value - gap[0].value)
        return (low.value + high.value) / 2

    def _informative(self, one: Try) -> bool:
        """A statistic that has stopped moving, as when the stock is gone, says nothing of how far off the target is."""
        levels = [other.achieved for other in self.tries]
        if self.tuning.probability and not 1e-3 < one.achieved < 1 - 1e-3:
            return False
        repeated = sum(math.isclose(level, one.achieved, rel_tol=1e-6) for level in levels) > 1
        return not repeated or self._miss(one) <= one.mc_error

    def _margin(self, nearest: Try) -> float:
        """How far inside the passing side to aim. As tries run out, passing matters more than being close."""
        left = MOST_TRIES - len(self.tries)
        if left > 2 or self._miss(self.best) <= nearest.mc_error / 2:
            return self._tolerance(nearest) / 2
        if left == 2:
            return 1.5 * self._tolerance(nearest)
        return max(4 * self._tolerance(nearest), self._miss(nearest) / 10)

    def _narrow(self, low: Try, high: Try) -> float:
        """Where a monotone curve through the tries meets the target; or the middle, if that is doing badly."""
        from scipy.interpolate import PchipInterpolator
        from scipy.special import ndtri

        middle, misses = (low.value + high.value) / 2, [self._miss(one) for one in self.tries]
        earlier = Solver(self.tuning, self.tries[:-2]).bracket
        slow = earlier is not None and high.value - low.value > (earlier[1].value - earlier[0].value) / 2
        known = sorted(set(filter(self._informative, self.tries)))
        between = low in known and high in known
        if not between:  # follow the slope of the one side that has any
            known = [one for one in known if one <= low][-2:] if low in known else [k for k in known if k >= high][:2]
        if self._on_plateau or len(known) < 2 or (slow and min(misses[-2:]) > min(misses[:-2]) / 2):
            return middle
        aim = self.tuning.target + self.tuning.side * self._margin(min(low, high, key=self._miss))
        heights = np.array([*(one.achieved for one in known), aim])
        if self.tuning.probability:
            heights = ndtri(np.clip(heights, 1e-6, 1 - 1e-6))  # a probit straightens an S-shaped response
        curve = PchipInterpolator([one.value for one in known], heights[:-1])
        roots = curve.solve(heights[-1], extrapolate=not between)
        return next((float(root) for root in roots if low.value < root < high.value), middle)
