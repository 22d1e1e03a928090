"""A surplus production model with observation error, refitted at every decision."""

from typing import Annotated

import numpy as np
from annotated_types import Gt

from operating_models.curves.production import peak
from operating_models.number_types import Positive
from procedures.data import Data
from procedures.estimate import Estimate
from procedures.estimators.forecast import from_production
from procedures.estimators.production_fit import ProductionModel, fit_all
from procedures.estimators.series import catch_faults, catches, log_indices, without_revivals
from procedures.parameters import IndexName


def production(
    data: Data,
    *,
    indices: list[IndexName] | None = None,
    shape: Annotated[float, Gt(-1)] = 1.0,
    initial_depletion: Positive = 1.0,
    f_msy_prior: Positive | None = 0.2,
    capacity_prior: Positive | None = 10.0,
    prior_sd: Positive = 1.0,
) -> Estimate:
    """Pella and Tomlinson's model, B' = B + g(B) - C, fitted to log-normal indices of the biomass on 1 January.

    A `shape` of 1 is Schaefer's and 0 is Fox's. Each index has its own catchability and SD. The priors are log-normal,
    with medians `f_msy_prior` for Fmsy and `capacity_prior` times the largest catch for K; null switches one off.
    """
    names = tuple(data.indices if indices is None else indices)
    model = ProductionModel(
        shape=float(shape),
        initial_depletion=float(initial_depletion),
        capacity_median=float(capacity_prior or 1),
        capacity_precision=0.0 if capacity_prior is None else prior_sd**-2.0,
        f_msy_median=float(f_msy_prior or 1),
        f_msy_precision=0.0 if f_msy_prior is None else prior_sd**-2.0,
    )
    size = len(data.catch)
    logs = data.state.setdefault(("production", names, model), np.full((size, 2), np.nan))
    depletion = np.empty(size)
    catch, log_index = catches(data), log_indices(without_revivals(data) if indices is None else data, names)
    fit_all(catch, log_index, model, logs, depletion)
    contrasts = np.maximum((~np.isnan(log_index)).sum(axis=2) - 1, 0).sum(axis=1)
    reasons = {"the indices had too few values to fit: one index needs 4": contrasts <= 2, **catch_faults(catch)}
    reasons["the production model's fit did not converge"] = np.isnan(depletion)
    capacity, f_msy = np.exp(logs).T
    msy = f_msy * capacity * peak(shape)
    biomass, year = depletion * capacity, int(data.years[-1])
    shapes = np.full(size, shape)
    return from_production(data, biomass, year, capacity, msy, shapes, failed=np.isnan(biomass), reasons=reasons)
