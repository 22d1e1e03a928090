"""Holding a procedure against the one that a results file tested."""

import json
from typing import Any

from mse.errors import InputError
from mse.scenario.load import Scenario
from mse.views.results import Results
from procedures.estimate import Estimator
from procedures.procedure import Procedure
from procedures.rule_files import FileRule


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


def departures(scenario: Scenario, procedure: Procedure, results: Results) -> list[str]:
    """Warnings of each way in which `procedure` is not the one that was tested."""
    tested, start = results.scenario, f"NOT AS TESTED in {results.path}:"
    if procedure.label not in tested["procedures"]:
        return [f"{start} that file has no procedure of this name."]
    timing = ("first_year", "interval", "data_lag", "initial_tac")
    now = _flat(json.loads(json.dumps(procedure.describe(), default=repr)))
    now |= {f"management.{key}": getattr(scenario.file.management, key) for key in timing}
    then = _flat(tested["procedures"][procedure.label])
    then |= {f"management.{key}": tested["management"][key] for key in timing}
    found = [
        f"{start} {key} is {now.get(key, 'not set')}, and was {then.get(key, 'not set')}."
        for key in now | then
        if key.partition(".")[0] not in ("description", "tune") and now.get(key) != then.get(key)
    ]
    rules = [procedure.rule, *(one.source for one in procedure.parameters.values() if isinstance(one, Estimator))]
    files = {rule.path for rule in rules if isinstance(rule, FileRule)}
    hashes = json.loads(results.tree.attrs["input_hashes"])
    for name, digest in scenario.folder.hashes.items():
        if str((scenario.folder.path / name.replace("\\", "/")).resolve()) in files and hashes.get(name) != digest:
            found.append(f"{start} {name} has been changed.")
    return found


def _flat(entry: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in entry.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat
