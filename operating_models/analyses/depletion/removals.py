"""The daily catches and effort of one season or several, checked and put in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.curves.catchability import CatchabilityForm, Days, moon_age, season_days
from operating_models.errors import InputError
from operating_models.tables.table import Table, column_key

_LONGEST = 40_000
_COLUMNS = ("season", "date", "day", "catch", "effort", "temperature", "waves", "moon")


@dataclass(frozen=True)
class Removals:
    """Arrays are by day of fishing, in order within each season in turn."""

    seasons: tuple[str, ...]
    """One blank name if the table has no seasons."""
    season: Integers
    when: tuple[str, ...]
    """The date or day as it was written."""
    catch: Floats
    effort: Floats
    days: Days
    covariates: dict[str, Floats]

    @cached_property
    def totals(self) -> Floats:
        return np.asarray(np.bincount(self.season, self.catch), dtype=float)

    @cached_property
    def taken(self) -> Floats:
        return self.before(self.catch)

    @cached_property
    def whole(self) -> bool:
        return bool((self.catch == np.round(self.catch)).all())

    @cached_property
    def least(self) -> float:
        """A catch below this is recorded as zero."""
        return 0.5 if self.whole else float(self.catch[self.catch > 0].min() / 2)

    @cached_property
    def _first(self) -> Integers:
        return np.searchsorted(self.season, self.season)

    def before(self, values: Floats) -> Floats:
        """The sum over the earlier days of the same season."""
        running = np.cumsum(values) - values
        return running - running[self._first]

    def lacks(self, form: CatchabilityForm) -> str | None:
        """What `form` needs that these data do not have."""
        needs = (
            ("f" in form.names, self.days.temperature, "a column 'temperature' with values in every season"),
            (form.moon, self.days.moon, "a column 'date', or 'moon' in days since new moon, on every day of fishing"),
            (form.waves, self.days.waves, "a column 'waves' with a value on every day of fishing"),
        )
        return next((what for needed, values, what in needs if needed and np.isnan(values).any()), None)


def read_removals(table: Table, covariates: Sequence[str], coldest: int | None, notices: list[str]) -> Removals:
    catch, effort = table.numbers("catch"), table.numbers("effort")
    table.refuse((effort == 0) & (catch > 0), "effort", "cannot have taken a catch. Give the day's effort")
    labels = np.array(table.labels("season") if table.has("season") else [""] * len(catch))
    clock = next((column for column in ("date", "day") if table.has(column)), None)
    time, dated = _times(table, clock)
    if clock is None:
        notices.append("There is no column 'day' or 'date', so the rows are taken as consecutive days.")
    if unused := table.other_columns(*_COLUMNS, *covariates):
        notices.append(
            f"Columns not used: {', '.join(unused)}. To let one affect catchability, name it as a covariate."
        )

    def optional(column: str) -> Floats:
        if not table.has(column):
            return np.full(len(catch), np.nan)
        return table.numbers(column, missing=True, negative=column == "temperature")

    moon = moon_age(time.astype("datetime64[D]")) if dated else optional("moon")
    conditions = np.array([optional("temperature"), moon, optional("waves")])
    seasons, chosen, days = tuple(dict.fromkeys(labels.tolist())), [], []
    for season in seasons:
        rows = np.flatnonzero(labels == season)
        rows = rows[np.argsort(time[rows], kind="stable")]
        day = time[rows] - time[rows[0]] if clock else np.arange(len(rows))
        where, fished = f"{table.name}, season {season}" if season else table.name, effort[rows] > 0
        if clock:
            repeated = np.isin(np.arange(len(catch)), rows[1:][np.diff(day) == 0])
            table.refuse(repeated, clock, "repeats an earlier row. Add them up, or part them by a column 'season'")
        if fished.sum() < 3 or not catch[rows].any():
            raise InputError(
                f"{where}: depletion can show only in 3 or more days of fishing, with some catch. Add data."
            )
        if day[-1] > _LONGEST:
            raise InputError(f"{where}: the days span over a century. Check the column '{clock}'.")
        if coldest is not None and not 1 <= coldest <= day[-1]:
            raise InputError(f"{where}: the coldest day must be from 1 to {day[-1]}, counting from the first row.")
        if day[-1] > 366 or np.diff(day).max() > 90:
            notices.append(
                f"{where} spans {day[-1] + 1} days, with a gap of {np.diff(day).max()}, but is fitted as one closed "
                "population. If it holds several seasons, name them in a column 'season'."
            )
        daily = np.full((3, day[-1] + 1), np.nan)
        daily[:, day] = conditions[:, rows]
        days.append(np.array(season_days(daily[0], daily[1], daily[2], coldest))[:, day[fished]])
        chosen.append(rows[fished])
    rows = np.concatenate(chosen)
    extra = {}
    for name in covariates:
        values = table.numbers(name, missing=True, negative=True)
        table.refuse(np.isnan(values) & (effort > 0), name, "is missing on a day of fishing. Fill it in")
        if np.ptp(values[rows]) == 0:
            raise InputError(f"{table.name}: the covariate '{name}' never changes. Leave it out.")
        extra[column_key(name)] = values[rows]
    series = Days._make(np.concatenate(days, axis=1))
    when = tuple(table.text(clock)[row] for row in rows) if clock else tuple(f"{day:.0f}" for day in series.day)
    number = np.repeat(np.arange(len(seasons)), [len(part) for part in chosen])
    return Removals(seasons, number, when, catch[rows], effort[rows], series, extra)


def _times(table: Table, clock: str | None) -> tuple[Integers, bool]:
    """Each row's day as a number, and whether those are dates, counted from 1970."""
    if clock is None:
        return np.arange(len(table.lines)), False
    first = table.text(clock)[0]
    if clock == "date" or any(mark in first[1:] for mark in "-/年 ") or first.count(".") > 1:
        return table.dates(clock).astype(np.int64), True
    day = table.numbers(clock, negative=True)
    table.refuse((day != np.round(day)) | (abs(day) > 1e9), clock, "is not a whole day or a date. Correct it")
    return day.astype(np.int64), False
