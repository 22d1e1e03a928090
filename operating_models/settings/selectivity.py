"""Selectivity that a catch-at-age model estimates, and its variation in the future."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from operating_models.number_types import NonNegative, Positive
from operating_models.settings.at_age import AtAge
from operating_models.validation import Correlation, Count, Settings, Span, Year, no_overlap

Blocks: TypeAlias = Annotated[
    Annotated[list[Year], Tag("<years>")] | Annotated[dict[str, Count], AfterValidator(no_overlap), Tag("<steps>")],
    Discriminator(lambda given: "<steps>" if isinstance(given, dict) else "<years>"),
]

Form: TypeAlias = Literal["by_age", "logistic", "double_logistic"]


class FittedSelectivity(Settings):
    fit: Form
    ages: Span | None = None
    """The ages that it covers; all by default. Younger fish are not selected."""
    older: Literal["flat", "zero"] = "flat"
    """Fish older than `ages`."""
    smoothness: Positive | None = None
    """For by_age: the sd of third differences of log selectivity across ages."""
    blocks: Blocks | None = None
    """The years in which it changes: a list, or years between changes by range, such as {1960-1996: 4, 1997-: 1}."""
    change_sd: Positive | None = None
    """Makes the blocks a random walk in log selectivity, or in the curve's parameters. Without it they are free."""
    forms: dict[str, Form] = Field(default_factory=dict)
    """For blocks whose form is not that of `fit`, by their first year."""
    repeats: dict[str, Year] = Field(default_factory=dict)
    """Years in which an earlier block returns, each with the first year of that block."""
    peak_of_one: bool = False
    """Whether a curve is divided by its peak, and values by age are at most 1 and are used as they are."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.smoothness is not None and self.fit != "by_age":
            raise ValueError("smoothness applies only to 'fit: by_age'")
        if self.change_sd is not None and not self.blocks:
            raise ValueError("change_sd needs blocks")
        if self.change_sd is not None and (self.forms or self.repeats):
            raise ValueError("change_sd cannot be used with forms or repeats")
        return self


Selectivity: TypeAlias = Annotated[
    Annotated[FittedSelectivity, Tag("<fitted>")] | Annotated[AtAge, Tag("<stated>")],
    Discriminator(lambda given: "<fitted>" if isinstance(given, dict) and "fit" in given else "<stated>"),
]


class SelectivityNoise(Settings):
    """Mean-one log-normal noise on future selectivity. It is redrawn, and does not accumulate."""

    sd: NonNegative
    correlation: Correlation = 0.0
    """Between adjacent ages."""
    every: Count = 1
    """Years between draws."""
