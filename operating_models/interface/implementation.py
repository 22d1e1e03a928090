"""Implementation error: how what is in force turns into the fishing that the fleets try to do."""

from dataclasses import dataclass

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


class Fleets:
    """The fleets of a batch of replicates. A `year` is a position in the projection."""

    def __init__(self, implementation: Implementation, recent_effort: Floats, draw: Integers, streams: Streams) -> None:
        error = implementation.error.multipliers(streams, "implementation", draw, implementation.bias.shape[1])
        self._compliance = by_replicate(implementation.bias, draw) * error
        self._unreported = [one if one.any() else None for one in by_replicate(implementation.unreported, draw)]
        self._recent_effort = by_replicate(recent_effort, draw)
        self._by_catch = (Control.CATCH,) * len(implementation.fleets)
        self.shares = by_replicate(implementation.shares, draw)

    def before_management(self, year: int, catch: Floats) -> Fishing:
        """`catch` is landed as it is."""
        return Fishing(self._by_catch, catch, self._unreported[year], shares=self.shares)

    def under_tac(self, year: int, tac: Floats, shares: Floats) -> Fishing:
        return Fishing(self._by_catch, tac * self._compliance[year], self._unreported[year], shares=shares)

    def under_effort(self, year: int, multiple: Floats) -> Fishing:
        """`multiple` is of each fleet's recent effort."""
        effort = multiple * self._recent_effort * self._compliance[year]
        return Fishing((Control.EFFORT,) * len(effort), effort, self._unreported[year], closed=multiple == 0)
