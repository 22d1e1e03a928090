"""Catch at age from landings and samples."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from mse.charts.ages import catch_figure
from mse.errors import InputError
from mse.prepare.ages import oldest_group
from mse.tables import TableLike, read_table
from mse.views.findings import Findings
from operating_models.analyses import catch_at_age as raising
from operating_models.analyses.catch_at_age import STRATA, AgeLengthKey, SampledFish, describe, strata_of
from operating_models.arrays import Floats
from operating_models.errors import spell_runs
from operating_models.inputs.ageing_error import age_range, ends_in_plus_group, read_chances
from operating_models.settings.model import Units
from operating_models.tables.table import Table

_FEW_FISH = 10
_ROUNDING = 0.02
"""How far from 1 proportions may add up to."""


def catch_at_age(
    table: TableLike,
    *,
    catch_unit: str,
    weight_unit: str | None = None,
    samples: TableLike | None = None,
    key: TableLike | None = None,
    conversion: TableLike | None = None,
    plus_group: int | None = None,
    bin_width: float | None = None,
    borrow: bool = False,
) -> Findings:
    """Single fish by year, fleet and age, for `data.catch_at_age`.

    `table` has the landings: year and catch, in `catch_unit`, and optionally fleet, season, area, category and
    mean_weight. Ages come from `samples` (age), from a `key` (category, age), or from `samples` (length) with a `key`
    (length, age).
    Without mean_weight, the sampled fish need a weight. Both are in `weight_unit`. `conversion`, from `ageing_error`,
    turns scale ages into otolith ages. Landings without samples and lengths without ages are errors, unless they may
    `borrow` from the nearest year or length. The units are g, kg or t; and for the catch also kt, or fish.
    """
    per_fish = _catch_per_weight(catch_unit, weight_unit)
    landed, notices = read_table(table, "catch").holding("catch"), list[str]()
    strata = _strata(landed)
    columns, catch = tuple(strata.columns), landed.numbers("catch")
    fished = catch > 0
    if not fished.any():
        raise InputError(f"{landed.name}: every catch is 0. Check the column 'catch'.")
    sample, length_key = _samples(landed, columns, samples, key, bin_width, borrow, notices)
    aged = sample if length_key is None else length_key.sample
    ages, chances = _ages(aged, None if conversion is None else read_table(conversion), plus_group, notices)

    weights = None
    if per_fish is not None and not landed.has("mean_weight"):
        weights = _weights(sample.table, "weight", sample.counts > 0, f"a column 'mean_weight' to {landed.name}")
    wanted: list[Any] = strata[fished].to_dict("records")
    proportions, mean_weight, sizes = raising.compositions(wanted, sample, chances, weights, length_key)
    if per_fish is not None and weights is None:
        mean_weight = _weights(landed, "mean_weight", fished, "")[fished]
        if sample.table.has("weight"):
            notices.append(f"The weights in {sample.table.name} are not used: {landed.name} has mean_weight.")
    numbers = np.zeros((len(catch), len(ages)))
    numbers[fished] = proportions * (catch[fished] / (1 if per_fish is None else mean_weight * per_fish))[:, None]

    for one in (sample,) if length_key is None else (sample, aged):
        if unused := one.unused():
            notices.append(f"{one.table.name}: fish without landings are not used: {'; '.join(unused)}.")
    if sample.table.has("proportion"):
        sizes = sizes * np.nan
    if few := [describe(sample.own(one)) for one, size in zip(wanted, sizes, strict=True) if size < _FEW_FISH]:
        notices.append(f"Under {_FEW_FISH} fish were sampled for: {'; '.join(dict.fromkeys(few))}.")
    raised = strata[fished].assign(
        catch=catch[fished], mean_weight=mean_weight, number=numbers[fished].sum(axis=1), sampled=sizes
    )
    found = _by_year_and_fleet(strata, numbers, ages)
    for fleet, years in found.groupby("fleet")["year"]:
        if holes := set(range(years.min(), years.max() + 1)) - set(years):
            notices.append(
                f"{landed.name} has no row for {fleet} in {spell_runs(holes)}. A scenario needs one, if only 0."
            )
    # A table without fleets suits a scenario whatever its one fleet is called.
    result = found if "fleet" in columns else found.drop(columns="fleet")
    by_age = found.pivot(index=["fleet", "year"], columns="age", values="number").rename(columns=str)
    return Findings(
        f"Catch at age, in single fish, from catches in {catch_unit}"
        + (f" and weights in {weight_unit}" if per_fish else ""),
        {"catch": catch.sum(), "number": numbers.sum(), "ages": list(ages), "catch_at_age": result.to_dict("records")},
        {"catch_at_age": result, "by_age": by_age.rename_axis(columns=None).reset_index(), "strata": raised},
        {"proportions": catch_figure(found)},
        tuple(dict.fromkeys(notices)),
        _shown=("by_age",),
        _sources=(table, samples, key, conversion),
    )


def _catch_per_weight(catch_unit: str, weight_unit: str | None) -> float | None:
    """One unit of weight in units of catch; None if the catch is counted."""
    if catch_unit not in ("g", "kg", "t", "kt", "fish"):
        raise InputError(f"catch_unit must be g, kg, t, kt or fish, not '{catch_unit}'.")
    if catch_unit == "fish":
        if weight_unit is not None:
            raise InputError("weight_unit is not used when the catch is counted in fish. Leave it out.")
        return None
    if weight_unit not in ("g", "kg", "t"):
        raise InputError("weight_unit, the unit of the weight of one fish, must be given as g, kg or t.")
    return Units.model_validate({"weight": weight_unit, "biomass": catch_unit}).weight_to_biomass


def _strata(landed: Table) -> pd.DataFrame:
    columns = [name for name in STRATA if name == "year" or landed.has(name)]
    strata = pd.DataFrame(strata_of(landed, columns), columns=columns)
    fault = f"repeats an earlier row's {', '.join(columns)}. Add the two up"
    landed.refuse(strata.duplicated().to_numpy(), "year", fault)
    return strata


def _samples(
    landed: Table,
    columns: tuple[str, ...],
    samples: TableLike | None,
    key: TableLike | None,
    bin_width: float | None,
    borrow: bool,
    notices: list[str],
) -> tuple[SampledFish, AgeLengthKey | None]:
    """The fish that stand for the landings, and the key to their ages if they were only measured."""

    def read(table: Table, within: tuple[str, ...] = ()) -> SampledFish:
        shared = tuple(name for name in columns if table.has(name))
        if pooled := [name for name in STRATA if table.has(name) and name not in columns]:
            notices.append(f"{table.name} is pooled over {', '.join(pooled)}, which {landed.name} does not have.")
        return SampledFish(table, shared, _counts(table, (*shared, *within)), borrow, notices)

    if bin_width is not None and (samples is None or key is None or not 0 < bin_width < math.inf):
        raise InputError("bin_width must be above 0, and is only for length samples with a key.")
    if samples is None:
        if key is None:
            raise InputError("There is nothing to take ages from. Give samples, a key, or both.")
        table = read_table(key, "number").holding("number")
        for one in (landed, table):
            if not one.has("category"):
                raise InputError(f"{one.name}, header: add a column 'category'; or for a key by length, give samples.")
        return read(table), None
    sample = read(read_table(samples, "number").holding("number", "age" if key is None else "length"))
    if alike := [name for name in columns if name not in sample.columns]:
        notices.append(f"{sample.table.name} has no column {', '.join(alike)}, so its fish stand for all alike.")
    if key is None:
        if not sample.table.has("age"):
            raise InputError(f"{sample.table.name}, header: add a column 'age'; or for lengths, give a key.")
        return sample, None
    table = read_table(key, "number").holding("number")
    bins = raising.length_bins(table.numbers("length"), sample.table.numbers("length"), bin_width)
    if table.has("proportion") and len(set(bins[0])) < len(set(table.numbers("length"))):
        raise InputError(f"{table.name}: proportions cannot be pooled into wider bins. Give numbers, or its own width.")
    return sample, AgeLengthKey(read(table, ("length",)), *bins)


def _counts(table: Table, groups: tuple[str, ...]) -> Floats:
    """A row is one fish, a number of them, or a proportion of those that share its values in `groups`."""
    if not table.has("proportion"):
        for name in ("count", "n", "frequency", "numbers", "probability", "percent"):
            if table.has(name) and not table.has("number"):
                raise InputError(f"{table.name}, header: call '{name}' number or proportion; or remove the column.")
        return table.numbers("number") if table.has("number") else np.ones(len(table.lines))
    if table.has("number"):
        raise InputError(f"{table.name}, header: there is both a number and a proportion. Keep one.")
    values, labels = table.numbers("proportion"), strata_of(table, groups)
    totals = dict.fromkeys(labels, 0.0)
    for label, value in zip(labels, values, strict=True):
        totals[label] += value
    problems = []
    for label, total in totals.items():
        if total and abs(total - 1) > _ROUNDING + 1e-9:
            group = describe(dict(zip(groups, label, strict=True)))
            problems.append(f"{table.name}: the proportions for {group} add up to {total:.4g}, not 1. Correct them.")
    if problems:
        raise InputError(*problems)
    return values / np.array([totals[label] or 1 for label in labels])


def _weights(table: Table, column: str, needed: np.ndarray, otherwise: str) -> Floats:
    if not table.has(column):
        raise InputError(f"{table.name}, header: add a column '{column}', of one fish; or add {otherwise}.")
    weights = table.numbers(column, missing=True)
    table.refuse(needed & ~(weights > 0), column, "must be above 0. Give the weight of one fish")
    return weights


def _ages(
    aged: SampledFish, conversion: Table | None, plus_group: int | None, notices: list[str]
) -> tuple[range, Floats]:
    """The ages of the result, and the chance of each for each row of `aged`."""
    table = aged.table
    span, read = age_range(table, "age"), np.array(table.whole("age"))
    scales = np.full(len(read), conversion is not None)
    if table.has("structure"):
        kinds = np.array([kind.casefold() for kind in table.labels("structure")])
        if conversion is not None:
            table.refuse(~np.isin(kinds, ("scale", "otolith")), "structure", "is not scale or otolith. Correct it")
        scales = kinds == "scale"
    plus_group = oldest_group(plus_group, (table, "age"), *([(conversion, "otolith_age")] if conversion else []))
    chances = np.zeros((len(read), max(span[-1], plus_group or 0) + 1))
    chances[np.arange(len(read)), read] = 1
    if conversion is not None:
        given, otolith, converted = read_chances(conversion, "scale_age", "otolith_age")
        if ends_in_plus_group(table, "age") and given[-1] > span[-1]:
            raise InputError(f"{conversion.name}: make it with the plus group of {table.name}, {span[-1]}+.")
        known = np.isin(read, given) | ((read > given[-1]) & ends_in_plus_group(conversion, "scale_age"))
        fault = f"is not a scale age in {conversion.name}. Add it there, or make the conversion with a plus group"
        table.refuse(scales & ~known & (aged.counts > 0), "age", fault)
        chances = np.pad(chances, ((0, 0), (0, max(otolith.stop - chances.shape[1], 0))))
        chances[scales] = 0
        chances[scales, otolith.start : otolith.stop] = converted[np.clip(read[scales], given[0], given[-1]) - given[0]]
    elif scales.any():
        notices.append(f"{table.name} has scale ages, which are taken as true without a conversion.")
    present = np.flatnonzero(chances.any(axis=0))
    last = present[-1] if plus_group is None else plus_group
    if last < present[0]:
        raise InputError(f"plus_group, {last}, is below the youngest age, {present[0]}. Raise it.")
    chances[:, last] = chances[:, last:].sum(axis=1)
    return range(present[0], last + 1), chances[:, present[0] : last + 1]


def _by_year_and_fleet(strata: pd.DataFrame, numbers: Floats, ages: range) -> pd.DataFrame:
    """Without fleets in the landings, the one fleet has the name that a scenario would give it."""
    fleets = strata["fleet"] if "fleet" in strata else pd.Series("fishery", strata.index, name="fleet")
    by_age = pd.DataFrame(numbers, columns=pd.Index(ages, name="age"))
    totals = by_age.groupby([strata["year"], fleets], sort=False).sum()
    return totals.stack().rename("number").reset_index().sort_values("year", kind="stable", ignore_index=True)
