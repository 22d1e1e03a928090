"""Simulating observations as the years pass."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from mse.loop.management import Management
from mse.loop.record import Record
from mse.trajectories import Event
from operating_models.arrays import Flags, Floats, Integers, by_replicate
from operating_models.interface.model import OperatingModel
from operating_models.interface.noise import Streams
from operating_models.interface.observation import FROM_CATCH_NUMBERS, SAMPLES, Series
from operating_models.interface.population import Outcome


class Observer:
    """What all procedures share in one batch: the errors of observation, and the observed history."""

    def __init__(
        self,
        model: OperatingModel,
        draw: Integers,
        streams: Streams,
        management: Management,
        needs: Collection[str],
        reference_points: Mapping[str, Floats],
    ) -> None:
        history, observation, past = model.history, model.observation, len(model.history.years)
        self._model, self._draw, self._streams, self._management = model, draw, streams, management
        series = {**observation.indices, "catch": observation.catch}
        self._lags = {name: one.lag or management.data_lag for name, one in series.items()}
        self._observers = {name: one.observer(streams, f"observe {name}", draw, past) for name, one in series.items()}
        truths = [*np.moveaxis(history.abundance, 2, 0), history.catch.sum(axis=2)]
        self._series = {
            name: [observe(year, truth) for year, truth in enumerate(by_replicate(values, draw))]
            for (name, observe), values in zip(self._observers.items(), truths, strict=True)
        }
        self._of_fleets = {name: one for name, one in observation.indices.items() if one.fleets}
        for name, one in self._of_fleets.items():
            if one.needs_fishing:
                for year, catch in enumerate(by_replicate(history.catch, draw)):
                    self._series[name][year] = np.where(_idle(one, year, catch), np.nan, self._series[name][year])
        self._needed: dict[str, list[Floats]] = {}
        self._true_points: tuple[Floats, ...] = ()
        self._bins = {name: sampling.bins for name, sampling in observation.samples.items()}
        if "shortcut" in needs:
            assert observation.shortcut is not None
            self._assess = observation.shortcut.observer(streams, "observe shortcut", draw, past)
            self._needed["shortcut"] = [self._assess(*one) for one in enumerate(by_replicate(history.ssb, draw))]
            self._true_points = tuple(reference_points[name][draw] for name in ("ssb0", "ssb_msy", "msy"))
        landed = history.catch
        if observation.catch_at_age is not None:
            self._bins["catch_at_age"] = observation.catch_at_age.sampling.bins
            landed = observation.catch_at_age.past_catch
        for name in set(needs) & set(FROM_CATCH_NUMBERS):
            assert history.catch_numbers is not None
            numbers, *catches = (by_replicate(one, draw) for one in (history.catch_numbers, history.catch, landed))
            numbers = np.broadcast_to(numbers, (*numbers.shape[:-1], len(draw)))
            yearly = enumerate(zip(numbers, *catches, self._series["catch"], strict=True))
            self._needed[name] = [self._sample(name, year, *caught) for year, caught in yearly]

    def start(self, needs: Collection[str]) -> Record:
        """A procedure's record at the end of the history."""
        return Record(
            years=range(self._model.history.years.start, self._model.years.stop),
            first_year=self._management.years[0],
            data_lag=self._management.data_lag,
            lags=self._lags,
            fleets=self._model.implementation.fleets,
            series={name: list(rows) for name, rows in self._series.items()},
            needed={name: list(self._needed[name]) for name in needs},
            bins=self._bins,
            true_points=self._true_points,
            ended={name: one.ended for name, one in self._model.observation.indices.items() if one.ended is not None},
        )

    def assessment_error(self, year: int) -> Floats:
        """The shortcut's, by replicate. `year` is a position in the projection, and is negative in the history."""
        return self._assess(len(self._model.history.years) + year, np.ones(len(self._draw)))

    def observe(self, record: Record, outcome: Outcome, events: Counter[tuple[Event, str]]) -> Floats:
        """Add the next year to `record`, and what is amiss to `events`. Gives its indices by (index, replicate)."""
        year, truths = len(record.series["catch"]), (*outcome.abundance, outcome.landings.sum(axis=0))
        seen = np.empty((len(truths), len(self._draw)))
        for (name, observe), truth, row in zip(self._observers.items(), truths, seen, strict=True):
            row[:] = observe(year, truth)
            record.series[name].append(row)
        if self._of_fleets and not outcome.landings.all():
            for name, one in self._of_fleets.items():
                idle = _idle(one, year, outcome.landings)
                if one.needs_fishing:
                    record.series[name][-1][idle] = np.nan
                elif one.needs_fishing is None:
                    events["index without fishing", name] += int(idle.sum())
        for name, rows in record.needed.items():
            if name == "shortcut":
                rows.append(self._assess(year, outcome.ssb))
            else:
                assert outcome.catch_numbers is not None
                caught = outcome.catch_numbers, outcome.removals, outcome.landings
                rows.append(self._sample(name, year, *caught, seen[-1]))
        return seen[:-1]

    def _sample(self, name: str, year: int, numbers: Floats, removed: Floats, landed: Floats, total: Floats) -> Floats:
        """By (fleet, replicate, bin). `removed` and `landed` are true and by fleet; `total` is the observed catch."""
        observation, process = self._model.observation, f"{name} {year - len(self._model.history.years)}"
        if name in SAMPLES:
            past = year < len(self._model.history.years)
            return observation.samples[name].observe(self._streams, process, self._draw, year, past, numbers)
        assert observation.catch_at_age is not None
        reported = _share(total * _share(landed, landed.sum(axis=0)), removed)
        return observation.catch_at_age.observe(self._streams, process, self._draw, year, numbers, reported)


def _idle(index: Series, year: int, catch: Floats) -> Flags:
    """By replicate, whether a value is simulated though none of its fleets has a `catch` (fleet, replicate)."""
    return index.simulated[year] & (catch[list(index.fleets)].sum(axis=0) == 0)


def _share(part: Floats, whole: Floats) -> Floats:
    """A share of nothing is 0."""
    return part / np.where(whole > 0, whole, np.inf)
