"""Letting a rule or an estimator that is written for one replicate serve a batch."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Integers
from procedures.advice import Advice
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.rule_files import Rule

_SHARED = ("years", "bins", "ages", "state", "lags", "ended", "_lacking")


def per_replicate(function: Rule) -> Rule:
    """Declare that a rule or an estimator handles one replicate at a time. It is simple, but slow.

    Its `data` has no replicate axis: `data.catch` is by year, `data.last_tac` is a number, and `data.state` is its own.
    """

    @functools.wraps(function)
    def batched(data: Data, **parameters: Any) -> Any:
        states = data.state.setdefault(function, [{} for _ in data.last_tac])
        answers = [function(_Replicate(data, n, state), **parameters) for n, state in enumerate(states)]
        if any(isinstance(answer, Advice) for answer in answers):
            answers = [answer if isinstance(answer, Advice) else Advice(answer) for answer in answers]
        return _gather(answers)

    return batched


class _Replicate:
    def __init__(self, data: Data, position: int, state: dict[Any, Any]) -> None:
        self._data, self._position, self.state = data, position, state

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._data, name)
        if callable(value):
            return lambda *given, **named: getattr(self._alone, name)(*given, **named)[0]
        return value if name in _SHARED else pick(value, self._position)

    @functools.cached_property
    def _alone(self) -> Data:
        return replace(pick(self._data, slice(self._position, self._position + 1)), _lacking={})


def pick(value: Any, where: int | slice | Integers) -> Any:
    """The part of `Data`, or of anything in it, that belongs to some replicates."""
    if isinstance(value, np.ndarray):
        return value[where]
    if isinstance(value, Mapping):
        return {key: pick(part, where) for key, part in value.items()}
    fields = value._asdict() if hasattr(value, "_asdict") else vars(value) if dataclasses.is_dataclass(value) else None
    if fields is None:
        return value
    return type(value)(**{name: part if name in _SHARED else pick(part, where) for name, part in fields.items()})


def _gather(parts: Sequence[Any]) -> Any:
    """One answer from each replicate's. What only some of them give is NaN in the rest."""
    first = next((part for part in parts if part is not None), None)
    if first is None:
        return None
    if isinstance(first, Advice | Estimate):
        return type(first)(**{name: _gather([getattr(part, name) for part in parts]) for name in vars(first)})
    if any(isinstance(part, Mapping) for part in parts):
        own = [part if isinstance(part, Mapping) else {} for part in parts]
        return {key: _gather([part.get(key) for part in own]) for key in dict.fromkeys(k for part in own for k in part)}
    if callable(first):
        return lambda x: _gather([part(one) for part, one in zip(parts, np.broadcast_to(x, len(parts)), strict=True)])
    return np.array([np.full(np.shape(first), np.nan) if part is None else part for part in parts], dtype=float)
