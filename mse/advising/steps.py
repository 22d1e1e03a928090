"""One procedure's decision on the real data, step by step."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mse.advising.real_data import RealData
from mse.errors import InputError
from mse.scenario.load import Scenario
from operating_models.arrays import Floats
from operating_models.conditioning.age_model import AgeModel
from operating_models.inputs.source import along
from operating_models.settings.methods import DynamicsKind
from operating_models.validation import span
from procedures.advice import Advice, Limits
from procedures.decision import Decision, settle
from procedures.procedure import Procedure

_LIMITS_IN_ORDER = ("phase_in", "min_change", "max_increase", "max_decrease", "min_tac", "max_tac")
Step = tuple[str, str, float]
"""Its kind, its name and its value."""


@dataclass(frozen=True)
class Explained:
    decision: Decision
    steps: list[Step]
    notices: list[str]
    first: Decision
    """That of the first year of management, on today's tables."""


class NoTacInForce(InputError):
    """The decision is a later one, and the user has not said what TAC it follows."""


def decide(
    scenario: Scenario, observed: RealData, procedure: Procedure, year: int, last_tac: float | None
) -> Explained:
    """Earlier decisions are replayed on the data of their time, for the rule's state, effort and gear."""
    management, implementation = scenario.file.management, observed.model.implementation
    earlier = range(management.first_year, year, management.interval)
    start, origin = (last_tac, "as given") if last_tac is not None and not earlier else _first_tac(scenario, observed)
    last = Decision.initial(implementation.fleets, np.array([float(start)]), implementation.shares.T, *_held(observed))
    record, first = observed.record(procedure.needs), None
    for then in earlier:
        last = procedure.decide(observed.only_real(record.data(then, last.tac)), last)
        first = first or last
    notices = []
    if earlier and last.effort is None:
        if last_tac is None:
            raise NoTacInForce(
                f"The advice for {year} is not the first, so it needs the TAC in force in {year - 1}, which a catch "
                f"does not tell. Give it with --last-tac (last_tac=), or ask for --year {management.first_year}."
            )
        if record.state and not np.isclose(last.tac[0], last_tac, rtol=1e-3):
            notices.append(
                f"This rule remembers its earlier decisions. Replayed on today's tables they end in a TAC of "
                f"{last.tac[0]:,.6g}, not the {last_tac:,.6g} in force, so its memory may not be what it was."
            )
        if procedure.limits.phase(year - management.first_year) < 1:
            notices.append(f"The phase-in starts from {start:,.6g}, {origin}.")
        last, origin = replace(last, tac=np.array([float(last_tac)])), "as given"
    elif earlier and last_tac is not None:
        notices.append("The TAC that was given is not used, because this procedure sets effort.")

    answers = []

    @functools.wraps(procedure.function)
    def watched(*given: Any, **named: Any) -> Any:
        answers.append(procedure.function(*given, **named))
        return answers[0]

    decision = replace(procedure, rule=watched).decide(observed.only_real(record.data(year, last.tac)), last)
    advice = answers[0] if isinstance(answers[0], Advice) else Advice(answers[0])
    if decision.effort is not None:
        origin = "from replaying the earlier decisions" if earlier else "the recent level"
    what = "TAC" if decision.effort is None else "Effort"
    steps = _values("in force", f"{what} in force ({origin})", last, decision)
    steps += [("stage", name, float(one[0])) for name, one in decision.stages.items() if name in advice.stages]
    first = first or decision
    if decision.failed[0]:
        notices.append(f"FAILED, because {next(iter(decision.reasons))}.")
        return Explained(decision, [step for step in steps if np.isfinite(step[2])], notices, first)
    steps += _limiting(advice, last, procedure.limits, year - management.first_year)
    steps += _values("final", f"{what} for {year}", decision, decision)
    if decision.effort is None and isinstance(advice.tac, dict) and len(decision.fleets) > 1:
        by_fleet = zip(decision.fleets, decision.shares[:, 0] * decision.tac[0], strict=True)
        steps += [("fleet", f"TAC of {fleet}", float(value)) for fleet, value in by_fleet]
        if earlier and procedure.limits.phase(year - management.first_year) < 1:
            notices.append("The fleets' earlier shares are worked out from today's tables. Check them.")
    for fleet, calendar in decision.calendars.items():
        steps.append(("gear", f"Effort in the new calendar of {fleet}", float(calendar.values.sum())))
        steps.append(("gear", f"Share of the new calendar in {fleet}", float(calendar.adopted[0])))
    for fleet, gear in decision.gears.items():
        ages = observed.model.inputs.stock.structure.ages if isinstance(observed.model, AgeModel) else ()
        if observed.model.source.model.method.dynamics is DynamicsKind.DAILY:
            half = np.argmax(gear.values[:, 0] >= gear.values.max() / 2)
            steps.append(("gear", f"First whole length that {fleet} half selects", float(half)))
        elif len(ages) != len(gear.values):
            raise procedure.failure(ValueError(f"the selectivity of '{fleet}' does not suit the model's ages"), year)
        by_age = zip(ages, gear.values[: len(ages), 0], strict=True)
        steps += [("gear", f"Selectivity of {fleet} at age {age}", float(value)) for age, value in by_age]
        steps.append(("gear", f"Share of the new gear in {fleet}", float(gear.adopted[0])))
    return Explained(decision, steps, notices, first)


def _held(observed: RealData) -> tuple[Floats | None, Floats | None]:
    """The fleets' shares and efforts before management, as the loop takes them."""
    past, year = observed.model.implementation.past_shares, observed.first_year - 1
    known = past is not None and year in observed.model.history
    shares = past[:, observed.model.history.index(year)].T if past is not None and known else None
    return shares, None if observed.effort_in_force is None else observed.effort_in_force[:1].T


def _first_tac(scenario: Scenario, observed: RealData) -> tuple[float, str]:
    """The TAC in force at the first decision, as the loop takes it, and where it comes from."""
    management = scenario.file.management
    if management.initial_tac is not None:
        return management.initial_tac, "management.initial_tac"
    catch, agreed = observed.series["catch"].loc[: management.first_year - 1], management.agreed_catch
    for year in range(management.first_year - 1, catch.index[-1], -1):
        if agreed is not None and (not isinstance(agreed, dict) or any(year in span(key, year) for key in agreed)):
            value = along(agreed, range(observed.model.history.start, year + 1), np.nan, "management.agreed_catch")[-1]
            return float(value), f"management.agreed_catch for {year}"
    return float(catch.iloc[-1]), f"taken to be the catch of {catch.index[-1]}"


def _values(kind: str, name: str, decision: Decision, like: Decision) -> list[Step]:
    """The TAC, or each fleet's effort if `like` sets effort."""
    if like.effort is None:
        return [(kind, name, float(decision.tac[0]))]
    return [(kind, f"{name}, {fleet}", float(effort[0])) for fleet, effort in decision.efforts.items()]


def _limiting(advice: Advice, last: Decision, limits: Limits, years_managed: int) -> Iterator[Step]:
    """The advice before limits, then after each one that moves it. Each is worked out by the engine's own `settle`."""
    applied = Limits()
    previous = settle(advice, last, applied, years_managed)
    yield from _values("before limits", "Advice before limits", previous, previous)
    for name in dict.fromkeys([*_LIMITS_IN_ORDER, *(one.name for one in fields(Limits))]):
        applied = replace(applied, **{name: getattr(limits, name)})
        now = settle(advice, last, applied, years_managed)
        label = f"After the limit {name} = {getattr(limits, name)}"
        pairs = zip(_values("limit", label, now, now), _values("limit", label, previous, now), strict=True)
        yield from (after for after, before in pairs if after != before)
        previous = now
