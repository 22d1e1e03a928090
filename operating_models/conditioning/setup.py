"""One cell's checked inputs, from which any method makes its operating model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, Self

import numpy as np
import xarray as xr

from operating_models.arrays import Floats
from operating_models.assessment.problem import FitKind, Problem
from operating_models.errors import FitError, SettingError
from operating_models.inputs.fishery import Fishery
from operating_models.interface.model import Conditioned
from operating_models.numerics.parameters import Parameters
from operating_models.numerics.seeding import Seed


class Setup(ABC, Generic[FitKind]):
    """A `fit` is what `problem.fit` returned, or None if there is no problem."""

    model: Fishery
    problem: Problem[FitKind] | None

    @abstractmethod
    def build(self, fit: FitKind) -> Conditioned:
        """Raises `FitError`."""

    def predict(self, fit: FitKind) -> Floats:
        """For a hindcast: the median of each index by (history year, index), in the order of `model.indices`.

        From `source.held_out_from` on, the stock is projected on the real catches. An index that has no values
        before then is NaN. Raises `FitError`. A method that declares `no_hindcast` is never asked.
        """
        raise FitError(f"'method: {self.model.source.model.method.name}' cannot be hindcast")

    def as_observed(self) -> Fishery:
        """`model`, with the real series just as rules see them in the loop. Raises `FitError`."""
        return self.model

    def simulated(self, fit: FitKind, draws: Sequence[int], seed: Seed) -> "list[Setup]":
        """For each of those `draws` of `build(fit)`, this setup with data simulated from it in place of the real ones.

        The data have the real ones' years, sample sizes and errors. It is asked only of a setup with a `problem`.
        Raises `SettingError` if a refit would test nothing.
        """
        method = self.model.source.model.method.name
        raise SettingError("conditioning.method", f"is {method}, which cannot simulate its own data. Test another.")

    def reseeded(self, seed: Seed) -> Self:
        """The same cell, with other draws."""
        problem: Any = self.problem
        model = replace(self.model, source=replace(self.model.source, seed=seed))
        drawn = problem is not None and problem.seed
        return replace(self, model=model, problem=replace(problem, seed=seed) if drawn else problem)  # type: ignore[type-var]

    def poorly_sampled(self, fit: FitKind) -> bool:
        """Whether the fit is a posterior that is in doubt."""
        return False


def parameter_table(parameters: Parameters, estimate: Floats, error: Floats) -> xr.Dataset:
    """The diagnostics `parameters`. One that is fixed has no standard error."""
    error = np.where(np.isnan(parameters.space.fixed), error, np.nan)
    columns = {"estimate": estimate, "standard_error": error, "headline": parameters.headline}
    return xr.Dataset({name: ("parameter", one) for name, one in columns.items()}, {"parameter": [*parameters.names]})
