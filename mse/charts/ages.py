"""Charts of ageing error, catch at age and year classes."""

import numpy as np
import pandas as pd

from mse.charts.figure import BLUE, Z_95, Figure, Spec, dataset, layered, palette
from mse.charts.layers import between, faceted, layer, nominal, quantitative, whole_axis

_PADDING = 14
_LEAST_LABELLED = 28
"""The side of the smallest square that has room for a number, in pixels."""


def chances_figure(table: pd.DataFrame) -> Figure:
    """The first two columns of `table` are the given age and the reading."""
    given, read = (name.replace("_", " ") for name in table.columns[:2])
    data = pd.DataFrame({"given": table.iloc[:, 0].astype(str), "read": table.iloc[:, 1].astype(str)})
    data["chance"] = table["probability"]
    order = {name: list(dict.fromkeys(data[name])) for name in ("given", "read")}
    step = max(min(52, 800 // len(order["read"])), 12)
    colour = quantitative("chance", title="Probability", scale={"scheme": "blues", "domain": [0, 1]})
    layers = [layer("rect", color=colour)]
    if step >= _LEAST_LABELLED:
        ink = {"condition": {"test": "datum.chance > 0.55", "value": "white"}, "value": "#222"}
        layers.append(layer("text", text={"field": "chance", "format": ".2f"}, color=ink))
    x = {"field": "read", "type": "ordinal", "title": read.capitalize(), "scale": {"domain": order["read"]}}
    y = {"field": "given", "type": "ordinal", "title": given.capitalize(), "scale": {"domain": order["given"]}}
    spec = dataset("chances", data[data["chance"] > 0]) | {"encoding": {"x": x | {"axis": {"labelAngle": 0}}, "y": y}}
    spec |= layered(layers, step * len(order["read"]), step * len(order["given"]))
    return Figure(f"{read.capitalize()} for each {given}", "Each row adds up to 1.", spec)


def _bubbles(data: pd.DataFrame, size: str, colour: Spec) -> Spec:
    """`data` has panel, year, age and size."""
    years, ages = (int(np.ptp(data[name])) + 1 for name in ("year", "age"))
    step = max(min(28, 520 // max(years, ages)), 7)
    area = quantitative("size", title=size, scale={"rangeMax": step**2, "rangeMin": 0, "zero": True})
    x, y = whole_axis("year", "Year", padding=_PADDING), whole_axis("age", "Age", padding=_PADDING)
    view = layer({"type": "circle", "opacity": 0.75}, x=x, y=y, size=area, color=colour)
    view |= {"width": max(step * years, 200), "height": max(step * ages, 100)}
    return dataset("bubbles", data) | faceted(view, "panel", 2)


def catch_figure(table: pd.DataFrame) -> Figure:
    share = table["number"] / table.groupby(["year", "fleet"])["number"].transform("sum")
    data = table[["year", "age"]].assign(panel=table["fleet"], size=share.fillna(0))
    reading = "Area is the share of a fleet's fish in that year. A strong year class runs up to the right."
    return Figure("Catch at age", reading, _bubbles(data, "Proportion", {"value": BLUE}))


def year_class_residuals_figure(fit: pd.DataFrame) -> Figure:
    sides = ["Above the fit", "Below the fit"]
    data = fit[["year", "age"]].assign(
        panel=fit["index"], size=fit["residual"].abs(), side=np.where(fit["residual"] >= 0, *sides)
    )
    colour = nominal("side", title=None, scale=palette(sides))
    reading = "A column of one colour is a year effect. A drift along an age suggests that mortality has changed."
    return Figure("Residuals of the year-class fit", reading, _bubbles(data, "Residual", colour))


def strength_figure(table: pd.DataFrame, age: int) -> Figure:
    spread = np.exp(Z_95 * np.sqrt(np.log1p(table["cv"] ** 2)))
    data = table[["year", "value"]].assign(low=table["value"] / spread, high=table["value"] * spread)
    x, y = whole_axis("year", f"Year at age {age}", padding=_PADDING), quantitative("value", title="Relative strength")
    layers = [
        layer({"type": "rule", "color": BLUE}, between("y", y)),
        layer({"type": "circle", "color": BLUE, "size": 55, "opacity": 1}, y=y),
    ]
    spec = dataset("strength", data) | layered(layers, 560, 260) | {"encoding": {"x": x}}
    return Figure("Year-class strength", "Lines are approximate 95% intervals.", spec)
