"""Reading the samples, the catch and the options of `length_frequency`."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mse.errors import InputError
from operating_models.analyses.length_frequency.mixture import CURVES, SD_FORMS, LengthFrequencies, MixtureModel
from operating_models.arrays import Floats, Integers
from operating_models.dynamics.daily.stock import YEAR
from operating_models.errors import suggest
from operating_models.inputs.days import in_fishing_year
from operating_models.tables.spellings import read_choices, read_sex
from operating_models.tables.table import Table, column_key

PERIODS = ("date", "month", "year")
MEASURES = ("length", "number", "catch")
_MOST_MODELS, _MOST_BINS, _MOST_AGES = 64, 1000, 60
_POSITIVE = ("linf", "k", "z", "l50", "alpha", "sd_c")

Ways = dict[str, list[tuple[str, ...]]]
"""For each parameter, the ways of splitting it that are to be compared."""


def named_columns(table: Table) -> list[str]:
    """The keys of a table, with our names in place of their synonyms."""
    ours = {table.key(name): name for name in ("date", "sex", "area", "fleet", *MEASURES)}
    return [ours.get(key, key) for key in table.columns]


def read_splits(split: str | Mapping[str, str] | None, table: Table) -> Ways:
    given = {"all": split} if isinstance(split, str) else dict(split or {})
    known = [
        column for column in dict.fromkeys((*PERIODS, *named_columns(table), *table.columns)) if column not in MEASURES
    ]
    ways: Ways = {}
    for name, text in ({"all": "sex" if table.has("sex") else "none"} | given).items():
        ways[name] = [tuple(dict.fromkeys(map(column_key, way.split("+")))) for way in text.split(",")]
        ways[name] = [() if way == ("none",) else way for way in ways[name]]
        for column in itertools.chain(*ways[name]):
            if column not in known:
                hint = suggest(column, ["none", *known])
                raise InputError(f"split: {table.name} has no grouping column '{column}'. {hint}")
    return ways


def read_models(
    curves: str | Sequence[str],
    sd: str | Sequence[str],
    first_age: int,
    last_age: int | Sequence[int],
    decay_from: int | Sequence[int | None] | None,
    selectivity: str | Sequence[str],
    ways: Ways,
) -> list[MixtureModel]:
    """Every combination of the alternatives."""
    lasts = list(last_age) if isinstance(last_age, Sequence) else [last_age]
    decays = list(decay_from) if isinstance(decay_from, Sequence) else [decay_from]
    if first_age < 0 or not lasts or not all(first_age < last < first_age + _MOST_AGES for last in lasts):
        raise InputError(f"first_age must be 0 or more, and last_age from 1 to {_MOST_AGES - 1} above it.")
    if not decays or any(age is not None and not first_age <= age < min(lasts) for age in decays):
        raise InputError(f"decay_from must lie between {first_age} and {min(lasts) - 1}, which is below last_age.")
    forms = read_choices("curve", curves, CURVES), read_choices("sd", sd, SD_FORMS)
    gears = read_choices("selectivity", selectivity, ("none", "logistic"))
    models: list[MixtureModel] = []
    splittings = itertools.product(*ways.values())
    for curve, form, last, decay, gear, by in itertools.product(*forms, lasts, decays, gears, splittings):
        model = MixtureModel(curve, form, range(first_age, last + 1), decay, gear != "none", {})
        named = dict(zip(ways, by, strict=True))
        model = replace(model, splits={name: named.get(name, named["all"]) for name in model.names})
        if model not in models:
            models.append(model)
        if len(models) > _MOST_MODELS:
            raise InputError(f"These options make more than {_MOST_MODELS} models. Compare fewer at a time.")
    names = dict.fromkeys(["all", *(name for model in models for name in model.names)])
    for name in ways:
        if name not in names:
            raise InputError(f"split: '{name}' is not a parameter of these models. {suggest(name, names)}")
    return models


def check_fixed(fix: Mapping[str, float], models: list[MixtureModel], samples: LengthFrequencies) -> None:
    for name, value in fix.items():
        plain = name.partition(" ")[0]
        having = [model for model in models if plain in model.names]
        if not having:
            known = dict.fromkeys(one for model in models for one in model.names)
            raise InputError(f"fix: '{plain}' is not a parameter of these models. {suggest(plain, known)}")
        if plain.startswith("sd_") and len({model.sd for model in having}) > 1:
            raise InputError(f"fix: the meaning of {plain} depends on the form of sd. Choose one form.")
        positive = plain in _POSITIVE or (plain == "sd_a" and having[0].sd == "constant")
        if not math.isfinite(value) or (positive and value <= 0):
            raise InputError(f"fix: {name} cannot be {value:g}. Give a {'positive' if positive else 'finite'} number.")
        for model in having:
            groups = dict.fromkeys(" ".join((plain, *label)) for label in samples.labels(model.splits[plain]))
            if name != plain and name not in groups:
                remedy = suggest(name, groups) if model.splits[plain] else f"Split {plain} as well."
                raise InputError(f"fix: there is no group '{name}'. {remedy}")


def read_groups(table: Table, columns: Collection[str], first_month: int) -> pd.DataFrame:
    """For each row: date, fishing year, calendar month, and those of `columns` that the table has."""
    dates = table.dates("date")
    year, month = in_fishing_year(dates, first_month)[0], dates.astype("datetime64[M]").astype(int) % 12 + 1
    groups = pd.DataFrame({"date": dates.astype(str), "year": year, "month": month})
    for column in filter(table.has, columns):
        if column == "sex":
            groups[column] = read_sex(table)
        elif column in ("year", "month"):
            fault = f"is not that of the date, in years that start in month {first_month}. Correct or rename the column"
            table.refuse(np.array(table.whole(column)) != groups[column].to_numpy(), column, fault)
        elif column != "date":
            groups[column] = table.labels(column)
    return groups


def read_samples(
    table: Table, columns: Collection[str], first_month: int, bin_width: float | None
) -> tuple[LengthFrequencies, Integers, float]:
    """The samples, the sample of each row (-1 if it holds no animals), and the width of the bins."""
    groups, length = read_groups(table, columns, first_month), table.numbers("length")
    number = table.numbers("number") if table.has("number") else np.ones(len(length))
    used = number > 0
    if len(np.unique(length[used])) < 5:
        raise InputError(f"{table.name}: there are animals of fewer than 5 lengths, which cannot show modes. Add more.")
    origin, width = _bins(table, length, bin_width)
    place = np.floor((length[used] - origin) / width + 1e-6).astype(int)
    origin, place = origin + place.min() * width, place - place.min()
    if place.max() >= _MOST_BINS or place.max() < 4:
        raise InputError(
            f"{table.name}: lengths from {length[used].min():g} to {length[used].max():g} make {place.max() + 1} bins "
            f"of {width:g}, and 5 to {_MOST_BINS} are needed. Look for a mistyped length, or change bin_width."
        )
    # Empty bins down to zero length, so that selectivity is also applied to the animals that were too small to catch.
    below = origin * (1 - np.linspace(1, 0, 12, endpoint=False) ** 2) if origin > 0 else np.array([origin - width])
    edges = np.concatenate([below, origin + width * np.arange(place.max() + 3)])
    sample = np.full(len(length), -1)
    sample[used] = groups[used].groupby(list(groups)).ngroup()
    counts = np.zeros((sample.max() + 1, len(edges) - 1))
    np.add.at(counts, (sample[used], place + len(below)), number[used])
    first = np.flatnonzero(used)[np.unique(sample[used], return_index=True)[1]]
    elapsed = in_fishing_year(table.dates("date")[first], first_month)[1] / YEAR
    return LengthFrequencies(groups.iloc[first].reset_index(drop=True), elapsed, edges, counts), sample, width


def raise_by_column(
    table: Table, samples: LengthFrequencies, sample: Integers, numbers: Floats, first_month: int
) -> tuple[pd.DataFrame, Floats]:
    """The groups, and their catch by (group, age), where each row gives the catch that its sample came from."""
    catch, totals = table.numbers("catch"), np.zeros(len(numbers))
    used = sample >= 0
    totals[sample[used][::-1]] = catch[used][::-1]
    table.refuse(used & (catch != totals[sample]), "catch", "differs from that on the sample's first row. Give one")
    groups = pd.MultiIndex.from_frame(read_groups(table, samples.groups.columns, first_month)[samples.groups.columns])
    unsampled = ~groups.isin(pd.MultiIndex.from_frame(samples.groups)) & (catch > 0)
    table.refuse(unsampled, "catch", "has no measured animals. Give the catch as a table, with a longer period")
    shared = pd.Series(totals).groupby(samples.groups["date"]).agg(["size", "nunique"]).query("size > 1")
    if len(shared) and (shared["nunique"] == 1).all():
        raise InputError(
            f"{table.name}: the samples of each date all have the same catch, which would be counted once for each. "
            "Give each sample its own catch, or give the totals as a separate catch table."
        )
    return samples.groups, numbers * (totals / numbers.sum(axis=1))[:, None]


def match_catch(table: Table, samples: LengthFrequencies, period: str, first_month: int) -> pd.DataFrame:
    """Pairs of a catch row and a sample: the row's `date` and `year`, the `sample`, and the `factor` that raises it."""
    columns = [column for column in samples.groups if table.has(column) and column not in PERIODS]
    rows = read_groups(table, [*columns, "year", "month"], first_month).assign(catch=table.numbers("catch"))
    keys = [*{"date": ["date"], "month": ["year", "month"], "year": ["year"]}[period], *columns]
    measured = samples.groups[keys].assign(sample=range(len(samples.counts)), measured=samples.counts.sum(axis=1))
    pairs = rows.reset_index(names="row").merge(measured, on=keys)
    lacking = ~rows.index.isin(pairs["row"]) & (rows["catch"].to_numpy() > 0)
    what = " and ".join([period, *columns])
    table.refuse(lacking, "date", f"has a catch, but no sample of the same {what}. Add one, or lengthen the period")
    if pairs.empty:
        raise InputError(f"{table.name}: no row has the same {what} as a sample. Check the dates.")
    return pairs.assign(factor=pairs["catch"] / pairs.groupby("row")["measured"].transform("sum"))


def _bins(table: Table, length: Floats, width: float | None) -> tuple[float, float]:
    """The lowest edge and the width. Bins hold equally many of the lengths that can be recorded."""
    distinct = np.unique(length.round(6))
    step, span = round(float(np.diff(distinct).min()), 6), float(np.ptp(distinct))
    steps = (distinct - distinct[0]) / step
    regular = span / step < 1e4 and np.allclose(steps, steps.round(), atol=0.01, rtol=0)
    if width is not None:
        if not 0 < width < math.inf:
            raise InputError(f"bin_width must be above 0, not {width:g}.")
        if regular and not math.isclose(width / step, round(width / step), rel_tol=1e-3):
            raise InputError(f"{table.name}: lengths go in steps of {step:g}. Make bin_width a multiple of that.")
        return distinct[0], width
    if regular:
        return distinct[0], step * math.ceil(span / step / 150)
    if table.has("number"):
        raise InputError(f"{table.name}: the lengths are not evenly spaced. Correct them, or give bin_width.")
    return distinct[0], float(f"{span / 80:.1g}")
