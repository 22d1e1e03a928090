"""The parameters of an age-structured stock."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import TINY, Floats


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
    def sizes(self) -> dict[str, int]:
        """The length of each axis."""
        axes = {"season": self.season_lengths, "fleet": self.fleets, "index": self.index_times, "group": self.groups}
        return {"age": len(self.ages)} | {axis: len(labels) for axis, labels in axes.items()}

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

    def reported_f(self, f: Floats) -> Floats:
        """From F by (..., group, age). `survival.reported_f` is the same for the kernels."""
        if self.f_ages is None:
            return f.max(axis=(-2, -1))
        return f[..., np.isin(self.ages, self.f_ages)].mean(axis=(-2, -1))

    def describe_f(self) -> str:
        if self.f_ages is None:
            return "largest total F at age"
        return f"mean total F over ages {self.f_ages[0]}-{self.f_ages[-1]}"


@dataclass(frozen=True)
class Stock:
    """Biology and fishing patterns. Weights are in units of biomass per unit of numbers.

    Every array has the axes named, of which draw and year come first, and have length 1 where nothing changes.
    """

    structure: Structure
    natural_mortality: Floats = field(metadata={"axes": "draw year season group age"})
    """A yearly rate."""
    fecundity: Floats = field(metadata={"axes": "draw year group age"})
    """What a fish alive at spawning adds to SSB."""
    selectivity: Floats = field(metadata={"axes": "draw year season fleet group age"})
    """Its scale does not matter."""
    catch_weight: Floats = field(metadata={"axes": "draw year season fleet group age"})
    index_weight: Floats = field(metadata={"axes": "draw year season index group age"})
    """What a fish adds to the abundance behind an index."""
    season_shares: Floats = field(metadata={"axes": "draw year season fleet"})
    """How each fleet spreads its catch over the year."""
    recruit_shares: Floats = field(metadata={"axes": "draw year group"})

    def __post_init__(self) -> None:
        sizes = self.structure.sizes
        for name, axes in AXES.items():
            shape = getattr(self, name).shape
            if len(shape) != len(axes):
                raise ValueError(f"Stock.{name} must be by ({', '.join(axes)}), but has the shape {shape}")
            for axis, size in zip(axes, shape, strict=True):
                shared = size == 1 and axis in ("draw", "year")
                if not shared and sizes.setdefault(axis, size) != size:
                    raise ValueError(f"Stock.{name} has {size} along its axis {axis}, not {sizes[axis]}")

    @property
    def last_change(self) -> int:
        """The position on the year axis after which nothing changes."""
        return max(getattr(self, name).shape[1] for name in AXES) - 1

    def during(self, years: slice) -> "Stock":
        """The stock in some positions of its year axis."""

        def cut(values: Floats) -> Floats:
            part = values[:, years]
            return part[:, :1] if (part == part[:, :1]).all() else part

        return self._with_years(cut)

    def averaged(self, years: slice) -> "Stock":
        """One year, the mean of some positions of the year axis."""
        return self._with_years(lambda values: values[:, years].mean(axis=1, keepdims=True))

    def _with_years(self, change: Callable[[Floats], Floats]) -> "Stock":
        changed: dict[str, Any] = {name: change(v) for name in AXES if (v := getattr(self, name)).shape[1] > 1}
        return replace(self, **changed)


AXES: dict[str, list[str]] = {one.name: one.metadata["axes"].split() for one in fields(Stock) if one.metadata}


def in_year(values: Floats, year: int) -> Floats:
    """An array of a `Stock` at a position on its year axis. Its last year holds for all later ones."""
    return values[:, min(year, values.shape[1] - 1)]


def peaking_at_one(selectivity: Floats, axis: int | tuple[int, ...]) -> Floats:
    return selectivity / np.maximum(selectivity.max(axis=axis, keepdims=True), TINY)


def dead_and_landed(selectivity: Floats, axis: int | tuple[int, ...]) -> tuple[Floats, Floats]:
    """A fleet's F that kills, and its F that is landed, for an F of 1 on the fish that it selects most along `axis`.

    They are the same, since no fleet discards.
    """
    selected = peaking_at_one(selectivity, axis)
    return selected, selected
