"""Charts of a CPUE standardisation and of a splice."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from mse.charts.figure import BLUE, Figure, Spec, dataset, layered, palette, rows
from mse.charts.layers import OWN_X, between, faceted, layer, nominal, quantitative, whole_axis

_MOST_POINTS = 1500
_YEAR = whole_axis("year", "Year", padding=10)


def index_figure(index: pd.DataFrame) -> Figure:
    scaled = index[["value", "lower", "upper"]] / index.value.mean()
    series = {"Standardised": scaled.value, "Nominal": index.nominal / index.nominal.mean()}
    spec = _lines({name: values.set_axis(index.year) for name, values in series.items()}, "Relative CPUE")
    spec["datasets"]["band"] = rows(scaled.assign(year=index.year))
    interval = between("y", quantitative("value", title="Relative CPUE"), "lower", "upper")
    spec["layer"].insert(0, layer({"type": "area", "opacity": 0.18, "color": BLUE}, interval, data="band", x=_YEAR))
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
    x = quantitative("x", title=None, scale={"zero": False}, axis={"format": "~g"})
    y = quantitative("y", title="Scaled deviance residual")
    layers = [
        layer({"type": "circle", "size": 12, "opacity": 0.35, "color": BLUE}, x=x, y=y),
        layer({"type": "line", "color": "#222", "strokeWidth": 1}, x=x, y=y | {"field": "expected"}),
    ]
    spec = faceted(layered(layers, 240, 220), "panel", 3, header={"labelOrient": "bottom"})
    spec |= dataset("points", points) | OWN_X
    reading = "Look for trends and changes in spread about the lines. Zeros and small counts form bands."
    return Figure(f"Residuals of the {family.replace('_', ' ')} model", reading, spec)


def _lines(series: dict[str, pd.Series], title: str) -> Spec:
    points = [{"series": name, "year": year, "value": v} for name, one in series.items() for year, v in one.items()]
    y, colour = quantitative("value", title=title), nominal("series", title=None, scale=palette(list(series)))
    line = layer({"type": "line", "point": True}, data="lines", x=_YEAR, y=y, color=colour)
    return {"datasets": {"lines": rows(points)}} | layered([line], 560, 280)
