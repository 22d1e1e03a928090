"""Weighted statistics over replicates, with their Monte Carlo standard errors.

Replicates are drawn cell by cell, so a cell is a stratum: only the spread within cells is Monte Carlo error.
Replicates that share a draw of the fit form a cluster, and the error comes from the spread between clusters.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from operating_models.arrays import Flags, Floats, Integers

_TIE = 1e-10


class Pooled(NamedTuple):
    value: float
    mc_error: float
    influence: Floats
    """By replicate, a linear stand-in for the statistic. The error of a difference is that of their difference."""


@dataclass(frozen=True)
class ReplicateSample:
    """The replicates of one grid."""

    cell: Integers
    cell_weights: Floats
    """They add up to 1."""
    source: Integers | None = None
    """By replicate, a number that it shares with those whose draws are the same or correlated."""

    @cached_property
    def cluster(self) -> Integers:
        """Numbered from 0. A cell with one source has no draws to differ, and each replicate stands alone."""
        alone = np.arange(len(self.cell))
        if self.source is None:
            return alone
        sources = np.bincount(self.cell[np.unique(self.source, return_index=True)[1]])
        return np.unique(np.where(sources[self.cell] > 1, self.source, -1 - alone), return_inverse=True)[1]

    @cached_property
    def cluster_cell(self) -> Integers:
        return self.cell[np.unique(self.cluster, return_index=True)[1]]

    @cached_property
    def cluster_counts(self) -> Integers:
        """By cell."""
        return np.bincount(self.cluster_cell, minlength=len(self.cell_weights))

    def only(self, kept: Flags) -> "ReplicateSample":
        return ReplicateSample(self.cell[kept], self.cell_weights, None if self.source is None else self.source[kept])

    @cached_property
    def counts(self) -> Integers:
        return np.bincount(self.cell, minlength=len(self.cell_weights))

    @cached_property
    def weights(self) -> Floats:
        return (self.cell_weights / self.counts)[self.cell]

    @property
    def effective_size(self) -> float:
        """Kish's: the number of equally weighted replicates that would be as precise."""
        return float(1 / (self.weights**2).sum())

    def error(self, values: Floats) -> float:
        """The standard error of the weighted mean of `values`. Sharing draws can only add to it."""
        gaps = values - (np.bincount(self.cell, values) / self.counts)[self.cell]

        def variance(cell: Integers, totals: NDArray[Any], number: Integers) -> float:
            squares = np.bincount(cell, totals**2) * number / (number - 1)
            return float(((self.cell_weights / self.counts) ** 2 * squares).sum())

        found = variance(self.cell, gaps, self.counts)
        if len(self.cluster_cell) < len(self.cell):
            found = max(found, variance(self.cluster_cell, np.bincount(self.cluster, gaps), self.cluster_counts))
        return float(np.sqrt(found))

    def estimate(self, by_replicate: NDArray[Any], quantile: float | None = None) -> Pooled:
        """The mean or a quantile of values by (1, replicate). Of several rows, the one with the largest mean."""
        worst = np.argmax([(row * self.weights).sum() for row in by_replicate]) if len(by_replicate) > 1 else 0
        values = by_replicate[worst].astype(float)
        with np.errstate(invalid="ignore"):
            if quantile is None:
                return Pooled(float((values * self.weights).sum()), self.error(values), values)
            return self._quantile(values, quantile)

    def _quantile(self, values: Floats, quantile: float) -> Pooled:
        """The error is Woodruff's: the chance of lying below the estimate has one, which the quantiles map back."""
        ranked = Ranked(values, self.weights)
        value = float(ranked.at(quantile))
        below = (values <= value).astype(float)
        share_error = self.error(below)
        # Where the estimate falls between cells that do not overlap, look as far as the next replicates.
        reach = 2 * max(share_error, 0.5 / self.effective_size)
        low, high = max(quantile - reach, 0), min(quantile + reach, 1)
        slope = float(ranked.at(high) - ranked.at(low)) / (high - low) if values.min() < values.max() else 0.0
        return Pooled(value, share_error * slope, -below * slope)


class Ranked:
    """A weighted distribution. With equal weights its median is the usual one."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        values, weights = values[weights > 0], weights[weights > 0]
        order = np.argsort(values)
        self._values, self._reached = values[order], np.cumsum(weights[order]) / weights.sum()

    def at(self, quantile: Any) -> Floats:
        """The least value with that share of the weight at or below it; on an exact tie, midway to the next."""
        last = len(self._values) - 1
        low, high = (np.minimum(np.searchsorted(self._reached, quantile + side), last) for side in (-_TIE, _TIE))
        return (self._values[low] + self._values[high]) / 2
