"""Pella and Tomlinson's surplus production. A shape of 1 is Schaefer's curve, and 0 is Fox's.

Operating models give it by K and r, and estimators by K and MSY, or Fmsy = MSY / Bmsy = r shape / (1 + shape).
"""

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from operating_models.arrays import Floats

REMNANT = 1e-6
"""The least share of K that is left after a year, however far the stock has overshot or been fished."""
_NEARLY_FOX = 1e-8


def surplus(uncrowded: Any, log_depletion: Any, shape: Any, xp: ModuleType = np) -> Any:
    """g(B) = r B (1 - (B/K)^shape), or for a shape of 0, r B ln(K/B). It is given r B and ln(B/K)."""
    return -uncrowded * xp.where(shape == 0, log_depletion, xp.expm1(shape * log_depletion))


def peak(shape: ArrayLike) -> Floats:
    """Bmsy / K = (1 + shape)^(-1 / shape)."""
    shape = _off_zero(shape)
    return np.exp(-np.log1p(shape) / shape)


def surplus_from_msy(biomass: Floats, capacity: Floats, msy: Floats, shape: Floats) -> Floats:
    """The `surplus` that peaks at `msy`, which has r = (1 + shape) / shape x MSY / Bmsy."""
    shape = _off_zero(shape)
    return surplus(msy / peak(shape) * (1 + shape) / shape * biomass / capacity, np.log(biomass / capacity), shape)


def _off_zero(shape: ArrayLike) -> Floats:
    return np.where(np.abs(shape) < _NEARLY_FOX, _NEARLY_FOX, shape)
