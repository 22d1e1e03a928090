"""The parameters of an age-structured stock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats


class Group(NamedTuple):
    """Fish that share a biology: one sex, recruiting in one season."""

    sex: str = "both"
    season: int = 0


@dataclass(frozen=True)
class Structure:
    """The dimensions and calendar of a stock. Times are fractions of a year; seasons count from 0."""

    ages: range
    """Fish recruit at the first age, that many years after they were spawned. All age on 1 January."""
    plus_group: bool = True
    fleets: tuple[str, ...] = ("fishery",)
    season_lengths: tuple[float, ...] = (1.0,)
    groups: tuple[Group, ...] = (Group(),)
    spawning_time: float = 0.0
    pulse_time: float | None = None
    """How far through each season the catch is taken at once; None for the Baranov equation."""
    max_f: float = 3.0
    """The ceiling on total F at any age, as a yearly rate that holds in every season."""
    f_ages: range | None = None
    """The ages over which F is averaged for reporting; None for the largest F at age."""
    index_times: tuple[float | None, ...] = ()
    """When each index sees the stock; None for the average over the year."""

    @property
    def season_starts(self) -> Floats:
        return np.concatenate([[0.0], np.cumsum(self.season_lengths)[:-1]])

    def locate(self, time: float) -> tuple[int, float]:
        """The season in which `time` falls, and how far through it."""
        season = int(np.searchsorted(self.season_starts, time + 1e-9) - 1)
        fraction = (time - self.season_starts[season]) / self.season_lengths[season]
        return season, float(np.clip(np.round(fraction, 12), 0, 1))

    def present(self) -> Floats:
        """1 by (season, group, age), but 0 for the youngest fish before the season in which they recruit."""
        present = np.ones((len(self.season_lengths), len(self.groups), len(self.ages)))
        for position, group in enumerate(self.groups):
            present[: group.season, position, 0] = 0
        return present

    def describe_f(self) -> str:
        if self.f_ages is None:
            return "largest total F at age"
        return f"mean total F over ages {self.f_ages[0]}-{self.f_ages[-1]}"


@dataclass(frozen=True)
class Stock:
    """Biology and fishing patterns. A year axis has length 1 where nothing changes.

    Weights are in units of biomass per unit of numbers.
    """

    structure: Structure
    natural_mortality: Floats
    """A yearly rate, by (draw, year, season, group, age)."""
    fecundity: Floats
    """What a fish alive at spawning adds to SSB, by (draw, year, group, age)."""
    selectivity: Floats
    """By (draw, year, season, fleet, group, age). Its scale does not matter."""
    catch_weight: Floats
    """By (draw, year, season, fleet, group, age)."""
    index_weight: Floats
    """What a fish adds to the abundance behind an index, by (draw, year, season, index, group, age)."""
    season_shares: Floats
    """How each fleet spreads its catch over the year, by (draw, year, season, fleet)."""
    recruit_shares: Floats
    """By (draw, group), or in a replayed history by (draw, year, group)."""

    @property
    def last_change(self) -> int:
        """The position on the year axis after which nothing changes."""
        return max(values.shape[1] for values in vars(self).values() if np.ndim(values) > 2) - 1

    def during(self, years: slice) -> Stock:
        """The stock in some positions of its year axis."""

        def cut(values: Floats) -> Floats:
            part = values[:, years]
            return part[:, :1] if (part == part[:, :1]).all() else part

        return self._with_years(cut)

    def averaged(self, years: slice) -> Stock:
        """One year, the mean of some positions of the year axis."""
        return self._with_years(lambda values: values[:, years].mean(axis=1, keepdims=True))

    def _with_years(self, change: Callable[[Floats], Floats]) -> Stock:
        varying = {name: v for name, v in vars(self).items() if np.ndim(v) > 2 and v.shape[1] > 1}
        changed: dict[str, Any] = {name: change(values) for name, values in varying.items()}
        return replace(self, **changed)
