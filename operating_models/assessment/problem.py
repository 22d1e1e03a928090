"""What a grid knows of any assessment."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

FitKind = TypeVar("FitKind")


class Problem(ABC, Generic[FitKind]):
    """A frozen dataclass of all that a fit depends on, so that cells with equal problems share one fit."""

    @abstractmethod
    def fit(self) -> FitKind:
        """Raises `FitError`."""

    @property
    def data(self) -> str | None:
        """A digest of the observations and their weights. Objectives are comparable only where it is equal.

        None if the fit has no one likelihood, as a posterior has not.
        """
        return None


class WarmFit(ABC):
    @property
    @abstractmethod
    def guides(self) -> bool:
        """Whether it holds a Hessian that other fits can use."""


class WarmProblem(Problem[FitKind]):
    """A costly problem. Its fit, a `WarmFit`, can start from its neighbours' and borrow their Hessians."""

    detail: str
    """Which cells to inspect: "heaviest", "all" or "none"."""
    inspection: Hashable
    """What `inspect` depends on, beyond the problem."""

    @abstractmethod
    def fit(self, near: Sequence[FitKind] = (), guides: Sequence[FitKind] = ()) -> FitKind: ...

    @abstractmethod
    def inspect(self, fit: FitKind, guides: Sequence[FitKind] = ()) -> FitKind:
        """The fit, with its costly diagnostics."""
