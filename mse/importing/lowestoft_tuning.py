"""From the surveys of a Lowestoft set to indices, and to a way of tuning that they can support."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mse.importing.converted import Converted
from mse.importing.lowestoft_files import TuningFleet
from mse.importing.vpa_tables import add_indices, index_table, usable_index
from mse.tables import read_table
from operating_models.errors import InputError, SettingError, spell_runs


@dataclass(frozen=True)
class TuningIndices:
    """By the name of the index."""

    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    values: dict[str, pd.Series] = field(default_factory=dict)
    origins: dict[str, tuple[str, int]] = field(default_factory=dict)
    """The survey and the age, for those that have an age."""
    surveys: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By the name of the survey, with its zeros."""


def tune(scenario: Converted, surveys: list[TuningFleet], catch: pd.DataFrame, weight: pd.DataFrame) -> None:
    """Add the surveys to the scenario, and tune its VPA to them. `weight` is the stock's."""
    notices = scenario.notices
    indices = _as_indices(surveys, catch, notices)
    if not indices.values:
        notices.append("There is no tuning data, so the VPA is untuned: the last F is the mean of the 3 years before.")
        return
    add_indices(scenario, indices.values, indices.settings)
    _add_biomass_index(scenario, indices, _choose_terminal(scenario, indices, catch), weight)


def _as_indices(surveys: list[TuningFleet], catch: pd.DataFrame, notices: list[str]) -> TuningIndices:
    """One for each survey and age."""
    found, youngest, oldest = TuningIndices(), catch.columns[0], catch.columns[-1]
    for number, survey in enumerate(surveys, 1):
        label = re.sub(r"\W+", "_", survey.name).strip("_")[:30] or "survey"
        label = f"{label}_{number}" if label in found.surveys else label
        values, ages = survey.values, survey.values.columns
        if values.index[0] < catch.index[0]:
            notices.append(f"{survey.name}: values before the VPA's first year, {catch.index[0]}, are not used.")
        if ages[0] < 0:
            notices.append(f"{survey.name} has no ages, and is taken to follow SSB. If not, change its 'measure'.")
        else:
            if ages[0] < youngest:
                notices.append(f"{survey.name}: age {spell_runs(ages[ages < youngest])} is below the VPA's, so unused.")
            if ages[-1] >= oldest:
                notices.append(f"{survey.name}: age {spell_runs(ages[ages >= oldest])} is taken as the plus group.")
                plus = values.loc[:, oldest:].sum(axis=1, skipna=False)
                values = values.loc[:, : oldest - 1].copy()
                values[oldest] = plus
            values = values.loc[:, youngest:]
        found.surveys[label] = values
        for age in values.columns:
            name = f"{label}_ssb" if age < 0 else f"{label}_age{age}"
            series = usable_index(values[age], name, catch.index, notices)
            if series is None:
                continue
            found.values[name] = series
            if age < 0:
                found.settings[name] = {"measure": "spawning_biomass", "time": survey.time}
            else:
                selectivity = {"ages": {str(age): 1}}
                found.settings[name] = {"measure": "numbers", "time": survey.time, "selectivity": selectivity}
                found.origins[name] = (label, age)
    if found.origins:
        notices.append(
            "Each survey and age is an index of that age alone, per unit of effort, at the middle of the survey's "
            "season (or averaged, if that is the whole year), with its own constant catchability and variance. There "
            "is no shrinkage, taper or correlation between ages, so XSA and SAM will give other figures."
        )
    return found


def _choose_terminal(scenario: Converted, indices: TuningIndices, catch: pd.DataFrame) -> dict[str, float]:
    """Set the freest `terminal` that converges, and give each index's catchability under it."""
    from operating_models.conditioning.vpa.setup import set_up
    from operating_models.inputs.source import Source
    from operating_models.settings.model import CellSettings

    last, conditioning = scenario.last_year, scenario.model["conditioning"]
    notices = scenario.notices
    seen = {year - age for name, (_, age) in indices.origins.items() for year in indices.values[name].loc[:last].index}
    options = {
        "free": "The last year's F is tuned at every age but the oldest.",
        "recent_selectivity": "The surveys do not determine the last year's F at every age, so only its level is "
        "tuned, with the selectivity of the 3 years before.",
    }
    if not seen.issuperset(last - catch.columns[:-1]):
        del options["free"]
    for terminal, notice in options.items():
        conditioning["terminal"] = terminal
        try:
            cell = CellSettings.model_validate(scenario.settings)
            source = Source(cell, lambda name: read_table(scenario.tables[str(name)]), last + 2, (0,))
            problem = set_up(source, source.model.conditioning).problem
        except (InputError, SettingError):
            # Left as it is, for the check of the written scenario to name the fault with its line.
            return {}
        best = problem.best()
        if best.converged[0]:
            notices.append(notice)
            ratios = np.log(problem.observed[:-1] / best.abundance[0, :-1])
            return dict(zip(indices.settings, np.exp(np.nanmean(ratios, axis=1)).tolist(), strict=True))
    conditioning["terminal"] = "recent_mean"
    notices.append("The VPA does not converge on these surveys, so it is UNTUNED: the last F is the recent mean.")
    return {}


def _add_biomass_index(
    scenario: Converted, indices: TuningIndices, catchability: dict[str, float], weight: pd.DataFrame
) -> None:
    """Put first an index for rules to follow: the continuing survey with most ages, as biomass, or else one of SSB."""
    by_survey: dict[str, dict[int, str]] = {}
    for name in scenario.continuing:
        if name in indices.origins and name in catchability:
            survey, age = indices.origins[name]
            by_survey.setdefault(survey, {})[age] = name
    ssb = next((name for name in scenario.continuing if name not in indices.origins), None)
    for survey, names in sorted(by_survey.items(), key=lambda item: -len(item[1])):
        ages, name = list(names), f"{survey}_biomass"
        total = (indices.surveys[survey][ages] * weight[ages]).sum(axis=1, skipna=False)
        total = total[total > 0]
        if len(total) < 3 or (ssb and len(ages) == 1):
            continue
        most = max(catchability[one] for one in names.values())
        seen = {str(age): float(f"{catchability[one] / most:.4g}") for age, one in names.items()}
        time = indices.settings[names[ages[0]]]["time"]
        indices.settings[name] = {"measure": "biomass", "time": time, "selectivity": {"ages": seen}, "weight": 0}
        indices.values[name] = total
        scenario.add_data("indices", index_table(indices.values))
        scenario.continuing.insert(0, name)
        scenario.notices.append(
            f"{name} is for rules to follow, and does not move the fit: the survey's numbers times the stock weights, "
            "with its fitted catchabilities as selectivity. Its future errors are independent of those by age."
        )
        return
    scenario.continuing.sort(key=lambda name: name != ssb)
