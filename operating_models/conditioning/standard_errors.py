"""Approximate draws for another tool's assessment, from the standard errors that it reports.

There is no likelihood to refit, and no covariance. So the history is scaled, and not replayed: by one error at its
start, which is also that of r0, and by another at its end.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.interface.model import History
from operating_models.numerics.seeding import Seed, generator

_CORRELATION = 0.5
"""Between the errors in r0 and the last SSB, if the CV of depletion is not given."""
_LARGEST_SD = 1.5


class Factors(NamedTuple):
    """By draw, the first of which is the assessment itself."""

    r0: Floats
    ssb: Floats
    """By year, like `recruits`."""
    recruits: Floats
    numbers: Floats
    """By age, on 1 January after the history."""

    def scale(self, history: History) -> History:
        """The same catches from a larger stock need less F."""

        def times(values: Floats | None, power: int) -> Floats | None:
            return (
                None
                if values is None
                else values * self.ssb.reshape(*self.ssb.shape, *[1] * (values.ndim - 2)) ** power
            )

        powers = {"ssb": 1, "abundance": 1, "f": -1, "effort": -1, "season_effort": -1}
        scaled = {name: times(getattr(history, name), power) for name, power in powers.items()}
        return replace(history, recruitment=history.recruitment * self.recruits, **scaled)  # type: ignore[arg-type]


@dataclass(frozen=True)
class StandardErrors:
    """CVs. Those by year are NaN where there is none."""

    ssb: Floats
    recruits: Floats
    r0: float
    depletion: float | None

    def __bool__(self) -> bool:
        return bool(self.r0 or np.nan_to_num(self.ssb).any() or np.nan_to_num(self.recruits).any())

    def factors(self, draws: int, spawning: Floats, seed: Seed) -> Factors:
        """Log-normal, with a median of 1. `spawning` is each age's part in the last year's SSB."""
        years, ages = len(self.ssb), len(spawning)
        first, by_year = float(_sd(self.r0)), _filled(_sd(self.ssb))
        rho = _CORRELATION
        if self.depletion is not None and first and by_year[-1]:
            rho = np.clip((first**2 + by_year[-1] ** 2 - _sd(self.depletion) ** 2) / (2 * first * by_year[-1]), -1, 1)
        normal = np.vstack([np.zeros(years + 2), generator(seed, "errors").standard_normal((draws, years + 2))])
        turn = np.arccos(rho) * np.linspace(0, 1, years)
        common = normal[:, :1] * np.cos(turn) + normal[:, 1:2] * np.sin(turn)
        ssb = by_year * common

        # A year class shares the error of the stock that it joins, and has the rest of its variance to itself.
        sd = np.where(np.isnan(self.recruits), by_year, _sd(self.recruits))
        own = np.sqrt(np.maximum(sd**2 - by_year**2, 0)) * normal[:, 2:]
        # Ages are as in the last year. The plus group holds many year classes, whose own errors cancel.
        apart, young = np.zeros((draws + 1, ages)), min(ages - 2, years)
        apart[:, :young] = own[:, ::-1][:, :young]
        share = spawning / max(spawning.sum(), TINY)
        apart -= np.log(np.exp(apart) @ share + (not share.any()))[:, None] * (share > 0)
        numbers = ssb[:, -1:] + np.column_stack([np.zeros(draws + 1), apart[:, :-1]])
        recruits = np.minimum(sd, by_year) * common + own
        return Factors(np.exp(first * normal[:, 0]), np.exp(ssb), np.exp(recruits), np.exp(numbers))


def _sd(cv: Floats | float) -> Floats:
    return np.minimum(np.sqrt(np.log1p(np.square(cv))), _LARGEST_SD)


def _filled(sd: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(sd))
    return np.interp(np.arange(len(sd)), known, sd[known]) if len(known) else np.zeros(len(sd))
