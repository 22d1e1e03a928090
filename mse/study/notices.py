"""The notices of a run, each told once."""

from collections.abc import Iterable

from mse.scenario.grid import Grid
from operating_models.notices import is_caveat, prefixed


class Notices:
    """One that the reference set has given is not repeated for a trial, and trials share those they have in common."""

    def __init__(self) -> None:
        self._trials: dict[str, list[str | None]] = {}

    def add(self, trial: str | None, notices: Iterable[str]) -> list[str]:
        """Gives the new ones."""
        new = []
        for notice in notices:
            if notice not in self._trials:
                new.append(_of(notice, [trial]))
            self._trials.setdefault(notice, []).append(trial)
        return new

    @property
    def all(self) -> list[str]:
        return [_of(notice, trials) for notice, trials in self._trials.items()]

    @property
    def caveats(self) -> list[str]:
        return list(filter(is_caveat, self.all))


def _of(notice: str, trials: list[str | None]) -> str:
    names = [f"'{trial}'" for trial in dict.fromkeys(trials)]
    return notice if None in trials else prefixed(f"Trial{'s' * (len(names) > 1)} {', '.join(names)}: ", notice)


def raised(grid: Grid) -> list[str]:
    asked, least = grid.replicates, 2 * len(grid.cells)
    return [f"Replicates are raised from {asked} to {least}, so that every cell has two."] if asked < least else []
