"""Catch in weight and at age, and how it will be shared, taken and reported in future."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import TINY, Floats, Integers
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.errors import Faults, InputError, SettingError, spell_runs, suggest
from operating_models.inputs.classes import read_classes
from operating_models.inputs.rows import check_rows
from operating_models.inputs.source import Source, needed
from operating_models.interface.implementation import Implementation
from operating_models.interface.noise import Deviations
from operating_models.interface.observation import Series
from operating_models.notices import caveat
from operating_models.settings.model import Fleet
from operating_models.tables.table import Table

_MOST_YEARS = 1000
_MOST_AGES = 200
_AS_REPORTED = "For past years, set a fleet's catch_multiplier."


@dataclass(frozen=True)
class Catches:
    years: range
    fleets: tuple[str, ...]
    classes: range
    """The seasons, from 1, or the ages."""
    values: Floats
    """By (year, fleet, class). For a table of weights without seasons, the last axis has length 1."""
    plus: Integers | None = None
    """By (year, fleet), the age of the plus group, if any is below the oldest age. The numbers above it are 0."""

    def with_one_plus_group(self) -> "Catches":
        """Pooled to the youngest."""
        if self.plus is None:
            return self
        ages = range(self.classes.start, int(self.plus.min()) + 1)
        return Catches(self.years, self.fleets, ages, np.add.reduceat(self.values, np.arange(len(ages)), axis=2))


def read_catch(source: Source, *, pooled: bool = False) -> Catches:
    """Catch in weight. A fleet may leave out the seasons in which it did not fish.

    If only the `pooled` total is wanted, the table's fleets need not be the model's.
    """
    table = source.holding(source.table("catch", "the catch history"), "catch")
    seasons = range(1, len(source.model.seasons) + 1)
    faults = Faults()
    with faults:
        check_rows(table, ("year", "fleet", "season"), ("catch",), optional=("fleet", "season"))
    if table.has("season"):
        with faults:
            unknown = [season not in seasons for season in table.whole("season")]
            table.refuse(unknown, "season", f"is not among the model's, {spell_runs(seasons)}. Check 'seasons'")
    with faults:
        table.remember("missing years", lambda: _refuse_missing_years(table))
    faults.raise_any()
    source.compare_unit(table, "catch", "biomass")
    source.tell_of_other_columns(table, "year", "fleet", "season", "catch")
    return _by_fleet(source, table, "catch", "season", seasons, () if pooled else tuple(source.model.fleets))


def read_catch_at_age(source: Source) -> Catches:
    table = source.holding(source.table("catch_at_age", "a VPA"), "number")
    faults = Faults()
    with faults:
        check_rows(table, ("year", "fleet", "age"), ("number",), optional=("fleet",))
    with faults:
        table.remember("missing years", lambda: _refuse_missing_years(table))
    with faults:
        table.remember("missing ages", lambda: _refuse_missing_ages(table))
    faults.raise_any()
    source.compare_unit(table, "number", "numbers")
    source.tell_of_other_columns(table, "year", "fleet", "age", "number", "sample_size")
    ages = _extent(table, "age", _MOST_AGES)
    catch = _by_fleet(source, table, "number", "age", ages, tuple(source.model.fleets))
    marked = np.where(read_classes(table, "age").plus, table.whole("age"), np.nan)
    plus = np.fmin.reduce(table.arrange(marked, year=catch.years, fleet=catch.fleets, age=ages), axis=2)
    # A mark means nothing if older fish are counted apart.
    plus = np.where(np.isnan(plus) | (catch.values * (np.array(ages) > plus[..., None])).any(axis=2), ages[-1], plus)
    if not np.isnan(marked).all() and not source.model.plus_group:
        source.notices.append(caveat(f"{table.name} ends in a plus group, but the model has 'plus_group: false'."))
    return replace(catch, plus=plus.astype(np.int64)) if plus.min() < ages[-1] else catch


def year_range(table: Table) -> range:
    return _extent(table, "year", _MOST_YEARS)


def _extent(table: Table, column: str, limit: int) -> range:
    """From the lowest in `column` to the highest."""
    values = table.whole(column)
    first, last = min(values), max(values)
    if last - first >= limit:
        middle = sorted(values)[len(values) // 2]
        line = table.lines[values.index(first if middle - first > last - middle else last)]
        raise InputError(
            f"{table.name}, line {line}: the {column}s run from {first} to {last}; the limit is {limit:,} {column}s. "
            f"Check the column '{column}'."
        )
    return range(first, last + 1)


def _fleet_labels(table: Table) -> tuple[str, ...]:
    """By row, the words that name its fleet in a message."""
    if not table.has("fleet"):
        return ("",) * len(table.lines)
    return tuple(f" for fleet {fleet}" for fleet in table.labels("fleet"))


def _refuse_missing_years(table: Table) -> None:
    """A fleet may start late or end early, but a hole in its series is more likely a lost row than a zero."""
    empty = set(year_range(table)) - set(table.whole("year"))
    lines: dict[str, dict[int, int]] = {}
    for fleet, year, line in zip(_fleet_labels(table), table.whole("year"), table.lines, strict=True):
        lines.setdefault(fleet, {})[year] = line
    problems = []
    for fleet, given in lines.items():
        if holes := empty | (set(range(min(given), max(given))) - given.keys()):
            nearest = min(given, key=lambda year: (abs(year - min(holes)), year))
            problems.append(
                f"{table.name}: there is no row for {spell_runs(holes)}{fleet}. Add it near line {given[nearest]}, "
                "with 0 if nothing was caught."
            )
    if problems:
        raise InputError(*problems)


def _refuse_missing_ages(table: Table) -> None:
    ages = set(_extent(table, "age", _MOST_AGES))
    lines: dict[tuple[int, str], dict[int, int]] = {}
    plus = read_classes(table, "age").plus
    rows = zip(table.whole("year"), _fleet_labels(table), table.whole("age"), plus, table.lines, strict=True)
    for year, fleet, age, and_older, line in rows:
        lines.setdefault((year, fleet), {}).update(
            dict.fromkeys(range(age, (max(ages) if and_older else age) + 1), line)
        )
    problems = [
        f"{table.name}: there is no row for age {spell_runs(ages - given.keys())} in {year}{fleet}. Add it near line "
        f"{min(given.values())}, with 0 if none were caught, or mark a plus group, as in 7+."
        for (year, fleet), given in lines.items()
        if len(given) < len(ages)
    ]
    if problems:
        raise InputError(*problems)


def _by_fleet(source: Source, table: Table, column: str, axis: str, classes: range, named: tuple[str, ...]) -> Catches:
    if table.has("fleet"):
        fleets = tuple(dict.fromkeys(table.labels("fleet")))
    elif len(named) > 1:
        raise InputError(
            f"{table.name}, header: the model has several fleets ({', '.join(named)}). Add a column 'fleet', or "
            "check their names."
        )
    else:
        fleets = named or ("fishery",)
    if strays := set(named) - set(fleets):
        name = min(strays)
        raise SettingError(f"fleets.{name}", f"is not a fleet in {table.name}. {suggest(name, fleets)}")

    years = year_range(table)
    values = table.arrange(table.numbers(column), year=years, fleet=fleets, **{axis: classes})
    given = ~np.isnan(values).min(axis=2)
    for fleet, missing in zip(fleets, ~given.T, strict=True):
        if missing.any():
            source.notices.append(
                f"{table.name} has no rows for fleet {fleet} in {spell_runs(np.array(years)[missing])}. "
                "Its catch is taken as 0."
            )
    return Catches(years, fleets, classes, np.nan_to_num(values))


def with_seasons(past: Stock, catch: Catches) -> Stock:
    """`past`, with each year's catch spread over the seasons as it really was, if the table says."""
    if catch.values.shape[2] == 1:
        return past
    shares = catch.values / np.maximum(catch.values.sum(axis=2, keepdims=True), TINY)
    return replace(past, season_shares=shares.transpose(0, 2, 1)[None])


def fleet_settings(source: Source, fleet: str) -> Fleet:
    return source.model.fleets.get(fleet) or Fleet()


def future_years(source: Source, history: range) -> range:
    if source.last_year <= history[-1]:
        raise SettingError("management.last_year", f"must be after the last year of data, {history[-1]}.")
    return range(history.stop, source.last_year + 1)


def read_implementation(source: Source, fleets: tuple[str, ...], catch: Floats, future: range) -> Implementation:
    """`catch` is the history by (year, fleet)."""
    settings = source.model.implementation
    stated = [fleet_settings(source, fleet).share for fleet in fleets]
    past_shares = None
    if any(share is not None for share in stated):
        if None in stated or not any(stated):
            raise SettingError("fleets", f"needs a share for each of {', '.join(fleets)}, not all of them 0.")
        shares = np.array(stated, dtype=float)
    else:
        shares = catch[-source.model.recent_years :].sum(axis=0) if len(fleets) > 1 else np.ones(1)
        if not shares.any():
            raise SettingError("fleets", "caught nothing in recent years. Give each fleet a share of the TAC.")
        if len(fleets) > 1:
            past = np.where(catch.any(axis=1, keepdims=True), catch, shares)
            past_shares = (past / past.sum(axis=1, keepdims=True))[None]
        if idle := [fleet for fleet, share in zip(fleets, shares, strict=True) if not share]:
            source.notices.append(
                f"No share of the TAC goes to {', '.join(idle)}, which caught nothing in the recent years. "
                "To change that, give each fleet a share."
            )
    unreported = []
    for fleet in fleets:
        own = fleet_settings(source, fleet).unreported
        setting = "implementation.unreported" if own is None else f"fleets.{fleet}.unreported"
        earlier = f"For past years, set fleets.{fleet}.catch_multiplier."
        unreported.append(source.along(settings.unreported if own is None else own, future, 0, setting, earlier))
    return Implementation(
        fleets=fleets,
        shares=(shares / shares.sum())[None],
        bias=source.along(settings.bias, future, 1, "implementation.bias", _AS_REPORTED)[None],
        error=Deviations.stationary(settings.sd, settings.autocorrelation, mean_one=True),
        unreported=np.stack(unreported, axis=1)[None],
        prices=_prices(source, fleets, future),
        past_shares=past_shares,
    )


def _prices(source: Source, fleets: tuple[str, ...], future: range) -> Floats | None:
    given = {fleet: fleet_settings(source, fleet).price for fleet in fleets}
    if all(price is None for price in given.values()):
        return None
    prices = []
    for fleet, price in given.items():
        setting = f"fleets.{fleet}.price"
        prices.append(source.along(needed(price, setting, "the revenue of all fleets"), future, np.nan, setting))
        if gaps := spell_runs(np.array(future)[np.isnan(prices[-1])]):
            raise SettingError(setting, f"has no value for {gaps}. Add one.")
    return np.stack(prices, axis=1)[None]


def catch_series(source: Source, history: range, reported: Floats) -> Series:
    """`reported` is the yearly total from the start of the history, and may run past its end."""
    settings, future = source.model.catch_observation, future_years(source, history)
    real = np.full(len(history) + len(future), np.nan)
    real[: len(reported)] = reported[: len(real)]
    bias = source.along(settings.bias, future, 1, "catch_observation.bias", _AS_REPORTED)
    return Series(
        real=real[None],
        simulated=tuple(np.isnan(real).tolist()),
        scale=np.concatenate([np.ones(len(history)), bias])[None],
        power=np.ones(1),
        error=Deviations.stationary(settings.sd, settings.autocorrelation, mean_one=True),
        lag=settings.lag,
    )
