"""What every chart is made of, and how it looks.

Users' labels go only into data and titles, never into field names or expressions, so they stay text.
"""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from mse.files import replacing

Spec = dict[str, Any]
Records: TypeAlias = pd.DataFrame | Iterable[Mapping[str, Any]]
Chart = Any
"""An Altair chart: single, layered or faceted."""

# Okabe and Ito's colours without their yellow, then three of Paul Tol's. Beyond ten, shapes tell them apart.
_COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#222222",
    "#882255",
    "#999933",
    "#332288",
)
BLUE, ORANGE = _COLOURS[:2]
INK = "#333"
POINT = {"type": "point", "filled": True, "size": 28, "color": INK, "opacity": 0.9}
Z_95 = 1.96
"""The standard errors to each side of a 95% interval."""
_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "triangle-right")
_CONFIG = {
    "font": "Helvetica, Arial, 'Noto Sans CJK JP', 'Yu Gothic', 'Hiragino Sans', sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "gridColor": "#ececec",
        "domainColor": "#999",
        "tickColor": "#999",
    },
    "legend": {"labelFontSize": 12, "titleFontSize": 12, "orient": "bottom", "labelLimit": 240},
    "header": {"labelFontSize": 12, "labelFontWeight": "bold"},
    "title": {"anchor": "start", "fontSize": 15, "subtitleFontSize": 11, "subtitleColor": "#555"},
}


@dataclass(frozen=True)
class Figure:
    """A chart with its words.

    `spec` is a single or layered view, or one wrapped `facet` of such a view; the report sets its width, or its
    columns and their width, to suit the screen. All its data are in `datasets`. In the report, rows with a field
    `procedure` are dropped when that procedure is not chosen.
    """

    title: str
    reading: str
    """One line on how to read it."""
    spec: Spec

    def bare(self) -> Spec:
        return {"$schema": "https://vega.github.io/schema/vega-lite/v6.json", "config": _CONFIG, **self.spec}

    def titled(self) -> Spec:
        """For use outside the report."""
        subtitle = textwrap.wrap(self.reading, 100 if self.reading.isascii() or " " in self.reading[:30] else 50)
        return self.bare() | {"title": {"text": self.title, "subtitle": subtitle}}

    def chart(self) -> Chart:
        import altair as alt

        spec = self.titled()
        kind = alt.FacetChart if "facet" in spec else alt.LayerChart if "layer" in spec else alt.Chart
        # Altair would check every row of the data against its schema, which takes seconds.
        datasets = spec.pop("datasets")
        chart = kind.from_dict(spec, validate=False)
        chart.datasets = datasets
        return chart


def save_png(chart: Chart, path: Path) -> None:
    with replacing(path) as partial:
        chart.save(partial, format="png", scale_factor=2)


def colours(count: int) -> list[str]:
    return [_COLOURS[n % len(_COLOURS)] for n in range(count)]


def shapes(count: int) -> list[str]:
    return [_SHAPES[n % len(_SHAPES)] for n in range(count)]


def palette(names: Sequence[Any]) -> Spec:
    """The scale that gives each of `names` a colour."""
    return {"domain": list(names), "range": colours(len(names))}


def by_procedure(procedures: Sequence[str], *, shape: bool = False, legend: bool = False) -> Spec:
    """The encoding of colour, or of shape, that stays with each of all the `procedures`."""
    scale = {"domain": list(procedures), "range": (shapes if shape else colours)(len(procedures))}
    shown = {"title": None, "columns": 4} if legend else None
    return {"field": "procedure", "type": "nominal", "scale": scale, "legend": shown}


def layered(layers: Sequence[Spec], width: int, height: int | Spec) -> Spec:
    return {"layer": list(layers), "width": width, "height": height}


def dataset(name: str, table: Records, digits: int = 5, **others: Records) -> Spec:
    """The data of a view, and by name any `others` that some of its layers draw."""
    tables = {name: table} | others
    return {"data": {"name": name}, "datasets": {key: rows(one, digits) for key, one in tables.items()}}


def rows(table: Records, digits: int = 5) -> list[dict[str, Any]]:
    """Data for a spec: rounded to keep a page small, and with None for anything not finite."""

    def plain(value: Any) -> Any:
        value = value.item() if hasattr(value, "item") else value
        if isinstance(value, float):
            return float(f"{value:.{digits}g}") if math.isfinite(value) else None
        return value

    records = table.to_dict("records") if isinstance(table, pd.DataFrame) else table
    return [{key: plain(value) for key, value in record.items()} for record in records]
