"""Frozen dataclasses of arrays whose first axis is the draw.

A draw is one set of parameters and starting state. An array with one row is shared by all draws. Because
every part of an operating model follows this one convention, the draws of many cells can be joined and
projected as one batch, whatever the kind of model.
"""

import dataclasses
import hashlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
T = TypeVar("T")

TINY = 1e-300
"""Stands in for zero under a division or a logarithm, and changes no other number."""


def _combine(function: Callable[[Sequence[Any]], Any], parts: Sequence[Any]) -> Any:
    """Apply `function` to the matching arrays of `parts`; anything else comes from the first part."""
    first = parts[0]
    if isinstance(first, np.ndarray):
        return function(parts)
    if isinstance(first, dict):
        return {key: _combine(function, [part[key] for part in parts]) for key in first}
    if dataclasses.is_dataclass(first) and not isinstance(first, type):
        names = [field.name for field in dataclasses.fields(first)]
        return type(first)(**{n: _combine(function, [getattr(part, n) for part in parts]) for n in names})
    return first


def take(model: T, draws: Integers) -> T:
    """The chosen draws of `model`, every array having one row for each."""
    return _combine(lambda one: one[0][draws if len(one[0]) > 1 else 0 * draws], [model])


def join(models: Sequence[T]) -> T:
    """The draws of several models, end to end. They must come from `take` and share one `form`."""
    return _combine(np.concatenate, models)


def form(model: Any) -> Hashable:
    """Everything about `model` but its numbers. Models of equal form can be joined."""
    if isinstance(model, np.ndarray):
        return model.shape[1:]
    if isinstance(model, dict):
        return tuple((key, form(value)) for key, value in model.items())
    if dataclasses.is_dataclass(model):
        return type(model).__name__, *(form(getattr(model, field.name)) for field in dataclasses.fields(model))
    return model


def by_replicate(values: NDArray[Any], draw: Integers) -> NDArray[Any]:
    """Turn (draw, ...) into (..., replicate); the last axis has length 1 if all draws agree."""
    values = values.transpose(*range(1, values.ndim), 0)
    first = values[..., :1]
    agree = values.shape[-1] == 1 or ((values == first) | (np.isnan(values) & np.isnan(first))).all()
    return first if agree else values[..., draw]


def digest(value: Any) -> str:
    """A fingerprint of the content of `value`: arrays, dataclasses, containers and plain values.

    Fields that a dataclass does not compare are left out.
    """
    found = hashlib.sha256()

    def add(part: Any) -> None:
        found.update(type(part).__name__.encode())
        if isinstance(part, np.ndarray):
            found.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        elif dataclasses.is_dataclass(part):
            add([getattr(part, field.name) for field in dataclasses.fields(part) if field.compare])
        elif isinstance(part, tuple) and len(part) > 100 and isinstance(part[0], str):
            found.update(repr(part).encode())
        elif isinstance(part, dict | list | tuple):
            found.update(str(len(part)).encode())
            for item in part.items() if isinstance(part, dict) else part:
                add(item)
        else:
            found.update(repr(part).encode())

    add(value)
    return found.hexdigest()
