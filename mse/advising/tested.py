"""Holding a procedure against the one that a results file tested."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.advising.circumstances import nearest_cell
from mse.advising.real_data import RealData
from mse.errors import InputError
from mse.scenario.load import Scenario
from mse.scenario.rules import uses_indices
from mse.views.results import Results, contents_of
from operating_models.errors import spell_runs
from procedures.decision import Decision
from procedures.procedure import Procedure

_TIMING = ("first_year", "interval", "data_lag", "initial_tac")
_OF_AN_INDEX = ("lag", "every", "column", "series", "log", "standardise")
_ROUNDING = 1e-4
_REVISED = 0.1


def with_tuned_value(scenario: Scenario, procedure: Procedure, results: Results | None) -> tuple[Procedure, list[str]]:
    """The procedure with the value that tuning found, if it is a tuned one, and a line that says so."""
    label = procedure.label
    if label not in scenario.tunings:
        return procedure, []
    name = scenario.tunings[label].parameter
    if results is None:
        raise InputError(f"its {name} is tuned. Give the results file of 'mse run' or 'mse tune' (--results)")
    tunings = results.dataset("tuning") if "tuning" in results.groups() else None
    own = tunings.sel(procedure=label) if tunings is not None and label in tunings["procedure"].values else None
    if own is None or own["parameter"].item() != name:
        raise InputError(f"{results.path} has no tuned value of its {name}. Run 'mse tune' and give that file")
    value, goal = own["value"].item(), (own["statistic"].item(), own["target"].item())
    notices = [f"Its {name} is {value:.6g}, as tuned to {goal[0]} = {goal[1]:g} in {results.path}."]
    if not own["reached"].item():
        notices.append("That tuning did NOT reach its target.")
    if goal != (scenario.tunings[label].statistic, scenario.tunings[label].target):
        notices.append("The scenario now asks for a different target. Tune it again.")
    return procedure.with_parameters({name: value}), notices


def departures(
    scenario: Scenario, observed: RealData, procedure: Procedure, results: Results, first: Decision | None
) -> list[str]:
    """Warnings of each way in which `procedure`, or what it is given, is not what was tested.

    `first` is its first decision on today's tables, unless that followed another TAC than the run's.
    """
    tested, start = results.scenario, f"NOT AS TESTED in {results.path}:"
    if procedure.label not in tested["procedures"]:
        return [f"{start} that file has no procedure of this name."]
    now = _flat(json.loads(json.dumps(procedure.describe(), default=repr)))
    now |= {f"management.{key}": getattr(scenario.file.management, key) for key in _TIMING}
    then = _flat(tested["procedures"][procedure.label])
    then |= {f"management.{key}": tested["management"][key] for key in _TIMING}
    cells, cell = results.dataset("cells"), nearest_cell(observed, results)
    now |= _of_its_data(json.loads(json.dumps(observed.cell.settings, default=dict)), procedure, now)
    then |= _of_its_data(json.loads(cells["settings"].values[cell]), procedure, then)
    found = [
        f"{key} is {now.get(key, 'not set')}, and was {then.get(key, 'not set')}"
        for key in now | then
        if key.partition(".")[0] not in ("description", "tune") and now.get(key) != then.get(key)
    ]
    found += [*_other_years(observed, procedure, results, cell), *_changed_files(scenario, procedure, results)]
    if first is not None and not found:
        found += _other_first_tac(scenario, procedure, results, cell, first)
    return [f"{start} {text}." for text in found]


def _of_its_data(settings: dict[str, Any], procedure: Procedure, timing: dict[str, Any]) -> dict[str, Any]:
    """The settings of a cell that decide what the rule is given, or what its numbers mean."""
    model, lag = settings["operating_model"], timing["management.data_lag"]
    found = {f"units.{key}": settings["units"][key] for key in ("biomass", "numbers")}
    found["catch_observation.lag"] = model["catch_observation"]["lag"] or lag
    if "effort" in procedure.parameters or not procedure.is_ours:
        found |= {key: model.get(key) for key in ("effort_years", "recent_years")}
    for name, index in model["indices"].items():
        if uses_indices(procedure, name):
            own = {key: None if index[key] in (name, "value") else index[key] for key in _OF_AN_INDEX}
            found |= _flat(own | {"lag": index["lag"] or lag}, f"indices.{name}.")
            found[f"indices.{name}"] = "there"
    if "length_samples" in procedure.needs and model["length_samples"]:
        found["length_samples.bins"] = model["length_samples"]["bins"]
    return {key: value for key, value in found.items() if value is not None and not key.endswith(".standardise.file")}


def _other_years(observed: RealData, procedure: Procedure, results: Results, cell: int) -> Iterator[str]:
    """Years of the run's history that a series has gained or lost, or in which it has been much revised."""
    past = results.dataset("history").sel(cell=cell)
    history = past["ssb"].dropna("year")["year"].values
    if "reported_catch" in past and (years := _revised(observed.series["catch"], past["reported_catch"].to_series())):
        yield f"the catch of {years} has been revised by over {_REVISED:.0%}"
    if (first := observed.model.history.start) != history[0]:
        yield f"the catches start in {first}, and started in {history[0]}"
    fits = contents_of(results).file.diagnostic("indices")
    if fits is None or cell not in fits["cell"]:
        return
    for name in fits["index"].values.tolist():
        if name in observed.series and uses_indices(procedure, name):
            then = fits["observed"].sel(cell=cell, index=name).dropna("year").to_series()
            had, ratios = set(then.index), (observed.series[name] / then).dropna()
            if years := _revised(observed.series[name], then * (ratios[ratios > 0].median() if len(ratios) else 1)):
                yield f"index {name} has been revised by over {_REVISED:.0%} in {years}, apart from its scale"
            has = {year for year in observed.series[name].index if year <= max(had, default=0)}
            if had - has:
                yield f"index {name} no longer has {spell_runs(had - has)}"
            if has - had:
                yield f"index {name} now has {spell_runs(has - had)} too"


def _revised(now: pd.Series, then: pd.Series) -> str:
    """The years."""
    far = (now - then).abs() > _REVISED * then.reindex(now.index.union(then.index))
    return spell_runs(far.index[far])


def _changed_files(scenario: Scenario, procedure: Procedure, results: Results) -> list[str]:
    attributes, folder = results.tree.attrs, scenario.folder
    if "rule_inputs" in attributes:
        then = json.loads(attributes["rule_inputs"])[procedure.label]
        changed = [name for name, fingerprint in then.items() if folder.fingerprint(name) != fingerprint]
    else:  # Release 1 recorded only the files that the scenario names.
        own = scenario.rule_inputs[procedure.label]
        then = json.loads(attributes["input_hashes"])
        named = {
            name: digest
            for name, digest in folder.hashes.items()
            if folder.name_of((folder.path / name.replace("\\", "/")).resolve()) in own
        }
        changed = [name for name, digest in named.items() if then.get(name, digest) != digest]
    return [f"{name} has been changed" for name in changed]


def _other_first_tac(
    scenario: Scenario, procedure: Procedure, results: Results, cell: int, first: Decision
) -> list[str]:
    """On the same tables the first TAC must be the run's, if that rested on real data alone. This finds all else."""
    then = json.loads(results.tree.attrs["input_hashes"])
    tables = [name for name in scenario.folder.hashes if Path(name).suffix.lower() not in (".yaml", ".yml", ".py")]
    if any(then.get(name) != scenario.folder.hashes[name] for name in tables) or first.effort is not None:
        return []
    if "projection" not in results.groups() or "tac" not in (projection := results.dataset("projection")):
        return []
    year = scenario.file.management.first_year
    tacs = projection["tac"].sel(procedure=procedure.label, year=year).values[projection["cell"].values == cell]
    if len(tacs) < 2 or np.ptp(tacs) > _ROUNDING * tacs[0] or np.isclose(tacs[0], first.tac[0], rtol=_ROUNDING):
        return []
    return [f"its TAC for {year} is now {first.tac[0]:,.6g}, and was {tacs[0]:,.6g} in the run"]


def _flat(entry: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in entry.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
