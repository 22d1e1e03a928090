"""The fleets of a run: their dead catch, what they select, and their shares at the benchmarks."""

import re
from dataclasses import dataclass

import numpy as np

from mse.errors import InputError
from mse.importing.stock_synthesis.population import ReportedStock, caught_per_f, dead_at_age
from mse.importing.stock_synthesis.report import RERUN, Report
from operating_models.arrays import Floats
from operating_models.interface.observation import NEEDS

_BYCATCH, _PREDATOR = 2, 4


@dataclass(frozen=True)
class Definition:
    """A fishery or a survey."""

    number: int
    name: str
    """Fit for a setting's key and a file's name."""
    kind: int
    all_season: bool
    survey_units: int
    normal_errors: bool


@dataclass(frozen=True)
class ReportedFleet:
    definition: Definition
    catch: Floats
    """Dead biomass, by (year, season)."""
    selectivity: Floats
    """Of the dead fish, by (year, season, morph, age)."""
    weight: Floats
    f: Floats
    """Its F or harvest rate in each season of the history, by (year, season, morph, age)."""


def read_definitions(report: Report) -> list[Definition]:
    table = report.optional("DEFINITIONS", "fleet_name", "survey_units")
    if table is not None:
        names = list(table.words("fleet_name"))
        columns = [list(table.whole(name)) for name in ("fleet_type", "timing", "survey_units", "survey_error")]
    else:
        names = report.line("fleet_names")
        ones = [1.0] * len(names)
        columns = [ones, ones, report.values("Survey_units"), report.values("Survey_error")]
    if not names or any(len(column) != len(names) for column in columns):
        raise InputError(f"{report.path}: DEFINITIONS does not list the fleets and their units. {RERUN}")
    taken, definitions = {"catch", *NEEDS}, []
    for number, (written, kind, timing, units, error) in enumerate(zip(names, *columns, strict=True), 1):
        if kind == _PREDATOR:
            raise report.refuse(f"a predator ({written})")
        name = re.sub(r"\W", "_", written)
        while name.casefold() in taken or not name[0].isalpha():
            name = f"F{number}_{name}"
        taken.add(name.casefold())
        definitions.append(Definition(number, name, int(kind), timing < 0, int(units), error == -1))
    return definitions


def selected(population: ReportedStock, fleet: Definition) -> tuple[Floats, Floats]:
    """The selectivity at age, through length too, and the mean weight of the selected fish."""
    layout = population.layout
    selectivity = layout.with_benchmark(population.factor(fleet.number, "Asel2"))
    selectivity = layout.complete(selectivity, f"Asel2 of {fleet.name} in AGE_SELEX")
    weights = population.factor(fleet.number, "bodywt")
    if not len(weights):
        raise InputError(f"{layout.report.path}: AGE_SELEX has no bodywt for {fleet.name}. {RERUN}")
    # The mean weight of fish that are never selected is 0 / 0.
    weight = layout.with_benchmark(weights, missing=True)
    return selectivity, np.where(np.isfinite(weight) & (weight > 0), weight, population.weight)


def read_fisheries(population: ReportedStock, definitions: list[Definition], notices: list[str]) -> list[ReportedFleet]:
    layout, series = population.layout, population.series
    at_age, exposed, fisheries = dead_at_age(layout.report), population.exposed, []

    def by_season(column: str) -> Floats:
        return np.nan_to_num(series.arrange(series.numbers(column), yr=layout.years, seas=layout.seasons))

    discarding, rescaled = [], {}
    for fleet in definitions:
        if not series.has(f"dead(b):_{fleet.number}"):
            continue
        catch = by_season(f"dead(b):_{fleet.number}")
        if not catch.any():
            notices.append(f"{fleet.name} never caught anything, so it is not among the fleets.")
            continue
        fished = (catch > 0)[:, :, None, None]
        dead = layout.read(at_age.where("fleet", str(fleet.number)), layout.years)
        dead = layout.complete(dead, f"CATCH_AT_AGE of {fleet.name}", fished) * layout.present
        f = np.divide(dead, exposed, out=np.zeros_like(dead), where=exposed > 0)
        selectivity, weight = selected(population, fleet)
        taken, kept = (by_season(f"{name}(b):_{fleet.number}") for name in ("sel", "retain"))
        discards = not np.allclose(taken, kept, rtol=1e-4)
        if discards:
            discarding.append(fleet.name)
            selectivity = _dead_selectivity(population, fleet, selectivity, f)

        # The listed weights are those of the selected fish, and in some versions not those behind the catch.
        listed = (dead * weight[:-1]).sum(axis=(2, 3))
        ratio = np.divide(catch, listed, out=np.ones_like(catch), where=(listed > 0) & (catch > 0))
        if np.abs(ratio - 1).max() > 1e-3:
            rescaled[fleet.name] = np.abs(ratio - 1).max()
            weight[:-1] *= ratio[:, :, None, None]
            if discards:
                last_fished = len(catch) - 1 - (catch[::-1] > 0).argmax(axis=0)
                weight[-1] *= ratio[last_fished, np.arange(catch.shape[1])][:, None, None]
        # A fleet that selects nothing catches nothing, whatever stands here.
        selectivity[~selectivity.any(axis=(1, 2, 3))] = 1
        fisheries.append(ReportedFleet(fleet, catch, selectivity, weight, f))

    if not fisheries:
        raise layout.report.refuse("no catch", "Import a run with a fishery.")
    if discarding:
        notices.append(
            f"There are discards in {', '.join(discarding)}. Catches, TACs and MSY are dead catch: landings and the "
            "discards that die."
        )
    if rescaled:
        notices.append(
            f"The listed weights of the fish caught by {', '.join(rescaled)} do not give their dead catch. They are "
            f"scaled in each season, by up to {max(rescaled.values()):.1%}, so that numbers and biomass both agree."
        )
    bycatch = [fishery.definition.name for fishery in fisheries if fishery.definition.kind == _BYCATCH]
    notices += [f"{name} is a bycatch fleet. Here it takes a share of the TAC." for name in bycatch]
    return fisheries


def _dead_selectivity(population: ReportedStock, fleet: Definition, encountered: Floats, f: Floats) -> Floats:
    layout = population.layout
    peak = f.max(axis=(2, 3), keepdims=True)
    dead = encountered.copy()
    dead[:-1] = np.where(peak > 0, f / np.where(peak > 0, peak, 1), encountered[:-1])
    listed = layout.read(population.factor(fleet.number, "Fdead"), [layout.benchmark])
    for season in range(len(layout.seasons)):
        fished = np.flatnonzero(peak[:, season])
        if np.nan_to_num(listed[0, season]).any():
            dead[-1, season] = np.nan_to_num(listed[0, season] / np.nanmax(listed[0, season]))
        elif len(fished):
            dead[-1, season] = dead[fished[-1], season]
    return dead


def benchmark_shares(population: ReportedStock, fisheries: list[ReportedFleet], recruits: Floats) -> Floats | None:
    """Each (fleet, season)'s share of the equilibrium catch under the benchmarks' F; None if that is not listed.

    Stock Synthesis holds the fleets' relative F, and a TAC holds their relative catch. `recruits` is by morph.
    """
    layout, by_fleet = population.layout, []
    for fishery in fisheries:
        number = fishery.definition.number
        rows = population.factor(number, "Fdead") or population.factor(number, "F")
        by_fleet.append(np.nan_to_num(layout.read(rows, [layout.benchmark])))
    f = np.concatenate(by_fleet) * layout.present * (1 if population.pope else layout.durations[:, None, None])
    if not f.any():
        return None
    natural, fishing = population.natural[-1] * layout.present, f.sum(axis=0)
    if population.pope:
        survival, exposed = np.exp(-natural) * np.maximum(1 - fishing, 0), np.exp(-natural / 2)
    else:
        survival, exposed = np.exp(-natural - fishing), caught_per_f(natural + fishing)
    yearly = survival.prod(axis=0)
    alive = recruits[:, None] * np.cumprod(np.column_stack([np.ones(len(recruits)), yearly[:, :-1]]), axis=1)
    alive[:, -1] /= 1 - yearly[:, -1]
    by_season = alive * np.cumprod(np.concatenate([np.ones_like(survival[:1]), survival[:-1]]), axis=0)
    catch = (f * by_season * exposed * np.array([fishery.weight[-1] for fishery in fisheries])).sum(axis=(2, 3))
    return np.asarray(catch / catch.sum())
