"""How a TAC turns into the catch that the fleets try to take."""

from __future__ import annotations

from dataclasses import dataclass

from operating_models.arrays import Floats
from operating_models.noise import Deviations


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
