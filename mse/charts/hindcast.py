"""Charts of how well the cells predict the index values that were held out."""

import numpy as np
import pandas as pd
import xarray as xr

from mse.charts.figure import INK, POINT, Figure, dataset, layered, palette, rows, shapes
from mse.charts.layers import layer, nominal, panel_view, scaled_axis, year_axis
from mse.language import Words
from mse.results import hindcast
from mse.results.cells import cell_name
from mse.results.file import ResultsFile
from mse.results.frames import long_table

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
    colour = nominal("model", scale=palette(shown), legend=legend)
    line = {"type": "line", "strokeWidth": 1.8}
    layers = [
        layer({"type": "rect", "color": "#000", "opacity": 0.07}, where=_has("until"), x=x, x2={"field": "until"}),
        layer(line, where=_has("predicted"), x=x, y=scaled_axis("predicted", title), color=colour),
        layer(POINT | {"size": 20}, where=_has("observed"), x=x, y=scaled_axis("observed", title)),
    ]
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
    y = nominal("model", title=None, scale={"domain": list(means["model"])}, axis=axis)
    x = scaled_axis("mean", words("hindcast.rmse"), zero=True)
    legend = {"title": words("hindcast.years"), "columns": 3}
    colour = nominal("case", legend=legend, scale=palette(cases))
    shape = nominal("case", legend=legend, scale={"domain": cases, "range": shapes(len(cases))})
    text = {"type": "text", "align": "left", "dx": 10, "fontSize": 11, "color": INK}
    layers = [
        layer({"type": "bar", "color": "#c9d3dc", "height": 11}, where=_has("mean"), x=x, y=y),
        layer(POINT | {"size": 36}, where=_has("rmse"), x=x | {"field": "rmse"}, y=y, color=colour, shape=shape),
        layer(text, where=_has("note"), x={"value": "width"}, y=y, text={"field": "note"}),
    ]
    spec = dataset("values", rows(means) + rows(by_case)) | layered(layers, 380, 18 * len(chosen) + 10)
    reading = [words("hindcast.ranking_reading")]
    if everything["comparison"].max() > 1:
        reading.append(words("hindcast.comparisons"))
    if len(chosen) < everything.sizes["cell"]:
        reading.append(words("hindcast.best_only", shown=len(chosen), total=everything.sizes["cell"]))
    return Figure(words("hindcast.ranking"), " ".join(reading), spec)


def hindcast_figures(file: ResultsFile, trial: str | None, words: Words) -> list[Figure]:
    if file.diagnostic("hindcast", trial) is None:
        return []
    return [figure for draw in (ranking, predictions) if (figure := draw(file, trial, words)) is not None]


def _has(field: str) -> str:
    return f"isValid(datum.{field})"


def _names(file: ResultsFile, trial: str | None, data: xr.Dataset, words: Words) -> dict[int, str]:
    """By cell number: its rank and its levels."""
    cells, names = file.load("cells", trial), {}
    several = data["comparison"].max() > 1
    for cell, rank, comparison in zip(*(data[key].values for key in ("cell", "rank", "comparison")), strict=True):
        name = cell_name(cells, cell, ": ") or words("hindcast.one_cell")
        name = name if np.isnan(rank) else f"{rank:.0f}. {name}"
        names[cell] = words("hindcast.in_comparison", number=comparison, name=name) if several else name
    return names
