"""Finding the runs at a path, and joining several as the levels of one grid axis."""

import re
from pathlib import Path

from mse.errors import InputError
from mse.importing.converted import Converted
from mse.importing.stock_synthesis.conversion import convert_run
from mse.importing.stock_synthesis.report import read_text

_NAMES = ("report.sso", "report.sso.gz")
_ALWAYS = (
    "The run's forecast settings are not imported. The future has the biology and selectivity of its benchmarks. "
    "SSB is in the run's own unit of fecundity."
)


def recognises(path: Path) -> bool:
    if path.is_dir():
        return _report_in(path) is not None or any(map(_report_in, _folders(path)))
    if path.name.lower() in _NAMES:
        return True
    start = read_text(path, 20_000)
    return bool(re.match(r"\s*(#|SS-)V\d\.\d\d", start)) and "Data_File" in start


def convert(path: Path) -> Converted:
    report = _report_in(path) if path.is_dir() else path
    scenario = _grid(path) if report is None else convert_run(report)
    scenario.notices.insert(0, _ALWAYS)
    return scenario


def _folders(path: Path) -> list[Path]:
    return sorted(child for child in path.iterdir() if child.is_dir() and not child.name.startswith("."))


def _report_in(folder: Path) -> Path | None:
    files = {child.name.lower(): child for child in folder.iterdir() if child.is_file()}
    return next((files[name] for name in _NAMES if name in files), None)


def _grid(path: Path) -> Converted:
    runs: dict[str, Converted] = {}
    problems: list[str] = []
    for folder in _folders(path):
        report = _report_in(folder)
        if report is None:
            problems.append(f"{folder}: has no Report.sso. Run that model, or move the folder out of {path}.")
            continue
        try:
            runs[folder.name] = convert_run(report, f"{folder.name}/")
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    ends = {run.last_year: label for label, run in runs.items()}
    if len(ends) > 1:
        examples = ", ".join(f"{label} in {year}" for year, label in ends.items())
        raise InputError(f"{path}: the runs end in different years ({examples}). Import each end year on its own.")

    # Each level has the whole of its model, so that it inherits no fleet or index from another.
    levels = {
        label: {**{f"data.{role}": file for role, file in run.data.items()}, **run.model} for label, run in runs.items()
    }
    notices = [f"The {len(runs)} runs have equal weights. Give the axis `weights` to change that."]
    for notice in dict.fromkeys(notice for run in runs.values() for notice in run.notices):
        labels = [label for label, run in runs.items() if notice in run.notices]
        notices.append(notice if len(labels) == len(runs) else f"{', '.join(labels)}: {notice}")
    first = next(iter(runs.values()))
    return Converted(
        name=path.resolve().name or "stock",
        description=f"Imported from {len(runs)} runs of Stock Synthesis.",
        last_year=first.last_year,
        notices=notices,
        grid={"run": {"levels": levels}},
        tables={name: table for run in runs.values() for name, table in run.tables.items()},
        continuing=[name for name in first.continuing if all(name in run.continuing for run in runs.values())],
        fits={label: run.fits[""] for label, run in runs.items()},
    )
