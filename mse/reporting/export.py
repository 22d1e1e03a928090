"""Results as an Excel workbook and CSV tables, and the files that `mse hindcast` leaves beside its results."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from mse.charts.figure import save_png
from mse.language import Words
from mse.reporting.science import about_kinds
from mse.results import frames, hindcast, tuning
from mse.spreadsheets import write_csv, write_workbook
from mse.trajectories import SUMMARISED
from mse.views.results import Results, contents_of


def export(results: Results | str | Path, *, out: str | Path | None = None) -> list[Path]:
    """Write <stem>.xlsx and each <stem>.<table>.csv to the folder `out`, by default beside the results.

    Returns the paths, the workbook's first.
    """
    results = results if isinstance(results, Results) else Results(Path(results))
    folder, stem = results.path.parent if out is None else Path(out), results.path.stem
    tables = _tables(results)
    paths = [folder / f"{stem}.xlsx"]
    write_workbook(tables, paths[0])
    for name, table in tables.items():
        paths.append(folder / f"{stem}.{name}.csv")
        write_csv(table, paths[-1])
    return paths


def save_hindcast(results: Results) -> None:
    """Write <stem>.ranking.csv, <stem>.ranking.png and, unless every cell failed, <stem>.predictions.png."""
    file = contents_of(results).file
    table, cells = hindcast.ranking(file, None), file.load("cells", None)
    axes = [f"axis: {axis}" for axis in cells["axis"].values]
    levels = pd.DataFrame(cells["level"].values[table.index], table.index, axes)
    write_csv(levels.join(table).reset_index(names="cell"), results.path.with_suffix(".ranking.csv"))
    save_png(results.charts.hindcast_ranking(), results.path.with_suffix(".ranking.png"))
    predictions = results.path.with_suffix(".predictions.png")
    if table["Rank"].notna().any():
        save_png(results.charts.hindcast_predictions(), predictions)
    else:
        predictions.unlink(missing_ok=True)  # an earlier run's would pass for this one's


def _tables(results: Results) -> dict[str, pd.DataFrame]:
    """Those that have any rows, with the sets one below another."""
    parts: dict[str, list[pd.DataFrame]] = {"about": [_about(results)]}
    for trial in contents_of(results).file.sets:
        for name, table in _tables_of_set(results, trial):
            found = parts.setdefault(name, [])
            if len(table):
                table.insert(0, "set", "reference" if trial is None else f"trial: {trial}")
                found.append(table)
    return {name: pd.concat(found, ignore_index=True) for name, found in parts.items() if found}


def _about(results: Results) -> pd.DataFrame:
    file, weights = contents_of(results).file, contents_of(results).weights
    notes = [note for trial in file.sets for note in about_kinds(file.methods(trial), Words())]
    rows: list[tuple[str, object]] = [
        ("name", results.name),
        ("description", str(file.attributes["description"])),
        ("version", str(file.attributes["package_version"])),
        *((f"trial: {trial}", file.descriptions[trial]) for trial in results.trials),
        *(("note", note) for note in dict.fromkeys(notes)),
        *(("notice", notice) for notice in results.notices),
        *(("can change the verdict", notice) for notice in results.verdict_notices),
    ]
    for axis, levels in weights.items():
        rows += [(f"changed weight: {axis} = {level}", weight) for level, weight in levels.items()]
    return pd.DataFrame(rows, columns=["item", "value"])


def _tables_of_set(results: Results, trial: str | None) -> Iterator[tuple[str, pd.DataFrame]]:
    file = contents_of(results).file
    analysis = contents_of(results).analysis(trial) if "statistics" in results.groups(trial) else None
    if analysis is not None:
        units = {label: frames.statistic_units(analysis, label) for label in analysis.statistics}
        yield "statistics", results.table(trial)
        for name, table in (("differences", results.differences(trial)), ("by_level", results.by_level(trial))):
            yield name, table.assign(units=table["statistic"].map(units))
    if "tuning" in results.groups(trial):
        yield "tuning", results.tuning()
    for number, label in enumerate(tuning.searches(file) if trial is None else (), start=1):
        front = results.pareto_front(label).reset_index()
        front.insert(0, "search", label)
        yield f"pareto_front_{number}", front
    cells = results.cells(trial)
    # The prefix keeps an axis called "weight" apart from the column of that name.
    levels = {f"axis: {axis}": cells.index.get_level_values(n) for n, axis in enumerate(results.axes(trial))}
    cells = cells.assign(**levels)[["cell", *levels, *cells.columns.drop("cell")]]
    yield "cells", _with_units(cells, file.load("cells", trial))
    if (checks := file.diagnostic("sampling", trial)) is not None:
        yield "sampling", checks.assign(converged=file.load("cells", trial)["converged"]).to_dataframe().reset_index()
    if file.diagnostic("hindcast", trial) is not None:
        yield "hindcast", results.hindcast(trial).reset_index(drop=True)
    history = file.load("history", trial)
    yield "history", _with_units(history.to_dataframe(["cell", "year"]).reset_index(), history)
    if analysis is not None:
        kept = [name for name in SUMMARISED if name in file.stored(trial)]
        quantiles = results.trajectories(trial, variables=frames.poolable(analysis, kept))
        units = {variable: frames.variable_units(analysis, variable) for variable in kept}
        yield "trajectories", quantiles.assign(units=quantiles["variable"].map(units))
        if file.kept("kobe"):
            yield "kobe", results.kobe(trial).assign(units="probability")


def _with_units(table: pd.DataFrame, source: xr.Dataset) -> pd.DataFrame:
    """For a table whose columns differ in units, which therefore go in the headings."""
    units = {name: variable.attrs.get("units", "") for name, variable in source.items()}
    return table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items() if unit not in ("", "1")})
