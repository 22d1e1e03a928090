"""Ageing error, and the strength of year classes."""

import re

import numpy as np
import pandas as pd

from mse.charts.ages import chances_figure, strength_figure, year_class_residuals_figure
from mse.errors import InputError
from mse.tables import TableLike, read_table
from mse.views.findings import Findings
from operating_models.analyses.ageing import Tally, precision, tally, tally_repeats
from operating_models.analyses.year_classes import fit_year_classes
from operating_models.errors import FitError, spell_runs
from operating_models.inputs.ageing_error import age_range, ends_in_plus_group
from operating_models.tables.table import Table

_FEW_READINGS = 10
_OLDEST_GROUP = 200
_MATRIX = ("true_age", "read_age")


def ageing_error(table: TableLike, *, plus_group: int | None = None) -> Findings:
    """The chances of each reading of an age.

    Repeated readings (columns fish and age) give true_age, read_age and probability, for `data.ageing_error`. Pairs
    (scale_age, otolith_age and optionally number) give the chance of each otolith age for a scale age, which is the
    `conversion` of `catch_at_age`. Ages from `plus_group` up are pooled.
    """
    source = read_table(table)
    paired = source.has("scale_age") or source.has("otolith_age")
    columns = ("scale_age", "otolith_age") if paired else ("age",)
    if not paired and not (source.has("fish") and source.has("age")):
        raise InputError(f"{source.name}, header: give the columns fish and age, or scale_age and otolith_age.")
    plus_group = oldest_group(plus_group, *((source, column) for column in columns))
    oldest = max(age_range(source, column)[-1] for column in columns)
    if plus_group is not None and plus_group > oldest:
        raise InputError(f"{source.name}: no reading reaches the plus group, {plus_group}. Choose {oldest} or less.")
    notices: list[str] = []
    if paired:
        scale, otolith = (np.array(source.whole(column)) for column in columns)
        counts = _pair_counts(source)
        tables = {
            "conversion": _chances(tally(scale, otolith, counts, plus_group), columns, plus_group, notices),
            "ageing_error": _chances(tally(otolith, scale, counts, plus_group), _MATRIX, plus_group, notices),
        }
        estimates = {
            "fish": counts.sum(),
            "agreement": np.average(scale == otolith, weights=counts),
            "mean_scale_minus_otolith": np.average(scale - otolith, weights=counts),
        }
    else:
        if source.has("structure") and len(set(source.labels("structure"))) > 1:
            raise InputError(f"{source.name}: the column 'structure' has several values. Give one structure at a time.")
        fish, read = np.unique(source.labels("fish"), return_inverse=True)[1], np.array(source.whole("age"))
        again = np.bincount(fish)[fish] > 1
        if not again.any():
            raise InputError(f"{source.name}: no fish was read twice. Give a row for each reading, under one 'fish'.")
        if not again.all():
            notices.append(f"Fish that were read only once show no error, and are left out: {(~again).sum()}.")
        fish, read = fish[again], read[again]
        tables = {"ageing_error": _chances(tally_repeats(fish, read, plus_group), _MATRIX, plus_group, notices)}
        estimates = {"fish": len(set(fish)), "readings": len(read), **precision(fish, read)}
    first = next(iter(tables))
    return Findings(
        "Conversion of scale ages to otolith ages" if paired else "Ageing error from repeated readings",
        estimates | {first: tables[first].to_dict("records")},
        tables | {"summary": pd.DataFrame([estimates])},
        {name: chances_figure(found) for name, found in tables.items()},
        tuple(notices),
        _shown=(first, "summary"),
        _sources=(table,),
    )


def oldest_group(plus_group: int | None, *columns: tuple[Table, str]) -> int | None:
    """The plus group asked for, or else the youngest that `columns` have. None of theirs can be split."""
    if plus_group is not None and (plus_group != int(plus_group) or not 0 < plus_group <= _OLDEST_GROUP):
        raise InputError(f"plus_group must be a whole age from 1 to {_OLDEST_GROUP}, not {plus_group}.")
    own = [(age_range(table, name)[-1], table.name) for table, name in columns if ends_in_plus_group(table, name)]
    if plus_group is None:
        return min(own)[0] if own else None
    if own and min(own)[0] < plus_group:
        age, name = min(own)
        raise InputError(f"{name}: its ages end in {age}+, which cannot be split. Set plus_group to {age} or less.")
    return int(plus_group)


def _pair_counts(table: Table) -> np.ndarray:
    if not table.has("number"):
        if table.has("fish"):
            fault = "is on several rows. Keep one; or if the column counts fish, call it 'number'"
            table.refuse(pd.Index(table.labels("fish")).duplicated(keep=False), "fish", fault)
        return np.ones(len(table.lines))
    if not table.numbers("number").any():
        raise InputError(f"{table.name}: every number is 0. Give the count of fish with each pair of ages.")
    return table.numbers("number")


def _chances(found: Tally, columns: tuple[str, ...], plus_group: int | None, notices: list[str]) -> pd.DataFrame:
    what = columns[0].replace("_", " ")
    counts = found.counts[np.isin(found.ages, found.rows)]
    if found.gaps:
        notices.append(f"No fish has {what} {spell_runs(found.gaps)}. The next younger age's errors are used.")
    if few := [age for age, total in zip(found.rows, counts.sum(axis=1), strict=True) if 0 < total < _FEW_READINGS]:
        notices.append(
            f"There are under {_FEW_READINGS} readings for {what} {spell_runs(few)}. A plus group pools ages."
        )

    def label(age: int) -> int | str:
        return f"{age}+" if age == plus_group else age

    pairs = [(label(given), label(read)) for given in found.rows for read in found.ages]
    table = pd.DataFrame(pairs, columns=list(columns))
    return table.assign(probability=found.chances().ravel(), readings=counts.ravel())


def year_classes(
    table: TableLike, *, age: int | None = None, cohorts: str | None = None, errors: str = "lognormal"
) -> Findings:
    """An index of recruitment (year, value, cv) from indices at age (year, age, value and optionally index).

    Each value is a cohort effect times an effect of its index and age. A cohort is dated by the year in which it has
    `age`, by default the youngest. The result has mean 1 over `cohorts`, years of birth such as "1999-2004", or all.
    `errors` is lognormal, or normal, which allows zeros.
    """
    if errors not in ("lognormal", "normal"):
        raise InputError(f"errors must be lognormal or normal, not '{errors}'.")
    if age is not None and (age < 0 or age != int(age)):
        raise InputError(f"age must be a whole number, 0 or more, not {age}.")
    source = read_table(table, "value").holding("value")
    data, notices = _indices_at_age(source, zeros=errors == "normal")
    born, cohort = np.unique(data["cohort"], return_inverse=True)
    # In units of each index's mean, so that no index outweighs another through its units.
    unit = data.groupby("index")["value"].transform("mean").to_numpy()
    if not unit.all():
        raise InputError(f"{source.name}: an index has nothing but zeros. Remove it.")
    effect = data.groupby(["index", "age"]).ngroup().to_numpy()
    try:
        fit = fit_year_classes(cohort, effect, data["value"].to_numpy() / unit, log=errors == "lognormal")
    except FitError as error:
        raise InputError(f"{source.name}: {error}.") from error
    scale = fit.strength[_chosen(born, cohorts)].mean()
    if not scale:
        raise InputError(f"cohorts: those of {cohorts} all have a strength of 0. Choose others.")
    age = int(data["age"].min() if age is None else age)
    seen = np.bincount(cohort)
    strength = fit.strength / scale
    found = pd.DataFrame({"year": born + age, "value": strength, "cv": fit.cv, "cohort": born, "values": seen})
    data = data.assign(fitted=fit.fitted * unit, residual=fit.residuals)
    sums = data.assign(strength=strength[cohort]).groupby(["index", "age"])[["fitted", "strength"]].sum()
    effects = (sums["fitted"] / sums["strength"]).rename("effect").reset_index()
    if (seen == 1).any():
        notices.append(f"The year classes of {spell_runs(born[seen == 1])} rest on one value each.")
    if found["cv"].isna().any():
        notices.append(f"The year classes of {spell_runs(born[found['cv'].isna()])} have strength 0, and so no cv.")
    return Findings(
        f"Year-class strength, dated at age {age}",
        {"age": age, "residual_sd": fit.sd, "year_classes": found.to_dict("records")},
        {"year_classes": found, "age_effects": effects, "fit": data},
        {"strength": strength_figure(found, age), "residuals": year_class_residuals_figure(data)},
        tuple(notices),
        _sources=(table,),
    )


def _indices_at_age(table: Table, *, zeros: bool) -> tuple[pd.DataFrame, list[str]]:
    values, years, ages = table.numbers("value", missing=True), table.whole("year"), table.whole("age")
    names = table.labels("index") if table.has("index") else ("index",) * len(values)
    data = pd.DataFrame({"index": names, "year": years, "age": ages, "value": values})
    repeated = data.duplicated(["index", "year", "age"]).to_numpy()
    table.refuse(repeated, "age", "is repeated in its year. Keep one row, or name each series in a column 'index'")
    grouped, notices = np.array([cell.endswith("+") for cell in table.text("age")]), []
    if not zeros:
        table.refuse((values == 0) & ~grouped, "value", "has no logarithm. Set 'errors' to normal, or leave it blank")
    if grouped.any():
        notices.append("The plus group is left out, as it mixes year classes.")
    if np.isnan(values).any():
        notices.append(f"Rows without a value are left out: {np.isnan(values).sum()}.")
    data = data[~grouped & ~np.isnan(values)].reset_index(drop=True)
    if data.empty:
        raise InputError(f"{table.name}: there are no values for single ages. Add some.")
    return data.assign(cohort=data["year"] - data["age"]), notices


def _chosen(born: np.ndarray, cohorts: str | None) -> np.ndarray:
    if cohorts is None:
        return np.ones(len(born), dtype=bool)
    match = re.fullmatch(r"(\d{1,4})(?:\s*-\s*(\d{1,4}))?", str(cohorts).strip())
    wanted = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not wanted or not np.isin(wanted, born).all():
        raise InputError(f"cohorts: '{cohorts}' must be a span of years of birth within {spell_runs(born)}.")
    return np.isin(born, wanted)
