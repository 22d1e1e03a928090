"""Turning a scenario's procedures into rules with checked parameters."""

import inspect
import itertools
import typing
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Protocol

from pydantic import ConfigDict, TypeAdapter

from mse.errors import InputError
from mse.scenario.document import Document
from mse.scenario.schema import LimitSettings, ProcedureSettings
from mse.scenario.wording import Place
from operating_models.errors import Fault, shown, suggest
from operating_models.inputs.indices import IndexData
from operating_models.notices import prefixed
from operating_models.tables.table import Table
from procedures.advice import Limits
from procedures.estimate import Estimator
from procedures.library import ESTIMATORS, LIBRARY, estimator, installed
from procedures.parameters import IndexName, TableParameter
from procedures.procedure import Procedure, describe_failure, is_ours
from procedures.rule_files import FileRule, Rule, RuleFile

_STRICT = ConfigDict(strict=True, allow_inf_nan=False)


class FileReader(Protocol):
    """Those that a scenario names."""

    def rule_file(self, name: str) -> RuleFile: ...
    def table(self, name: str) -> Table: ...


def read_procedure(document: Document, label: str, settings: ProcedureSettings, files: FileReader) -> Procedure:
    place = ("procedures", label)
    rule = _find_rule(document, (*place, "rule"), settings.rule, files)
    function = rule.load() if isinstance(rule, FileRule) else rule
    parameters = _parameters(document, place, function, settings.model_extra or {}, files)
    return Procedure(label, rule, parameters, _limits(settings.limits), settings.description)


def read_signature(document: Document, label: str, settings: ProcedureSettings, files: FileReader) -> dict[str, Rule]:
    """The functions that take a procedure's parameters: the rule under "", and any estimator under its key."""
    place = ("procedures", label)
    rule = _find_rule(document, (*place, "rule"), settings.rule, files)
    functions = {"": rule.load() if isinstance(rule, FileRule) else rule}
    types = typing.get_type_hints(functions[""]) if is_ours(functions[""]) else {}
    for key, given in (settings.model_extra or {}).items():
        if types.get(key) is Estimator:
            functions[key] = Estimator(_estimator_source(document, (*place, key), given, files)).function
    return functions


def _limits(given: LimitSettings) -> Limits:
    up = given.max_change if given.max_increase is None else given.max_increase
    down = given.max_change if given.max_decrease is None else given.max_decrease
    others = {name: getattr(given, name) for name in ("min_tac", "max_tac", "min_change", "phase_in")}
    return Limits(max_increase=up, max_decrease=down, **others)


def _find_rule(
    document: Document, place: Place, name: Any, files: FileReader, *, estimating: bool = False
) -> Rule | FileRule:
    if callable(name):
        return name
    if not isinstance(name, str):
        raise document.error(
            place, f"should be a name, not {shown(name)}. {suggest('', ESTIMATORS if estimating else LIBRARY)}"
        )
    if name in (ESTIMATORS if estimating else LIBRARY):
        return estimator(name) if estimating else LIBRARY[name]
    file, _, function = name.rpartition(":")
    if not file.endswith(".py"):
        offered = installed()
        if name in offered:
            return offered[name].load()
        hint = suggest(name, [*(ESTIMATORS if estimating else LIBRARY), *offered])
        kind = "an estimator" if estimating else "a rule"
        raise document.error(place, f"'{name}' is not {kind}. {hint} For your own, write \"file.py:function\".")
    try:
        code = files.rule_file(file)
    except InputError as error:
        raise document.error(place, f"names {error}") from None
    try:
        module = code.module
    except (Exception, SystemExit) as error:
        own = [code.path, *(helper.path for helper in code.helpers)]
        if isinstance(error, SyntaxError) and error.filename in own:
            raise InputError(f"{error.filename}, line {error.lineno}: {error.msg}. Correct the Python.") from error
        raise document.error(place, f"cannot be loaded: {describe_failure(error, *own)}") from error
    if not callable(getattr(module, function, None)):
        defined = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise document.error(place, f"names '{function}', which {file} does not define. {suggest(function, defined)}")
    return FileRule(code, function)


def _estimator_source(document: Document, place: Place, given: Any, files: FileReader) -> Rule | FileRule:
    """A name or a function, or a mapping with one under `name` beside its parameters."""
    if isinstance(given, dict) and "name" not in given:
        raise document.error(place, f"needs a 'name': {', '.join(ESTIMATORS)}, or \"file.py:function\".")
    return _find_rule(document, place, given["name"] if isinstance(given, dict) else given, files, estimating=True)


def _estimator(document: Document, place: Place, given: Any, files: FileReader) -> Estimator:
    source = _estimator_source(document, place, given, files)
    own = {key: value for key, value in given.items() if key != "name"} if isinstance(given, dict) else {}
    return Estimator(source, _parameters(document, place, Estimator(source).function, own, files))


def _table_kind(hint: Any) -> type[TableParameter] | None:
    kinds = (hint, *typing.get_args(hint))
    return next((kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, TableParameter)), None)


def _parameters(
    document: Document, place: Place, rule: Rule, given: dict[str, Any], files: FileReader
) -> dict[str, Any]:
    """The parameters, checked against the signature, and for the library's rules against their types too."""
    here = (*place, "rule")
    try:
        signature = list(inspect.signature(rule).parameters.values())
    except ValueError:
        raise document.error(here, "must be a function written in Python: def rule(data, *, ...).") from None
    if inspect.isgeneratorfunction(rule):
        raise document.error(here, "yields its answer. Write 'return' in place of 'yield'.")
    for one in signature[1:]:
        if one.kind == one.POSITIONAL_ONLY and one.default is one.empty:
            raise document.error(here, f"takes '{one.name}' only by position. Remove the / after it.")
    if not signature or signature[0].kind in (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.VAR_KEYWORD):
        raise document.error(here, "must take the data first: def rule(data, *, ...).")
    named = {one.name: one for one in signature[1:] if one.kind in (one.KEYWORD_ONLY, one.POSITIONAL_OR_KEYWORD)}
    open_ended = any(one.kind == one.VAR_KEYWORD for one in signature)
    problems = []
    for key in given:
        if key not in named and not open_ended:
            hint = suggest(key, [*named, "limits", "tune", "description"])
            hint = "Put it under 'limits'." if key in LimitSettings.model_fields else hint
            problems.append(document.problem((*place, key), f"is not a parameter of this rule. {hint}"))
    if not problems:
        missing = [name for name, one in named.items() if one.default is one.empty and name not in given]
        problems = [document.problem((*place, name), "is missing. The rule needs it.") for name in missing]
    if problems:
        raise InputError(*problems)
    if not is_ours(rule):
        return given
    types = typing.get_type_hints(rule, include_extras=True)
    values = {name: given.get(name, one.default) for name, one in named.items()}
    for key, value in given.items():
        if types[key] is Estimator:
            values[key] = _estimator(document, (*place, key), value, files)
        elif (kind := _table_kind(types[key])) and value is not None:
            document.validate(TypeAdapter(str, config=_STRICT).validate_python, value, (*place, key))
            values[key] = kind.read(value, files.table(value))
        else:
            document.validate(TypeAdapter(types[key], config=_STRICT).validate_python, value, (*place, key))
    for lower, higher in itertools.pairwise(getattr(rule, "ordered", ())):
        if values[lower] >= values[higher]:
            message = document.problem((*place, higher), f"must be above {lower}, which is {values[lower]}.")
            raise InputError(Fault(message, keys=(lower, higher)))
    return values


def check_indices(
    document: Document, procedure: Procedure, indices: Mapping[str, IndexData], where: str
) -> Iterator[str]:
    """Problems with the indices that a library rule would use in an operating model that has `indices`."""
    return _check_indices(document, ("procedures", procedure.label), procedure, indices, where)


def _check_indices(
    document: Document, entry: Place, owner: Procedure | Estimator, indices: Mapping[str, IndexData], where: str
) -> Iterator[str]:
    if not is_ours(owner.function):
        return
    types = typing.get_type_hints(owner.function)
    for key, value in owner.parameters.items():
        place = (*entry, key)
        if isinstance(value, Estimator):
            yield from _check_indices(document, place, value, indices, where)
        elif value is None and key == "index" and owner.parameters.get("gain") == 0:
            continue  # with no gain, the index is not used
        elif value is None and key in ("index", "indices") and not indices:
            yield document.problem(entry, f"needs an index, but {where} has none. Add one under 'indices'.")
        elif (
            value is None
            and key == "index"
            and (sum(one.ended is None for one in indices.values()) or len(indices)) > 1
        ):
            yield document.problem(place, f"is missing. Choose from: {', '.join(indices)}.")
        elif value is not None and _mentions_index(types[key]):
            for name in [value] if isinstance(value, str) else value:
                if name not in indices:
                    yield document.problem(place, f"'{name}' is not an index in {where}. {suggest(name, indices)}")


def uses_indices(procedure: Procedure, name: str) -> bool:
    """Whether it may read that index."""
    owners = [
        procedure.parameters,
        *(one.parameters for one in procedure.parameters.values() if isinstance(one, Estimator)),
    ]
    named = [owner[key] for owner in owners for key in ("index", "indices") if key in owner]
    named += [procedure.parameters.get(key) or () for key in ("levels", "rebuilt")]
    return not procedure.is_ours or any(
        one is None or name in ([one] if isinstance(one, str) else one) for one in named
    )


def followed_indices(procedure: Procedure, current: Sequence[str]) -> set[str]:
    """Those whose new values a library's rule cannot do without. `current` are those that it uses if none is named."""
    given, estimator = procedure.parameters, procedure.parameters.get("estimator")
    if not procedure.is_ours or given.get("gain") == 0:
        return set()
    own = estimator.parameters if isinstance(estimator, Estimator) else given
    if "index" in own:
        return set([own["index"]] if own["index"] else current)
    names = {*(own["indices"] or current), *(given.get("levels") or ())} if "indices" in own else set()
    return names if estimator is None or len(names) == 1 else set()


def about_parameters(procedures: Iterable[Procedure]) -> list[str]:
    """The notices that the library's rules have about their parameters."""
    return [
        prefixed(f"Procedure '{one.label}' ", notice)
        for one in procedures
        for notice in (one.function.cautions(one.parameters) if hasattr(one.function, "cautions") else ())
    ]


def _mentions_index(kind: Any) -> bool:
    return kind is IndexName or any(map(_mentions_index, typing.get_args(kind)))
