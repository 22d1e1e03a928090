"""What a rule is given."""

from __future__ import annotations  # so that help() shows short types

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from operating_models.arrays import TINY, Flags, Floats, Integers
from operating_models.errors import suggest
from operating_models.interface.observation import NEEDS
from operating_models.interface.outlook import Outlook

Function = TypeVar("Function", bound=Callable[..., Any])


class Samples(NamedTuple):
    bins: Floats
    """Each bin's age, or lowest length."""
    counts: Mapping[str, Floats]
    """For each fleet, by (replicate, year, bin); NaN in years not yet available."""


class CatchAtAge(NamedTuple):
    ages: Integers
    """The last one includes any plus group."""
    numbers: Mapping[str, Floats]
    """For each fleet, by (replicate, year, age), in the scenario's units; NaN in years not yet available."""


class Shortcut(NamedTuple):
    """What stands in for an assessment."""

    ssb: Floats
    """The true SSB with error, by (replicate, year); NaN in years not yet available."""
    ssb0: Floats
    """By replicate and without error, like the next two."""
    ssb_msy: Floats
    msy: Floats


@dataclass(frozen=True)
class Data:
    """All that is known at one decision, for a batch of replicates. Arrays are read-only."""

    year: int
    """The first year to which this advice applies."""
    first_year: int
    """The first year of management."""
    years: Integers
    """The labels of the year axis, history included, ending at the last year available."""
    indices: Mapping[str, Floats]
    """By (replicate, year); NaN where nothing was observed."""
    catch: Floats
    """Reported landings by (replicate, year)."""
    last_tac: Floats
    """The TAC in force, by replicate."""
    state: dict[Any, Any] = field(default_factory=dict)
    """Kept from one decision to the next for this batch."""
    lags: Mapping[str, int] = field(default_factory=dict)
    """For each index and for "catch", the years until a value can be used."""
    samples: Mapping[str, Samples] = field(default_factory=dict)
    """Those that the rule `needs`."""
    fleets: tuple[str, ...] = ()
    last_effort: Mapping[str, Floats] = field(default_factory=dict)
    """For each fleet, the effort in force by replicate. Before any advice on effort it is the recent one."""
    catch_at_age: CatchAtAge | None = None
    """If the rule `needs` it. It comes with the lag of the catch."""
    shortcut: Shortcut | None = None
    """If the rule `needs` it."""
    ended: Mapping[str, int] = field(default_factory=dict)
    """The indices that are no longer collected, each with its last year. Any later values are only simulated."""
    _outlook: Callable[[], Outlook] | None = field(default=None, repr=False)
    """For the library's shortcut."""
    _lacking: dict[str, Flags] = field(default_factory=dict, repr=False)
    """What was asked for and not there, with the replicates that lacked it. It explains advice that is not a number."""

    def latest(self, name: str, n: int) -> Floats:
        """The last `n` observed values of an index or of "catch", by (replicate, n), oldest first.

        Gaps and lags are skipped. If there are fewer than `n` values, the first columns are NaN.
        """
        return self._last(name, n, self.year)[1]

    def baseline(self, name: str, n: int) -> Floats:
        """The mean of the last `n` values that were known at the first decision, by replicate. It never moves."""
        # NumPy's own sum adds in an order that depends on the size of the batch.
        return self._last(name, n, self.first_year - self.lags.get(name, 1))[1].cumsum(axis=1)[:, -1] / n

    def trend(self, name: str, n: int) -> Floats:
        """The slope per year of the logarithm of the last `n` observed values, by replicate.

        A value counts as at least a thousandth of the largest of them, so that a zero gives a finite slope.
        """
        years, values = self._last(name, n, self.year)
        np.maximum(values, np.maximum(values.max(axis=1, keepdims=True) * 1e-3, TINY), out=values)
        logs = np.log(values[:, 1:] / values[:, :1])
        centred = years - years.mean(axis=1, keepdims=True)
        return (logs * centred[:, 1:]).sum(axis=1) / (centred**2).sum(axis=1)

    def _last(self, name: str, n: int, until: int) -> tuple[np.ndarray, Floats]:
        if name != "catch" and name not in self.indices:
            raise KeyError(f"there is no index '{name}'. {suggest(name, self.indices)}")
        if n < 1:
            raise ValueError(f"cannot take the last {n} values")
        series = self.catch if name == "catch" else self.indices[name]
        end = int(np.searchsorted(self.years, until, side="right"))
        if end >= n and not np.isnan(series[:, end - n : end]).any():
            return self.years[None, end - n : end], series[:, end - n : end].copy(order="F")
        years, values = np.full((2, n, len(series)), np.nan)
        # Cells with different gaps may share a batch, so each replicate counts its own values back from the end.
        wanted = np.full(len(series), n)
        for position in reversed(range(end)):
            column = series[:, position]
            seen = ~np.isnan(column) & (wanted > 0)
            wanted -= seen
            alike = seen.all() and wanted.min() == wanted.max()
            place = wanted[0] if alike else (wanted[seen], np.flatnonzero(seen))
            years[place], values[place] = self.years[position], column if alike else column[seen]
            if not wanted.any():
                break
        if wanted.any():
            self._lacking[f"{name} had fewer than {n} values" if n > 1 else f"{name} had no value"] = wanted > 0
        return years.T, values.T


def current_indices(data: Data) -> list[str]:
    """Those that the library uses when none is named: the ones that have not ended, or all if all have."""
    return [name for name in data.indices if name not in data.ended] or list(data.indices)


def observed_mean(values: Floats) -> Floats:
    """Of the values that each replicate has; 0 if it has none."""
    # A running sum adds in the same order whatever the size and layout of the batch.
    return np.nancumsum(values, axis=1)[:, -1] / np.maximum((~np.isnan(values)).sum(axis=1), 1)


def needs(*names: str) -> Callable[[Function], Function]:
    """Declare the costly data that a rule or an estimator uses.

    "age_samples" and "length_samples" arrive in `data.samples`; "catch_at_age" and "shortcut" under their own names.
    """
    for name in names:
        if name not in NEEDS:
            raise ValueError(f"a rule cannot ask for '{name}'. {suggest(name, NEEDS)}")

    def declare(rule: Function) -> Function:
        rule.needs = names  # type: ignore[attr-defined]
        return rule

    return declare
