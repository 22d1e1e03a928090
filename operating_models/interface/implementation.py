"""Implementation error: how what is in force turns into the fishing that the fleets try to do."""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.noise import Deviations, Streams


@dataclass(frozen=True)
class Implementation:
    """Arrays are by draw; year axes cover the projection."""

    fleets: tuple[str, ...]
    shares: Floats
    """Of the TAC, by (draw, fleet)."""
    bias: Floats
    """The mean of catch over TAC, by (draw, year)."""
    error: Deviations
    """Around that mean, common to all fleets."""
    unreported: Floats
    """Further removals as a share of the catch, by (draw, year, fleet)."""
    prices: Floats | None = None
    """Of a unit of landed biomass, by (draw, year, fleet)."""
    past_shares: Floats | None = None
    """Of each year's reported catch, by (draw, history year, fleet). None if stated `shares` were in force."""


class UsualFishing(NamedTuple):
    """In the years that future effort is measured against. Arrays are by (draw, fleet)."""

    effort: Floats
    removed_per_landed: Floats


class Fleets:
    """The fleets of a batch of replicates. A `year` is a position in the projection."""

    def __init__(self, implementation: Implementation, usual: UsualFishing, draw: Integers, streams: Streams) -> None:
        error = implementation.error.multipliers(streams, "implementation", draw, implementation.bias.shape[1])
        self._compliance = by_replicate(implementation.bias, draw) * error
        self._unreported = [one if one.any() else None for one in by_replicate(implementation.unreported, draw)]
        self._usual = UsualFishing._make(by_replicate(values, draw) for values in usual)
        self._by_catch = (Control.CATCH,) * len(implementation.fleets)
        self.shares = by_replicate(implementation.shares, draw)

    def before_management(self, year: int, catch: Floats) -> Fishing:
        """`catch` is landed as it is."""
        return Fishing(self._by_catch, catch, self._unreported[year], shares=self.shares)

    def under_tac(self, year: int, tac: Floats, shares: Floats) -> Fishing:
        return Fishing(self._by_catch, tac * self._compliance[year], self._unreported[year], shares=shares)

    def under_effort(self, year: int, multiple: Floats) -> Fishing:
        """`multiple` is of each fleet's usual effort.

        That effort already takes its own unreported catch, so only a rise in the unreported share adds fishing.
        """
        effort, unreported = multiple * self._usual.effort * self._compliance[year], self._unreported[year]
        if unreported is not None:
            effort = effort / np.clip(self._usual.removed_per_landed, 1, 1 + unreported)
        return Fishing((Control.EFFORT,) * len(effort), effort, unreported, closed=multiple == 0)

    def without_error(self) -> "Fleets":
        """As a manager takes them to be: they do as they are told, and report it all."""
        twin = copy.copy(self)
        vars(twin).update(_compliance=np.ones(self._compliance.shape), _unreported=[None] * len(self._unreported))
        return twin
