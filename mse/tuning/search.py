"""A search over several parameters of a procedure for the Pareto front of some statistics."""

from dataclasses import dataclass

import numpy as np

from mse.scenario.load import Scenario
from mse.scenario.schema import SearchSettings
from mse.statistics.definitions import direction
from mse.tuning.variants import Evaluate, no_value, try_variants
from operating_models.arrays import Flags, Floats


@dataclass(frozen=True)
class Searched:
    """Arrays by candidate."""

    label: str
    settings: SearchSettings
    parameters: Floats
    value: Floats
    mc_error: Floats
    failures: list[int]
    on_front: Flags

    def notices(self) -> list[str]:
        count = np.count_nonzero(np.array(self.failures)[self.on_front])
        notice = f"Search '{self.label}': the rule failed at some decisions for {count} of the candidates on the front."
        return [notice] if count else []


def non_dominated(scores: Floats) -> Flags:
    """The rows that no other equals in every column and beats in one. More is better."""
    return np.array([not ((scores >= row).all(axis=1) & (scores > row).any(axis=1)).any() for row in scores])


def search(scenario: Scenario, label: str, evaluate: Evaluate) -> Searched:
    """Three quarters of the candidates fill the ranges evenly. The rest lie near the front that those give."""
    from scipy.stats import qmc

    settings = scenario.file.searches[label]
    procedure = next(one for one in scenario.procedures if one.label == settings.procedure)
    low, high = np.array(list(settings.parameters.values())).T
    signs = np.array([direction(scenario.statistics[name]) for name in settings.statistics])
    random = np.random.default_rng([scenario.file.seed, *b"search"])

    def scaled(points: Floats) -> Floats:
        return np.clip(low + points * (high - low), low, high)

    def run(points: Floats, step: str) -> tuple[Floats, Floats, list[int]]:
        variants = [(procedure, dict(zip(settings.parameters, row, strict=True))) for row in scaled(points).tolist()]
        found = try_variants(evaluate, variants, settings.statistics, f"{step} '{label}'")
        if len(lacking := np.argwhere(~np.isfinite(found[0]))):
            row, column = lacking[0]
            raise no_value(procedure, variants[int(row)][1], settings.statistics[column])
        return found

    later = settings.candidates // 4
    even = qmc.Halton(len(low), rng=random).random(settings.candidates - later)
    first = run(even, "Searching")
    centres = np.resize(random.permutation(even[non_dominated(first[0] * signs)]), (later, len(low)))
    reach = len(even) ** (-1 / len(low))  # the distance between neighbours in the even design
    near = random.uniform(np.maximum(centres - reach, 0), np.minimum(centres + reach, 1))
    second = run(near, "Refining")
    value, error = np.vstack([first[0], second[0]]), np.vstack([first[1], second[1]])
    parameters = scaled(np.vstack([even, near]))
    return Searched(label, settings, parameters, value, error, first[2] + second[2], non_dominated(value * signs))
