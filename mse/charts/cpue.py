"""Charts of a CPUE standardisation and of a splice."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from mse.charts.figure import Figure, Spec, colours, rows
from mse.charts.layers import plain_axis

_MOST_POINTS = 1500
_YEAR = {
    "field": "year",
    "type": "quantitative",
    "title": "Year",
    "scale": {"zero": False, "nice": False, "padding": 10},
    "axis": {"format": "d", "tickMinStep": 1},
}


def index_figure(index: pd.DataFrame) -> Figure:
    scaled = index[["value", "lower", "upper"]] / index.value.mean()
    series = {"Standardised": scaled.value, "Nominal": index.nominal / index.nominal.mean()}
    spec = _lines({name: values.set_axis(index.year) for name, values in series.items()}, "Relative CPUE")
    spec["datasets"]["band"] = rows(scaled.assign(year=index.year))
    band = {
        "data": {"name": "band"},
        "mark": {"type": "area", "opacity": 0.18, "color": colours(1)[0]},
        "encoding": {"x": _YEAR, "y": plain_axis("lower", "Relative CPUE"), "y2": {"field": "upper"}},
    }
    spec["layer"].insert(0, band)
    reading = "Each series has a mean of 1. The band is the 95% interval."
    return Figure("Nominal and standardised CPUE", reading, spec)


def splice_figure(older: pd.Series, newer: pd.Series) -> Figure:
    spec = _lines({"Older": older, "Newer, rescaled": newer}, "Index")
    return Figure("Spliced index", "The two series should move together in the years that they share.", spec)


def residual_figure(family: str, linear: np.ndarray, residuals: np.ndarray, years: np.ndarray) -> Figure:
    """Of deviance residuals over the root of the dispersion. Long tables are thinned evenly by rank."""
    count = len(residuals)
    ranks = np.unique(np.linspace(0, count - 1, _MOST_POINTS).round().astype(int))
    shown = np.argsort(residuals)[ranks]
    normal = [NormalDist().inv_cdf((rank + 0.5) / count) for rank in ranks]
    along = {"Linear predictor": linear[shown], "Normal quantile": normal, "Year": years[shown]}
    points = pd.concat(pd.DataFrame({"panel": name, "x": x, "y": residuals[shown]}) for name, x in along.items())
    points["expected"] = points.x.where(points.panel == "Normal quantile", 0)
    x = {"field": "x", "type": "quantitative", "title": None, "scale": {"zero": False}, "axis": {"format": "~g"}}
    layers = [
        {"mark": mark, "encoding": {"x": x, "y": plain_axis(field, "Scaled deviance residual")}}
        for field, mark in (
            ("y", {"type": "circle", "size": 12, "opacity": 0.35, "color": colours(1)[0]}),
            ("expected", {"type": "line", "color": "#222", "strokeWidth": 1}),
        )
    ]
    spec = {
        "datasets": {"points": rows(points)},
        "data": {"name": "points"},
        "facet": {"field": "panel", "type": "nominal", "title": None, "header": {"labelOrient": "bottom"}},
        "columns": 3,
        "spec": {"width": 240, "height": 220, "layer": layers},
        "resolve": {"scale": {"x": "independent"}},
    }
    reading = "Look for trends and changes in spread about the lines. Zeros and small counts form bands."
    return Figure(f"Residuals of the {family.replace('_', ' ')} model", reading, spec)


def _lines(series: dict[str, pd.Series], title: str) -> Spec:
    points = [{"series": name, "year": year, "value": v} for name, one in series.items() for year, v in one.items()]
    scale = {"domain": list(series), "range": colours(len(series))}
    colour = {"field": "series", "type": "nominal", "title": None, "scale": scale}
    line = {
        "data": {"name": "lines"},
        "mark": {"type": "line", "point": True},
        "encoding": {"x": _YEAR, "y": plain_axis("value", title), "color": colour},
    }
    return {"datasets": {"lines": rows(points)}, "width": 560, "height": 280, "layer": [line]}
