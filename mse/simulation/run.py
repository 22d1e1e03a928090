"""The steps of a run, each written to the results file as it is done."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import xarray as xr

from mse.files import source_digest
from mse.progress import say
from mse.results import datasets, writer
from mse.results.netcdf import require_group
from mse.results.reader import Results
from mse.scenario.grid import Grid
from mse.scenario.load import Scenario
from mse.scenario.preparation import PreparedGrid, prepare_scenario
from mse.scenario.rules import is_ours
from mse.simulation.conditioning import ConditionedGrid, condition_grid
from mse.simulation.evaluation import Recording, StaleWork, evaluate
from mse.simulation.replicates import Replicates
from mse.simulation.workspace import Workspace, working_on
from mse.tuning.bench import Bench
from mse.tuning.groups import search_group, tuning_group
from mse.tuning.search import search
from mse.tuning.targets import tune_procedures
from operating_models.arrays import digest
from procedures.estimate import Estimator
from procedures.rule_files import FileRule


def write_results(
    scenario: Scenario,
    grids: list[PreparedGrid],
    path: Path,
    jobs: int | None,
    *,
    tune: bool = False,
    project: bool = False,
) -> Results:
    """Empties `grids` as it goes, so that a set's inputs and models are let go before the next set is fitted."""
    with working_on(path, _key(scenario)) as workspace:
        try:
            _Run(scenario, workspace, jobs, tune, project).write(grids)
        except StaleWork:
            say("The unfinished run gave other numbers than this one does, so it is started afresh.")
            workspace.clear()
            _Run(scenario, workspace, jobs, tune, project).write(prepare_scenario(scenario))
    return Results(path)


def _key(scenario: Scenario) -> str | None:
    """A digest of all that the results depend on; None if a rule is in no file, and could change unseen."""
    code = []
    for procedure in scenario.procedures:
        for rule in (
            procedure.rule,
            *(one.source for one in procedure.parameters.values() if isinstance(one, Estimator)),
        ):
            if isinstance(rule, FileRule):
                code += [
                    hashlib.sha256(path.read_bytes()).digest() for path in sorted(Path(rule.path).parent.glob("*.py"))
                ]
            elif not is_ours(rule):
                return None
    libraries = [metadata.version(name) for name in ("numpy", "scipy", "numba")]
    sizes, procedures = [grid.replicates for grid in scenario.grids], [one.describe() for one in scenario.procedures]
    ours = source_digest("mse", "procedures", "operating_models")
    return digest([ours, libraries, scenario.folder.hashes, code, sizes, procedures])[:24]


@dataclass
class _Run:
    """On resuming, the models are built again from the cache of fits, and every step that was done is skipped."""

    scenario: Scenario
    workspace: Workspace
    jobs: int | None
    tune: bool
    project: bool
    fits: dict[str, Any] = field(default_factory=dict)
    notices: Notices = field(default_factory=lambda: Notices())

    def write(self, grids: list[PreparedGrid]) -> None:
        self.workspace.edit("sets", lambda file: writer.start_file(file, self.scenario.grids))
        for position, group in enumerate(writer.group_paths(self.scenario.grids)):
            self._write_set(grids.pop(0), group, position)
        attributes = datasets.root_attributes(self.scenario, self.notices.seen)
        self.workspace.edit("finish", lambda file: file.attrs.update(attributes))

    def _write_set(self, prepared: PreparedGrid, group: str, position: int) -> None:
        scenario, workspace = self.scenario, self.workspace
        conditioned = condition_grid(
            prepared, self.fits, self.jobs, leave_out=scenario.file.failed_cells == "leave_out"
        )
        self._announce(
            prepared, [*conditioned.notices, *(raised(conditioned.grid) if self.tune or self.project else ())]
        )
        points = digest([conditioned.points, conditioned.weights])
        if self.project and workspace.once(f"{group} models", lambda: points) != points:
            raise StaleWork
        words = datasets.glossary(conditioned)

        def add(step: str, groups: dict[str, xr.Dataset]) -> None:
            workspace.edit(
                f"{group} {step}", lambda file: writer.write_groups(require_group(file, group), groups, words)
            )

        add("conditioning", datasets.conditioning_groups(conditioned))
        if self.tune and prepared.grid.trial is None and (scenario.tunings or scenario.file.searches):
            groups, notices = self._tune(prepared, conditioned)
            add("tuning", groups)
            self._announce(prepared, notices)
        if self.project:
            self._project(prepared, conditioned, group, position)

    def _tune(self, prepared: PreparedGrid, conditioned: ConditionedGrid) -> tuple[dict[str, xr.Dataset], list[str]]:
        """Tune, and then search. The scenario takes the tuned values."""
        scenario, replicates = self.scenario, Replicates.spread(conditioned, self.scenario.file.seed)
        bench = Bench(replicates, prepared.management, scenario.statistics, self.jobs, self.workspace.once)
        words, groups, notices = datasets.glossary(conditioned), {}, []
        if scenario.tunings:
            self.scenario, tuned = tune_procedures(scenario, bench)
            groups["tuning"] = tuning_group(tuned, scenario.statistics, words)
            notices += [notice for one in tuned for notice in one.notices()]
        procedures = {one.label: one for one in self.scenario.procedures}
        for number, (label, settings) in enumerate(scenario.file.searches.items(), start=1):
            found = search(label, settings, procedures[settings.procedure], bench)
            groups[f"searches/{number}"] = search_group(found, scenario.statistics, words)
            notices += found.notices()
        return groups, notices

    def _project(self, prepared: PreparedGrid, conditioned: ConditionedGrid, group: str, position: int) -> None:
        scenario, workspace, keep = self.scenario, self.workspace, self.scenario.file.keep
        replicates, words = Replicates.spread(conditioned, scenario.file.seed), datasets.glossary(conditioned)
        measures = [statistic.measure(prepared.management.years) for statistic in scenario.statistics.values()]
        wanted = {*(keep or ()), *(measure.quantity for measure in measures)}
        replicates = replace(replicates, fleets_wanted=bool(wanted & {"effort", "fleet_catch", "fleet_revenue"}))
        labels = [one.label for one in scenario.procedures]
        store = workspace.edit(
            f"{group} layout",
            lambda file: writer.lay_out_projection(file[group], workspace.file, replicates, labels, keep),
        )
        # The folder may have moved since.
        recording = Recording(replace(store, path=workspace.file), workspace.journal(f"set {position}"))
        evaluation = evaluate(replicates, scenario.procedures, prepared.management, measures, self.jobs, recording)
        groups = {
            "statistics": datasets.statistics_group(scenario, evaluation, replicates.sample.effective_size, words)
        }
        if keep is not None:
            groups["replicate_values"] = datasets.replicate_values_group(scenario, evaluation)

        def finish(file: Any) -> None:
            if keep is None or "stage_value" in keep:
                writer.write_stages(file[group], evaluation.stages, recording.journal.read(), words)
            writer.write_groups(file[group], groups, words)

        workspace.edit(f"{group} statistics", finish)

    def _announce(self, prepared: PreparedGrid, found: list[str]) -> None:
        for notice in self.notices.add(prepared, found):
            say(f"Notice: {notice}")


def raised(grid: Grid) -> list[str]:
    asked, least = grid.replicates, 2 * len(grid.cells)
    return [f"Replicates are raised from {asked} to {least}, so that every cell has two."] if asked < least else []


class Notices:
    """A trial's notices are shown only where the reference set has not given them already."""

    def __init__(self) -> None:
        self.seen: list[str] = []

    def add(self, prepared: PreparedGrid, notices: list[str]) -> list[str]:
        prefix = "" if prepared.grid.trial is None else f"Trial '{prepared.grid.trial}': "
        new = [prefix + notice for notice in notices if notice not in self.seen]
        self.seen += new
        return new
