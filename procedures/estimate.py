"""What an estimator gives to a control rule."""

from __future__ import annotations  # so that help() shows short types

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from operating_models.arrays import Floats
from procedures.data import Data
from procedures.rule_files import FileRule


@dataclass(frozen=True)
class Estimate:
    """An assessment of a batch of replicates. Each part is one value, or one for each replicate."""

    ssb: ArrayLike
    """At the start of the year of the advice, after any forecast."""
    catch_at: Callable[[Floats], ArrayLike]
    """The catch that an F would take in that year."""
    _: KW_ONLY
    f_msy: ArrayLike
    """In whatever measure `catch_at` takes."""
    ssb_msy: ArrayLike | None = None
    ssb0: ArrayLike | None = None
    msy: ArrayLike | None = None
    ssb_yielding: Callable[[float], ArrayLike] | None = None
    """The SSB, below that at MSY, whose sustainable yield is a share of MSY."""
    stages: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Anything else worth recording."""
    failed: ArrayLike = False
    reasons: Mapping[str, ArrayLike] = field(default_factory=dict)
    """As in `Advice`."""
    _solve: Callable[[Callable[[Floats], ArrayLike]], tuple[Floats, Floats]] | None = field(default=None, repr=False)
    """Where the year's SSB depends on the advice: from a rule's F for any SSB, to the SSB and catch that agree."""

    def needed(self, name: str) -> Any:
        if getattr(self, name) is None:
            raise ValueError(f"this rule needs {name}, which its estimator does not give")
        return getattr(self, name)


@dataclass(frozen=True)
class Estimator:
    """A function from `Data` to an `Estimate`, with its parameters."""

    source: Callable[..., Estimate] | FileRule
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def function(self) -> Callable[..., Estimate]:
        return self.source.load() if isinstance(self.source, FileRule) else self.source

    def __call__(self, data: Data) -> Estimate:
        found = self.function(data, **self.parameters)
        if not isinstance(found, Estimate):
            raise TypeError(f"the estimator returned {type(found).__name__}. Return an mse.Estimate")
        return found
