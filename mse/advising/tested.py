"""Holding a procedure against the one that a results file tested."""

from __future__ import annotations

import json
from typing import Any

from mse.errors import InputError
from mse.results.reader import Results
from mse.scenario.load import Scenario
from procedures.estimate import Estimator
from procedures.procedure import Procedure
from procedures.rule_files import FileRule


def with_tuned_value(scenario: Scenario, procedure: Procedure, results: Results | None) -> tuple[Procedure, list[str]]:
    """The procedure with the value that tuning found, if it is a tuned one, and a line that says so."""
    tune = getattr(scenario.file.procedures.get(procedure.label), "tune", None)
    if tune is None:
        return procedure, []
    name = tune.parameter
    if results is None:
        raise InputError(f"its {name} is tuned. Give the results file of 'mse run' or 'mse tune' (--results)")
    tested = _flat(results.scenario["procedures"].get(procedure.label, {}))
    key = name.replace("limits.max_change", "limits.max_increase")
    if tested.get("tune.parameter") != name or tested.get(key) is None:
        raise InputError(f"{results.path} has no tuned value of its {name}. Run 'mse tune' and give that file")
    return procedure.with_parameters({name: tested[key]}), [
        f"Its {name} is {tested[key]:.6g}, as tuned in {results.path}."
    ]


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
