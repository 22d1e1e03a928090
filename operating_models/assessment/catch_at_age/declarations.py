"""From a `CatchAtAgeModel` to its problem: the parameters' names, their starting values, and which are estimated."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.catch_at_age import specification
from operating_models.assessment.catch_at_age.description import CatchAtAgeModel, Mortality, SelectivityToFit, Tagging
from operating_models.assessment.catch_at_age.problem import CatchAtAgeProblem
from operating_models.assessment.catch_at_age.specification import Indices, SelectivityBlocks, SelectivityForm
from operating_models.numerics.parameters import LOGNORMAL, NORMAL, Declarations


def state_problem(model: CatchAtAgeModel, setting: str = "parameters") -> CatchAtAgeProblem:
    """A fault in `model.parameters` is a `SettingError` under `setting`."""
    declared, stock, years, catch = Declarations(), model.stock, model.years, model.catch
    structure, none = stock.structure, range(0)
    curve, numbers = _recruitment(declared, model)
    names, start, basis = model.mortality or Mortality(["M multiplier"], np.ones(1), stock.natural_mortality)
    mortality = declared.add(names, start, low=0, free=False, headline=True)
    index_slots, indices = _indices(declared, model)
    has_deviation = np.full(len(years), model.has_deviation) & bool(model.recruitment.sd)
    deviations = declared.add(_numbered("recruitment", years), 0.0, free=has_deviation)
    initial, fishing, f_slot = none, none, np.zeros(catch.shape, dtype=np.int64)
    if model.free_start:
        initial = declared.add(_numbered("initial numbers", structure.ages[1:]), numbers[1:], low=0)
    if model.catch_sd is not None:
        fishing, f_slot = _fishing(declared, model, numbers)
    tags = none if model.tagging is None else _tags(declared, model.tagging, structure.fleets)
    gears = zip((*structure.fleets, *(index.name for index in model.indices)), model.selectivity, strict=True)
    fitted = [
        _selectivity(declared, model, name, one) if isinstance(one, SelectivityToFit) else None for name, one in gears
    ]
    stated = [one if isinstance(one, np.ndarray) else np.ones((1, *basis.shape[2:])) for one in model.selectivity]
    parameters, basis = declared.settle(model.parameters, setting), basis[:, : len(years)]
    layout = specification.Layout(
        structure=replace(structure, max_f=np.inf),
        years=len(years),
        curve=model.recruitment.curve,
        slots=specification.Slots(curve, mortality, deviations, initial, fishing, *index_slots, tags),
        fishing=tuple(tuple(np.flatnonzero(season).tolist()) for season in catch.sum(axis=0)),
        patterns=tuple(one and one[0] for one in fitted),
        index_fleets=tuple(index.fleet for index in model.indices),
        sampled=tuple(model.compositions),
    )
    limits = np.reshape(model.harvest_limits, (-1, 4))
    inputs = specification.Inputs(
        space=parameters.space,
        years_used=len(years),
        # A change of M in the future alone must not make a new problem of the past.
        mortality=basis[:, :1] if (basis == basis[:, :1]).all() else basis,
        fecundity=stock.fecundity[0],
        selectivity=np.stack(np.broadcast_arrays(*stated), axis=2),
        catch_weight=stock.catch_weight[0],
        index_weight=stock.index_weight[0],
        recruit_shares=stock.recruit_shares[0, 0],
        has_deviation=has_deviation.astype(float),
        deviation_scale=np.full(len(years), model.deviation_scale, dtype=float),
        centred_deviations=float(model.centred_deviations),
        bias_correction=np.full(len(years), float(model.recruitment.bias_correction)),
        catch=catch,
        catch_sd=np.ones(catch[:, 0].shape) if model.catch_sd is None else model.catch_sd,
        f_steadiness=model.f_steadiness,
        start_sd=model.start_sd,
        f_slot=f_slot,
        harvest_limits=(limits[:, :3].astype(np.int64), limits[:, 3].astype(float)),
        blocks=tuple(one and one[1] for one in fitted),
        indices=indices,
        compositions=tuple(model.compositions.values()),
        length_key=model.length_key,
        tags=model.tagging and model.tagging.returns,
        perturbation=specification.Perturbation.none(parameters.space, indices),
    )
    return CatchAtAgeProblem(layout, inputs, parameters, model.length_bins)


@functools.lru_cache(maxsize=256)
def _numbered(prefix: str, numbers: range) -> tuple[str, ...]:
    return tuple(f"{prefix} {number}" for number in numbers)


def _recruitment(declared: Declarations, model: CatchAtAgeModel) -> tuple[range, Floats]:
    """R0, the curve's shape and the sd. Also gives starting numbers at age, for a stock safely above its catches."""
    known, stock = model.recruitment, model.stock
    m = stock.natural_mortality[0, 0].mean(axis=(0, 1))
    survivors = np.exp(m - np.cumsum(m))
    survivors[-1] /= -np.expm1(-m[-1]) if stock.structure.plus_group else 1
    biomass = survivors @ stock.catch_weight[0, 0].mean(axis=(0, 1, 2))
    r0 = known.r0 or 4 * model.catch.sum(axis=1).sum(axis=1).max() / m[-1] / biomass
    first = declared.add("r0", r0, low=0, free=known.r0 is None, headline=True)
    shapes = {"hockey_stick": ("breakpoint", 0.2, 0, 1), "ricker": ("steepness", 0.7, 0.2, 5)}
    name, start, low, high = shapes.get(known.curve, ("steepness", 0.7, 0.2, 1))
    shown = known.curve != "mean"
    declared.add(name, known.shape or start, low=low, high=high, free=known.shape is None, headline=shown)
    last = declared.add("recruitment sd", known.sd or 1e-6, low=0, free=False, headline=True)
    return range(first.start, last.stop), r0 * survivors


def _selectivity(
    declared: Declarations, model: CatchAtAgeModel, name: str, wanted: SelectivityToFit
) -> tuple[SelectivityForm, SelectivityBlocks]:
    ages, first_age, starts = wanted.ages, model.stock.structure.ages.start, list(wanted.forms)
    forms, width, floating = tuple(wanted.forms.values()), len(ages), []
    # A value above zero, or a prior, sets a block's scale.
    fixed = {
        key
        for key, value in model.parameters.items()
        if (value if isinstance(value, int | float) else value.lognormal or value.normal)
    }
    positions: list[int] = []
    for year, form in zip(starts, forms, strict=True):
        prefix = name if len(starts) == 1 else f"{name} {year}"
        if form == "by_age":
            names = _numbered(f"{prefix} selectivity", ages)
            floating.append(fixed.isdisjoint(names))
            capped = wanted.peak_of_one and not floating[-1]
            positions += declared.add(names, 0.5 if capped else 1.0, low=0, high=1 if capped else np.inf)
            continue
        # Vague priors keep a knife edge, or a limb that lies beyond the ages, from having no best value.
        shown = len(starts) == 1
        for limb, way in (("a", 0.3), ("d", 0.8)) if form == "double_logistic" else (("a", 0.3),):
            middle, prior = ages[0] + way * (width - 1), (LOGNORMAL, float(np.log(width / 4)), 3.0)
            positions += declared.add(f"{prefix} {limb}50", middle, prior=(NORMAL, middle, 2.0 * width), headline=shown)
            positions += declared.add(f"{prefix} {limb} width", width / 4, low=0, prior=prior, headline=shown)
        floating.append(False)
    covered, slots = range(ages.start - first_age, ages.stop - first_age), range(positions[0], positions[-1] + 1)
    timetable = {year: block for block, year in enumerate(starts)}
    timetable |= {year: starts.index(first) for year, first in wanted.repeats.items()}
    return SelectivityForm(forms, slots, covered, wanted.flat, wanted.peak_of_one), SelectivityBlocks(
        of_year=np.array([timetable[max(start for start in timetable if start <= year)] for year in model.years]),
        first_year=np.array(starts) - model.years[0],
        smoothness=1 / (wanted.smoothness or np.inf),
        steadiness=1 / (wanted.change_sd or np.inf),
        floating=np.array(floating, dtype=float),
    )


def _fishing(declared: Declarations, model: CatchAtAgeModel, numbers: Floats) -> tuple[range, Integers]:
    """An F for each catch above zero, by (year, season, fleet), and where each is among the parameters."""
    catch, fleets = model.catch, model.stock.structure.fleets
    names = [
        f"{fleets[fleet]} F {model.years[year]}" + (f" season {season + 1}" if catch.shape[1] > 1 else "")
        for year, season, fleet in np.argwhere(catch > 0)
    ]
    biomass = numbers @ model.stock.catch_weight[0, 0].mean(axis=(0, 1, 2))
    positions = declared.add(names, 2 * catch[catch > 0] / biomass, low=0)
    slot = np.full(catch.shape, positions.start)
    slot[catch > 0] = positions
    return positions, slot


def _indices(declared: Declarations, model: CatchAtAgeModel) -> tuple[tuple[range, range, range], Indices]:
    """The slots of catchability, power and extra sd, and the data."""
    years = max([len(model.years), *(len(index.observed) for index in model.indices)])
    shape, ages = (len(model.indices), years), model.stock.structure.ages
    observed, weight, variance, creep = np.ones(shape), np.zeros(shape), np.zeros(shape), np.ones(shape)
    catchability_ages = np.zeros((shape[0], len(ages)))
    powers, extras, typical = [], [], np.ones(shape[0])
    for n, index in enumerate(model.indices):
        seen = ~np.isnan(index.observed)
        observed[n, seen], weight[n, seen] = index.observed[seen], index.weight
        variance[n], creep[n] = index.variance, index.creep
        if index.catchability_ages is not None:
            catchability_ages[n] = np.isin(ages, index.catchability_ages) / len(index.catchability_ages)
        fitted = bool(weight[n].any())
        if index.normal and seen.any():
            typical[n] = np.abs(observed[n, seen]).mean() or 1.0
        powers.append((1.0, fitted) if index.power is None else (index.power, False))
        extras.append((0.2 * typical[n], fitted) if index.extra_sd is None else (index.extra_sd, False))

    def add(what: str, pairs: list[tuple[float, bool]], low: float, headline: bool = True, **options: Any) -> range:
        start, free = np.array(pairs, dtype=float).reshape(-1, 2).T
        names = [f"{index.name} {what}" for index in model.indices]
        return declared.add(names, start, low=low, free=free > 0, headline=headline, **options)

    catchability = add("catchability", [(1.0, False)] * len(model.indices), 0, False)
    slots = catchability, add("power", powers, 0), add("extra sd", extras, -np.inf, unit=typical)
    normal = np.array([index.normal for index in model.indices], dtype=bool)
    concentrated = np.array([f"{one.name} catchability" not in model.parameters for one in model.indices], dtype=bool)
    return slots, Indices(observed, weight, variance, creep, normal, concentrated, catchability_ages)


def _tags(declared: Declarations, tagging: Tagging, fleets: tuple[str, ...]) -> range:
    first = declared.add("tag initial loss", tagging.initial_loss, low=0, high=1, free=False)
    declared.add("tag shedding", tagging.shedding, low=0, free=False)
    last = declared.add([f"{fleet} reporting" for fleet in fleets], tagging.reporting, low=0, high=1, free=False)
    return range(first.start, last.stop)
