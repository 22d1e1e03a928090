"""Collecting observations as the years pass, and showing a rule only those that it could have had."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np

from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.model import OperatingModel, Outcome
from operating_models.noise import Streams
from operating_models.observation import FROM_CATCH_NUMBERS, SAMPLES
from procedures.data import CatchAtAge, Data, Samples, Shortcut


class Survey:
    """What all procedures share in one batch: the errors of observation, and the observed history."""

    def __init__(
        self,
        model: OperatingModel,
        draw: Integers,
        streams: Streams,
        data_lag: int,
        needs: Collection[str],
        points: Mapping[str, Floats],
    ) -> None:
        history, observation = model.history, model.observation
        self.model, self.draw, self.streams, self.data_lag = model, draw, streams, data_lag
        self.years = np.arange(history.years.start, model.years.stop)
        series = {**observation.indices, "catch": observation.catch}
        self.lags = MappingProxyType({name: one.lag or data_lag for name, one in series.items()})
        past = len(history.years)
        self.observers = {name: one.observer(streams, f"observe {name}", draw, past) for name, one in series.items()}
        truths = [*np.moveaxis(history.abundance, 2, 0), history.catch.sum(axis=2)]
        self.history = {
            name: [observe(year, truth) for year, truth in enumerate(by_replicate(values, draw))]
            for (name, observe), values in zip(self.observers.items(), truths, strict=True)
        }
        if "shortcut" in needs:
            assert observation.shortcut is not None
            self.assess = observation.shortcut.observer(streams, "observe shortcut", draw, past)
            self.history["shortcut"] = [self.assess(*one) for one in enumerate(by_replicate(history.ssb, draw))]
            self.points = [_read_only(points[name][draw]) for name in ("ssb0", "ssb_msy", "msy")]
        for name in set(needs) & set(FROM_CATCH_NUMBERS):
            assert history.catch_numbers is not None
            numbers, removed = (by_replicate(values, draw) for values in (history.catch_numbers, history.catch))
            numbers = np.broadcast_to(numbers, (*numbers.shape[:-1], len(draw)))
            self.history[name] = [
                self.sample(name, year, numbers[year], removed[year], self.history["catch"][year])
                for year in range(past)
            ]

    def sample(self, name: str, year: int, catch_numbers: Floats, removed: Floats, reported: Floats) -> Floats:
        """By (fleet, replicate, bin). `removed` is the true catch by fleet, and `reported` the observed total."""
        observation, process = self.model.observation, f"{name} {self.years[year]}"
        if name in SAMPLES:
            return observation.samples[name].sample(self.streams, process, self.draw, catch_numbers)
        ageing, ahead = observation.catch_at_age, year - len(self.model.history.years)
        assert ageing is not None
        if ahead < 0:
            landed = by_replicate(ageing.past_catch[:, year], self.draw)
        else:
            landed = removed / (1 + by_replicate(self.model.implementation.unreported[:, ahead], self.draw))
        by_fleet = reported * _ratio(landed, landed.sum(axis=0))
        return ageing.observe(self.streams, process, self.draw, year, catch_numbers, _ratio(by_fleet, removed))


class Monitor:
    """One procedure's record. A value is copied to the arrays that the rule sees only once its lag has passed."""

    def __init__(self, survey: Survey, first_year: int, needs: Collection[str]) -> None:
        self._survey, self._first_year, self._needs = survey, first_year, needs
        self._samples = [name for name in needs if name in FROM_CATCH_NUMBERS]
        self._lags = {**dict.fromkeys(needs, survey.data_lag), **survey.lags, "catch_at_age": survey.lags["catch"]}
        self._state: dict[Any, Any] = {}
        self.observed = {name: list(survey.history[name]) for name in (*survey.lags, *needs)}
        """By year."""
        self._shown = dict.fromkeys(self.observed, 0)
        self._public = {
            name: np.full((len(survey.years), *(rows[0].shape if name in self._samples else survey.draw.shape)), np.nan)
            for name, rows in self.observed.items()
        }

    def observe(self, outcome: Outcome, landed: Floats) -> None:
        year = len(self.observed["catch"])
        for (name, observe), truth in zip(self._survey.observers.items(), (*outcome.abundance, landed), strict=True):
            self.observed[name].append(observe(year, truth))
        for name in self._samples:
            assert outcome.catch_numbers is not None
            reported = self.observed["catch"][year]
            self.observed[name].append(self._survey.sample(name, year, outcome.catch_numbers, outcome.catch, reported))
        if "shortcut" in self._needs:
            self.observed["shortcut"].append(self._survey.assess(year, outcome.ssb))

    def data(self, year: int, last_tac: Floats) -> Data:
        survey = self._survey
        for name, rows in self.observed.items():
            available = max(year - self._lags[name] - survey.years[0] + 1, 0)
            for position in range(self._shown[name], available):
                self._public[name][position] = rows[position]
            self._shown[name] = available
        end = max(self._shown.values())
        views = {name: _read_only(values[:end]) for name, values in self._public.items()}
        samples, catch_at_age, observation = {}, None, survey.model.observation
        for name in self._samples:
            by_fleet = zip(survey.model.implementation.fleets, views[name].transpose(1, 2, 0, 3), strict=True)
            if name in SAMPLES:
                samples[name] = Samples(np.array(observation.samples[name].bins), dict(by_fleet))
            else:
                assert observation.catch_at_age is not None
                catch_at_age = CatchAtAge(np.array(observation.catch_at_age.sampling.bins), dict(by_fleet))
        return Data(
            year=year,
            first_year=self._first_year,
            years=_read_only(survey.years[:end]),
            indices={name: views[name].T for name in survey.model.observation.indices},
            catch=views["catch"].T,
            last_tac=_read_only(last_tac.copy()),
            state=self._state,
            lags=survey.lags,
            samples=samples,
            catch_at_age=catch_at_age,
            shortcut=Shortcut(views["shortcut"].T, *survey.points) if "shortcut" in views else None,
        )


def _ratio(part: Floats, whole: Floats) -> Floats:
    """0 where the whole is."""
    return part / np.where(whole > 0, whole, np.inf)


def _read_only(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
