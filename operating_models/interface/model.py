"""What every way of conditioning returns, and all that the closed loop knows of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.interface.implementation import Implementation
from operating_models.interface.noise import Streams
from operating_models.interface.observation import Observation
from operating_models.interface.population import Outcome, Population

if TYPE_CHECKING:
    import xarray as xr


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
    effort: Floats
    """By fleet, as in `Outcome`."""
    abundance: Floats
    """By index."""
    catch_numbers: Floats | None = None
    """By (season, fleet, group, age); kept only if the catch is sampled."""

    @classmethod
    def of(cls, years: range, outcomes: Sequence[Outcome]) -> "History":
        """From each year's outcome, with a replicate for each draw."""

        def gather(name: str) -> Floats:
            return np.moveaxis(np.array([getattr(outcome, name) for outcome in outcomes]), -1, 0)

        series = {name: gather(name) for name in ("ssb", "recruitment", "f", "effort", "abundance")}
        numbers = None if outcomes[0].catch_numbers is None else gather("catch_numbers")
        return cls(years, **series, catch=gather("removals"), catch_numbers=numbers)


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
    """The keys of `Outcome.extras`."""

    @property
    def recent_effort(self) -> Floats:
        """By (draw, fleet)."""
        return self.history.effort[:, -self.recent_years :].mean(axis=1)


@dataclass(frozen=True)
class Conditioned:
    """An operating model and how well it fits. Draw 0 is the best fit; any others carry its uncertainty."""

    model: OperatingModel
    objective: float
    """The negative log-likelihood; NaN if nothing was fitted."""
    converged: bool
    diagnostics: "dict[str, xr.Dataset]"
    notices: tuple[str, ...] = ()

    @property
    def draws(self) -> Integers:
        """The draws that replicates take in turn."""
        count = len(self.model.history.ssb)
        return np.arange(1, count) if count > 1 else np.zeros(1, dtype=np.int64)
