"""How a scenario defines a statistic or an objective."""

from collections.abc import Collection, Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from mse.statistics.measures import REFERENCES, Measure
from mse.trajectories import IN_HISTORY, MEASURABLE, TRAJECTORIES, by_fleet
from operating_models.arrays import Floats
from operating_models.errors import spell_runs, suggest
from operating_models.settings.methods import DynamicsKind, Method
from operating_models.validation import Settings, Span, bounds, span

Kind = Literal[
    "mean",
    "median",
    "quantile",
    "probability",
    "risk_1",
    "risk_2",
    "risk_3",
    "variability",
    "kobe_green",
    "kobe_yellow",
    "kobe_orange",
    "kobe_red",
    "closure",
    "shortfall",
]
_LEVEL = {"of", "fleet", "relative_to", "over_years"}
_CHANCE = {"of", "fleet", "relative_to", "above", "below"}
_TAKES = {
    "mean": _LEVEL,
    "median": _LEVEL,
    "quantile": _LEVEL | {"quantile"},
    "variability": {"of", "fleet"},
    **dict.fromkeys(("probability", "risk_1", "risk_2", "risk_3"), _CHANCE),
}
_OPTIONS = _LEVEL | _CHANCE | {"quantile"}
_ROUNDING = 1e-9


def _baseline(written: Any) -> int | str:
    if not str(written)[:1].isdigit():
        if str(written) not in REFERENCES:
            raise ValueError(f"give a year, a range of years, or one of {', '.join(REFERENCES)}")
    else:
        bounds(written)
    return written


class Statistic(Settings):
    statistic: Kind
    of: Literal[MEASURABLE] | None = None  # type: ignore[valid-type]
    """For risks and probabilities ssb by default; for variability, catch."""
    fleet: str | None = None
    """For the catch, effort or revenue of one fleet."""
    years: Span | None = None
    """By default all the years of management. Years of the history may be used."""
    relative_to: Annotated[int | str, PlainValidator(_baseline, json_schema_input_type=int | str)] | None = None
    """Divide by a reference point (ssb0, ssb_msy, f_msy, msy, r0), or by the mean of a year or years."""
    over_years: Literal["mean", "min", "max"] = "mean"
    """How each replicate's years are summed up, before replicates are compared."""
    above: float | None = None
    below: float | None = None
    quantile: Annotated[float, Field(gt=0, lt=1)] | None = None
    description: str = ""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        takes = _TAKES.get(self.statistic, set())
        if strays := self.model_fields_set & _OPTIONS - takes:
            raise ValueError(f"the statistic {self.statistic} does not take '{min(strays)}'")
        if "above" in takes and (self.above is None) == (self.below is None):
            raise ValueError("give a threshold, as either 'above' or 'below'")
        if "quantile" in takes and self.quantile is None:
            raise ValueError("give the 'quantile', such as 0.1")
        if "over_years" in takes and self.of is None:
            raise ValueError(f"say what it is 'of': {', '.join(MEASURABLE[:-1])} or {MEASURABLE[-1]}")
        if self.fleet is not None and not by_fleet(self.quantity):
            first, *others = filter(by_fleet, MEASURABLE)
            raise ValueError(f"only the {first} can be of one fleet, or the {' or the '.join(others)}")
        if self.relative_to in REFERENCES and self.quantity not in REFERENCES[str(self.relative_to)]:
            raise ValueError(f"{self.quantity} cannot be measured against {self.relative_to}")
        return self

    @property
    def quantity(self) -> str:
        implied = {"variability": "catch", "closure": "tac", "shortfall": "shortfall"}
        return self.of or implied.get(self.statistic, "ssb")

    @property
    def is_probability(self) -> bool:
        return self.statistic not in ("mean", "median", "quantile", "variability")

    def measure(self, managed: range) -> Measure:
        """In plain values, with open ranges closed, for a scenario that manages the years `managed`."""
        baseline = self.relative_to
        return Measure(
            kind=self.statistic,
            quantity=self.quantity,
            fleet=self.fleet,
            years=managed if self.years is None else span(self.years, managed[-1]),
            baseline=baseline if baseline is None or baseline in REFERENCES else span(baseline, managed[-1]),  # type: ignore[arg-type]
            over_years=self.over_years,
            above=self.above,
            below=self.below,
            quantile=0.5 if self.statistic == "median" else self.quantile,
        )


class Objective(Statistic):
    at_least: float | None = None
    at_most: float | None = None

    @model_validator(mode="after")
    def _has_threshold(self) -> Self:
        if (self.at_least is None) == (self.at_most is None):
            raise ValueError("give either 'at_least' or 'at_most'")
        threshold = self.at_most if self.at_least is None else self.at_least
        if self.is_probability and not 0 <= (threshold or 0) <= 1:
            raise ValueError("a probability lies from 0 to 1, so write 60% as 0.6")
        return self


DEFAULT_STATISTICS = {
    "Mean catch": Statistic(statistic="mean", of="catch"),
    "Catch variability": Statistic(statistic="variability"),
    "Median SSB/SSBmsy": Statistic(statistic="median", of="ssb", relative_to="ssb_msy"),
    "Kobe green": Statistic(statistic="kobe_green"),
    "Risk of SSB below 20% of unfished": Statistic(statistic="risk_1", relative_to="ssb0", below=0.2),
}
"""For a scenario that defines none."""


class Unpoolable(NamedTuple):
    reason: str
    remedy: str
    """For a statistic."""


def unpoolable(quantity: str, methods: Collection[Method], *, relative: bool = False) -> Unpoolable | None:
    """Why `quantity` cannot be pooled over cells conditioned by `methods`; None if it can."""
    if quantity == "recruitment" and not all(method.yields_recruits for method in methods):
        reason = "cannot be recruitment, for a production model has no recruits"
        return Unpoolable(reason, "Use ssb, or remove those cells")
    mixed = len({method.dynamics is DynamicsKind.BIOMASS for method in methods}) > 1
    if relative or not mixed or quantity not in _UNLIKE:
        return None
    difference, reference = _UNLIKE[quantity]
    reason = f"cannot pool {quantity} over biomass and age-structured models: {difference}"
    return Unpoolable(reason, f"Add 'relative_to: {reference}'")


_UNLIKE = {
    "ssb": ("one kind has the biomass open to fishing, and the other that of the spawners", "ssb_msy"),
    "f": ("one kind has catch over biomass, and the other an instantaneous rate at age", "f_msy"),
    "recruitment": ("their fish recruit at different ages", "r0"),
}


def problems_with(
    statistic: Statistic, history: range, managed: range, fleets: tuple[str, ...], methods: Collection[Method]
) -> Iterator[tuple[str, str]]:
    """The keys of `statistic` that do not suit an operating model in a grid conditioned by `methods`, and why."""
    measure = statistic.measure(managed)
    if measure.kind != "variability" or measure.quantity == "recruitment":
        relative = measure.baseline is not None or measure.kind.startswith("kobe_")
        if refusal := unpoolable(measure.quantity, methods, relative=relative):
            yield "of", f"{refusal.reason}. {refusal.remedy}."
    in_history = measure.quantity in IN_HISTORY and measure.fleet is None
    known = range(history.start if in_history else history.stop, managed.stop)
    for key, years in (("years", measure.years), ("relative_to", measure.baseline)):
        if isinstance(years, range) and not (years and years[0] in known and years[-1] in known):
            yield key, f"must lie within {spell_runs(known)}, the years that have a value."
    if "fleet" in TRAJECTORIES[measure.quantity].axes and measure.fleet is None and len(fleets) > 1:
        yield "fleet", f"is missing. Say whose {measure.quantity} it is: {', '.join(fleets)}."
    if measure.fleet is not None and measure.fleet not in fleets:
        yield "fleet", f"is not a fleet. {suggest(measure.fleet, fleets)}"


def thresholds(statistics: Collection[Statistic]) -> tuple[Floats, Floats]:
    """Each one's at_least, and each one's at_most; NaN where it has none."""
    at_least, at_most = ([getattr(one, key, None) for one in statistics] for key in ("at_least", "at_most"))
    return np.array(at_least, dtype=float), np.array(at_most, dtype=float)


def passes(value: Floats, at_least: Floats, at_most: Floats) -> Floats:
    """1, 0, or NaN where there is no objective. Rounding cannot fail a value that is exactly on its threshold."""
    met = (value >= at_least - _ROUNDING * np.abs(at_least)) | (value <= at_most + _ROUNDING * np.abs(at_most))
    return np.where(np.isnan(at_least) & np.isnan(at_most), np.nan, met)


def units_of(statistic: Statistic, quantity_units: str) -> str:
    if statistic.is_probability:
        return "probability"
    plain = statistic.relative_to is None and statistic.statistic != "variability"
    return quantity_units if plain and TRAJECTORIES[statistic.quantity].units != "1" else "ratio"


def direction(statistic: Statistic) -> int:
    """1 if more is better, -1 if less is, and 0 if that is a matter of taste."""
    if isinstance(statistic, Objective):
        return 1 if statistic.at_most is None else -1
    more = TRAJECTORIES[statistic.quantity].better
    if statistic.statistic in ("mean", "median", "quantile"):
        return more
    if statistic.above is not None or statistic.below is not None:
        return more if statistic.below is None else -more
    return {"kobe_green": 1, "kobe_yellow": 0, "kobe_orange": 0}.get(statistic.statistic, -1)
