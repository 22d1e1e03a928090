"""The settings of one operating model: one cell of a grid."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, get_args, get_type_hints

from pydantic import Field, model_validator

from operating_models.assessment.recruitment_fit import KnownRecruitment
from operating_models.curves.recruitment import CurveName
from operating_models.number_types import NonNegative, Positive
from operating_models.settings import observation
from operating_models.settings.at_age import AtAge
from operating_models.settings.methods import METHODS, Conditioning, Method
from operating_models.settings.observation import CatchObservation, Index, ShortcutSettings
from operating_models.settings.selectivity import Selectivity, SelectivityNoise
from operating_models.tables.source_name import TableName
from operating_models.validation import ByYear, Correlation, Count, Settings, Span

_GRAMS = {"g": 1.0, "kg": 1e3, "t": 1e6, "kt": 1e9}
Shares = Annotated[list[NonNegative], Field(min_length=1)]


class Files(Settings):
    """Tables, by paths relative to the scenario file."""

    catch: TableName | None = None
    """Columns year and catch, and optionally fleet and season."""
    catch_at_age: TableName | None = None
    """Columns year, age and number, and optionally fleet."""
    indices: TableName | None = None
    """Column year and one for each index, or columns year, index and value."""
    biology: TableName | None = None
    """Column age and any that the settings name."""
    age_compositions: TableName | None = None
    """Columns fleet (or an index's name), year, age, proportion and sample_size."""
    length_compositions: TableName | None = None
    """The same with length, the lowest of each bin, in place of age."""
    ageing_error: TableName | None = None
    """Columns true_age, read_age and probability."""
    days: TableName | None = None
    """Columns date and effort, and optionally temperature, waves and price."""
    daily_catch: TableName | None = None
    """Columns date, sex, age and number."""
    tags: TableName | None = None
    """Columns release_year, release_age, released, year and returned, and optionally fleet."""


class Units(Settings):
    numbers: Positive = 1.0
    """Fish in one unit of numbers: 1000 if the tables count thousands."""
    weight: Literal["g", "kg", "t"] = "kg"
    """Of one fish."""
    biomass: Literal["g", "kg", "t", "kt"] = "t"
    """Of catches, TACs and SSB."""

    def size(self, key: str) -> tuple[str, float]:
        """What one of the three units measures, and its size in fish or in grams."""
        return ("numbers", self.numbers) if key == "numbers" else ("weight", _GRAMS[getattr(self, key)])

    @property
    def weight_to_biomass(self) -> float:
        return self.numbers * _GRAMS[self.weight] / _GRAMS[self.biomass]


class Recruitment(Settings):
    curve: CurveName = "beverton_holt"
    steepness: Annotated[float, Field(gt=0.2)] | None = None
    """For Beverton-Holt and Ricker; fitted unless given."""
    breakpoint: Annotated[float, Field(gt=0, le=1)] | None = None
    """For the hockey stick, as a share of unfished SSB; fitted unless given."""
    r0: Positive | None = None
    """Unfished recruitment; fitted unless given."""
    sd: Annotated[float, Field(ge=0, le=3)] | None = None
    """Of the log deviations, past and future; fitted unless given."""
    future_sd: Annotated[float, Field(ge=0, le=3)] | None = None
    """Of the future's deviations alone, in place of `sd`. It changes neither the fit nor the curve."""
    autocorrelation: Correlation | None = None
    """Fitted unless given."""
    autocorrelation_years: Span | None = None
    """The years of fitted deviations that the autocorrelation is estimated from; all by default."""
    redrawn_years: Annotated[int, Field(ge=0)] = 0
    """The last fitted year classes, too poorly known to trust, whose deviations are simulated like future ones."""
    continues: bool = True
    """Whether simulated deviations follow on from the last reliable fitted one."""
    bias_correction: bool | Literal["full"] = True
    """Whether the curve is the mean of recruitment, and not its median. A best fit is corrected only as far as its
    data inform each year, or with "full" by all of sd^2 / 2."""
    years: Span | None = None
    """The years whose recruits the curve is fitted to; all by default."""
    multiplier: ByYear = 1.0
    """Scales future recruitment, for a change of regime. Reference points ignore it."""
    seasons: Shares | None = None
    """The share of the recruits that arrives in each season; all in the first by default."""
    female_share: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """With two sexes."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.curve == "beverton_holt" and (self.steepness or 0) > 1:
            raise ValueError("Beverton-Holt steepness cannot be above 1")
        return self

    @property
    def shape(self) -> float | None:
        """The curve's parameter other than its scale, if known."""
        return {"hockey_stick": self.breakpoint, "mean": 1.0}.get(self.curve, self.steepness)

    @property
    def mean_one(self) -> bool:
        return bool(self.bias_correction)

    @property
    def shape_key(self) -> str:
        return "recruitment.breakpoint" if self.curve == "hockey_stick" else "recruitment.steepness"

    @property
    def known(self) -> KnownRecruitment:
        return KnownRecruitment(self.curve, self.shape, self.r0, self.sd, self.autocorrelation, self.mean_one)


class Market(Settings):
    """Sales that show a fleet's past catch to have been larger than reported."""

    file: TableName
    column: str = "sales"
    """Beside the column year."""
    lags: Shares
    """The shares of a year's catch that are sold in that year, the next, and so on."""
    years: Span
    """The years that may have had unreported catch."""
    repeat_last: Annotated[int, Field(ge=0)] = 0
    """How many of the last of those years are too recent to tell, and repeat the unreported catch before them."""


class Fleet(Settings):
    selectivity: Selectivity | None = None
    """After a VPA, this replaces the recent selectivity in the projection."""
    selectivity_noise: SelectivityNoise | None = None
    catch_multiplier: ByYear = 1.0
    """Its true past catch over the reported one."""
    market: Market | None = None
    sample_size: Positive | None = None
    """Of its compositions, in place of the table's."""
    weight: AtAge | None = None
    """Of the fish it catches, if not the stock's."""
    share: NonNegative | None = None
    """Of the TAC, relative to the other fleets'; by default its share of recent catches."""
    seasons: Shares | None = None
    """The share of its catch taken in each season; by default as in recent catches."""
    unreported: ByYear | None = None
    """In place of implementation.unreported."""
    price: ByYear | None = None
    """Of one unit of its landed biomass, in any one currency."""


class ImplementationSettings(Settings):
    """How future catches depart from the TAC."""

    bias: ByYear = 1.0
    """The mean of landings over the TAC."""
    sd: NonNegative = 0.0
    autocorrelation: Correlation = 0.0
    unreported: ByYear = 0.0
    """Further removals that nobody sees, as a share of the landings."""


class ModelSettings(Settings):
    conditioning: Conditioning
    ages: Span | None = None
    """Such as 0-30. A VPA takes them from the catch at age."""
    plus_group: bool = True
    sexes: Literal[1, 2] = 1
    """With 2, only females count towards SSB."""
    seasons: Annotated[list[Positive], Field(min_length=1, max_length=52)] = Field(default_factory=lambda: [1.0])
    """Their relative lengths, such as [1, 1, 1, 1] for quarters."""
    natural_mortality: AtAge | None = None
    """A yearly rate."""
    weight: AtAge | None = None
    spawning_weight: AtAge | None = None
    """If not `weight`."""
    maturity: AtAge | None = None
    spawning_time: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """As a fraction of the year."""
    length: AtAge | None = None
    """Mean length, for length samples."""
    length_cv: AtAge = 0.1
    recruitment: Recruitment = Field(default_factory=Recruitment)
    starting_error: AtAge = 0.0
    """The sd of mean-one log-normal error on the numbers at each age at the start of the projection."""
    catch_equation: Literal["baranov", "pulse"] | None = None
    """Baranov by default, but a pulse after a VPA by Pope's approximation."""
    pulse_time: Annotated[float, Field(ge=0, lt=1)] = 0.5
    """How far through each season a pulse comes."""
    max_f: Annotated[float, Field(gt=0, le=20)] = 3.0
    """The ceiling on total F at any age, as a yearly rate."""
    f_ages: Span | None = None
    """Report F as the mean over these ages, in place of the largest F at age."""
    recent_years: Count = 3
    """How many of the last years set future biology, selectivity and shares, and the reference points."""
    effort_years: Span | None = None
    """The years whose mean effort counts as 1 in advice on effort; by default the `recent_years`."""
    fleets: dict[str, Fleet] = Field(default_factory=dict)
    indices: dict[str, Index] = Field(default_factory=dict)
    implementation: ImplementationSettings = Field(default_factory=ImplementationSettings)
    catch_observation: CatchObservation = Field(default_factory=CatchObservation)
    age_samples: observation.AgeSamples | None = None
    length_samples: observation.LengthSamples | None = None
    catch_at_age: observation.CatchAtAgeObservation | None = None
    shortcut: ShortcutSettings | None = None

    @property
    def method(self) -> Method:
        return METHODS[self.conditioning.method]


class CellSettings(Settings):
    """The parts of a scenario that a grid axis or a robustness trial can change."""

    data: Files = Field(default_factory=Files)
    units: Units = Field(default_factory=Units)
    operating_model: ModelSettings


_HINTS = get_type_hints(ModelSettings, include_extras=True)
_BY_AGE = {key for key, hint in _HINTS.items() if hint == AtAge or AtAge in get_args(hint)}


def is_section(path: Sequence[str]) -> bool:
    """Whether the mapping at `path` in `CellSettings` is a group of settings, and not one setting's value."""
    if len(path) == 3:
        if path[1] == "conditioning":
            return path[2] in ("sample_sizes", "tags", "parameters")
        return path[1] in ("fleets", "indices")
    if len(path) == 2:
        return path[0] == "operating_model" and path[1] not in _BY_AGE
    return len(path) == 1
