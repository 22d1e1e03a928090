"""`lanes` in plain NumPy, for stepping through a kernel. It is slow, and it checks every index."""

from typing import Any

import numpy as np

from operating_models.numerics.lanes_compiled import WIDTH

absolute, any_lane, log = np.abs, np.any, np.log


class _Lanes(np.ndarray):
    """A value, as in compiled code: `a += b` makes a new one, and leaves alone whatever else was `a`."""

    __iadd__, __isub__ = np.ndarray.__add__, np.ndarray.__sub__  # type: ignore[assignment]
    __imul__, __itruediv__ = np.ndarray.__mul__, np.ndarray.__truediv__  # type: ignore[assignment]


class _LaneArray:
    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> Any:
        part = self.values[index]
        return _LaneArray(part) if part.ndim > 1 else part.copy().view(_Lanes)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.values[index] = value


view = _LaneArray


def broadcast(number: Any) -> Any:
    return np.full(WIDTH, number, dtype=float).view(_Lanes)


def where(mask: Any, yes: Any, no: Any) -> Any:
    return broadcast(np.where(mask, yes, no))


def minimum(left: Any, right: Any) -> Any:
    return where(left < right, left, right)


def maximum(left: Any, right: Any) -> Any:
    return where(left > right, left, right)


def exp_minus(x: Any) -> Any:
    return np.exp(-x)
