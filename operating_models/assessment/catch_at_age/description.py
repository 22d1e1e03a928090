"""All that a catch-at-age model is given and assumes, as arrays. `declarations.state_problem` makes it fittable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.assessment.catch_at_age.specification import CompositionKind, Compositions, TagReturns
from operating_models.assessment.recruitment_fit import KnownRecruitment
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.numerics.parameters import Estimated


class SelectivityToFit(NamedTuple):
    forms: Mapping[int, str]
    """By the first year of each block, in order: "logistic", "double_logistic" or "by_age"."""
    ages: range
    repeats: Mapping[int, int] = {}
    """The years in which an earlier block comes back, with that block's first year."""
    flat: bool = True
    """Whether older ages are selected like the last of `ages`, or not at all."""
    peak_of_one: bool = False
    smoothness: float | None = None
    change_sd: float | None = None


class IndexSeries(NamedTuple):
    """Arrays are by year. Those of all indices alike may go on to the year after the last catch."""

    name: str
    observed: Floats
    """NaN where there is no value."""
    variance: Floats | float = 0.0
    extra_sd: float | None = None
    """None to estimate it, like `power`."""
    power: float | None = 1.0
    creep: Floats | float = 1.0
    weight: float = 1.0
    normal: bool = False
    fleet: int | None = None
    """The one whose selectivity it has."""
    catchability_ages: range | None = None


class Mortality(NamedTuple):
    """M as a sum of parameters, each times its `basis`, which is by (parameter, year, season, group, age)."""

    names: Sequence[str]
    start: Floats
    basis: Floats


class Tagging(NamedTuple):
    returns: TagReturns
    initial_loss: float
    shedding: float
    reporting: Floats
    """By fleet."""


@dataclass(frozen=True, kw_only=True)
class CatchAtAgeModel:
    years: range
    stock: Stock
    """One draw, through `years`. Its own selectivity is not read."""
    catch: Floats
    """All removals, by (year, season, fleet)."""
    selectivity: Sequence[Floats | SelectivityToFit | None]
    """For each fleet and then each index: by (year or 1, season, group, age), or to be fitted, or None for 1."""
    recruitment: KnownRecruitment
    """It must have an sd."""
    indices: Sequence[IndexSeries] = ()
    compositions: Mapping[CompositionKind, Compositions] = field(default_factory=dict)
    length_bins: Floats = field(default_factory=lambda: np.zeros(0))
    length_key: Floats = field(default_factory=lambda: np.zeros(0))
    tagging: Tagging | None = None
    mortality: Mortality | None = None
    """By default a multiple of the stock's."""
    has_deviation: Flags | bool = True
    """By year. This and the next five are as in `Inputs`."""
    deviation_scale: Floats | float = 1.0
    centred_deviations: bool = False
    catch_sd: Floats | None = None
    """None for exact catches."""
    f_steadiness: Floats | None = None
    start_sd: float | None = None
    free_start: bool = False
    harvest_limits: Sequence[tuple[int, int, int, float]] = ()
    """The positions of a year, a fleet and an age, and the share that may be caught."""
    parameters: Mapping[str, float | Estimated] = field(default_factory=dict)
    """Those to fix, to free, or to give a prior."""
