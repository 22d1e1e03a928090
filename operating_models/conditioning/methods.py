"""The steps that every way of conditioning goes through: check the inputs, fit, and build the model."""

from __future__ import annotations

import importlib
from collections.abc import Hashable, Sequence
from typing import Any, Protocol, runtime_checkable

from operating_models.arrays import Floats
from operating_models.inputs.fishery import Fishery
from operating_models.inputs.source import Source
from operating_models.model import Conditioned

# Imported on use, since some need libraries that are slow to load.
_MODULES = {
    "stated": "stated",
    "assessed": "assessed",
    "daily": "daily.setup",
    "vpa": "vpa.setup",
    "catch_at_age": "catch_at_age.setup",
    "production": "biomass.setup",
    "delay_difference": "biomass.setup",
}


class Problem(Protocol):
    """A frozen dataclass of all that a fit depends on, so that cells with equal problems share one fit."""

    def fit(self) -> Any: ...

    @property
    def data(self) -> str | None:
        """A digest of the observations and their weights. Objectives are comparable only where it is equal.

        None if the fit has no likelihood.
        """
        ...


@runtime_checkable
class WarmProblem(Protocol):
    """A costly `Problem`, whose fit can start from its neighbours' and borrow their curvature."""

    @property
    def detail(self) -> str:
        """Which cells to inspect: "heaviest", "all" or "none"."""
        ...

    @property
    def inspection(self) -> Hashable:
        """What `inspect` depends on, beyond the problem."""
        ...

    def fit(self, near: Sequence[Any] = (), guides: Sequence[Any] = ()) -> Any: ...

    def inspect(self, fit: Any, guides: Sequence[Any] = ()) -> Any:
        """The fit, with its costly diagnostics."""
        ...


class Setup(Protocol):
    """One cell's checked inputs."""

    @property
    def model(self) -> Fishery: ...

    @property
    def problem(self) -> Problem | None: ...

    def build(self, fit: Any) -> Conditioned:
        """The operating model, given what `problem.fit` returned."""
        ...

    def predict(self, fit: Any) -> Floats:
        """For a hindcast: the median of each index by (history year, index), in the order of `model.indices`.

        From `source.held_out_from` on, the stock is projected on the real catches. An index that has no values
        before then is NaN. Raises `FitError`.
        """
        ...


def prepare(source: Source) -> Setup:
    """Read and check a cell's inputs. Raises `SettingError` or `InputError`, and fits nothing."""
    module = _MODULES[source.model.conditioning.method]
    return importlib.import_module(f"{__package__}.{module}").prepare(source)
