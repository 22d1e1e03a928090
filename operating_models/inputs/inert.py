"""The settings and tables that a method could use, but that do nothing beside a cell's other settings."""

from collections.abc import Iterator

from operating_models.curves.catchability import CatchabilityForm
from operating_models.inputs.catches import fleet_settings
from operating_models.inputs.compositions import composition_role
from operating_models.inputs.fishery import Fishery
from operating_models.inputs.source import Source
from operating_models.settings.conditioning import StatedSettings
from operating_models.settings.methods import DynamicsKind, Method
from operating_models.settings.model import Fleet, ModelSettings, Recruitment
from operating_models.settings.observation import Index
from operating_models.settings.selectivity import FittedSelectivity
from operating_models.validation import Settings

_DECLARED: dict[type, str] = {ModelSettings: "", Recruitment: "recruitment.", Fleet: "fleets.*.", Index: "indices.*."}
"""The sections whose keys a `Method` declares, as it spells them."""
Inert = tuple[str, Settings, str, str]
"""A section's dotted path, its settings, some of its keys, and why they do nothing."""


def check_inert(source: Source, fishery: Fishery) -> None:
    model = source.model
    found = [*_of_model(source, fishery), *_of_conditioning(source, fishery)]
    for name, index in model.indices.items():
        found += [(f"indices.{name}.", index, keys, why) for keys, why in _of_index(source, index)]
    for prefix, section, keys, why in found:
        for key, about in type(section).model_fields.items():
            given = key in keys.split() and getattr(section, key) != about.get_default(call_default_factory=True)
            if given and _honoured(model.method, section, key):
                source.notices.append(f"{prefix}{key} is not used {why}.")
    for role, table in source.settings.data:
        if table is not None and role not in source.roles_read and not (role == "indices" and not model.indices):
            but = ", except to check the units" if role in ("catch", "catch_at_age") else ""
            source.notices.append(f"data.{role} is not used by this model{but}.")


def _honoured(method: Method, section: Settings, key: str) -> bool:
    """If not, `check_unused` has told of it already."""
    pattern = _DECLARED.get(type(section))
    return pattern is None or pattern + key in method.honours


def _of_model(source: Source, fishery: Fishery) -> Iterator[Inert]:
    model, files, method = source.model, source.settings.data, source.model.method
    for name in ("implementation", "catch_observation", "shortcut"):
        if (section := getattr(model, name)) is not None and not section.sd:
            yield f"{name}.", section, "autocorrelation", "without an sd"
    curve = model.recruitment.curve
    shapes = {"hockey_stick": "steepness", "mean": "steepness breakpoint"}.get(curve, "breakpoint")
    yield "recruitment.", model.recruitment, shapes, f"by the curve {curve}"
    if isinstance(model.conditioning, StatedSettings) and not model.conditioning.draws:
        yield "recruitment.", model.recruitment, "continues", "without conditioning.draws"
    if model.recruitment.sd == 0 and not model.recruitment.future_sd and "recruitment.sd" in method.honours:
        yield "recruitment.", model.recruitment, "autocorrelation autocorrelation_years continues", "with an sd of 0"
    elif model.recruitment.autocorrelation == 0 or (
        model.recruitment.autocorrelation is None and "recruitment.autocorrelation_years" not in method.honours
    ):
        yield "recruitment.", model.recruitment, "continues", "without an autocorrelation"
    fitted = dict(model.conditioning)
    shrunk = method.fits_compositions or (fitted.get("fit") == "mode" and method.yields_recruits)
    if model.recruitment.bias_correction == "full" and not shrunk:
        yield (
            "recruitment.",
            model.recruitment,
            "bias_correction",
            "as 'full', which is the same as true for this method",
        )
    if model.length_samples is None and not (method.fits_compositions and files.length_compositions):
        yield "", model, "length length_cv", "without length_samples, or length compositions that are fitted"
    if not method.yields_recruits:
        yield "units.", source.settings.units, "numbers weight", "by a model that counts no fish"
    if method.dynamics is DynamicsKind.BIOMASS:
        yield "", model, "seasons", "by a biomass model, except to add up the seasons of the catch"
    for name, fleet in model.fleets.items():
        if len(fishery.implementation.fleets) == 1:
            yield f"fleets.{name}.", fleet, "share", "with one fleet"
        if len(model.seasons) == 1:
            yield f"fleets.{name}.", fleet, "seasons", "with one season"
        if fleet.selectivity_noise is not None and not fleet.selectivity_noise.sd:
            yield f"fleets.{name}.selectivity_noise.", fleet.selectivity_noise, "correlation every", "with an sd of 0"
        if not _has_compositions(source):
            yield f"fleets.{name}.", fleet, "sample_size", "without compositions"
        if isinstance(fleet.selectivity, FittedSelectivity) and fleet.selectivity.ages is None:
            yield f"fleets.{name}.selectivity.", fleet.selectivity, "older", "without ages"
    if all(
        fleet.unreported is not None
        for fleet in (fleet_settings(source, name) for name in fishery.implementation.fleets)
    ):
        yield "implementation.", model.implementation, "unreported", "when every fleet has its own"
    if len(model.seasons) == 1:
        yield "recruitment.", model.recruitment, "seasons", "with one season"


def _of_conditioning(source: Source, fishery: Fishery) -> Iterator[Inert]:
    settings, prefix = source.model.conditioning, "conditioning."
    values = dict(settings)
    if values.get("fit") == "mode":
        yield prefix, settings, "chains warmup draws", "with 'fit: mode'"
    if values.get("sampler") == "refits":
        yield prefix, settings, "chains warmup", "without 'sampler: nuts'"
    elif values.get("sampler") and values["draws"] == 0:
        yield prefix, settings, "sampler chains warmup", "with 'draws: 0'"
    if values.get("detail") == "none":
        yield prefix, settings, "peels profile", "with 'detail: none'"
    if values.get("terminal") in ("free", "fixed_selectivity") and values["aged_fish"] is None:
        yield prefix, settings, "terminal_years", f"with 'terminal: {values['terminal']}'"
    if source.settings.data.tags is None:
        yield prefix, settings, "tags", "without data.tags"
    if not _has_compositions(source):
        yield prefix, settings, "sample_sizes", "without compositions"
    if "revenue" not in fishery.extras:
        yield prefix, settings, "price_curve", "without prices in data.days"
    if "catchability" in values and "g" not in CatchabilityForm.parse(values["catchability"]).names:
        yield prefix, settings, "coldest_day", "by this catchability"


def _of_index(source: Source, index: Index) -> Iterator[tuple[str, str]]:
    method = source.model.method
    if not index.creep:
        yield "creep_from creep_form", "without creep"
    if (index.sd if index.future_sd is None else index.future_sd) == 0:
        yield "autocorrelation", "with an sd of 0"
    if index.simulated:
        yield "log cv_floor extra_sd weight", "by an index with no data"
    elif not method.fits_indices:
        yield "weight", f"with 'method: {method.name}', which is not fitted to an index"
    if not _has_compositions(source):
        yield "sample_size", "without compositions"
    if method.dynamics is DynamicsKind.BIOMASS and not (index.overcatch_share or index.needs_fishing):
        yield "fleet", "by a biomass model without overcatch_share or needs_fishing"


def _has_compositions(source: Source) -> bool:
    return any(composition_role(source, lengths) for lengths in (False, True))
