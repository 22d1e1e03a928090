"""The top level of a scenario file. An operating model's settings are checked cell by cell, in `grid`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from mse.statistics.definitions import Objective, Statistic
from mse.trajectories import STAGES, TRAJECTORIES
from operating_models.number_types import NonNegative, Positive, Share
from operating_models.validation import ByYear, Count, Settings, Year

FORMAT = 1
MOST_REPLICATES = 100_000_000
MOST_YEARS = 1000

Text = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) in (int, float) else given)]
Replicates = Annotated[int, Field(ge=1, le=MOST_REPLICATES)]
KeptName = Literal[(*TRAJECTORIES, STAGES)]  # type: ignore[valid-type]


class ManagementSettings(Settings):
    first_year: Year
    """The first year whose TAC a procedure sets."""
    last_year: Year
    interval: Count = 1
    """Years between decisions."""
    data_lag: Count = 1
    """The TAC for year y uses data up to y - data_lag."""
    agreed_catch: ByYear | None = None
    """For the years between the data and first_year; by default the last known catch."""
    initial_tac: NonNegative | None = None
    """The TAC in force at the first decision; by default the catch of the year before."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not 0 <= self.last_year - self.first_year < MOST_YEARS:
            raise ValueError(f"last_year must be from 0 to {MOST_YEARS - 1} years after first_year")
        return self


class Axis(Settings):
    set: str | None = None
    """The dotted path of the setting that the levels are values of."""
    levels: Any
    """With `set`, a list of values, or labels with a value each. Without it, labels with settings to change."""
    weights: Any = None
    """A list in the order of the levels, or labels with a weight each; equal by default."""
    weighting: Literal["prior", "likelihood", "hindcast"] = "prior"
    """Multiplies the weights by how well each level fits, or by how well it predicts the index in a hindcast."""
    only: list[Text] | None = None
    """The labels of the levels to keep."""
    description: Text = ""


class Trial(Settings):
    """Every other key is the dotted path of a setting to change."""

    model_config = ConfigDict(extra="allow")

    grid: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """Axes to add or change, or to remove with null."""
    replicates: Replicates | None = None
    description: Text = ""


class LimitSettings(Settings):
    max_change: NonNegative | None = None
    """Up or down at one decision, as a share of the last TAC."""
    max_increase: NonNegative | None = None
    """In place of max_change."""
    max_decrease: Share | None = None
    """In place of max_change."""
    min_change: Share = 0.0
    """A smaller change than this share is not made."""
    phase_in: Count = 1
    """Years over which advice takes the place of what was in force before management."""
    min_tac: NonNegative = 0.0
    max_tac: NonNegative | None = None

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if (self.max_change or 0) > 1:
            raise ValueError("max_change is a share, so write 15% as 0.15")
        if self.max_tac is not None and self.max_tac < self.min_tac:
            raise ValueError("max_tac is below min_tac")
        return self


def _rising(ends: list[float]) -> list[float]:
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ValueError("give the lowest value and then a higher one, such as [0, 3]")
    return ends


Range = Annotated[list[float], AfterValidator(_rising)]


class TuneSettings(Settings):
    parameter: str
    """The rule's, such as gain; or estimator.NAME, or limits.NAME."""
    range: Range
    statistic: Text | None = None
    """The label of an objective or a statistic; by default the first objective."""
    target: float | None = None
    """By default the objective's threshold."""


class SearchSettings(Settings):
    procedure: Text
    parameters: Annotated[dict[str, Range], Field(min_length=1, max_length=8)]
    """Named as for tuning, each with its range."""
    statistics: Annotated[list[Text], Field(min_length=2)]
    """Labels of objectives or statistics."""
    candidates: Annotated[int, Field(ge=4, le=10_000)] = 64
    """Each costs one run of the procedure."""


class ProcedureSettings(Settings):
    """Every other key is a parameter of the rule."""

    model_config = ConfigDict(extra="allow")

    rule: Any
    """A name from the library or an installed package, or "file.py:function"."""
    limits: LimitSettings = Field(default_factory=LimitSettings)
    tune: TuneSettings | None = None
    description: Text = ""


class CatchLadder(Settings):
    """Constant catches to compare, each becoming a procedure."""

    percent: Annotated[list[NonNegative], Field(min_length=1)] | None = None
    """Of the mean catch of the last `years` known at the first decision."""
    years: Count = 5
    tac: Annotated[list[NonNegative], Field(min_length=1)] | None = None
    """In place of percent."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.percent is None) == (self.tac is None):
            raise ValueError("give the steps as either 'percent' or 'tac'")
        return self

    def procedures(self) -> dict[str, ProcedureSettings]:
        entries: dict[str, Any] = {f"TAC {tac:,.12g}": {"rule": "constant_catch", "tac": tac} for tac in self.tac or ()}
        for percent in self.percent or ():
            entries[f"Catch {percent:g}%"] = {"rule": "mean_catch", "multiplier": percent / 100, "years": self.years}
        return {label: ProcedureSettings.model_validate(entry) for label, entry in entries.items()}


class HindcastSettings(Settings):
    cuts: Annotated[list[Count], Field(min_length=1)] = Field(default_factory=lambda: [5])
    """How many years each refit goes without."""
    horizons: Annotated[list[Count], Field(min_length=1)] | None = None
    """How many years after a cut are scored; by default all of that cut's."""
    indices: Annotated[list[Text], Field(min_length=1)] | None = None
    """By default all that have data."""
    last_year: Year | None = None
    """The last year scored, from which the cuts count back; by default the last of the history."""
    grid: dict[str, dict[str, Any] | None] = Field(default_factory=dict)
    """Axes to add, change or remove, as in a trial. For `mse hindcast` only."""

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        for key in ("cuts", "horizons", "indices"):
            given = getattr(self, key) or []
            if len(set(given)) < len(given):
                raise ValueError(f"{key} repeats a value. Give each once")
        if self.horizons and max(self.horizons) > max(self.cuts):
            raise ValueError(f"the horizon {max(self.horizons)} is longer than every cut. Shorten it, or add a cut")
        if self.horizons and min(self.cuts) < min(self.horizons):
            raise ValueError(f"the cut {min(self.cuts)} is shorter than every horizon. Lengthen it, or add a horizon")
        return self

    @property
    def cases(self) -> list[tuple[int, int]]:
        """Each (cut, horizon) that is scored."""
        return [(cut, years) for cut in sorted(self.cuts) for years in sorted(self.horizons or [cut]) if years <= cut]


class OptimiseSettings(Settings):
    """Money is in the unit of the prices. Amounts are for a unit of effort: one number, or by spans of days."""

    boats: Positive
    """The most effort in a day."""
    cost: ByYear = 0.0
    bycatch: ByYear = 0.0
    other_fishery: ByYear = 0.0
    discount_rate: Share = 0.0
    escapement: NonNegative = 0.0
    """The fewest to leave alive at the close of the one season."""
    numbers: dict[str, list[NonNegative]] | None = None
    """By sex and age, at the start of the one season's year."""
    egg_values: Annotated[
        Annotated[int, Field(ge=2, le=200), Tag("<number>")] | Annotated[list[NonNegative], Tag("<list>")],
        Discriminator(lambda given: "<list>" if isinstance(given, list) else "<number>"),
    ] = 20
    """A list, or how many to choose."""
    target_spr: Annotated[float, Field(gt=0, le=1)] | None = None
    selectivity: Literal["kept", "l50", "l50_and_slope"] = "kept"
    cell: dict[str, Text] = Field(default_factory=dict)
    """Levels by axis. The heaviest cell that has them is used."""


class ScenarioFile(Settings):
    format: Count = FORMAT
    name: Annotated[Text, Field(min_length=1)]
    """Also names the output files."""
    description: Text = ""
    seed: Annotated[int, Field(ge=0)] = 1
    replicates: Replicates = 1000
    """In all, spread over the cells by weight."""
    data: dict[str, Any] = Field(default_factory=dict)
    units: dict[str, Any] = Field(default_factory=dict)
    operating_model: dict[str, Any]
    grid: dict[str, Axis] = Field(default_factory=dict)
    failed_cells: Literal["stop", "leave_out"] = "stop"
    """What to do about a cell that cannot be fitted."""
    keep: list[KeptName] | None = None
    """The trajectories to store in the results; by default all. Statistics do not depend on it."""
    hindcast: HindcastSettings = Field(default_factory=HindcastSettings)
    robustness: dict[str, Trial] = Field(default_factory=dict)
    management: ManagementSettings
    procedures: dict[str, ProcedureSettings] = Field(default_factory=dict)
    catch_ladder: CatchLadder | None = None
    statistics: dict[str, Statistic] = Field(default_factory=dict)
    objectives: dict[str, Objective] = Field(default_factory=dict)
    searches: dict[str, SearchSettings] = Field(default_factory=dict)
    optimise: OptimiseSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _empty_sections(cls, given: Any) -> Any:
        """A heading whose entries are all commented out means no entries."""
        if not isinstance(given, dict):
            return given
        return {key: value for key, value in given.items() if value is not None or key not in cls.model_fields}
