"""Keeping what the shortcut needs to imitate an assessment of the stock being simulated."""

import functools
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from operating_models.arrays import Floats, Integers, take
from operating_models.interface.fishing import Fishing
from operating_models.interface.model import OperatingModel
from operating_models.interface.outlook import Outlook
from operating_models.interface.population import Population
from operating_models.interface.yield_curve import ssb_yielding


class Deferred:
    """An outlook that is made only if it is asked for. In a deep copy or a pickle of the data it is None."""

    def __init__(self, make: Callable[[], Outlook]) -> None:
        self._make = make

    def __call__(self) -> Outlook:
        return self._make()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict.get, ({}, None)


class Imitation:
    """What all procedures share in one batch. A `year` is a position in the projection."""

    def __init__(
        self,
        model: OperatingModel,
        draw: Integers,
        reference_points: Mapping[str, Floats],
        error: Callable[[int], Floats],
        lag: int,
    ) -> None:
        """`error` is that of the assessment whose data end in a year."""
        self._error, self._lag, self.foresight = error, lag, model.observation.foresight
        self._points = {name: reference_points[name][draw] for name in ("ssb0", "ssb_msy", "f_msy", "msy")}
        draws = len(reference_points["msy"])

        @functools.cache
        def by_draw() -> Callable[[float], Floats]:
            every = np.arange(draws)
            dynamics, shares = take(model.dynamics, every), take(model.implementation.shares, every)
            return ssb_yielding(dynamics.yield_curve(shares), draws)

        self._ssb_yielding = lambda share: by_draw()(share)[draw]

    def unseen_years(self) -> deque[tuple[Population, Fishing]]:
        """Room for the years that follow an assessment's data: the stock as each began, and the fishing planned."""
        return deque(maxlen=0 if self.foresight else self._lag - 1)

    def outlook(
        self, year: int, population: Population, unseen: Sequence[tuple[Population, Fishing]], fishing: Fishing
    ) -> Deferred:
        """`population` is at the start of `year`, and `fishing` has the shares and gear in force."""
        return Deferred(lambda: self._outlook(year, population, unseen, fishing))

    def _outlook(
        self, year: int, population: Population, unseen: Sequence[tuple[Population, Fishing]], fishing: Fishing
    ) -> Outlook:
        if not self.foresight:
            population = (unseen[0][0] if unseen else population).copy()
            population.forget_deviations()
            for _, planned in unseen:
                population.step(planned)
        return Outlook(population, fishing, self._error(year - self._lag), self._points, self._ssb_yielding)
