"""Collecting observations as the years pass, and showing a rule only those that it could have had."""

from __future__ import annotations

from collections.abc import Collection
from types import MappingProxyType
from typing import Any

import numpy as np

from operating_models.arrays import Floats, Integers, by_replicate
from operating_models.model import OperatingModel, Outcome
from operating_models.noise import Streams
from procedures.data import Data, Samples


class Survey:
    """What all procedures share in one batch: the errors of observation, and the observed history."""

    def __init__(
        self, model: OperatingModel, draw: Integers, streams: Streams, data_lag: int, samples: Collection[str]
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
        for name in samples:
            assert history.catch_numbers is not None
            self.history[name] = [
                self.sample(name, year, np.moveaxis(history.catch_numbers[draw, year], 0, -1)) for year in range(past)
            ]

    def sample(self, name: str, year: int, catch_numbers: Floats) -> Floats:
        sampling = self.model.observation.samples[name]
        return sampling.sample(self.streams, f"{name} {self.years[year]}", self.draw, catch_numbers)


class Monitor:
    """One procedure's record. A value is copied to the arrays that the rule sees only once its lag has passed."""

    def __init__(self, survey: Survey, first_year: int, samples: Collection[str]) -> None:
        self._survey, self._first_year, self._samples = survey, first_year, samples
        self._state: dict[Any, Any] = {}
        self.observed = {name: list(survey.history[name]) for name in (*survey.lags, *samples)}
        """By year."""
        self._shown = dict.fromkeys(self.observed, 0)
        self._public = {
            name: np.full((len(survey.years), *(rows[0].shape if name in samples else survey.draw.shape)), np.nan)
            for name, rows in self.observed.items()
        }

    def observe(self, outcome: Outcome, landed: Floats) -> None:
        year = len(self.observed["catch"])
        for (name, observe), truth in zip(self._survey.observers.items(), (*outcome.abundance, landed), strict=True):
            self.observed[name].append(observe(year, truth))
        for name in self._samples:
            assert outcome.catch_numbers is not None
            self.observed[name].append(self._survey.sample(name, year, outcome.catch_numbers))

    def data(self, year: int, last_tac: Floats) -> Data:
        survey = self._survey
        for name, rows in self.observed.items():
            available = max(year - survey.lags.get(name, survey.data_lag) - survey.years[0] + 1, 0)
            for position in range(self._shown[name], available):
                self._public[name][position] = rows[position]
            self._shown[name] = available
        end = max(self._shown.values())
        views = {name: _read_only(values[:end]) for name, values in self._public.items()}
        samples = {}
        for name in self._samples:
            by_fleet = zip(survey.model.implementation.fleets, views[name].transpose(1, 2, 0, 3), strict=True)
            samples[name] = Samples(np.array(survey.model.observation.samples[name].bins), dict(by_fleet))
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
        )


def _read_only(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
