"""Fitting one daily model."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats, digest
from operating_models.assessment.daily.specification import DailyInputs, DailyLayout
from operating_models.assessment.problem import Freedom, Problem
from operating_models.errors import FitError
from operating_models.numerics.likelihood import Fit, maximise
from operating_models.numerics.parameters import Parameters

LEAST_M = 0.001


@dataclass(frozen=True)
class DailyFit:
    best: Fit
    values: Floats
    """By draw, the best fit first."""
    expected: Floats
    """The best fit's catch in numbers, by (year, sex, age, day)."""


@dataclass(frozen=True)
class DailyProblem(Problem[DailyFit]):
    slots: DailyLayout
    inputs: DailyInputs
    parameters: Parameters
    draws: int
    seed: tuple[int, ...]

    @property
    def data(self) -> str:
        return digest([self.inputs.catch, self.inputs.sampled])

    @property
    def freedom(self) -> Freedom:
        return Freedom(len(self.parameters.free), penalties=digest(self.parameters.space.priors))

    def simulated(self, values: Floats, random: np.random.Generator) -> "DailyProblem":
        """With negative binomial catches from the stock that has these parameters, on the days that were sampled."""
        from operating_models.assessment.daily import density

        inputs, k = self.inputs, values[self.slots.shared[-1]]
        expected = np.asarray(density.expected_catch(self.slots, values, inputs))
        mean = np.add.reduceat(expected, np.arange(inputs.catch.shape[2]), axis=2) * inputs.animals
        catch = random.poisson(random.gamma(k, mean / k)) / inputs.animals
        return replace(self, inputs=inputs._replace(catch=catch * inputs.sampled))

    def fit(self) -> DailyFit:
        from operating_models.assessment.daily import density
        from operating_models.numerics.autodiff import jax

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
