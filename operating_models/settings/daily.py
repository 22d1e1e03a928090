"""The settings of the daily model of several cohorts."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from operating_models.arrays import Floats
from operating_models.curves.catchability import CatchabilityForm
from operating_models.curves.growth import von_bertalanffy
from operating_models.number_types import NonNegative, Positive
from operating_models.numerics.parameters import Parameter
from operating_models.validation import Count, Settings


def _form(written: str) -> str:
    CatchabilityForm.parse(written)
    return written


class SeasonalGrowth(Settings):
    """A seasonal Richards curve of length, and weight = a x length^b in units.weight."""

    linf: Positive
    k: Positive
    t0: float = 0.0
    shape: Annotated[float, Field(ge=-1)] = -1.0
    """-1 is von Bertalanffy, 0 Gompertz and 1 logistic."""
    amplitude: Annotated[float, Field(ge=0, le=1)] = 0.0
    phase: float = 0.0
    a: Positive
    b: Positive


class GrowthBySex(Settings):
    female: SeasonalGrowth
    male: SeasonalGrowth


class Eggs(Settings):
    """A female lays slope x length + intercept, in any unit, on the last day of each year."""

    slope: NonNegative
    intercept: float = 0.0
    last_age: Count | None = None
    """The oldest age at the start of the year that lays any."""


class PriceCurve(Settings):
    """A day's price is multiplied by a - b x its landings, in units.biomass."""

    a: Positive = 1.0
    b: NonNegative = 0.0


class DailySettings(Settings):
    """Daily catches by sex and age over several seasons, in data.days and data.daily_catch."""

    method: Literal["daily"]
    first_month: Annotated[int, Field(ge=1, le=12)] = 1
    """Of the fishing year, from whose first day age counts. It is named for the calendar year in which it starts."""
    growth: GrowthBySex
    eggs: Eggs
    catchability: Annotated[str, AfterValidator(_form)] = "constant"
    """Terms such as "temperature + moon + waves", or a numeral from I to XIV."""
    coldest_day: Count | None = None
    """Of the season; by default each season's own."""
    price_curve: PriceCurve = Field(default_factory=PriceCurve)
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    """By name: a number to fix it, or a mapping to estimate it, with or without a prior."""
    draws: Annotated[int, Field(ge=0, le=100_000)] = 100
    """From the Hessian's normal distribution, each with its own mean recruitment. 0 uses only the best fit."""

    def weight_at_age(self, age: Floats) -> Floats:
        """In mid-year and without seasonal growth, which is near enough to tell one unit from the next."""
        sexes = self.growth.female, self.growth.male
        female, male = (x.a * von_bertalanffy((age + 0.5).clip(x.t0), x.linf, x.k, x.t0) ** x.b for x in sexes)
        return (female + male) / 2
