"""Checking what a scenario asks to have tuned or searched, before anything is run."""

import inspect
import itertools
import typing
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mse.errors import InputError
from mse.scenario.document import Document
from mse.scenario.rules import FileReader, read_procedure, read_signature
from mse.scenario.schema import LimitSettings, ProcedureSettings, SearchSettings, TuneSettings
from mse.scenario.wording import Place
from mse.statistics.definitions import Objective, Statistic, direction
from operating_models.errors import Fault, suggest
from procedures.procedure import Procedure, is_ours


@dataclass(frozen=True)
class Tuning:
    """A procedure's `tune`, with its defaults filled in."""

    parameter: str
    low: float
    high: float
    statistic: str
    target: float
    side: int
    """For an objective, 1 if it passes above and -1 if below. Otherwise 0."""
    probability: bool

    def describe(self) -> dict[str, Any]:
        """As in a scenario file."""
        ends = [self.low, self.high]
        return {"parameter": self.parameter, "range": ends, "statistic": self.statistic, "target": self.target}


def read_tunable(document: Document, label: str, settings: ProcedureSettings, files: FileReader) -> Procedure:
    """The procedure. A parameter that is still to be tuned has the middle of its range."""
    if settings.tune is None:
        return read_procedure(document, label, settings, files)
    place, name, ends = ("procedures", label, "tune"), settings.tune.parameter, settings.tune.range
    _check_name(document, (*place, "parameter"), label, settings, name, files)
    _check_ranges(document, (*place, "range"), label, settings, {name: ends}, files)
    return read_procedure(document, label, _with_values(document, label, settings, {name: sum(ends) / 2}), files)


def read_tuning(document: Document, label: str, given: TuneSettings, statistics: Mapping[str, Statistic]) -> Tuning:
    place = ("procedures", label, "tune")
    objectives = [name for name, one in statistics.items() if isinstance(one, Objective)]
    if given.statistic is None and not objectives:
        message = f"is missing, and there is no objective to take its place. Choose from: {', '.join(statistics)}."
        raise document.error((*place, "statistic"), message)
    name = objectives[0] if given.statistic is None else given.statistic
    statistic = _statistic(document, (*place, "statistic"), name, statistics)
    target, side = given.target, 0
    if isinstance(statistic, Objective):
        side = direction(statistic)
        if target is None:
            target = statistic.at_least if side > 0 else statistic.at_most
    if target is None:
        raise document.error((*place, "target"), f"is missing. Add it, for '{name}' is not an objective.")
    probability = statistic.is_probability
    if probability and not 0 <= target <= 1:
        raise document.error((*place, "target"), "is a probability, from 0 to 1. Write 60% as 0.6.")
    return Tuning(given.parameter, given.range[0], given.range[1], name, target, side, probability)


def check_search(
    document: Document,
    label: str,
    search: SearchSettings,
    procedures: Mapping[str, ProcedureSettings],
    statistics: Mapping[str, Statistic],
    files: FileReader,
) -> None:
    place = ("searches", label)
    if search.procedure not in procedures:
        hint = suggest(search.procedure, procedures)
        raise document.error((*place, "procedure"), f"'{search.procedure}' is not a procedure's label. {hint}")
    for position, name in enumerate(search.statistics):
        here = (*place, "statistics", position)
        if direction(_statistic(document, here, name, statistics)) == 0:
            message = f"'{name}' is no better high than low. Make it an objective, with at_least or at_most."
            raise document.error(here, message)
        if name in search.statistics[:position]:
            raise document.error(here, f"repeats '{name}'. Give each once.")
    settings = procedures[search.procedure]
    for name in search.parameters:
        _check_name(document, (*place, "parameters", name), search.procedure, settings, name, files)
    ranges = ({settings.tune.parameter: settings.tune.range} if settings.tune else {}) | search.parameters
    if "limits.max_change" in ranges and ranges.keys() & {"limits.max_increase", "limits.max_decrease"}:
        message = "would vary max_change along with max_increase or max_decrease, which replace it. Drop one."
        raise document.error((*place, "parameters"), message)
    _check_ranges(document, (*place, "parameters"), search.procedure, settings, ranges, files)


def _statistic(document: Document, place: Place, name: str, statistics: Mapping[str, Statistic]) -> Statistic:
    if name not in statistics:
        raise document.error(place, f"'{name}' is not an objective or a statistic. {suggest(name, statistics)}")
    return statistics[name]


def _check_name(
    document: Document, place: Place, label: str, settings: ProcedureSettings, name: str, files: FileReader
) -> None:
    """That `name` is a parameter of the procedure, and takes any number within a range."""
    owner, _, part = name.rpartition(".")
    limits = [f"limits.{key}" for key in LimitSettings.model_fields]
    if name in limits:
        if part == "max_change" and (settings.limits.max_increase, settings.limits.max_decrease) != (None, None):
            raise document.error(place, "cannot vary max_change, which max_increase or max_decrease replaces here.")
        kind: Any = typing.get_type_hints(LimitSettings)[part]
    else:
        functions = read_signature(document, label, settings, files)
        named = {
            f"{prefix}.{one.name}".lstrip("."): one
            for prefix, function in functions.items()
            for one in list(inspect.signature(function).parameters.values())[1:]
        }
        keywords = [key for key, one in named.items() if one.kind in (one.KEYWORD_ONLY, one.POSITIONAL_OR_KEYWORD)]
        if name not in keywords:
            if any(one.kind == one.VAR_KEYWORD and key.rpartition(".")[0] == owner for key, one in named.items()):
                return
            hint = f"Write limits.{name}." if f"limits.{name}" in limits else suggest(name, [*keywords, *limits])
            raise document.error(place, f"'{name}' is not a parameter of procedure '{label}'. {hint}")
        if is_ours(functions[owner]):
            kind = typing.get_type_hints(functions[owner])[part]
        elif named[name].annotation in (int, "int"):
            kind = int
        else:
            kind = str if isinstance(named[name].default, str | bool | list | tuple | dict) else float
    if float not in (kind, *typing.get_args(kind)):
        what = "takes only whole numbers" if int in (kind, *typing.get_args(kind)) else "is not a number"
        raise document.error(place, f"'{name}' {what}, so cannot vary over a range. Give each value a procedure.")


def _check_ranges(
    document: Document,
    place: Place,
    label: str,
    settings: ProcedureSettings,
    ranges: Mapping[str, Sequence[float]],
    files: FileReader,
) -> None:
    """The rules' constraints are linear, so what holds at every corner holds inside."""
    faults: dict[tuple[float, ...], list[str]] = {}
    for corner in itertools.product(*ranges.values()):
        try:
            changed = _with_values(document, label, settings, dict(zip(ranges, corner, strict=True)))
            read_procedure(document, label, changed, files)
        except InputError as error:
            faults[corner] = list(error.problems)
    if not faults:
        return
    corner, problems = next(iter(faults.items()))
    keys = problems[0].keys if isinstance(problems[0], Fault) else ()
    # A fault between two limits is placed at their section.
    ranged = any(name.rpartition(".")[2] in keys or keys[-1:] == (name.partition(".")[0],) for name in ranges)
    if len(faults) == 2 ** len(ranges) and not ranged:
        raise InputError(*problems)  # the procedure is at fault, whatever the ranges
    values = ", ".join(f"{name} = {value:g}" for name, value in zip(ranges, corner, strict=True))
    raise InputError(document.problem(place, f"reaches {values}, which is not valid. Narrow it, for:"), *problems)


def _with_values(
    document: Document, label: str, settings: ProcedureSettings, values: Mapping[str, float]
) -> ProcedureSettings:
    entry = {"rule": settings.rule, "description": settings.description, **(settings.model_extra or {})}
    entry["limits"] = settings.limits.model_dump()
    for name, value in values.items():
        owner, _, part = name.partition(".")
        if part:
            entry[owner] = (entry[owner] if isinstance(entry[owner], dict) else {"name": entry[owner]}) | {part: value}
        else:
            entry[owner] = value
    return document.validate(ProcedureSettings.model_validate, entry, ("procedures", label))
