"""Charts of the stock through time: its fitted past, and its futures under each procedure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.charts.figure import Figure, Spec, by_procedure, rows
from mse.errors import InputError
from mse.language import Words
from mse.results import frames
from mse.results.analysis import Analysis
from mse.statistics.pooling import Ranked, ReplicateSample
from mse.trajectories import IN_HISTORY, KOBE, MEASURABLE, SUMMARISED, TRAJECTORIES
from operating_models.arrays import Floats, Integers
from operating_models.errors import suggest
from operating_models.settings.methods import DynamicsKind

Row = dict[str, Any]
PAST = (*IN_HISTORY, "ssb_ratio", "f_ratio")
_BY_FLEET = [name for name in MEASURABLE if TRAJECTORIES[name].axes == ("fleet",)]
MATRICES = ("green", "ssb_at_least_msy", "f_at_most_msy")
_BANDS = ("q5", "q25", "q50", "q75", "q95")
_SINGLES = ("a", "b", "c")
_RECENT_YEARS, _MATRIX_YEARS, _STEPS = 30, 8, 10
_GREY = "#666"
# They differ in lightness, and the green leans to blue, so they stay apart without colour vision or in print.
_QUADRANTS = {"green": "#3fae8f", "yellow": "#f7ec6e", "orange": "#f2a541", "red": "#b5342c"}


def trajectories(
    analysis: Analysis, words: Words, variable: str = "ssb", *, since: int | None = None, fleet: str | None = None
) -> Figure:
    """`since` is the first year of the history to show. `fleet` is for effort."""
    optional = [*analysis.file.optional(analysis.trial), *(_BY_FLEET if analysis.fleets else ())]
    _check("variable", variable, [*SUMMARISED, *optional])
    name = _name(analysis, words, variable)
    if variable in _BY_FLEET:
        if fleet is None and len(analysis.fleets) > 1:
            raise InputError(f"{variable.capitalize()} is by fleet. Give fleet= one of: {', '.join(analysis.fleets)}.")
        fleet = analysis.fleets[0] if fleet is None else fleet
        _check("fleet", fleet, analysis.fleets)
    elif fleet is not None:
        raise InputError(f"Only {' or '.join(_BY_FLEET)} is drawn by fleet. Leave out fleet=.")
    recent = min(max(len(analysis.years) * 2 // 3, 10), _RECENT_YEARS)
    first = analysis.years.start - recent if since is None else since
    earlier = "catch" if variable == "tac" else variable
    before = _past(analysis, earlier) if earlier in PAST else []
    past = [{key: row[key] for key in ("year", "q5", "q50", "q95")} for row in before if row["year"] >= first]
    weights = analysis.sample.weights
    singles = single_futures(weights)
    points: list[Row] = []
    for order, procedure in enumerate(analysis.procedures):
        panel = {"procedure": procedure, "order": order}
        if past:
            points += [panel | row | {"past": 1} for row in past]
            points.append(panel | before[-1])
        by_year = analysis.trajectories(order).get(variable, analysis.years, fleet)
        points += [
            panel
            | {"year": year}
            | dict(zip(_BANDS, _quantiles(values, weights), strict=True))
            | dict(zip(_SINGLES, values[singles], strict=True))
            for year, values in zip(analysis.years, by_year, strict=True)
        ]
    x = _years(words, points[0]["year"], analysis.years[-1])
    y = _amount(words, analysis, variable)
    colour = {"color": by_procedure(analysis.procedures)}
    old, new = ({"transform": [{"filter": test}]} for test in ("datum.past", "!datum.past"))
    once = {"transform": [{"aggregate": [{"op": "count", "as": "rows"}]}]}
    start = {"x": {"datum": analysis.managed.start, "type": "quantitative"}}
    thin = {"type": "line", "strokeWidth": 0.6, "color": "#333", "opacity": 0.55}
    layers = [
        old | _band(x, y, "q5", "q95", 0.2, {"color": {"value": _GREY}}),
        old | _median(x, y, {"color": {"value": _GREY}}),
        new | _band(x, y, "q5", "q95", 0.18, colour),
        new | _band(x, y, "q25", "q75", 0.3, colour),
        *(new | {"mark": thin, "encoding": {"x": x, "y": y | {"field": field}}} for field in _SINGLES),
        new | _median(x, y, colour),
        once | {"mark": {"type": "rule", "color": "#555", "strokeDash": [4, 3]}, "encoding": start},
    ]
    if variable.endswith("_ratio"):
        layers.append(once | _at_one("y"))
    subject = name if fleet is None else words("projections.of_fleet", name=name, fleet=fleet)
    grey = words.get(f"projections.grey_{'past' if variable in PAST else variable}", "")
    reading = words("projections.trajectories_reading", year=analysis.managed.start, past=grey)
    return Figure(words("projections.trajectories", name=subject), reading.strip(), _panels(analysis, points, layers))


def single_futures(weights: Floats) -> Integers:
    """Replicates spaced evenly through the total weight."""
    shares = (np.arange(len(_SINGLES)) + 0.5) / len(_SINGLES)
    return np.searchsorted(np.cumsum(weights), shares * weights.sum())


def history(analysis: Analysis, words: Words, variable: str = "ssb") -> Figure:
    _check("variable", variable, PAST)
    name, points = _name(analysis, words, variable), _past(analysis, variable)
    x = _years(words, points[0]["year"] if points else analysis.years.start - 1, analysis.years.start - 1, ticks=7)
    y = _amount(words, analysis, variable)
    grey = {"color": {"value": _GREY}}
    layers = [_band(x, y, "q5", "q95", 0.18, grey), _band(x, y, "q25", "q75", 0.3, grey), _median(x, y, grey)]
    if variable.endswith("_ratio"):
        layers.append({"transform": [{"sample": 1}]} | _at_one("y"))
    spec = _view(points, layers) | {"width": 560, "height": 240}
    return Figure(words("projections.history", name=name), words("projections.history_reading"), spec)


def kobe(analysis: Analysis, words: Words) -> Figure:
    ssb, f = ({row["year"]: row["q50"] for row in _past(analysis, name)} for name in ("ssb_ratio", "f_ratio"))
    path = [
        {"year": year, "x": ssb[year], "y": f[year]}
        for year in ssb
        if np.isfinite([ssb[year], f.get(year, np.nan)]).all()
    ]
    points = []
    for order, procedure in enumerate(analysis.procedures):
        point: Row = {"procedure": procedure}
        for axis, name in (("x", "ssb_ratio"), ("y", "f_ratio")):
            low, _, middle, _, high = _quantiles(
                analysis.trajectories(order).projection[name][-1], analysis.sample.weights
            )
            point |= {axis: middle, f"{axis}_low": low, f"{axis}_high": high}
        points.append(point)
    edge = {axis: _edge(axis, path, points) for axis in "xy"}
    for point in points:
        point |= {key: np.minimum(value, edge[key[0]]) for key, value in point.items() if key != "procedure"}
    at: Spec = {
        axis: {
            "field": axis,
            "type": "quantitative",
            "title": _name(analysis, words, name),
            "scale": {"domain": [0, edge[axis]], "nice": False},
            "axis": {"grid": False, "tickCount": 6},
        }
        for axis, name in (("x", "ssb_ratio"), ("y", "f_ratio"))
    }
    # The quadrants reach past the data, to give their names a clear strip at the top and bottom.
    bottom, ceiling = -0.1 * edge["y"], 1.11 * edge["y"]
    at["y"]["scale"]["domain"] = [bottom, ceiling]
    at["y"]["axis"]["values"] = np.arange(0, edge["y"] + 0.01, 0.5).tolist()
    quadrants: list[Row] = []
    layers: list[Spec] = []
    for position, name in enumerate(KOBE):
        left, top = divmod(position, 2)
        corner = {"x": 0 if left else edge["x"], "y": ceiling if top else bottom}
        quadrants.append(corner | {"one": 1, "quadrant": name, "text": words(f"projections.corner_{name}")})
        own = {"data": {"name": "quadrants"}, "transform": [{"filter": {"field": "quadrant", "equal": name}}]}
        tint = {"type": "rect", "color": _QUADRANTS[name], "opacity": 0.35}
        layers.append(own | {"mark": tint, "encoding": at | {"x2": {"field": "one"}, "y2": {"field": "one"}}})
        text: Spec = {"type": "text", "fontSize": 11, "color": "#333", "lineBreak": "\n", "lineHeight": 13}
        text |= {"align": "left" if left else "right", "dx": 4 if left else -4, "dy": 14 if top else -18}
        layers.append(own | {"mark": text | {"baseline": "alphabetic"}, "encoding": at | {"text": {"field": "text"}}})
    layers.sort(key=lambda layer: layer["mark"]["type"] == "text")
    line = {"type": "line", "color": "#555", "strokeWidth": 1.6, "clip": True}
    layers.append({"data": {"name": "path"}, "mark": line, "encoding": at | {"order": {"field": "year"}}})
    colour = by_procedure(analysis.procedures, legend=True)
    for axis in "xy":
        ends = {axis: at[axis] | {"field": f"{axis}_low"}, f"{axis}2": {"field": f"{axis}_high"}}
        layers.append({"mark": {"type": "rule", "opacity": 0.7}, "encoding": at | ends | {"color": colour}})
    dot = {"type": "point", "filled": True, "opacity": 1, "stroke": "white", "strokeWidth": 1}
    shown = {"color": colour, "shape": by_procedure(analysis.procedures, shape=True, legend=True)}
    tooltip = {"tooltip": {"field": "procedure"}}
    layers.append({"mark": dot | {"size": 150}, "encoding": at | shown | tooltip})
    end = {"data": {"name": "ends"}}
    layers.append(end | {"mark": dot | {"size": 60, "fill": "white", "stroke": "#222"}, "encoding": at})
    year = {"type": "text", "dx": 7, "dy": -7, "align": "left", "fontWeight": "bold", "fontSize": 11}
    layers.append(end | {"mark": year, "encoding": at | {"text": {"field": "year"}}})
    inside = [row for row in path[:1] + path[1:][-1:] if row["x"] <= edge["x"] and row["y"] <= edge["y"]]
    spec: Spec = _view(points, layers) | {"width": 560, "height": 400}
    spec["datasets"] |= {"quadrants": rows(quadrants), "path": rows(path, 4), "ends": rows(inside, 4)}
    return Figure(words("projections.kobe"), words("projections.kobe_reading", year=analysis.years[-1]), spec)


def kobe_by_year(analysis: Analysis, words: Words, chances: pd.DataFrame | None = None) -> Figure:
    """`chances` is `frames.kobe(analysis)`, if it is already at hand."""
    table = (frames.kobe(analysis) if chances is None else chances)[["procedure", "year", *KOBE]].round(4)
    table["order"] = table["procedure"].map(analysis.procedures.index)
    names = [words(f"projections.{name}") for name in _QUADRANTS]
    x = _years(words, analysis.years[0] - 0.5, analysis.years[-1] + 0.5)
    y = {"field": "low", "type": "quantitative", "title": words("projections.chance"), "scale": {"domain": [0, 1]}}
    transform = [
        {"fold": list(_QUADRANTS)},
        {"calculate": f"indexof({list(_QUADRANTS)}, datum.key)", "as": "place"},
        {"stack": "value", "groupby": ["procedure", "year"], "sort": [{"field": "place"}], "as": ["low", "high"]},
        {"calculate": "datum.year - 0.5", "as": "start"},
        {"calculate": "datum.year + 0.5", "as": "stop"},
        {"lookup": "key", "from": {"data": {"name": "names"}, "key": "key", "fields": ["name"]}},
    ]
    scale = {"domain": names, "range": list(_QUADRANTS.values())}
    colour = {"field": "name", "type": "nominal", "scale": scale}
    legend = {"title": None, "direction": "vertical", "labelLimit": 300, "symbolType": "square"}
    encoding = {
        "x": x | {"field": "start"},
        "x2": {"field": "stop"},
        "y": y | {"axis": {"format": "%", "tickCount": 4}},
        "y2": {"field": "high"},
        "fill": colour | {"legend": legend},
        "stroke": colour | {"legend": legend},
        "tooltip": [
            {"field": "year", "title": words("projections.year")},
            {"field": "value", "type": "quantitative", "format": ".0%", "title": words("projections.chance")},
        ],
    }
    layer = {"transform": transform, "mark": {"type": "rect", "strokeWidth": 0.8}, "encoding": encoding}
    spec = _panels(analysis, table.to_dict("records"), [layer])
    spec["datasets"]["names"] = [{"key": key, "name": name} for key, name in zip(_QUADRANTS, names, strict=True)]
    return Figure(words("projections.kobe_by_year"), words("projections.kobe_by_year_reading"), spec)


def kobe_matrix(analysis: Analysis, words: Words, which: str = "green", chances: pd.DataFrame | None = None) -> Figure:
    """`chances` is `frames.kobe(analysis)`, if it is already at hand."""
    _check("Kobe matrix", which, MATRICES)
    table = frames.kobe(analysis) if chances is None else chances
    years = analysis.managed[:: -math.ceil(len(analysis.managed) / _MATRIX_YEARS)]
    table = table.loc[table["year"].isin(years), ["procedure", "year", which]].rename(columns={which: "chance"})
    plain = {"ticks": False, "domain": False, "labelPadding": 5}
    top = plain | {"orient": "top", "labelAngle": 0, "labelFontSize": 10, "labelOverlap": True}
    limit = {"labelLimit": 120}
    at = {
        "x": {"field": "year", "type": "ordinal", "title": words("projections.year"), "axis": top},
        "y": {"field": "procedure", "type": "nominal", "sort": None, "title": None, "axis": plain | limit},
    }
    chance = {"field": "chance", "type": "quantitative"}
    fill = chance | {"scale": {"domain": [0, 1], "range": ["#f6faf8", "#4fb89a"], "interpolate": "rgb"}, "legend": None}
    layers: list[Spec] = [
        {"mark": {"type": "rect", "stroke": "white"}, "encoding": at | {"color": fill}},
        {"mark": {"type": "text", "fontSize": 10.5}, "encoding": at | {"text": chance | {"format": ".0%"}}},
    ]
    spec = _view(table.to_dict("records"), layers) | {"width": 480, "height": {"step": 24}}
    return Figure(words(f"projections.matrix_{which}"), words("projections.matrix_reading"), spec)


def convergence(analysis: Analysis, words: Words, label: str) -> Figure:
    _check("statistic", label, list(analysis.statistics))
    whole, values, quantile = analysis.sample, analysis.values(label), analysis.measure(label).quantile
    place = np.arange(len(whole.cell)) - (np.cumsum(whole.counts) - whole.counts)[whole.cell]
    shares = np.arange(1, _STEPS + 1) / _STEPS
    parts = (place < np.maximum(np.round(whole.counts * share), 2)[whole.cell] for share in shares)
    points = []
    for size, kept in {int(part.sum()): part for part in parts}.items():
        sample = ReplicateSample(whole.cell[kept], whole.cell_weights)
        for order, procedure in enumerate(analysis.procedures):
            value, error, _ = sample.estimate(values[order][:, kept], quantile)
            band = {"value": value, "low": value - 1.96 * error, "high": value + 1.96 * error}
            points.append({"procedure": procedure, "order": order, "replicates": size} | band)
    x: Spec = {"field": "replicates", "type": "quantitative", "title": words("projections.replicates")}
    x |= {"axis": {"tickCount": 3, "grid": False}, "scale": {"zero": True}}
    # The label may be too long to stand beside each row of panels, so it goes in the title.
    title = words.with_units(words("projections.estimate"), frames.statistic_units(analysis, label))
    y: Spec = {"type": "quantitative", "title": title, "scale": {"zero": False}, "axis": {"tickCount": 4}}
    colour = {"color": by_procedure(analysis.procedures)}
    at = {"x": x, "y": y | {"field": "value"}} | colour
    layers: list[Spec] = [
        _band(x, y, "low", "high", 0.25, colour),
        {"mark": "line", "encoding": at},
        {"mark": {"type": "circle", "size": 16, "opacity": 1}, "encoding": at},
    ]
    spec = _panels(analysis, points, layers, digits=5)
    return Figure(words("projections.convergence", name=label), words("projections.convergence_reading"), spec)


def _check(kind: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"There is no {kind} '{name}' to draw. {suggest(name, known)}")


def _name(analysis: Analysis, words: Words, variable: str) -> str:
    """A biomass model has words of its own for some."""
    name = words.get(f"projections.{variable}", TRAJECTORIES[variable].long_name.capitalize())
    biomass = all(method.dynamics is DynamicsKind.BIOMASS for method in analysis.methods)
    return words.get(f"projections.biomass_{variable}", name) if biomass else name


def _quantiles(values: Floats, weights: Floats) -> Floats:
    known = weights * ~np.isnan(values)
    return Ranked(values, known).at(np.array(frames.QUANTILES)) if known.any() else np.full(len(_BANDS), np.nan)


def _past(analysis: Analysis, variable: str) -> list[Row]:
    table = frames.history(analysis, [variable])
    years, values = table["year"].to_numpy()[:: len(_BANDS)], table["value"].to_numpy().reshape(-1, len(_BANDS))
    return [{"year": int(year)} | dict(zip(_BANDS, row, strict=True)) for year, row in zip(years, values, strict=True)]


def _edge(axis: str, path: Sequence[Row], points: Sequence[Row]) -> float:
    """Where an axis of the Kobe plot ends. A collapse sends F far up, which must not squash everything else."""
    values = [row[axis] for row in path] + [point[key] for point in points for key in (axis, f"{axis}_high")]
    largest = max((value for value in values if np.isfinite(value)), default=0)
    limit = max([4, *(row[axis] * 1.08 for row in path)]) if axis == "x" else 4
    return math.ceil(np.clip(largest * 1.08, 2, limit) * 10) / 10


def _years(words: Words, first: float, last: float, ticks: int = 4) -> Spec:
    axis = {"format": "d", "tickCount": ticks, "tickMinStep": 1, "grid": False, "labelFlush": False}
    scale = {"domain": [first, last], "nice": False, "zero": False}
    return {"field": "year", "type": "quantitative", "title": words("projections.year"), "scale": scale, "axis": axis}


def _amount(words: Words, analysis: Analysis, variable: str) -> Spec:
    name = _name(analysis, words, variable)
    title = name if variable.endswith("_ratio") else words.with_units(name, frames.variable_units(analysis, variable))
    return {"type": "quantitative", "title": title, "scale": {"zero": True}, "axis": {"tickCount": 4}}


def _band(x: Spec, y: Spec, low: str, high: str, opacity: float, colour: Spec) -> Spec:
    encoding = {"x": x, "y": y | {"field": low}, "y2": {"field": high}} | colour
    return {"mark": {"type": "area", "opacity": opacity}, "encoding": encoding}


def _median(x: Spec, y: Spec, colour: Spec) -> Spec:
    return {"mark": {"type": "line", "strokeWidth": 2}, "encoding": {"x": x, "y": y | {"field": "q50"}} | colour}


def _at_one(axis: str) -> Spec:
    return {"mark": {"type": "rule", "color": "#555"}, "encoding": {axis: {"datum": 1, "type": "quantitative"}}}


def _view(points: Sequence[Row], layers: Sequence[Spec]) -> Spec:
    return {"datasets": {"points": rows(points, 4)}, "data": {"name": "points"}, "layer": layers}


def _panels(analysis: Analysis, points: Sequence[Row], layers: Sequence[Spec], digits: int = 4) -> Spec:
    """A panel for each procedure. Each has its own x axis, as the last row may not be full."""
    count = len(analysis.procedures)
    columns = math.ceil(count / math.ceil(count / 4))
    width, height = {1: (560, 260), 2: (320, 200)}.get(count, (min(760 // columns, 320), 160))
    facet = {"field": "procedure", "type": "nominal", "sort": {"op": "min", "field": "order"}, "title": None}
    return {
        "datasets": {"points": rows(points, digits)},
        "data": {"name": "points"},
        "facet": facet | {"header": {"labelLimit": {"expr": "child_width + 16"}, "labelPadding": 4}},
        "columns": columns,
        "spec": {"width": width, "height": height, "layer": layers},
        "resolve": {"scale": {"x": "independent"}},
    }
