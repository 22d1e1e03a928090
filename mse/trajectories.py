"""The table of trajectories: every variable that a projection gives by year and replicate.

The loop, the results file, `keep`, statistics, exports and charts all follow from it. A new variable is one row.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from operating_models.arrays import Flags, Floats, Integers, by_replicate
from operating_models.interface.implementation import Implementation
from operating_models.interface.model import History, OperatingModel
from operating_models.interface.population import Outcome

KOBE = ("green", "orange", "yellow", "red")
_ROUNDING = 1e-6


def kobe_quadrant(ssb_ratio: Floats, f_ratio: Floats) -> NDArray[np.int8]:
    """A position in `KOBE`. A stock exactly at its MSY reference points is green."""
    return (ssb_ratio < 1 - _ROUNDING).view(np.int8) * np.int8(2) + (f_ratio > 1 + _ROUNDING).view(np.int8)


Event = Literal[
    "failure", "index without fishing", "effort after a closure", "short before management", "mixing", "file read"
]
"""What the loop counts, so that a notice can tell of it."""


class LivedYear(NamedTuple):
    """What the loop notes of a year. The last axis is the replicate."""

    outcome: Outcome
    tac: Floats
    shortfall: Floats
    failed: Flags
    indices: Floats
    """As observed."""


@dataclass
class Projection:
    """One procedure on one batch. `projection[name]` is worked out when first used, by (*axes, year, replicate)."""

    model: OperatingModel
    draw: Integers
    reference_points: dict[str, Floats]
    """By draw."""
    years: list[LivedYear] = field(default_factory=list)
    stages: dict[str, Floats] = field(default_factory=dict)
    """What the rule recorded, by (year, replicate)."""
    events: Counter[tuple[Event, str]] = field(default_factory=Counter)
    """Each with its subject: a failure's reason, an index, a fleet or a file."""
    _known: dict[str, NDArray[Any]] = field(default_factory=dict)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._known:
            self._known[name] = TRAJECTORIES[name].value(self)
        return self._known[name]

    def yearly(self, pick: Callable[[LivedYear], NDArray[Any]]) -> NDArray[Any]:
        by_year = np.array([pick(year) for year in self.years])
        return by_year.transpose(*range(1, by_year.ndim - 1), 0, -1)

    def over(self, name: str, reference_point: str) -> Floats:
        return self[name] / self.reference_points[reference_point][self.draw]


class Offering(Protocol):
    """An operating model, or the inputs that will make one."""

    @property
    def extras(self) -> tuple[str, ...]: ...
    @property
    def implementation(self) -> Implementation: ...


@dataclass(frozen=True)
class Trajectory:
    name: str
    long_name: str
    units: str
    """As `storage.glossary` spells them."""
    value: Callable[[Projection], NDArray[Any]]
    axes: tuple[str, ...] = ()
    """Beyond year and replicate, from `AXES`."""
    dtype: str = "f8"
    """In the file. No statistic is worked out from a rounded one."""
    present: Callable[[Offering], bool] | None = None
    """For one that only some models give. The report draws it wherever it is stored."""
    if_absent: str = ""
    """What to tell whoever asks a statistic of it there."""
    history: Callable[[History], Floats] | None = None
    """By (draw, year), if the fitted past has it too."""
    measurable: bool = False
    """Whether a statistic may be `of` it."""
    better: int = 1
    """1 if more is better, -1 if less is, and 0 if that is a matter of taste."""
    has_gaps: bool = False
    """Whether it is NaN in years when it has no meaning."""
    summarised: bool = False
    """Whether tables of quantiles, exports and charts have it."""

    def __post_init__(self) -> None:
        if self.axes and (self.summarised or self.history):
            raise ValueError(f"{self.name} has further axes, so it cannot be summarised. Add a row for its total.")

    def is_in(self, model: Offering) -> bool:
        return self.present is None or self.present(model)


AXES: dict[str, Callable[[OperatingModel], tuple[str, ...]]] = {
    "fleet": lambda model: model.implementation.fleets,
    "index": lambda model: tuple(model.observation.indices),
}
"""The labels along each further axis."""


def _effort(run: Projection) -> Floats:
    recent = by_replicate(run.model.usual_fishing.effort, run.draw)[:, None]
    return run.yearly(lambda year: year.outcome.effort) / np.where(recent > 0, recent, np.nan)


def _revenue(run: Projection) -> Floats:
    if run.model.implementation.prices is None:
        return run.yearly(lambda year: year.outcome.extras["revenue"])
    return run["fleet_revenue"].sum(axis=0)


def _fleet_revenue(run: Projection) -> Floats:
    assert run.model.implementation.prices is not None
    return run["fleet_catch"] * by_replicate(run.model.implementation.prices, run.draw).swapaxes(0, 1)


_NO_PRICES = "needs prices. Give each fleet a 'price', or data.days a column of them."
# fmt: off
_TABLE = (
    Trajectory("ssb", "spawning stock biomass", "biomass", lambda run: run.yearly(lambda year: year.outcome.ssb),
               history=lambda past: past.ssb, measurable=True, summarised=True),
    Trajectory("recruitment", "recruits at the first age", "numbers",
               lambda run: run.yearly(lambda year: year.outcome.recruitment),
               history=lambda past: past.recruitment, measurable=True, summarised=True),
    Trajectory("catch", "landed catch", "biomass", lambda run: run["fleet_catch"].sum(axis=0),
               history=lambda past: past.catch.sum(axis=2), measurable=True, summarised=True),
    Trajectory("tac", "total allowable catch; before management, the agreed catch; NaN under advice on effort",
               "biomass", lambda run: run.yearly(lambda year: year.tac),
               measurable=True, has_gaps=True, summarised=True),
    Trajectory("f", "fishing mortality", "f", lambda run: run.yearly(lambda year: year.outcome.f),
               history=lambda past: past.f, measurable=True, better=-1, summarised=True),
    Trajectory("ssb_ratio", "SSB over SSB at MSY", "1", lambda run: run.over("ssb", "ssb_msy"),
               dtype="f4", summarised=True),
    Trajectory("f_ratio", "F over F at MSY", "1", lambda run: run.over("f", "f_msy"), dtype="f4", summarised=True),
    Trajectory("shortfall", "catch that the F ceiling prevented", "biomass",
               lambda run: run.yearly(lambda year: year.shortfall)),
    Trajectory("unreported_catch", "removals beyond the landed catch", "biomass",
               lambda run: run.yearly(lambda year: year.outcome.unreported.sum(axis=0))),
    Trajectory("kobe", "Kobe quadrant", "1", lambda run: kobe_quadrant(run["ssb_ratio"], run["f_ratio"]), dtype="i1"),
    Trajectory("failed", "1 where the rule gave no advice, and the last TAC was kept", "1",
               lambda run: run.yearly(lambda year: year.failed), dtype="i1"),
    Trajectory("revenue", "value of the landed catch", "currency", _revenue, measurable=True, if_absent=_NO_PRICES,
               present=lambda model: "revenue" in model.extras or model.implementation.prices is not None),
    Trajectory("spr", "eggs per recruit under the year's fishing, as a share of the unfished stock's", "1",
               lambda run: run.yearly(lambda year: year.outcome.extras["spr"]), measurable=True,
               present=lambda model: "spr" in model.extras, if_absent="can be spr only with 'method: daily'. Use ssb."),
    Trajectory("fleet_catch", "landed catch of each fleet", "biomass",
               lambda run: run.yearly(lambda year: year.outcome.landings), axes=("fleet",)),
    Trajectory("effort", "F of each fleet over its usual F in the history", "1", _effort,
               axes=("fleet",), measurable=True, better=0, has_gaps=True),
    Trajectory("fleet_revenue", "value of the landed catch of each fleet", "currency", _fleet_revenue, axes=("fleet",),
               present=lambda model: model.implementation.prices is not None, if_absent=_NO_PRICES),
    Trajectory("observed_index", "index as observed", "index units", lambda run: run.yearly(lambda year: year.indices),
               axes=("index",)),
)
# fmt: on
TRAJECTORIES = {one.name: one for one in _TABLE}
IN_HISTORY = tuple(one.name for one in _TABLE if one.history)
MEASURABLE = tuple(one.name for one in sorted(_TABLE, key=lambda one: bool(one.present)) if one.measurable)
SUMMARISED = tuple(dict.fromkeys([*IN_HISTORY, *(one.name for one in _TABLE if one.summarised)]))
STAGES = "stage_value"
"""Stored beside the trajectories. Its axis is known only once the rules have run."""


def by_fleet(name: str) -> str | None:
    """The trajectory that has `name` for each fleet, if there is one."""
    rows = (TRAJECTORIES.get(name), TRAJECTORIES.get(f"fleet_{name}"))
    return next((one.name for one in rows if one and "fleet" in one.axes), None)


def in_history(history: History) -> dict[str, Floats]:
    """As they are stored, by (draw, year). There `catch` is all removals, and any `unreported_catch` is part of it."""
    found = {one.name: one.history(history) for one in _TABLE if one.history}
    return found if history.unreported is None else found | {"unreported_catch": history.unreported.sum(axis=2)}


def like_projection(stored: Mapping[str, Floats]) -> dict[str, Floats]:
    """What `in_history` gave, with the meanings that the names have in a projection."""
    return {name: stored[name] for name in IN_HISTORY} | {"catch": stored["catch"] - stored.get("unreported_catch", 0)}
