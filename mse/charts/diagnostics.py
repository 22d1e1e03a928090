"""Charts of how well one cell's model fits the data."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from mse.charts.figure import BLUE, INK, POINT, Z_95, Figure, Spec, colours, dataset, layered
from mse.charts.layers import between, calculated, layer, nominal, panel_view, quantitative, scaled_axis, year_axis
from mse.language import Words
from mse.results.cells import cell_name
from mse.results.file import ResultsFile
from mse.results.frames import long_table

Draw = Callable[[xr.Dataset, Words], Figure | None]
_LINE = {"type": "line", "color": BLUE, "strokeWidth": 2}
_RETROSPECTIVE_YEARS = 25
_SELECTIVITY_CURVES = 8
_LARGEST_RESIDUAL = 3
_LEAST_MOVEMENT = 0.1
_BINS = 24


def _index_fits(data: xr.Dataset, words: Words) -> Figure:
    table = long_table(data, panel="index", year="year", observed="observed", fitted="fitted")
    years = table["year"].where(table["observed"].notna()).groupby(table["panel"])
    table = table[table["year"].between(years.transform("min") - 1, years.transform("max") + 1)]
    layers = _fitted_and_observed(year_axis(words), words("diagnostics.index"))
    return _figure("index_fits", words, data, panel_view(table, layers, "xy"))


def _index_residuals(data: xr.Dataset, words: Words) -> Figure:
    table = long_table(data, panel="index", year="year", residual="residual").dropna()
    at = {"x": year_axis(words), "y": scaled_axis("residual", words("diagnostics.residual"), padding=6)}
    layers = [
        layer({"type": "rule", "color": "#777"}, y={"datum": 0, "type": "quantitative"}),
        layer({"type": "rule", "color": BLUE}, at, y2={"datum": 0}),
        layer(POINT | {"color": BLUE}, at),
    ]
    return _figure("index_residuals", words, data, panel_view(table, layers, "xy"))


def _stock_recruit(data: xr.Dataset, words: Words) -> Figure:
    table = long_table(data, year="year", ssb="parent_ssb", recruits="recruitment", expected="expected")
    x = scaled_axis("ssb", _with_units(words, "parent_ssb", data["parent_ssb"]), zero=True)
    y = scaled_axis("recruits", _with_units(words, "recruits", data["recruitment"]))
    tooltip = [{"field": "year", "title": words("diagnostics.year")}]
    layers = [
        layer(_LINE | {"color": INK}, x=x, y=y | {"field": "expected"}),
        layer(POINT | {"size": 55}, x=x, y=y, color=_by_year(words), tooltip=tooltip),
    ]
    return _figure("stock_recruit", words, data, _single_view(table.dropna(subset=["ssb", "recruits"]), layers))


def _selectivity(file: ResultsFile, trial: str | None, words: Words, cell: int | None) -> Figure | None:
    x = scaled_axis("age", words("diagnostics.age"), whole=True)
    at = {"x": x, "y": scaled_axis("selectivity", words("diagnostics.selected"))}
    columns = {"panel": "fleet", "age": "age", "selectivity": "selectivity"}
    if (data := _of_cell(file, trial, cell, "stock", "selectivity")) is not None:
        years = data["selectivity"].dropna("year", how="all")["year"].values
        shown = years[:: -int(np.ceil(len(years) / _SELECTIVITY_CURVES))][::-1]
        table = long_table(data.sel(year=shown), **columns, year="year").dropna().round(3)
        curves = table.groupby(["panel", "year"], sort=False).agg(list).reset_index()
        width = {"condition": {"test": f"datum.year == {int(years[-1])}", "value": 2.5}, "value": 1.2}
        line = layer({"type": "line"}, at, color=_by_year(words), detail={"field": "year"}, strokeWidth=width)
        spec = panel_view(curves, [line]) | {"transform": [{"flatten": ["age", "selectivity"]}]}
        return _figure("selectivity", words, data, spec, reading="selectivity_by_year")
    if (data := _of_cell(file, trial, cell, "catches", "selectivity")) is None:
        return None
    return _figure("selectivity", words, data, panel_view(long_table(data, **columns).dropna(), [layer(_LINE, at)]))


def _composition_means(data: xr.Dataset, words: Words) -> Figure:
    mean, reach = data["observed_mean"], Z_95 * data["mean_error"]
    data = data.assign(low=mean - reach, high=mean + reach)
    columns = {"observed": "observed_mean", "fitted": "fitted_mean", "low": "low", "high": "high"}
    table = long_table(data, panel="series", year="year", **columns).dropna(subset=["observed"])
    table["panel"] = [_sample(words, *name.rsplit(" ", 1)) for name in table["panel"]]
    x, y = year_axis(words), scaled_axis("observed", words("diagnostics.mean"), zero=False)
    layers = [
        layer({"type": "rule", "color": "#aaa"}, between("y", y), x=x),
        layer(POINT | {"size": 16}, x=x, y=y),
        layer(_LINE, x=x, y=y | {"field": "fitted"}),
    ]
    return _figure("composition_means", words, data, panel_view(table, layers, "xy"))


def _composition_residuals(file: ResultsFile, trial: str | None, words: Words, cell: int | None) -> Figure | None:
    strips, shown = [], None
    for axis in ("age", "length"):
        if (data := _of_cell(file, trial, cell, f"{axis}_compositions", "pearson_residual")) is None:
            continue
        shown, cell = data, int(data["cell"])
        bins = data[axis].values.astype(float)
        edges = np.append(bins, 2 * bins[-1] - bins[-2] if len(bins) > 1 else bins[-1] + 1)
        if axis == "age":
            edges -= 0.5  # An age is the middle of its square, and a length the lower edge.
        for fleet in data["fleet"].values:
            residuals = data["pearson_residual"].sel(fleet=fleet).transpose("year", axis).dropna("year", how="all")
            panel = _sample(words, str(fleet), f"{axis}s")
            # A row for each year, which the chart unfolds, takes a fraction of the room of a row for each square.
            for year, values in zip(residuals["year"].values, residuals.values.round(1), strict=True):
                own = np.flatnonzero(np.isfinite(values))  # Each of a sample's bins reaches to its next.
                reach = edges[[0, *own[1:], -1]].tolist()
                strips.append({"panel": panel, "year": year, "edges": reach, "residual": values[own].tolist()})
    if shown is None:
        return None
    transform = [
        *calculated(low="slice(datum.edges, 0, -1)", high="slice(datum.edges, 1)"),
        {"flatten": ["low", "high", "residual"]},
        *calculated(left="datum.year - 0.5", right="datum.year + 0.5"),
    ]
    scale = {"domain": [-_LARGEST_RESIDUAL, 0, _LARGEST_RESIDUAL], "range": ["#2166ac", "#f4f4f4", "#b2182b"]}
    legend = {"title": words("diagnostics.pearson"), "gradientLength": 160, "tickCount": 6}
    colour = quantitative("residual", scale=scale | {"clamp": True, "interpolate": "lab"}, legend=legend)
    x, y = year_axis(words), scaled_axis("low", words("diagnostics.bin"), zero=False, nice=False)
    for encoding in (x, y):
        encoding["axis"]["grid"], encoding["scale"]["padding"] = False, 0
    square = layer({"type": "rect", "aria": False}, between("x", x, "left", "right") | between("y", y), color=colour)
    spec = panel_view(pd.DataFrame(strips), [square], "xy") | {"transform": transform}
    return _figure("composition_residuals", words, shown, spec)


def _daily_catch(data: xr.Dataset, words: Words) -> Figure:
    table = long_table(data, panel="year", day="day", observed="observed_number", fitted="fitted_number").dropna()
    table = table.assign(panel=table["panel"].astype(str), week=(table["day"] + 6) // 7)
    weeks = table.groupby(["panel", "week"], as_index=False).sum()
    x = scaled_axis("week", words("diagnostics.week"), whole=True)
    return _figure("daily_catch", words, data, panel_view(weeks, _fitted_and_observed(x, words("diagnostics.caught"))))


def _tag_returns(data: xr.Dataset, words: Words) -> Figure | None:
    table = long_table(data, year="year", observed="returned", fitted="fitted_returns")
    years = table["year"][(table["observed"] > 0) | (table["fitted"] > 0)]
    if years.empty:
        return None
    layers = _fitted_and_observed(year_axis(words), words("diagnostics.tags"), size=50)
    table = table[table["year"].between(years.min(), years.max())]
    return _figure("tag_returns", words, data, _single_view(table, layers))


def _likelihood_profile(data: xr.Dataset, words: Words) -> Figure:
    stored = data["negative_log_likelihood"].transpose("point", "component").dropna("component", how="all")
    values = pd.Index(data["parameter_value"].values, name="value")
    parts = pd.DataFrame(stored.values, values, stored["component"].values)[values.notna()]
    movement = (parts.max() - parts.min()).sort_values(ascending=False)
    moving = list(movement.index[movement >= _LEAST_MOVEMENT])
    curves = [parts.sum(axis=1, skipna=False), *(parts[name] for name in moving)]
    names = [words("diagnostics.total"), *(_component(words, name) for name in moving)]
    changes = [(curve - curve.min()).rename("change").reset_index() for curve in curves]
    table = pd.concat(
        change.assign(component=name, total=n == 0) for n, (name, change) in enumerate(zip(names, changes, strict=True))
    )
    inks = ["#000", *(colour.replace("#222222", "#888888") for colour in colours(len(moving)))]
    dashes = [[1, 0], *([[1, 0], [6, 3], [2, 2]][n % 3] for n in range(len(moving)))]
    legend = {"title": None, "columns": 4, "symbolType": "stroke", "symbolSize": 400, "symbolStrokeWidth": 2}
    line = layer(
        {"type": "line"},
        x=scaled_axis("value", str(data["profiled"].item()), zero=False, nice=False),
        y=scaled_axis("change", words("diagnostics.change")),
        color=nominal("component", legend=legend, scale={"domain": names, "range": inks}),
        strokeDash=nominal("component", legend=legend, scale={"domain": names, "range": dashes}),
        strokeWidth={"condition": {"test": "datum.total", "value": 3.5}, "value": 1.6},
    )
    return _figure("likelihood_profile", words, data, _single_view(table, [line]))


def _retrospective(data: xr.Dataset, words: Words) -> Figure:
    table = long_table(data, peel="peel", year="year", ssb="ssb").dropna()
    table = table[table["year"] > table["year"].max() - _RETROSPECTIVE_YEARS]
    table["last"] = table["year"] == table.groupby("peel")["year"].transform("max")
    peels = sorted(set(table["peel"].tolist()))
    scale = {"domain": peels, "range": ["#000", *colours(len(peels) - 1)]}
    colour = nominal("peel", scale=scale, legend={"title": words("diagnostics.peel"), "symbolType": "circle"})
    at = {"x": year_axis(words), "y": scaled_axis("ssb", _with_units(words, "ssb", data["ssb"])), "color": colour}
    layers = [layer({"type": "line", "strokeWidth": 1.6}, at), layer(POINT | {"size": 50}, at, where="datum.last")]
    rho = float(data["rho_ssb"])
    shown = f"{rho:.2f}" if np.isfinite(rho) else words("diagnostics.unknown")
    return _figure("retrospective", words, data, _single_view(table, layers), rho=shown)


def _posterior(data: xr.Dataset, words: Words) -> Figure | None:
    panels, bars = dict[str, xr.DataArray](), []
    for series in ("biomass", "ssb"):
        if series in data and data[series].notnull().any():
            last = data[series].dropna("year", how="all").isel(year=-1)
            title = words(f"diagnostics.{'last_ssb' if series == 'ssb' else 'status'}", year=int(last["year"]))
            panels |= (
                {words.with_units(title, last.attrs["units"]): last}
                if series == "ssb"
                else {title: last / data["ssb_msy"]}
            )
    for name, values in data.drop_vars(["biomass", "ssb"], errors="ignore").items():
        title = words.get(f"diagnostics.parameter_{name}", str(name).replace("_", " "))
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
    layers = [
        layer({"type": "rect", "color": BLUE, "opacity": 0.7}, between("x", x), y=y, y2={"datum": 0}),
        layer({"type": "rule", "color": INK}, x=x | {"field": "median"}),
    ]
    spec = panel_view(pd.concat(bars), layers, "xy")
    spec["spec"]["height"] = 100
    return _figure("posterior", words, data, spec)


def _from_group(
    draw: Draw, group: str, needed: str, file: ResultsFile, trial: str | None, words: Words, cell: int | None
) -> Figure | None:
    data = _of_cell(file, trial, cell, group, needed)
    return None if data is None else draw(data, words)


def _sampled(file: ResultsFile, trial: str | None, words: Words, cell: int | None) -> Figure | None:
    """A biomass model's posterior has a biomass, and a catch-at-age model's an SSB."""
    found = (_from_group(_posterior, "posterior", name, file, trial, words, cell) for name in ("biomass", "ssb"))
    return next(filter(None, found), None)


FIGURES: dict[str, Callable[[ResultsFile, str | None, Words, int | None], Figure | None]] = {
    "index_fits": partial(_from_group, _index_fits, "indices", "fitted"),
    "index_residuals": partial(_from_group, _index_residuals, "indices", "residual"),
    "stock_recruit": partial(_from_group, _stock_recruit, "recruitment", "parent_ssb"),
    "selectivity": _selectivity,
    "composition_means": partial(_from_group, _composition_means, "composition_means", "observed_mean"),
    "composition_residuals": _composition_residuals,
    "daily_catch": partial(_from_group, _daily_catch, "daily", "observed_number"),
    "tag_returns": partial(_from_group, _tag_returns, "tags", "returned"),
    "likelihood_profile": partial(_from_group, _likelihood_profile, "profile", "negative_log_likelihood"),
    "retrospective": partial(_from_group, _retrospective, "retrospective", "ssb"),
    "posterior": _sampled,
}
"""A cell of None is the heaviest that has the diagnostic. Each gives None if the file or the cell lacks it."""


def diagnostic_figures(file: ResultsFile, trial: str | None, words: Words) -> list[Figure]:
    return [figure for draw in FIGURES.values() if (figure := draw(file, trial, words, None)) is not None]


def _of_cell(file: ResultsFile, trial: str | None, cell: int | None, group: str, needed: str) -> xr.Dataset | None:
    """A group's part for `cell`, or for the heaviest one, provided it has values of the variable `needed`."""
    data = file.diagnostic(group, trial)
    if data is None or needed not in data:
        return None
    having = data["cell"].values[data[needed].notnull().any([dim for dim in data[needed].dims if dim != "cell"]).values]
    cells = file.load("cells", trial)
    if cell is None and len(having):
        cell = int(having[cells["weight"].sel(cell=having).fillna(0).values.argmax()])
    if cell is None or cell not in having.tolist():
        return None
    return data.sel(cell=cell).assign_attrs(levels=cell_name(cells, int(cell), ": "))


def _figure(key: str, words: Words, data: xr.Dataset, spec: Spec, reading: str | None = None, **values: str) -> Figure:
    line = words(f"diagnostics.{reading or key}_reading", **values)
    levels = data.attrs["levels"]
    of = "diagnostics.of_levels" if levels else "diagnostics.of_cell"
    return Figure(words(f"diagnostics.{key}"), words(of, reading=line, cell=int(data["cell"]), levels=levels), spec)


def _single_view(table: pd.DataFrame, layers: Sequence[Spec]) -> Spec:
    return dataset("values", table) | layered(layers, 560, 280)


def _fitted_and_observed(x: Spec, title: str, **point: int) -> list[Spec]:
    y = scaled_axis("observed", title)
    return [layer(_LINE, x=x, y=y | {"field": "fitted"}), layer(POINT | point, x=x, y=y)]


def _with_units(words: Words, key: str, values: xr.DataArray) -> str:
    return words.with_units(words(f"diagnostics.{key}"), values.attrs["units"])


def _sample(words: Words, fleet: str, kind: str) -> str:
    return words(f"diagnostics.of_{kind}", name=fleet)


def _component(words: Words, component: str) -> str:
    name, _, kind = component.rpartition(" ")
    if name and kind in ("ages", "lengths", "index"):
        return _sample(words, name, kind)
    return words.get(f"diagnostics.component_{component.replace(' ', '_')}", component)


def _by_year(words: Words) -> Spec:
    legend = {"title": words("diagnostics.year"), "format": "d", "gradientLength": 160, "tickMinStep": 1}
    return quantitative("year", scale={"scheme": {"name": "viridis", "extent": [0.8, 0]}}, legend=legend)
