"""A catch-at-age problem as JAX sees it: a `Layout` that is compiled in, and `Inputs` that are not.

Whatever a grid axis is likely to change belongs in `Inputs`, so that a whole grid shares one compilation.
A year axis may have length 1 where nothing changes.
"""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats, Integers
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.numerics.parameters import Space


class SelectivityForm(NamedTuple):
    """The form of a fitted selectivity."""

    forms: tuple[str, ...]
    """By block."""
    parameters: range
    """Block after block."""
    ages: range
    """Positions on the age axis."""
    flat: bool
    peak_of_one: bool

    @property
    def sizes(self) -> list[int]:
        """The number of parameters in each block."""
        return [{"logistic": 2, "double_logistic": 4}.get(form, len(self.ages)) for form in self.forms]


class CompositionKind(NamedTuple):
    """Whose compositions a series holds. Gears are the fleets, then the indices."""

    gear: int
    lengths: bool


class Slots(NamedTuple):
    """Positions in the vector of parameters."""

    recruitment: range
    """R0, the curve's shape, and the sd of the deviations."""
    mortality: range
    deviations: range
    initial: range
    """Empty for an unfished start."""
    fishing: range
    """Empty if catches are exact."""
    catchability: range
    power: range
    extra_sd: range
    tags: range
    """Initial loss, shedding, and each fleet's reporting rate."""


class Layout(NamedTuple):
    structure: Structure
    years: int
    curve: str
    slots: Slots
    fishing: tuple[tuple[int, ...], ...]
    """For each season, the fleets that ever fish in it."""
    patterns: tuple[SelectivityForm | None, ...]
    """By gear."""
    index_fleets: tuple[int | None, ...]
    sampled: tuple[CompositionKind, ...]


class SelectivityBlocks(NamedTuple):
    """The timetable and penalties of a fitted selectivity."""

    of_year: Integers
    first_year: Integers
    """By block, as a position on the year axis."""
    smoothness: float
    """One over the sd; 0 for no penalty."""
    steadiness: float
    """The same for changes between blocks."""
    floating: Floats
    """By block, 1 if no fixed value or prior sets its scale."""


class Indices(NamedTuple):
    """By (index, year) or by index. The years may include the one after the last catch."""

    observed: Floats
    """1 where there is no value."""
    weight: Floats
    """Of each value's likelihood; 0 where there is none."""
    variance: Floats
    """Before the extra variance."""
    creep: Floats
    normal: Flags
    concentrated: Flags
    """Whether catchability takes its best value in closed form, and is not a parameter."""
    catchability_ages: Floats
    """By (index, age): weights that add up to 1, or all 0."""


class Compositions(NamedTuple):
    """One series, by sample."""

    year: Integers
    proportions: Floats
    """By (sample, bin)."""
    size: Floats
    pooling: Integers | None = None
    """By (sample, bin): the bin in which the sample counts those fish. None if every sample has all the bins."""


class TagReturns(NamedTuple):
    """By release group, and by years since release (from 0)."""

    year: Integers
    age: Integers
    released: Floats
    returned: Floats
    """By (group, years since, fleet); the last axis has length 1 if fleets are pooled."""
    followed: Floats
    """1 in the years whose returns are known."""
    overdispersion: float


class Perturbation(NamedTuple):
    """What turns the objective into that of one random draw. Shifts are standard normal, and 0 for the best fit."""

    priors: Floats
    """By parameter."""
    penalties: Floats
    """By (kind, parameter): a penalty on the value itself, on its step from the last, and on its smoothness."""
    indices: Floats
    """By (index, year)."""
    index_freedom: Floats
    """By index, a multiplier of the term in the log of its variance."""
    recruitment_freedom: float
    bounded: Integers
    """The parameters that are estimated between bounds."""
    bounds: Floats
    """For each of them."""
    bounds_weight: float
    """0 for the best fit, and 1 for a refit."""

    @classmethod
    def none(cls, space: Space, indices: Indices) -> "Perturbation":
        count, shape, bounded = len(space.fixed), indices.observed.shape, space.bounded
        shifts = np.zeros(count), np.zeros((3, count)), np.zeros(shape)
        return cls(*shifts, np.ones(shape[0]), 1.0, bounded, np.zeros(len(bounded)), 0.0)


class Inputs(NamedTuple):
    space: Space
    years_used: int
    """Later years are left out of the likelihood."""
    mortality: Floats
    """The yearly rate for one unit of each parameter, by (parameter, year, season, group, age)."""
    fecundity: Floats
    selectivity: Floats
    """By (year, season, gear, group, age); 1 where it is fitted or is a fleet's."""
    catch_weight: Floats
    index_weight: Floats
    recruit_shares: Floats
    has_deviation: Floats
    deviation_scale: Floats
    """By year, the sd of a deviation over the parameter `recruitment sd`."""
    centred_deviations: float
    bias_correction: Floats
    """By year, the share of sd^2 / 2 that is taken from log recruitment."""
    catch: Floats
    """By (year, season, fleet)."""
    catch_sd: Floats
    """By (year, fleet)."""
    f_steadiness: Floats | None
    """By fleet, one over the sd of changes in log F."""
    start_sd: float | None
    f_slot: Integers
    """Where each catch's F is in the vector of parameters."""
    harvest_limits: tuple[Integers, Floats]
    """Rows of (year, fleet, age), and their limits."""
    blocks: tuple[SelectivityBlocks | None, ...]
    indices: Indices
    compositions: tuple[Compositions, ...]
    length_key: Floats
    """By (season, group, age, bin)."""
    tags: TagReturns | None
    perturbation: Perturbation
