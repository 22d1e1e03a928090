"""Random processes, and the source of their random numbers."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from operating_models.arrays import TINY, Floats, Integers, by_replicate


class Streams(Protocol):
    """Random numbers for a batch of replicates. A process's name alone decides what it gets."""

    def normal(self, process: str, *shape: int) -> Floats:
        """Standard normal numbers, (*shape, replicate). A longer first axis only adds to the end."""
        ...

    def uniform(self, process: str, *shape: int) -> Floats:
        """The same for numbers between 0 and 1."""
        ...


@dataclass(frozen=True)
class Deviations:
    """A first-order autoregressive series of normal deviations. Arrays are by draw."""

    sd: Floats
    """The stationary standard deviation."""
    autocorrelation: Floats
    last: Floats
    """The last fitted deviation."""
    memory: Floats
    """The correlation of the first simulated deviation with `last`; 0 for a stationary start."""
    mean_one: bool
    """Whether exp(deviation) is corrected to a mean of one, or keeps its median of one."""
    redrawn: int = 0
    """How many years before the projection the simulated series starts, in place of fitted deviations."""

    @classmethod
    def stationary(cls, sd: float, autocorrelation: float = 0.0, *, mean_one: bool) -> "Deviations":
        return cls(np.array([sd]), np.array([autocorrelation]), np.zeros(1), np.zeros(1), mean_one)

    @classmethod
    def continuing(
        cls, residuals: Floats, *, sd: float | None, autocorrelation: float | None, mean_one: bool
    ) -> "Deviations":
        """Carry on from `residuals` (draw, year; NaN in gaps), estimating whatever is given as None."""
        seen = np.flatnonzero(~np.isnan(residuals[0]))
        filled = np.nan_to_num(residuals)
        variance = (filled**2).sum(axis=1) / len(seen)
        if autocorrelation is None:
            # Gaps remove pairs; scaling for them keeps the estimate from shrinking towards zero.
            pairs = max(int((np.diff(seen) == 1).sum()), 1)
            covariance = (filled[:, 1:] * filled[:, :-1]).sum(axis=1) / (pairs + 1)
            rho = np.clip(covariance / np.maximum(variance, TINY), -0.95, 0.95)
        else:
            rho = np.full(len(residuals), autocorrelation)
        return cls(
            sd=np.sqrt(variance) if sd is None else np.full(len(residuals), sd),
            autocorrelation=rho,
            last=residuals[:, seen[-1]] * (sd != 0),
            memory=rho ** (residuals.shape[1] - seen[-1]),
            mean_one=mean_one,
        )

    def with_sd(self, sd: float) -> "Deviations":
        """A fitted first year keeps its multiplier. Otherwise, with no `sd` the last fitted deviation is forgotten."""
        fitted = self.last + self.mean_one * (sd**2 - self.sd**2) / 2
        last = np.where(self.memory == 1, fitted, self.last * (sd != 0))
        return replace(self, sd=np.full(len(self.sd), float(sd)), last=last)

    def following(self, residuals: Floats) -> "Deviations":
        """The same process, carrying on from the last of `residuals` (draw, year; NaN in gaps) not `redrawn`."""
        reliable = residuals.shape[1] - self.redrawn
        seen = np.flatnonzero(~np.isnan(residuals[0, :reliable]))
        if not len(seen):
            return self
        last = residuals[:, seen[-1]] * (self.sd != 0)
        return replace(self, last=last, memory=self.autocorrelation ** (reliable - seen[-1]))

    def simulate(self, streams: Streams, process: str, draw: Integers, years: int) -> Floats:
        """Deviations by (year, replicate), for any `redrawn` years and then `years` more."""
        if not self.sd.any():
            return self.from_normal(np.zeros((self.redrawn + years, len(draw))), draw)
        normal = streams.normal(process, years)
        if self.redrawn:
            normal = np.concatenate([streams.normal(f"redrawn {process}", self.redrawn)[::-1], normal])
        return self.from_normal(normal, draw)

    def from_normal(self, series: Floats, draw: Integers | None = None) -> Floats:
        """Turn standard normal numbers by (year, replicate) into deviations, in place."""
        draw = np.zeros(1, dtype=np.int64) if draw is None else draw
        sd, rho, last, memory = (
            by_replicate(values, draw) for values in (self.sd, self.autocorrelation, self.last, self.memory)
        )
        series[0] = memory * last + sd * np.sqrt(1 - memory**2) * series[0]
        series[1:] *= sd * np.sqrt(1 - rho**2)
        if rho.any():
            for year in range(1, len(series)):
                series[year] += rho * series[year - 1]
        return series

    def multipliers(self, streams: Streams, process: str, draw: Integers, years: int) -> Floats:
        """Log-normal errors by (year, replicate); the last axis has length 1 if there is no error."""
        if not (self.sd.any() or self.last.any()):
            return np.ones((self.redrawn + years, 1))
        series = self.simulate(streams, process, draw, years)
        if self.mean_one:
            series -= by_replicate(self.sd, draw) ** 2 / 2
        return np.exp(series, out=series)
