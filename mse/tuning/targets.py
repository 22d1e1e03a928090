"""Tuning one parameter of each procedure to its target, on the same futures."""

import itertools
import math
from dataclasses import dataclass, replace

from mse.scenario.load import Scenario
from mse.tuning.bracketing import Solver, Try
from mse.tuning.variants import Evaluate, no_value, try_variants
from operating_models.notices import caveat, prefixed


@dataclass(frozen=True)
class Tuned:
    label: str
    solver: Solver
    fresh: Try

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest value of the statistic among the tries."""
        found = [one.achieved for one in self.solver.tries]
        return min(found), max(found)

    def notices(self) -> list[str]:
        solver, tuning, best = self.solver, self.solver.tuning, self.solver.best
        goal, name = f"{tuning.statistic} = {tuning.target:g}", tuning.parameter
        used = f"It runs with {name} = {best.value:.6g}, which gives {best.achieved:.4g}"
        found: list[str] = []
        if not solver.reached and solver.bracket is None:
            found.append(
                f"cannot reach {goal}: with {name} from {tuning.low:g} to {tuning.high:g}, {len(solver.tries)} tries "
                f"gave from {self.span[0]:.4g} to {self.span[1]:.4g}. {used}, the nearest. Widen the range, or tune "
                "another parameter."
            )
        elif not solver.reached and solver.bracket is not None:
            low, high = solver.bracket
            found.append(
                f"did not reach {goal}: it goes from {low.achieved:.4g} to {high.achieved:.4g} between {name} = "
                f"{low.value:.6g} and {high.value:.6g}. {used}. Narrow the range to those. It may jump there."
            )
        found = list(map(caveat, found))
        if len(solver.crossings) > 1:
            low, high = solver.crossings[-1]
            found.append(
                f"also crosses {goal} between {name} = {low.value:.6g} and {high.value:.6g}. The lower value, "
                f"{best.value:.6g}, is used. Narrow the range to choose the other."
            )
        if best.failures:
            found.append(
                f"was tuned with its rule failing at {best.failures:,} decisions, where the last TAC was kept."
            )
        return [prefixed(f"Procedure '{self.label}' ", notice) for notice in found]


def tune_procedures(scenario: Scenario, evaluate: Evaluate) -> tuple[Scenario, list[Tuned]]:
    """The scenario with its tuned values in place. Each round advances every procedure that is not yet done."""
    procedures = {one.label: one for one in scenario.procedures}
    solvers = {label: Solver(tuning) for label, tuning in scenario.tunings.items()}

    def attempt(wanted: list[tuple[str, float]], step: str, fresh: bool = False) -> list[Try]:
        tunings = [solvers[label].tuning for label, _ in wanted]
        labels = list(dict.fromkeys(tuning.statistic for tuning in tunings))
        variants = [(procedures[label], {solvers[label].tuning.parameter: value}) for label, value in wanted]
        values, errors, failures = try_variants(evaluate, variants, labels, step, fresh=fresh)
        tries = []
        for row, tuning in enumerate(tunings):
            at = row, labels.index(tuning.statistic)
            if not math.isfinite(values[at]):
                raise no_value(*variants[row], tuning.statistic)
            error = float(errors[at]) if math.isfinite(errors[at]) else 0.0
            tries.append(Try(wanted[row][1], float(values[at]), error, failures[row]))
        return tries

    for number in itertools.count(1):
        wanted = [(label, value) for label, solver in solvers.items() for value in solver.wanted()]
        if not wanted:
            break
        for (label, _), found in zip(wanted, attempt(wanted, f"Tuning, round {number}"), strict=True):
            solvers[label].tries.append(found)
    chosen = [(label, solver.best.value) for label, solver in solvers.items()]
    checks = attempt(chosen, "Checking the tuning on fresh futures", fresh=True)
    for label, value in chosen:
        procedures[label] = procedures[label].with_parameters({solvers[label].tuning.parameter: value})
    tuned = [Tuned(label, solver, check) for (label, solver), check in zip(solvers.items(), checks, strict=True)]
    return replace(scenario, procedures=list(procedures.values()), tuned=True), tuned
