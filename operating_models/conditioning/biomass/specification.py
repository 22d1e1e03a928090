"""A biomass problem as JAX sees it. Only the `Layout` and the arrays' shapes are compiled in.

So forms, priors, fixed values and hindcast cuts all share one compilation. The vector `x` holds the parameters, and
then one state for each year. Whatever is fixed or held out stays in it, as a standard normal number with no effect.
"""

from __future__ import annotations

from typing import NamedTuple

from operating_models.arrays import Flags, Floats
from operating_models.biomass.delay_difference import WeightGrowth
from operating_models.parameters import Space

CAPACITY, INITIAL, PROCESS_SD, RATE, SHAPE, FIRST_INDEX = range(6)
"""Positions among the parameters. In a delay-difference model RATE is M, and SHAPE is the steepness."""
CATCHABILITY, POWER, INDEX_SD = (slice(FIRST_INDEX + n, None, 3) for n in range(3))


class Layout(NamedTuple):
    delay: bool
    noisy: bool
    """Whether there is process error. Then a year's state is a multiple of its log(B/K), or nearly so."""


class Inputs(NamedTuple):
    space: Space
    catch: Floats
    used: Floats
    """By year: 1, or 0 if it is held out."""
    log_index: Floats
    """By (index, year), with creep taken out; 0 where there is no value."""
    weight: Floats
    """Of each value's likelihood; 0 where there is none."""
    variance: Floats
    """By (index, year), before the estimated part."""
    integrated: Flags
    """By index: whether log catchability has a flat prior, and is integrated out."""
    most_harvest: float
    growth: WeightGrowth
    bias_correction: float
