"""An assessment that is imitated, not run."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.production import peak
from operating_models.numerics import roots
from procedures.data import Data, needs
from procedures.estimate import Estimate
from procedures.estimators.forecast import from_production


@needs("shortcut")
def shortcut(data: Data) -> Estimate:
    """The true SSB with the error set under `operating_model.shortcut`, and the true reference points.

    The latest value is forecast along the Pella-Tomlinson curve through those points. F is catch over SSB.
    """
    if data.shortcut is None:
        raise ValueError("the shortcut is made from a simulated stock, so it cannot advise on real data")
    ssb, ssb0, ssb_msy, msy = data.shortcut
    last = np.flatnonzero(~np.isnan(ssb).all(axis=0))[-1]
    if shortcut not in data.state:
        data.state[shortcut] = _shape(ssb_msy / ssb0)
    return from_production(data, ssb[:, last], int(data.years[last]), ssb0, msy, data.state[shortcut])


def _shape(depletion: Floats) -> Floats:
    """The shape whose production peaks at `depletion`, by bisection on log(1 + shape)."""
    low, high = np.full_like(depletion, -20.0), np.full_like(depletion, 10.0)
    return np.expm1(roots.bisect(lambda x: peak(np.expm1(x)) < depletion, low, high, 55))
