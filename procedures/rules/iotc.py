"""The management procedure of the Indian Ocean Tuna Commission for bigeye tuna."""

from statistics import NormalDist

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.number_types import NonNegative
from procedures.advice import Advice
from procedures.data import Data
from procedures.parameters import IndexName, chosen

PERCENTILE = 0.4
LIMIT, TRIGGER = 0.1, 0.4
LEAST_F = 1e-4


def iotc_bigeye(data: Data, *, index: IndexName | None = None, f_multiplier: NonNegative = 3.718027) -> Advice:
    """The IOTC's procedure for bigeye tuna: a state-space production model and a hockey stick.

    BY is the 40th percentile of the biomass in the last year of data; there is no forecast.
    F = f_multiplier x -log(1 - MSY / K) x clip((BY / K - 0.1) / 0.3, 0, 1), or 0.0001 where BY / K is at most 0.1,
    and TAC = BY (1 - exp(-F)). If the last 2 values of the index average under a tenth of its first 5, there is no fit
    and the TAC is 1. The adopted procedure works in tonnes, with `limits: {max_change: 0.15, min_tac: 9}`.
    Source: the package PT41F.t15.tmb.MP by P. Jumppanen, CSIRO.
    """
    from procedures.estimators.state_space import fit_state_space  # It brings the compiler with it.

    name = chosen(data, index)
    low = data.latest(name, 2).mean(axis=1) < 0.1 * _first_mean(data.indices[name], 5)
    fit = fit_state_space(data, name, skip=low)
    cautious = fit.biomass + NormalDist().inv_cdf(PERCENTILE) * fit.biomass_se
    ramp = np.minimum((cautious / fit.capacity - LIMIT) / (TRIGGER - LIMIT), 1)
    f = np.where(ramp <= 0, LEAST_F, -f_multiplier * ramp * np.log1p(-fit.msy / fit.capacity))
    stages = {"K": fit.capacity, "MSY": fit.msy, "process sd": fit.process_sd, "B": fit.biomass, "BY": cautious, "F": f}
    return Advice(np.where(low, 1.0, -cautious * np.expm1(-f)), stages=stages, failed=fit.failed & ~low)


def _first_mean(series: Floats, n: int) -> Floats:
    """The mean of each replicate's first `n` observed values."""
    seen = ~np.isnan(series)
    first: Flags = seen & (seen.cumsum(axis=1) <= n)
    # A running sum adds in the same order whatever the size and layout of the batch.
    return np.where(first, series, 0).cumsum(axis=1)[:, -1] / first.sum(axis=1)
