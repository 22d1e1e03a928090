"""The closed loop. The order of a year is written here: advice, implementation, dynamics, observation."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mse.loop.management import Management
from mse.loop.memory import keep_freed_memory
from mse.loop.monitoring import Observer
from mse.trajectories import LivedYear, Projection
from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.interface.fishing import Fishing, UnsuitableChange
from operating_models.interface.implementation import Fleets
from operating_models.interface.model import OperatingModel
from operating_models.interface.noise import Streams
from operating_models.interface.observation import FROM_CATCH_NUMBERS
from procedures.decision import Decision
from procedures.procedure import Procedure


class Futures:
    """Everything random about a batch of replicates. It is drawn once, and every procedure meets it."""

    def __init__(
        self,
        model: OperatingModel,
        draw: Integers,
        streams: Streams,
        management: Management,
        needs: Collection[str],
        reference_points: dict[str, Floats],
    ) -> None:
        keep_freed_memory()
        self._model, self._draw, self._management, self._reference_points = model, draw, management, reference_points
        sampled = any(name in FROM_CATCH_NUMBERS for name in needs)
        self._start = model.dynamics.futures(draw, streams, len(model.years), catch_numbers=sampled)
        self._observer = Observer(model, draw, streams, management, needs, reference_points)
        self._fleets = Fleets(model.implementation, model.recent_effort, draw, streams)
        self._real_catch = by_replicate(model.observation.catch.real, draw)[len(model.history.years) - 1 :]

    def project(self, procedure: Procedure) -> Projection:
        model, management, size = self._model, self._management, len(self._draw)
        population, record = self._start(), self._observer.start(procedure.needs)
        projection, no_failure = Projection(model, self._draw, self._reference_points), np.zeros(size, dtype=bool)
        decision: Decision | None = None
        tac = np.broadcast_to(self._real_catch[0], size)
        for position, year in enumerate(model.years):
            failed = no_failure
            if year in management.bridge:
                tac = self._bridge_catch(position, tac)
                fishing = self._fleets.before_management(position, tac)
            else:
                if decision is None:
                    start = tac if management.initial_tac is None else np.full(size, float(management.initial_tac))
                    decision = Decision.initial(model.implementation.fleets, start, self._fleets.shares)
                if year in management.decisions:
                    decision = procedure.decide(record.data(year, decision.tac), decision)
                    failed = decision.failed
                    for name, values in decision.stages.items():
                        if name not in projection.stages:
                            projection.stages[name] = np.full((len(model.years), size), np.nan)
                        projection.stages[name][position] = values
                tac, fishing = self._implement(position, decision)
            try:
                outcome = population.step(fishing)
            except UnsuitableChange as error:
                raise procedure.failure(ValueError(error), year) from error
            indices = self._observer.observe(record, outcome)
            if outcome.catch_numbers is not None:
                outcome = replace(outcome, catch_numbers=None)  # too large to keep for every year
            projection.years.append(LivedYear(outcome, tac, fishing.shortfall(outcome.landings), failed, indices))
        return projection

    def _implement(self, position: int, decision: Decision) -> tuple[Floats, Fishing]:
        """Also gives the TAC. Advice on effort has none, but a closure counts as one of 0."""
        if decision.effort is None:
            tac, fishing = decision.tac, self._fleets.under_tac(position, decision.tac, decision.shares)
        else:
            tac = np.where(decision.effort.any(axis=0), np.nan, 0)
            fishing = self._fleets.under_effort(position, decision.effort)
        if decision.gears or decision.calendars:
            gears = {decision.fleets.index(fleet): one for fleet, one in decision.gears.items()}
            calendars = {decision.fleets.index(fleet): one for fleet, one in decision.calendars.items()}
            fishing = replace(fishing, gears=gears, calendars=calendars)
        return tac, fishing

    def _bridge_catch(self, position: int, previous: Floats) -> Floats:
        """The real catch where it is known, or else the agreed one, or else that of the year before."""
        real, agreed = self._real_catch[position + 1], self._management.agreed_catch[position]
        assumed = previous if np.isnan(agreed) else np.full(len(previous), agreed)
        return np.where(np.isnan(real), assumed, real)
