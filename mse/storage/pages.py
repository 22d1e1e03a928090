"""Checksums, page by page, of all in a results file but its trajectories, whose batches have their own."""

import io
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

_PAGE = 1 << 20
Extent = tuple[int, int]
"""The place of a first byte, and of the one after the last."""


class WatchedFile(io.BufferedRandom):
    """An open file that notes the pages that are written to it."""

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(io.FileIO(path, mode))
        self.written: set[int] = set()

    def write(self, content: Any) -> int:
        start, count = self.tell(), super().write(content)
        self.written.update(_pages((start, start + count)))
        return count


@dataclass
class PageChecks:
    """Of a whole file, or of what one edit changed in it."""

    size: int = 0
    left_out: list[Extent] = field(default_factory=list)
    checksums: dict[int, int] = field(default_factory=dict)

    def changes(self, path: Path, written: Iterable[int], left_out: list[Extent]) -> "PageChecks":
        """After an edit that wrote these pages, and set aside these extents for trajectories."""
        size, every = path.stat().st_size, sorted([*self.left_out, *left_out])
        resized = min(size, self.size), max(size, self.size)
        pages = set(written).union(*map(_pages, [resized, *left_out]))
        with path.open("rb") as file:
            return PageChecks(size, left_out, {page: _checksum(file, page, every) for page in sorted(pages)})

    def update(self, changes: "PageChecks") -> None:
        self.size = changes.size
        self.left_out = sorted([*self.left_out, *changes.left_out])
        self.checksums |= changes.checksums

    def match(self, path: Path) -> bool:
        """Whether the file is just as the last edit left it."""
        if path.is_symlink() or not path.is_file() or not 0 < self.size == path.stat().st_size:
            return False
        with path.open("r+b") as file:
            return all(_checksum(file, page, self.left_out) == known for page, known in self.checksums.items())


def _pages(extent: Extent) -> range:
    start, end = extent
    return range(start // _PAGE, (end - 1) // _PAGE + 1) if start < end else range(0)


def _checksum(file: BinaryIO, page: int, left_out: list[Extent]) -> int:
    """`left_out` is in order."""
    checksum, place, last = 0, page * _PAGE, (page + 1) * _PAGE
    for start, end in [*left_out, (last, last)]:
        if place < (stop := min(start, last)):
            file.seek(place)
            checksum = zlib.crc32(file.read(stop - place), checksum)
        place = max(place, end)
    return checksum
