"""The closed loop. The order of a year is written here: advice, implementation, dynamics, observation."""

from collections import deque
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mse.loop.imitation import Imitation
from mse.loop.independence import SecondOpinion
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
        self._fleets = Fleets(model.implementation, model.usual_fishing, draw, streams)
        self._usual_effort = by_replicate(model.history.effort[:, model.effort_period], draw)
        self._imitation = None
        if "shortcut" in needs:
            error = self._observer.assessment_error
            self._imitation = Imitation(model, draw, reference_points, error, management.data_lag)
            self._obedient = self._fleets.without_error()
        self._real_catch = by_replicate(model.observation.catch.real, draw)[len(model.history.years) - 1 :]

    def project(self, procedure: Procedure, second_opinion: SecondOpinion | None = None) -> Projection:
        model, management, size = self._model, self._management, len(self._draw)
        population, record = self._start(), self._observer.start(procedure.needs)
        projection, no_failure = Projection(model, self._draw, self._reference_points), np.zeros(size, dtype=bool)
        decision: Decision | None = None
        tac = np.broadcast_to(self._real_catch[0], size)
        imitation, events = self._imitation if "shortcut" in procedure.needs else None, projection.events
        unseen = imitation.unseen_years() if imitation else deque(maxlen=0)
        for position, year in enumerate(model.years):
            failed = no_failure
            if year in management.bridge:
                tac = self._bridge_catch(position, tac)
            else:
                if decision is None:
                    decision = self._before_advice(tac)
                if year in management.decisions:
                    data, last = record.data(year, decision.tac), decision
                    if imitation:
                        in_force = _fishing(self._obedient, position, replace(last, effort=None), last.tac)
                        data = replace(data, _outlook=imitation.outlook(position, population, unseen, in_force))
                    decision = procedure.decide(data, last)
                    if second_opinion:
                        second_opinion.note(data, last, decision)
                    failed = decision.failed
                    self._note(projection, position, decision)
                tac = self._tac(decision)
            fishing = _fishing(self._fleets, position, decision, tac)
            if unseen.maxlen:
                unseen.append((population.copy(), _fishing(self._obedient, position, decision, tac)))
            try:
                outcome = population.step(fishing)
            except UnsuitableChange as error:
                raise procedure.failure(ValueError(error), year) from error
            indices = self._observer.observe(record, outcome, events)
            if outcome.catch_numbers is not None:
                outcome = replace(outcome, catch_numbers=None)  # too large to keep for every year
            shortfall = fishing.shortfall(outcome.landings, outcome.effort_spent)
            if decision is None:
                events["short before management", ""] += int(np.count_nonzero(shortfall))
            projection.years.append(LivedYear(outcome, tac, shortfall, failed, indices))
        return projection

    def _before_advice(self, last_catch: Floats) -> Decision:
        model, management = self._model, self._management
        tac = last_catch if management.initial_tac is None else np.full(len(self._draw), float(management.initial_tac))
        past, effort = model.implementation.past_shares, model.effort_in_force(management.years.start)
        held = (None if past is None or management.bridge else past[:, -1], effort)
        by_fleet = (None if one is None else by_replicate(one, self._draw) for one in held)
        return Decision.initial(model.implementation.fleets, tac, self._fleets.shares, *by_fleet)

    def _note(self, projection: Projection, position: int, decision: Decision) -> None:
        for name, values in decision.stages.items():
            if name not in projection.stages:
                projection.stages[name] = np.full((len(self._model.years), len(self._draw)), np.nan)
            projection.stages[name][position] = values
        for reason, count in decision.reasons.items():
            projection.events["failure", reason] += count
        if decision.effort is not None:
            hollow = (decision.effort > 0) & ~self._usual_effort.all(axis=0)
            for fleet, where in zip(decision.fleets, hollow, strict=True):
                projection.events["effort after a closure", fleet] += int(where.sum())

    def _tac(self, decision: Decision) -> Floats:
        """Advice on effort has none, but a closure counts as one of 0."""
        if decision.effort is None:
            return decision.tac
        return np.where((decision.effort * self._usual_effort.sum(axis=0)).any(axis=0), np.nan, 0)

    def _bridge_catch(self, position: int, previous: Floats) -> Floats:
        """The real catch where it is known, or else the agreed one, or else that of the year before."""
        real, agreed = self._real_catch[position + 1], self._management.agreed_catch[position]
        assumed = previous if np.isnan(agreed) else np.full(len(previous), agreed)
        return np.where(np.isnan(real), assumed, real)


def _fishing(fleets: Fleets, position: int, decision: Decision | None, tac: Floats) -> Fishing:
    """Before management there is no `decision`, and `tac` is the catch."""
    if decision is None:
        return fleets.before_management(position, tac)
    if decision.effort is None:
        fishing = fleets.under_tac(position, tac, decision.shares)
    else:
        fishing = fleets.under_effort(position, decision.effort)
    if decision.gears or decision.calendars:
        gears = {decision.fleets.index(fleet): one for fleet, one in decision.gears.items()}
        calendars = {decision.fleets.index(fleet): one for fleet, one in decision.calendars.items()}
        fishing = replace(fishing, gears=gears, calendars=calendars)
    return fishing
