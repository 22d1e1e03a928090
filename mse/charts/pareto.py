"""The candidates of a search, and their Pareto front."""

import xarray as xr

from mse.charts.comparison import SHOWN, error_bars, goal_layers, goal_rows, plane
from mse.charts.figure import BLUE, Figure, dataset, layered
from mse.charts.layers import layer, nominal, quantitative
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
    value, error = searched["value"].values, searched["mc_error"].values
    names, settings = searched["parameter"].values, searched["parameter_value"].values
    points = []
    for n, best in enumerate(searched["on_front"].values):
        point = {"x": value[n, x], "y": value[n, y], "x_error": error[n, x], "y_error": error[n, y]}
        setting = ", ".join(f"{name} = {one:.4g}" for name, one in zip(names, settings[n], strict=True))
        points.append(point | {"front": bool(best), "kind": kinds[0] if best else kinds[1], "setting": setting})
    at_least, at_most = searched["at_least"].values, searched["at_most"].values
    goals = goal_rows("x", at_least[x], at_most[x]) + goal_rows("y", at_least[y], at_most[y])
    labels, units = searched["statistic"].values, searched["units"].values
    x_title, y_title = (words.with_units(str(labels[at]), str(units[at])) for at in (x, y))
    place = plane(x_title, y_title, padding=20)
    layers = goal_layers(place)
    layers += error_bars({"type": "rule", "color": BLUE, "opacity": 0.3}, place, where="datum.front")
    # With more than two statistics the front is a surface, and a line through it would mislead.
    if len(labels) == 2:
        layers.append(layer({"type": "line", "color": BLUE}, place, where="datum.front"))
    colour = nominal("kind", title=None, scale={"domain": kinds, "range": [BLUE, "#aaa"]})
    shape = nominal("kind", title=None, scale={"domain": kinds, "range": ["circle", "diamond"]})
    tooltip = [{"field": "setting", "title": words("page.parameter")}]
    tooltip += [quantitative(axis, format=SHOWN) for axis in place]
    dots = {"type": "point", "filled": True, "size": 60, "opacity": 1}
    layers.append(layer(dots, place, color=colour, shape=shape, tooltip=tooltip))
    points.sort(key=lambda point: bool(point["front"]))
    reading = words("page.pareto_reading", name=searched.attrs["procedure"], what=words("page.separator").join(labels))
    spec = dataset("points", points, goals=goals) | layered(layers, 560, 380)
    return Figure(words("page.pareto", name=searched.attrs["label"]), reading, spec)
