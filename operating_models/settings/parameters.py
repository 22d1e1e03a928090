"""How a scenario fixes a parameter of any fitted model, frees it, or gives it a prior."""

from __future__ import annotations

from typing import Annotated, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.settings.base import Settings

Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Estimated(Settings):
    """A parameter to estimate. With no prior given, it keeps the model's own, if any."""

    start: float | None = None
    normal: Pair | None = None
    """Mean and standard deviation."""
    lognormal: Pair | None = None
    """Median, and standard deviation of the logarithm."""
    uniform: Pair | None = None
    """Lowest and highest."""
    inverse_gamma: Pair | None = None
    """Shape and scale, of the parameter's square: the usual prior for the variance behind an sd."""

    @model_validator(mode="after")
    def _one_prior(self) -> Self:
        if sum(prior is not None for prior in (self.normal, self.lognormal, self.uniform, self.inverse_gamma)) > 1:
            raise ValueError("give one prior at most")
        if (self.normal and self.normal[1] <= 0) or (self.lognormal and min(self.lognormal) <= 0):
            raise ValueError("a standard deviation, and a log-normal median, must be above 0")
        if self.inverse_gamma and min(self.inverse_gamma) <= 0:
            raise ValueError("the shape and scale of an inverse gamma must be above 0")
        if self.uniform and self.uniform[0] >= self.uniform[1]:
            raise ValueError("give the lowest value of a uniform prior first")
        return self


Parameter: TypeAlias = Annotated[
    Annotated[float, Tag("<fixed>")] | Annotated[Estimated, Tag("<estimated>")],
    Discriminator(lambda given: "<estimated>" if isinstance(given, dict | Estimated) else "<fixed>"),
]
"""A number fixes it."""
