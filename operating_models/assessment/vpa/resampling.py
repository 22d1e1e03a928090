"""The error in catch at age that comes of ageing only a sample, and of misreading it (Watari 2006, chapter 5)."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import TINY, Floats


@dataclass(frozen=True)
class AgedSamples:
    size: int
    """Fish aged from each fleet in each year."""
    weight: Floats
    """Of one fish caught, by (year, fleet, age)."""
    misreading: Floats | None = None
    """The chance of each reading, by (true age, read age)."""

    def redrawn(self, catch: Floats, draws: int, recent: int, random: np.random.Generator) -> Floats:
        """Numbers by (draw, year, fleet, age), each with the weight of `catch` (year, fleet, age).

        A VPA needs a catch at the two oldest ages and in the last `recent` years. There, an age that was caught but
        is missed by a sample counts as half a fish, or as its expected count if that is less.
        """
        total = catch.sum(axis=2, keepdims=True)
        shares = np.where(total > 0, catch / np.maximum(total, TINY), 1 / catch.shape[2])
        # Drawing fish and then reading each one is a single multinomial in the read ages.
        read = shares if self.misreading is None else shares @ self.misreading
        counts = random.multinomial(self.size, read / read.sum(axis=2, keepdims=True), (draws, *catch.shape[:2]))
        needed = np.zeros(catch.shape, dtype=bool)
        needed[-recent:] = needed[:, :, -2:] = True
        fish = np.where(needed & (counts == 0), np.minimum(self.size * shares, 0.5), counts)
        landed, sampled = ((numbers * self.weight).sum(axis=-1, keepdims=True) for numbers in (catch, fish))
        return fish * np.where(sampled > 0, landed / np.maximum(sampled, TINY), total / self.size)
