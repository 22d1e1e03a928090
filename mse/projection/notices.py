"""What bound or failed in a run's projections, told once for all its procedures and sets."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.projection.evaluation import Evaluation
from mse.scenario.rules import uses_indices
from mse.text import number
from operating_models.interface.model import OperatingModel
from operating_models.notices import Notice, caveat
from procedures.procedure import Procedure

OFTEN = 0.01
"""The share of years or decisions from which something can change a verdict."""
_LATELY = 10
_MOST_REASONS = 3


@dataclass
class Happenings:
    """A `trial` of None is the reference set."""

    procedures: Sequence[Procedure]
    decisions_each: int
    """In one replicate."""
    _shares: dict[tuple[str, str], dict[str, dict[str | None, float]]] = field(default_factory=dict)
    """By what happened and its subject, by procedure, and by trial."""
    _failed: dict[str, list[int]] = field(default_factory=dict)
    """By procedure, the decisions that failed and all its decisions."""
    _fished_lately: set[str] = field(default_factory=set)

    def add(self, trial: str | None, evaluation: Evaluation, models: Iterable[OperatingModel]) -> None:
        for model in models:
            effort, fleets = model.history.effort[0], np.array(model.implementation.fleets)
            closure = not effort[model.effort_period].any(axis=1).all()
            self._fished_lately.update(fleets[effort[-_LATELY:].any(axis=0) | closure].tolist())
        for procedure, short, events in zip(self.procedures, evaluation.shortfall, evaluation.events, strict=True):
            shares: dict[tuple[str, str], float] = {key: count / evaluation.decisions for key, count in events.items()}
            shares["ceiling", ""] = short
            failed = self._failed.setdefault(procedure.label, [0, 0])
            failed[:] = (
                failed[0] + sum(n for (event, _), n in events.items() if event == "failure"),
                failed[1] + evaluation.decisions,
            )
            shares["failures", ""] = sum(share for (event, _), share in shares.items() if event == "failure")
            for key, share in shares.items():
                if share:
                    self._shares.setdefault(key, {}).setdefault(procedure.label, {})[trial] = share

    def files_read(self, procedure: Procedure) -> list[Path]:
        return [procedure.folder / name for name, users in self._of("file read").items() if procedure.label in users]

    def notices(self) -> list[str]:
        return [*self._ceiling(), *self._failures(), *self._indices(), *self._effort(), *self._others()]

    def _of(self, event: str) -> dict[str, dict[str, dict[str | None, float]]]:
        return {subject: found for (kind, subject), found in self._shares.items() if kind == event}

    def _split(self, event: str, count: Callable[[str], str] = lambda label: "") -> tuple[str, str]:
        """The procedures under which it happened often, each with how often; and the others."""
        found = self._of(event).get("", {})
        often = {label: own for label, own in found.items() if max(own.values()) >= OFTEN}
        return "; ".join(f"{label} ({count(label)}{_how_often(own)})" for label, own in often.items()), _listed(
            found.keys() - often.keys(), found
        )

    def _ceiling(self) -> Iterator[str]:
        often, seldom = self._split("ceiling")
        if often:
            yield caveat(
                f"The F ceiling often cut the catch, so the risks of these procedures rest on max_f. Try other values "
                f"of it in a trial. Share of years: {often}."
            )
        if seldom:
            yield f"The F ceiling cut the catch in under {OFTEN:.0%} of years for {seldom}."

    def _failures(self) -> Iterator[str]:
        often, seldom = self._split(
            "failures", lambda label: "failed at {:,} of {:,} decisions: ".format(*self._failed[label])
        )
        worst = {
            reason: max(max(own.values()) for own in found.values()) for reason, found in self._of("failure").items()
        }
        reasons = "; ".join(sorted(worst, key=lambda reason: -worst[reason])[:_MOST_REASONS])
        if often:
            yield caveat(f"Advice often failed, and the last TAC was kept: {often}. Reasons: {reasons}.")
        if seldom:
            yield f"Advice failed at under {OFTEN:.0%} of decisions for {seldom}. Reasons: {reasons}."

    def _indices(self) -> Iterator[str]:
        for name, found in self._of("index without fishing").items():
            users = [one.label for one in self.procedures if one.label in found and uses_indices(one, name)]
            yield Notice(
                f"Index {name} went on being observed in years when its fleet caught nothing, under "
                f"{_listed(users or found, found)}. If it comes from the fishery, as a CPUE does, give it "
                "'needs_fishing: true'. If not, give it 'needs_fishing: false'.",
                grave=bool(users),
            )

    def _effort(self) -> Iterator[str]:
        found = self._of("effort after a closure")
        for grave in (True, False):
            if fleets := [fleet for fleet in found if (fleet in self._fished_lately) == grave]:
                labels = dict.fromkeys(label for fleet in fleets for label in found[fleet])
                yield Notice(
                    f"The effort that {', '.join(labels)} advised is a multiple of that in years when "
                    f"{', '.join(fleets)} did not always fish, so it is less than it seems, or none. To name other "
                    "years, set operating_model.effort_years.",
                    grave,
                )

    def _others(self) -> Iterator[str]:
        mixing = self._of("mixing")
        if slightly := [label for label in mixing.get("slightly", {}) if label not in mixing.get("much", {})]:
            yield f"The advice of {', '.join(slightly)} depends slightly on the other replicates in its batch."
        for label in mixing.get("much", {}):
            yield caveat(
                f"Procedure '{label}' gave other advice when it was asked again about a few of the same replicates, so "
                "its results are WRONG. Its rule mixes replicates, as a mean or sum without axis=1 does; or it draws "
                "random numbers of its own, or remembers outside data.state."
            )
        for found in self._of("short before management").values():
            share = max(max(own.values()) for own in found.values())
            share = min(share * self.decisions_each, 1)
            text = f"Before management, the F ceiling cut the catch in up to {number(100 * share, 2)}% of replicates."
            yield Notice(f"{text} Check that catch, and max_f.", share >= OFTEN)


def _how_often(shares: Mapping[str | None, float]) -> str:
    """In the reference set, and in the worst trial if that is worse."""
    worst = max(shares, key=shares.__getitem__)
    usual, most = (f"{number(100 * shares[key], 2) if key in shares else 0}%" for key in (None, worst))
    return usual if usual == most else f"{usual}, and {most} in trial '{worst}'"


def _listed(labels: Collection[str], order: Iterable[str]) -> str:
    return ", ".join(label for label in order if label in labels)
