"""The public functions behind the commands."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py

from mse.errors import InputError
from mse.files import replacing, safe_name
from mse.progress import say
from mse.results import datasets, writer
from mse.results.netcdf import require_group
from mse.results.reader import Results
from mse.scenario.grid import Grid
from mse.scenario.load import Scenario, load_scenario
from mse.scenario.preparation import PreparedGrid, prepare_hindcast, prepare_scenario
from mse.simulation.conditioning import ConditionedGrid, condition_grid, summarise
from mse.simulation.evaluation import evaluate
from mse.simulation.replicates import Replicates
from mse.simulation.workers import check_jobs

_BYTES_A_YEAR = 80


@dataclass(frozen=True)
class Size:
    """How big a run is."""

    name: str
    cells: int
    """In the reference set."""
    replicates: int
    """In the reference set."""
    trials: int
    procedures: int
    replicate_years: int
    """Over all procedures, the trials included."""
    notices: tuple[str, ...]

    def __str__(self) -> str:
        megabytes = max(round(self.replicate_years * _BYTES_A_YEAR / 1e6), 1)
        return (
            f"{self.name} is valid. Cells: {self.cells:,}. Replicates: {self.replicates:,}. "
            f"Procedures: {self.procedures}. Robustness trials: {self.trials}.\n"
            f"In all {self.replicate_years:,} replicate-years, and about {megabytes:,} MB of results."
        )


def check(scenario: str | Path) -> Size:
    """Validate a scenario and its data without fitting anything. Raises `InputError`."""
    loaded = load_scenario(scenario)
    prepared = prepare_scenario(loaded)
    counts = [max(one.grid.replicates, 2 * len(one.grid.cells)) for one in prepared]
    years = [len(one.management.bridge) + len(one.management.years) for one in prepared]
    notices = _Notices()
    for one in prepared:
        notices.add(one, [*summarise(one.notices), *_raised(one.grid)])
    if "hindcast" in loaded.file.model_fields_set:
        candidates = prepare_hindcast(loaded)
        notices.add(candidates, summarise(candidates.notices))
    return Size(
        name=loaded.name,
        cells=len(loaded.grids[0].cells),
        replicates=counts[0],
        trials=len(prepared) - 1,
        procedures=len(loaded.procedures),
        replicate_years=len(loaded.procedures) * sum(n * length for n, length in zip(counts, years, strict=True)),
        notices=tuple(notices.seen),
    )


def condition(scenario: str | Path, *, out: str | Path = "results", jobs: int | None = None) -> Results:
    """Fit every cell, and write the fits and their diagnostics to `out`/<name>.conditioning.nc."""
    check_jobs(jobs)
    loaded = load_scenario(scenario)
    path = Path(out) / f"{safe_name(loaded.name)}.conditioning.nc"
    return _write(loaded, prepare_scenario(loaded), path, jobs, project=False)


def hindcast(scenario: str | Path, *, out: str | Path = "results", jobs: int | None = None) -> Results:
    """Refit every cell without its last years, and score its predictions of the indices in them.

    Writes the scores and the fits to all the data to `out`/<name>.hindcast.nc, with the ranking and plots beside it.
    A cell that cannot be fitted is listed as failed, whatever `failed_cells` says.
    """
    from mse.reporting.hindcast import save_hindcast

    check_jobs(jobs)
    loaded = load_scenario(scenario)
    prepared = prepare_hindcast(loaded)
    loaded = replace(loaded, grids=[prepared.grid], file=loaded.file.model_copy(update={"failed_cells": "leave_out"}))
    results = _write(loaded, [prepared], Path(out) / f"{safe_name(loaded.name)}.hindcast.nc", jobs, project=False)
    save_hindcast(results)
    return results


def run(
    scenario: str | Path,
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    replicates: int | None = None,
    procedures: Mapping[str, Any] | None = None,
    report: bool = True,
) -> Results:
    """Condition the grid, run every procedure against it, and write `out`/<name>.nc and its `report`.

    `scenario` is a YAML file, or a folder that holds scenario.yaml. `jobs` is the number of cores to use; without
    it, a long run uses all cores. `replicates` replaces the scenario's. `procedures` adds to the scenario's: each
    label has a function, or a dictionary as in the file, whose "rule" may be a function.
    Raises `InputError` for bad input, and `RunError` if a fit or a rule fails.
    """
    check_jobs(jobs)
    return _run(load_scenario(scenario, replicates=replicates, procedures=procedures), Path(out), jobs, report)


def run_batch(
    scenarios: Iterable[str | Path],
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    replicates: int | None = None,
    report: bool = True,
) -> Iterator[Results]:
    """`run` each scenario in turn, as the result is iterated over. Two of one name are refused before any runs."""
    check_jobs(jobs)
    named: dict[str, Scenario] = {}
    for loaded in [load_scenario(scenario, replicates=replicates) for scenario in scenarios]:
        other = named.setdefault(safe_name(loaded.name).casefold(), loaded)
        if other is not loaded:
            raise loaded.document.error(["name"], f"gives the same results file as {other.document.name}. Rename one.")
    return (_run(loaded, Path(out), jobs, report) for loaded in named.values())


def _run(scenario: Scenario, out: Path, jobs: int | None, report: bool) -> Results:
    if not scenario.procedures:
        raise InputError(scenario.document.problem(["procedures"], "is missing. Add at least one to run."))
    results = _write(scenario, prepare_scenario(scenario), out / f"{safe_name(scenario.name)}.nc", jobs, project=True)
    if report:
        from mse.reporting import html

        say("Writing the report ...")
        html.report(results)
    return results


def _write(scenario: Scenario, grids: list[PreparedGrid], path: Path, jobs: int | None, *, project: bool) -> Results:
    """Empties `grids` as it goes, so that a set's inputs and models are let go before the next set is fitted."""
    fits: dict[str, Any] = {}
    notices = _Notices()

    def write_set(prepared: PreparedGrid, group: h5py.Group) -> None:
        conditioned = condition_grid(prepared, fits, jobs, leave_out=scenario.file.failed_cells == "leave_out")
        for notice in notices.add(prepared, [*conditioned.notices, *(_raised(conditioned.grid) if project else ())]):
            say(f"Notice: {notice}")
        writer.write_groups(group, datasets.conditioning_groups(conditioned), datasets.glossary(conditioned))
        if project:
            _project(scenario, prepared, conditioned, group, jobs)

    with replacing(path) as partial, writer.new_file(partial) as file:
        for position, name in enumerate(writer.group_paths(scenario.grids)):
            group = require_group(file, name)
            grid = scenario.grids[position]
            label = "reference" if grid.trial is None else grid.trial
            group.attrs.update(label=label, description=grid.description, position=position)
            write_set(grids.pop(0), group)
        file.attrs.update(datasets.root_attributes(scenario, notices.seen))
    return Results(path)


def _project(
    scenario: Scenario, prepared: PreparedGrid, conditioned: ConditionedGrid, group: h5py.Group, jobs: int | None
) -> None:
    replicates, words = Replicates.spread(conditioned, scenario.file.seed), datasets.glossary(conditioned)
    measures = [statistic.measure(prepared.management.years) for statistic in scenario.statistics.values()]
    replicates = replace(replicates, effort_wanted=any(measure.quantity == "effort" for measure in measures))
    keep = writer.projection_writer(group, replicates, [one.label for one in scenario.procedures])
    evaluation = evaluate(replicates, scenario.procedures, prepared.management, measures, jobs, keep)
    statistics = datasets.statistics_group(scenario, evaluation, replicates.sample.effective_size, words)
    writer.write_groups(group, {"statistics": statistics}, words)


def _raised(grid: Grid) -> list[str]:
    asked, least = grid.replicates, 2 * len(grid.cells)
    return [f"Replicates are raised from {asked} to {least}, so that every cell has two."] if asked < least else []


class _Notices:
    """A trial's notices are shown only where the reference set has not given them already."""

    def __init__(self) -> None:
        self.seen: list[str] = []

    def add(self, prepared: PreparedGrid, notices: list[str]) -> list[str]:
        prefix = "" if prepared.grid.trial is None else f"Trial '{prepared.grid.trial}': "
        new = [prefix + notice for notice in notices if notice not in self.seen]
        self.seen += new
        return new
