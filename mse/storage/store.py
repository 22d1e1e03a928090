"""Trajectories written straight to their places in a results file that HDF5 has already laid out.

HDF5's own records are never touched, so processes can write at once, and an interruption cannot corrupt them.
Workers import this module, so keep its imports light.
"""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.loop.batch import BatchResult
from mse.trajectories import TRAJECTORIES


class Slot(NamedTuple):
    """A contiguous variable by (procedure, replicate, ...)."""

    offset: int
    shape: tuple[int, ...]
    kind: str

    @property
    def row(self) -> int:
        """The bytes of one procedure in one replicate."""
        return math.prod(self.shape[2:]) * np.dtype(self.kind).itemsize

    def place(self, procedure: int, replicate: int) -> int:
        return self.offset + (procedure * self.shape[1] + replicate) * self.row


@dataclass(frozen=True)
class Store:
    path: Path
    slots: dict[str, Slot]
    labels: dict[str, list[str]]
    """Along each further axis."""

    @property
    def extents(self) -> list[tuple[int, int]]:
        """Where in the file each variable starts and ends."""
        return [(slot.offset, slot.place(slot.shape[0], 0)) for slot in self.slots.values() if all(slot.shape)]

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
                content = np.ascontiguousarray(values, slot.kind).reshape(-1).view(np.uint8)
                checksum = zlib.crc32(content.data, checksum)
                _put(file, slot.place(position, result.start), content)
        emptied = [replace(one, trajectories={}) for one in result.procedures]
        return replace(result, procedures=emptied, checksum=checksum)

    def holds(self, result: BatchResult) -> bool:
        """Whether what `write` once wrote is really there: a crash can lose it, and a disk can damage it."""
        checksum = 0
        with self.path.open("rb") as file:
            for position, _, slot in self._variables(result):
                file.seek(slot.place(position, result.start))
                checksum = zlib.crc32(file.read(result.size * slot.row), checksum)
        return checksum == result.checksum

    def _variables(self, result: BatchResult) -> Iterator[tuple[int, str, Slot]]:
        return ((n, name, slot) for n in range(len(result.procedures)) for name, slot in self.slots.items())


def _put(file: BinaryIO, place: int, content: NDArray[np.uint8]) -> None:
    """Zeros are not written over zeros, so that a variable that is never used takes no room on most disks."""
    file.seek(place)
    if content[:1024].any() or content.any() or file.read(content.size) != bytes(content.size):
        file.seek(place)
        file.write(content.data)


def _widened(values: NDArray[Any], axis: int, own: Sequence[str], everyone: Sequence[str]) -> NDArray[Any]:
    """With NaN along `axis` for the labels that only other cells have."""
    if list(own) == list(everyone):
        return values
    wide = np.full((*values.shape[:axis], len(everyone), *values.shape[axis + 1 :]), np.nan)
    np.moveaxis(wide, axis, 0)[[everyone.index(name) for name in own]] = np.moveaxis(values, axis, 0)
    return wide
