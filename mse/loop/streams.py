"""Random numbers that depend only on the seed, the process, the cell and the replicate's number in its cell."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats
from operating_models.numerics.seeding import generator_named

BLOCK = 256


class Block(NamedTuple):
    """Up to `BLOCK` replicates of one cell."""

    cell_key: int
    number: int
    size: int


@dataclass(frozen=True)
class BlockStreams:
    """The `Streams` of a batch."""

    seed: int
    blocks: tuple[Block, ...]
    family: str = ""
    """Each name gives futures that are independent of the usual ones, and of those of any other seed."""

    def normal(self, process: str, *shape: int) -> Floats:
        return self._draw("standard_normal", process, shape)

    def uniform(self, process: str, *shape: int) -> Floats:
        return self._draw("random", process, shape)

    def _draw(self, distribution: str, process: str, shape: tuple[int, ...]) -> Floats:
        numbers = np.empty((*shape, sum(block.size for block in self.blocks)))
        start = 0
        for block in self.blocks:
            random = generator_named(f"{self.family}{self.seed} {block.cell_key} {block.number} {process}")
            # A whole block is always drawn, so that more replicates or years leave the earlier ones as they were.
            drawn = getattr(random, distribution)((*shape, BLOCK))
            numbers[..., start : start + block.size] = drawn[..., : block.size]
            start += block.size
        return numbers
