"""What a grid knows of any assessment."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from operating_models.numerics.seeding import Seed

FitKind = TypeVar("FitKind")


class Freedom(NamedTuple):
    """How freely a fit may follow its data. The freer of two fits has the lower objective, whichever is right."""

    parameters: int = 0
    """How many are estimated, other than recruitment deviations."""
    recruitment: str = ""
    """A digest of what restrains the recruitment deviations."""
    penalties: str = ""
    """A digest of the other priors and penalties."""


class Problem(ABC, Generic[FitKind]):
    """A frozen dataclass of all that a fit depends on, so that cells with equal problems share one fit."""

    seed: Seed
    """Of its draws; empty if it has none."""

    @abstractmethod
    def fit(self) -> FitKind:
        """Raises `FitError`."""

    @property
    def data(self) -> str | None:
        """A digest of the observations and their weights. Objectives are comparable only where it is equal.

        None if the fit has no one likelihood, as a posterior has not.
        """
        return None

    @property
    def freedom(self) -> Freedom:
        return Freedom()


class StagedFit(ABC):
    @property
    @abstractmethod
    def guides(self) -> bool:
        """Whether it holds a Hessian that other fits can use."""


class StagedProblem(Problem[FitKind]):
    """A costly problem. Its best fit, a `StagedFit`, comes first; its diagnostics and draws are added on demand.

    Every step takes `guides`, the fits that may lend it their Hessian, in order of preference.
    """

    detail: str
    """Which cells to inspect: "heaviest", "all" or "none"."""
    inspection: Hashable
    """What `inspect` depends on, beyond the problem."""

    @property
    @abstractmethod
    def borrows(self) -> bool:
        """Whether it is large enough to start from its neighbours' fits. If not, its fit depends on itself alone."""

    @abstractmethod
    def fit(self, near: Sequence[FitKind] = (), guides: Sequence[FitKind] = (), search: bool = True) -> FitKind:
        """`near` are fits to start from. With `search`, it looks for rival optima that they do not have."""

    @abstractmethod
    def inspect(self, fit: FitKind, guides: Sequence[FitKind] = ()) -> FitKind:
        """The fit, with its costly diagnostics."""

    @abstractmethod
    def parts(self, replicates: int) -> dict[Hashable, int]:
        """The parts in which to make the draws for so many replicates, and how many draws each has.

        A part's key holds all that it depends on, beyond the problem and the guides.
        """

    @abstractmethod
    def draw(self, fit: FitKind, guides: Sequence[FitKind], part: Any, numbers: range) -> list[Any]:
        """Some of the draws of one part. Each is the same whichever others are made with it."""

    @abstractmethod
    def with_draws(self, fit: FitKind, parts: Sequence[list[Any]]) -> FitKind: ...
