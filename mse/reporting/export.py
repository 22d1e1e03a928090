"""Results as an Excel workbook and CSV tables. Users' text is never a formula."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from mse.files import replacing
from mse.language import Words
from mse.reporting.science import about_kinds
from mse.results import frames, tuning
from mse.results.reader import Results

_MOST_ROWS = 1_048_575
"""That an Excel sheet holds below its heading."""
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def export(results: Results | str | Path, *, out: str | Path | None = None) -> list[Path]:
    """Write <stem>.xlsx and each <stem>.<table>.csv to the folder `out`, by default beside the results.

    Returns the paths, the workbook's first.
    """
    results = results if isinstance(results, Results) else Results(Path(results))
    folder, stem = results.path.parent if out is None else Path(out), results.path.stem
    tables = _tables(results)
    paths = [folder / f"{stem}.xlsx"]
    with replacing(paths[0]) as partial:
        _workbook(tables).save(partial)
    for name, table in tables.items():
        paths.append(folder / f"{stem}.{name}.csv")
        # Without a byte-order mark, Excel reads the file in the local code page.
        with replacing(paths[-1]) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows(map(_csv_value, row) for row in _rows(table))
    return paths


def _tables(results: Results) -> dict[str, pd.DataFrame]:
    """Those that have any rows, with the sets one below another."""
    parts: dict[str, list[pd.DataFrame]] = {"about": [_about(results)]}
    for trial in (None, *results.trials):
        for name, table in _tables_of_set(results, trial):
            found = parts.setdefault(name, [])
            if len(table):
                table.insert(0, "set", "reference" if trial is None else f"trial: {trial}")
                found.append(table)
    return {name: pd.concat(found, ignore_index=True) for name, found in parts.items() if found}


def _about(results: Results) -> pd.DataFrame:
    attributes, sets = results._file.attributes, (None, *results.trials)
    notes = [note for trial in sets for note in about_kinds(results._file.methods(trial), Words())]
    rows = [
        ("name", results.name),
        ("description", str(attributes["description"])),
        ("version", str(attributes["package_version"])),
        *((f"trial: {trial}", results._file.descriptions[trial]) for trial in results.trials),
        *(("note", note) for note in dict.fromkeys(notes)),
        *(("notice", notice) for notice in results.notices),
        *(
            (f"changed weight: {axis} = {level}", weight)
            for axis, levels in results._weights.items()
            for level, weight in levels.items()
        ),
    ]
    return pd.DataFrame(rows, columns=["item", "value"])


def _tables_of_set(results: Results, trial: str | None) -> Iterator[tuple[str, pd.DataFrame]]:
    analysis = results._analysis(trial) if "statistics" in results.groups(trial) else None
    if analysis is not None:
        units = {label: frames.statistic_units(analysis, label) for label in analysis.statistics}
        yield "statistics", results.table(trial)
        for name, table in (("differences", results.differences(trial)), ("by_level", results.by_level(trial))):
            yield name, table.assign(units=table["statistic"].map(units))
    if "tuning" in results.groups(trial):
        yield "tuning", results.tuning()
    for number, label in enumerate(tuning.searches(results._file) if trial is None else (), start=1):
        front = results.pareto_front(label).reset_index()
        front.insert(0, "search", label)
        yield f"pareto_front_{number}", front
    cells = results.cells(trial)
    # The prefix keeps an axis called "weight" apart from the column of that name.
    levels = {f"axis: {axis}": cells.index.get_level_values(n) for n, axis in enumerate(results.axes(trial))}
    cells = cells.assign(**levels)[["cell", *levels, *cells.columns.drop("cell")]]
    yield "cells", _with_units(cells, results._file.load("cells", trial))
    if "diagnostics/sampling" in results.groups(trial):
        checks = results._file.load("diagnostics/sampling", trial)
        yield (
            "sampling",
            checks.assign(converged=results._file.load("cells", trial)["converged"]).to_dataframe().reset_index(),
        )
    if "diagnostics/hindcast" in results.groups(trial):
        yield "hindcast", results.hindcast(trial).reset_index(drop=True)
    history = results._file.load("history", trial)
    yield "history", _with_units(history.to_dataframe(["cell", "year"]).reset_index(), history)
    if analysis is not None:
        quantiles = results.trajectories(trial, variables=frames.poolable(analysis, frames.PROJECTED))
        units = {variable: frames.variable_units(analysis, variable) for variable in frames.PROJECTED}
        yield "trajectories", quantiles.assign(units=quantiles["variable"].map(units))
        yield "kobe", results.kobe(trial).assign(units="probability")


def _with_units(table: pd.DataFrame, source: xr.Dataset) -> pd.DataFrame:
    """For a table whose columns differ in units, which therefore go in the headings."""
    units = {name: variable.attrs.get("units", "") for name, variable in source.items()}
    return table.rename(columns={name: f"{name} ({unit})" for name, unit in units.items() if unit not in ("", "1")})


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    """The heading, then the rows, with None for what is missing."""
    for row in (table.columns, *table.astype(object).where(table.notna(), None).to_numpy()):
        yield [_UNWRITABLE.sub("\ufffd", value) if isinstance(value, str) else value for value in row]


def _csv_value(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NEGATIVE_NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def _workbook(tables: Mapping[str, pd.DataFrame]) -> Workbook:
    book = Workbook(write_only=True)
    for name, table in tables.items():
        for page, start in enumerate(range(0, len(table), _MOST_ROWS), start=1):
            sheet = book.create_sheet(name if page == 1 else f"{name} {page}")
            sheet.freeze_panes = "A2"
            for position, (heading, column) in enumerate(table.head(200).items(), start=1):
                widest = max(len(text) for text in (heading, *column) if isinstance(text, str))
                sheet.column_dimensions[get_column_letter(position)].width = min(max(widest + 2, 12), 50)
            for row in _rows(table.iloc[start : start + _MOST_ROWS]):
                sheet.append([_excel_value(sheet, value) for value in row])
    return book


def _excel_value(sheet: Any, value: Any) -> Any:
    if isinstance(value, float) and math.isinf(value):
        value = str(value)  # Excel has no infinity
    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, value)
    cell.data_type = "s"  # openpyxl takes "=1+1" for a formula, and "#N/A" for an error
    return cell
