"""The catch and indices as the production models take them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.errors import suggest
from procedures.data import Data


def catches(data: Data) -> Floats:
    """By (replicate, year). The TAC in force stands in for the last years, if their catch is not yet reported."""
    pending = np.logical_and.accumulate(np.isnan(data.catch[:, ::-1]), axis=1)[:, ::-1]
    return np.ascontiguousarray(np.where(pending, data.last_tac[:, None], data.catch), dtype=float)


def catch_faults(catch: Floats) -> dict[str, Flags]:
    """The reasons why nothing could be fitted to `catches`."""
    return {"a past catch was missing": np.isnan(catch.sum(axis=1)), "nothing had been caught": catch.sum(axis=1) == 0}


def without_revivals(data: Data) -> Data:
    """With each index that has ended cut off at its end, unless there is no other."""
    if not data.ended or data.indices.keys() <= data.ended.keys():
        return data
    cut = {name: np.where(data.years > year, np.nan, data.indices[name]) for name, year in data.ended.items()}
    return replace(data, indices={**data.indices, **cut})


def log_indices(data: Data, names: Sequence[str]) -> Floats:
    """By (replicate, index, year), with NaN in the gaps.

    A zero has no logarithm, but says that the stock is low: it counts as half of its series' least positive value.
    """
    if not names or len(set(names)) < len(names):
        raise ValueError(f"the estimator needs at least one index, each named once, but has {list(names)}")
    for name in names:
        if name not in data.indices:
            raise KeyError(f"there is no index '{name}'. {suggest(name, data.indices)}")
    values = np.ascontiguousarray(np.stack([data.indices[name] for name in names], axis=1), dtype=float)
    if (zero := values <= 0).any():
        least = np.fmin.reduce(np.where(zero, np.nan, values), axis=2, keepdims=True)
        values = np.where(zero, least / 2, values)
    return np.log(values)
