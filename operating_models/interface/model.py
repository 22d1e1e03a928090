"""What every way of conditioning returns, and all that the closed loop knows of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.interface.implementation import Implementation, UsualFishing
from operating_models.interface.noise import Deviations, Streams
from operating_models.interface.observation import Observation
from operating_models.interface.population import Outcome, Population
from operating_models.interface.yield_curve import YieldCurve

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

    @property
    def deviations(self) -> Deviations:
        """Of recruitment, or of production."""
        ...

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

    def yield_curve(self, fleet_shares: Floats) -> YieldCurve:
        """The equilibria from which the reference points come."""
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
    season_effort: Floats | None = None
    """By (season, fleet), if there are several seasons."""
    unreported: Floats | None = None
    """The part of `catch` that was not reported, by fleet, if there was any."""

    @classmethod
    def of(cls, years: range, outcomes: Sequence[Outcome]) -> "History":
        """From each year's outcome, with a replicate for each draw."""

        def gather(name: str) -> Floats:
            return np.moveaxis(np.array([getattr(outcome, name) for outcome in outcomes]), -1, 0)

        series = {name: gather(name) for name in ("ssb", "recruitment", "f", "effort", "abundance")}
        optional = (name for name in ("catch_numbers", "season_effort") if getattr(outcomes[0], name) is not None)
        return cls(years, **series, catch=gather("removals"), **{name: gather(name) for name in optional})

    @property
    def landings(self) -> Floats:
        """By fleet."""
        return self.catch if self.unreported is None else self.catch - self.unreported

    def during(self, years: range) -> slice:
        """Their positions on the year axis."""
        return slice(years.start - self.years.start, years.stop - self.years.start)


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
    extras: tuple[str, ...] = ()
    """The keys of `Outcome.extras`."""
    effort_years: range | None = None
    """The years of the history that future effort is measured against, if not the recent ones."""

    @property
    def effort_period(self) -> slice:
        """The positions of `effort_years` in the history."""
        return self.history.during(self.effort_years or self.history.years[-self.recent_years :])

    def effort_in_force(self, before: int) -> Floats | None:
        """By (draw, fleet): that of the recent years `before` one, over the usual. None where the two are the same."""
        history = self.history
        recent = range(history.years.start, min(before, history.years.stop))[-self.recent_years :]
        if self.effort_years is None or self.effort_years == recent:
            return None
        effort, usual = history.effort[:, history.during(recent)].mean(axis=1), self.usual_fishing.effort
        return np.divide(effort, usual, out=np.ones(usual.shape), where=usual > 0)

    @property
    def usual_fishing(self) -> UsualFishing:
        history, period = self.history, self.effort_period
        removed, landed = history.catch[:, period].sum(axis=1), history.landings[:, period].sum(axis=1)
        ratio = np.divide(removed, landed, out=np.ones(landed.shape), where=landed > 0)
        return UsualFishing(history.effort[:, period].mean(axis=1), ratio)


@dataclass(frozen=True)
class Conditioned:
    """An operating model and how well it fits. Draw 0 is the best fit; any others carry its uncertainty."""

    model: OperatingModel
    objective: float
    """The negative log-likelihood; NaN if nothing was fitted."""
    converged: bool
    diagnostics: "dict[str, xr.Dataset]"
    notices: tuple[str, ...] = ()
    marginal: float = np.nan
    """The objective with the recruitment deviations integrated out, if that is known."""
    batches: Integers | None = None
    """For each of `draws`, a number that it shares with those that are correlated with it, as in a Markov chain."""

    @property
    def draws(self) -> Integers:
        """The draws that replicates take in turn."""
        count = len(self.model.history.ssb)
        return np.arange(1, count) if count > 1 else np.zeros(1, dtype=np.int64)
