"""What each way of conditioning declares. The rest of the code asks these, and never a method's name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, Union

from pydantic import Tag

from operating_models.arrays import Floats
from operating_models.interface.observation import FROM_CATCH_NUMBERS
from operating_models.settings import conditioning
from operating_models.settings.daily import DailySettings
from operating_models.tables.source_name import TableName
from operating_models.validation import Settings, by_form


class DynamicsKind(Enum):
    AGE_STRUCTURED = "ages, with selectivity by age"
    BIOMASS = "one biomass on 1 January, which stands for SSB, with catch over it for F"
    DAILY = "days, with selectivity by length"


def _zero_draws(settings: Any) -> tuple[str, str] | None:
    return ("With 'draws: 0'", "Remove that for a final run.") if dict(settings).get("draws") == 0 else None


def _mode_only(settings: Any) -> tuple[str, str] | None:
    return ("With 'fit: mode'", "Remove that for a final run.") if settings.fit == "mode" else None


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    settings: type[Settings]
    module: str
    """In `operating_models.conditioning`. It has a function `set_up(source, settings)` that gives a `Setup`."""
    dynamics: DynamicsKind
    honours: frozenset[str]
    """The keys of `operating_model` that it uses, with * for a fleet's or an index's name. Others draw a notice."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """For some that it does not use, the rest of a notice of their own."""
    refusals: Mapping[str, str] = field(default_factory=dict)
    """For some, the error that they are."""
    strict: bool = False
    """Whether the rest are errors too."""
    built_on_numbers: bool = False
    """Whether the stock follows from the catch in numbers at age, and not from the catch in weight."""
    fits_compositions: bool = False
    """And with them selectivity."""
    fits_indices: bool = False
    """And with them any value of the year after the last catch."""
    yields_recruits: bool = True
    recruits_file: Callable[[Any], TableName] | None = None
    """From its settings, if they name a table of recruits."""
    weight_at_age: Callable[[Any, Floats], Floats] | None = None
    """From its settings, if they give growth in place of `operating_model.weight`. It serves to check the units."""
    no_hindcast: str = ""
    """Why it yields no predictions of held-out years, if it does not."""
    lacks_draws: Callable[[Any], tuple[str, str] | None] = _zero_draws
    """From its settings: why it estimates a stock but has no draws of it, and the remedy. None if it has them."""


def _keys(top: str = "", recruitment: str = "", fleet: str = "", index: str = "") -> frozenset[str]:
    sections = {"": top, "recruitment.": recruitment, "fleets.*.": fleet, "indices.*.": index}
    return frozenset(prefix + key for prefix, keys in sections.items() for key in keys.split())


_ALWAYS = _keys(
    top="conditioning recruitment max_f recent_years indices implementation catch_observation shortcut",
    recruitment="autocorrelation multiplier future_sd",
    index="file column series standardise log years simulated overcatch_share power creep creep_from creep_form errors "
    "sd future_sd autocorrelation weight lag every gaps needs_fishing",
)
_FLEETS = _keys(
    top="fleets seasons effort_years", fleet="catch_multiplier market share unreported price", index="fleet"
)
_AGES = _keys(
    top="ages plus_group sexes natural_mortality weight spawning_weight maturity spawning_time length length_cv "
    "starting_error catch_equation pulse_time f_ages age_samples length_samples catch_at_age",
    recruitment="curve steepness breakpoint r0 sd redrawn_years continues bias_correction seasons female_share",
    fleet="selectivity selectivity_noise weight seasons",
    index="measure selectivity catchability_ages time",
)
_STATED = _ALWAYS | _FLEETS | _AGES
_ESTIMATED = _STATED | _keys(recruitment="years autocorrelation_years")
_BIOMASS = _ALWAYS | _FLEETS | _keys(index="cv cv_floor")
_NO_AGES = dict.fromkeys(
    FROM_CATCH_NUMBERS, "cannot be taken from a biomass model, which has no ages. Remove it there."
)

_DECLARED = (
    Method(
        name="stated",
        settings=conditioning.StatedSettings,
        module="stated",
        dynamics=DynamicsKind.AGE_STRUCTURED,
        honours=_STATED,
        lacks_draws=lambda settings: None,
        remarks={
            "recruitment.years": "is not used, because a stated stock-recruit curve is not fitted.",
            "recruitment.autocorrelation_years": "is not used: the autocorrelation is stated.",
        },
    ),
    Method(
        name="assessed",
        settings=conditioning.AssessedSettings,
        module="assessed",
        dynamics=DynamicsKind.AGE_STRUCTURED,
        honours=_ESTIMATED,
        recruits_file=lambda settings: settings.history,
        no_hindcast="cannot be hindcast, for it is not refitted. Use another method.",
    ),
    Method(
        name="vpa",
        settings=conditioning.VpaSettings,
        module="vpa.setup",
        dynamics=DynamicsKind.AGE_STRUCTURED,
        honours=_ESTIMATED,
        built_on_numbers=True,
        fits_indices=True,
    ),
    Method(
        name="catch_at_age",
        settings=conditioning.CatchAtAgeSettings,
        module="catch_at_age.setup",
        dynamics=DynamicsKind.AGE_STRUCTURED,
        honours=_ESTIMATED | _keys(fleet="sample_size", index="cv cv_floor extra_sd sample_size"),
        fits_compositions=True,
        fits_indices=True,
    ),
    Method(
        name="production",
        settings=conditioning.ProductionSettings,
        module="biomass.setup",
        dynamics=DynamicsKind.BIOMASS,
        honours=_BIOMASS,
        refusals=_NO_AGES,
        fits_indices=True,
        yields_recruits=False,
        lacks_draws=_mode_only,
    ),
    Method(
        name="delay_difference",
        settings=conditioning.DelayDifferenceSettings,
        module="biomass.setup",
        dynamics=DynamicsKind.BIOMASS,
        honours=_BIOMASS | _keys(top="natural_mortality", recruitment="curve steepness sd bias_correction continues"),
        refusals=_NO_AGES,
        fits_indices=True,
        weight_at_age=conditioning.DelayDifferenceSettings.weight_at_age,
        lacks_draws=_mode_only,
    ),
    Method(
        name="daily",
        settings=DailySettings,
        module="daily.setup",
        dynamics=DynamicsKind.DAILY,
        honours=_ALWAYS | _keys("ages natural_mortality", recruitment="curve steepness breakpoint sd", index="measure"),
        remarks=dict.fromkeys(_keys(index="catchability_ages sample_size"), "is not used with 'method: daily'."),
        strict=True,
        weight_at_age=DailySettings.weight_at_age,
        no_hindcast="daily is not fitted to an index, so it cannot be hindcast.",
    ),
)
METHODS = {method.name: method for method in _DECLARED}


def _tag(given: Any) -> str | None:
    return f"<{given.get('method')}>" if isinstance(given, dict) else None


if TYPE_CHECKING:
    Conditioning: TypeAlias = Any
else:
    Conditioning = Annotated[
        Union[tuple(Annotated[method.settings, Tag(f"<{method.name}>")] for method in _DECLARED)],  # noqa: UP007
        by_form(_tag, "method", METHODS),
    ]
