"""A rule with its parameters and limits, and the one way in which it is asked for advice."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats
from procedures.advice import Advice, Limits
from procedures.data import Data
from procedures.library import FileRule, Rule


class RuleError(RuntimeError):
    """A rule raised an error, or gave something that is not advice."""


class Decision(NamedTuple):
    tac: Floats
    failed: Flags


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
    def needs(self) -> tuple[str, ...]:
        return getattr(self.function, "needs", ())

    def decide(self, data: Data) -> Decision:
        """The rule's advice after the limits. Where it fails or is not finite, the last TAC stands."""
        function = self.function
        try:
            with np.errstate(all="ignore"):
                answer = function(data, **self.parameters)
            advice = answer if isinstance(answer, Advice) else Advice(answer)
            tac = _one_each(advice.tac, len(data.last_tac))
            failed = (_one_each(advice.failed, len(tac)) != 0) | ~np.isfinite(tac)
        except (Exception, SystemExit) as error:
            place = describe_failure(error, getattr(getattr(function, "__code__", None), "co_filename", ""))
            raise RuleError(f"Procedure '{self.label}' failed in its advice for {data.year}: {place}") from error
        return Decision(np.where(failed, data.last_tac, self.limits.apply(tac, data.last_tac)), failed)


def _one_each(given: Any, replicates: int) -> Floats:
    if given is None:
        raise TypeError("the rule returned nothing. Return a TAC")
    values = np.ma.filled(np.asanyarray(given, dtype=float), np.nan)
    if values.shape not in ((), (replicates,)):
        raise ValueError(f"the rule returned shape {values.shape}. Return one number, or {replicates}, one a replicate")
    return np.broadcast_to(values, (replicates,))


def describe_failure(error: BaseException, file: str) -> str:
    """The error, with the last line of `file` that it passed through."""
    what = f"{type(error).__name__}: {error.args[0] if isinstance(error, KeyError) and error.args else error}"
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if not frames:
        return what
    return f"{Path(file).name}, line {frames[-1].lineno}: {what}\n    {frames[-1].line}"
