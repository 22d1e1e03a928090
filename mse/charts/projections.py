"""Charts of the stock through time: its fitted past, and its futures under each procedure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.charts.figure import INK, Z_95, Figure, Records, Spec, by_procedure, dataset, layered, rows
from mse.charts.layers import OWN_X, between, calculated, equal, faceted, layer, nominal, quantitative, whole_axis
from mse.errors import InputError
from mse.language import Words
from mse.results import frames
from mse.results.analysis import Analysis
from mse.statistics.pooling import Ranked
from mse.trajectories import IN_HISTORY, KOBE, MEASURABLE, SUMMARISED, TRAJECTORIES
from operating_models.arrays import Floats, Integers
from operating_models.errors import suggest
from operating_models.settings.methods import DynamicsKind

Row = dict[str, Any]
PAST = (*IN_HISTORY, "ssb_ratio", "f_ratio")
_BY_FLEET = [name for name in MEASURABLE if TRAJECTORIES[name].axes == ("fleet",)]
MATRICES = ("green", "ssb_at_least_msy", "f_at_most_msy")
_KOBE_AXES = {"x": "ssb_ratio", "y": "f_ratio"}
_BANDS = ("q5", "q25", "q50", "q75", "q95")
_SINGLES = ("a", "b", "c")
_RECENT_YEARS = 30
_MATRIX_YEARS = 8
_STEPS = 10
_DIGITS = 4
_GREY = "#666"
_MEDIAN = {"type": "line", "strokeWidth": 2}
_RULE: Spec = {"type": "rule", "color": "#555"}
_ONE = {"datum": 1, "type": "quantitative"}
# They differ in lightness, and the green leans to blue, so they stay apart without colour vision or in print.
_QUADRANTS = {"green": "#3fae8f", "yellow": "#f7ec6e", "orange": "#f2a541", "red": "#b5342c"}


def trajectories(
    analysis: Analysis, words: Words, variable: str, *, since: int | None = None, fleet: str | None = None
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
        for year, values in zip(analysis.years, by_year, strict=True):
            chosen = dict(zip(_SINGLES, values[singles], strict=True))
            points.append(panel | {"year": year} | _bands(values, weights) | chosen)
    at = {"x": _years(words, points[0]["year"], analysis.years[-1]), "y": _amount(words, analysis, variable)}
    old, new = at | {"color": {"value": _GREY}}, at | {"color": by_procedure(analysis.procedures)}
    once = [{"aggregate": [{"op": "count", "as": "rows"}]}]
    start = {"datum": analysis.managed.start, "type": "quantitative"}
    thin = {"type": "line", "strokeWidth": 0.6, "color": INK, "opacity": 0.55}
    layers = [
        _band(old, "q5", "q95", 0.2, where="datum.past"),
        layer(_MEDIAN, old, where="datum.past"),
        _band(new, "q5", "q95", 0.18, where="!datum.past"),
        _band(new, "q25", "q75", 0.3, where="!datum.past"),
        *(layer(thin, at, where="!datum.past", y=at["y"] | {"field": field}) for field in _SINGLES),
        layer(_MEDIAN, new, where="!datum.past"),
        layer(_RULE | {"strokeDash": [4, 3]}, transform=once, x=start),
    ]
    if variable.endswith("_ratio"):
        layers.append(layer(_RULE, transform=once, y=_ONE))
    subject = name if fleet is None else words("projections.of_fleet", name=name, fleet=fleet)
    grey = words.get(f"projections.grey_{'past' if variable in PAST else variable}", "")
    reading = words("projections.trajectories_reading", year=analysis.managed.start, past=grey)
    return Figure(words("projections.trajectories", name=subject), reading.strip(), _panels(analysis, points, layers))


def single_futures(weights: Floats) -> Integers:
    """Replicates spaced evenly through the total weight."""
    shares = (np.arange(len(_SINGLES)) + 0.5) / len(_SINGLES)
    return np.searchsorted(np.cumsum(weights), shares * weights.sum())


def history(analysis: Analysis, words: Words, variable: str) -> Figure:
    _check("variable", variable, PAST)
    name, points = _name(analysis, words, variable), _past(analysis, variable)
    x = _years(words, points[0]["year"] if points else analysis.years.start - 1, analysis.years.start - 1, ticks=7)
    at = {"x": x, "y": _amount(words, analysis, variable), "color": {"value": _GREY}}
    layers = [_band(at, "q5", "q95", 0.18), _band(at, "q25", "q75", 0.3), layer(_MEDIAN, at)]
    if variable.endswith("_ratio"):
        layers.append(layer(_RULE, transform=[{"sample": 1}], y=_ONE))
    spec = dataset("points", points, _DIGITS) | layered(layers, 560, 240)
    return Figure(words("projections.history", name=name), words("projections.history_reading"), spec)


def kobe(analysis: Analysis, words: Words) -> Figure:
    ssb, f = ({row["year"]: row["q50"] for row in _past(analysis, name)} for name in _KOBE_AXES.values())
    path = [{"year": year, "x": ssb[year], "y": f.get(year, np.nan)} for year in ssb]
    path = [row for row in path if np.isfinite([row["x"], row["y"]]).all()]
    points = []
    for order, procedure in enumerate(analysis.procedures):
        point: Row = {"procedure": procedure}
        for axis, name in _KOBE_AXES.items():
            last = _bands(analysis.trajectories(order).projection[name][-1], analysis.sample.weights)
            point |= {axis: last["q50"], f"{axis}_low": last["q5"], f"{axis}_high": last["q95"]}
        points.append(point)
    edge = {axis: _edge(axis, path, points) for axis in "xy"}
    for point in points:
        point |= {key: np.minimum(value, edge[key[0]]) for key, value in point.items() if key != "procedure"}
    # The quadrants reach past the data, to give their names a clear strip at the top and bottom.
    domains = {"x": [0, edge["x"]], "y": [-0.1 * edge["y"], 1.11 * edge["y"]]}
    at = {}
    for axis, name in _KOBE_AXES.items():
        scale, ticks = {"domain": domains[axis], "nice": False}, {"grid": False, "tickCount": 6}
        at[axis] = quantitative(axis, title=_name(analysis, words, name), scale=scale, axis=ticks)
    at["y"]["axis"]["values"] = np.arange(0, edge["y"] + 0.01, 0.5).tolist()
    quadrants, layers = _quadrants(words, at)
    line = {"type": "line", "color": "#555", "strokeWidth": 1.6, "clip": True}
    dot = {"type": "point", "filled": True, "opacity": 1, "stroke": "white", "strokeWidth": 1}
    bar = {"type": "rule", "opacity": 0.7}
    year = {"type": "text", "dx": 7, "dy": -7, "align": "left", "fontWeight": "bold", "fontSize": 11}
    colour = by_procedure(analysis.procedures, legend=True)
    shape = by_procedure(analysis.procedures, shape=True, legend=True)
    layers += [
        layer(line, at, data="path", order={"field": "year"}),
        *(layer(bar, at | between(axis, at[axis], f"{axis}_low", f"{axis}_high"), color=colour) for axis in "xy"),
        layer(dot | {"size": 150}, at, color=colour, shape=shape, tooltip={"field": "procedure"}),
        layer(dot | {"size": 60, "fill": "white", "stroke": "#222"}, at, data="ends"),
        layer(year, at, data="ends", text={"field": "year"}),
    ]
    inside = [row for row in path[:1] + path[1:][-1:] if row["x"] <= edge["x"] and row["y"] <= edge["y"]]
    spec = dataset("points", points, _DIGITS, path=path, ends=inside) | layered(layers, 560, 400)
    spec["datasets"]["quadrants"] = rows(quadrants)
    return Figure(words("projections.kobe"), words("projections.kobe_reading", year=analysis.years[-1]), spec)


def _quadrants(words: Words, at: Spec) -> tuple[list[Row], list[Spec]]:
    """The outer corner of each quadrant of the Kobe plot, and the layers that tint and name them."""
    (start, end), (bottom, ceiling) = at["x"]["scale"]["domain"], at["y"]["scale"]["domain"]
    corners, tints, names = [], [], []
    for name in KOBE:
        left, top = name in ("yellow", "red"), name in ("orange", "red")
        corner = {"x": start if left else end, "y": ceiling if top else bottom}
        corners.append(corner | {"one": 1, "quadrant": name, "text": words(f"projections.corner_{name}")})
        own = equal("quadrant", name)
        tint = {"type": "rect", "color": _QUADRANTS[name], "opacity": 0.35}
        tints.append(layer(tint, at, data="quadrants", where=own, x2={"field": "one"}, y2={"field": "one"}))
        text = {"type": "text", "fontSize": 11, "color": INK, "lineBreak": "\n", "lineHeight": 13}
        text |= {"align": "left" if left else "right", "dx": 4 if left else -4, "dy": 14 if top else -18}
        names.append(layer(text | {"baseline": "alphabetic"}, at, data="quadrants", where=own, text={"field": "text"}))
    return corners, tints + names


def kobe_by_year(analysis: Analysis, words: Words) -> Figure:
    table = frames.kobe(analysis)[["procedure", "year", *KOBE]].round(4)
    table["order"] = table["procedure"].map(analysis.procedures.index)
    names = [words(f"projections.{name}") for name in _QUADRANTS]
    x = _years(words, analysis.years[0] - 0.5, analysis.years[-1] + 0.5)
    chance = words("projections.chance")
    y = quantitative("low", title=chance, scale={"domain": [0, 1]}, axis={"format": "%", "tickCount": 4})
    transform: list[Spec] = [
        {"fold": list(_QUADRANTS)},
        *calculated(place=f"indexof({list(_QUADRANTS)}, datum.key)"),
        {"stack": "value", "groupby": ["procedure", "year"], "sort": [{"field": "place"}], "as": ["low", "high"]},
        *calculated(start="datum.year - 0.5", stop="datum.year + 0.5"),
        {"lookup": "key", "from": {"data": {"name": "names"}, "key": "key", "fields": ["name"]}},
    ]
    legend = {"title": None, "direction": "vertical", "labelLimit": 300, "symbolType": "square"}
    colour = nominal("name", scale={"domain": names, "range": list(_QUADRANTS.values())}, legend=legend)
    tooltip = [{"field": "year", "title": words("projections.year")}, quantitative("value", format=".0%", title=chance)]
    at = between("x", x, "start", "stop") | between("y", y)
    bar = {"type": "rect", "strokeWidth": 0.8}
    spec = _panels(analysis, table, [layer(bar, at, transform=transform, fill=colour, stroke=colour, tooltip=tooltip)])
    spec["datasets"]["names"] = [{"key": key, "name": name} for key, name in zip(_QUADRANTS, names, strict=True)]
    return Figure(words("projections.kobe_by_year"), words("projections.kobe_by_year_reading"), spec)


def kobe_matrix(analysis: Analysis, words: Words, which: str) -> Figure:
    _check("Kobe matrix", which, MATRICES)
    table = frames.kobe(analysis)
    years = analysis.managed[:: -math.ceil(len(analysis.managed) / _MATRIX_YEARS)]
    table = table.loc[table["year"].isin(years), ["procedure", "year", which]].rename(columns={which: "chance"})
    plain = {"ticks": False, "domain": False, "labelPadding": 5}
    top = plain | {"orient": "top", "labelAngle": 0, "labelFontSize": 10, "labelOverlap": True}
    x = {"field": "year", "type": "ordinal", "title": words("projections.year"), "axis": top}
    y = nominal("procedure", sort=None, title=None, axis=plain | {"labelLimit": 120})
    scale = {"domain": [0, 1], "range": ["#f6faf8", "#4fb89a"], "interpolate": "rgb"}
    layers = [
        layer({"type": "rect", "stroke": "white"}, x=x, y=y, color=quantitative("chance", scale=scale, legend=None)),
        layer({"type": "text", "fontSize": 10.5}, x=x, y=y, text=quantitative("chance", format=".0%")),
    ]
    spec = dataset("points", table, _DIGITS) | layered(layers, 480, {"step": 24})
    return Figure(words(f"projections.matrix_{which}"), words("projections.matrix_reading"), spec)


def convergence(analysis: Analysis, words: Words, label: str) -> Figure:
    whole, values, quantile = analysis.sample, analysis.values(label), analysis.measure(label).quantile
    place = np.arange(len(whole.cell)) - (np.cumsum(whole.counts) - whole.counts)[whole.cell]
    shares = np.arange(1, _STEPS + 1) / _STEPS
    parts = (place < np.maximum(np.round(whole.counts * share), 2)[whole.cell] for share in shares)
    points = []
    for size, kept in {int(part.sum()): part for part in parts}.items():
        sample = whole.only(kept)
        for order, procedure in enumerate(analysis.procedures):
            value, error, _ = sample.estimate(values[order][:, kept], quantile)
            band = {"value": value, "low": value - Z_95 * error, "high": value + Z_95 * error}
            points.append({"procedure": procedure, "order": order, "replicates": size} | band)
    ticks = {"tickCount": 3, "grid": False}
    x = quantitative("replicates", title=words("projections.replicates"), axis=ticks, scale={"zero": True})
    # The label may be too long to stand beside each row of panels, so it goes in the title.
    title = words.with_units(words("projections.estimate"), frames.statistic_units(analysis, label))
    y = quantitative("value", title=title, scale={"zero": False}, axis={"tickCount": 4})
    at = {"x": x, "y": y, "color": by_procedure(analysis.procedures)}
    dot = {"type": "circle", "size": 16, "opacity": 1}
    layers = [_band(at, "low", "high", 0.25), layer("line", at), layer(dot, at)]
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


def _bands(values: Floats, weights: Floats) -> Row:
    known = weights * ~np.isnan(values)
    found = Ranked(values, known).at(np.array(frames.QUANTILES)) if known.any() else np.full(len(_BANDS), np.nan)
    return dict(zip(_BANDS, found, strict=True))


def _past(analysis: Analysis, variable: str) -> list[Row]:
    """The fitted past, which all procedures share. Years that some cells lack use the others."""
    frames.check_poolable(analysis, [variable])
    run, plain = analysis.trajectories(0), variable.removesuffix("_ratio")
    by_draw = run.history[plain] / (1 if plain == variable else run.reference_points[f"{plain}_msy"][:, None])
    weights = np.bincount(run.draw, analysis.sample.weights, len(by_draw)).astype(float)
    by_year = enumerate(by_draw.T, start=analysis.years.start - by_draw.shape[1])
    return [{"year": year} | _bands(values, weights) for year, values in by_year if weights[~np.isnan(values)].any()]


def _edge(axis: str, path: Sequence[Row], points: Sequence[Row]) -> float:
    """Where an axis of the Kobe plot ends. A collapse sends F far up, which must not squash everything else."""
    values = [row[axis] for row in path] + [point[key] for point in points for key in (axis, f"{axis}_high")]
    largest = max((value for value in values if np.isfinite(value)), default=0)
    limit = max([4, *(row[axis] * 1.08 for row in path)]) if axis == "x" else 4
    return math.ceil(np.clip(largest * 1.08, 2, limit) * 10) / 10


def _years(words: Words, first: float, last: float, ticks: int = 4) -> Spec:
    x = whole_axis("year", words("projections.year"), domain=[first, last])
    x["axis"] |= {"tickCount": ticks, "grid": False, "labelFlush": False}
    return x


def _amount(words: Words, analysis: Analysis, variable: str) -> Spec:
    name = _name(analysis, words, variable)
    title = name if variable.endswith("_ratio") else words.with_units(name, frames.variable_units(analysis, variable))
    return quantitative("q50", title=title, scale={"zero": True}, axis={"tickCount": 4})


def _band(at: Spec, low: str, high: str, opacity: float, where: str | None = None) -> Spec:
    return layer({"type": "area", "opacity": opacity}, at | between("y", at["y"], low, high), where=where)


def _panels(analysis: Analysis, points: Records, layers: Sequence[Spec], digits: int = _DIGITS) -> Spec:
    """A panel for each procedure. Each has its own x axis, as the last row may not be full."""
    count = len(analysis.procedures)
    columns = math.ceil(count / math.ceil(count / 4))
    width, height = {1: (560, 260), 2: (320, 200)}.get(count, (min(760 // columns, 320), 160))
    order, header = {"op": "min", "field": "order"}, {"labelLimit": {"expr": "child_width + 16"}, "labelPadding": 4}
    panels = faceted(layered(layers, width, height), "procedure", columns, sort=order, header=header)
    return dataset("points", points, digits) | panels | OWN_X
