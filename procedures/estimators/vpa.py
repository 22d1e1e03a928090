"""A tuned VPA, refitted in every replicate at every decision."""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from operating_models.arrays import Floats, Integers
from operating_models.assessment.vpa.backward import TERMINALS, Assumptions
from operating_models.assessment.vpa.calibration import IndexModels, TuningIndex
from operating_models.dynamics.age_structured.stock import Stock, Structure
from operating_models.dynamics.cohorts import sees_mostly_recruits
from operating_models.errors import spell_runs, suggest
from operating_models.number_types import NonNegative, Positive, Share
from procedures.data import Data, needs
from procedures.estimate import Estimate
from procedures.estimators.forecast import FittedAges, from_ages
from procedures.estimators.vpa_fit import refit
from procedures.parameters import IndexName, Years, chosen


@needs("catch_at_age")
def vpa(
    data: Data,
    *,
    natural_mortality: Positive | list[Positive],
    weight: list[NonNegative],
    maturity: list[Share],
    steepness: Annotated[float, Gt(0.2), Le(1)],
    catch_weight: list[NonNegative] | None = None,
    spawning_time: Annotated[float, Ge(0), Lt(1)] = 0.0,
    plus_group: bool = True,
    index: IndexName | None = None,
    measure: Literal["biomass", "numbers", "spawning_biomass"] = "biomass",
    fleet: str | None = None,
    selectivity: list[NonNegative] | None = None,
    time: Share | Literal["average"] = "average",
    terminal: Literal["recent_selectivity", "fixed_selectivity", "free"] = "recent_selectivity",
    terminal_years: Years = 3,
    terminal_selectivity: list[Positive] | None = None,
    oldest_f_ratio: Positive = 1.0,
) -> Estimate:
    """A VPA of the catch at age, tuned to one index, with a Beverton-Holt curve of assumed steepness.

    Lists are by age. Weights may be in any one unit: they are scaled so that the numbers caught, times `catch_weight`,
    add up to the reported catch. `measure`, `fleet`, `selectivity` and `time` say what the index is taken to see.
    F is the largest F at age.
    """
    ages, years, catch = _catch(data, fleet, terminal_years)
    if fleet is not None and selectivity is not None:
        raise ValueError("give the index a fleet or a selectivity, not both")
    if (terminal == "fixed_selectivity") != (terminal_selectivity is not None):
        raise ValueError("terminal_selectivity and 'terminal: fixed_selectivity' go together")
    m, mass = _by_age("natural_mortality", natural_mortality, ages), _by_age("weight", weight, ages)
    landed = mass if catch_weight is None else _by_age("catch_weight", catch_weight, ages)
    fecundity = _by_age("maturity", maturity, ages) * mass
    if not fecundity.any() or (ages[0] == 0 and fecundity[0]):
        raise ValueError("maturity must be 0 at age 0, and above 0 at some age that has a weight")
    seen = {"biomass": mass if fleet is None else landed, "numbers": np.ones(len(ages)), "spawning_biomass": fecundity}
    per_fish = seen[measure] * _by_age("selectivity", selectivity, ages)
    last_selectivity = _by_age("terminal_selectivity", terminal_selectivity, ages)
    assumed = Assumptions(
        natural_mortality=np.tile(m, (len(years), 1)),
        pope=False,
        plus_group=plus_group,
        oldest_f_ratio=np.full(len(years), float(oldest_f_ratio)),
        terminal=TERMINALS.index(terminal),
        terminal_years=terminal_years,
        terminal_selectivity=last_selectivity / last_selectivity.max(),
        by_fleet=False,
        last_step=2e-3,
        tolerance=1e-9,
    )
    structure = Structure(ages, plus_group, spawning_time=spawning_time)
    tuned_to = TuningIndex(per_fish, None if fleet is None else 0, None if time == "average" else time)
    values = data.indices[chosen(data, index)][:, years[0] : years[-1] + 2 - sees_mostly_recruits(per_fish, m)]
    index_models = IndexModels.of([tuned_to], values.shape[1], fecundity, structure)
    to_biomass = data.catch[:, years].sum(axis=1) / (catch * landed).sum(axis=(1, 2, 3))
    key = (vpa, terminal == "free")
    found = refit(assumed, index_models, catch, values, data.state.get(key))
    data.state[key] = np.where(found.converged[:, None], found.free_f, np.nan)

    failed = ~(found.converged & (to_biomass > 0) & np.isfinite(to_biomass))
    reasons = {f"{chosen(data, index)} had fewer than 3 values": (values > 0).sum(axis=1) < 3}
    reasons["the VPA did not converge"] = failed
    for part in (found.numbers, found.f, found.abundance, to_biomass):
        part[failed] = 1.0  # Never used in advice, but the searches that follow need numbers.
    recent = found.f[:, -terminal_years:]
    pattern = (recent / recent.max(axis=2, keepdims=True)).mean(axis=1)
    stock = Stock(
        structure=structure,
        natural_mortality=m.reshape(1, 1, 1, 1, -1),
        fecundity=np.outer(to_biomass, fecundity)[:, None, None],
        selectivity=pattern[:, None, None, None, None],
        catch_weight=np.outer(to_biomass, landed)[:, None, None, None, None],
        index_weight=np.zeros((1, 1, 1, 0, 1, len(ages))),
        season_shares=np.ones((1, 1, 1, 1)),
        recruit_shares=np.ones((1, 1, 1)),
    )
    ssb = found.abundance[:, 1, : len(years)] * to_biomass[:, None]
    fitted = FittedAges(int(data.years[years[-1]]), stock, found.survivors(assumed), ssb, found.numbers[:, :, 0])
    stages = {"last fitted ssb": ssb[:, -1], "last fitted f": found.f[:, -1].max(axis=1)}
    return from_ages(data, fitted, steepness, stages, reasons)


def _catch(data: Data, fleet: str | None, terminal_years: int) -> tuple[range, Integers, Floats]:
    """The ages; the positions of the last unbroken run of years; and numbers by (replicate, year, part, age).

    The first part is the index's fleet, and the second all the others. With no such fleet there is one part.
    """
    if data.catch_at_age is None:
        raise ValueError("a VPA needs the catch at age. Name its table in data.catch_at_age")
    ages, numbers = data.catch_at_age
    if fleet is not None and fleet not in numbers:
        raise ValueError(f"'{fleet}' is not a fleet. {suggest(fleet, numbers)}")
    total = np.sum(list(numbers.values()), axis=0)
    known = np.flatnonzero(~np.isnan(total.sum(axis=(0, 2)) + data.catch.sum(axis=0)))
    years = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)[-1]
    least = max(terminal_years + 1, int(ages[0]) + 3, 4)
    if len(ages) < 3 or len(years) < least:
        raise ValueError(
            f"this VPA needs 3 ages and {least} years of catch at age, but has {len(ages)} and {len(years)}"
        )
    parts = [total] if fleet is None else [numbers[fleet], np.maximum(total - numbers[fleet], 0)]
    return range(int(ages[0]), int(ages[-1]) + 1), years, np.stack(parts, axis=2)[:, years]


def _by_age(name: str, values: float | list[float] | None, ages: range) -> Floats:
    if np.ndim(values) and np.size(values) != len(ages):  # type: ignore[arg-type]
        raise ValueError(f"{name} needs one value for each age of the catch, {spell_runs(ages)}")
    return np.full(len(ages), 1.0 if values is None else values, dtype=float)
