"""Finding the minimum of a catch-at-age objective, and any rivals to it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.ridge import Ridge
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.assessment.rivals import WORTH_TELLING, distinct
from operating_models.errors import FitError
from operating_models.numerics import roots
from operating_models.numerics.minimise import CONVERGED, Hessian, Minimiser, Optimum
from operating_models.numerics.parameters import Parameters

_LARGER, _SMALLER = 2.0, 1.2
"""Changes in the log of the stock's size, from which rivals are sought."""
_SIZES, _QUICK_STEPS = 40, 200
_PROBE_STEPS, _PROBE_AIM = 300, 0.1


class Rival(NamedTuple):
    x: Floats
    value: float
    ssb: Floats


class Search:
    def __init__(self, layout: Layout, inputs: Inputs, parameters: Parameters) -> None:
        self._layout, self._slots, self._parameters = layout, layout.slots, parameters
        self._objective, self.predict = compiled(layout, inputs)
        self.minimiser = Minimiser(self._objective, parameters.free)

    def cold_start(self) -> Floats:
        return self._viable([self._parameters.space.position(self._parameters.start)])

    def optimum(self, starts: Sequence[Floats], guide: Hessian | None) -> Optimum:
        """From the best of `starts`, then afresh, then from two larger stocks."""
        minimiser, tried = self.minimiser, []
        if starts:
            start = self._viable(starts)
            if guide is not None:
                tried.append(self._along_ridge(start, guide))
                start = tried[-1].x
            if not (tried and tried[-1].converged):
                tried.append(minimiser.minimise(start, guide, warm=True))
        for larger in (0.0, 0.7, 2.0):
            if tried and tried[-1].converged:
                break
            start = self.cold_start()
            start[self._slots.recruitment[0]] += larger
            tried.append(minimiser.minimise(start))
        if tried[-1].converged:
            return tried[-1]
        best = min(tried, key=lambda optimum: optimum.value)
        steepest = self._parameters.names[minimiser.free[np.argmax(np.abs(minimiser.at(best.x)[1]))]]
        raise FitError(
            f"the catch-at-age model did not converge in {len(tried)} starts (scaled gradient {best.gradient:.2g}, "
            f"steepest in '{steepest}'). Fix some parameters, or give them priors"
        )

    def resized(self, x: Floats) -> list[Floats]:
        """`x` with a much larger stock and a much smaller, and at any size between where the objective dips."""
        way, slots = np.zeros(len(x)), self._slots
        way[slots.recruitment[0]], way[slots.initial], way[slots.fishing] = 1, 1, -1
        way[np.isfinite(self._parameters.space.fixed)] = 0
        if not way.any():
            return []
        allowed = self.predict(x)["components"]["harvest cap"]

        def too_small(change: Floats) -> np.ndarray:
            return ~np.array([self.predict(x + change * way)["components"]["harvest cap"] <= allowed])

        smallest = roots.bisect(too_small, np.array([-3.0]), np.zeros(1), 10)[0] + 0.003
        smallest = -_SMALLER if slots.fishing else smallest
        changes = np.unique(np.append(smallest + (_LARGER - smallest) * np.linspace(0, 1, _SIZES) ** 2, 0))
        values = np.array([self.minimiser.at(x + change * way)[0] for change in changes])
        dips = changes[1:-1][(values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])]
        return [x + change * way for change in (*dips[np.abs(dips) > 0.05], smallest, _LARGER)]

    def rivalry(
        self, found: Optimum, starts: Sequence[Floats], guide: Hessian, *, thorough: bool
    ) -> tuple[Optimum, list[Rival]]:
        """The best of `found` and the optima that `starts` lead to, and the distinct others that are near it in value.

        If `thorough`, each start gets Hessians of its own. If not, it is given up unless a short descent by `guide`
        takes it somewhere new and nearly as good.
        """
        optima, root = [(found, self._ssb(found.x))], guide.root
        for start in starts:
            x = start
            if not thorough:
                probe, _ = self.minimiser.approach(start, root, _PROBE_STEPS, _PROBE_AIM)
                if not (probe.value < found.value + WORTH_TELLING and self._is_new(x := probe.x, optima)):
                    continue
            other = self.minimiser.minimise(x, warm=True)
            if other.converged and self._is_new(other.x, optima):
                optima.append((other, self._ssb(other.x)))
        # The first is kept on a tie, as along a direction that the data leave flat.
        best = min(optima, key=lambda one: one[0].value - 1e-3 * (one[0] is found))[0]
        rivals = [
            Rival(one.x, one.value, ssb)
            for one, ssb in optima
            if one is not best and one.value < best.value + WORTH_TELLING and self._pass_between(best, one)
        ]
        return best, sorted(rivals, key=lambda rival: rival.value)

    def _along_ridge(self, x: Floats, guide: Hessian) -> Optimum:
        free = self._parameters.free
        ridge, root = Ridge.with_root(self._layout, free, self._objective, x, guide)
        found, _ = Minimiser(ridge.straightened(self._objective), free).approach(x, root, _QUICK_STEPS, CONVERGED / 2)
        self.minimiser.evaluations += found.evaluations
        return replace(found, x=ridge.bent(found.x), evaluations=self.minimiser.evaluations)

    def _pass_between(self, one: Optimum, other: Optimum) -> bool:
        """Two points in one flat valley are not rivals."""
        return bool(self.minimiser.at((one.x + other.x) / 2)[0] > max(one.value, other.value) + 1e-3)

    def _is_new(self, x: Floats, optima: list[tuple[Optimum, Floats]]) -> bool:
        ssb = self._ssb(x)
        return all(distinct(ssb, known) for _, known in optima)

    def _ssb(self, x: Floats) -> Floats:
        return self.predict(x)["past"].ssb

    def _viable(self, starts: Sequence[Floats]) -> Floats:
        """The best of `starts`, with unfished recruitment raised for as long as that helps.

        With exact catches, a stock that is slightly too small collapses, and its gradient then says little.
        """
        minimiser, parameters = self.minimiser, self._parameters
        values: list[tuple[float, int, Floats]] = []
        extra = [n for n in self._slots.extra_sd if np.isinf(parameters.space.low[n])]
        for start in starts:
            start = start.copy()
            # An unbounded extra sd of zero is a stationary point whatever the data say.
            start[extra] = np.maximum(np.abs(start[extra]), parameters.space.position(parameters.start)[extra] / 4)
            values.append((minimiser.at(start)[0], len(values), start))
        value, _, x = min(values)
        r0 = np.arange(len(x)) == self._slots.recruitment[0]
        for step in 0.02 * 1.5 ** np.arange(14) if r0[minimiser.free].any() else ():
            raised = minimiser.at(x + step * r0)[0]
            if np.isfinite(value) and not raised < value:
                break
            value, x = raised, x + step * r0
        return x
