"""Statistics worked out afresh from the stored trajectories of one grid, under any weights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.errors import InputError
from mse.results import cells
from mse.results.file import ResultsFile
from mse.statistics.definitions import Statistic
from mse.statistics.measures import Measure, Trajectories
from mse.statistics.pooling import Pooled, ReplicateSample
from mse.trajectories import KOBE, like_projection
from operating_models.arrays import Floats, Integers
from operating_models.settings.methods import Method

LevelWeights = Mapping[str, Mapping[str, float]]
"""By axis and level."""


class _OnDemand(dict[str, Any]):
    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read = read

    def __missing__(self, name: str) -> Any:
        self[name] = self._read(name)
        return self[name]


@dataclass(frozen=True)
class Analysis:
    """The reference set or a trial. Only the cells that were projected count here."""

    file: ResultsFile
    trial: str | None
    statistics: Mapping[str, Statistic]
    weights: LevelWeights = field(default_factory=dict)
    """In place of the run's own, for the levels named."""
    most_replicates: int | None = None
    """About how many replicates to read, taking the same share of each cell's."""
    _values: dict[Measure, NDArray[Any]] = field(default_factory=dict, repr=False)

    def thinned(self, most_replicates: int) -> "Analysis":
        if len(self.sample.cell) <= most_replicates:
            return self
        return replace(self, most_replicates=most_replicates, _values={})

    @property
    def procedures(self) -> list[str]:
        return self.file.load("projection", self.trial)["procedure"].values.tolist()

    @property
    def years(self) -> range:
        """Of the projection."""
        years = self.file.load("projection", self.trial)["year"].values
        return range(int(years[0]), int(years[-1]) + 1)

    @property
    def managed(self) -> range:
        return range(self.file.scenario["management"]["first_year"], self.years.stop)

    @property
    def fleets(self) -> tuple[str, ...]:
        """Empty if nothing is stored by fleet."""
        labels = self.file.load("projection", self.trial)
        return tuple(labels["fleet"].values.tolist()) if "fleet" in labels else ()

    @cached_property
    def methods(self) -> set[Method]:
        """The ways in which the cells are conditioned."""
        return set(self.file.methods(self.trial))

    @cached_property
    def axes(self) -> dict[str, list[str]]:
        return cells.axes(self.file.load("cells", self.trial))

    @cached_property
    def levels(self) -> dict[str, Integers]:
        """For each axis, the position of each cell's level."""
        labels = self.file.load("cells", self.trial)["level"].values[: len(self.all_counts)]
        return {axis: np.array([*map(self.axes[axis].index, labels[:, n])]) for n, axis in enumerate(self.axes)}

    @cached_property
    def all_counts(self) -> Integers:
        """The replicates of each cell in the file."""
        return np.bincount(self.file.load("projection", self.trial)["cell"].values)

    @cached_property
    def run_weights(self) -> Floats:
        """By cell, as in the run."""
        return self.file.load("cells", self.trial)["weight"].values[: len(self.all_counts)]

    @cached_property
    def level_weights(self) -> dict[str, NDArray[Any]]:
        """For each axis, the total weight that the run gave to each level."""
        return {axis: np.bincount(self.levels[axis], self.run_weights, len(own)) for axis, own in self.axes.items()}

    @cached_property
    def interaction(self) -> Floats:
        """By cell, its weight over the product of its levels'. It is 1 unless the weights depend on the fits."""
        product = np.ones(len(self.run_weights))
        for axis, levels in self.levels.items():
            product *= self.level_weights[axis][levels]
        return np.divide(self.run_weights, product, out=np.ones_like(product), where=product > 0)

    def cell_weights(self, weights: LevelWeights) -> Floats:
        if not self.axes.keys() & weights.keys():
            return self.run_weights
        found = self.interaction.copy()
        for axis, labels in self.axes.items():
            given = weights.get(axis, {})
            by_level = [given.get(label, own) for label, own in zip(labels, self.level_weights[axis], strict=True)]
            found *= np.array(by_level, dtype=float)[self.levels[axis]]
        if not found.any():
            where = "the reference set" if self.trial is None else f"trial '{self.trial}'"
            raise InputError(f"These weights leave no cell in {where}. Give one of its levels some weight.")
        return found / found.sum()

    @cached_property
    def sample(self) -> ReplicateSample:
        counts = self.all_counts
        cell = np.repeat(np.arange(len(counts)), counts)
        draws, source = self.file.load("draws", self.trial), self.file.load("projection", self.trial)["draw"].values
        source = draws["batch"].values[source] if "batch" in draws.coords else source
        whole = ReplicateSample(cell, self.cell_weights(self.weights), source)
        if self.most_replicates is None:
            return whole
        kept = np.clip(np.round(counts * self.most_replicates / counts.sum()), 2, counts)
        return whole.only(np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell] < kept[cell])

    @cached_property
    def _parts(self) -> list[slice]:
        if (self.sample.counts == self.all_counts).all():
            return [slice(None)]
        starts = np.cumsum(self.all_counts) - self.all_counts
        return [slice(start, start + count) for start, count in zip(starts, self.sample.counts, strict=True)]

    def trajectories(self, procedure: int) -> Trajectories:
        """Each variable is read when it is first used."""
        draws, draw = self.file.load("draws", self.trial), self.file.load("projection", self.trial)["draw"].values
        return Trajectories(
            first_year=self.years.start,
            projection=_OnDemand(lambda name: self._read(name, procedure)),
            fleets=self.fleets,
            history=like_projection({str(name): values.values for name, values in draws.items() if values.ndim == 2}),
            reference_points={str(name): values.values for name, values in draws.items() if values.ndim == 1},
            draw=np.concatenate([draw[part] for part in self._parts]),
        )

    def _read(self, name: str, procedure: int) -> NDArray[Any]:
        return np.moveaxis(self.file.trajectory(name, self.trial, procedure, self._parts), (0, 1), (-1, -2))

    @cached_property
    def kobe_chances(self) -> Floats:
        """Of each quadrant, with a row for each procedure and year."""
        runs = (self._read("kobe", procedure) for procedure in range(len(self.procedures)))
        return np.array([np.bincount(row, self.sample.weights, len(KOBE)) for run in runs for row in run])

    def measure(self, label: str) -> Measure:
        measure = self.statistics[label].measure(self.managed)
        return measure if self.fleets else replace(measure, fleet=None)

    def values(self, label: str) -> NDArray[Any]:
        """By (procedure, 1, replicate), or for risk 3 by (procedure, year, replicate)."""
        if self.measure(label) not in self._values:
            for other in self.statistics:
                if (stored := self.file.replicate_values(other, self.trial, self._parts)) is not None:
                    self._values[self.measure(other)] = stored
        if self.measure(label) not in self._values:
            # All that are missing at once, so that each trajectory is read only once.
            missing = list({self.measure(other) for other in self.statistics} - self._values.keys())
            found = []
            for procedure in range(len(self.procedures)):
                run = self.trajectories(procedure)
                found.append([measure.by_replicate(run) for measure in missing])
            self._values.update(zip(missing, map(np.array, zip(*found, strict=True)), strict=True))
        return self._values[self.measure(label)]

    def estimates(self, label: str, only: tuple[str, str] | None = None) -> list[Pooled]:
        """By procedure. `only` is an axis and the one level of it to keep."""
        sample = self.sample
        if only is not None:
            axis, level = only
            alone = {axis: {other: float(other == level) for other in self.axes[axis]}}
            sample = replace(sample, cell_weights=self.cell_weights({**self.weights, **alone}))
        return [sample.estimate(values, self.measure(label).quantile) for values in self.values(label)]

    def pooled(self) -> tuple[Floats, Floats]:
        """Every value and its Monte Carlo error, by (procedure, statistic). The run's own are used where they hold."""
        stored = self.file.load("statistics", self.trial)
        as_run = stored["statistic"].values.tolist() if not self.axes.keys() & self.weights.keys() else []
        value, error = np.empty((2, len(self.procedures), len(self.statistics)))
        for n, label in enumerate(self.statistics):
            if label in as_run:
                value[:, n], error[:, n] = (stored[key].values[:, as_run.index(label)] for key in ("value", "mc_error"))
            else:
                value[:, n], error[:, n], _ = zip(*self.estimates(label), strict=True)
        return value, error
