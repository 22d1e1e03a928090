"""The indices of a run."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mse.importing.stock_synthesis.fleets import Definition, selected
from mse.importing.stock_synthesis.population import ReportedStock, caught_per_f
from mse.importing.stock_synthesis.report import Section
from operating_models.arrays import Floats

_MEASURES = {0: "numbers", 1: "biomass", 30: "spawning_biomass"}
_ENDED_AFTER = 5
"""Years without a value, after which a series is taken to have ended."""


@dataclass
class Surveys:
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    selectivity: dict[str, tuple[str, Floats]] = field(default_factory=dict)
    """By index: its survey's name, and the values by (year, season, morph, age)."""
    values: list[pd.DataFrame] = field(default_factory=list)
    continuing: list[str] = field(default_factory=list)
    """Those that are still running, the latest and longest first."""


def read_surveys(population: ReportedStock, definitions: list[Definition], notices: list[str]) -> Surveys:
    layout, surveys = population.layout, Surveys()
    table = layout.report.optional("INDEX_2", "fleet", "obs", "vuln_bio")
    if table is None:
        notices.append("The report has no table INDEX_2, so there are no indices.")
        return surveys
    fleets = np.array([word.split("_")[0] for word in table.words("fleet")], dtype=str)
    for fleet in definitions:
        listed = table.only(fleets == str(fleet.number))
        if not len(listed):
            continue
        rows = listed.only(np.isin(listed.whole("yr"), layout.years))
        rows = rows.only(rows.numbers("use") > 0) if rows.has("use") else rows
        if len(rows) < len(listed):
            notices.append(
                f"{len(listed) - len(rows)} of the {len(listed)} values of {fleet.name} are left out: the run does "
                "not fit them, or they lie outside its years."
            )
        if not len(rows):
            continue
        if fleet.survey_units not in _MEASURES:
            notices.append(f"Index {fleet.name} is left out: its units ({fleet.survey_units}) are not an abundance.")
            continue
        q = rows.numbers("calc_q", missing=True)
        if np.ptp(q) > 1e-3 * abs(q[0]):
            notices.append(f"The catchability of {fleet.name} changes over time. Here it is constant: see `creep`.")
        _add(surveys, population, fleet, rows, notices)

    reach = {str(part["index"].iloc[0]): (part["year"].max(), len(part)) for part in surveys.values}
    for name in sorted(reach, key=reach.__getitem__, reverse=True):
        if reach[name][0] > layout.years[-1] - _ENDED_AFTER:
            surveys.continuing.append(name)
        else:
            surveys.settings[name]["gaps"] = [f"{layout.years.stop}-"]
    if ended := [name for name in reach if name not in surveys.continuing]:
        notices.append(f"These indices have ended, and get no future values: {', '.join(ended)}.")
    return surveys


def _add(surveys: Surveys, population: ReportedStock, fleet: Definition, rows: Section, notices: list[str]) -> None:
    """An index has one value a year, so a survey gives one for each time of year."""
    layout, measure = population.layout, _MEASURES[fleet.survey_units]
    years, seasons, step = rows.whole("yr"), rows.whole("seas"), layout.durations.sum()
    times = (rows.numbers("month") - 1) / 12 / step if rows.has("month") else (rows.numbers("time") - years) / step
    selectivity, weight = selected(population, fleet)
    per_fish = selectivity * weight if measure == "biomass" else selectivity
    if measure != "spawning_biomass" and not _follows(_abundance(population, fleet, per_fish, rows, times), rows):
        # Version 3.24 marks special surveys by their selectivity pattern, which the report does not list.
        if not _follows(population.ssb[years - layout.years[0]], rows):
            notices.append(f"Index {fleet.name} is left out: it follows neither the fish that it selects nor SSB.")
            return
        measure = "spawning_biomass"

    common: dict[str, Any] = {"errors": "normal"} if fleet.normal_errors else {}
    for label, value in layout.report.parameters.items():
        if re.fullmatch(rf"Q_power_({fleet.number}_.*|.*\({fleet.number}\))", label):
            common["power"] = 1 + value
    labels = np.array([f"s{season}" for season in seasons])
    if len(set(zip(years, labels, strict=True))) < len(years):
        labels = np.array([f"m{1 + 12 * step * time:g}".replace(".", "_") for time in times])
    if len(set(labels)) > 1:
        notices.append(f"{fleet.name} becomes one index for each time of year, each with its own catchability.")
    for label in sorted(set(labels)):
        name, part = f"{fleet.name}_{label}" if len(set(labels)) > 1 else fleet.name, labels == label
        time: float | str = round(float(np.clip(np.median(times[part]), 0, 1)), 6)
        if measure == "spawning_biomass":
            time = population.spawning_time
        elif fleet.all_season:
            middle = (np.cumsum(layout.durations) - layout.durations / 2)[seasons[part][0] - 1] / step
            time = "average" if len(layout.seasons) == 1 else round(float(middle), 6)
        elif np.ptp(times[part]) > 0.02:
            notices.append(f"The month of {name} varies. Here it is always the median.")
        surveys.settings[name] = {"measure": measure, "time": time, **common}
        if part.sum() < 3:
            surveys.settings[name]["sd"] = float(rows.numbers("se")[part].mean())
        if measure == "biomass":
            # An index weighs fish as the stock does, so the survey's own weights go into its selectivity.
            relative = np.divide(per_fish, population.weight, out=selectivity.copy(), where=population.weight > 0)
            surveys.selectivity[name] = fleet.name, relative
        elif measure == "numbers":
            surveys.selectivity[name] = fleet.name, selectivity
        surveys.values.append(pd.DataFrame({"year": years[part], "index": name, "value": rows.numbers("obs")[part]}))


def _abundance(population: ReportedStock, fleet: Definition, per_fish: Floats, rows: Section, times: Floats) -> Floats:
    layout = population.layout
    at = rows.whole("yr") - layout.years[0], rows.whole("seas") - 1
    lengths = layout.durations / layout.durations.sum()
    elapsed = np.clip((times - (np.cumsum(lengths) - lengths)[at[1]]) / lengths[at[1]], 0, 1)[:, None, None]
    alive = caught_per_f(population.total[at]) if fleet.all_season else np.exp(-population.total[at] * elapsed)
    return np.asarray((population.numbers[at] * alive * per_fish[at]).sum(axis=(1, 2)))


def _follows(abundance: Floats, rows: Section) -> bool:
    """Whether the run's vulnerable abundance is proportional to `abundance`, within what retention might explain."""
    listed = rows.numbers("vuln_bio", missing=True)
    return bool((abundance > 0).all() and (listed > 0).all() and np.log(listed / abundance).std() < 0.1)
