"""Charts of how well the cells predict the index values that were held out."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.charts.figure import Figure, Spec, colours, rows, shapes
from mse.charts.layers import POINT, long_table, panel_view, scaled_axis, xy_layer, year_axis
from mse.language import Words
from mse.results import hindcast
from mse.results.file import ResultsFile

_MOST_PREDICTING = 4
_MOST_RANKED = 60
_LABEL_WIDTH = 520


def predictions(file: ResultsFile, trial: str | None, words: Words) -> Figure | None:
    """A panel for each index and cut, with the best cells of each comparison. None if every cell failed."""
    data = hindcast.load(file, trial)
    names = _names(file, trial, data, words)
    ranked = data.isel(cell=data["rank"].notnull().values)
    comparisons = np.unique(ranked["comparison"])[:_MOST_PREDICTING]
    parts, shown = [], []
    for comparison in comparisons:
        best = ranked.isel(cell=np.flatnonzero(ranked["comparison"] == comparison))
        best = best.isel(cell=slice(_MOST_PREDICTING // len(comparisons)))
        shown += [names[cell] for cell in best["cell"].values]
        for index in best["index"].values:
            for cut in best["cut"].values:
                one, first = best.sel(index=index, cut=cut), int(data["year"][-1]) + 1 - int(cut)
                seen = long_table(one.isel(cell=0), year="year", observed="observed").dropna()
                lines = long_table(one, model="cell", year="year", predicted="predicted").dropna()
                if seen.empty or lines.empty:
                    continue
                panel = words("hindcast.panel", index=index, year=first)
                if data["comparison"].max() > 1:
                    panel = words("hindcast.in_comparison", number=comparison, name=panel)
                lines = lines[lines["year"] >= seen["year"].min()].assign(model=lambda own: own["model"].map(names))
                shade = pd.DataFrame({"year": [first - 0.5], "until": [first + cut - 0.5]})
                parts += [part.assign(panel=panel) for part in (shade, seen, lines)]
    if not parts:
        return None
    x, title = year_axis(words), words("diagnostics.index")
    legend = {"title": None, "direction": "vertical", "labelLimit": _LABEL_WIDTH, "symbolType": "stroke"}
    colour = {"field": "model", "type": "nominal", "scale": {"domain": shown, "range": colours(len(shown))}}
    band = {"mark": {"type": "rect", "color": "#000", "opacity": 0.07}, "encoding": {"x": x, "x2": {"field": "until"}}}
    line = xy_layer(
        {"type": "line", "strokeWidth": 1.8}, x, scaled_axis("predicted", title), color=colour | {"legend": legend}
    )
    layers = [_having("until", band), _having("predicted", line)]
    layers.append(_having("observed", xy_layer(POINT | {"size": 20}, x, scaled_axis("observed", title))))
    spec = panel_view(pd.concat(parts), layers, "xy")
    spec["columns"] = min(spec["columns"], 2)
    spec["spec"] |= {"width": 680 // spec["columns"], "height": 220}
    return Figure(words("hindcast.predictions"), words("hindcast.predictions_reading"), spec)


def ranking(file: ResultsFile, trial: str | None, words: Words) -> Figure:
    """A row for each cell, with its RMSE in each case and on average, and its MASE."""
    everything = hindcast.load(file, trial)
    chosen = np.sort(np.argsort(everything["rank"].values, kind="stable")[:_MOST_RANKED])
    data = everything.isel(cell=chosen)
    names, cases = _names(file, trial, everything, words), hindcast.case_years(data)
    by_case = long_table(data, model="cell", case="case", rmse="rmse").dropna()
    by_case = by_case.assign(model=by_case["model"].map(names), case=[cases[case] for case in by_case["case"]])
    means = long_table(data, model="cell", mean="mean_rmse", mase="mean_mase")
    means["model"] = means["model"].map(names)
    means["note"] = [
        words("hindcast.failed") if np.isnan(mean) else "" if np.isnan(mase) else f"MASE {mase:.2f}"
        for mean, mase in zip(means["mean"], means["mase"], strict=True)
    ]
    axis = {"labelLimit": _LABEL_WIDTH, "grid": True, "ticks": False, "domain": False, "labelPadding": 6}
    y = {"field": "model", "type": "nominal", "title": None, "scale": {"domain": list(means["model"])}, "axis": axis}
    x = scaled_axis("mean", words("hindcast.rmse"), zero=True)
    by: Spec = {"field": "case", "type": "nominal", "legend": {"title": words("hindcast.years"), "columns": 3}}
    styles = {
        channel: by | {"scale": {"domain": cases, "range": style(len(cases))}}
        for channel, style in (("color", colours), ("shape", shapes))
    }
    text = {"type": "text", "align": "left", "dx": 10, "fontSize": 11, "color": "#333"}
    layers = [
        _having("mean", xy_layer({"type": "bar", "color": "#c9d3dc", "height": 11}, x, y)),
        _having("rmse", xy_layer(POINT | {"size": 36}, x | {"field": "rmse"}, y, **styles)),
        _having("note", xy_layer(text, {"value": "width"}, y, text={"field": "note"})),
    ]
    spec: Spec = {"datasets": {"values": rows(means) + rows(by_case)}, "data": {"name": "values"}, "layer": layers}
    reading = [words("hindcast.ranking_reading")]
    if everything["comparison"].max() > 1:
        reading.append(words("hindcast.comparisons"))
    if len(chosen) < everything.sizes["cell"]:
        reading.append(words("hindcast.best_only", shown=len(chosen), total=everything.sizes["cell"]))
    return Figure(words("hindcast.ranking"), " ".join(reading), spec | {"width": 380, "height": 18 * len(chosen) + 10})


def hindcast_figures(file: ResultsFile, trial: str | None, words: Words) -> list[Figure]:
    if hindcast.GROUP not in file.groups(trial):
        return []
    return [figure for draw in (ranking, predictions) if (figure := draw(file, trial, words)) is not None]


def _having(field: str, layer: Spec) -> Spec:
    return layer | {"transform": [{"filter": f"isValid(datum.{field})"}]}


def _names(file: ResultsFile, trial: str | None, data: xr.Dataset, words: Words) -> dict[int, str]:
    """By cell number: its rank and its levels."""
    cells, names = file.load("cells", trial), {}
    several = data["comparison"].max() > 1
    for cell, rank, comparison in zip(*(data[key].values for key in ("cell", "rank", "comparison")), strict=True):
        levels = zip(cells["axis"].values, cells["level"].values[cell], strict=True)
        name = ", ".join(f"{axis}: {level}" for axis, level in levels) or words("hindcast.one_cell")
        name = name if np.isnan(rank) else f"{rank:.0f}. {name}"
        names[cell] = words("hindcast.in_comparison", number=comparison, name=name) if several else name
    return names
