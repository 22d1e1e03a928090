"""Maximum likelihood for small models written in NumPy."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from operating_models.arrays import Floats
from operating_models.numerics.minimise import CENTRAL_STEP, CONVERGED, LEAST_CURVATURE, Minimiser, Optimum
from operating_models.numerics.parameters import Parameters


@dataclass(frozen=True)
class Fit:
    """Arrays are by parameter, fixed ones included. Look at `problem` before using any of them."""

    parameters: Parameters
    values: Floats
    covariance: Floats
    """From the Hessian. Zero for fixed parameters, and NaN for those that are `undetermined`."""
    log_likelihood: float
    """Without the priors, if there are any."""
    gradient: float
    """Scaled; see `minimise.CONVERGED`."""
    undetermined: tuple[str, ...]
    """The parameters along which the likelihood is flat, or which ran to a bound."""

    @property
    def converged(self) -> bool:
        return self.gradient < CONVERGED

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def aic(self) -> float:
        return 2 * (len(self.parameters.free) - self.log_likelihood)

    @property
    def problem(self) -> str | None:
        """Why the estimates should not be used, if there is a reason."""
        if self.undetermined:
            return f"the data do not determine {', '.join(self.undetermined)}"
        return None if self.converged else "the fit did not converge"

    def poorly_known(self, *kinds: str) -> list[str]:
        """A notice for each parameter of those kinds whose standard error is over half of it."""
        return [
            f"{name} is poorly known: its standard error is {error / value:.0%} of it."
            for name, value, error in zip(self.parameters.names, self.values, self.errors, strict=True)
            if name.partition(" ")[0] in kinds and error > value / 2
        ]


def maximise(
    objective: Callable[[Floats], Any], parameters: Parameters, *, gradient: bool = False, starts: Iterable[Floats] = ()
) -> Fit:
    """The best fit from `parameters.start` and from each of `starts`.

    `objective` takes the values of all the parameters. It returns minus the log-likelihood, or with `gradient` that
    and its derivatives by those values. A standard error above about 30 counts as undetermined, on the scale of the
    search: so give a bound to a parameter that may be large, which puts it on a log scale.
    """
    space, free = parameters.space, parameters.free
    posterior = _Posterior(objective, parameters, gradient)
    minimiser = Minimiser(posterior.with_gradient, free, posterior.scales)

    def descend(x: Floats) -> Optimum:
        if not len(free) or not np.isfinite(posterior.value(x)):
            return Optimum(x, posterior.value(x), np.inf, 0, None)
        posterior.measure(x)
        return minimiser.minimise(x, warm=True)

    # The matrices are so small that threads only wait for one another.
    with np.errstate(all="ignore"), _threads().limit(limits=1):
        found = [descend(space.position(start)) for start in (parameters.start, *starts)]
        best = min(found, key=lambda one: one.value)
        x = best.x
        covariance, flat, left = np.zeros((len(x), len(x))), np.zeros(len(free), dtype=bool), 0.0
        if not np.isfinite(posterior.value(x)):
            covariance[:], left = np.nan, np.inf
        elif len(free):
            if not gradient or space.prior.any():
                posterior.measure(x)
            x, hessian, left = minimiser.polish(x, best.hessian)
            root = hessian.root * posterior.slopes(x)[free, None]
            covariance[np.ix_(free, free)] = root @ root.T
            flat = (hessian.vectors[:, hessian.values < LEAST_CURVATURE] ** 2).sum(axis=1) > 1e-3
            covariance[free[flat]] = covariance[:, free[flat]] = np.nan
        values = space.values(x)
        log_likelihood = float(space.penalty(values) - posterior.value(x))
    return Fit(parameters, values, covariance, log_likelihood, left, tuple(parameters.names[n] for n in free[flat]))


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


class _Posterior:
    """Minus the log of the likelihood and priors at `x`. What has no exact gradient gets one by differences."""

    def __init__(self, objective: Callable[[Floats], Any], parameters: Parameters, exact: bool) -> None:
        self._free = parameters.free
        self._given, self._space, self._exact = objective, parameters.space, exact
        self._priors = bool(parameters.space.prior.any())
        self.scales = np.ones(len(self._free))

    def value(self, x: Floats) -> float:
        values = self._space.values(x)
        value = (self._given(values)[0] if self._exact else self._given(values)) + self._penalty(values)
        return float(value) if np.isfinite(value) else np.inf

    def slopes(self, x: Floats) -> Floats:
        """Of each value by its own `x`."""
        low, high, values = self._space.low, self._space.high, self._space.values(x)
        above = np.where(np.isfinite(low), values - low, 1)
        return above * np.where(np.isfinite(high), (high - values) / (high - low), 1)

    def measure(self, x: Floats) -> None:
        """Find each parameter's standard error with the others held, to within a factor of ten, and at most 1."""
        here = self.value(x)
        for n, way in enumerate(np.eye(len(x))[self._free]):
            for scale in 10.0 ** -np.arange(13):
                self.scales[n] = scale
                if self.value(x + scale * way) + self.value(x - scale * way) - 2 * here < 4:
                    break

    def _penalty(self, values: Floats) -> float:
        return float(self._space.penalty(values)) if self._priors else 0.0

    def with_gradient(self, x: Floats) -> tuple[float, Floats]:
        if not self._exact:
            return self.value(x), self._differences(self.value, x)
        values = self._space.values(x)
        value, gradient = self._given(values)
        gradient = gradient * self.slopes(x)
        if self._priors:
            gradient += self._differences(lambda point: self._penalty(self._space.values(point)), x)
        return value + self._penalty(values), gradient

    def _differences(self, function: Callable[[Floats], float], x: Floats) -> Floats:
        gradient = np.zeros(len(x))
        for n, step in zip(self._free, CENTRAL_STEP * self.scales, strict=True):
            move = step * (np.arange(len(x)) == n)
            gradient[n] = (function(x + move) - function(x - move)) / (2 * step)
        return gradient
