"""The fishing calendar, the shadow values and the frontier."""

import pandas as pd

from mse.charts.figure import Figure, Spec, colours, rows
from mse.charts.layers import plain_axis


def optimise_figures(tables: dict[str, pd.DataFrame]) -> dict[str, Figure]:
    calendars = [tables["policy"].assign(panel="Every year, all ages"), tables["season"].assign(panel="One season")]
    days = {"x": plain_axis("day", "Day of the season"), "y": plain_axis("effort", "Effort")}
    calendar = {"mark": {"type": "area", "interpolate": "step", "color": colours(1)[0]}, "encoding": days}
    frontier = {
        "mark": {"type": "line", "point": True},
        "encoding": {"x": plain_axis("percent", "%SPR"), "y": plain_axis("net_revenue", "Net revenue")},
    }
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
    colour = {"field": "variable", "type": "nominal", "title": None, "scale": {"range": colours(2)}}
    encoding = {"x": plain_axis("x", "Age, each season end to end"), "y": plain_axis("value", "Value"), "color": colour}
    view = {"mark": {"type": "line", "strokeWidth": 1}, "encoding": encoding}
    reading = "An animal is worth taking when its value landed is above its shadow value, left in the sea."
    return Figure(f"Shadow values: {name}", reading, _panels(long, view))


def _panels(table: pd.DataFrame, view: Spec) -> Spec:
    facet = {"facet": {"field": "panel", "type": "nominal", "title": None}, "columns": 1}
    data = {"data": {"name": "policy"}, "datasets": {"policy": rows(table)}}
    return facet | data | {"spec": view | {"width": 620, "height": 200}}
