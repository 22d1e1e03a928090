"""Spreading replicates over cells and draws, and cutting them into batches."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np

from mse.grid.conditioning import ConditionedGrid
from mse.loop.batch import Batch
from mse.loop.streams import BLOCK, Block, BlockStreams
from mse.statistics.pooling import ReplicateSample
from operating_models.arrays import Integers, form, join, take

_LARGEST_BATCH = 8192
_BATCHES_WANTED = 32


@dataclass(frozen=True)
class Replicates:
    """The replicates of one grid, cell after cell. Within a cell they take its draws in turn."""

    conditioned: ConditionedGrid
    seed: int
    sample: ReplicateSample
    plan: list[list[tuple[int, Block]]]
    """For each batch, its blocks and their cells. It does not depend on the number of workers."""
    family: str = ""
    """Of the random streams."""

    @classmethod
    def planned(cls, conditioned: ConditionedGrid, seed: int) -> "Replicates":
        counts = conditioned.counts
        size = np.clip(counts.sum() // _BATCHES_WANTED, BLOCK, _LARGEST_BATCH)
        plan: list[list[tuple[int, Block]]] = []
        room, current = 0, None
        for position, (cell, count) in enumerate(zip(conditioned.grid.cells, counts.tolist(), strict=True)):
            shape: Hashable = form(conditioned.cells[position].model), tuple(conditioned.reference_points[position])
            for number, start in enumerate(range(0, count, BLOCK)):
                block = Block(cell.key, number, min(BLOCK, count - start))
                if block.size > room or shape != current:
                    plan.append([])
                    room, current = size, shape
                plan[-1].append((position, block))
                room -= block.size
        shared = conditioned.batches[_draws(conditioned, counts)]
        sample = ReplicateSample(np.repeat(np.arange(len(counts)), counts), conditioned.weights, shared)
        return cls(conditioned, seed, sample, plan)

    @property
    def draw(self) -> Integers:
        """For each replicate, its position among the draws of all the cells."""
        return _draws(self.conditioned, self.sample.counts)

    def batches(self, skipped: int = 0) -> Iterator[Batch]:
        start = sum(block.size for blocks in self.plan[:skipped] for _, block in blocks)
        for blocks in self.plan[skipped:]:
            numbers: dict[int, list[Integers]] = {}
            for cell, block in blocks:
                numbers.setdefault(cell, []).append(block.number * BLOCK + np.arange(block.size))
            models, points, draws, taken = [], [], [], 0
            for cell, parts in numbers.items():
                fitted = self.conditioned.cells[cell]
                used, draw = np.unique(fitted.draws[np.concatenate(parts) % len(fitted.draws)], return_inverse=True)
                models.append(take(fitted.model, used))
                points.append(take(self.conditioned.reference_points[cell], used))
                draws.append(taken + draw)
                taken += len(used)
            streams = BlockStreams(self.seed, tuple(block for _, block in blocks), self.family)
            probing = self.conditioned.grid.trial is None and (blocks is self.plan[0] or blocks is self.plan[-1])
            yield Batch(start, join(models), join(points), np.concatenate(draws), streams, probing)
            start += sum(block.size for _, block in blocks)


def _draws(conditioned: ConditionedGrid, counts: Integers) -> Integers:
    sizes = [len(cell.draws) for cell in conditioned.cells]
    starts = np.cumsum([0, *sizes[:-1]])
    return np.concatenate([s + np.arange(n) % size for s, n, size in zip(starts, counts, sizes, strict=True)])
