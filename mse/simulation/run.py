"""The steps of a run, each written to the results file as it is done."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from mse.files import replacing
from mse.progress import say
from mse.results import datasets, writer
from mse.results.netcdf import require_group
from mse.results.reader import Results
from mse.scenario.grid import Grid
from mse.scenario.load import Scenario
from mse.scenario.preparation import PreparedGrid
from mse.simulation.conditioning import ConditionedGrid, condition_grid
from mse.simulation.evaluation import evaluate
from mse.simulation.replicates import Replicates
from mse.tuning.bench import Bench
from mse.tuning.groups import search_group, tuning_group
from mse.tuning.search import search
from mse.tuning.targets import tune_procedures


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
    fits: dict[str, Any] = {}
    notices = Notices()

    def announce(prepared: PreparedGrid, found: list[str]) -> None:
        for notice in notices.add(prepared, found):
            say(f"Notice: {notice}")

    def write_set(scenario: Scenario, prepared: PreparedGrid, group: h5py.Group) -> Scenario:
        conditioned = condition_grid(prepared, fits, jobs, leave_out=scenario.file.failed_cells == "leave_out")
        announce(prepared, [*conditioned.notices, *(raised(conditioned.grid) if tune or project else ())])
        writer.write_groups(group, datasets.conditioning_groups(conditioned), datasets.glossary(conditioned))
        if tune and prepared.grid.trial is None and (scenario.tunings or scenario.file.searches):
            scenario, found = _tune(scenario, prepared, conditioned, group, jobs)
            announce(prepared, found)
        if project:
            _project(scenario, prepared, conditioned, group, jobs)
        return scenario

    with replacing(path) as partial, writer.new_file(partial) as file:
        for position, name in enumerate(writer.group_paths(scenario.grids)):
            group = require_group(file, name)
            grid = scenario.grids[position]
            label = "reference" if grid.trial is None else grid.trial
            group.attrs.update(label=label, description=grid.description, position=position)
            scenario = write_set(scenario, grids.pop(0), group)
        file.attrs.update(datasets.root_attributes(scenario, notices.seen))
    return Results(path)


def _tune(
    scenario: Scenario, prepared: PreparedGrid, conditioned: ConditionedGrid, group: h5py.Group, jobs: int | None
) -> tuple[Scenario, list[str]]:
    """Tune, and then search. Gives the scenario with the tuned values, and any notices."""
    bench = Bench(Replicates.spread(conditioned, scenario.file.seed), prepared.management, scenario.statistics, jobs)
    words, groups, notices = datasets.glossary(conditioned), {}, []
    if scenario.tunings:
        scenario, tuned = tune_procedures(scenario, bench)
        groups["tuning"] = tuning_group(tuned, scenario.statistics, words)
        notices += [notice for one in tuned for notice in one.notices()]
    procedures = {one.label: one for one in scenario.procedures}
    for number, (label, settings) in enumerate(scenario.file.searches.items(), start=1):
        found = search(label, settings, procedures[settings.procedure], bench)
        groups[f"searches/{number}"] = search_group(found, scenario.statistics, words)
        notices += found.notices()
    writer.write_groups(group, groups, words)
    return scenario, notices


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
