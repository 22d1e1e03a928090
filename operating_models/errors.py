"""The ways in which building an operating model can go wrong."""

import difflib
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Self

_MOST_SHOWN = 40
_SYMBOL = 4
"""A name this short is a symbol, whose first letter says what it measures."""
_RIVALS = [
    set(words.split())
    for words in (
        *("min max", "least most", "up down", "increase decrease", "first last", "from to", "above below"),
        *("male female", "young old", "age ages length lengths weight size year years", "true read", "sd cv se"),
        *("catch effort tac f", "mean median", "release return", "ssb b f", "loss gain", "l a d"),
    )
]


class Fault(str):
    """A problem's message, with the facts that logic needs of it."""

    kind: Hashable
    """Shared by the faults that differ only in their row."""
    keys: tuple[str | int, ...]
    """Those of the scenario that it concerns."""

    def __new__(cls, text: str, kind: Hashable = None, keys: tuple[str | int, ...] = ()) -> Self:
        fault = super().__new__(cls, text)
        vars(fault).update(kind=kind, keys=keys)
        return fault


class InputError(ValueError):
    """Input that cannot be used. Each of `problems` names a file, a place in it and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        """If there are too many to show, every kind of problem in every file has its turn before any has another."""
        seen: Counter[Hashable] = Counter()
        turns = []
        for problem in self.problems:
            kind = problem.kind if isinstance(problem, Fault) else problem
            seen[kind] += 1
            turns.append(seen[kind])
        told = sorted(sorted(range(len(turns)), key=turns.__getitem__)[:_MOST_SHOWN])
        more = len(turns) - len(told)
        return "\n".join([*(self.problems[n] for n in told), *([f"... and {more} more."] if more else [])])


class SettingError(ValueError):
    """A setting that cannot work. The application turns `setting`, a dotted path, into a file and line."""

    def __init__(self, setting: str, problem: str) -> None:
        super().__init__(setting, problem)
        self.setting = setting
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.setting}: {self.problem}"


class Faults:
    """Gathers the errors of independent checks, each in a `with` block of its own, so that they are told together."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.settings: list[SettingError] = []

    def __bool__(self) -> bool:
        return bool(self.problems or self.settings)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self.problems += error.problems
        elif isinstance(error, SettingError) and all(error.setting != known.setting for known in self.settings):
            self.settings.append(error)
        return isinstance(error, InputError | SettingError)

    def raise_any(self) -> None:
        """Raises the tables' problems, or failing those the first faulty setting."""
        if self.problems:
            raise InputError(*self.problems)
        if self.settings:
            raise self.settings[0]


class FitError(RuntimeError):
    """A fit that did not reach a usable answer."""


def shown(given: object) -> str:
    """A value as a scenario file would have it, for a message."""
    if given is None or isinstance(given, dict | list):
        return "empty" if given is None else "a mapping" if isinstance(given, dict) else "a list"
    return str(given).lower() if isinstance(given, bool) else repr(given)


def suggest(name: str, valid: Iterable[str], listed: Iterable[str] | None = None, *, otherwise: str = "") -> str:
    """A sentence that offers the valid name nearest to `name`; or `otherwise`; or all of them, or those `listed`."""
    choices = [str(choice) for choice in valid]
    lowered = {choice.lower(): choice for choice in choices if not _means_another_thing(str(name), choice)}
    if nearest := difflib.get_close_matches(str(name).lower(), lowered, n=1):
        return f"Did you mean '{lowered[nearest[0]]}'?"
    choices = choices if listed is None else list(listed)
    return otherwise or (f"Choose from: {', '.join(choices)}." if choices else "There are none to choose from.")


def _means_another_thing(name: str, choice: str) -> bool:
    """Whether two names that look alike differ as l50 and a50 do, or min_tac and max_tac, or LL1 and LL2."""
    name, choice = name.lower(), choice.lower()
    numbers = [re.findall(r"\d+", one) for one in (name, choice)]
    if all(numbers) and numbers[0] != numbers[1] and not choice.startswith(name):
        return True
    if name != choice and name[1:] == choice[1:] and len(name) <= _SYMBOL:
        return True
    written, offered = (set(re.findall(r"[a-z]+", one)) for one in (name, choice))
    return any((written - offered) & rivals and (offered - written) & rivals for rivals in _RIVALS)


def spell_runs(numbers: Iterable[int]) -> str:
    """Whole numbers in short, such as "1991-1992, 1997"."""
    runs: list[list[int]] = []
    for number in sorted(set(map(int, numbers))):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
