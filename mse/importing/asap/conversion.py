"""From an ASAP 3 input file to the settings and tables of a catch-at-age model."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.importing.asap import recruitment, selectivity
from mse.importing.asap.draft import ScenarioDraft, plain
from mse.importing.asap.files import fitted_ssb, input_file
from mse.importing.asap.reader import AsapFleet, AsapIndex, Assessment, log_sd
from mse.importing.converted import Converted, SourceFit
from operating_models.arrays import Flags, Floats
from operating_models.errors import spell_runs

_STILL_RUNNING = 3
"""An index with no value in this many last years is taken to have ended."""
_NO_WEIGHT = 1e-9
"""In place of a lambda of 0, which in ASAP leaves an index's compositions in the fit."""
_PINNED = 0.002
"""Catchability that may change by less than this sd from year to year is constant for all purposes."""


def convert(path: Path) -> Converted:
    source = Assessment(input_file(path))
    draft, years = ScenarioDraft(source), source.years
    draft.notices.append(
        "ASAP files state no units. Catches are taken to be in tonnes, weights in kg and numbers in thousands."
    )
    model = _stock(draft)
    model["recruitment"] = recruitment.curve(draft)
    conditioning: dict[str, Any] = {"method": "catch_at_age", "detail": "none"}
    conditioning |= recruitment.first_year(draft) | recruitment.deviations(draft, model["recruitment"])
    model["fleets"] = {fleet.name: _fleet(draft, fleet) for fleet in source.fleets}
    conditioning |= _fishing(draft)
    indices = _indices_in_use(draft)
    model["indices"] = {index.name: _index(draft, index) for index in indices}
    if own_weights := {index.name: draft.weight(index.weight) for index in indices if index.in_biomass}:
        conditioning["index_weights"] = own_weights
    model["conditioning"] = conditioning | {"parameters": draft.parameters}
    description = f"Refitted from the ASAP 3 input file {source.path.name}."
    scenario = Converted(source.path.stem, description, years[-1], draft.notices, model)
    _add_data(scenario, draft, indices)

    if source.ignore_guesses:
        draft.notices.append("The file tells ASAP to ignore its guesses. Here they are starts, and fixed values too.")
    levels = (
        "[0.15, 0.2, 0.25]" if model["natural_mortality"] != "m" else "{base: m, high: {column: m, multiplier: 1.2}}"
    )
    draft.notices.append(
        "Each cell of a grid is refitted, so M and steepness can be axes. For example, add 'grid: {M: {set: "
        f"natural_mortality, levels: {levels}}}, steepness: {{set: recruitment.steepness, levels: [0.7, 0.9]}}}}'."
        + (" First remove steepness from conditioning.parameters." if "steepness" in draft.parameters else "")
    )
    running = [index for index in indices if "gaps" not in model["indices"][index.name]]
    running.sort(key=lambda index: (index.likelihood_weight > 0, (index.values > 0).sum()), reverse=True)
    scenario.continuing = [index.name for index in running]
    ssb = fitted_ssb(source.path, years, [index.month for index in source.indices if index.used], draft.notices)
    if ssb is not None:
        scenario.fits[""] = SourceFit(ssb)
    return scenario


def _when(draft: ScenarioDraft, chosen: Flags) -> str:
    return spell_runs(np.array(draft.source.years)[chosen])


def _stock(draft: ScenarioDraft) -> dict[str, Any]:
    source = draft.source
    if not source.mortality.all():
        raise draft.refusal("natural mortality is 0 at some age. Give a rate above 0.")
    constant = np.ptp(source.mortality) == 0
    if not constant:
        draft.biology["m"] = source.mortality
    # Maturity must be a proportion, so whatever is above 1 goes into the spawning weight.
    most = max(float(source.maturity.max()), 1.0)
    draft.biology["maturity"] = source.maturity / most
    spawning: Any = plain(most) if source.maturity_is_fecundity else draft.weight(source.spawning_weight)
    if source.maturity_is_fecundity:
        draft.notices.append("With fecundity option 1, SSB is numbers times the maturity matrix, and is not a weight.")
    elif most > 1:
        spawning = {"column": spawning, "multiplier": plain(most)}
    if source.f_weighted:
        draft.notices.append("F is reported as a plain mean over f_ages, where ASAP weights it by numbers or biomass.")
    return {
        "ages": spell_runs(source.ages),
        "natural_mortality": plain(source.mortality[0, 0]) if constant else "m",
        "weight": draft.weight(source.january_weight),
        "spawning_weight": spawning,
        "maturity": "maturity",
        "spawning_time": min(source.spawning_time, 1 - 1e-9),
        "f_ages": spell_runs(source.f_ages),
    }


def _fleet(draft: ScenarioDraft, fleet: AsapFleet) -> dict[str, Any]:
    if (fleet.released > 0).any():
        raise draft.refusal(
            f"{fleet.name} has discards (release proportions above 0), which cannot be represented. Add the dead "
            "discards to its catch, or make them a fleet of their own, and set the release proportions to 0."
        )
    if (fleet.discards > 0).any():
        draft.notices.append(
            f"The discards of {fleet.name} are left out. With release proportions of 0, ASAP does not remove them "
            "from the stock either."
        )
    if (fleet.catch < 0).any():
        raise draft.refusal(f"the catch of {fleet.name} is below 0 in {_when(draft, fleet.catch < 0)}. Fill it in.")
    if not fleet.directed:
        draft.notices.append(f"{fleet.name} is not a directed fleet in ASAP. Here it takes a share of the TAC.")
    return {"weight": draft.weight(fleet.weight), "selectivity": selectivity.of_fleet(draft, fleet)}


def _fishing(draft: ScenarioDraft) -> dict[str, Any]:
    """The settings under `conditioning`."""
    cvs, changes = {}, {}
    for fleet in draft.source.fleets:
        if fleet.f_changes.phase <= 0:
            raise draft.refusal("a constant F cannot be represented. Give the F deviations a phase above 0.")
        if not fleet.catch_weight:
            raise draft.refusal(f"the total catch of {fleet.name} has a lambda of 0, so its F is unknown. Raise it.")
        cvs[fleet.name] = draft.by_year(np.sqrt(np.expm1(np.minimum(log_sd(fleet.cv, fleet.catch_weight) ** 2, 400))))
        if fleet.f_changes.sd is not None:
            changes[fleet.name] = plain(fleet.f_changes.sd)
        if fleet.catch[0] > 0:
            draft.declare(f"{fleet.name} F {draft.source.years[0]}", fleet.first_f)
        if not fleet.catch.all():
            draft.notices.append(
                f"{fleet.name} caught nothing in {_when(draft, fleet.catch == 0)}, so its F is 0 and has no penalty."
            )
    if draft.source.max_f < 3:
        draft.notices.append(f"ASAP's maximum F of {draft.source.max_f:g} does not limit the fit here.")
    return {"catch_cv": cvs} | ({"f_change_sd": changes} if changes else {})


def _indices_in_use(draft: ScenarioDraft) -> list[AsapIndex]:
    used = [index for index in draft.source.indices if index.used and (index.values > 0).any()]
    names = {index.name for index in used}
    if unused := [index.name for index in draft.source.indices if index.name not in names]:
        draft.notices.append(f"Indices that ASAP does not use, or that are empty, are left out: {', '.join(unused)}.")
    return used


def _index(draft: ScenarioDraft, index: AsapIndex) -> dict[str, Any]:
    source, name, seen = draft.source, index.name, index.values > 0
    if index.catchability_changes.phase > 0:
        if (index.catchability_changes.sd or np.inf) > _PINNED:
            raise draft.refusal(
                f"{name} has time-varying catchability, which cannot be represented. Give the catchability "
                "deviations a negative phase, and split the index where it changed."
            )
        draft.notices.append(f"The catchability of {name}, which ASAP holds almost constant, is constant here.")
    if (wrong := seen & (index.years != source.years)).any():
        raise draft.refusal(f"the rows of {name} for {_when(draft, wrong)} name other years. Put them in order.")
    if index.month != -1 and index.month < 0:
        raise draft.refusal(f"{name} has month {index.month:g}. Give 1 to 13, or -1 for the average over the year.")
    if 0 <= index.month < 1:
        draft.notices.append(
            f"{name} has month {index.month:g}, which ASAP takes as a time before 1 January (month 1). It is 1 January "
            "here. If a fraction of the year was meant, set the index's time to it."
        )
    settings: dict[str, Any] = {
        "measure": "biomass" if index.in_biomass else "numbers",
        "time": "average" if index.month == -1 else plain(max(index.month - 1, 0) / 12),
        "cv": "cv",
    }
    if index.fleet is None:
        settings["selectivity"] = selectivity.fitted(draft, name, {source.years[0]: index.selectivity}, index.ages)
    else:
        fleet = source.fleets[index.fleet]
        if not set(fleet.ages) <= set(index.ages):
            raise draft.refusal(
                f"{name} is linked to the selectivity of {fleet.name} over only some of its ages, which cannot be "
                "represented. Give it the fleet's ages, or a selectivity of its own."
            )
        settings["fleet"] = fleet.name
    if index.likelihood_weight != 1:
        settings["weight"] = index.likelihood_weight or (_NO_WEIGHT if index.aged else 0.0)
    draft.declare(f"{name} catchability", index.catchability)
    if not seen[-_STILL_RUNNING:].any():
        settings["gaps"] = [f"{source.years.stop}-"]
        draft.notices.append(f"{name} ends in {index.years[seen][-1]:g}, so it is not simulated in the future.")
    return settings


def _add_data(scenario: Converted, draft: ScenarioDraft, indices: list[AsapIndex]) -> None:
    source, years = draft.source, np.array(draft.source.years)
    catch = [pd.DataFrame({"year": years, "fleet": fleet.name, "catch": fleet.catch}) for fleet in source.fleets]
    samples = [_samples(draft, fleet, fleet.at_age, fleet.catch > 0) for fleet in source.fleets]
    series = []
    for index in indices:
        seen, at_age = index.values > 0, index.at_age
        series.append(pd.DataFrame({"year": years, "index": index.name, "value": index.values, "cv": index.cv})[seen])
        if index.aged and index.ages_in_biomass:
            weight = source.weights[index.weight]
            at_age = np.divide(at_age, weight, out=np.zeros_like(at_age), where=weight > 0)
            draft.notices.append(
                f"The proportions at age of {index.name} are by weight in ASAP. They are fitted as numbers here, "
                "with the same sample sizes."
            )
        if index.aged:
            samples.append(_samples(draft, index, at_age, seen))
    biology = {"year": np.repeat(years, len(source.ages)), "age": np.tile(source.ages, len(years))}
    parts = {
        "catch": catch,
        "biology": [pd.DataFrame(biology | {name: values.ravel() for name, values in draft.biology.items()})],
        "indices": series,
        "age_compositions": [table for table in samples if len(table)],
    }
    for key, tables in parts.items():
        if tables:
            scenario.add_data(key, pd.concat(tables, ignore_index=True))


def _samples(draft: ScenarioDraft, gear: AsapFleet | AsapIndex, at_age: Floats, observed: Flags) -> pd.DataFrame:
    """As in ASAP, only the gear's own ages count, and only in years with a catch or an index value."""
    at_age = at_age[:, gear.ages.start - 1 : gear.ages.stop - 1]
    sampled = observed & (gear.sample_size > 0) & (at_age > 0).any(axis=1)
    if (partial := sampled & (at_age < 0).any(axis=1)).any():
        draft.notices.append(
            f"The ages of {gear.name} in {_when(draft, partial)} have missing values, and are left out."
        )
    sampled &= ~partial
    return pd.DataFrame(
        {
            "fleet": gear.name,
            "year": np.repeat(np.array(draft.source.years)[sampled], len(gear.ages)),
            "age": np.tile(gear.ages, sampled.sum()),
            "number": at_age[sampled].ravel(),
            "sample_size": np.repeat(gear.sample_size[sampled], len(gear.ages)),
        }
    )
