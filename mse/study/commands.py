"""The public functions behind the commands."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mse.errors import InputError, RunError
from mse.files import safe_name
from mse.grid.conditioning import summarise
from mse.progress import say
from mse.scenario.cells import read_cells, read_hindcast_cells
from mse.scenario.load import Scenario, load_scenario
from mse.scenario.rules import about_parameters
from mse.study.notices import Notices, raised
from mse.study.run import write_results
from mse.tuning.bracketing import MOST_TRIES
from mse.views.results import Results
from mse.workers import cluster
from mse.workers.pool import check_jobs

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
    extra_runs: int = 0
    """At most, of one procedure on the reference set, for tuning and searches."""
    verdict_notices: tuple[str, ...] = ()
    """Those of the `notices` that can change a verdict."""

    def __str__(self) -> str:
        megabytes = max(round(self.replicate_years * _BYTES_A_YEAR / 1e6), 1)
        extra = f"\nTuning and searches add at most {self.extra_runs:,} runs of one procedure."
        return (
            f"{self.name} is valid. Cells: {self.cells:,}. Replicates: {self.replicates:,}. "
            f"Procedures: {self.procedures}. Robustness trials: {self.trials}.\n"
            f"In all {self.replicate_years:,} replicate-years, and about {megabytes:,} MB of results."
            + (extra if self.extra_runs else "")
        )


def check(scenario: str | Path) -> Size:
    """Validate a scenario and its data without fitting anything. Raises `InputError`.

    Any rule files are run, as importing them would, so check only a scenario whose code you trust.
    """
    loaded = load_scenario(scenario)
    inputs = read_cells(loaded)
    counts = [max(one.grid.replicates, 2 * len(one.grid.cells)) for one in inputs]
    years = [len(one.management.bridge) + len(one.management.years) for one in inputs]
    notices = Notices()
    notices.add(None, about_parameters(loaded.procedures))
    for one in inputs:
        notices.add(one.grid.trial, [*summarise(one.notices), *raised(one.grid)])
    if "hindcast" in loaded.file.model_fields_set:
        candidates = read_hindcast_cells(loaded)
        notices.add(None, summarise(candidates.notices))
    return Size(
        name=loaded.name,
        cells=len(loaded.grids[0].cells),
        replicates=counts[0],
        trials=len(inputs) - 1,
        procedures=len(loaded.procedures),
        replicate_years=len(loaded.procedures) * sum(n * length for n, length in zip(counts, years, strict=True)),
        notices=tuple(notices.all),
        verdict_notices=tuple(notices.caveats),
        extra_runs=(MOST_TRIES + 1) * len(loaded.tunings) + sum(s.candidates for s in loaded.file.searches.values()),
    )


def condition(scenario: str | Path, *, out: str | Path = "results", jobs: int | None = None) -> Results:
    """Fit every cell, and write the fits and their diagnostics to `out`/<name>.conditioning.nc."""
    check_jobs(jobs)
    loaded = load_scenario(scenario)
    path = Path(out) / f"{safe_name(loaded.name)}.conditioning.nc"
    return write_results(loaded, read_cells(loaded), path, jobs)


def hindcast(scenario: str | Path, *, out: str | Path = "results", jobs: int | None = None) -> Results:
    """Refit every cell without its last years, and score its predictions of the indices in them.

    Writes the scores and the fits to all the data to `out`/<name>.hindcast.nc, with the ranking and plots beside it.
    A cell that cannot be fitted is listed as failed, whatever `failed_cells` says.
    """
    from mse.reporting.export import save_hindcast

    check_jobs(jobs)
    loaded = load_scenario(scenario)
    inputs = read_hindcast_cells(loaded)
    loaded = replace(loaded, grids=[inputs.grid], file=loaded.file.model_copy(update={"failed_cells": "leave_out"}))
    results = write_results(loaded, [inputs], Path(out) / f"{safe_name(loaded.name)}.hindcast.nc", jobs)
    save_hindcast(results)
    return results


def tune(
    scenario: str | Path, *, out: str | Path = "results", jobs: int | None = None, replicates: int | None = None
) -> Results:
    """Condition the reference set, tune the procedures that have a `tune`, and make any `searches`.

    Writes `out`/<name>.tuning.nc. `run` does all this too, before it projects.
    """
    check_jobs(jobs)
    loaded = load_scenario(scenario, replicates=replicates)
    if not loaded.tunings and not loaded.file.searches:
        example = "tune: {parameter: gain, range: [0, 3]}"
        raise loaded.document.error(["procedures"], f"has nothing to tune. Give a procedure a line like '{example}'.")
    loaded = replace(loaded, grids=loaded.grids[:1])
    path = Path(out) / f"{safe_name(loaded.name)}.tuning.nc"
    return write_results(loaded, read_cells(loaded), path, jobs, tune=True)


def run(
    scenario: str | Path,
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    replicates: int | None = None,
    procedures: Mapping[str, Any] | None = None,
    report: bool = True,
    scheduler: str | None = None,
) -> Results:
    """Condition the grid, tune and run every procedure against it, and write `out`/<name>.nc and its `report`.

    `scenario` is a YAML file, or a folder that holds scenario.yaml. `jobs` is the number of cores to use; without
    it, a long run uses all cores. `replicates` replaces the scenario's. `procedures` adds to the scenario's: each
    label has a function, or a dictionary as in the file, whose "rule" may be a function.
    `scheduler` is the address of a Dask cluster to do the work. An interrupted run goes on where it stopped.
    Raises `InputError` for bad input, and `RunError` if a fit or a rule fails.
    """
    check_jobs(jobs)
    loaded = load_scenario(scenario, replicates=replicates, procedures=procedures)
    return _run(loaded, Path(out), jobs, report, scheduler)


def run_batch(
    scenarios: Iterable[str | Path],
    *,
    out: str | Path = "results",
    jobs: int | None = None,
    replicates: int | None = None,
    report: bool = True,
    scheduler: str | None = None,
) -> Iterator[Results]:
    """`run` each scenario in turn, as the result is iterated over. Two of one name are refused before any runs.

    A failure does not stop the rest. It is raised at the end: as `InputError` if all were of that kind.
    """
    check_jobs(jobs)
    paths, named = list(scenarios), dict[str, tuple[str | Path, Scenario]]()
    failures: list[tuple[str | Path, Exception]] = []

    def failed(path: str | Path, error: Exception) -> None:
        if len(paths) == 1:
            raise error
        say(f"{path} failed, and the batch goes on.")
        failures.append((path, error))

    for path in paths:
        try:
            loaded = load_scenario(path, replicates=replicates)
        except InputError as error:
            failed(path, error)
            continue
        other = named.setdefault(safe_name(loaded.name).casefold(), (path, loaded))[1]
        if other is not loaded:
            raise loaded.document.error(["name"], f"gives the same results file as {other.document.name}. Rename one.")

    def results() -> Iterator[Results]:
        for path, loaded in named.values():
            try:
                yield _run(loaded, Path(out), jobs, report, scheduler)
            except Exception as error:
                failed(path, error)
        if failures:
            lines = [
                f"{path}:\n{error}" if isinstance(error, InputError | RunError) else f"{path}:\n{error!r}"
                for path, error in failures
            ]
            kind = InputError if all(isinstance(error, InputError) for _, error in failures) else RunError
            raise kind("\n".join([f"{len(failures)} of {len(paths)} scenarios failed.", *lines])) from failures[0][1]

    return results()


def _run(scenario: Scenario, out: Path, jobs: int | None, report: bool, scheduler: str | None) -> Results:
    if not scenario.procedures:
        raise InputError(scenario.document.problem(["procedures"], "is missing. Add at least one to run."))
    inputs, path = read_cells(scenario), out / f"{safe_name(scenario.name)}.nc"
    with cluster.connected(scheduler):
        results = write_results(scenario, inputs, path, jobs, tune=True, project=True)
    if report:
        from mse.reporting import html

        say("Writing the report ...")
        html.report(results)
    return results
