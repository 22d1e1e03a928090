"""The state-space production model of the IOTC's procedure for bigeye tuna, refitted at every decision."""

from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Gt

from operating_models.arrays import Flags, Floats
from operating_models.number_types import Positive
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.forecast import from_production
from procedures.estimators.series import catches, log_indices
from procedures.estimators.state_space_fit import StateSpaceModel, fit_all
from procedures.parameters import IndexName, chosen

BIGEYE = StateSpaceModel(shape=-0.16, initial_depletion=1.0, index_sd=0.15, process_sd_prior=0.15)


class StateSpaceFit(NamedTuple):
    """Each part is by replicate, and NaN where there is no fit."""

    msy: Floats
    capacity: Floats
    process_sd: Floats
    biomass: Floats
    """On 1 January of the last year of data."""
    biomass_se: Floats
    """By the delta method, with the uncertainty of the three parameters."""

    @property
    def failed(self) -> Flags:
        return np.isnan(self.biomass)


def state_space(
    data: Data,
    *,
    index: IndexName | None = None,
    shape: Annotated[float, Gt(-1)] = BIGEYE.shape,
    initial_depletion: Positive = BIGEYE.initial_depletion,
    index_sd: Positive = BIGEYE.index_sd,
    process_sd_prior: Positive = BIGEYE.process_sd_prior,
) -> Estimate:
    """Pella and Tomlinson's model with log-normal process error, fitted to one index by the Laplace approximation.

    MSY, K and the process SD are estimated. `process_sd_prior` is the median of the prior of the last.
    Source: the model, priors and defaults of the IOTC's procedure for bigeye tuna (P. Jumppanen, CSIRO).
    """
    model = StateSpaceModel(float(shape), float(initial_depletion), float(index_sd), float(process_sd_prior))
    fit = fit_state_space(data, chosen(data, index), model)
    year, shapes = int(data.years[-1]), np.full_like(fit.msy, shape)
    stages = {"estimated process sd": fit.process_sd}
    return from_production(data, fit.biomass, year, fit.capacity, fit.msy, shapes, stages=stages, failed=fit.failed)


def fit_state_space(
    data: Data, index: str, model: StateSpaceModel = BIGEYE, skip: Flags | None = None
) -> StateSpaceFit:
    """Fit each replicate that is not skipped, starting from its last estimates."""
    size = len(data.catch)
    logs = data.state.setdefault(("state_space", index, model), np.full((size, 3), np.nan))
    last = np.empty((size, 2))
    skip = np.zeros(size, dtype=bool) if skip is None else skip
    fit_all(catches(data), log_indices(data, [index]).reshape(size, -1), model, skip, logs, last)
    msy, capacity, process_sd = np.exp(logs).T
    return StateSpaceFit(msy, capacity, process_sd, last[:, 0], last[:, 1])
