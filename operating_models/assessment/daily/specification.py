"""A daily problem as JAX sees it."""

from typing import NamedTuple

from operating_models.arrays import Floats
from operating_models.curves.catchability import CatchabilityForm, Days


class DailyLayout(NamedTuple):
    """What is compiled in: the form of catchability, and positions in the vector of parameters."""

    form: CatchabilityForm
    shared: range
    """M, the males for each female recruit, l50, alpha and the dispersion."""
    recruits: range
    first: range
    """The first year's older groups, females then males."""
    catchability: range


class DailyInputs(NamedTuple):
    days: Days
    effort: Floats
    opening: float
    length: Floats
    """By (sex, age, day)."""
    catch: Floats
    """Numbers by (year, sex, age, day)."""
    sampled: Floats
    """1 where the catch is known, by (year, 1, 1, day)."""
    animals: float = 1.0
    """In one unit of numbers. The likelihood is that of whole animals."""
