"""A biomass problem as JAX sees it. Only the `BiomassLayout` and the arrays' shapes are compiled in.

So forms, priors, fixed values and hindcast cuts all share one compilation. The vector `x` holds the parameters, and
then one state for each year. Whatever is fixed or held out stays in it, as a standard normal number with no effect.
"""

from typing import NamedTuple

from operating_models.arrays import Flags, Floats
from operating_models.dynamics.biomass.delay_difference import WeightGrowth
from operating_models.numerics.parameters import Space

CAPACITY, INITIAL, PROCESS_SD, RATE, SHAPE, FIRST_INDEX = range(6)
"""Positions among the parameters."""
NATURAL_MORTALITY, STEEPNESS = RATE, SHAPE
"""A delay-difference model has these in the places of a production model's r and shape."""
LEAST_VARIANCE = 1e-12
CATCHABILITY, POWER, INDEX_SD = (slice(FIRST_INDEX + n, None, 3) for n in range(3))


class BiomassLayout(NamedTuple):
    delay: bool
    noisy: bool
    """Whether there is process error. Then a year's state is a multiple of its log(B/K), or nearly so."""


class BiomassInputs(NamedTuple):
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
    max_harvest: float
    growth: WeightGrowth
    bias_correction: Floats
    """By year, the share of sd^2 / 2 that is taken from log recruitment."""
    of_states: float = 1.0
    """1 for the density of the states, and 0 for that of the recruitment deviations, which has another mode."""
