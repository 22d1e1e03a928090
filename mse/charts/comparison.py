"""Charts that set the procedures' statistics side by side. The report redraws these as its controls change."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.charts.figure import Figure, Spec, by_procedure, rows
from mse.language import Words
from mse.results import frames
from mse.results.analysis import Analysis
from mse.statistics.definitions import direction

Row = Mapping[str, Any]
_MOST_LABELS = 10


def trade_off(analysis: Analysis, words: Words, x: str, y: str) -> Figure:
    value, error = analysis.pooled()
    chosen = [list(analysis.statistics).index(label) for label in (x, y)]
    value, error = value[:, chosen], error[:, chosen]
    signs = np.array([direction(analysis.statistics[label]) for label in (x, y)])
    gains = (value[:, None] - value[None]) * signs
    dominated = ((gains >= 0).all(axis=2) & (gains > 0).any(axis=2)).any(axis=0) & signs.all()
    points = [
        {"procedure": name, "x": at[0], "y": at[1], "x_error": se[0], "y_error": se[1], "dominated": bool(worse)}
        for name, at, se, worse in zip(analysis.procedures, value, error, dominated, strict=True)
    ]
    goals = [goal for axis, label in (("x", x), ("y", y)) for goal in _goals(analysis, label, axis)]
    titles = [axis_title(analysis, words, label) for label in (x, y)]
    return trade_off_figure(analysis.procedures, words, points, goals, *titles)


def trade_off_figure(
    procedures: Sequence[str], words: Words, points: Sequence[Row], goals: Sequence[Row], x_title: str, y_title: str
) -> Figure:
    scale = {"zero": False, "padding": 28, "nice": False}
    at = {
        axis: {"field": axis, "type": "quantitative", "scale": scale, "title": title, "axis": {"tickCount": 6}}
        for axis, title in (("x", x_title), ("y", y_title))
    }
    colour, few = by_procedure(procedures), len(procedures) <= _MOST_LABELS
    layers: list[Spec] = []
    for axis, low, high in (("x", 0, "width"), ("y", "height", 0)):
        layers += goal_layers(axis, at[axis], low, high)
    for axis, other in (("x", "y"), ("y", "x")):
        ends = [
            {"calculate": f"datum.{axis} {s} 1.96 * datum.{axis}_error", "as": n} for s, n in (("-", "a"), ("+", "b"))
        ]
        encoding = {axis: at[axis] | {"field": "a"}, f"{axis}2": {"field": "b"}, other: at[other], "color": colour}
        layers.append({"transform": ends, "mark": "rule", "encoding": encoding})
    tooltip = [{"field": "procedure", "title": words("comparison.procedure")}]
    tooltip += [{"field": axis, "type": "quantitative", "format": ",.4~r"} for axis in "xy"]
    layers.append(
        {
            "mark": {"type": "point", "filled": True, "size": 130, "strokeWidth": 2, "opacity": 1},
            "encoding": at
            | {
                "color": by_procedure(procedures, legend=not few),
                "fillOpacity": {"condition": {"test": "datum.dominated", "value": 0}, "value": 1},
                "stroke": by_procedure(procedures, legend=not few),
                "shape": by_procedure(procedures, shape=True, legend=not few),
                "tooltip": tooltip,
            },
        }
    )
    if few:
        # A label goes on the side away from its neighbours along the x axis, and stays within the chart.
        order = {"window": [{"op": "mean", "field": "y", "as": "around"}], "frame": [-1, 1], "sort": [{"field": "x"}]}
        align = "scale('x', datum.x) > width - 70 ? 'right' : scale('x', datum.x) < 70 ? 'left' : 'center'"
        mark = {"type": "text", "fontSize": 11, "limit": 150, "align": {"expr": align}}
        mark["dy"] = {"expr": "datum.y >= datum.around ? -14 : 15"}
        layers.append({"transform": [order], "mark": mark, "encoding": at | {"text": {"field": "procedure"}}})
    spec = {"datasets": {"points": rows(points), "goals": rows(goals)}, "data": {"name": "points"}, "layer": layers}
    return Figure(
        words("comparison.trade_off"), words("comparison.trade_off_reading"), spec | {"width": 560, "height": 380}
    )


def by_level(analysis: Analysis, words: Words, label: str) -> Figure:
    table = frames.by_level(analysis, [label]).rename(columns={"axis": "group"})
    goals, title = _goals(analysis, label, "x"), axis_title(analysis, words, label)
    return dots_figure("by_level", analysis.procedures, words, table.to_dict("records"), goals, title)


def trials(analyses: Sequence[Analysis], words: Words, label: str) -> Figure:
    """The reference set comes first."""
    points = []
    for analysis in analyses:
        value, error = (table[:, list(analysis.statistics).index(label)] for table in analysis.pooled())
        level = words("comparison.reference") if analysis.trial is None else analysis.trial
        points += [
            {"group": "", "level": level, "procedure": name, "value": at, "mc_error": se}
            for name, at, se in zip(analysis.procedures, value, error, strict=True)
        ]
    first = analyses[0]
    return dots_figure(
        "trials", first.procedures, words, points, _goals(first, label, "x"), axis_title(first, words, label)
    )


def dots_figure(
    kind: str, procedures: Sequence[str], words: Words, points: Sequence[Row], goals: Sequence[Row], title: str
) -> Figure:
    """A row for each level, in the order of `points`, with a dot for each procedure."""
    x = {"type": "quantitative", "scale": {"zero": False, "padding": 12}, "title": title, "axis": {"tickCount": 6}}
    name = {"calculate": "datum.group ? datum.group + ': ' + datum.level : datum.level", "as": "row"}
    axis = {"labelLimit": 170, "grid": True, "tickBand": "extent", "ticks": False, "labelPadding": 6}
    y = {"field": "row", "type": "nominal", "sort": None, "title": None, "axis": axis, "scale": {"type": "band"}}
    placed = {"y": y, "yOffset": {"field": "procedure", "sort": None, "scale": {"paddingOuter": 1}}}
    ends = [{"calculate": f"datum.value {s} 1.96 * datum.mc_error", "as": n} for s, n in (("-", "a"), ("+", "b"))]
    tooltip = [
        {"field": "procedure", "title": words("comparison.procedure")},
        {"field": "value", "type": "quantitative", "format": ",.4~r"},
        {"field": "mc_error", "type": "quantitative", "format": ",.2~r", "title": words("comparison.mc_error")},
    ]
    layers = [
        *goal_layers("x", x | {"field": "x"}, 0, "width"),
        {
            "transform": [name, *ends],
            "mark": "rule",
            "encoding": placed
            | {"x": x | {"field": "a"}, "x2": {"field": "b"}, "color": by_procedure(procedures, legend=True)},
        },
        {
            "transform": [name],
            "mark": {"type": "point", "filled": True, "size": 55, "opacity": 1},
            "encoding": placed
            | {
                "x": x | {"field": "value"},
                "color": by_procedure(procedures, legend=True),
                "shape": by_procedure(procedures, shape=True, legend=True),
                "tooltip": tooltip,
            },
        },
    ]
    spec = {"datasets": {"points": rows(points), "goals": rows(goals)}, "data": {"name": "points"}, "layer": layers}
    size = {"width": 480, "height": {"step": min(18 + 2 * len(procedures), 48), "for": "position"}}
    return Figure(words(f"comparison.{kind}"), words(f"comparison.{kind}_reading"), spec | size)


def axis_title(analysis: Analysis, words: Words, label: str) -> str:
    return words.with_units(label, frames.statistic_units(analysis, label))


def _goals(analysis: Analysis, label: str, axis: str) -> list[Row]:
    given = {key: getattr(analysis.statistics[label], key, None) for key in ("at_least", "at_most")}
    return [{axis: value, "side": f"{axis} {key}"} for key, value in given.items() if value is not None]


def goal_layers(axis: str, encoding: Spec, low: int | str, high: int | str) -> list[Spec]:
    """An objective's line, and shading from it to the edge where it fails."""
    layers: list[Spec] = []
    for key, edge in (("at_least", low), ("at_most", high)):
        chosen = {"data": {"name": "goals"}, "transform": [{"filter": {"field": "side", "equal": f"{axis} {key}"}}]}
        shade = {"type": "rect", "color": "#777", "opacity": 0.1}
        layers.append(chosen | {"mark": shade, "encoding": {axis: encoding, f"{axis}2": {"value": edge}}})
        layers.append(
            chosen | {"mark": {"type": "rule", "color": "#555", "strokeDash": [5, 4]}, "encoding": {axis: encoding}}
        )
    return layers
