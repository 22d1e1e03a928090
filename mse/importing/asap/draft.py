"""The scenario that an ASAP file is being turned into."""

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.errors import InputError
from mse.importing.asap.reader import Assessment, Guess
from operating_models.arrays import Floats
from operating_models.errors import spell_runs


def plain(value: float | Floats) -> float:
    return float(f"{float(value):.10g}")


@dataclass(frozen=True)
class ScenarioDraft:
    source: Assessment
    parameters: dict[str, Any] = field(default_factory=dict)
    biology: dict[str, Floats] = field(default_factory=dict)
    """Columns, by (year, age)."""
    notices: list[str] = field(default_factory=list)

    def refusal(self, fault: str) -> InputError:
        return InputError(f"{self.source.path}: {fault}")

    def weight(self, matrix: int) -> str:
        """The column that holds a weight matrix."""
        if (self.source.weights[matrix] < 0).any():
            raise self.refusal(f"weight matrix {matrix + 1} is used, and has values below zero. Fill them in.")
        self.biology[f"weight_{matrix + 1}"] = self.source.weights[matrix]
        return f"weight_{matrix + 1}"

    def by_year(self, values: Floats) -> float | dict[str, float]:
        runs, year = {}, self.source.years[0]
        for value, run in itertools.groupby(map(plain, values)):
            years = range(year, year + len(list(run)))
            runs[spell_runs(years)], year = value, years.stop
        return runs if len(runs) > 1 else plain(values[0])

    def declare(self, name: str, guess: Guess, *, start: bool = False, highest: float | None = None) -> None:
        """Fix a parameter or give it a prior, as `guess` says. Otherwise pass on any `start` and upper bound."""
        value = plain(guess.value)
        inside = plain(np.clip(value, 0.01 * highest, 0.95 * highest)) if highest else value
        if guess.phase <= 0:
            self.parameters[name] = value
        elif guess.sd is not None:
            if value <= 0:
                raise self.refusal(f"'{name}' has a lambda, so its initial guess must be above 0. Correct it.")
            self.parameters[name] = {"lognormal": [value, plain(guess.sd)], "start": inside}
        elif start and inside > 0:
            self.parameters[name] = {"start": inside}
