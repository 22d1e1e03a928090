"""Whether the catch in weight agrees with the catch in numbers times the weight of a fish."""

from dataclasses import replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import InputError, SettingError
from operating_models.inputs.age_structure import read_structure, stated_ages
from operating_models.inputs.ageing_error import age_range
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import fleet_settings, year_range
from operating_models.inputs.days import in_fishing_year
from operating_models.inputs.source import Source, needed
from operating_models.notices import Notice, caveat
from operating_models.settings.methods import DynamicsKind
from operating_models.tables.table import Table

_SUSPECT = 2.0
_WRONG = 30.0
"""Halfway, on a log scale, to the factor of 1,000 between one unit and the next."""


def check_units(source: Source) -> None:
    """Compares the years and fleets that both tables have. Faulty rows do not prevent it, if they hold numbers.

    A VPA is built on the numbers, so it must agree closely. Other methods take the catch in weight as it is, and
    their numbers may cover only a part of it.
    """
    files, method = source.settings.data, source.model.method
    counted = files.daily_catch if method.dynamics is DynamicsKind.DAILY else files.catch_at_age
    if files.catch is None or counted is None or not method.yields_recruits:  # without them it has no numbers
        return
    try:
        catch, numbers = source.tables(files.catch).holding("catch"), source.tables(counted).holding("number")
        years, weights = _fish(replace(source, notices=[]), numbers)
        landed, stated = _amounts(numbers, "number") * weights, _amounts(catch, "catch")
        stated_years = np.array(catch.whole("year"))
        if not method.built_on_numbers and catch.has("fleet") and numbers.has("fleet"):
            stated *= np.isin(catch.text("fleet"), numbers.text("fleet"))
            landed *= np.isin(numbers.text("fleet"), catch.text("fleet"))
    except (InputError, SettingError):
        return  # whatever needs these tables and weights reports their faults
    shared = np.intersect1d(years[landed > 0], stated_years[stated > 0])
    if not len(shared):
        return
    rows = np.isin(stated_years, shared) & (stated > 0)
    ratio = stated[rows].sum() / landed[np.isin(years, shared)].sum()
    lines = np.array(catch.lines)[rows]
    comparison = (
        f"catches in {catch.name}, lines {lines[0]}-{lines[-1]}, are {ratio:.3g} times the numbers in {numbers.name} "
        "times their weights"
    )
    factor, on_numbers = max(ratio, 1 / ratio), method.built_on_numbers
    if factor >= (_SUSPECT if on_numbers else _WRONG):
        raise SettingError("units", f"look wrong: {comparison}. Set the units of numbers, weight and biomass.")
    if on_numbers and abs(ratio - 1) > 0.05:
        source.notices.append(
            Notice(f"The {comparison}. The stock is modelled from the numbers.", factor > 1.1, "units")
        )
    elif factor >= _SUSPECT:
        source.notices.append(caveat(f"The {comparison}. Check the units and the weights.", "units"))


def _amounts(table: Table, column: str) -> Floats:
    return np.fmax(table.numbers(column, missing=True, negative=True), 0)


def _fish(source: Source, table: Table) -> tuple[np.ndarray, Floats]:
    """By row of a table of numbers: the year, and the biomass of one unit of them."""
    model, settings, scale = source.model, source.model.conditioning, source.settings.units.weight_to_biomass
    age = np.array(table.whole("age"))
    daily = model.method.dynamics is DynamicsKind.DAILY
    year = in_fishing_year(table.dates("date"), settings.first_month)[0] if daily else np.array(table.whole("year"))
    if model.method.weight_at_age:
        return year, model.method.weight_at_age(settings, age) * scale
    history = year_range(table)
    ages = age_range(table, "age") if model.ages is None or model.method.built_on_numbers else stated_ages(source)
    labels = table.labels("fleet") if table.has("fleet") else (next(iter(model.fleets), "fishery"),) * len(age)
    fleets, fleet = table.remember(("fleets", labels[0]), lambda: np.unique(labels, return_inverse=True))
    reader = AgeReader(source, read_structure(source, ages, tuple(fleets)), history)
    weight = np.zeros(len(age))
    for position, name in enumerate(fleets):
        own, rows = fleet_settings(source, name).weight, fleet == position
        by_year = reader.read(needed(model.weight if own is None else own, "weight", "units"), "weight")
        when = np.minimum(year[rows] - history.start, len(by_year) - 1)
        weight[rows] = by_year.mean(axis=(1, 2))[when, np.clip(age[rows] - ages[0], 0, len(ages) - 1)]
    return year, weight * scale
