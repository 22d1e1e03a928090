"""Advice from the real data, through the code that the simulations tested."""

import contextlib
import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mse.advising.circumstances import check_circumstances
from mse.advising.real_data import NotReal, RealData, read_real_data
from mse.advising.recommendation import Recommendation
from mse.advising.steps import Explained, NoTacInForce, decide
from mse.advising.tested import departures, with_tuned_value
from mse.errors import InputError, RunError
from mse.scenario.load import Scenario, load_scenario
from mse.scenario.rules import about_parameters, check_indices
from mse.views.results import Results
from operating_models.errors import suggest
from procedures.procedure import Procedure, RuleError


def advise(
    scenario: str | Path,
    *,
    procedures: Sequence[str] | None = None,
    results: Results | str | Path | None = None,
    year: int | None = None,
    last_tac: float | None = None,
) -> Recommendation:
    """Apply a scenario's procedures, or those with the labels in `procedures`, to its real data.

    `year` is by default the first decision year that uses the newest data. `last_tac` is the TAC in force, which
    every decision but the first needs. The `results` of a run give tuned values, and the predictions against which
    new observations are checked for exceptional circumstances.
    """
    if last_tac is not None and not (isinstance(last_tac, numbers.Real) and 0 <= float(last_tac) < math.inf):
        raise InputError(f"The TAC in force must be a number, 0 or more, not {last_tac!r}.")
    loaded = load_scenario(scenario)
    chosen, observed = _chosen(loaded, procedures), read_real_data(loaded)
    year = _decision_year(loaded, observed, year)
    general = [*observed.notices, *observed.overdue(year)]
    if year > (end := loaded.file.management.last_year):
        general.append(f"The procedures were tested only up to {end}.")

    with contextlib.ExitStack() as stack:
        tested = stack.enter_context(Results(Path(results))) if isinstance(results, str | Path) else results
        if tested is not None and tested.name != loaded.name:
            general.append(f"{tested.path} holds the results of '{tested.name}', not of '{loaded.name}'.")
        rows, steps, notices = {}, [], []
        for procedure in chosen:
            label = procedure.label
            try:
                outcome = _apply(loaded, observed, procedure, tested, year, last_tac)
            except NoTacInForce as error:
                raise InputError(*error.problems) from None
            except (NotReal, InputError) as error:
                reason = str(error).rstrip(".")
                if procedures is not None:
                    raise InputError(f"Procedure '{label}' cannot be applied to the real data: {reason}.") from None
                rows[label] = "skipped", np.nan
                notices.append((label, f"Skipped: {reason}."))
            except RuleError as error:
                if procedures is not None:
                    raise RunError(str(error)) from error
                rows[label] = "failed", np.nan
                notices.append((label, f"FAILED, so there is no advice. {error}"))
            else:
                decision = outcome.decision
                tac = decision.tac[0] if decision.effort is None else np.nan
                rows[label] = "failed" if decision.failed[0] else "advised", tac
                steps += [(label, *step) for step in outcome.steps]
                notices += [(label, notice) for notice in outcome.notices]
        circumstances = None
        if tested is not None:
            circumstances, more = check_circumstances(observed, tested, list(dict.fromkeys(step[0] for step in steps)))
            general += more

    return Recommendation(
        name=loaded.name,
        year=year,
        units=observed.cell.settings.units.biomass,
        table=pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="procedure"), ["status", "tac"]),
        steps=pd.DataFrame(steps, columns=["procedure", "kind", "step", "value"]),
        data=observed.used(year),
        circumstances=circumstances,
        notices=pd.DataFrame([*(("", notice) for notice in general), *notices], columns=["procedure", "notice"]),
    )


def _apply(
    scenario: Scenario,
    observed: RealData,
    procedure: Procedure,
    results: Results | None,
    year: int,
    last_tac: float | None,
) -> Explained:
    if problems := list(check_indices(scenario.document, procedure, observed.model.indices, "the reference set")):
        raise InputError(*problems)
    procedure, notices = with_tuned_value(scenario, procedure, results)
    notices += about_parameters([procedure])
    outcome = decide(scenario, observed, procedure, year, last_tac)
    if results is not None:
        same_start = last_tac is None or year > scenario.file.management.first_year
        notices += departures(scenario, observed, procedure, results, outcome.first if same_start else None)
    return replace(outcome, notices=[*notices, *outcome.notices])


def _chosen(scenario: Scenario, labels: Sequence[str] | None) -> list[Procedure]:
    known = {procedure.label: procedure for procedure in scenario.procedures}
    wanted = list(known) if labels is None else [labels] if isinstance(labels, str) else list(dict.fromkeys(labels))
    if not wanted:
        raise InputError("There is no procedure to apply. Name one that is under 'procedures' in the scenario.")
    if unknown := [label for label in wanted if label not in known]:
        raise InputError(*(f"There is no procedure '{label}'. {suggest(label, known)}" for label in unknown))
    return [known[label] for label in wanted]


def _decision_year(scenario: Scenario, observed: RealData, year: int | None) -> int:
    first, interval = scenario.file.management.first_year, scenario.file.management.interval
    if first - observed.lags["catch"] < observed.model.history.start:
        raise scenario.document.error(["management", "first_year"], "is before any catch is known. Make it later.")
    if year is None:
        newest = max(int(values.index[-1]) + observed.lags[name] for name, values in observed.series.items())
        return first + math.ceil(max(newest - first, 0) / interval) * interval
    if not isinstance(year, numbers.Integral) or year < first or (year - first) % interval:
        years = ", ".join(str(first + n * interval) for n in range(3))
        raise InputError(f"{year!r} is not a year for which a decision is made. Choose from {years} and so on.")
    if year >= observed.model.future.stop:
        raise InputError(f"{year} is far beyond management.last_year. Check the year.")
    return int(year)
