"""Notices of how a cell's inputs meet the scenario's timetable and procedures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse.loop.management import Management
from mse.scenario.load import Scenario
from mse.scenario.rules import followed_indices
from operating_models.errors import spell_runs
from operating_models.inputs.fishery import Fishery
from operating_models.interface.observation import NEEDS
from operating_models.notices import Notice, caveat
from procedures.advice import Limits

_TRACE = 0.1
"""Of the catch of the years before. Recent years with less are taken for a closure."""
_YEARS_BEFORE = 10


def about_management(scenario: Scenario, management: Management, model: Fishery) -> list[str]:
    found = list(_about_the_bridge(scenario, management, model))
    if scenario.procedures:
        found += [*_about_a_closure(scenario, management, model), *_about_observations(scenario, model)]
    return found


def _about_the_bridge(scenario: Scenario, management: Management, model: Fishery) -> Iterator[str]:
    given, bridge, agreed = scenario.file.management, np.array(management.bridge), np.array(management.agreed_catch)
    if given.agreed_catch is not None:
        source, later = replace(model.source, notices=[]), "From first_year on, the procedures set the TAC."
        source.along(given.agreed_catch, management.bridge, np.nan, "management.agreed_catch", later)
        yield from source.notices
    known = bridge <= model.last_catch_year
    if unknown := spell_runs(bridge[np.isnan(agreed) & ~known]):
        yield f"The catch in {unknown} is taken to equal the year before's. To state it, set management.agreed_catch."
    if replaced := spell_runs(bridge[~np.isnan(agreed) & known]):
        yield f"management.agreed_catch is not used for {replaced}, whose real catch is known."
    biased = model.implementation.bias[0] != 1
    if isinstance(model.source.model.implementation.bias, dict) and (
        years := spell_runs(bridge[biased[: len(bridge)]])
    ):
        text = f"implementation.bias is not used for {years}: before first_year, the agreed catch is taken as it is."
        yield Notice(text, grave=not biased[len(bridge) :].any())


def _about_a_closure(scenario: Scenario, management: Management, model: Fishery) -> Iterator[str]:
    given, settings, past = scenario.file.management, model.source.model, len(model.history)
    real = model.reported_catch.real[0, : past + len(management.bridge)]
    catches = np.where(np.isnan(real), np.concatenate([np.zeros(past), management.agreed_catch]), real)
    recent, before = real[:past][-settings.recent_years :], real[:past][: -settings.recent_years][-_YEARS_BEFORE:]
    trace = _TRACE * before.mean() if len(before) else 0.0

    def some(*parameters: str) -> list[bool]:
        return [not one.is_ours or not one.parameters.keys().isdisjoint(parameters) for one in scenario.procedures]

    own_level = zip(scenario.procedures, some("tac", "effort", "estimator"), strict=True)
    relative = any(not own or not one.is_ours or one.limits != Limits() for one, own in own_level)
    if relative and given.initial_tac is None and (last := catches[~np.isnan(catches)][-1]) <= trace:
        yield caveat(
            f"The TAC in force before {given.first_year} is taken to be the last catch, {last:.3g}. A rule or a limit "
            "that scales the last TAC, or recent catches, may never reopen the fishery. Set management.initial_tac."
        )
    unset = ["each fleet's share"] * (model.implementation.past_shares is not None)
    unset += ["effort_years"] * (settings.effort_years is None and any(some("effort")))
    if unset and 0 < recent.mean() < trace:
        yield caveat(
            f"The last {len(recent)} years had under {_TRACE:.0%} of the catch before them, as in a closure, yet they "
            f"set the future's fishing pattern and reference points. Set {' and '.join(unset)}."
        )


def _about_observations(scenario: Scenario, model: Fishery) -> Iterator[str]:
    wanted = {name for procedure in scenario.procedures for name in procedure.needs}
    if idle := [name for name in NEEDS if getattr(model.source.model, name) is not None and name not in wanted]:
        yield f"No procedure asks for operating_model.{' or .'.join(idle)}, which is therefore not used."
    future = slice(len(model.history) + 1, None)
    stopped = {
        n for n, one in model.indices.items() if not one.simulated[future].any() and np.isnan(one.real[future]).all()
    }
    current = [name for name, index in model.indices.items() if index.ended is None] or list(model.indices)
    for name in sorted(stopped) if len(model.future) > 1 else ():
        if labels := [one.label for one in scenario.procedures if name in followed_indices(one, current)]:
            yield caveat(
                f"Index {name} gets no new values, so {', '.join(labels)} will act on its last ones at every "
                "decision. Give the rule another index."
            )
