"""Profile likelihoods: the best fit with one parameter held at each of several values."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize

from operating_models.arrays import TINY, Floats, Integers
from operating_models.numerics.likelihood import Fit, maximise
from operating_models.numerics.minimise import Hessian, Minimiser, Objective, Optimum

_LONGEST_STEP = 0.5


@dataclass(frozen=True)
class Profile:
    """At any value of the parameter at `position`, which has a lower bound, for a fit by `maximise` without priors.

    It remembers every point that it has fitted.
    """

    objective: Callable[[Floats], Any]
    fit: Fit
    position: int
    gradient: bool
    points: dict[float, Fit]

    @classmethod
    def of(cls, objective: Callable[[Floats], Any], fit: Fit, position: int, *, gradient: bool = False) -> "Profile":
        """`objective` and `gradient` are those that gave `fit`."""
        return cls(objective, fit, position, gradient, {float(fit.values[position]): fit})

    def at(self, value: float) -> Fit:
        """The best fit with the parameter held at `value`."""
        if value not in self.points:
            parameters = self.fit.parameters
            near = self.points[min(self.points, key=lambda known: abs(self._scaled(known) - self._scaled(value)))]
            fixed = parameters.space.fixed.copy()
            fixed[self.position] = value
            held = replace(parameters, space=parameters.space._replace(fixed=fixed), start=near.values)
            # A parameter that ran to a bound would stay there for want of a slope, and make the interval too narrow.
            stuck = np.isin(parameters.names, near.undetermined) & np.isnan(fixed)
            starts = [np.where(stuck, parameters.start, near.values)] if stuck.any() else []
            found = maximise(self.objective, held, gradient=self.gradient, starts=starts)
            if not found.converged:
                found = maximise(self.objective, held, gradient=self.gradient, starts=[found.values, parameters.start])
            self.points[value] = found
        return self.points[value]

    def deviance(self, value: float) -> float:
        """Twice the log-likelihood lost by holding the parameter at `value`."""
        return 2 * (self.fit.log_likelihood - self.at(value).log_likelihood)

    def interval(self, threshold: float, lowest: float, highest: float) -> tuple[float, float]:
        """Where the deviance is below `threshold`, looking from `lowest` to `highest`, both above the lower bound.

        An end that the data leave open is the lower bound, or infinity.
        """
        low = float(self.fit.parameters.space.low[self.position])
        ends = self._scaled(lowest), self._scaled(highest)
        centre = float(np.clip(self._scaled(self.fit.values[self.position]), *ends))
        error = self.fit.errors[self.position] / np.exp(centre)
        first = min(1.1 * np.sqrt(threshold) * error, 1.0) if error > 0 else 1.0

        def excess(x: float) -> float:
            # The root of the deviance is nearly straight, so that few fits are needed.
            lost = 0.0 if x == centre else self.deviance(low + float(np.exp(x)))
            return float(np.sqrt(np.clip(lost, 0, 1e6)) - np.sqrt(threshold))

        def limit(end: float, unbounded: float) -> float:
            inner, step = centre, first
            while inner != end:
                outer = end if step >= abs(end - inner) else inner + np.sign(end - inner) * step
                if excess(outer) > 0:
                    return low + float(np.exp(optimize.brentq(excess, inner, outer, xtol=1e-3 * first)))
                inner, step = outer, 1.6 * step
            return unbounded

        # A profile may rise past the threshold and fall again, and the far end is then still not excluded.
        return limit(ends[0], low), np.inf if self.deviance(highest) < threshold else limit(ends[1], highest)

    def _scaled(self, value: float) -> float:
        return float(np.log(max(value - self.fit.parameters.space.low[self.position], TINY)))


def walk(objective: Objective, free: Integers, x: Floats, hessian: Hessian, position: int, steps: int) -> list[Optimum]:
    """The profile of a model too large to refit at will: `steps` of a standard error to each side of the best `x`."""
    others = free != position
    # Along this line the other parameters are at their best, as far as the Hessian knows.
    covariance = hessian.root @ hessian.root[~others][0]
    variance = covariance[~others][0]
    line = np.zeros_like(x)
    line[free] = covariance / variance * min(np.sqrt(variance), _LONGEST_STEP)
    values, vectors = np.linalg.eigh(hessian.matrix[others][:, others])
    minimiser, points = Minimiser(objective, free[others]), []
    for sign in (-1, 1):
        last, guide = x, Hessian(vectors, values)
        for _ in range(steps):
            points.append(minimiser.minimise(last + sign * line, guide))
            last, guide = points[-1].x, points[-1].hessian or guide
    return points
