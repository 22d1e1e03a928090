"""The axes, layers and panels that several charts share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from mse.charts.figure import Spec, rows

if TYPE_CHECKING:
    import xarray as xr

    from mse.language import Words

INK = "#333"
POINT = {"type": "point", "filled": True, "size": 28, "color": INK, "opacity": 0.9}


def plain_axis(field: str, title: str) -> Spec:
    return {"field": field, "type": "quantitative", "title": title}


def scaled_axis(field: str, title: str, *, whole: bool = False, **scale: Any) -> Spec:
    """With few enough ticks for a small panel. A `whole` axis counts years or ages, and need not reach zero."""
    axis: Spec = {"tickCount": 5, "labelOverlap": True, "labelSeparation": 6}
    if whole:
        axis, scale = axis | {"format": "d", "tickMinStep": 1}, {"zero": False, "nice": False} | scale
    return plain_axis(field, title) | {"scale": scale, "axis": axis}


def year_axis(words: Words) -> Spec:
    return scaled_axis("year", words("diagnostics.year"), whole=True, padding=6)


def marked_layer(kind: str, mark: Spec, encoding: Spec) -> Spec:
    """Draws only the rows whose field `mark` is `kind`."""
    return {"transform": [{"filter": {"field": "mark", "equal": kind}}], "mark": mark, "encoding": encoding}


def xy_layer(mark: Spec, x: Spec, y: Spec, **encoding: Any) -> Spec:
    return {"mark": mark, "encoding": {"x": x, "y": y, **encoding}}


def _data(table: pd.DataFrame) -> Spec:
    return {"datasets": {"values": rows(table)}, "data": {"name": "values"}}


def single_view(table: pd.DataFrame, layers: Sequence[Spec]) -> Spec:
    return _data(table) | {"width": 560, "height": 280, "layer": list(layers)}


def panel_view(table: pd.DataFrame, layers: Sequence[Spec], own_scales: str = "") -> Spec:
    panels = [str(name) for name in table["panel"].unique()]
    return _data(table) | {
        "facet": {"field": "panel", "sort": panels, "title": None},
        "columns": min(len(panels), 3),
        "spec": {"width": max(560 // len(panels), 220), "height": 170, "layer": list(layers)},
        "resolve": {"scale": dict.fromkeys(own_scales, "independent")},
    }


def long_table(data: xr.Dataset, **columns: str) -> pd.DataFrame:
    """Variables and coordinates in long form, under new names."""
    import xarray as xr

    arrays = xr.broadcast(*(data[name] for name in columns.values()))
    return pd.DataFrame({name: array.values.ravel() for name, array in zip(columns, arrays, strict=True)})
