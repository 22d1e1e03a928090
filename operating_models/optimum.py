"""Finding the minimum of a smooth objective with SciPy's L-BFGS, preconditioned by a Hessian.

In the coordinates that a good Hessian gives, one unit is one standard error in every direction, and L-BFGS needs
tens of gradients in place of thousands. It also makes the gradient a test of convergence that has no units. SciPy's
own verdict is never used, for it reports success after stalling or meeting NaN.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from operating_models.arrays import Floats, Integers

Objective = Callable[[Floats], tuple[float, Floats]]
"""The value and the gradient."""

CONVERGED = 5e-3
"""The largest scaled gradient accepted: the distance left to the minimum, in standard errors."""
FLAT = 1e-3
"""Curvature below this is raised to it, so that no direction has a standard error above about 30."""
_AIM = 2e-3
_ROUNDS = 12
_NEAR = 5.0
"""A Hessian taken within this much of the lowest value is good enough to judge convergence."""


class Curvature(NamedTuple):
    """A Hessian's eigenvectors and eigenvalues."""

    vectors: Floats
    values: Floats

    @property
    def root(self) -> Floats:
        """A square root of the covariance: each column is a step of one standard error."""
        return self.vectors / np.sqrt(np.maximum(np.abs(self.values), FLAT))


@dataclass(frozen=True)
class Optimum:
    x: Floats
    value: float
    gradient: float
    """Scaled; see `CONVERGED`."""
    evaluations: int
    curvature: Curvature | None
    """If it had to be found."""
    exact: bool = True
    """Whether that is at the optimum itself, and not only near it."""

    @property
    def own_curvature(self) -> Curvature | None:
        return self.curvature if self.exact else None

    @property
    def converged(self) -> bool:
        return self.gradient < CONVERGED


class Search:
    """An objective, over the positions `free` of its argument."""

    def __init__(self, objective: Objective, free: Integers) -> None:
        self._objective, self.free, self.evaluations = objective, free, 0

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value, infinite where it cannot be worked out, and the gradient of the free parameters."""
        self.evaluations += 1
        value, gradient = self._objective(x)
        gradient = gradient[self.free]
        if np.isfinite(value) and np.abs(gradient).max(initial=0) < 1e100:
            return value, gradient
        return np.inf, np.zeros_like(gradient)

    def moved(self, x: Floats, step: Floats) -> Floats:
        x = x.copy()
        x[self.free] += step
        return x

    def minimise(self, x: Floats, guide: Curvature | None = None, *, warm: bool = False) -> Optimum:
        """`guide` is the curvature of a like problem. Without one, a start that is not `warm` begins unaided."""
        if not len(self.free):
            return Optimum(x, self.at(x)[0], 0.0, self.evaluations, None)
        borrowed = guide is not None
        if guide is not None:
            # Borrowed curvature gets about as many gradients as a Hessian of its own would cost.
            x, value, gradient = self._descend(x, guide.root, max(len(self.free) // 2, 200))
            if gradient < CONVERGED:
                return Optimum(x, value, gradient, self.evaluations, None)
        elif not warm:
            x = self._descend(x, None, 150)[0]
        for _ in range(_ROUNDS):
            guide = self.curvature(x, guide)
            value, slope = self.at(x)
            gradient = float(np.linalg.norm(slope @ guide.root)) if np.isfinite(value) else np.inf
            if gradient < CONVERGED or not np.isfinite(value):
                break
            before = value
            x, value, gradient = self._descend(x, guide.root, max(len(self.free) // 2, 200))
            if gradient < CONVERGED and borrowed and before - value < _NEAR:
                return Optimum(x, value, gradient, self.evaluations, guide, exact=False)
        return Optimum(x, value, gradient, self.evaluations, guide)

    def curvature(self, x: Floats, guide: Curvature | None = None) -> Curvature:
        """By differences of the exact gradient, which costs no more than differentiating twice and compiles nothing."""
        size = len(self.free)
        vectors = np.eye(size) if guide is None else guide.vectors
        steps = np.full(size, 1e-7) if guide is None else 1e-5 / np.sqrt(np.maximum(np.abs(guide.values), 1))
        here = self.at(x)[1]
        changes = [
            (self.at(self.moved(x, step * way))[1] - here) / step for step, way in zip(steps, vectors.T, strict=True)
        ]
        hessian = vectors @ np.array(changes)
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        return Curvature(vectors, values)

    def _descend(self, x: Floats, root: Floats | None, iterations: int) -> tuple[Floats, float, float]:
        """The best point found, its value, and the length of its gradient in the coordinates of `root`."""
        best = x, np.inf, np.inf

        def scaled(z: Floats) -> tuple[float, Floats]:
            nonlocal best
            point = self.moved(x, z if root is None else root @ z)
            value, gradient = self.at(point)
            if not np.isfinite(value):
                # A wall of finite height makes the line search step back. NaN or infinity would end it.
                return min(best[1], 1e200) + 1e3 + abs(min(best[1], 1e200)), gradient
            gradient = gradient if root is None else gradient @ root
            if value <= best[1]:
                best = point, value, float(np.linalg.norm(gradient))
            return value, gradient

        def stop_if_close(intermediate_result: Any) -> None:
            if best[2] < _AIM:
                raise StopIteration

        options = {"maxiter": iterations, "maxcor": 30 if root is None else 60, "ftol": 0, "gtol": 0, "maxls": 30}
        optimize.minimize(
            scaled, np.zeros(len(self.free)), jac=True, method="L-BFGS-B", callback=stop_if_close, options=options
        )
        return best
