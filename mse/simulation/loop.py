"""The closed loop. The order of a year is written here: advice, catch, dynamics, observation."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.simulation.memory import keep_freed_memory
from mse.simulation.monitoring import Monitor, Survey
from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.model import OperatingModel, Population
from operating_models.noise import Streams
from procedures.decision import Decision
from procedures.procedure import Procedure

BY_FLEET = ("fleet_catch", "effort", "fleet_revenue")
"""The trajectories with a leading axis of fleet."""
_ROUNDING = 1e-8


@dataclass(frozen=True)
class Management:
    bridge: range
    """The years between the history and the first TAC."""
    agreed_catch: tuple[float, ...]
    """By bridge year; NaN where none is stated."""
    last_year: int
    interval: int
    data_lag: int
    initial_tac: float | None

    @property
    def years(self) -> range:
        return range(self.bridge.stop, self.last_year + 1)

    @property
    def decisions(self) -> range:
        return self.years[:: self.interval]


class Futures:
    """Everything random about a batch of replicates. It is drawn once, and every procedure meets it."""

    def __init__(
        self,
        model: OperatingModel,
        draw: Integers,
        streams: Streams,
        management: Management,
        samples: Collection[str],
        points: Mapping[str, Floats] = MappingProxyType({}),
    ) -> None:
        keep_freed_memory()
        years, implementation = len(model.years), model.implementation
        self._model, self._management, self._replicates = model, management, len(draw)
        self._start = model.dynamics.futures(draw, streams, years, catch_numbers=bool(set(samples) - {"shortcut"}))
        self._survey = Survey(model, draw, streams, management.data_lag, samples, points)
        error = implementation.error.multipliers(streams, "implementation", draw, years)
        self._compliance = by_replicate(implementation.bias, draw) * error
        self._shares = by_replicate(implementation.shares, draw)
        self._removed_per_landed = 1 + by_replicate(implementation.unreported, draw)
        recent_f = by_replicate(model.history.fleet_f[:, -model.recent_years :].mean(axis=1), draw)
        self._recent_f = np.where(recent_f > 0, recent_f, np.nan)
        self._prices = None if implementation.prices is None else by_replicate(implementation.prices, draw)
        self._real_catch = by_replicate(model.observation.catch.real, draw)[len(model.history.years) - 1 :]

    def project(self, procedure: Procedure) -> tuple[dict[str, NDArray[Any]], dict[str, Floats]]:
        """Trajectories by (year, replicate), some with a leading axis of fleet or index; and the rule's stages."""
        model, management = self._model, self._management
        population = self._start()
        monitor = Monitor(self._survey, management.years[0], procedure.needs)
        shape = (len(model.years), self._replicates)
        out: dict[str, NDArray[Any]] = {name: np.empty(shape) for name in ("ssb", "recruitment", "f", "catch", "tac")}
        out |= {name: np.zeros(shape) for name in ("shortfall", "unreported_catch")}
        out |= {name: np.empty(shape) for name in model.extras}
        out |= {"failed": np.zeros(shape, np.int8)}
        out |= {name: np.empty((len(self._shares), *shape)) for name in ("fleet_catch", "effort")}
        stages: dict[str, Floats] = {}
        decision: Decision | None = None
        tac = np.broadcast_to(self._real_catch[0], self._replicates)

        for position, year in enumerate(model.years):
            removed_per_landed = self._removed_per_landed[position]
            if year in management.bridge:
                tac = wanted = self._bridge_catch(position, tac)
            else:
                if decision is None:
                    start = tac if management.initial_tac is None else np.full(len(tac), float(management.initial_tac))
                    decision = Decision.initial(model.implementation.fleets, start, self._shares)
                if year in management.decisions:
                    decision = self._decide(procedure, monitor, population, year, decision)
                    out["failed"][position] = decision.failed
                    for name, values in decision.stages.items():
                        if name not in stages:
                            stages[name] = np.full(shape, np.nan)
                        stages[name][position] = values
                tac, wanted = decision.tac, decision.tac * self._compliance[position]

            if decision is None or decision.effort is None:
                shares = self._shares if decision is None else decision.shares
                outcome = population.step(wanted * (shares * removed_per_landed))
            else:
                f = decision.effort * np.nan_to_num(self._recent_f) * self._compliance[position] * removed_per_landed
                outcome = population.step(f, by_effort=True)
                # There is no TAC to fall short of, but a closure still counts as one of 0.
                tac, wanted = np.where(decision.effort.any(axis=0), np.nan, 0), np.zeros(len(tac))
            by_fleet = np.divide(outcome.catch, removed_per_landed, out=out["fleet_catch"][:, position])
            landed = by_fleet.sum(axis=0, out=out["catch"][position])
            np.divide(outcome.fleet_f, self._recent_f, out=out["effort"][:, position])
            monitor.observe(outcome, landed)

            out["tac"][position] = tac
            for name in model.extras:
                out[name][position] = outcome.extras[name] / (removed_per_landed[0] if name == "revenue" else 1)
            for name in ("ssb", "recruitment", "f"):
                out[name][position] = getattr(outcome, name)
            short = landed < wanted * (1 - _ROUNDING)
            if short.any():
                out["shortfall"][position] = (wanted - landed) * short
            if removed_per_landed.max() > 1:
                out["unreported_catch"][position] = outcome.catch.sum(axis=0) - landed

        out["observed_index"] = np.empty((len(model.observation.indices), *shape))
        for name, values in zip(model.observation.indices, out["observed_index"], strict=True):
            for position, row in enumerate(monitor.observed[name][-len(model.years) :]):
                values[position] = row
        if self._prices is not None:
            out["fleet_revenue"] = out["fleet_catch"] * self._prices.swapaxes(0, 1)
            out["revenue"] = out["fleet_revenue"].sum(axis=0)
        return out, stages

    def _decide(
        self, procedure: Procedure, monitor: Monitor, population: Population, year: int, last: Decision
    ) -> Decision:
        decision = procedure.decide(monitor.data(year, last.tac), last)
        try:
            for fleet, gear in decision.gears.items():
                population.change_gear(decision.fleets.index(fleet), *gear)
            for fleet, calendar in decision.calendars.items():
                population.change_calendar(decision.fleets.index(fleet), *calendar)
        except ValueError as error:
            raise procedure.failure(error, year) from error
        return decision

    def _bridge_catch(self, position: int, previous: Floats) -> Floats:
        """The real catch where it is known, or else the agreed one, or else that of the year before."""
        real, agreed = self._real_catch[position + 1], self._management.agreed_catch[position]
        assumed = previous if np.isnan(agreed) else np.full(self._replicates, agreed)
        return np.where(np.isnan(real), assumed, real)
