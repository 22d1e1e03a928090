"""What an imitated assessment believes of the year of its advice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from operating_models.arrays import TINY, Floats
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.population import Outcome, Population
from operating_models.numerics import roots

_EXACT, _ROUNDING = 1e-9, 1e-6
_BEYOND_THE_GUESS = (0.55, 0.6, 2 / 3, 0.75, 0.9, 0.999)
"""On a scale where 0.5 is the first guess of the catch, and 1 is infinity."""


@dataclass(frozen=True)
class Outlook:
    """Arrays are by replicate. SSB and catches are given with the error, and reference points without."""

    population: Population
    """At the start of that year. It is never stepped."""
    fishing: Fishing
    """With the fleets' shares of a TAC, and their gear."""
    error: Floats
    """Estimated over true abundance."""
    reference_points: Mapping[str, Floats]
    ssb_yielding: Callable[[float], Floats]

    def ssb_at(self, f: Floats) -> Floats:
        """With about that F. It matters only if the stock spawns after the year's fishing has begun."""
        return self._year(Control.F, f).ssb * self.error

    def solve(self, f_wanted: Callable[[Floats], ArrayLike]) -> tuple[Floats, Floats]:
        """The SSB and the TAC at which the F that the dynamics report is the one wanted for that SSB.

        An F beyond the ceiling gets a TAC beyond it in proportion, so that the shortfall is seen.
        """
        size = len(self.error)

        def wanted(outcome: Outcome) -> Floats:
            return np.broadcast_to(f_wanted(outcome.ssb * self.error), size).astype(float)

        # Fleets and seasons share a catch, not an F. So this guess is exact only where there is one of each.
        f = wanted(self._year(Control.F, np.zeros(size)))
        tried = self._year(Control.F, f)
        guess = tried.landings.sum(axis=0) * f / np.maximum(tried.f, TINY)
        outcome = self._year(Control.CATCH, guess)
        ssb, catch = outcome.ssb, outcome.landings.sum(axis=0)
        exact = (np.abs(outcome.f - wanted(outcome)) <= _EXACT * f) & (catch >= guess * (1 - _EXACT))
        if not exact.all():

            def at(place: Floats) -> Outcome:
                return self._year(Control.CATCH, guess * place / (1 - place))

            def excess(places: Floats) -> Floats:
                outcome = at(places[0])
                gap = outcome.f - np.minimum(wanted(outcome), most)
                return np.where(exact, 0.0, gap / np.maximum(np.minimum(f, most), TINY))[None]

            high, most = np.full((1, size), _BEYOND_THE_GUESS[0]), np.zeros(size)
            # Once a fleet is at the ceiling, a mean F over ages can fall as the TAC rises.
            for place in _BEYOND_THE_GUESS:
                reached = at(np.full(size, place)).f * (1 - 10 * _EXACT)
                better = (most < f) & (reached > most)
                high[0, better], most[better] = place, reached[better]
                if (exact | (most >= f)).all():
                    break
            outcome = at(np.nan_to_num(roots.root(excess, 0 * high, high, _EXACT)[0]))
            beyond = wanted(outcome) / np.maximum(outcome.f, TINY)
            reached = outcome.landings.sum(axis=0) * np.where((beyond > 1 + _ROUNDING) & (outcome.f > 0), beyond, 1)
            ssb, catch = np.where(exact, ssb, outcome.ssb), np.where(exact, catch, reached)
        return ssb * self.error, catch * self.error

    def _year(self, control: Control, amount: Floats) -> Outcome:
        controls = (control,) * len(self.fishing.controls)
        return self.population.copy().step(replace(self.fishing, controls=controls, amount=amount))
