"""The settings of each way of conditioning."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.arrays import Floats
from operating_models.curves.growth import von_bertalanffy
from operating_models.number_types import NonNegative, Positive
from operating_models.numerics.parameters import Parameter
from operating_models.settings.at_age import AtAge
from operating_models.tables.source_name import TableName
from operating_models.validation import ByYear, Count, Settings, Span, Year

Draws = Annotated[int, Field(ge=0, le=100_000)]
Peels = Annotated[int, Field(ge=0, le=30)]


class StatedSettings(Settings):
    """A stock with no assessment, unfished before the first catch."""

    method: Literal["stated"]
    depletion: Annotated[float, Field(gt=0, lt=1)] | None = None
    """SSB in the last year of catches over unfished SSB. Give this or recruitment.r0."""
    draws: Draws = 0
    """Histories with random recruitment, each meeting the depletion. With 0 the past has no noise."""


class AssessedSettings(Settings):
    """Another tool's assessment, replayed and not refitted."""

    method: Literal["assessed"]
    history: TableName
    """A table of year and recruits. Optional columns are birth_season, the assessment's ssb to check the replay
    against, and its ssb_cv and recruits_cv for the draws."""
    first_numbers: AtAge
    """On 1 January of the first year of catches. The first age is taken from the recruits."""
    curve_year: Year | None = None
    """The year whose biology gives the stock-recruit curve its unfished SSB; by default the first."""
    reference_year: Year | None = None
    """The year whose biology and selectivity give the reference points, in place of the recent years."""
    r0_cv: NonNegative = 0.0
    """The assessment's standard error of unfished recruitment, over its estimate."""
    depletion_cv: NonNegative | None = None
    """The same for the last year's SSB over unfished SSB. It sets how closely the errors of those two go together."""
    draws: Draws = 200
    """Approximate ones, from the CVs. 0 uses only the assessment's estimates."""


class VpaSettings(Settings):
    """Virtual population analysis of catch at age."""

    method: Literal["vpa"]
    equation: Literal["baranov", "pope"] = "baranov"
    terminal: Literal["recent_selectivity", "recent_mean", "fixed_selectivity", "free"] | None = None
    """How the last year's F at age is found. By default recent_selectivity, or recent_mean if untuned."""
    terminal_years: Count = 3
    """How many years before the last count as recent."""
    fleet_shares_at: Literal["each_age", "tuned_age"] = "each_age"
    """For recent_selectivity: where the fleets' shares of the last catch are taken. Only tuned_age is exact."""
    terminal_selectivity: AtAge | None = None
    """For fixed_selectivity."""
    terminal_f: Positive | None = None
    """Fixes the level of the last year's F, in place of tuning it."""
    oldest_f_ratio: ByYear = 1.0
    """F at the oldest age over F at the next younger."""
    draws: Draws = 200
    """Bootstrap refits, each with its own stock-recruit curve. 0 uses only the best fit."""
    aged_fish: Annotated[int, Field(ge=1, le=10**9)] | None = None
    """Fish aged from each fleet each year. With it the bootstrap redraws the catch at age too."""
    peels: Peels = 5
    """Years removed, one by one, in the retrospective analysis."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.terminal == "fixed_selectivity") != (self.terminal_selectivity is not None):
            raise ValueError("terminal_selectivity and 'terminal: fixed_selectivity' go together")
        if self.terminal_f is not None and self.terminal in ("recent_mean", "free"):
            raise ValueError(f"terminal_f cannot be used with 'terminal: {self.terminal}'")
        return self


class SampleSizes(Settings):
    """How the sample sizes of compositions are adjusted: multiplier x size^power, at most `most`."""

    multiplier: Positive = 1.0
    power: NonNegative = 1.0
    most: Positive | None = None
    francis: bool = False
    """Whether to refit once, with each series scaled by the method of Francis."""


class Tags(Settings):
    reporting: Annotated[float, Field(gt=0, le=1)] | dict[str, Annotated[float, Field(gt=0, le=1)]] = 1.0
    """The share of recaptured tags that is returned, for all fleets or by fleet."""
    initial_loss: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The share shed at once, or lost to the tagging itself."""
    shedding: NonNegative = 0.0
    """A yearly rate."""
    overdispersion: Annotated[float, Field(ge=1)] = 1.0
    """Divides the likelihood of the returns."""


class HarvestLimit(Settings):
    """A penalty on a fleet catching more than a share of the fish of one age in a year."""

    fleet: str
    age: int
    years: Span
    share: Annotated[float, Field(gt=0, lt=1)]


def _catch_cv_form(given: object) -> str:
    named = isinstance(given, dict) and any(letter.isalpha() for key in given for letter in str(key))
    return "<fleets>" if named else "<all>"


CatchCv = Annotated[
    Annotated[ByYear, Tag("<all>")] | Annotated[dict[str, ByYear], Tag("<fleets>")], Discriminator(_catch_cv_form)
]


class CatchAtAgeSettings(Settings):
    """A statistical catch-at-age model."""

    method: Literal["catch_at_age"]
    first_year: Year | None = None
    """If the model is to start before the first catch."""
    start: Literal["unfished", "free"] = "unfished"
    """The numbers at age in the first year."""
    start_sd: Positive | None = None
    """With a free start: the sd of the log numbers about the equilibrium at the first year's mortality."""
    catch_cv: CatchCv | None = None
    """With it, each F is estimated and the catches have log-normal error. Without it, they are taken exactly."""
    f_change_sd: dict[str, Positive] = Field(default_factory=dict)
    """By fleet, with catch_cv: the sd of a random walk in log F."""
    deviation_sd: ByYear | None = None
    """Of past log recruitment, in place of recruitment.sd, which is then by default that of the fitted deviations."""
    centred_deviations: bool = False
    """Whether the log recruitment deviations are made to add up to zero."""
    index_weights: dict[str, AtAge] = Field(default_factory=dict)
    """By index of biomass: its own weights at age."""
    sample_sizes: SampleSizes = Field(default_factory=SampleSizes)
    tags: Tags = Field(default_factory=Tags)
    harvest_limits: list[HarvestLimit] = Field(default_factory=list)
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    """By name: a number to fix it, or a mapping to estimate it, with or without a prior."""
    draws: Draws | None = None
    """By default one for each of a cell's replicates, up to 200, or 1,000 by NUTS. 0 uses only the best fit."""
    sampler: Literal["refits", "nuts"] = "refits"
    """Refit to perturbed data and priors for each draw, or sample the posterior, which is far slower."""
    chains: Annotated[int, Field(ge=2, le=16)] = 4
    """Of NUTS."""
    warmup: Annotated[int, Field(ge=20, le=100_000)] = 100
    """Iterations of each chain that tune NUTS."""
    detail: Literal["heaviest", "all", "none"] = "heaviest"
    """The cells that get standard errors, a profile, a retrospective and their fits in full."""
    peels: Peels = 5
    profile: str = "r0"
    """The parameter of the likelihood profile."""

    @model_validator(mode="after")
    def _enough_to_judge(self) -> Self:
        if self.sampler == "nuts" and self.draws and self.draws < 10 * self.chains:
            raise ValueError(f"NUTS needs at least 10 draws for each chain, {10 * self.chains} in all")
        return self


class BiomassSettings(Settings):
    """What the state-space biomass models share."""

    fit: Literal["nuts", "mode"] = "nuts"
    """Sample the posterior, or only find its mode, from which every replicate then starts."""
    chains: Annotated[int, Field(ge=2, le=16)] = 4
    warmup: Annotated[int, Field(ge=100, le=100_000)] = 300
    """Iterations of each chain that tune the sampler."""
    draws: Annotated[int, Field(ge=100, le=100_000)] = 2000
    """Kept, over all the chains."""
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    """By name: a number to fix it, or a mapping to estimate it, with or without a prior."""


class ProductionSettings(BiomassSettings):
    """A state-space surplus-production model."""

    method: Literal["production"]
    form: Literal["schaefer", "fox", "pella_tomlinson"] = "schaefer"


class DelayDifferenceSettings(BiomassSettings):
    """A state-space delay-difference model. Weight at age is winf x (1 - exp(-k (age - t0)))."""

    method: Literal["delay_difference"]
    winf: Positive
    """In units.weight."""
    k: Positive
    t0: float = 0.0
    recruit_age: Count
    """The age at which fish become both mature and open to fishing."""

    @model_validator(mode="after")
    def _has_weight(self) -> Self:
        if self.t0 >= self.recruit_age:
            raise ValueError("t0 must be below recruit_age, or recruits would weigh nothing")
        return self

    def weight_at_age(self, age: Floats) -> Floats:
        return von_bertalanffy(age.clip(self.t0), self.winf, self.k, self.t0)
