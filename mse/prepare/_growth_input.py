"""Reading the fish and the options of `growth`."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from operating_models.errors import suggest
from operating_models.preparation.growth_groups import UNSEXED, Model, Sample, Splits
from operating_models.preparation.growth_models import CURVES
from operating_models.table import Table

OLDEST = 500
_COLUMNS = ("age", "length", "sex", "area", "weight", "mature")
_BLANK = ("", "na", "n/a", "#n/a", "nan", "none", "null", "-", ".", "?", "u", "unknown", "不明")
SEX = {
    "female": ("f", "female", "雌", "メス", "めす", "♀"),
    "male": ("m", "male", "雄", "オス", "おす", "♂"),
    UNSEXED: (*_BLANK, "unsexed", "undetermined", "indeterminate", "i", "immature", "j", "juvenile"),
}
_MATURE = {
    1.0: ("1", "1.0", "yes", "y", "true", "t", "mature", "成熟"),
    0.0: ("0", "0.0", "no", "n", "false", "f", "immature", "未成熟", "未熟"),
    math.nan: _BLANK,
}
_WAYS = {"none": (), "sex": ("sex",), "area": ("area",), "sex+area": ("sex", "area"), "area+sex": ("sex", "area")}


def read_fish(table: Table) -> tuple[pd.DataFrame, list[str]]:
    """All six columns, with NaN for what was not measured; and notices."""
    fish = pd.DataFrame({"age": table.numbers("age", missing=True), "length": table.numbers("length", missing=True)})
    table.refuse(fish["age"].to_numpy() > OLDEST, "age", f"is above {OLDEST}. Give ages in years")
    fish["weight"] = table.numbers("weight", missing=True) if table.has("weight") else np.nan
    for column in filter(table.has, ("length", "weight")):
        table.refuse(fish[column].to_numpy() == 0, column, "is zero. Leave it blank if it was not measured")
    fish["sex"] = spelled(table, "sex", SEX, "F, M, or U if unknown") if table.has("sex") else UNSEXED
    fish["mature"] = spelled(table, "mature", _MATURE, "1, 0, or nothing") if table.has("mature") else np.nan
    fish["area"] = table.labels("area") if table.has("area") else ""
    unused = [column for column in table.columns if column not in _COLUMNS]
    return fish, [f"Columns not used: {', '.join(unused)}. Those read are {', '.join(_COLUMNS)}."] if unused else []


def read_curves(curves: str | Sequence[str]) -> list[str]:
    names = [name.strip().lower().replace("-", "_") for name in ([curves] if isinstance(curves, str) else curves)]
    for name in names or [""]:
        if name not in (*CURVES, "all"):
            raise InputError(f"curve: there is no curve '{name}'. {suggest(name, [*CURVES, 'all'])}")
    return list(CURVES if "all" in names else dict.fromkeys(names))


def check_parameters(
    split: Mapping[str, str], fix: Mapping[str, float], models: Collection[tuple[Model, Sample]]
) -> None:
    """`models` are all that will be fitted, growth first."""
    homes = {name: (model, sample) for model, sample in models for name in model.starts[0]}
    splittable = homes | {"all": next(iter(models))}
    for name, way in split.items():
        if name not in splittable:
            raise InputError(f"split: '{name}' is not a parameter of these fits. {suggest(name, splittable)}")
        if way not in _WAYS:
            raise InputError(f"split: '{way}' is not a way to split. Choose from: none, sex, area, sex+area.")
        for factor in set(_WAYS[way]) - set(splittable[name][1].factors):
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


def forced_splits(split: Mapping[str, str], model: Model, sample: Sample) -> Splits:
    ways = dict.fromkeys(model.searched, split["all"]) | dict(split) if "all" in split else split
    return {name: tuple(factor for factor in _WAYS[way] if factor in sample.factors) for name, way in ways.items()}


def spelled(table: Table, column: str, spellings: Mapping[Any, tuple[str, ...]], remedy: str) -> list[Any]:
    meanings = {word: meaning for meaning, words in spellings.items() for word in words}
    cells = [unicodedata.normalize("NFKC", cell).casefold() for cell in table.text(column)]
    table.refuse([cell not in meanings for cell in cells], column, f"is not understood. Write {remedy}")
    return [meanings[cell] for cell in cells]
