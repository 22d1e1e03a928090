"""The catch-at-age model's parameters: their names, starting values, and which are estimated by default."""

from __future__ import annotations

import functools

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.catch_at_age.specification import Blocks, Indices, Pattern
from operating_models.errors import SettingError, spell_runs, suggest
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.source import within
from operating_models.parameters import LOGNORMAL, NORMAL, Declarations
from operating_models.settings.at_age import Power
from operating_models.settings.base import span
from operating_models.settings.conditioning import CatchAtAge
from operating_models.settings.selectivity import FittedSelectivity


@functools.lru_cache(maxsize=256)
def numbered(prefix: str, numbers: range) -> tuple[str, ...]:
    return tuple(f"{prefix} {number}" for number in numbers)


def declare_mortality(declared: Declarations, model: AgeModel, reader: AgeReader) -> tuple[range, Floats]:
    """M is linear in its parameters. Also gives the M for one unit of each, through the projection too."""
    written, natural = model.source.model.natural_mortality, model.inputs.stock.natural_mortality
    if isinstance(written, Power):
        names, start = ["M young", "M old"], np.array([written.young, written.old])
        units = [written.model_copy(update={"young": young, "old": 1 - young}) for young in (1.0, 0.0)]
        basis = np.array([reader.read(unit, "natural_mortality") for unit in units])
    elif isinstance(written, int | float):
        names, start, basis = ["M"], np.array([written]), np.ones_like(natural)
    else:
        names, start, basis = ["M multiplier"], np.ones(1), natural
    return declared.add(names, start, low=0, free=False, headline=True), basis


def declare_recruitment(declared: Declarations, model: AgeModel, catch: Floats, sd: float) -> tuple[range, Floats]:
    """R0, the curve's shape and the sd. Also gives starting numbers at age, for a stock safely above its catches."""
    settings, stock = model.source.model.recruitment, model.past
    natural = stock.natural_mortality[0, 0].mean(axis=(0, 1))
    survivors = np.exp(natural - np.cumsum(natural))
    survivors[-1] /= -np.expm1(-natural[-1]) if stock.structure.plus_group else 1
    biomass = survivors @ stock.catch_weight[0, 0].mean(axis=(0, 1, 2))
    r0 = settings.r0 or 4 * catch.sum(axis=1).max() / natural[-1] / biomass
    first = declared.add("r0", r0, low=0, free=settings.r0 is None, headline=True)
    name, low, high = {"hockey_stick": ("breakpoint", 0, 1), "ricker": ("steepness", 0.2, 5)}.get(
        settings.curve, ("steepness", 0.2, 1)
    )
    start = settings.shape or (0.2 if name == "breakpoint" else 0.7)
    declared.add(name, start, low=low, high=high, free=settings.shape is None, headline=settings.curve != "mean")
    last = declared.add("recruitment sd", sd or 1e-6, low=0, free=False, headline=True)
    return range(first.start, last.stop), r0 * survivors


def declare_selectivity(
    declared: Declarations, name: str, settings: FittedSelectivity, setting: str, model: AgeModel, fixed: set[str]
) -> tuple[Pattern, Blocks]:
    """`fixed` has the names of the parameters whose size the scenario sets, by a value above zero or a prior."""
    history, all_ages = model.history, model.inputs.stock.structure.ages
    ages = all_ages if settings.ages is None else span(settings.ages, all_ages[-1])
    if not (ages and ages[0] in all_ages and ages[-1] in all_ages):
        raise SettingError(f"{setting}.ages", f"must lie within the model's ages, {spell_runs(all_ages)}.")
    changes = settings.blocks if isinstance(settings.blocks, list) else []
    for written, step in settings.blocks.items() if isinstance(settings.blocks, dict) else ():
        changes = [*changes, *np.array(history)[within(written, history, f"{setting}.blocks")][::step].tolist()]
    if not set(changes) <= set(history):
        raise SettingError(f"{setting}.blocks", f"must be years within {spell_runs(history)}.")
    starts, width, floating = sorted({history[0], *changes}), len(ages), []
    for stray in sorted(settings.forms.keys() - set(map(str, starts))):
        raise SettingError(f"{setting}.forms.{stray}", f"is not the first year of a block: {spell_runs(starts)}.")
    timetable = {year: block for block, year in enumerate(starts)}
    for written, earlier in settings.repeats.items():
        if (
            written not in map(str, history)
            or int(written) in starts
            or earlier not in starts
            or earlier > int(written)
        ):
            fault = "must be a year of the history in which no block starts, with the first year of an earlier block"
            raise SettingError(f"{setting}.repeats.{written}", f"{fault}. Blocks start in {spell_runs(starts)}.")
        timetable[int(written)] = starts.index(earlier)
    forms = tuple(settings.forms.get(str(year), settings.fit) for year in starts)
    positions: list[int] = []
    for year, form in zip(starts, forms, strict=True):
        prefix = name if len(starts) == 1 else f"{name} {year}"
        if form == "by_age":
            names = numbered(f"{prefix} selectivity", ages)
            floating.append(fixed.isdisjoint(names))
            capped = settings.peak_of_one and not floating[-1]
            positions += declared.add(names, 0.5 if capped else 1.0, low=0, high=1 if capped else np.inf)
            continue
        # Vague priors keep a knife edge, or a limb that lies beyond the ages, from having no best value.
        shown = len(starts) == 1
        for limb, way in (("a", 0.3), ("d", 0.8))[: 1 + (form == "double_logistic")]:
            middle, prior = ages[0] + way * (width - 1), (LOGNORMAL, float(np.log(width / 4)), 3.0)
            positions += declared.add(f"{prefix} {limb}50", middle, prior=(NORMAL, middle, 2.0 * width), headline=shown)
            positions += declared.add(f"{prefix} {limb} width", width / 4, low=0, prior=prior, headline=shown)
        floating.append(False)
    covered = range(ages.start - all_ages.start, ages.stop - all_ages.start)
    pattern = Pattern(
        forms, range(positions[0], positions[-1] + 1), covered, settings.older == "flat", settings.peak_of_one
    )
    return pattern, Blocks(
        of_year=np.array([timetable[max(start for start in timetable if start <= year)] for year in history]),
        first_year=np.array(starts) - history[0],
        smoothness=1 / (settings.smoothness or np.inf),
        steadiness=1 / (settings.change_sd or np.inf),
        floating=np.array(floating, dtype=float),
    )


def declare_fishing(declared: Declarations, model: AgeModel, catch: Floats, numbers: Floats) -> tuple[range, Integers]:
    """An F for each catch above zero, by (year, season, fleet), and where each is among the parameters."""
    fleets, seasonal = model.implementation.fleets, catch.shape[1] > 1
    names = [
        f"{fleets[fleet]} F {model.history[year]}" + f" season {season + 1}" * seasonal
        for year, season, fleet in np.argwhere(catch > 0)
    ]
    biomass = numbers @ model.past.catch_weight[0, 0].mean(axis=(0, 1, 2))
    positions = declared.add(names, 2 * catch[catch > 0] / biomass, low=0)
    slot = np.full(catch.shape, positions.start)
    slot[catch > 0] = positions
    return positions, slot


def declare_indices(declared: Declarations, model: AgeModel, settings: CatchAtAge) -> tuple[list[range], Indices]:
    """The slots of catchability, power and extra sd, and the data."""
    years, ages = len(model.history), model.inputs.stock.structure.ages
    shape = (len(model.indices), years)
    observed, weight, variance, creep = np.ones(shape), np.zeros(shape), np.zeros(shape), np.ones(shape)
    catchability_ages = np.zeros((shape[0], len(ages)))
    powers, extras = [], []
    for n, (index, chosen) in enumerate(zip(model.indices.values(), model.inputs.catchability_ages, strict=True)):
        own, seen = index.settings, ~np.isnan(index.real[:years])
        observed[n, seen], weight[n, seen], creep[n] = index.real[:years][seen], own.weight, index.creep[:years]
        typical = observed[n, seen].mean() if own.errors == "normal" and seen.any() else 1.0
        variance[n] = np.nan_to_num(index.known_variance[:years])
        if chosen is not None:
            catchability_ages[n] = np.isin(ages, chosen) / len(chosen)
        fitted = bool(weight[n].any())
        estimated = own.extra_sd == "estimate" or (own.extra_sd is None and own.cv is None and not own.sd)
        powers.append((1.0, fitted) if own.power == "estimate" else (own.power, False))
        extras.append((0.2 * typical, fitted) if estimated else (own.extra_sd or 0.0, False))

    def add(what: str, pairs: list[tuple[float, bool]], low: float, headline: bool = True) -> range:
        start, free = np.array(pairs, dtype=float).reshape(-1, 2).T
        return declared.add(
            [f"{name} {what}" for name in model.indices], start, low=low, free=free > 0, headline=headline
        )

    slots = [
        add("catchability", [(1.0, False)] * shape[0], 0, False),
        add("power", powers, 0),
        add("extra sd", extras, -np.inf),
    ]
    normal = np.array([index.settings.errors == "normal" for index in model.indices.values()], dtype=bool)
    concentrated = np.array([f"{name} catchability" not in settings.parameters for name in model.indices], dtype=bool)
    return slots, Indices(observed, weight, variance, creep, normal, concentrated, catchability_ages)


def declare_tags(declared: Declarations, model: AgeModel, settings: CatchAtAge) -> range:
    fleets, tags = model.implementation.fleets, settings.tags
    reporting = tags.reporting if isinstance(tags.reporting, dict) else dict.fromkeys(fleets, tags.reporting)
    for name in reporting.keys() - fleets:
        raise SettingError(f"conditioning.tags.reporting.{name}", f"is not a fleet. {suggest(name, fleets)}")
    if len(reporting) < len(fleets):
        raise SettingError("conditioning.tags.reporting", f"needs a rate for each of {', '.join(fleets)}.")
    first = declared.add("tag initial loss", tags.initial_loss, low=0, high=1, free=False)
    declared.add("tag shedding", tags.shedding, low=0, free=False)
    rates = np.array([reporting[fleet] for fleet in fleets])
    return range(
        first.start, declared.add([f"{fleet} reporting" for fleet in fleets], rates, low=0, high=1, free=False).stop
    )
