"""The management procedure of the Indian Ocean Tuna Commission for bigeye tuna."""

from statistics import NormalDist

import numpy as np

from operating_models.number_types import NonNegative
from procedures.advice import Advice
from procedures.data import Data, observed_mean
from procedures.parameters import IndexName, chosen
from procedures.rules.control import ramp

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
    first_five = np.where((~np.isnan(data.indices[name])).cumsum(axis=1) <= 5, data.indices[name], np.nan)
    low = data.latest(name, 2).mean(axis=1) < 0.1 * observed_mean(first_five)
    fit = fit_state_space(data, name, skip=low)
    cautious = fit.biomass + NormalDist().inv_cdf(PERCENTILE) * fit.biomass_se
    height = ramp(cautious / fit.capacity, LIMIT, TRIGGER)
    f = np.where(height == 0, LEAST_F, -f_multiplier * height * np.log1p(-fit.msy / fit.capacity))
    stages = {"K": fit.capacity, "MSY": fit.msy, "process sd": fit.process_sd, "B": fit.biomass, "BY": cautious, "F": f}
    tac = np.where(low, 1.0, -cautious * np.expm1(-f))
    return Advice(tac, stages=stages, failed=fit.failed & ~low, reasons=fit.reasons)
