"""The value of a statistic in each replicate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from mse.trajectories import KOBE, TRAJECTORIES, by_fleet, kobe_quadrant
from operating_models.arrays import TINY, Floats, Integers

REFERENCES = {"ssb0": ("ssb",), "ssb_msy": ("ssb",), "f_msy": ("f",), "msy": ("catch", "tac"), "r0": ("recruitment",)}
"""Each reference point, and what may be measured against it."""
_STEADY = 1e-9


class ByName(Protocol):
    def __getitem__(self, name: str, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Trajectories:
    """One procedure's replicates, with the histories and reference points of the draws that they follow."""

    first_year: int
    """Of the projection. The history ends just before it."""
    projection: ByName
    """By (*axes, year, replicate)."""
    fleets: tuple[str, ...]
    history: Mapping[str, Floats]
    """By (draw, year)."""
    reference_points: Mapping[str, Floats]
    """By draw."""
    draw: Integers

    def get(self, name: str, years: range, fleet: str | None = None) -> NDArray[Any]:
        """By (year, replicate)."""
        start, stop = years.start - self.first_year, years.stop - self.first_year
        stored = name if fleet is None else by_fleet(name) or name
        values = self.projection[stored]
        if "fleet" in TRAJECTORIES[stored].axes:
            values = values[0 if fleet is None else self.fleets.index(fleet)]
        future = values[max(start, 0) : max(stop, 0)]
        if start >= 0:
            return future
        return np.concatenate([self.history[name][:, start : stop if stop < 0 else None].T[:, self.draw], future])


@dataclass(frozen=True)
class Measure:
    """A `Statistic`, ready to be worked out."""

    kind: str
    quantity: str
    fleet: str | None
    years: range
    baseline: str | range | None
    over_years: str
    above: float | None
    below: float | None
    quantile: float | None

    def by_replicate(self, run: Trajectories) -> NDArray[Any]:
        """By (1, replicate); for risk 3, whose worst year is found only after pooling, by (year, replicate)."""
        if self.kind.startswith("kobe_"):
            return (self._kobe(run) == KOBE.index(self.kind.removeprefix("kobe_"))).mean(axis=0, keepdims=True)
        values = run.get(self.quantity, self.years, self.fleet)
        if self.kind in ("closure", "shortfall"):
            return (values == 0 if self.kind == "closure" else values > 0).mean(axis=0, keepdims=True)
        if self.kind == "variability":
            change = np.abs(np.diff(values, axis=0)).sum(axis=0, keepdims=True)
            # A constant TAC is caught only to within rounding, which must not set one procedure above another.
            share = change / np.maximum(values.sum(axis=0), TINY)
            return np.where(share < _STEADY, 0.0, share)
        if isinstance(self.baseline, range):
            values = _ratio(values, run.get(self.quantity, self.baseline, self.fleet).mean(axis=0))
        elif self.baseline is not None:
            values = _ratio(values, run.reference_points[self.baseline][run.draw])
        if self.above is None and self.below is None:
            return getattr(values, self.over_years)(axis=0, keepdims=True)
        met = values < self.below if self.above is None else values > self.above
        if TRAJECTORIES[self.quantity].has_gaps:
            met = np.where(np.isnan(values), np.nan, met)
        if self.kind == "risk_3":
            return met
        return (met.max if self.kind == "risk_2" else met.mean)(axis=0, keepdims=True)

    def _kobe(self, run: Trajectories) -> NDArray[Any]:
        if self.years.start >= run.first_year:
            return run.get("kobe", self.years)
        ssb, f = (run.get(name, self.years) / run.reference_points[f"{name}_msy"][run.draw] for name in ("ssb", "f"))
        return kobe_quadrant(ssb, f)


def _ratio(values: Floats, baseline: Floats) -> Floats:
    """Nothing, against a baseline of nothing, counts as 0; anything more as infinite."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(values, baseline, out=np.zeros(values.shape), where=values != 0)
