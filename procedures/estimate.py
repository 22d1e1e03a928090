"""What an estimator gives to a control rule."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from operating_models.arrays import Floats
from procedures.data import Data
from procedures.rule_files import FileRule


@dataclass(frozen=True)
class Estimate:
    """An assessment of a batch of replicates. Each part is one value, or one for each replicate."""

    ssb: ArrayLike
    """At the start of the year of the advice, after any forecast."""
    catch_at: Callable[[Floats], ArrayLike]
    """The catch that an F would take in that year."""
    _: KW_ONLY
    f_msy: ArrayLike
    """In whatever measure `catch_at` takes."""
    ssb_msy: ArrayLike | None = None
    ssb0: ArrayLike | None = None
    msy: ArrayLike | None = None
    ssb_yielding: Callable[[float], ArrayLike] | None = None
    """The SSB, below that at MSY, whose sustainable yield is a share of MSY."""
    stages: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Anything else worth recording."""
    failed: ArrayLike = False

    def needed(self, name: str) -> Any:
        if getattr(self, name) is None:
            raise ValueError(f"this rule needs {name}, which its estimator does not give")
        return getattr(self, name)


@dataclass(frozen=True)
class Estimator:
    """A function from `Data` to an `Estimate`, with its parameters."""

    source: Callable[..., Estimate] | FileRule
    parameters: dict[str, Any] = field(default_factory=dict)

    @property
    def function(self) -> Callable[..., Estimate]:
        return self.source.load() if isinstance(self.source, FileRule) else self.source

    def __call__(self, data: Data) -> Estimate:
        found = self.function(data, **self.parameters)
        if not isinstance(found, Estimate):
            raise TypeError(f"the estimator returned {type(found).__name__}. Return an mse.Estimate")
        return found


def surplus(biomass: Floats, ssb0: Floats, msy: Floats, shape: Floats) -> Floats:
    """Pella and Tomlinson's production, scaled to peak at `msy`. A shape of 1 is Schaefer's, and 0 is Fox's."""
    shape = np.where(np.abs(shape) < 1e-8, 1e-8, shape)
    return -msy / peak(shape) * (1 + shape) / shape * biomass / ssb0 * np.expm1(shape * np.log(biomass / ssb0))


def peak(shape: ArrayLike) -> Floats:
    """Bmsy / K."""
    shape = np.where(np.abs(shape) < 1e-8, 1e-8, shape)
    return np.exp(-np.log1p(shape) / shape)


def from_production(
    data: Data, biomass: Floats, year: int | Floats, ssb0: Floats, msy: Floats, shape: Floats, **rest: Any
) -> Estimate:
    """The estimate of a production curve, with `biomass` on 1 January of `year` forecast to the year of the advice.

    The forecast takes the reported catches, and the TAC in force where they are not yet known. F is catch over biomass.
    """
    for now in range(int(np.min(year)), data.year):
        known = data.catch[:, now - data.years[0]] if now <= data.years[-1] else data.last_tac
        catch = np.minimum(np.where(np.isnan(known), data.last_tac, known), 0.95 * biomass)
        grown = np.maximum(biomass + surplus(biomass, ssb0, msy, shape) - catch, 1e-6 * ssb0)
        biomass = np.where(now >= year, grown, biomass)
    ssb_msy = ssb0 * peak(shape)

    def ssb_yielding(share: float) -> Floats:
        low, high = 0 * ssb_msy, ssb_msy
        for _ in range(40):
            middle = (low + high) / 2
            below = surplus(middle, ssb0, msy, shape) < share * msy
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    points: dict[str, Any] = {"f_msy": msy / ssb_msy, "ssb_msy": ssb_msy, "ssb0": ssb0, "msy": msy}
    return Estimate(biomass, lambda f: f * biomass, ssb_yielding=ssb_yielding, **points, **rest)
