"""The encodings, layers and panels that charts are put together from."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from mse.charts.figure import Spec, dataset, layered
from mse.language import Words

OWN_X = {"resolve": {"scale": {"x": "independent"}}}
"""Gives each panel an x axis of its own."""


def quantitative(field: str, **properties: Any) -> Spec:
    return {"field": field, "type": "quantitative", **properties}


def nominal(field: str, **properties: Any) -> Spec:
    return {"field": field, "type": "nominal", **properties}


def whole_axis(field: str, title: str, **scale: Any) -> Spec:
    """It counts years or ages, and need not reach zero."""
    scale = {"zero": False, "nice": False} | scale
    return quantitative(field, title=title, scale=scale, axis={"format": "d", "tickMinStep": 1})


def scaled_axis(field: str, title: str, *, whole: bool = False, **scale: Any) -> Spec:
    """With few enough ticks for a small panel."""
    encoding = whole_axis(field, title, **scale) if whole else quantitative(field, title=title, scale=scale, axis={})
    encoding["axis"] |= {"tickCount": 5, "labelOverlap": True, "labelSeparation": 6}
    return encoding


def year_axis(words: Words) -> Spec:
    return scaled_axis("year", words("diagnostics.year"), whole=True, padding=6)


def between(axis: str, encoding: Spec, low: str = "low", high: str = "high") -> Spec:
    """The channels of a mark that reaches from one field to another along `axis`."""
    return {axis: encoding | {"field": low}, f"{axis}2": {"field": high}}


def calculated(**expressions: str) -> list[Spec]:
    """The transforms that add these fields."""
    return [{"calculate": expression, "as": field} for field, expression in expressions.items()]


def equal(field: str, value: str) -> Spec:
    return {"field": field, "equal": value}


def layer(
    mark: Spec | str,
    shared: Spec | None = None,
    *,
    data: str | None = None,
    where: Spec | str | None = None,
    transform: Sequence[Spec] = (),
    **channels: Any,
) -> Spec:
    """A mark for each row that passes the test `where`, in the dataset named `data` or else in the view's.

    Its encoding is the `shared` one, with `channels` added or replaced.
    """
    spec: Spec = {"mark": mark, "encoding": (shared or {}) | channels}
    if data is not None:
        spec["data"] = {"name": data}
    if where is not None:
        transform = [{"filter": where}, *transform]
    if transform:
        spec["transform"] = list(transform)
    return spec


def faceted(view: Spec, field: str, columns: int, **facet: Any) -> Spec:
    """A panel of `view` for each value of `field`."""
    return {"facet": nominal(field, title=None, **facet), "columns": columns, "spec": view}


def panel_view(table: pd.DataFrame, layers: Sequence[Spec], own_scales: str = "") -> Spec:
    """A panel for each value of the column `panel`, in the table's order."""
    panels = [str(name) for name in table["panel"].unique()]
    return dataset("values", table) | {
        "facet": {"field": "panel", "sort": panels, "title": None},
        "columns": min(len(panels), 3),
        "spec": layered(layers, max(560 // len(panels), 220), 170),
        "resolve": {"scale": dict.fromkeys(own_scales, "independent")},
    }
