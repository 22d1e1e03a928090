"""The state-space production model of the IOTC's procedure for bigeye tuna, refitted at every decision."""

from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Gt
from numpy.typing import ArrayLike

from operating_models.arrays import Flags, Floats
from operating_models.number_types import Positive
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.forecast import from_production
from procedures.estimators.series import catch_faults, catches, log_indices
from procedures.estimators.state_space_fit import StateSpaceModel, fit_all
from procedures.parameters import IndexName, chosen

BIGEYE = StateSpaceModel(shape=-0.16, initial_depletion=1.0, index_sd=0.15, process_sd_prior=0.15)
_LEAST_VALUES = 4


class StateSpaceFit(NamedTuple):
    """Each part is by replicate, and NaN where there is no fit."""

    msy: Floats
    capacity: Floats
    process_sd: Floats
    biomass: Floats
    """On 1 January of the last year of data."""
    biomass_se: Floats
    """By the delta method, with the uncertainty of the three parameters."""
    reasons: dict[str, Flags]
    """As in `Advice`."""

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
    rest = {"stages": stages, "failed": fit.failed, "reasons": fit.reasons}
    return from_production(data, fit.biomass, year, fit.capacity, fit.msy, shapes, **rest)


def fit_state_space(data: Data, index: str, model: StateSpaceModel = BIGEYE, skip: ArrayLike = False) -> StateSpaceFit:
    """Fit each replicate that is not skipped, starting from its last estimates."""
    size = len(data.catch)
    logs = data.state.setdefault(("state_space", index, model), np.full((size, 3), np.nan))
    catch, log_index, last = catches(data), log_indices(data, [index]).reshape(size, -1), np.empty((size, 2))
    # The prior of MSY is 0.8 times the mean of the five largest catches. A missing one sorts as the largest of all.
    largest = np.sort(catch, axis=1)[:, ::-1][:, :5]
    msy_prior = 0.8 * largest.cumsum(axis=1)[:, -1] / largest.shape[1]
    too_few = (~np.isnan(log_index)).sum(axis=1) < _LEAST_VALUES
    fit_all(catch, log_index, model, np.where(np.logical_or(skip, too_few), np.nan, msy_prior), logs, last)
    msy, capacity, process_sd = np.exp(logs).T
    reasons = {f"{index} had fewer than {_LEAST_VALUES} values": too_few, **catch_faults(catch)}
    reasons["the state-space fit did not converge"] = np.isnan(last[:, 0])
    return StateSpaceFit(msy, capacity, process_sd, last[:, 0], last[:, 1], reasons)
