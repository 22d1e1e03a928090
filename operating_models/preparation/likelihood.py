"""Maximum likelihood for small models written in NumPy."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from operating_models.arrays import Floats
from operating_models.optimum import CONVERGED, FLAT, Curvature, Optimum, Search
from operating_models.parameters import Parameters

_STEP = 1e-3
"""For differences, in standard errors: far above rounding, and far below where the likelihood bends."""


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
    """Scaled; see `optimum.CONVERGED`."""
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


def maximise(
    objective: Callable[[Floats], Any], parameters: Parameters, *, gradient: bool = False, starts: Iterable[Floats] = ()
) -> Fit:
    """The best fit from `parameters.start` and from each of `starts`.

    `objective` takes the values of all the parameters. It returns minus the log-likelihood, or with `gradient` that
    and its derivatives by those values. A standard error above about 30 counts as undetermined, on the scale of the
    search: so give a bound to a parameter that may be large, which puts it on a log scale.
    """
    space, free = parameters.space, parameters.free
    search = _Search(objective, parameters, gradient)
    # The matrices are so small that threads only wait for one another.
    with np.errstate(all="ignore"), _threads().limit(limits=1):
        found = [search.descend(space.position(start)) for start in (parameters.start, *starts)]
        best = min(found, key=lambda one: one.value)
        x = best.x
        covariance, flat, left = np.zeros((len(x), len(x))), np.zeros(len(free), dtype=bool), 0.0
        if not np.isfinite(search.value(x)):
            covariance[:], left = np.nan, np.inf
        elif len(free):
            x, curvature, left = search.polish(x, best.curvature)
            root = curvature.root * search.slopes(x)[free, None]
            covariance[np.ix_(free, free)] = root @ root.T
            flat = (curvature.vectors[:, curvature.values < FLAT] ** 2).sum(axis=1) > 1e-3
            covariance[free[flat]] = covariance[:, free[flat]] = np.nan
        values = space.values(x)
        log_likelihood = float(space.penalty(values) - search.value(x))
    return Fit(parameters, values, covariance, log_likelihood, left, tuple(parameters.names[n] for n in free[flat]))


@functools.cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


class _Search(Search):
    """A search whose gradient may be only approximate, so that its Hessian needs wider, central differences."""

    def __init__(self, objective: Callable[[Floats], Any], parameters: Parameters, exact: bool) -> None:
        super().__init__(self._with_gradient, parameters.free)
        self._given, self._space, self._exact = objective, parameters.space, exact
        self._priors = bool(parameters.space.prior.any())
        self._scales = np.ones(len(self.free))

    def value(self, x: Floats) -> float:
        values = self._space.values(x)
        value = (self._given(values)[0] if self._exact else self._given(values)) + self._penalty(values)
        return float(value) if np.isfinite(value) else np.inf

    def slopes(self, x: Floats) -> Floats:
        """Of each value by its own `x`."""
        low, high, values = self._space.low, self._space.high, self._space.values(x)
        above = np.where(np.isfinite(low), values - low, 1)
        return above * np.where(np.isfinite(high), (high - values) / (high - low), 1)

    def descend(self, x: Floats) -> Optimum:
        if not len(self.free) or not np.isfinite(self.value(x)):
            return Optimum(x, self.value(x), np.inf, self.evaluations, None)
        self._measure(x)
        return self.minimise(x, warm=True)

    def polish(self, x: Floats, guide: Curvature | None) -> tuple[Floats, Curvature, float]:
        """Newton steps, since 0.005 standard errors is a visible share of a poorly known parameter."""
        if not self._exact or self._priors:
            self._measure(x)
        curvature = self.curvature(x, guide)
        for _ in range(4):
            value, slope = self.at(x)
            scaled = slope @ curvature.root
            nearer = self.moved(x, -curvature.root @ scaled)
            if np.linalg.norm(scaled) < 1e-5 or not self.value(nearer) < value:
                break
            x, curvature = nearer, self.curvature(nearer, curvature)
        return x, curvature, float(np.linalg.norm(self.at(x)[1] @ curvature.root))

    def curvature(self, x: Floats, guide: Curvature | None = None) -> Curvature:
        vectors = np.eye(len(self.free)) if guide is None else guide.vectors
        steps = _STEP * (self._scales if guide is None else 1 / np.sqrt(np.maximum(np.abs(guide.values), 1)))
        changes = [
            (self.at(self.moved(x, step * way))[1] - self.at(self.moved(x, -step * way))[1]) / (2 * step)
            for step, way in zip(steps, vectors.T, strict=True)
        ]
        hessian = np.array(changes) @ vectors
        # Of the two estimates of a cross term, the one from the gradient along the flatter direction is the cleaner.
        hessian = np.where(steps[:, None] < steps, hessian, np.where(steps[:, None] > steps, hessian.T, hessian))
        values, turned = np.linalg.eigh((hessian + hessian.T) / 2)
        return Curvature(vectors @ turned, values)

    def _measure(self, x: Floats) -> None:
        """Find each parameter's standard error with the others held, to within a factor of ten, and at most 1."""
        here = self.value(x)
        for n, way in enumerate(np.eye(len(self.free))):
            for scale in 10.0 ** -np.arange(13):
                self._scales[n] = scale
                if self.value(self.moved(x, scale * way)) + self.value(self.moved(x, -scale * way)) - 2 * here < 4:
                    break

    def _penalty(self, values: Floats) -> float:
        return float(self._space.penalty(values)) if self._priors else 0.0

    def _with_gradient(self, x: Floats) -> tuple[float, Floats]:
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
        for n, step in zip(self.free, np.diag(_STEP * self._scales), strict=True):
            gradient[n] = (function(self.moved(x, step)) - function(self.moved(x, -step))) / (2 * step.max())
        return gradient
