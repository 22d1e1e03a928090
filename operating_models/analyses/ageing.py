"""How readings of age depart from the truth, or from another structure's (Watari 2006, equations 3.1 and 5.2)."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats, Integers


@dataclass(frozen=True)
class Tally:
    """Readings by (given age, read age), both over `ages`."""

    ages: range
    counts: Floats

    @property
    def rows(self) -> range:
        """From the youngest given age that has readings to the oldest."""
        seen = np.flatnonzero(self.counts.any(axis=1))
        return self.ages[seen[0] : seen[-1] + 1]

    @property
    def gaps(self) -> list[int]:
        return [age for age in self.rows if not self.counts[age - self.ages[0]].any()]

    def chances(self) -> Floats:
        """The multinomial estimate, by (`rows`, `ages`). A gap has the errors, in years, of the next younger age."""
        found: list[Floats] = []
        for age in self.rows:
            counts = self.counts[age - self.ages[0]]
            if not counts.any():
                counts = np.append(0, found[-1][:-1])
                counts[-1] += found[-1][-1]
            found.append(counts / counts.sum())
        return np.array(found)


def tally(given: Integers, read: Integers, counts: Floats, plus_group: int | None) -> Tally:
    given, read, counts = given[counts > 0], read[counts > 0], counts[counts > 0]
    if plus_group is not None:
        given, read = np.minimum(given, plus_group), np.minimum(read, plus_group)
    ages = range(min(given.min(), read.min()), max(given.max(), read.max()) + 1)
    found = np.zeros((len(ages), len(ages)))
    np.add.at(found, (given - ages[0], read - ages[0]), counts)
    return Tally(ages, found)


def mean_reading(fish: Integers, read: Integers) -> Floats:
    """For each reading, the mean of its fish's."""
    return np.bincount(fish, read)[fish] / np.bincount(fish)[fish]


def tally_repeats(fish: Integers, read: Integers, plus_group: int | None) -> Tally:
    """A fish's true age is its rounded mean reading.

    A mean half-way between two ages counts half to each: always rounding up would make two readings a year apart
    look like under-reading.
    """
    mean = mean_reading(fish, read)
    true = np.concatenate([np.floor(mean + 0.5), np.ceil(mean - 0.5)]).astype(np.int64)
    return tally(true, np.tile(read, 2), np.full(len(true), 0.5), plus_group)


def precision(fish: Integers, read: Integers) -> dict[str, float]:
    """Means over fish: whether all readings agree, their absolute error over their mean, and their CV."""
    mean = mean_reading(fish, read)
    count = np.bincount(fish)[fish]
    relative = (read - mean) / np.where(mean > 0, mean, 1)
    _, first = np.unique(fish, return_index=True)
    squares = np.bincount(fish, relative**2 / (count - 1))[fish[first]]
    return {
        "agreement": float(np.mean(squares == 0)),
        "average_percent_error": float(100 * np.sum(abs(relative) / count) / len(first)),
        "cv": float(np.sqrt(squares).mean()),
    }
