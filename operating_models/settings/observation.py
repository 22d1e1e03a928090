"""The settings of what is observed."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.number_types import NonNegative, Positive, Share
from operating_models.settings.cpue import StandardisedIndex
from operating_models.settings.selectivity import Selectivity
from operating_models.tables.source_name import TableName
from operating_models.validation import ByYear, Correlation, Count, Settings, Span, Year, number_or

Time: TypeAlias = number_or(Annotated[float, Field(ge=0, le=1)], Literal["average"])  # type: ignore[valid-type]
Estimable: TypeAlias = number_or(Positive, Literal["estimate"])  # type: ignore[valid-type]
Extra: TypeAlias = number_or(NonNegative, Literal["estimate"])  # type: ignore[valid-type]


class CvTable(Settings):
    """CVs by year, in a table of their own."""

    file: TableName
    column: str | None = None
    """By default one such as `survey_cv`, or else `cv`, or else the index's own name or `value`."""


Cv: TypeAlias = Annotated[
    Annotated[Positive, Tag("<number>")] | Annotated[str, Tag("<word>")] | Annotated[CvTable, Tag("<table>")],
    Discriminator(lambda given: {str: "<word>", dict: "<table>"}.get(type(given), "<number>")),
]


class Index(Settings):
    """An index of abundance: catchability x (what it measures)^power, with error."""

    file: TableName | None = None
    """The indices table, unless given."""
    column: str | None = None
    """By default the index's own name, or else `value`."""
    series: str | None = None
    """In a table with an `index` column, the rows to use; by default the index's own name."""
    standardise: StandardisedIndex | None = None
    """Catch and effort to standardise, in place of a table of values. It gives the columns `value` and `cv`."""
    log: bool = False
    """Whether the column holds natural logarithms."""
    years: Span | None = None
    """The years of data to use; all by default."""
    simulated: bool = False
    """True for an index with no data, whose past is simulated too."""
    measure: Literal["biomass", "numbers", "spawning_biomass"] = "biomass"
    fleet: str | None = None
    """The fleet whose selectivity it has."""
    selectivity: Selectivity | None = None
    """Its own selectivity. With neither this nor a fleet, it sees all ages alike."""
    catchability_ages: Span | None = None
    """Its fleet's selectivity is divided by its mean over these ages, so that catchability there is constant."""
    overcatch_share: Share = 0.0
    """The share of its fleet's unreported past catch that was taken by reported effort, and is missing from it."""
    time: Time = "average"
    """When it sees the stock, as a fraction of the year, or the average over the year."""
    power: Estimable = 1.0
    """Below 1 for hyperstability."""
    creep: Annotated[float, Field(gt=-0.5, lt=1)] = 0.0
    """The yearly rise in catchability, such as 0.02."""
    creep_from: Year | None = None
    """The last year without creep; by default the first year of the series."""
    creep_form: Literal["compound", "linear"] = "compound"
    errors: Literal["lognormal", "normal"] = "lognormal"
    sd: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """Of the errors; estimated unless given."""
    cv: Cv | None = None
    """The sampling CV of each value, as a number, a column or a table, in place of `sd`. Not for a VPA."""
    cv_floor: NonNegative = 0.0
    """The least that the CV, or an estimated sd, may be. For catch-at-age models."""
    extra_sd: Extra | None = None
    """Its square is added to the variance from `cv` or `sd`. For catch-at-age models."""
    sample_size: Positive | None = None
    """Of its compositions, in place of the table's."""
    future_sd: Annotated[float, Field(ge=0, le=1e15)] | None = None
    """Of simulated errors only."""
    autocorrelation: Correlation | None = None
    """Of simulated errors; by default that of the residuals."""
    weight: NonNegative = 1.0
    """Of its likelihood. With 0 the index is scaled to the fit but does not move it."""
    lag: Count | None = None
    """Years until a value can be used, in place of management.data_lag."""
    every: Count = 1
    """Years between future observations."""
    gaps: list[Span] = Field(default_factory=list)
    """Years with no simulated observation."""
    needs_fishing: bool | None = None
    """Whether it is missing in a year when its fleet, or without one every fleet, catches nothing, as a CPUE is."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.fleet is not None and self.selectivity is not None:
            raise ValueError("give a fleet or a selectivity, not both")
        if self.standardise is not None and (self.file or self.column or self.series or self.log):
            raise ValueError("standardise makes the values, so remove file, column, series and log")
        if self.sd is not None and self.cv is not None:
            raise ValueError("give an sd or a cv, not both")
        if self.fleet is None and (self.catchability_ages is not None or self.overcatch_share):
            raise ValueError("catchability_ages and overcatch_share need the index's fleet")
        if self.power == "estimate" and self.errors == "normal":
            raise ValueError("the power can be estimated only with lognormal errors")
        return self


class CatchObservation(Settings):
    """How future landings are reported."""

    bias: ByYear = 1.0
    """The mean of reported over landed catch."""
    sd: NonNegative = 0.0
    autocorrelation: Correlation = 0.0
    lag: Count | None = None
    """Years until a value can be used, in place of management.data_lag."""


class AgeSamples(Settings):
    size: Annotated[int, Field(ge=1, le=10_000)] = 200
    """Fish sampled from each fleet each year."""


class LengthSamples(AgeSamples):
    bins: Annotated[list[NonNegative], Field(min_length=2)]
    """The lowest length of each bin. The first and last are open-ended."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if sorted(set(self.bins)) != self.bins:
            raise ValueError("bins must rise")
        return self


class CatchAtAgeObservation(Settings):
    size: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Fish aged from each fleet each year; without it the proportions at age are exact."""


class ShortcutSettings(Settings):
    """The error of an assessment that is imitated, not run."""

    sd: Annotated[float, Field(ge=0, le=3)] = 0.0
    """Of the logarithm of estimated over true SSB."""
    autocorrelation: Correlation = 0.0
    bias: Positive = 1.0
    """The mean of estimated over true SSB."""
    foresight: bool | None = None
    """Whether it knows the recruitment and the catches that follow its data. By default it does only if `sd` is 0."""
