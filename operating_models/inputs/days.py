"""Daily effort, conditions and catches, laid out by (year, day of the season)."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.catchability import CatchabilityForm, Days, moon_age, season_days
from operating_models.errors import Faults, InputError, spell_runs
from operating_models.inputs.ageing_error import age_range
from operating_models.inputs.source import Source
from operating_models.settings.daily import DailySettings
from operating_models.tables.spellings import SEXES, read_sex
from operating_models.tables.table import Table

_PURPOSE = "the daily model"


@dataclass(frozen=True)
class Seasons:
    years: range
    opening: int
    """Days from the start of the year to the first of the season."""
    days: Days
    effort: Floats
    price: Floats
    """NaN where none is given."""
    ages: range
    """Of the catches. The last is a plus group."""
    catch: Floats
    """Numbers by (year, sex, age, day); NaN on a day that has no rows."""


def read_seasons(source: Source, settings: DailySettings) -> Seasons:
    table, form = source.table("days", _PURPOSE), CatchabilityForm.parse(settings.catchability)
    table.remember("checked days", lambda: check_days(table))
    dates, effort = table.dates("date"), table.numbers("effort")
    year, offset = in_fishing_year(dates, settings.first_month)
    offset = np.minimum(offset, 364)
    years, opening = range(year.min(), year.max() + 1), int(offset.min())
    _refuse_repeats(table, np.column_stack([year, offset]), "date")
    idle = set(years) - set(year[effort > 0].tolist())
    if idle or len(years) < 2:
        fault = f"there is no effort in the year starting in {spell_runs(idle)}" if idle else "there is only one season"
        raise InputError(f"{table.name}: {fault}. Give 2 or more seasons in a row, and check conditioning.first_month.")
    shape, place = (len(years), offset.max() - opening + 1), (year - years[0], offset - opening)

    def laid_out(column: str, needed: bool) -> Floats:
        values = np.full(shape, np.nan)
        if needed or table.has(column):
            values[place] = table.numbers(column, missing=True, negative=column == "temperature")
        return values

    temperature, waves = laid_out("temperature", "f" in form.names), laid_out("waves", form.waves)
    if form.waves:
        table.refuse(np.isnan(waves[place]) & (effort > 0), "waves", "is missing on a day of fishing. Fill it in")
    if "f" in form.names and np.isnan(temperature).all(axis=1).any():
        raise InputError(f"{table.name}: a season has no temperature at all. Add some, or change the catchability.")
    starts = np.array([f"{one:04d}-{settings.first_month:02d}-01" for one in years], dtype="datetime64[D]")
    moon = moon_age(starts[:, None] + opening + np.arange(shape[1]))
    seasons = [season_days(*row, settings.coldest_day) for row in zip(temperature, moon, waves, strict=True)]
    fished = np.nan_to_num(laid_out("effort", True))
    ages, catch = _read_catch(source, settings, years, opening, fished)
    return Seasons(years, opening, Days._make(np.stack(seasons, axis=1)), fished, laid_out("price", False), ages, catch)


def _read_catch(
    source: Source, settings: DailySettings, years: range, opening: int, effort: Floats
) -> tuple[range, Floats]:
    table = source.holding(source.table("daily_catch", _PURPOSE), "number")
    source.compare_unit(table, "number", "numbers")
    table.remember("checked catch", lambda: check_daily_catch(table))
    year, offset = in_fishing_year(table.dates("date"), settings.first_month)
    year, day, number, age = year - years[0], offset - opening, table.numbers("number"), np.array(table.whole("age"))
    sex = np.array([SEXES.index(one) for one in read_sex(table)])
    inside = (year >= 0) & (year < len(years)) & (day >= 0) & (day < effort.shape[1])
    fished = inside & (effort[year * inside, day * inside] > 0)
    table.refuse(~fished & (number > 0), "date", f"has a catch, but no effort in {source.settings.data.days}. Add it")
    ages = range(age.min(), age.max() + 1)
    catch = np.zeros((len(years), len(SEXES), len(ages), effort.shape[1]))
    catch[year[fished], sex[fished], age[fished] - ages[0], day[fished]] = number[fished]
    sampled = np.zeros(effort.shape, dtype=bool)
    sampled[year[fished], day[fished]] = True
    if len(ages) < 2 or not catch[:, :, 0].any(axis=(1, 2)).all():
        raise InputError(f"{table.name}: needs 2 or more ages, and some of the youngest in every season. Check 'age'.")
    if unsampled := int(((effort > 0) & ~sampled).sum()):
        source.notices.append(f"{table.name} has no rows for {unsampled} days of fishing. They count as unsampled.")
    return ages, np.where(sampled[:, None, None], catch, np.nan)


def check_days(table: Table) -> None:
    faults = Faults()
    with faults:
        _refuse_repeats(table, table.dates("date").astype(int), "date")
    with faults:
        table.numbers("effort")
    for column in filter(table.has, ("temperature", "waves", "price")):
        with faults:
            table.numbers(column, missing=True, negative=column == "temperature")
    faults.raise_any()


def check_daily_catch(table: Table) -> None:
    faults = Faults()
    with faults:
        table.numbers("number")
    with faults:
        table.refuse([sex not in SEXES for sex in read_sex(table)], "sex", "is not female or male. Correct it")
    with faults:
        age_range(table, "age")
        young = np.array(table.whole("age")) == 0
        table.refuse(young, "age", "is too young for this model. Count it as age 1, or leave it out")
    with faults:
        sex = np.unique(table.text("sex"), return_inverse=True)[1]
        _refuse_repeats(table, np.column_stack([table.dates("date").astype(int), sex, table.whole("age")]), "date")
    faults.raise_any()


def in_fishing_year(dates: np.ndarray, first_month: int) -> tuple[np.ndarray, np.ndarray]:
    """Each date's fishing year, and the days since its start."""
    years = (dates.astype("datetime64[M]") - (first_month - 1)).astype("datetime64[Y]")
    starts = (years.astype("datetime64[M]") + (first_month - 1)).astype("datetime64[D]")
    return years.astype(int) + 1970, (dates - starts).astype(int)


def _refuse_repeats(table: Table, keys: np.ndarray, column: str) -> None:
    repeated = np.ones(len(keys), dtype=bool)
    repeated[np.unique(keys, axis=0, return_index=True)[1]] = False
    table.refuse(repeated, column, "repeats an earlier row. Keep one")
