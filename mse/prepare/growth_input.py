"""Reading the fish and the options of `growth`."""

import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from mse.errors import InputError
from operating_models.analyses.growth_groups import UNSEXED, CurveModel, MeasuredFish, Splits
from operating_models.errors import suggest
from operating_models.tables.spellings import read_mature, read_sex
from operating_models.tables.table import Table

OLDEST = 500
_COLUMNS = ("age", "length", "sex", "area", "weight", "mature")
_WAYS = {"none": (), "sex": ("sex",), "area": ("area",), "sex+area": ("sex", "area"), "area+sex": ("sex", "area")}


def read_fish(table: Table) -> tuple[pd.DataFrame, list[str]]:
    """All six columns, with NaN for what was not measured; and notices."""
    fish = pd.DataFrame({"age": table.numbers("age", missing=True), "length": table.numbers("length", missing=True)})
    table.refuse(fish["age"].to_numpy() > OLDEST, "age", f"is above {OLDEST}. Give ages in years")
    fish["weight"] = table.numbers("weight", missing=True) if table.has("weight") else np.nan
    for column in filter(table.has, ("length", "weight")):
        table.refuse(fish[column].to_numpy() == 0, column, "is zero. Leave it blank if it was not measured")
    fish["sex"] = read_sex(table) if table.has("sex") else UNSEXED
    fish["mature"] = read_mature(table) if table.has("mature") else np.nan
    fish["area"] = table.labels("area") if table.has("area") else ""
    unused = table.other_columns(*_COLUMNS)
    return fish, [f"Columns not used: {', '.join(unused)}. Those read are {', '.join(_COLUMNS)}."] if unused else []


def check_parameters(
    split: Mapping[str, str], fix: Mapping[str, float], models: Collection[tuple[CurveModel, MeasuredFish]]
) -> None:
    """`models` are all that will be fitted, growth first."""
    homes = {name: (model, sample) for model, sample in models for name in model.starts[0]}
    splittable = homes | {"all": next(iter(models))}
    for name, way in split.items():
        if name not in splittable:
            raise InputError(f"split: '{name}' is not a parameter of these fits. {suggest(name, splittable)}")
        if way not in _WAYS:
            raise InputError(f"split: '{way}' is not a way to split. Choose from: none, sex, area, sex+area.")
        if lacking := set(_WAYS[way]) - set(splittable[name][1].factors):
            factor = min(lacking)
            needed = "both females and males" if factor == "sex" else "two areas or more"
            raise InputError(f"split: {name} cannot differ by {factor} without {needed}. Add them, or leave it out.")
    for name, value in fix.items():
        plain = name.partition(" ")[0]
        if plain not in homes:
            raise InputError(f"fix: '{plain}' is not a parameter of these fits. {suggest(plain, homes)}")
        model, sample = homes[plain]
        positive = plain in model.positive and (plain, value) != ("amplitude", 0)
        if not math.isfinite(value) or (positive and value <= 0):
            raise InputError(f"fix: {name} cannot be {value:g}. Give a {'positive' if positive else 'finite'} number.")
        by = forced_splits(split, model, sample).get(plain, ())
        groups = dict.fromkeys(" ".join((plain, *label)) for label in sample.labels(by))
        if name != plain and name not in groups:
            remedy = suggest(name, groups) if by else f"Split {plain} as well, as with {plain}=sex."
            raise InputError(f"fix: there is no group '{name}'. {remedy}")


def forced_splits(split: Mapping[str, str], model: CurveModel, sample: MeasuredFish) -> Splits:
    ways = dict.fromkeys(model.searched, split["all"]) | dict(split) if "all" in split else split
    return {name: tuple(factor for factor in _WAYS[way] if factor in sample.factors) for name, way in ways.items()}
