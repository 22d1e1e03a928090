"""A results file under the weights and statistics that its user has chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mse.results.analysis import Analysis
from mse.results.file import ResultsFile
from mse.statistics.definitions import Objective, Statistic


@dataclass(frozen=True)
class Contents:
    """What a `Results` shows. Reports, exports and the terminal work from this."""

    file: ResultsFile
    statistics: Mapping[str, Statistic]
    weights: Mapping[str, dict[str, float]] = field(default_factory=dict)
    """By axis and level, in place of the run's own."""
    _analyses: dict[str | None, Analysis] = field(default_factory=dict, init=False)

    @classmethod
    def read(cls, path: Path) -> "Contents":
        file = ResultsFile(path)
        sections = (("objectives", Objective), ("statistics", Statistic))
        given = [(label, kind, one) for section, kind in sections for label, one in file.scenario[section].items()]
        return cls(file, {label: kind.model_validate(one) for label, kind, one in given})

    def analysis(self, trial: str | None) -> Analysis:
        if trial not in self._analyses:
            self.file.locate("statistics", trial)
            self._analyses[trial] = Analysis(self.file, trial, self.statistics, self.weights)
        return self._analyses[trial]
