"""Raising samples to landings: numbers at age = age proportions x landings / mean weight (Watari 2006, 5.1-5.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.errors import Faults, InputError
from operating_models.tables.table import Table

STRATA = ("year", "fleet", "season", "area", "category")
Stratum = dict[str, int | str]


def describe(stratum: Stratum) -> str:
    return ", ".join(f"{name} {value}" for name, value in stratum.items()) or "all landings"


def strata_of(table: Table, columns: Sequence[str]) -> list[tuple[int | str, ...]]:
    """Each row's values in `columns`."""
    cells = [table.whole(name) if name == "year" else table.labels(name) for name in columns]
    return [tuple(column[row] for column in cells) for row in range(len(table.lines))]


@dataclass
class SampledFish:
    """Rows of fish, sorted into the strata of the landings as far as their table's columns go."""

    table: Table
    columns: tuple[str, ...]
    counts: Floats
    """The fish, or the proportion, in each row."""
    borrow: bool
    notices: list[str]
    groups: dict[tuple[int | str, ...], list[int]] = field(default_factory=dict)
    used: set[tuple[int | str, ...]] = field(default_factory=set)

    def __post_init__(self) -> None:
        for row, group in enumerate(strata_of(self.table, self.columns)):
            if self.counts[row] > 0:
                self.groups.setdefault(group, []).append(row)

    def own(self, stratum: Stratum) -> Stratum:
        return {name: stratum[name] for name in self.columns}

    def rows(self, stratum: Stratum) -> Integers:
        """Those of `stratum`; or, if borrowing, of the same stratum in the nearest year. Ties are pooled."""
        own = self.own(stratum)
        chosen = [wanted := tuple(own.values())]
        if wanted not in self.groups:
            missing = f"{self.table.name}: there are no fish for {describe(own)}, which has landings."
            alike = [group for group in self.groups if "year" in own and group[1:] == wanted[1:]]
            if not alike:
                raise InputError(f"{missing} Add some, or check the spelling.")
            if not self.borrow:
                raise InputError(f"{missing} Add some, or set 'borrow' to use the nearest year's.")
            chosen = [alike[place] for place in _nearest([int(group[0]) for group in alike], int(wanted[0]))]
            self.notices.append(f"{missing} Those of {' and '.join(str(group[0]) for group in chosen)} are used.")
        self.used.update(chosen)
        return np.concatenate([self.groups[group] for group in chosen])

    def unused(self) -> list[str]:
        return [describe(dict(zip(self.columns, one, strict=True))) for one in self.groups if one not in self.used]


def _nearest(values: Sequence[float] | Floats, wanted: float) -> Integers:
    distance = abs(np.asarray(values) - wanted)
    return np.flatnonzero(distance <= distance.min() + 1e-9)


@dataclass(frozen=True)
class AgeLengthKey:
    sample: SampledFish
    key_bins: Floats
    """The lowest length of the bin of each row of the key."""
    sample_bins: Floats
    """The same for each row of the length samples."""

    def apply(self, stratum: Stratum, measured: Integers, counts: Floats, ages: Floats) -> Floats:
        """Fish by age among the rows `measured`, which hold `counts`. `ages` is by (row of the key, age)."""
        rows = self.sample.rows(stratum)
        bins, column = np.unique(self.sample_bins[measured], return_inverse=True)
        found = np.zeros(ages.shape[1])
        for length, fish in zip(bins, np.bincount(column, counts), strict=True):
            near = rows[_nearest(self.key_bins[rows], length)]
            found += fish * (self.sample.counts[near] @ ages[near]) / self.sample.counts[near].sum()
        missing = np.setdiff1d(bins, self.key_bins[rows])
        if len(missing):
            share = counts[np.isin(self.sample_bins[measured], missing)].sum() / counts.sum()
            problem = (
                f"{self.sample.table.name}: there are no ages for length {', '.join(f'{one:g}' for one in missing)}, "
                f"with {100 * share:.3g}% of the fish measured for {describe(stratum)}."
            )
            if not self.sample.borrow:
                raise InputError(f"{problem} Add some, widen 'bin_width', or set 'borrow' to use the nearest length's.")
            self.sample.notices.append(f"{problem} Those of the nearest length are used.")
        return found


def length_bins(key: Floats, measured: Floats, width: float | None) -> tuple[Floats, Floats]:
    """The lowest length of each one's bin. Bins start at 0, unless the key is already in bins of that width."""
    if width is None:
        return key, measured
    steps = (key - key.min()) / width
    origin = key.min() if np.allclose(steps, steps.round(), rtol=0, atol=1e-9) else 0
    first, second = (origin + width * np.floor((lengths - origin) / width + 1e-9) for lengths in (key, measured))
    return first, second


def compositions(
    strata: Sequence[Stratum], sample: SampledFish, ages: Floats, weights: Floats | None, key: AgeLengthKey | None
) -> tuple[Floats, Floats, Floats]:
    """Proportions by (stratum, age), and each stratum's mean weight and sample size.

    `ages` is the chance of each age for each row of the `key`, or without one of the `sample`.
    """
    proportions = np.zeros((len(strata), ages.shape[1]))
    mean_weight, sizes = np.full((2, len(strata)), np.nan)
    faults = Faults()
    for place, stratum in enumerate(strata):
        with faults:
            rows = sample.rows(stratum)
            counts = sample.counts[rows]
            found = counts @ ages[rows] if key is None else key.apply(stratum, rows, counts, ages)
            proportions[place], sizes[place] = found / counts.sum(), counts.sum()
            if weights is not None:
                mean_weight[place] = counts @ weights[rows] / counts.sum()
    faults.raise_any()
    return proportions, mean_weight, sizes
