"""Year-class strength: index = cohort effect x age effect, by least squares."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.errors import FitError

_STOPPING = {"ftol": 1e-14, "gtol": 1e-13, "xtol": 1e-13, "max_nfev": 2000}


@dataclass(frozen=True)
class YearClassFit:
    strength: Floats
    """By cohort, on an arbitrary scale."""
    cv: Floats
    """Of each cohort's strength relative to the mean of all; NaN where the strength is 0."""
    fitted: Floats
    """For each value."""
    residuals: Floats
    """On the scale of the fit."""
    sd: float


def fit_year_classes(cohort: Integers, age: Integers, values: Floats, *, log: bool) -> YearClassFit:
    """`cohort` and `age` number each value's two effects from 0, leaving none out."""
    cohorts = cohort.max() + 1
    design = np.hstack([np.eye(cohorts)[cohort], np.eye(age.max() + 1)[age]])
    # The two sets of effects share one scale, so one parameter is not free.
    free = design.shape[1] - 1
    # A zero says nothing of how two effects compare, so the other values must link them all.
    links = design[values > 0]
    if np.linalg.matrix_rank(design) < free or np.linalg.matrix_rank(links) < links.any(axis=0).sum() - 1:
        raise FitError("some year classes share no age with the rest, so cannot be compared. Add data, or remove them")
    if len(values) <= free:
        raise FitError("there are too few values to estimate an error. Give two or more ages in three or more years")
    if log:
        effects = np.linalg.lstsq(design, np.log(values), rcond=None)[0]
        strength, fitted, jacobian = np.exp(effects[:cohorts]), np.exp(design @ effects), design
        residuals, contrast = np.log(values / fitted), np.eye(cohorts) - 1 / cohorts
    else:
        strength, fitted, jacobian = _fit_products(design, cohort, age + cohorts, values)
        residuals = values - fitted
        contrast = np.diag(1 / np.where(strength > 1e-9 * strength.max(), strength, np.nan)) - 1 / strength.sum()
    if np.linalg.matrix_rank(jacobian) < free:
        raise FitError("zeros leave the strength of some year classes unknown. Remove the ages that are nearly all 0")
    sd = float(np.sqrt(residuals @ residuals / (len(values) - free)))
    influence = contrast @ np.linalg.pinv(jacobian, rcond=1e-11)[:cohorts]
    error = sd * np.sqrt((influence**2).sum(axis=1))
    return YearClassFit(strength, np.sqrt(np.expm1(error**2)) if log else error, fitted, residuals, sd)


def _fit_products(design: Floats, cohort: Integers, age: Integers, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Cohort effects, fitted values and the Jacobian. `cohort` and `age` are columns of `design`."""
    from scipy.optimize import least_squares

    is_cohort = np.arange(design.shape[1]) <= cohort.max()

    def misses(effects: Floats) -> Floats:
        return effects[cohort] * effects[age] - values

    def jacobian(effects: Floats) -> Floats:
        return design * np.where(is_cohort, effects[age, None], effects[cohort, None])

    start = np.where(is_cohort, 1, values @ design / design.sum(axis=0))
    found = least_squares(misses, start, jacobian, method="trf", x_scale="jac", **_STOPPING)
    strength = found.x[is_cohort] * np.sign(found.x[is_cohort].sum())
    if not found.success or strength.min() < -1e-6 * strength.max():
        raise FitError("least squares found no answer. Try log-normal errors, or remove the ages that are nearly all 0")
    strength[np.bincount(cohort, values) == 0] = 0
    return np.maximum(strength, 0), values + found.fun, jacobian(found.x)
