"""The steps of a run, each written to the results file as it is done."""

from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

import xarray as xr

from mse.progress import as_notice, say
from mse.projection.evaluation import Evaluation, Recording, StaleWork
from mse.projection.notices import Happenings
from mse.scenario.cells import GridInputs
from mse.scenario.load import Scenario
from mse.scenario.rules import about_parameters
from mse.storage.glossary import Glossary
from mse.storage.workspace import Workspace, working_on
from mse.study import datasets, writer
from mse.study.notices import Notices, raised
from mse.study.study import Study
from mse.study.tuning_groups import search_group, tuning_group
from mse.trajectories import STAGES
from mse.views.results import Results
from mse.workers.cluster import code_digest
from operating_models.arrays import digest
from procedures.procedure import is_ours
from procedures.rule_files import FileRule


def write_results(
    scenario: Scenario,
    grids: list[GridInputs],
    path: Path,
    jobs: int | None,
    *,
    tune: bool = False,
    project: bool = False,
) -> Results:
    """Empties `grids`, so that a set's inputs and models are let go before the next set is fitted."""
    with working_on(path, _key(scenario)) as workspace:
        study = Study(scenario, jobs, grids, workspace.once)
        grids.clear()
        try:
            _Run(study, workspace, tune, project).write()
        except StaleWork:
            say("The unfinished run gave other numbers than this one does, so it is started afresh.")
            workspace.clear()
            _Run(Study(scenario, jobs, once=workspace.once), workspace, tune, project).write()
    return Results(path)


def _key(scenario: Scenario) -> str | None:
    """A digest of all that the results depend on; None if a rule is in no file, and could change unseen."""
    if not all(isinstance(rule, FileRule) or is_ours(rule) for one in scenario.procedures for rule in one.sources):
        return None
    files = [rule.file for one in scenario.procedures for rule in one.sources if isinstance(rule, FileRule)]
    # A module may be imported in ways that cannot be seen beforehand.
    beside = [path.read_bytes() for file in files for path in sorted(Path(file.path).parent.glob("*.py"))]
    code = [scenario.rule_inputs, beside]
    libraries = [metadata.version(name) for name in ("numpy", "scipy", "numba")]
    sizes, procedures = [grid.replicates for grid in scenario.grids], [one.describe() for one in scenario.procedures]
    return digest([code_digest(), libraries, scenario.folder.hashes, code, sizes, procedures])[:24]


@dataclass
class _Run:
    """On resuming, the models are built again from the cache of fits, and every step that was done is skipped."""

    study: Study
    workspace: Workspace
    tune: bool
    project: bool
    notices: Notices = field(default_factory=Notices)

    def write(self) -> None:
        scenario = self.study.scenario
        grids, given = scenario.grids, scenario.file.management
        happenings = Happenings(scenario.procedures, (given.last_year - given.first_year) // given.interval + 1)
        if self.tune or self.project:
            self._announce(None, about_parameters(scenario.procedures))
        self.workspace.edit("sets", lambda file: writer.start_file(file, grids))
        for position, (grid, group) in enumerate(zip(grids, writer.group_paths(grids), strict=True)):
            self._write_set(grid.trial, group, position, happenings)
            self.study.release(grid.trial)
        self._announce(None, happenings.notices())
        for procedure in scenario.procedures:
            for name in map(scenario.folder.name_of, happenings.files_read(procedure)):
                scenario.rule_inputs[procedure.label].setdefault(name, scenario.folder.fingerprint(name))
        attributes = datasets.root_attributes(self.study.scenario, self.notices.all, self.notices.caveats)
        self.workspace.edit("finish", lambda file: file.attrs.update(attributes))

    def _write_set(self, trial: str | None, group: str, position: int, happenings: Happenings) -> None:
        scenario, workspace, conditioned = self.study.scenario, self.workspace, self.study.conditioned(trial)
        self._announce(trial, [*conditioned.notices, *(raised(conditioned.grid) if self.tune or self.project else ())])
        points = digest([conditioned.reference_points, conditioned.weights])
        if self.project and workspace.once(f"{group} models", lambda: points) != points:
            raise StaleWork
        words = datasets.glossary(conditioned)

        def add(step: str, groups: dict[str, xr.Dataset]) -> None:
            workspace.edit(f"{group} {step}", lambda file: writer.write_groups(file[group], groups, words))

        add("conditioning", datasets.conditioning_groups(conditioned))
        if self.tune and trial is None and (scenario.tunings or scenario.file.searches):
            groups, notices = self._tune(words)
            add("tuning", groups)
            self._announce(trial, notices)
        if self.project:
            evaluation = self._project(trial, group, position, words)
            happenings.add(trial, evaluation, (cell.model for cell in conditioned.cells))

    def _tune(self, words: Glossary) -> tuple[dict[str, xr.Dataset], list[str]]:
        """Tune, and then search."""
        scenario, groups, notices = self.study.scenario, {}, []
        if scenario.tunings:
            tuned = self.study.tune()
            groups["tuning"] = tuning_group(tuned, scenario.statistics, words)
            notices += [notice for one in tuned for notice in one.notices()]
        for number, label in enumerate(scenario.file.searches, start=1):
            found = self.study.search(label)
            groups[f"searches/{number}"] = search_group(found, scenario.statistics, words)
            notices += found.notices()
        return groups, notices

    def _project(self, trial: str | None, group: str, position: int, words: Glossary) -> Evaluation:
        scenario, workspace, replicates = self.study.scenario, self.workspace, self.study.replicates(trial)
        labels, keep = [one.label for one in scenario.procedures], scenario.file.keep
        measured = [statistic.quantity for statistic in scenario.statistics.values()]
        store = workspace.edit(
            f"{group} layout",
            lambda file: writer.lay_out_projection(file[group], workspace.file, replicates, labels, keep, measured),
        )
        # The folder may have moved since.
        recording = Recording(replace(store, path=workspace.file), workspace.journal(f"set {position}"))
        evaluation = self.study.evaluate(scenario.procedures, trial=trial, recording=recording)
        numbers = digest([evaluation.value, evaluation.by_replicate])
        if workspace.once(f"{group} numbers", lambda: numbers) != numbers:
            raise StaleWork
        effective = replicates.sample.effective_size
        groups = {"statistics": datasets.statistics_group(scenario, evaluation, effective, words)}
        if any(evaluation.failures):
            groups["failures"] = datasets.failures_group(scenario, evaluation)
        if keep is not None:
            groups["replicate_values"] = datasets.replicate_values_group(scenario, evaluation)

        def finish(file: Any) -> None:
            if keep is None or STAGES in keep:
                writer.write_stages(file[group], evaluation.stages, recording.journal.read(), words)
            writer.write_groups(file[group], groups, words)

        workspace.edit(f"{group} statistics", finish)
        return evaluation

    def _announce(self, trial: str | None, found: list[str]) -> None:
        for notice in self.notices.add(trial, found):
            say(as_notice(notice))
