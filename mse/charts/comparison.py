"""Charts that set the procedures' statistics side by side. The report redraws these as its controls change."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mse.charts.figure import Z_95, Figure, Spec, by_procedure, dataset, layered
from mse.charts.layers import between, calculated, equal, layer, nominal, quantitative
from mse.language import Words
from mse.results import frames
from mse.results.analysis import Analysis
from mse.statistics.definitions import direction, thresholds

Row = Mapping[str, Any]
_MOST_LABELS = 10
_FAILING_EDGES: Spec = {"x": {"at_least": 0, "at_most": "width"}, "y": {"at_least": "height", "at_most": 0}}
SHOWN = ",.4~r"
"""The format of a value in a tooltip."""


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
    goals = _goals(analysis, x, "x") + _goals(analysis, y, "y")
    titles = [axis_title(analysis, words, label) for label in (x, y)]
    return trade_off_figure(analysis.procedures, words, points, goals, *titles)


def trade_off_figure(
    procedures: Sequence[str], words: Words, points: Sequence[Row], goals: Sequence[Row], x_title: str, y_title: str
) -> Figure:
    at, few = plane(x_title, y_title, padding=28), len(procedures) <= _MOST_LABELS
    colour, shape = by_procedure(procedures, legend=not few), by_procedure(procedures, shape=True, legend=not few)
    dot = {"type": "point", "filled": True, "size": 130, "strokeWidth": 2, "opacity": 1}
    hollow = {"condition": {"test": "datum.dominated", "value": 0}, "value": 1}
    tooltip = [{"field": "procedure", "title": words("comparison.procedure")}]
    tooltip += [quantitative(axis, format=SHOWN) for axis in at]
    layers = [
        *goal_layers(at),
        *error_bars("rule", at, color=by_procedure(procedures)),
        layer(dot, at, color=colour, fillOpacity=hollow, stroke=colour, shape=shape, tooltip=tooltip),
    ]
    if few:
        # A label goes on the side away from its neighbours along the x axis, and stays within the chart.
        order = {"window": [{"op": "mean", "field": "y", "as": "around"}], "frame": [-1, 1], "sort": [{"field": "x"}]}
        align = "scale('x', datum.x) > width - 70 ? 'right' : scale('x', datum.x) < 70 ? 'left' : 'center'"
        mark = {"type": "text", "fontSize": 11, "limit": 150, "align": {"expr": align}}
        mark["dy"] = {"expr": "datum.y >= datum.around ? -14 : 15"}
        layers.append(layer(mark, at, transform=[order], text={"field": "procedure"}))
    spec = dataset("points", points, goals=goals) | layered(layers, 560, 380)
    return Figure(words("comparison.trade_off"), words("comparison.trade_off_reading"), spec)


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
    goals, title = _goals(analyses[0], label, "x"), axis_title(analyses[0], words, label)
    return dots_figure("trials", analyses[0].procedures, words, points, goals, title)


def dots_figure(
    kind: str, procedures: Sequence[str], words: Words, points: Sequence[Row], goals: Sequence[Row], title: str
) -> Figure:
    """A row for each level, in the order of `points`, with a dot for each procedure."""
    x = quantitative("x", title=title, scale={"zero": False, "padding": 12}, axis={"tickCount": 6})
    name = calculated(row="datum.group ? datum.group + ': ' + datum.level : datum.level")
    axis = {"labelLimit": 170, "grid": True, "tickBand": "extent", "ticks": False, "labelPadding": 6}
    placed = {
        "y": nominal("row", sort=None, title=None, axis=axis, scale={"type": "band"}),
        "yOffset": {"field": "procedure", "sort": None, "scale": {"paddingOuter": 1}},
        "color": by_procedure(procedures, legend=True),
    }
    dot = {"type": "point", "filled": True, "size": 55, "opacity": 1}
    shape = by_procedure(procedures, shape=True, legend=True)
    tooltip = [
        {"field": "procedure", "title": words("comparison.procedure")},
        quantitative("value", format=SHOWN),
        quantitative("mc_error", format=",.2~r", title=words("comparison.mc_error")),
    ]
    layers = [
        *goal_layers({"x": x}),
        layer("rule", placed | between("x", x, "a", "b"), transform=name + _interval("value", "mc_error")),
        layer(dot, placed, transform=name, x=x | {"field": "value"}, shape=shape, tooltip=tooltip),
    ]
    height = {"step": min(18 + 2 * len(procedures), 48), "for": "position"}
    spec = dataset("points", points, goals=goals) | layered(layers, 480, height)
    return Figure(words(f"comparison.{kind}"), words(f"comparison.{kind}_reading"), spec)


def axis_title(analysis: Analysis, words: Words, label: str) -> str:
    return words.with_units(label, frames.statistic_units(analysis, label))


def _goals(analysis: Analysis, label: str, axis: str) -> list[Row]:
    (at_least,), (at_most,) = thresholds([analysis.statistics[label]])
    return goal_rows(axis, at_least, at_most)


def goal_rows(axis: str, at_least: float, at_most: float) -> list[Row]:
    """The data of `goal_layers`. A threshold that is not set is NaN."""
    given = {"at_least": at_least, "at_most": at_most}
    return [{axis: value, "side": f"{axis} {key}"} for key, value in given.items() if not np.isnan(value)]


def plane(x_title: str, y_title: str, padding: int) -> Spec:
    """The axes on which one statistic is set against another."""
    look = {"scale": {"zero": False, "padding": padding, "nice": False}, "axis": {"tickCount": 6}}
    return {"x": quantitative("x", title=x_title, **look), "y": quantitative("y", title=y_title, **look)}


def goal_layers(axes: Spec) -> list[Spec]:
    """On each of `axes`, an objective's line, and shading from it to the edge where it fails."""
    shade = {"type": "rect", "color": "#777", "opacity": 0.1}
    line = {"type": "rule", "color": "#555", "strokeDash": [5, 4]}
    layers = []
    for axis, encoding in axes.items():
        for key, edge in _FAILING_EDGES[axis].items():
            side = equal("side", f"{axis} {key}")
            layers.append(layer(shade, {axis: encoding, f"{axis}2": {"value": edge}}, data="goals", where=side))
            layers.append(layer(line, {axis: encoding}, data="goals", where=side))
    return layers


def error_bars(mark: Spec | str, axes: Spec, **options: Any) -> list[Spec]:
    """Each point's 95% interval along each of `axes`. The `options` are those of `layer`."""
    return [
        layer(mark, axes | between(axis, encoding, "a", "b"), transform=_interval(axis, f"{axis}_error"), **options)
        for axis, encoding in axes.items()
    ]


def _interval(value: str, error: str) -> list[Spec]:
    return calculated(a=f"datum.{value} - {Z_95} * datum.{error}", b=f"datum.{value} + {Z_95} * datum.{error}")
