"""The record of observations, simulated or real, and the one builder of the `Data` that a rule sees."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.interface.observation import SAMPLES
from procedures.data import CatchAtAge, Data, Samples, Shortcut


@dataclass
class Record:
    """One procedure's. A value is copied to the arrays that its rule sees only once its lag has passed."""

    years: range
    """From the start of the history to the last that could be observed."""
    first_year: int
    """Of management."""
    data_lag: int
    lags: Mapping[str, int]
    """Of each index, and of "catch"."""
    fleets: tuple[str, ...]
    series: dict[str, list[Floats]]
    """Under the same names: for each year so far, values by replicate, or one for all."""
    needed: dict[str, list[Floats]] = field(default_factory=dict)
    """The same for what the rule `needs`. Samples and catch at age are by (fleet, replicate, bin)."""
    bins: Mapping[str, Sized] = field(default_factory=dict)
    true_points: tuple[Floats, ...] = ()
    """The shortcut's reference points."""
    ended: Mapping[str, int] = field(default_factory=dict)
    state: dict[Any, Any] = field(default_factory=dict)
    _shown: dict[tuple[bool, str], tuple[int, Floats]] = field(default_factory=dict)

    def data(self, year: int, last_tac: Floats) -> Data:
        """For the decision that first applies to `year`. Ask for decisions in their order."""
        lags = {name: self.lags["catch"] if name == "catch_at_age" else self.data_lag for name in self.needed}
        end = max(year - min([*self.lags.values(), *lags.values()]) - self.years.start + 1, 0)
        series = {name: self._show(name, year - lag, len(last_tac))[:end].T for name, lag in self.lags.items()}
        needed = {name: self._show(name, year - lag, len(last_tac), needed=True)[:end] for name, lag in lags.items()}

        def binned(name: str) -> tuple[Any, dict[str, Floats]]:
            return np.array(self.bins[name]), dict(zip(self.fleets, needed[name].transpose(1, 2, 0, 3), strict=True))

        points = map(_read_only, self.true_points)
        return Data(
            year=year,
            first_year=self.first_year,
            years=_read_only(np.arange(self.years.start, self.years.start + end)),
            indices={name: values for name, values in series.items() if name != "catch"},
            catch=series["catch"],
            last_tac=_read_only(last_tac.copy()),
            state=self.state,
            lags=MappingProxyType(self.lags),
            ended=dict(self.ended),
            samples={name: Samples(*binned(name)) for name in needed if name in SAMPLES},
            catch_at_age=CatchAtAge(*binned("catch_at_age")) if "catch_at_age" in needed else None,
            shortcut=Shortcut(needed["shortcut"].T, *points) if "shortcut" in needed else None,
        )

    def _show(self, name: str, last_year: int, replicates: int, *, needed: bool = False) -> Floats:
        """By year, and NaN after `last_year`."""
        rows = (self.needed if needed else self.series)[name]
        if (needed, name) not in self._shown:
            binned = needed and name in self.bins
            shape = (len(self.fleets), replicates, len(self.bins[name])) if binned else (replicates,)
            self._shown[needed, name] = 0, np.full((len(self.years), *shape), np.nan)
        shown, values = self._shown[needed, name]
        available = min(max(last_year - self.years.start + 1, 0), len(rows))
        for position in range(shown, available):
            values[position] = rows[position]
        self._shown[needed, name] = available, values
        return _read_only(values)


def _read_only(values: np.ndarray) -> np.ndarray:
    view = values.view()
    view.setflags(write=False)
    return view
