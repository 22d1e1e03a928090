"""The steps that every way of conditioning goes through: check the inputs, fit, and build the model."""

from __future__ import annotations

import importlib
from typing import Any, Protocol

from operating_models.inputs.fishery import Fishery
from operating_models.inputs.source import Source
from operating_models.model import Conditioned

# Imported on use, since some need libraries that are slow to load.
_MODULES = {"stated": "stated", "vpa": "vpa.setup"}


class Problem(Protocol):
    """A frozen dataclass of all that a fit depends on, so that cells with equal problems share one fit."""

    def fit(self) -> Any: ...


class Setup(Protocol):
    """One cell's checked inputs."""

    @property
    def model(self) -> Fishery: ...

    @property
    def problem(self) -> Problem | None: ...

    def build(self, fit: Any) -> Conditioned:
        """The operating model, given what `problem.fit` returned."""
        ...


def prepare(source: Source) -> Setup:
    """Read and check a cell's inputs. Raises `SettingError` or `InputError`, and fits nothing."""
    module = _MODULES[source.model.conditioning.method]
    return importlib.import_module(f"{__package__}.{module}").prepare(source)
