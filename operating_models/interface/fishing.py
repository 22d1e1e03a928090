"""What the fleets set out to do in one year."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

import numpy as np

from operating_models.arrays import TINY, Flags, Floats

_ROUNDING = 1e-8


class Control(Enum):
    """What a fleet's amount of fishing is."""

    CATCH = "a weight to land"
    EFFORT = "effort, in the unit of Outcome.effort"
    F = "F on the fish that it selects most"


class Change(NamedTuple):
    """A new selectivity or calendar, mixed with the fleet's own."""

    values: Floats
    """By (age, replicate). For a daily model, by (whole length, replicate) or (day, replicate)."""
    adopted: Floats
    """By replicate: the weight of the new one."""


class UnsuitableChange(ValueError):
    """A selectivity or a calendar that the dynamics cannot take."""


@dataclass(frozen=True)
class Fishing:
    """Arrays are by (fleet, replicate), and mappings by the fleet's position."""

    controls: tuple[Control, ...]
    amount: Floats
    unreported: Floats | None = None
    """Further fishing that nobody sees, as a share of the amount."""
    gears: Mapping[int, Change] = field(default_factory=dict)
    calendars: Mapping[int, Change] = field(default_factory=dict)
    closed: Flags | None = None
    """Where a fleet does not fish, whatever its amount."""
    shares: Floats | float = 1.0
    """Each fleet's part of an amount that all have in common, such as a TAC. That amount is by replicate alone."""

    @classmethod
    def of(cls, control: Control, amount: Floats) -> "Fishing":
        """All the fleets under one control, with their own gear, and nothing unreported."""
        return cls((control,) * len(amount), amount)

    @property
    def by_catch(self) -> Flags:
        """By fleet, whether its amount is a catch."""
        return np.array([control is Control.CATCH for control in self.controls])

    @property
    def allowed(self) -> Floats:
        return self._scaled(self.shares)

    @property
    def exerted(self) -> Floats:
        """The amount that the stock meets, reported or not."""
        return self._scaled(self.shares if self.unreported is None else self.shares * (1 + self.unreported))

    def _scaled(self, by: Floats | float) -> Floats:
        return self.amount * by if self.closed is None else np.where(self.closed, 0.0, self.amount * by)

    def refuse_calendars(self) -> None:
        """For dynamics that have no days."""
        if self.calendars:
            raise UnsuitableChange("only 'method: daily' has a calendar to change")

    def split(self, kept: Floats) -> tuple[Floats, Floats]:
        """All that was `kept`, as the landings and the unreported rest."""
        landings = kept if self.unreported is None else kept / (1 + self.unreported)
        return landings, kept - landings

    def spent(self, effort: Floats) -> Floats | None:
        """`Outcome.effort_spent`, given the `effort` that the stock met."""
        if self.controls.count(Control.CATCH) == len(self.controls):
            return None
        return np.divide(effort, self.exerted, out=np.ones(effort.shape), where=self.exerted > 0)

    def shortfall(self, landings: Floats, effort_spent: Floats | None) -> Floats:
        """By replicate, the catch that the ceiling prevented. Effort that went unspent counts at its fleet's rate."""
        wanted = self.allowed
        if effort_spent is not None:
            wanted = np.where(self.by_catch[:, None], wanted, landings / np.maximum(effort_spent, TINY))
        wanted, landed = np.add.reduce(wanted), np.add.reduce(landings)
        return np.where(landed < wanted * (1 - _ROUNDING), wanted - landed, 0.0)
