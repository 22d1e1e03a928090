"""A rule with its parameters and limits, and the one way in which it is asked for advice."""

import traceback
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from operating_models.arrays import Flags
from procedures.advice import Advice, Limits
from procedures.data import Data
from procedures.decision import Decision, settle
from procedures.estimate import Estimator
from procedures.parameters import TableParameter
from procedures.rule_files import FileRule, Rule


class RuleError(RuntimeError):
    """A rule raised an error, or gave something that is not advice."""


@dataclass(frozen=True)
class Procedure:
    label: str
    rule: Rule | FileRule
    parameters: dict[str, Any] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    description: str = ""

    @property
    def function(self) -> Rule:
        return self.rule.load() if isinstance(self.rule, FileRule) else self.rule

    @property
    def functions(self) -> list[Rule]:
        """The rule, and any estimator."""
        return [self.function, *(one.function for one in self.parameters.values() if isinstance(one, Estimator))]

    @property
    def sources(self) -> list[Rule | FileRule]:
        """The same, with those in users' files as their `FileRule`."""
        return [self.rule, *(one.source for one in self.parameters.values() if isinstance(one, Estimator))]

    @property
    def folder(self) -> Path:
        """That of its file, if it has one."""
        return next((Path(one.file.path).parent for one in self.sources if isinstance(one, FileRule)), Path("/"))

    @property
    def is_ours(self) -> bool:
        """Whether all its code is the library's."""
        return all(map(is_ours, self.functions))

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for function in self.functions for name in getattr(function, "needs", ())))

    def with_parameters(self, values: Mapping[str, Any]) -> "Procedure":
        """A name is a rule's parameter, or "estimator.name", or "limits.name". Nothing is checked."""
        parameters, limits = dict(self.parameters), self.limits
        for name, value in values.items():
            owner, _, part = name.partition(".")
            if owner == "limits":
                keys = ("max_increase", "max_decrease") if part == "max_change" else (part,)
                limits = replace(limits, **dict.fromkeys(keys, value))
            elif part:
                parameters[owner] = replace(parameters[owner], parameters=parameters[owner].parameters | {part: value})
            else:
                parameters[owner] = value
        return replace(self, parameters=parameters, limits=limits)

    def apart(self) -> "Procedure":
        """With its own copy of whatever a user's functions keep between calls, as far as that can be copied."""

        def copied(rule: Rule | FileRule) -> Rule | FileRule:
            if isinstance(rule, FileRule):
                return rule.apart()
            import cloudpickle  # type: ignore[import-untyped]

            try:
                return cloudpickle.loads(cloudpickle.dumps(rule))
            except Exception:
                return rule

        estimators = {key: one for key, one in self.parameters.items() if isinstance(one, Estimator)}
        estimators = {key: replace(one, source=copied(one.source)) for key, one in estimators.items()}
        return replace(self, rule=copied(self.rule), parameters=self.parameters | estimators)

    def describe(self) -> dict[str, Any]:
        """As an entry of a scenario file."""
        parameters = {
            key: {"name": _name(value.source), **value.parameters} if isinstance(value, Estimator) else value
            for key, value in self.parameters.items()
        }
        parameters |= {key: value.file for key, value in parameters.items() if isinstance(value, TableParameter)}
        limits = {key: value for key, value in asdict(self.limits).items() if value != getattr(Limits(), key)}
        return {"rule": _name(self.rule), **parameters, "limits": limits, "description": self.description}

    def decide(self, data: Data, last: Decision) -> Decision:
        """The rule's advice after the limits. Where it fails or is not finite, the `last` decision stands."""
        try:
            with np.errstate(all="ignore"):
                lacking: dict[str, Flags] = {}
                data = replace(data, fleets=last.fleets, last_effort=last.efforts, _lacking=lacking)
                answer = self.function(data, **self.parameters)
                advice = answer if isinstance(answer, Advice) else Advice(answer)
                return settle(advice, last, self.limits, data.year - data.first_year, lacking)
        except (Exception, SystemExit) as error:
            raise self.failure(error, data.year) from error

    def failure(self, error: BaseException, year: int) -> RuleError:
        codes = [getattr(getattr(function, "__wrapped__", function), "__code__", None) for function in self.functions]
        files = [code.co_filename for code in codes if code]
        files += [helper.path for one in self.sources if isinstance(one, FileRule) for helper in one.file.helpers]
        what = describe_failure(error, *files)
        if not _frames_in(error, files) and codes[0]:
            what = f"{Path(codes[0].co_filename).name}, the function on line {codes[0].co_firstlineno}: {what}"
        return RuleError(f"Procedure '{self.label}' failed in its advice for {year}: {what}")


def is_ours(function: Rule) -> bool:
    """Whether it is a rule or an estimator of the library."""
    return getattr(function, "__module__", "").startswith("procedures.")


def _name(rule: Rule | FileRule) -> str:
    if isinstance(rule, FileRule):
        return f"{PureWindowsPath(rule.file.path).name}:{rule.name}"
    return getattr(rule, "__name__", type(rule).__name__)


def describe_failure(error: BaseException, *files: str) -> str:
    """The error, with the last line of the `files` that it passed through."""
    what = f"{type(error).__name__}: {error.args[0] if isinstance(error, KeyError) and error.args else error}"
    frames = _frames_in(error, files)
    if not frames:
        return what
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: {what}\n    {frames[-1].line}"


def _frames_in(error: BaseException, files: Collection[str]) -> list[traceback.FrameSummary]:
    return [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
