"""What every way of conditioning returns, and the small interface that the closed loop knows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.implementation import Implementation
from operating_models.noise import Streams
from operating_models.observation import Observation

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Outcome:
    """The truth about one projected year. The last axis is the replicate."""

    ssb: Floats
    recruitment: Floats
    f: Floats
    catch: Floats
    """All removals, by fleet."""
    fleet_f: Floats
    """By fleet, F on the fish that it selects fully, or any effort in proportion to that."""
    abundance: Floats
    """What each index measures, before catchability and error."""
    catch_numbers: Floats | None = None
    """By (season, fleet, group, age), if asked for."""
    extras: dict[str, Floats] = field(default_factory=dict)
    """What only some kinds of model give; see `OperatingModel.extras`."""


class Population(Protocol):
    """A batch of replicates, part of the way through a projection."""

    def step(self, catch: Floats, *, by_effort: bool = False) -> Outcome:
        """Live through the next year, trying to remove `catch` by (fleet, replicate).

        With `by_effort`, `catch` is each fleet's `fleet_f`.
        """
        ...

    def change_gear(self, fleet: int, selectivity: Floats, adopted: Floats) -> None:
        """From now on, mix the fleet's own selectivity with another, by (age, replicate), at the weight `adopted`.

        Raises `ValueError` if that does not suit the model.
        """
        ...

    def change_calendar(self, fleet: int, effort: Floats, adopted: Floats) -> None:
        """The same for the fleet's effort by (day, replicate). Only a daily model has days."""
        raise ValueError("only 'method: daily' has a calendar to change")


@dataclass(frozen=True)
class ReferencePoints:
    """Deterministic equilibrium quantities by draw. F is in the measure that the dynamics report."""

    ssb0: Floats
    ssb_msy: Floats
    f_msy: Floats
    msy: Floats
    msy_at_ceiling: Floats
    """1 where yield was still rising at the F ceiling, so that Fmsy is the ceiling."""
    others: dict[str, Floats] = field(default_factory=dict)
    """Those that only some kinds of model have, such as F0.1."""

    def as_dict(self) -> dict[str, Floats]:
        return {name: values for name, values in vars(self).items() if name != "others"} | self.others


class Dynamics(Protocol):
    """Parameters and starting state: a frozen dataclass of arrays by draw (see `arrays`)."""

    def futures(
        self, draw: Integers, streams: Streams, years: int, *, catch_numbers: bool = False
    ) -> Callable[[], Population]:
        """Draw the process errors for replicates that follow `draw`.

        Each call of the result starts those same replicates afresh.
        """
        ...

    def reference_points(self, fleet_shares: Floats, current_f: Floats) -> ReferencePoints:
        """For fleets that divide the catch as `fleet_shares` (draw, fleet), and fish at `current_f` by draw."""
        ...

    def describe_f(self) -> str:
        """In words, the measure of F that it reports."""
        ...


@dataclass(frozen=True)
class History:
    """The fitted past, by (draw, year, ...)."""

    years: range
    ssb: Floats
    recruitment: Floats
    f: Floats
    catch: Floats
    """All removals, reported or not, by fleet."""
    fleet_f: Floats
    """By fleet: F on the fish that it selects fully."""
    abundance: Floats
    """By index."""
    catch_numbers: Floats | None = None
    """By (season, fleet, group, age); kept only if the catch is sampled."""

    @classmethod
    def of(cls, years: range, outcomes: Sequence[Outcome]) -> History:
        """From each year's outcome, with a replicate for each draw."""

        def gather(name: str) -> Floats:
            return np.moveaxis(np.array([getattr(outcome, name) for outcome in outcomes]), -1, 0)

        series = {name: gather(name) for name in ("ssb", "recruitment", "f", "catch", "fleet_f", "abundance")}
        return cls(
            years, **series, catch_numbers=None if outcomes[0].catch_numbers is None else gather("catch_numbers")
        )

    def totals(self) -> dict[str, Floats]:
        """The series that results report, by (draw, year)."""
        return {
            "ssb": self.ssb,
            "recruitment": self.recruitment,
            "catch": self.catch.sum(axis=2),
            "f": self.f,
        }


@dataclass(frozen=True)
class OperatingModel:
    """All that the closed loop needs of one or more draws."""

    years: range
    """The years to project, starting just after the history."""
    dynamics: Dynamics
    history: History
    observation: Observation
    implementation: Implementation
    recent_years: int = 3
    """How many of the last years of the history future effort is measured against."""
    extras: tuple[str, ...] = ()
    """Further trajectories that the dynamics give: "revenue" of all removals, and "spr"."""

    @property
    def optional(self) -> set[str]:
        """The trajectories that it has, of those that some models lack."""
        return {*self.extras, *(() if self.implementation.prices is None else ("revenue", "fleet_revenue"))}


@dataclass(frozen=True)
class Conditioned:
    """An operating model and how well it fits. Draw 0 is the best fit; any others carry its uncertainty."""

    model: OperatingModel
    objective: float
    """The negative log-likelihood; NaN if nothing was fitted."""
    converged: bool
    diagnostics: dict[str, xr.Dataset]
    notices: tuple[str, ...] = ()

    @property
    def draws(self) -> Integers:
        """The draws that replicates take in turn."""
        count = len(self.model.history.ssb)
        return np.arange(1, count) if count > 1 else np.zeros(1, dtype=np.int64)
