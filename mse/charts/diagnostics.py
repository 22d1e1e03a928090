"""Charts of how well one cell's model fits the data."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from mse.charts.figure import Figure, Spec, colours
from mse.charts.layers import INK, POINT, long_table, panel_view, scaled_axis, single_view, xy_layer, year_axis
from mse.language import Words
from mse.results.file import ResultsFile

_FIT = colours(1)[0]
_LINE = {"type": "line", "color": _FIT, "strokeWidth": 2}
_ZERO = {"mark": {"type": "rule", "color": "#777"}, "encoding": {"y": {"datum": 0, "type": "quantitative"}}}
_RETROSPECTIVE_YEARS = 25
_SELECTIVITY_CURVES = 8
_LARGEST_RESIDUAL = 3
_LEAST_MOVEMENT = 0.1
_BINS = 24


def index_fits(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "indices", "fitted")) is None:
        return None
    table = long_table(data, panel="index", year="year", observed="observed", fitted="fitted")
    years = table["year"].where(table["observed"].notna()).groupby(table["panel"])
    table = table[table["year"].between(years.transform("min") - 1, years.transform("max") + 1)]
    title = words("diagnostics.index")
    layers = [
        xy_layer(_LINE, year_axis(words), scaled_axis("fitted", title)),
        xy_layer(POINT, year_axis(words), scaled_axis("observed", title)),
    ]
    return _figure("index_fits", words, data, panel_view(table, layers, "xy"))


def index_residuals(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "indices", "residual")) is None:
        return None
    table = long_table(data, panel="index", year="year", residual="residual").dropna()
    at = year_axis(words), scaled_axis("residual", words("diagnostics.residual"), padding=6)
    layers = [
        _ZERO,
        xy_layer({"type": "rule", "color": _FIT}, *at, y2={"datum": 0}),
        xy_layer(POINT | {"color": _FIT}, *at),
    ]
    return _figure("index_residuals", words, data, panel_view(table, layers, "xy"))


def stock_recruit(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "recruitment", "parent_ssb")) is None:
        return None
    table = long_table(data, year="year", ssb="parent_ssb", recruits="recruitment", expected="expected")
    x = scaled_axis(
        "ssb", words.with_units(words("diagnostics.parent_ssb"), data["parent_ssb"].attrs["units"]), zero=True
    )
    title = words.with_units(words("diagnostics.recruits"), data["recruitment"].attrs["units"])
    tooltip = [{"field": "year", "title": words("diagnostics.year")}]
    layers = [
        xy_layer(_LINE | {"color": INK}, x, scaled_axis("expected", title)),
        xy_layer(POINT | {"size": 55}, x, scaled_axis("recruits", title), color=_by_year(words), tooltip=tooltip),
    ]
    return _figure("stock_recruit", words, data, single_view(table.dropna(subset=["ssb", "recruits"]), layers))


def selectivity(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    at = (
        scaled_axis("age", words("diagnostics.age"), whole=True),
        scaled_axis("selectivity", words("diagnostics.selected")),
    )
    columns = {"panel": "fleet", "age": "age", "selectivity": "selectivity"}
    if (data := _of_cell(file, trial, cell, "stock", "selectivity")) is not None:
        years = data["selectivity"].dropna("year", how="all")["year"].values
        shown = years[:: -int(np.ceil(len(years) / _SELECTIVITY_CURVES))][::-1]
        table = long_table(data.sel(year=shown), **columns, year="year").dropna().round(3)
        curves = table.groupby(["panel", "year"], sort=False).agg(list).reset_index()
        width = {"condition": {"test": f"datum.year == {int(years[-1])}", "value": 2.5}, "value": 1.2}
        layer = xy_layer({"type": "line"}, *at, color=_by_year(words), detail={"field": "year"}, strokeWidth=width)
        spec = panel_view(curves, [layer]) | {"transform": [{"flatten": ["age", "selectivity"]}]}
        return _figure("selectivity", words, data, spec, reading="selectivity_by_year")
    if (data := _of_cell(file, trial, cell, "catches", "selectivity")) is None:
        return None
    return _figure("selectivity", words, data, panel_view(long_table(data, **columns).dropna(), [xy_layer(_LINE, *at)]))


def composition_means(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "composition_means", "observed_mean")) is None:
        return None
    data = data.assign(low=data["observed_mean"] - 1.96 * data["mean_error"])
    data = data.assign(high=data["observed_mean"] + 1.96 * data["mean_error"])
    table = long_table(
        data, panel="series", year="year", observed="observed_mean", fitted="fitted_mean", low="low", high="high"
    )
    table = table.dropna(subset=["observed"])
    table["panel"] = [_sample(words, *name.rsplit(" ", 1)) for name in table["panel"]]
    x, y = year_axis(words), scaled_axis("observed", words("diagnostics.mean"), zero=False)
    layers = [
        xy_layer({"type": "rule", "color": "#aaa"}, x, y | {"field": "low"}, y2={"field": "high"}),
        xy_layer(POINT | {"size": 16}, x, y),
        xy_layer(_LINE, x, y | {"field": "fitted"}),
    ]
    return _figure("composition_means", words, data, panel_view(table, layers, "xy"))


def composition_residuals(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    strips, shown = [], None
    for axis in ("age", "length"):
        if (data := _of_cell(file, trial, cell, f"{axis}_compositions", "pearson_residual")) is None:
            continue
        shown, cell = data, int(data["cell"])
        bins = data[axis].values.astype(float)
        edges = np.append(bins, 2 * bins[-1] - bins[-2] if len(bins) > 1 else bins[-1] + 1) - 0.5 * (axis == "age")
        for fleet in data["fleet"].values:
            residuals = data["pearson_residual"].sel(fleet=fleet).transpose("year", axis).dropna("year", how="all")
            panel = _sample(words, str(fleet), f"{axis}s")
            # A row for each year, which the chart unfolds, takes a fraction of the room of a row for each square.
            for year, values in zip(residuals["year"].values, residuals.values.round(1).tolist(), strict=True):
                strip = [value if np.isfinite(value) else None for value in values]
                strips.append({"panel": panel, "year": year, "edges": edges.tolist(), "residual": strip})
    if shown is None:
        return None
    derived = {"left": "datum.year - 0.5", "right": "datum.year + 0.5"}
    transform: list[Spec] = [
        {"calculate": f"slice(datum.edges, {part})", "as": n} for n, part in (("low", "0, -1"), ("high", "1"))
    ]
    transform += [
        {"flatten": ["low", "high", "residual"]},
        *({"calculate": how, "as": n} for n, how in derived.items()),
    ]
    scale = {"domain": [-_LARGEST_RESIDUAL, 0, _LARGEST_RESIDUAL], "range": ["#2166ac", "#f4f4f4", "#b2182b"]}
    colour: Spec = {"field": "residual", "type": "quantitative", "scale": scale | {"clamp": True, "interpolate": "lab"}}
    colour["legend"] = {"title": words("diagnostics.pearson"), "gradientLength": 160, "tickCount": 6}
    x: Spec = year_axis(words) | {"field": "left"}
    y = scaled_axis("low", words("diagnostics.bin"), zero=False, nice=False)
    for encoding in (x, y):
        encoding["axis"]["grid"], encoding["scale"]["padding"] = False, 0
    layer = xy_layer({"type": "rect", "aria": False}, x, y, x2={"field": "right"}, y2={"field": "high"}, color=colour)
    spec = panel_view(pd.DataFrame(strips), [layer], "xy") | {"transform": transform}
    return _figure("composition_residuals", words, shown, spec)


def daily_catch(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "daily", "observed_number")) is None:
        return None
    table = long_table(data, panel="year", day="day", observed="observed_number", fitted="fitted_number").dropna()
    table = table.assign(panel=table["panel"].astype(str), week=(table["day"] + 6) // 7)
    x, title = scaled_axis("week", words("diagnostics.week"), whole=True), words("diagnostics.caught")
    layers = [xy_layer(_LINE, x, scaled_axis("fitted", title)), xy_layer(POINT, x, scaled_axis("observed", title))]
    return _figure(
        "daily_catch", words, data, panel_view(table.groupby(["panel", "week"], as_index=False).sum(), layers)
    )


def tag_returns(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "tags", "returned")) is None:
        return None
    table = long_table(data, year="year", observed="returned", fitted="fitted_returns")
    years = table["year"][(table["observed"] > 0) | (table["fitted"] > 0)]
    if years.empty:
        return None
    x, title = year_axis(words), words("diagnostics.tags")
    layers = [
        xy_layer(_LINE, x, scaled_axis("fitted", title)),
        xy_layer(POINT | {"size": 50}, x, scaled_axis("observed", title)),
    ]
    return _figure(
        "tag_returns", words, data, single_view(table[table["year"].between(years.min(), years.max())], layers)
    )


def likelihood_profile(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "profile", "negative_log_likelihood")) is None:
        return None
    stored = data["negative_log_likelihood"].transpose("point", "component").dropna("component", how="all")
    parts = pd.DataFrame(
        stored.values, pd.Index(data["parameter_value"].values, name="value"), stored["component"].values
    )
    parts = parts[parts.index.notna()]
    movement = (parts.max() - parts.min()).sort_values(ascending=False)
    moving = list(movement.index[movement >= _LEAST_MOVEMENT])
    curves = [parts.sum(axis=1, skipna=False), *(parts[name] for name in moving)]
    names = [words("diagnostics.total"), *(_component(words, name) for name in moving)]
    changes = [(curve - curve.min()).rename("change").reset_index() for curve in curves]
    table = pd.concat(
        change.assign(component=name, total=n == 0) for n, (name, change) in enumerate(zip(names, changes, strict=True))
    )
    palette = ["#000", *(colour.replace("#222222", "#888888") for colour in colours(len(moving)))]
    dashes = [[1, 0], *([[1, 0], [6, 3], [2, 2]][n % 3] for n in range(len(moving)))]
    legend = {"title": None, "columns": 4, "symbolType": "stroke", "symbolSize": 400, "symbolStrokeWidth": 2}
    by: Spec = {"field": "component", "type": "nominal", "legend": legend}
    layer = xy_layer(
        {"type": "line"},
        scaled_axis("value", str(data["profiled"].item()), zero=False, nice=False),
        scaled_axis("change", words("diagnostics.change")),
        color=by | {"scale": {"domain": names, "range": palette}},
        strokeDash=by | {"scale": {"domain": names, "range": dashes}},
        strokeWidth={"condition": {"test": "datum.total", "value": 3.5}, "value": 1.6},
    )
    return _figure("likelihood_profile", words, data, single_view(table, [layer]))


def retrospective(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "retrospective", "ssb")) is None:
        return None
    table = long_table(data, peel="peel", year="year", ssb="ssb").dropna()
    table = table[table["year"] > table["year"].max() - _RETROSPECTIVE_YEARS]
    table["last"] = table["year"] == table.groupby("peel")["year"].transform("max")
    peels = sorted(set(table["peel"].tolist()))
    scale = {"domain": peels, "range": ["#000", *colours(len(peels) - 1)]}
    legend = {"title": words("diagnostics.peel"), "symbolType": "circle"}
    colour = {"field": "peel", "type": "nominal", "scale": scale, "legend": legend}
    at = year_axis(words), scaled_axis("ssb", words.with_units(words("diagnostics.ssb"), data["ssb"].attrs["units"]))
    ends = xy_layer(POINT | {"size": 50}, *at, color=colour) | {"transform": [{"filter": "datum.last"}]}
    spec = single_view(table, [xy_layer({"type": "line", "strokeWidth": 1.6}, *at, color=colour), ends])
    rho = float(data["rho_ssb"])
    return _figure(
        "retrospective", words, data, spec, rho=f"{rho:.2f}" if np.isfinite(rho) else words("diagnostics.unknown")
    )


def posterior(file: ResultsFile, trial: str | None, words: Words, cell: int | None = None) -> Figure | None:
    if (data := _of_cell(file, trial, cell, "posterior", "msy")) is None:
        return None
    last = data["biomass"].dropna("year", how="all").isel(year=-1)
    status = words("diagnostics.status", year=int(last["year"]))
    panels, bars = {status: last / data["ssb_msy"]}, []
    for name, values in data.drop_vars("biomass").items():
        title = words.all("diagnostics").get(f"parameter_{name}", str(name))
        if "index" in values.dims:
            panels |= {f"{index}: {title}": values.sel(index=index) for index in values["index"].values}
        else:
            panels[words.with_units(title, values.attrs.get("units", "1"))] = values
    for panel, values in panels.items():
        # Cells are stored together, so what this one does not estimate is missing or constant.
        draws = values.values[np.isfinite(values.values)]
        if len(draws) and np.ptp(draws) > 1e-9 * np.abs(draws).max():
            low, middle, high = np.quantile(draws, [0.005, 0.5, 0.995])
            counts, edges = np.histogram(draws, _BINS, (low, high))
            columns = {"low": edges[:-1], "high": edges[1:], "share": counts / len(draws), "median": middle}
            bars.append(pd.DataFrame({"panel": panel} | columns))
    if not bars:
        return None
    x, y = scaled_axis("low", "", zero=False, nice=False), scaled_axis("share", words("diagnostics.share"))
    x["axis"] |= {"tickCount": 4, "grid": False, "format": ",.8~g"}
    y["axis"] |= {"tickCount": 3, "format": "%"}
    layers: list[Spec] = [
        xy_layer({"type": "rect", "color": _FIT, "opacity": 0.7}, x, y, x2={"field": "high"}, y2={"datum": 0}),
        {"mark": {"type": "rule", "color": INK}, "encoding": {"x": x | {"field": "median"}}},
    ]
    spec = panel_view(pd.concat(bars), layers, "xy")
    spec["spec"]["height"] = 100
    return _figure("posterior", words, data, spec)


FIGURES: dict[str, Callable[[ResultsFile, str | None, Words, int | None], Figure | None]] = {
    "index_fits": index_fits,
    "index_residuals": index_residuals,
    "stock_recruit": stock_recruit,
    "selectivity": selectivity,
    "composition_means": composition_means,
    "composition_residuals": composition_residuals,
    "daily_catch": daily_catch,
    "tag_returns": tag_returns,
    "likelihood_profile": likelihood_profile,
    "retrospective": retrospective,
    "posterior": posterior,
}
"""A cell of None is the heaviest that has the diagnostic. Each gives None if the file or the cell lacks it."""


def diagnostic_figures(file: ResultsFile, trial: str | None, words: Words) -> list[Figure]:
    return [figure for draw in FIGURES.values() if (figure := draw(file, trial, words, None)) is not None]


def _of_cell(file: ResultsFile, trial: str | None, cell: int | None, group: str, needed: str) -> xr.Dataset | None:
    """A group's part for `cell`, or for the heaviest one, provided it has values of the variable `needed`."""
    if f"diagnostics/{group}" not in file.groups(trial):
        return None
    data = file.load(f"diagnostics/{group}", trial)
    if needed not in data:
        return None
    having = data["cell"].values[data[needed].notnull().any([dim for dim in data[needed].dims if dim != "cell"]).values]
    cells = file.load("cells", trial)
    if cell is None and len(having):
        cell = int(having[cells["weight"].sel(cell=having).fillna(0).values.argmax()])
    if cell not in having.tolist():
        return None
    levels = cells["level"].sel(cell=cell).to_series().items() if "level" in cells else ()
    return data.sel(cell=cell).assign_attrs(levels=", ".join(f"{axis}: {level}" for axis, level in levels))


def _figure(key: str, words: Words, data: xr.Dataset, spec: Spec, reading: str | None = None, **values: str) -> Figure:
    line = words(f"diagnostics.{reading or key}_reading", **values)
    levels = data.attrs["levels"]
    line = words(
        "diagnostics.of_levels" if levels else "diagnostics.of_cell",
        reading=line,
        cell=int(data["cell"]),
        levels=levels,
    )
    return Figure(words(f"diagnostics.{key}"), line, spec)


def _sample(words: Words, fleet: str, kind: str) -> str:
    return words(f"diagnostics.of_{kind}", name=fleet)


def _component(words: Words, component: str) -> str:
    name, _, kind = component.rpartition(" ")
    if name and kind in ("ages", "lengths", "index"):
        return _sample(words, name, kind)
    return words.all("diagnostics").get(f"component_{component.replace(' ', '_')}", component)


def _by_year(words: Words) -> Spec:
    legend = {"title": words("diagnostics.year"), "format": "d", "gradientLength": 160, "tickMinStep": 1}
    scale = {"scheme": {"name": "viridis", "extent": [0.8, 0]}}
    return {"field": "year", "type": "quantitative", "scale": scale, "legend": legend}
