"""Charts of ageing error, catch at age and year classes."""

import numpy as np
import pandas as pd

from mse.charts.figure import Figure, Spec, colours, rows

_BLUE, _ORANGE = colours(2)


def _years(field: str, title: str) -> Spec:
    scale = {"zero": False, "nice": False, "padding": 14}
    return {
        "field": field,
        "type": "quantitative",
        "title": title,
        "scale": scale,
        "axis": {"format": "d", "tickMinStep": 1},
    }


def chances_figure(table: pd.DataFrame) -> Figure:
    """The first two columns of `table` are the given age and the reading."""
    given, read = (name.replace("_", " ") for name in table.columns[:2])
    data = pd.DataFrame({"given": table.iloc[:, 0].astype(str), "read": table.iloc[:, 1].astype(str)})
    data["chance"] = table["probability"]
    order = {name: list(dict.fromkeys(data[name])) for name in ("given", "read")}
    step = max(min(52, 800 // len(order["read"])), 12)
    layers: list[Spec] = [
        {
            "mark": "rect",
            "encoding": {
                "color": {
                    "field": "chance",
                    "type": "quantitative",
                    "title": "Probability",
                    "scale": {"scheme": "blues", "domain": [0, 1]},
                }
            },
        }
    ]
    if step >= 28:
        ink = {"condition": {"test": "datum.chance > 0.55", "value": "white"}, "value": "#222"}
        layers.append({"mark": "text", "encoding": {"text": {"field": "chance", "format": ".2f"}, "color": ink}})
    spec = {
        "datasets": {"chances": rows(data[data["chance"] > 0])},
        "data": {"name": "chances"},
        "width": step * len(order["read"]),
        "height": step * len(order["given"]),
        "encoding": {
            "x": {
                "field": "read",
                "type": "ordinal",
                "title": read.capitalize(),
                "scale": {"domain": order["read"]},
                "axis": {"labelAngle": 0},
            },
            "y": {
                "field": "given",
                "type": "ordinal",
                "title": given.capitalize(),
                "scale": {"domain": order["given"]},
            },
        },
        "layer": layers,
    }
    return Figure(f"{read.capitalize()} for each {given}", "Each row adds up to 1.", spec)


def _bubbles(data: pd.DataFrame, size: str, colour: Spec) -> Spec:
    """`data` has panel, year, age and size."""
    years, ages = (int(np.ptp(data[name])) + 1 for name in ("year", "age"))
    step = max(min(28, 520 // max(years, ages)), 7)
    area = {"rangeMax": step**2, "rangeMin": 0, "zero": True}
    return {
        "datasets": {"bubbles": rows(data)},
        "data": {"name": "bubbles"},
        "facet": {"field": "panel", "type": "nominal", "title": None},
        "columns": 2,
        "spec": {
            "width": max(step * years, 200),
            "height": max(step * ages, 100),
            "mark": {"type": "circle", "opacity": 0.75},
            "encoding": {
                "x": _years("year", "Year"),
                "y": _years("age", "Age"),
                "size": {"field": "size", "type": "quantitative", "title": size, "scale": area},
                "color": colour,
            },
        },
    }


def catch_figure(table: pd.DataFrame) -> Figure:
    share = table["number"] / table.groupby(["year", "fleet"])["number"].transform("sum")
    data = table[["year", "age"]].assign(panel=table["fleet"], size=share.fillna(0))
    reading = "Area is the share of a fleet's fish in that year. A strong year class runs up to the right."
    return Figure("Catch at age", reading, _bubbles(data, "Proportion", {"value": _BLUE}))


def year_class_residuals_figure(fit: pd.DataFrame) -> Figure:
    sides = ["Above the fit", "Below the fit"]
    data = fit[["year", "age"]].assign(
        panel=fit["index"], size=fit["residual"].abs(), side=np.where(fit["residual"] >= 0, *sides)
    )
    colour = {"field": "side", "type": "nominal", "title": None, "scale": {"domain": sides, "range": [_BLUE, _ORANGE]}}
    reading = "A column of one colour is a year effect. A drift along an age suggests that mortality has changed."
    return Figure("Residuals of the year-class fit", reading, _bubbles(data, "Residual", colour))


def strength_figure(table: pd.DataFrame, age: int) -> Figure:
    spread = np.exp(1.96 * np.sqrt(np.log1p(table["cv"] ** 2)))
    data = table[["year", "value"]].assign(low=table["value"] / spread, high=table["value"] * spread)
    y = {"type": "quantitative", "title": "Relative strength"}
    spec = {
        "datasets": {"strength": rows(data)},
        "data": {"name": "strength"},
        "width": 560,
        "height": 260,
        "encoding": {"x": _years("year", f"Year at age {age}")},
        "layer": [
            {
                "mark": {"type": "rule", "color": _BLUE},
                "encoding": {"y": y | {"field": "low"}, "y2": {"field": "high"}},
            },
            {
                "mark": {"type": "circle", "color": _BLUE, "size": 55, "opacity": 1},
                "encoding": {"y": y | {"field": "value"}},
            },
        ],
    }
    return Figure("Year-class strength", "Lines are approximate 95% intervals.", spec)
