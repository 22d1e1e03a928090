"""What a manager gets to see: indices, reported catch, and samples of the catch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import TINY, Floats, Integers, by_replicate
from operating_models.interface.noise import Deviations, Streams

SAMPLES = ("age_samples", "length_samples")
FROM_CATCH_NUMBERS = (*SAMPLES, "catch_at_age")
NEEDS = (*FROM_CATCH_NUMBERS, "shortcut")
"""The observations that are made only for rules that ask. Each is set up under its name in the operating model."""


@dataclass(frozen=True)
class Series:
    """A yearly observation: scale x truth^power, with error. Year axes cover history and projection."""

    real: Floats
    """Real observations by (draw, year); NaN where there is none."""
    simulated: tuple[bool, ...]
    """The years in which an observation is simulated. Any other year is real, or a gap."""
    scale: Floats
    """Catchability, or bias, by (draw, year)."""
    power: Floats
    error: Deviations
    """Starts in the first year of the history if that is simulated, else of the projection."""
    additive: bool = False
    """Whether errors are normal, and cut off at zero, in place of log-normal."""
    lag: int | None = None
    """The years until a value can be used; None for the management's own lag."""
    fleets: tuple[int, ...] = ()
    """The positions of the fleets whose fishing it comes from."""
    needs_fishing: bool | None = None
    """Whether it is missing when none of them fishes. None if the scenario does not say, and then it is not."""
    ended: int | None = None
    """The last year in which it was really observed, if it has stopped."""

    def observer(self, streams: Streams, process: str, draw: Integers, history: int) -> Callable[[int, Floats], Floats]:
        """Draw the errors once. The result observes the truth of a year, by its position on the year axis."""
        first = 0 if any(self.simulated[:history]) else history
        simulate = self.error.simulate if self.additive else self.error.multipliers
        errors = simulate(streams, process, draw, len(self.simulated) - first)
        scale, power = by_replicate(self.scale, draw), by_replicate(self.power, draw)
        real = by_replicate(self.real, draw)
        proportional = bool((power == 1).all())

        def observe(year: int, truth: Floats) -> Floats:
            if not self.simulated[year]:
                return real[year]
            expected = scale[year] * (truth if proportional else truth**power)
            if self.additive:
                return np.maximum(expected + errors[year - first], 0)
            return expected * errors[year - first]

        return observe


@dataclass(frozen=True)
class Sampling:
    """Yearly random samples from each fleet's catch, sorted into bins of age or length."""

    size: int | None
    """None to count the whole catch."""
    bins: tuple[float, ...]
    """Each bin's age, or lowest length."""
    key: Floats
    """The chance that a fish falls in each bin, by (draw, season, group, age, bin)."""
    real: Floats | None = None
    """Real counts by (draw, year, fleet, bin), through history and projection; NaN where there are none."""
    ranks: tuple[int, ...] = ()
    """Each fleet's place among their sorted names, so that its random numbers do not depend on their order."""

    def observe(
        self, streams: Streams, process: str, draw: Integers, year: int, past: bool, catch_numbers: Floats
    ) -> Floats:
        """Like `sample`, but real samples take the place of simulated ones.

        A fleet that has any real sample has none in the other years of the `past`.
        """
        counts = self.sample(streams, process, draw, catch_numbers)
        if self.real is None:
            return counts
        rows = draw if len(self.real) > 1 else draw * 0
        real, sampled = self.real[rows, year].swapaxes(0, 1), ~np.isnan(self.real[..., 0]).min(axis=1)
        return np.where(np.isnan(real) & ~(past & sampled[rows].T[..., None]), counts, real)

    def sample(self, streams: Streams, process: str, draw: Integers, catch_numbers: Floats) -> Floats:
        """Counts by (fleet, replicate, bin) from a catch by (season, fleet, group, age, replicate).

        Each sampled fish has its own uniform number, so procedures with like catches get like samples.
        A fleet that caught nothing gives an empty sample.
        """
        key = self.key[draw] if len(self.key) > 1 else np.broadcast_to(self.key, (len(draw), *self.key.shape[1:]))
        caught = np.einsum("sfgar,rsgab->frb", catch_numbers, key)
        if self.size is None:
            return caught
        cumulative = caught.cumsum(axis=-1)
        fish = (
            streams.uniform(process, len(cumulative), self.size)[list(self.ranks) or slice(None)]
            * cumulative[:, None, :, -1]
        )
        below = [(fish < cumulative[:, None, :, edge]).sum(axis=1) for edge in range(len(self.bins))]
        return np.diff(np.stack(below, axis=-1), axis=-1, prepend=0).astype(float)


@dataclass(frozen=True)
class CatchAtAgeSampling:
    """The catch at age that an assessment is given: sampled proportions, raised to the reported catch."""

    sampling: Sampling
    real: Floats
    """Real numbers by (draw, year, fleet, age), through history and projection; NaN where there are none."""
    past_catch: Floats
    """As it was reported, by (draw, history year, fleet)."""

    def observe(
        self, streams: Streams, process: str, draw: Integers, year: int, catch_numbers: Floats, reported: Floats
    ) -> Floats:
        """Numbers by (fleet, replicate, age). `reported` is reported over removed weight, by (fleet, replicate)."""
        real = self.real[draw if len(self.real) > 1 else draw * 0, year].swapaxes(0, 1)
        if not np.isnan(real).any():
            return real
        counts = self.sampling.sample(streams, process, draw, catch_numbers)
        total = catch_numbers.sum(axis=(0, 2, 3)) * reported
        raised = counts / np.maximum(counts.sum(axis=2, keepdims=True), TINY) * total[:, :, None]
        return np.where(np.isnan(real), raised, real)


@dataclass(frozen=True)
class Observation:
    indices: dict[str, Series]
    catch: Series
    samples: dict[str, Sampling]
    """Under "age_samples" and "length_samples", if the operating model sets them up."""
    catch_at_age: CatchAtAgeSampling | None = None
    shortcut: Series | None = None
    """Of SSB."""
    foresight: bool = False
    """Whether the shortcut knows what happens after the last year of its data."""
