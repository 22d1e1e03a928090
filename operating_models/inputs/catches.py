"""Catch in weight and at age, and how it will be shared, taken and reported in future."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from operating_models.age_structured.stock import Stock
from operating_models.arrays import Floats
from operating_models.errors import InputError, SettingError, spell_runs, suggest
from operating_models.implementation import Implementation
from operating_models.inputs.source import Source, along, needed
from operating_models.noise import Deviations
from operating_models.observation import Series
from operating_models.settings.model import Fleet
from operating_models.table import Table


@dataclass(frozen=True)
class Catches:
    years: range
    fleets: tuple[str, ...]
    classes: range
    """The seasons, from 1, or the ages."""
    values: Floats
    """By (year, fleet, class). For a table of weights without seasons, the last axis has length 1."""


def read_catch(source: Source, *, pooled: bool = False) -> Catches:
    """Catch in weight. A fleet may leave out the seasons in which it did not fish.

    If only the `pooled` total is wanted, the table's fleets need not be the model's.
    """
    table = source.table("catch", "the catch history")
    seasons = range(1, len(source.model.seasons) + 1)
    if table.has("season"):
        unknown = [season not in seasons for season in table.whole("season")]
        table.refuse(unknown, "season", f"is not among the model's, {spell_runs(seasons)}. Check 'seasons'")
    found = _by_fleet(source, table, "catch", "season", seasons, () if pooled else tuple(source.model.fleets))
    return Catches(found.years, found.fleets, seasons, np.nan_to_num(found.values))


def read_catch_at_age(source: Source) -> Catches:
    table = source.table("catch_at_age", "a VPA")
    ages = range(min(table.whole("age")), max(table.whole("age")) + 1)
    if len(ages) > 200:
        raise InputError(f"{table.name}: the ages run from {ages[0]} to {ages[-1]}. Check the column 'age'.")
    found = _by_fleet(source, table, "number", "age", ages, tuple(source.model.fleets))
    gaps = np.isnan(found.values)
    problems = [
        f"{table.name}: there is no row for age {spell_runs(np.array(ages)[gaps[year, fleet]])} in "
        f"{found.years[year]} for fleet {found.fleets[fleet]}. Add it, with 0 if none were caught."
        for year, fleet in np.argwhere(gaps.any(axis=2) & ~gaps.all(axis=2))
    ]
    if problems:
        raise InputError(*problems)
    return Catches(found.years, found.fleets, ages, np.nan_to_num(found.values))


def _by_fleet(source: Source, table: Table, column: str, axis: str, classes: range, named: tuple[str, ...]) -> Catches:
    """A fleet may start late or end early, but a hole in its series is more likely a lost row than a zero."""
    if table.has("fleet"):
        fleets = tuple(dict.fromkeys(table.labels("fleet")))
    elif len(named) > 1:
        raise InputError(
            f"{table.name}, header: the model has several fleets ({', '.join(named)}). Add a column 'fleet', or "
            "check their names."
        )
    else:
        fleets = named or ("fishery",)
    for name in set(named) - set(fleets):
        raise SettingError(f"fleets.{name}", f"is not a fleet in {table.name}. {suggest(name, fleets)}")

    years = range(min(table.whole("year")), max(table.whole("year")) + 1)
    if len(years) > 1000:
        raise InputError(f"{table.name}: the years run from {years[0]} to {years[-1]}. Check the column 'year'.")
    values = table.arrange(table.numbers(column), year=years, fleet=fleets, **{axis: classes})
    given = ~np.isnan(values).min(axis=2)
    inside = np.logical_or.accumulate(given) & np.logical_or.accumulate(given[::-1])[::-1]
    holes = ~given & (inside | ~given.any(axis=1, keepdims=True))
    problems = [
        f"{table.name}: there is no row for {spell_runs(np.array(years)[missing])}"
        f"{f' for fleet {fleet}' if table.has('fleet') else ''}. Add it, with 0 if nothing was caught."
        for fleet, missing in zip(fleets, holes.T, strict=True)
        if missing.any()
    ]
    if problems:
        raise InputError(*problems)
    for fleet, missing in zip(fleets, ~given.T, strict=True):
        if missing.any():
            source.notices.append(
                f"{table.name} has no rows for fleet {fleet} in {spell_runs(np.array(years)[missing])}. "
                "Its catch is taken as 0."
            )
    return Catches(years, fleets, classes, values)


def with_seasons(past: Stock, catch: Catches) -> Stock:
    """`past`, with each year's catch spread over the seasons as it really was, if the table says."""
    if catch.values.shape[2] == 1:
        return past
    shares = catch.values / np.maximum(catch.values.sum(axis=2, keepdims=True), 1e-300)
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
    if any(share is not None for share in stated):
        if None in stated or not any(stated):
            raise SettingError("fleets", f"needs a share for each of {', '.join(fleets)}, not all of them 0.")
        shares = np.array(stated, dtype=float)
    else:
        shares = catch[-source.model.recent_years :].sum(axis=0) if len(fleets) > 1 else np.ones(1)
        if not shares.any():
            raise SettingError("fleets", "caught nothing in recent years. Give each fleet a share of the TAC.")
    unreported = []
    for fleet in fleets:
        own = fleet_settings(source, fleet).unreported
        setting = "implementation.unreported" if own is None else f"fleets.{fleet}.unreported"
        unreported.append(along(settings.unreported if own is None else own, future, 0, setting))
    return Implementation(
        fleets=fleets,
        shares=(shares / shares.sum())[None],
        bias=along(settings.bias, future, 1, "implementation.bias")[None],
        error=Deviations.stationary(settings.sd, settings.autocorrelation, mean_one=True),
        unreported=np.stack(unreported, axis=1)[None],
        prices=_prices(source, fleets, future),
    )


def _prices(source: Source, fleets: tuple[str, ...], future: range) -> Floats | None:
    given = {fleet: fleet_settings(source, fleet).price for fleet in fleets}
    if all(price is None for price in given.values()):
        return None
    prices = []
    for fleet, price in given.items():
        setting = f"fleets.{fleet}.price"
        prices.append(along(needed(price, setting, "the revenue of all fleets"), future, np.nan, setting))
        if np.isnan(prices[-1]).any():
            raise SettingError(
                setting, f"has no value for {spell_runs(np.array(future)[np.isnan(prices[-1])])}. Add one."
            )
    return np.stack(prices, axis=1)[None]


def catch_series(source: Source, history: range, reported: Floats) -> Series:
    """`reported` is the yearly total from the start of the history, and may run past its end."""
    settings, future = source.model.catch_observation, future_years(source, history)
    real = np.full(len(history) + len(future), np.nan)
    real[: len(reported)] = reported[: len(real)]
    bias = along(settings.bias, future, 1, "catch_observation.bias")
    return Series(
        real=real[None],
        simulated=tuple(np.isnan(real).tolist()),
        scale=np.concatenate([np.ones(len(history)), bias])[None],
        power=np.ones(1),
        error=Deviations.stationary(settings.sd, settings.autocorrelation, mean_one=True),
        lag=settings.lag,
    )
