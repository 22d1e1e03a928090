"""How each fleet's effort is spread over the seasons. Its catch is spread otherwise, as the stock changes."""

import numpy as np

from operating_models.arrays import TINY, Flags, Floats
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.model import History

_ROUNDS = 6
_TRACE = 1e-9


def effort_seasons(dynamics: AgeStructured, history: History, period: slice, restated: Flags) -> Floats:
    """Shares of F by (draw, season, fleet): those of the `period` of the history.

    A fleet that did not fish then, or whose seasons are `restated` in the scenario, gets the shares that spread its
    catch as stated in the first projected year.
    """
    assert history.season_effort is not None
    effort = history.season_effort[:, period].mean(axis=1)
    usual = effort.sum(axis=1)
    unknown = restated | (usual == 0)
    if unknown.any():
        draws = np.arange(len(effort))
        population = dynamics.with_recruitment(draws, np.ones((1, len(draws))))()
        catch = np.maximum(history.catch[:, period].mean(axis=1), _TRACE * history.ssb[:, -1:]).T
        for _ in range(_ROUNDS):
            outcome = population.copy().step(Fishing.of(Control.CATCH, catch))
            catch = np.where(usual.T > 0, outcome.landings * usual.T / np.maximum(outcome.effort, TINY), catch)
        assert outcome.season_effort is not None
        effort = np.where(unknown[:, None], np.moveaxis(outcome.season_effort, -1, 0), effort)
    return effort / np.maximum(effort.sum(axis=1, keepdims=True), TINY)
