"""The fishing calendar, the shadow values and the frontier."""

import pandas as pd

from mse.charts.figure import BLUE, Figure, Spec, colours, dataset
from mse.charts.layers import faceted, layer, nominal, quantitative


def optimise_figures(tables: dict[str, pd.DataFrame]) -> dict[str, Figure]:
    calendars = [tables["policy"].assign(panel="Every year, all ages"), tables["season"].assign(panel="One season")]
    days = {"x": quantitative("day", title="Day of the season"), "y": quantitative("effort", title="Effort")}
    calendar = layer({"type": "area", "interpolate": "step", "color": BLUE}, days)
    trade = {"x": quantitative("percent", title="%SPR"), "y": quantitative("net_revenue", title="Net revenue")}
    frontier = layer({"type": "line", "point": True}, trade)
    frontiers = [tables["frontier"].assign(panel="All together"), tables["cohort_frontier"].assign(panel="One cohort")]
    points = pd.concat(frontiers).assign(percent=lambda table: 100 * table["spr"])
    return {
        "calendar": Figure("Fishing calendar", "The best effort on each day.", _panels(pd.concat(calendars), calendar)),
        "shadow_values": _shadow_values(tables["shadow_values"], "all together"),
        "cohort": _shadow_values(tables["cohort"], "one cohort"),
        "frontier": Figure(
            "Net revenue against %SPR",
            "Each point is the best policy for one egg value. One cohort pays no costs, and is discounted.",
            _panels(points, frontier),
        ),
    }


def _shadow_values(table: pd.DataFrame, name: str) -> Figure:
    names = {"landed_value": "Landed", "shadow_value": "Left in the sea"}
    wide = table.assign(panel=table["sex"], x=table["age"] + (table["day"] - 1) / table["day"].max())
    long = wide.rename(columns=names).melt(["panel", "x"], list(names.values()))
    x, y = quantitative("x", title="Age, each season end to end"), quantitative("value", title="Value")
    colour = nominal("variable", title=None, scale={"range": colours(2)})
    view = layer({"type": "line", "strokeWidth": 1}, x=x, y=y, color=colour)
    reading = "An animal is worth taking when its value landed is above its shadow value, left in the sea."
    return Figure(f"Shadow values: {name}", reading, _panels(long, view))


def _panels(table: pd.DataFrame, view: Spec) -> Spec:
    return dataset("policy", table) | faceted(view | {"width": 620, "height": 200}, "panel", 1)
