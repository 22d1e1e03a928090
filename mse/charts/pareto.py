"""The candidates of a search, and their Pareto front."""

import xarray as xr

from mse.charts.comparison import goal_layers
from mse.charts.figure import Figure, Spec, colours, rows
from mse.language import Words
from mse.results import tuning
from mse.results.file import ResultsFile


def pareto_figures(file: ResultsFile, words: Words) -> list[Figure]:
    """For each search, its first statistic against each of the others."""
    return [
        pareto_front(searched, words, 0, other)
        for searched in tuning.searches(file).values()
        for other in range(1, searched.sizes["statistic"])
    ]


def pareto_front(searched: xr.Dataset, words: Words, x: int, y: int) -> Figure:
    """`x` and `y` are positions among the search's statistics."""
    kinds = [words("page.on_front"), words("page.dominated")]
    value, error, axes = searched["value"].values, searched["mc_error"].values, {"x": x, "y": y}
    names, settings = searched["parameter"].values, searched["parameter_value"].values
    points = [
        {axis: value[n, at] for axis, at in axes.items()}
        | {f"{axis}_error": error[n, at] for axis, at in axes.items()}
        | {"front": bool(best), "kind": kinds[not best]}
        | {"setting": ", ".join(f"{name} = {one:.4g}" for name, one in zip(names, settings[n], strict=True))}
        for n, best in enumerate(searched["on_front"].values)
    ]
    goals = [
        {axis: searched[key].values[at], "side": f"{axis} {key}"}
        for axis, at in axes.items()
        for key in ("at_least", "at_most")
        if searched[key].notnull().values[at]
    ]
    place: Spec = {
        axis: {
            "field": axis,
            "type": "quantitative",
            "scale": {"zero": False, "padding": 20, "nice": False},
            "title": words.with_units(str(searched["statistic"].values[at]), str(searched["units"].values[at])),
            "axis": {"tickCount": 6},
        }
        for axis, at in axes.items()
    }
    blue, best = colours(1)[0], {"filter": "datum.front"}
    layers = [*goal_layers("x", place["x"], 0, "width"), *goal_layers("y", place["y"], "height", 0)]
    for axis, other in ("xy", "yx"):
        ends = [{"calculate": f"datum.{axis} {s} 1.96 * datum.{axis}_error", "as": n} for s, n in ("-a", "+b")]
        encoding = {axis: place[axis] | {"field": "a"}, f"{axis}2": {"field": "b"}, other: place[other]}
        mark = {"type": "rule", "color": blue, "opacity": 0.3}
        layers.append({"transform": [best, *ends], "mark": mark, "encoding": encoding})
    # With more than two statistics the front is a surface, and a line through it would mislead.
    if searched.sizes["statistic"] == 2:
        layers.append({"transform": [best], "mark": {"type": "line", "color": blue}, "encoding": place})
    look = {
        channel: {"field": "kind", "type": "nominal", "scale": {"domain": kinds, "range": shown}, "title": None}
        for channel, shown in (("color", [blue, "#aaa"]), ("shape", ["circle", "diamond"]))
    }
    tooltip = [{"field": "setting", "title": words("page.parameter")}]
    tooltip += [{"field": axis, "type": "quantitative", "format": ",.4~r"} for axis in axes]
    dots = {"type": "point", "filled": True, "size": 60, "opacity": 1}
    layers.append({"mark": dots, "encoding": place | look | {"tooltip": tooltip}})
    datasets = {"points": rows(sorted(points, key=lambda point: bool(point["front"]))), "goals": rows(goals)}
    reading = words(
        "page.pareto_reading",
        name=searched.attrs["procedure"],
        what=words("page.separator").join(searched["statistic"].values),
    )
    spec = {"datasets": datasets, "data": {"name": "points"}, "layer": layers, "width": 560, "height": 380}
    return Figure(words("page.pareto", name=searched.attrs["label"]), reading, spec)
