"""Finding the minimum of a smooth objective with SciPy's L-BFGS, preconditioned by a Hessian.

In the coordinates that a good Hessian gives, one unit is one standard error in every direction, and L-BFGS needs
tens of gradients in place of thousands. It also makes the gradient a test of convergence that has no units. SciPy's
own verdict is never used, for it reports success after stalling or meeting NaN.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.linalg import blas

from operating_models.arrays import Floats, Integers

Objective = Callable[[Floats], tuple[float, Floats]]
"""The value and the gradient."""

CONVERGED = 5e-3
"""The largest scaled gradient accepted: the distance left to the minimum, in standard errors."""
LEAST_CURVATURE = 1e-3
"""Curvature below this is raised to it, so that no direction has a standard error above about 30."""
_AIM = 2e-3
_ROUNDS, _POLISHES, _POLISHED = 12, 4, 1e-5
_SHORT_MEMORY, _PATIENCE, _STALLED = 20, 25, 15
_LONGEST_FIRST_STEP = 100.0
"""In standard errors. A steeper start is on some wall, where the Hessian is no guide."""
_NEAR = 5.0
"""A Hessian taken within this much of the lowest value is good enough to judge convergence."""
_HUGE = 1e100
"""A larger gradient counts as a failure, for its square would overflow."""
_STEEPEST, _HIGHEST_WALL = 1e30, 1e200
CENTRAL_STEP = 1e-3
"""For central differences, in standard errors: far above rounding, and far below where a likelihood bends."""
_FIRST_STEP, _FORWARD_STEP = 1e-7, 1e-5
"""For forward differences of an exact gradient: without a guide, and in its standard errors."""


class Hessian(NamedTuple):
    """A Hessian's eigenvectors and eigenvalues."""

    vectors: Floats
    values: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Hessian":
        """From a matrix that is symmetric but for errors."""
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        return cls(vectors, values)

    @property
    def root(self) -> Floats:
        """A square root of the covariance: each column is a step of one standard error."""
        return self.vectors / np.sqrt(np.maximum(np.abs(self.values), LEAST_CURVATURE))

    def root_given(self, position: int, row: Floats) -> Floats:
        """`root`, after the BFGS update that gives the Hessian that `row`. It suits a borrowed one to its problem."""
        root, step = self.root, self.vectors[position] * np.sqrt(np.maximum(np.abs(self.values), LEAST_CURVATURE))
        change = row @ root
        if not (curvature := step @ change) > LEAST_CURVATURE:
            return root
        towards = (np.sqrt(curvature / (step @ step)) * step - change) / curvature
        return blas.dger(1.0, towards, root @ step, a=root.T, overwrite_a=True).T

    @property
    def log_determinant(self) -> float:
        return float(np.log(np.maximum(np.abs(self.values), LEAST_CURVATURE)).sum())

    @property
    def matrix(self) -> Floats:
        return (self.vectors * self.values) @ self.vectors.T


@dataclass(frozen=True)
class Optimum:
    x: Floats
    value: float
    gradient: float
    """Scaled; see `CONVERGED`."""
    evaluations: int
    hessian: Hessian | None
    """If it had to be found."""
    exact: bool = True
    """Whether that is at the optimum itself, and not only near it."""

    @property
    def own_hessian(self) -> Hessian | None:
        return self.hessian if self.exact else None

    @property
    def converged(self) -> bool:
        return self.gradient < CONVERGED


class Minimiser:
    """An objective, over the positions `free` of its argument.

    Give `scales`, each free parameter's rough standard error, if the gradient may be only approximate.
    """

    def __init__(self, objective: Objective, free: Integers, scales: Floats | None = None) -> None:
        self._objective, self.free, self._scales, self.evaluations = objective, free, scales, 0

    def at(self, x: Floats) -> tuple[float, Floats]:
        """The value, infinite where it cannot be worked out, and the gradient of the free parameters."""
        self.evaluations += 1
        value, gradient = self._objective(x)
        gradient = gradient[self.free]
        if np.isfinite(value) and np.abs(gradient).max(initial=0) < _HUGE:
            return value, gradient
        return np.inf, np.zeros_like(gradient)

    def moved(self, x: Floats, step: Floats) -> Floats:
        x = x.copy()
        x[self.free] += step
        return x

    def minimise(self, x: Floats, guide: Hessian | None = None, *, warm: bool = False) -> Optimum:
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
            guide = self.hessian(x, guide)
            value, slope = self.at(x)
            gradient = float(np.linalg.norm(slope @ guide.root)) if np.isfinite(value) else np.inf
            if gradient < CONVERGED or not np.isfinite(value):
                break
            before = value
            x, value, gradient = self._descend(x, guide.root, max(len(self.free) // 2, 200))
            if gradient < CONVERGED and borrowed and before - value < _NEAR:
                return Optimum(x, value, gradient, self.evaluations, guide, exact=False)
        return Optimum(x, value, gradient, self.evaluations, guide)

    def hessian(self, x: Floats, guide: Hessian | None = None) -> Hessian:
        """By differences of the gradient, which costs no more than differentiating twice and compiles nothing.

        They are taken along the guide's eigenvectors: forwards, or for an approximate gradient wider and both ways.
        """
        vectors = np.eye(len(self.free)) if guide is None else guide.vectors
        precisions = None if guide is None else np.sqrt(np.maximum(np.abs(guide.values), 1))

        def slopes(steps: Floats) -> Floats:
            return np.array([self.at(self.moved(x, step * way))[1] for step, way in zip(steps, vectors.T, strict=True)])

        if self._scales is None:
            steps = np.full(len(vectors), _FIRST_STEP) if precisions is None else _FORWARD_STEP / precisions
            return Hessian.of(vectors @ ((slopes(steps) - self.at(x)[1]) / steps[:, None]))
        steps = CENTRAL_STEP * (self._scales if precisions is None else 1 / precisions)
        matrix = (slopes(steps) - slopes(-steps)) / (2 * steps[:, None]) @ vectors
        # Of the two estimates of a cross term, the one from the gradient along the flatter direction is the cleaner.
        turned = Hessian.of(np.where(steps[:, None] > steps, matrix.T, matrix))
        return Hessian(vectors @ turned.vectors, turned.values)

    def polish(self, x: Floats, guide: Hessian | None) -> tuple[Floats, Hessian, float]:
        """Newton steps, since 0.005 standard errors is a visible share of a poorly known parameter.

        Gives the point, its Hessian and its scaled gradient.
        """
        hessian = self.hessian(x, guide)
        for _ in range(_POLISHES):
            value, slope = self.at(x)
            scaled = slope @ hessian.root
            nearer = self.moved(x, -hessian.root @ scaled)
            if np.linalg.norm(scaled) < _POLISHED or not self.at(nearer)[0] < value:
                break
            x, hessian = nearer, self.hessian(nearer, hessian)
        return x, hessian, float(np.linalg.norm(self.at(x)[1] @ hessian.root))

    def approach(self, x: Floats, root: Floats, iterations: int, aim: float) -> tuple[Optimum, bool]:
        """Descend with no Hessian but the one whose `root` is given, which may be in single precision.

        Also gives whether it settled: the scaled gradient fell below `aim`, or the value all but stopped falling, as it
        does along a kink.
        """
        values: list[float] = []

        def settled(value: float, gradient: float) -> bool:
            values.append(value)
            stalled = len(values) > _PATIENCE and values[-1 - _PATIENCE] - value < _STALLED * aim**2
            return gradient < aim or stalled

        value, last = np.inf, self.evaluations + iterations
        while self.evaluations < last:  # A line search can fail at a kink, and a fresh start may get past it.
            before = value
            x, value, gradient = self._descend(x, root, last - self.evaluations, settled, _SHORT_MEMORY)
            if not np.isfinite(value):
                break
            if settled(value, gradient) or before - value < _STALLED * aim**2:
                return Optimum(x, value, gradient, self.evaluations, None), True
        return Optimum(x, value, gradient, self.evaluations, None), False

    def _descend(
        self,
        x: Floats,
        root: Floats | None,
        iterations: int,
        done: Callable[[float, float], bool] = lambda value, gradient: gradient < _AIM,
        memory: int = 60,
    ) -> tuple[Floats, float, float]:
        """The best point found, its value, and the length of its gradient in the coordinates of `root`."""
        best = x, np.inf, np.inf

        def scaled(z: Floats) -> tuple[float, Floats]:
            nonlocal best
            point = self.moved(x, z if root is None else root @ z.astype(root.dtype))
            value, gradient = self.at(point)
            if not np.isfinite(value):
                # A wall of finite height makes the line search step back. NaN or infinity would end it.
                lowest = min(best[1], _HIGHEST_WALL)
                return lowest + 1e3 + abs(lowest), gradient
            if root is not None:
                gradient = (np.clip(gradient, -_STEEPEST, _STEEPEST).astype(root.dtype) @ root).astype(float)
            if value <= best[1]:
                best = point, value, float(np.linalg.norm(gradient))
            return value, gradient

        def stop_if_close(intermediate_result: Any) -> None:
            if done(*best[1:]):
                raise StopIteration

        # SciPy's first step has a length of 1. In these units, that is Newton's step.
        first = scaled(origin := np.zeros(len(self.free)))
        unit = 1.0 if root is None or not 0 < best[2] < _LONGEST_FIRST_STEP else best[2]

        def in_units(z: Floats) -> tuple[float, Floats]:
            value, gradient = scaled(z * unit) if z.any() else first
            return value, gradient * unit

        options = {"maxiter": iterations, "maxcor": 30 if root is None else memory, "ftol": 0, "gtol": 0, "maxls": 30}
        optimize.minimize(in_units, origin, jac=True, method="L-BFGS-B", callback=stop_if_close, options=options)
        return best
