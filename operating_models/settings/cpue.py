"""The settings of a CPUE standardisation, for `mse.prepare.cpue` and for an index of a scenario."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from operating_models.number_types import NonNegative, Share
from operating_models.tables.formula import parse_condition, parse_formula
from operating_models.tables.source_name import TableName
from operating_models.validation import Count, Settings


def _with_response(written: str) -> str:
    response = parse_formula(written).response
    if response is None or not response.columns:
        raise ValueError("it needs a response, as in cpue ~ year + area")
    return written


def _without_response(written: str) -> str:
    if parse_formula(written).response is not None:
        raise ValueError("it takes only terms, as in ~ year + area")
    return written


def _condition(written: str) -> str:
    parse_condition(written)
    return written


_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)


class Standardisation(Settings):
    """A generalised linear model of catch rates, and how its predictions become an index."""

    formula: Annotated[str, AfterValidator(_with_response)]
    """In R's notation, such as `catch ~ year + area + offset(log(effort))`."""
    family: Literal[
        "lognormal", "poisson", "negative_binomial", "gamma", "delta_lognormal", "delta_gamma", "tweedie"
    ] = "lognormal"
    constant: NonNegative = 0.0
    """Added to a log-normal response before its logarithm is taken, and taken off the predictions."""
    presence: Annotated[str, AfterValidator(_without_response)] | None = None
    """The terms of a delta model's chance of a catch; by default those of the formula."""
    tweedie_power: Annotated[float, Field(gt=1, lt=2)] | None = None
    """Estimated unless given."""
    year: str | None = None
    """The column of years, if it is not `year`, 年 or 年度."""
    select: bool = False
    """Whether to use the subset of the terms with the lowest AIC."""
    empty_cells: Literal["fill", "refuse"] = "fill"
    """What to do about cells of an interaction that have no rows."""
    keep: Annotated[list[Annotated[str, AfterValidator(_condition)]], _ONE_OR_MORE] = Field(default_factory=list)
    """Conditions that a row must meet, such as `hooks >= 1000` or `catch / total > 0.1`."""
    core_years: Count | None = None
    """Keep only the vessels that fished, or were among the `core_top`, in this many years."""
    core_top: Count | None = None
    """How many vessels count in each year, from the largest catch down."""
    core_by: str | None = None
    """The column of catches that ranks the vessels; by default the first column of the response."""
    vessel: str = "vessel"
    """The column that names the vessels."""
    squares: Annotated[list[str], _ONE_OR_MORE] = Field(default_factory=list)
    """The columns that name a square. With them, the index sums the predictions over squares."""
    square_size: str | None = None
    """The column of the squares' areas; equal by default."""
    constant_squares: Share = 1.0
    """The weight of the constant-squares series. The rest goes to the variable-squares series."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for given, used, problem in (
            (self.constant, self.family == "lognormal", "constant is only for the lognormal family"),
            (self.presence, self.family.startswith("delta"), "presence is only for the delta families"),
            (self.tweedie_power, self.family == "tweedie", "tweedie_power is only for the tweedie family"),
            (self.core_top or self.vessel != "vessel", self.core_years, "core_top and vessel need core_years"),
            (self.core_by, self.core_top, "core_by needs core_top"),
            (self.square_size or self.constant_squares < 1, self.squares, "weighting by area needs squares"),
        ):
            if given and not used:
                raise ValueError(problem)
        return self


class StandardisedIndex(Standardisation):
    file: TableName
    """The table of catch and effort."""
