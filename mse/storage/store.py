"""Trajectories written straight to their places in a results file that HDF5 has already laid out.

HDF5's own records are never touched, so processes can write at once, and an interruption cannot corrupt them.
Workers import this module, so keep its imports light.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.loop.batch import BatchResult
from mse.trajectories import TRAJECTORIES

_SURELY_NEW = 1 << 20
"""A variable of this many bytes lies at what was the end of the file, so it reads as zero until it is written."""


class Slot(NamedTuple):
    """A contiguous variable by (procedure, replicate, ...)."""

    offset: int
    shape: tuple[int, ...]
    kind: str

    def place(self, procedure: int, replicate: int) -> int:
        row = math.prod(self.shape[2:]) * np.dtype(self.kind).itemsize
        return self.offset + (procedure * self.shape[1] + replicate) * row


@dataclass(frozen=True)
class Store:
    path: Path
    slots: dict[str, Slot]
    labels: dict[str, list[str]]
    """Along each further axis."""

    def write(self, result: BatchResult) -> BatchResult:
        """Returns the result with a checksum in place of its trajectories."""
        checksum = 0
        with self.path.open("r+b") as file:
            for position, name, slot in self._variables(result):
                values = result.procedures[position].trajectories.get(name)
                if values is None:
                    values = np.full((result.size, *slot.shape[2:]), np.nan)
                else:
                    for place, axis in enumerate(TRAJECTORIES[name].axes, start=2):
                        values = _widened(values, place, result.labels[axis], self.labels[axis])
                values = np.ascontiguousarray(values, slot.kind)
                checksum += _sum(values)
                if math.prod(slot.shape) < _SURELY_NEW or values[0].any() or values.any():
                    file.seek(slot.place(position, result.start))
                    file.write(values.data)
        emptied = [replace(one, trajectories={}) for one in result.procedures]
        return replace(result, procedures=emptied, checksum=checksum)

    def holds(self, result: BatchResult) -> bool:
        """Whether what `write` once wrote is really there: a crash of the machine can lose it."""
        checksum = 0
        with self.path.open("rb") as file:
            for position, _, slot in self._variables(result):
                file.seek(slot.place(position, result.start))
                checksum += _sum(np.fromfile(file, slot.kind, result.size * math.prod(slot.shape[2:])))
        return checksum == result.checksum

    def _variables(self, result: BatchResult) -> Iterator[tuple[int, str, Slot]]:
        return ((n, name, slot) for n in range(len(result.procedures)) for name, slot in self.slots.items())


def _sum(values: NDArray[Any]) -> int:
    return int(values.view(f"u{values.itemsize}").sum(dtype=np.uint64))


def _widened(values: NDArray[Any], axis: int, own: Sequence[str], everyone: Sequence[str]) -> NDArray[Any]:
    """With NaN along `axis` for the labels that only other cells have."""
    if list(own) == list(everyone):
        return values
    wide = np.full((*values.shape[:axis], len(everyone), *values.shape[axis + 1 :]), np.nan)
    np.moveaxis(wide, axis, 0)[[everyone.index(name) for name in own]] = np.moveaxis(values, axis, 0)
    return wide
