"""One year of a biomass model, as its kernel takes it."""

from typing import NamedTuple

from operating_models.arrays import Floats


class BiomassYear(NamedTuple):
    """Arrays are by replicate. The kernel fills in the last three."""

    error: Floats
    regime: Floats
    wanted: Floats
    max_harvest: float
    biomass: Floats
    recruits: Floats
    catch: Floats
