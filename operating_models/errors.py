"""The ways in which building an operating model can go wrong."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

_MOST_SHOWN = 40


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a file, a place in it and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        more = len(self.problems) - _MOST_SHOWN
        return "\n".join([*self.problems[:_MOST_SHOWN], *([f"... and {more} more."] if more > 0 else [])])


class SettingError(ValueError):
    """A setting that cannot work. The application turns `setting`, a dotted path, into a file and line."""

    def __init__(self, setting: str, problem: str) -> None:
        super().__init__(setting, problem)
        self.setting = setting
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.setting}: {self.problem}"


class FitError(RuntimeError):
    """A fit that did not reach a usable answer."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the valid name nearest to `name`, or lists them all."""
    choices = [str(choice) for choice in valid]
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    if nearest:
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from."


def spell_runs(numbers: Iterable[int]) -> str:
    """Whole numbers in short, such as "1991-1992, 1997"."""
    runs: list[list[int]] = []
    for number in sorted(set(map(int, numbers))):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
