"""What the importers of VPA data share. Tables are by year (rows) and age (columns), with NaN where missing."""

from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importing.converted import Converted
from operating_models.errors import spell_runs

RECRUITMENT = "Recruitment follows a hockey stick fitted to the VPA. The files give no curve, so try others on a grid."


def usable_catch(catch: pd.DataFrame, name: str, notices: list[str]) -> pd.DataFrame:
    """The last unbroken run of years, without the zeros from which a VPA cannot start a cohort."""
    fished = catch.index[(catch > 0).any(axis=1)]
    if fished.empty:
        raise InputError(f"{name}: there is no catch above zero. Check the file.")
    if fished[-1] != catch.index[-1]:
        notices.append(f"{name} has no catch after {fished[-1]}, so the VPA ends there.")
        catch = catch.loc[: fished[-1]]
    youngest = catch.columns[(catch.iloc[-4:] > 0).any()][0]
    if youngest != catch.columns[0]:
        notices.append(f"{name} has no catch below age {youngest} in its last 4 years, so the VPA starts at that age.")
        catch = catch.loc[:, youngest:]
    gaps = catch.index[catch.isna().any(axis=1)]
    if len(gaps):
        missing = f"{name}: the catch at age {spell_runs(catch.columns[catch.isna().any()])} is missing in "
        catch = catch.loc[gaps[-1] + 1 :]
        if len(catch) < 4:
            raise InputError(f"{missing}{spell_runs(gaps)}, and a VPA needs 4 whole years after that. Fill it in.")
        notices.append(
            f"{missing}{spell_runs(gaps)}. A VPA cannot cross a gap, so it starts in {catch.index[0]}, and earlier "
            "years are not used."
        )
    starts = np.zeros(catch.shape, dtype=bool)
    starts[-1] = starts[:, -2:] = True
    zeros = (catch == 0) & starts
    if zeros.any(axis=None):
        half = catch[catch > 0].min() / 2
        if half[zeros.any()].isna().any():
            never = spell_runs(half.index[half.isna()])
            raise InputError(f"{name}: nothing was ever caught at age {never}. Merge the oldest ages in a plus group.")
        places = "; ".join(f"age {age} in {spell_runs(catch.index[zeros[age]])}" for age in catch.columns[zeros.any()])
        notices.append(
            f"A VPA cannot start a cohort from a catch of zero, so half the age's smallest catch stands in at {places}."
            " The size of those cohorts rests on it. If there are many, use a younger plus group."
        )
        catch = catch.mask(zeros, half, axis=1)
    return catch


def matching(values: pd.DataFrame, catch: pd.DataFrame, name: str, notices: list[str]) -> pd.DataFrame:
    """`values` for the years and ages of the catch."""
    found = values.reindex(index=catch.index, columns=catch.columns)
    gaps = found.isna()
    if gaps.any(axis=None):
        raise InputError(
            f"{name}: there is no value for age {spell_runs(found.columns[gaps.any()])} in "
            f"{spell_runs(found.index[gaps.any(axis=1)])}, which the catch at age covers. Fill it in."
        )
    if values.columns[-1] > catch.columns[-1]:
        notices.append(f"{name} has ages above the catch's oldest, {catch.columns[-1]}. They are not used.")
    return found


def later_years(tables: dict[str, pd.DataFrame], catch: pd.DataFrame, notices: list[str]) -> None:
    if names := [name for name, values in tables.items() if values.index[-1] > catch.index[-1]]:
        notices.append(
            f"Values after {catch.index[-1]} in {', '.join(names)} are not used. The future has the mean of the last "
            "3 years of catches."
        )


def add_tables(scenario: Converted, catch: pd.DataFrame, biology: dict[str, pd.DataFrame]) -> None:
    """Each has the columns year, age, and one for each of its tables."""
    for key, columns in (("catch_at_age", {"number": catch}), ("biology", biology)):
        stacked = {name: values.rename_axis(index="year", columns="age").stack() for name, values in columns.items()}
        scenario.add_data(key, pd.DataFrame(stacked).reset_index())


def usable_index(values: pd.Series, name: str, years: pd.Index, notices: list[str]) -> pd.Series | None:
    """The values above zero from the first of `years` on; None if too few are left to fit."""
    values = values.loc[years[0] :].dropna()
    if (values == 0).any():
        notices.append(f"{name}: the zero in {spell_runs(values.index[values == 0])} has no logarithm and is left out.")
    values = values[values > 0]
    if len(values.loc[: years[-1]]) < 3:
        notices.append(f"{name} has fewer than 3 values in {spell_runs(years)}, and is left out.")
        return None
    return values


def add_indices(scenario: Converted, values: dict[str, pd.Series], indices: dict[str, Any]) -> None:
    """Those with no value in the last two years are ended, in their settings, `indices`. The rest continue."""
    last, notices = scenario.last_year, scenario.notices
    ended = [name for name, series in values.items() if series.index[-1] < last - 1]
    for name in ended:
        indices[name]["gaps"] = [f"{last + 1}-"]
    if ended:
        notices.append(f"These ended before {last - 1}, and are not simulated in future: {', '.join(ended)}.")
    if later := [name for name, series in values.items() if series.index[-1] > last]:
        notices.append(f"Values after the last catches ({last}) are seen by rules but not fitted: {', '.join(later)}.")
    scenario.continuing = [name for name in values if name not in ended]
    scenario.model["indices"] = indices
    scenario.add_data("indices", index_table(values))


def index_table(values: dict[str, pd.Series]) -> pd.DataFrame:
    return pd.concat(values, names=["index", "year"]).rename("value").reset_index()[["year", "index", "value"]]
