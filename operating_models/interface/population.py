"""A batch of replicates as the closed loop steps it through the years."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Self

from operating_models.arrays import Floats
from operating_models.interface.fishing import Fishing


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The truth about one year. The last axis is the replicate."""

    ssb: Floats
    recruitment: Floats
    f: Floats
    landings: Floats
    """In weight and by fleet, like the next two."""
    dead_discards: Floats
    unreported: Floats
    effort: Floats
    """By fleet. Dynamics that have no unit of effort give the F on the fish that it selects fully."""
    abundance: Floats
    """What each index measures, before catchability and error."""
    effort_spent: Floats | None = None
    """By fleet, the share of an effort or F that the ceiling let it use. None if every fleet had a catch to land."""
    season_effort: Floats | None = None
    """By (season, fleet), if there are several seasons."""
    catch_numbers: Floats | None = None
    """By (season, fleet, group, age), if asked for."""
    extras: dict[str, Floats] = field(default_factory=dict)
    """What only some dynamics give; see `OperatingModel.extras`."""

    @property
    def removals(self) -> Floats:
        """All that each fleet killed."""
        return self.landings + self.dead_discards + self.unreported


class Population(ABC):
    """Part of the way through a projection."""

    @abstractmethod
    def step(self, fishing: Fishing) -> Outcome:
        """Live through the next year. Raises `UnsuitableChange`."""

    @abstractmethod
    def detach(self) -> None:
        """Take its own copies of whatever `step` changes in place."""

    @abstractmethod
    def forget_deviations(self) -> None:
        """From now on, have the expected recruitment or production, with no random deviations."""

    def copy(self) -> Self:
        """One with the same state and the same future, whose steps leave this one as it is."""
        twin = copy.copy(self)
        twin.detach()
        return twin

    def catch_at(self, fishing: Fishing) -> Floats:
        """The landings by (fleet, replicate) that `fishing` would give in the next year, without living it."""
        return self.copy().step(fishing).landings
