"""Fitting one daily model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, digest
from operating_models.daily.catchability import Days, Form
from operating_models.errors import FitError
from operating_models.parameters import Parameters
from operating_models.preparation.likelihood import Fit, maximise

LEAST_M = 0.001


class Slots(NamedTuple):
    """What is compiled in: the form of catchability, and positions in the vector of parameters."""

    form: Form
    shared: range
    """M, the males for each female recruit, l50, alpha and the dispersion."""
    recruits: range
    first: range
    """The first year's older groups, females then males."""
    catchability: range


class Inputs(NamedTuple):
    days: Days
    effort: Floats
    opening: float
    length: Floats
    """By (sex, age, day)."""
    catch: Floats
    """Numbers by (year, sex, age, day)."""
    sampled: Floats
    """1 where the catch is known, by (year, 1, 1, day)."""


@dataclass(frozen=True)
class DailyFit:
    best: Fit
    values: Floats
    """By draw, the best fit first."""
    expected: Floats
    """The best fit's catch in numbers, by (year, sex, age, day)."""


@dataclass(frozen=True)
class DailyProblem:
    slots: Slots
    inputs: Inputs
    parameters: Parameters
    draws: int
    seed: tuple[int, ...]

    @property
    def data(self) -> str:
        return digest([self.inputs.catch, self.inputs.sampled])

    def fit(self) -> DailyFit:
        from operating_models.autodiff import jax
        from operating_models.conditioning.daily import density

        inputs, parameters = jax.device_put(self.inputs), self.parameters
        best = maximise(
            lambda values: jax.device_get(density.objective(self.slots, values, inputs)), parameters, gradient=True
        )
        # An M that runs to its bound is reported by the caller, and stays there in the draws.
        if not best.converged or set(best.undetermined) - {"M"}:
            raise FitError(f"in the daily model, {best.problem}. Fix some parameters, or simplify the catchability")
        space, free = parameters.space, parameters.free
        x = space.position(best.values)
        slopes = ((space.values(x + 1e-6) - space.values(x - 1e-6)) / 2e-6)[free]
        covariance = np.nan_to_num(best.covariance[np.ix_(free, free)] / np.outer(slopes, slopes))
        variances, vectors = np.linalg.eigh(covariance)
        # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
        root = (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T
        moved = np.tile(x, (self.draws, 1))
        moved[:, free] += np.random.default_rng(self.seed).standard_normal((self.draws, len(free))) @ root
        expected = np.asarray(density.expected_catch(self.slots, best.values, inputs))
        return DailyFit(best, np.vstack([best.values, space.values(moved)]), expected)
