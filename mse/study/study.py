"""A scenario's operating models, conditioned once and held in memory, against which any procedures can be tried."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from mse.errors import InputError
from mse.grid.conditioning import ConditionedGrid, condition_grid, redraw
from mse.projection.evaluation import Evaluation, Recording, StaleWork, evaluate
from mse.projection.replicates import Replicates
from mse.scenario.cells import GridInputs, read_cells, unsuited_procedures
from mse.scenario.load import Scenario
from mse.tuning.search import Searched, search
from mse.tuning.targets import Tuned, tune_procedures
from operating_models.arrays import digest
from procedures.procedure import Procedure


class Study:
    """Each set is conditioned when it is first used. A `trial` of None is the reference set."""

    def __init__(
        self,
        scenario: Scenario,
        jobs: int | None = None,
        grids: Sequence[GridInputs] | None = None,
        once: Callable[[str, Callable[[], Any]], Any] = lambda step, work: work(),
    ) -> None:
        """`grids` are the cells' inputs, if already read. `once` gives what a step gave before, or else does it."""
        self.scenario, self._jobs, self._once = scenario, jobs, once
        self._inputs = {one.grid.trial: one for one in grids or read_cells(scenario)}
        self._fits: dict[str, Any] = {}
        self._checked: set[str] = set()
        self._replicates: dict[str | None, Replicates] = {}
        self._fresh: dict[str | None, Replicates] = {}
        self._conditioned: dict[str | None, ConditionedGrid] = {}

    def conditioned(self, trial: str | None = None) -> ConditionedGrid:
        """The reference set comes first, since a trial's fits may start from its fits."""
        if trial not in self._conditioned:
            if trial is not None and None in self._inputs:
                self.conditioned()
            leave_out, inputs = self.scenario.file.failed_cells == "leave_out", self._inputs[trial]
            self._conditioned[trial] = condition_grid(inputs, self._fits, self._jobs, leave_out=leave_out)
        return self._conditioned[trial]

    def replicates(self, trial: str | None = None) -> Replicates:
        if trial not in self._replicates:
            self._replicates[trial] = Replicates.planned(self.conditioned(trial), self.scenario.file.seed)
        return self._replicates[trial]

    def fresh_replicates(self, trial: str | None = None) -> Replicates:
        """With other draws of the fits and other futures."""
        if trial not in self._fresh:
            conditioned = redraw(self.conditioned(trial), self._inputs[trial], self._fits, self._jobs)
            self._fresh[trial] = replace(Replicates.planned(conditioned, self.scenario.file.seed), family="fresh")
        return self._fresh[trial]

    def release(self, trial: str | None) -> None:
        """Free the memory of a set that will not be used again. Its fits stay, for other sets to share."""
        for held in (self._inputs, self._conditioned, self._replicates, self._fresh):
            held.pop(trial, None)

    def evaluate(
        self,
        procedures: Sequence[Procedure],
        statistics: Sequence[str] | None = None,
        *,
        trial: str | None = None,
        fresh: bool = False,
        recording: Recording | None = None,
        step: str | None = None,
    ) -> Evaluation:
        """Project `procedures`, and work out the `statistics` with those labels, or else all the scenario's.

        Every call meets the same draws and futures, but `fresh` ones are independent. `step` names the progress bar.
        """
        inputs, known = self._inputs[trial], self.scenario.statistics
        if problems := unsuited_procedures(self.scenario, inputs, procedures):
            raise InputError(*problems)
        replicates = self.fresh_replicates(trial) if fresh else self.replicates(trial)
        measures = [known[label].measure(inputs.management.years) for label in statistics or known]
        return evaluate(replicates, procedures, inputs.management, measures, self._jobs, recording, step)

    def pooled(
        self, procedures: Sequence[Procedure], statistics: Sequence[str], *, fresh: bool, step: str
    ) -> Evaluation:
        """The same on the reference set, without the values of each replicate, so that it is small enough to keep."""

        def work() -> Evaluation:
            return replace(self.evaluate(procedures, statistics, fresh=fresh, step=step), by_replicate=[])

        # A user's rule may depend on something that no digest covers, so its first result is always made anew.
        unchecked = {one.label for one in procedures if not one.is_ours} - self._checked
        now = work() if unchecked else None
        self._checked |= unchecked
        found = self._once(
            digest([fresh, [one.describe() for one in procedures], list(statistics)]), lambda: now or work()
        )
        if now is not None and digest(found.value) != digest(now.value):
            raise StaleWork
        return found

    def tune(self) -> list[Tuned]:
        """From then on, the procedures of `scenario` have their tuned values."""
        self.scenario, tuned = tune_procedures(self.scenario, self.pooled)
        return tuned

    def search(self, label: str) -> Searched:
        return search(self.scenario, label, self.pooled)
