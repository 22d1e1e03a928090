"""One generalised linear model, fitted by statsmodels. The link is the logit for presence, and otherwise the log."""

import contextlib
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import optimize, special
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from operating_models.arrays import TINY, Floats
from operating_models.errors import FitError

FREE_SCALE = ("lognormal", "gamma", "tweedie")
"""The families whose dispersion is estimated."""
_FIRST_SHAPES = {"negative_binomial": 1.0, "tweedie": 1.5}
_TWEEDIE_POWERS, _TWEEDIE_TOLERANCE = (1.05, 1.95), 2e-3


@dataclass(frozen=True)
class Response:
    family: str
    """lognormal, poisson, negative_binomial, gamma, tweedie or binomial."""
    values: Floats
    """Logarithms for the log-normal family."""
    offset: Floats
    shape: float | None = None
    """The negative binomial's theta or the Tweedie power; None to estimate it."""


@dataclass(frozen=True)
class Glm:
    coefficients: Floats
    covariance: Floats
    linear: Floats
    """The linear predictor, with the offset."""
    residuals: Floats
    """Deviance residuals."""
    dispersion: float
    """Pearson's estimate."""
    scale: float
    """What the covariance is multiplied by: the dispersion, or 1 where the family fixes it."""
    shape: float | None
    log_likelihood: float
    """As R gives it: on the log scale for the log-normal, and with deviance / n as the Gamma's dispersion."""
    parameters: int
    aic: float
    """On the scale of the response, so with the Jacobian for the log-normal."""

    @property
    def deviance(self) -> float:
        return float(self.residuals @ self.residuals)


def fit_glm(matrix: Floats, response: Response) -> Glm:
    """`matrix` has orthonormal columns. Raises `FitError`."""
    y, name, shape = response.values, response.family, response.shape
    estimated, free_scale = shape is None and name in _FIRST_SHAPES, name in FREE_SCALE
    # Convergence and separation are both checked for, and reported in the user's terms.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        shape = _FIRST_SHAPES[name] if estimated else shape
        beta = _solve(matrix, response, _family(name, shape))
        if estimated:
            for _ in range(50):
                last, shape = shape, _shape(name, y, np.exp(matrix @ beta + response.offset))
                beta = _solve(matrix, response, _family(name, shape), beta)
                if np.isclose(1 / shape, 1 / float(last or 1), atol=_TWEEDIE_TOLERANCE if name == "tweedie" else 1e-7):
                    break
        family, linear = _family(name, shape), matrix @ beta + response.offset
        mean = family.fitted(linear)
        residuals = family.resid_dev(y, mean)
        dispersion = float(np.sum((y - mean) ** 2 / family.variance(mean)) / (len(y) - len(beta)))
        if name == "tweedie":
            likelihood = _tweedie_profile(y, mean, family)
        else:
            likelihood = family.loglike(y, mean, scale=np.mean(residuals**2) if free_scale else 1.0)
    scale = dispersion if free_scale else 1.0
    parameters = len(beta) + (1 if free_scale else 0) + (1 if estimated else 0)
    covariance = scale * np.linalg.pinv(matrix.T * family.weights(mean) @ matrix, hermitian=True)
    aic = 2 * (parameters - likelihood + (y.sum() if name == "lognormal" else 0))
    return Glm(beta, covariance, linear, residuals, dispersion, scale, shape, float(likelihood), parameters, float(aic))


def deviance(matrix: Floats, response: Response, shape: float | None) -> float:
    """Of the model with this matrix, at a given theta or power."""
    family = _family(response.family, shape)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        mean = family.fitted(matrix @ _solve(matrix, response, family) + response.offset)
        return float(family.deviance(response.values, mean))


def penalise(matrix: Floats, response: Response, fit: Glm) -> Glm:
    """Coefficients under Firth's penalty (Jeffreys' prior), which stay finite where the likelihood has no peak."""
    family, y = _family(response.family, fit.shape), response.values
    beta = matrix.T @ (family.link(family.starting_mu(y)) - response.offset)
    for _ in range(2000):
        linear = matrix @ beta + response.offset
        mean = family.fitted(linear)
        weights, slope = family.weights(mean), family.link.inverse_deriv(linear)
        inverse = np.linalg.inv(matrix.T * weights @ matrix)
        leverage = weights * np.sum(matrix @ inverse * matrix, axis=1)
        # The slope of the log weights along the linear predictor.
        above, below = (family.weights(family.fitted(linear + way)) for way in (1e-4, -1e-4))
        bend = np.log(above / below) / 2e-4
        step = inverse @ matrix.T @ (weights * (y - mean) / slope + fit.scale * leverage * bend / 2)
        move = np.abs(matrix @ step).max()
        if move < 1e-6:
            return replace(fit, coefficients=beta, covariance=fit.scale * inverse, linear=linear)
        # Full steps overshoot in cells of one row.
        beta = beta + step * 0.6 / max(1, move / 2)
    raise FitError(f"the {response.family} model did not converge")


def _family(name: str, shape: float | None) -> Any:
    if name == "negative_binomial":
        return families.NegativeBinomial(alpha=1 / (shape or 1))
    if name == "tweedie":
        return families.Tweedie(var_power=shape)
    if name == "gamma":
        return families.Gamma(families.links.Log())
    return {"lognormal": families.Gaussian, "poisson": families.Poisson, "binomial": families.Binomial}[name]()


def _solve(matrix: Floats, response: Response, family: Any, start: Floats | None = None) -> Floats:
    if response.family == "lognormal":
        return matrix.T @ (response.values - response.offset)
    model = GLM(response.values, matrix, family, offset=response.offset)
    with contextlib.suppress(ValueError, np.linalg.LinAlgError):
        fit = model.fit(start_params=start, maxiter=60, scale=1.0, atol=1e-10, rtol=1e-13)
        if fit.converged and np.isfinite(fit.params).all():
            return np.asarray(fit.params)

    # Reweighted least squares can cycle on very skewed catches. A trust region cannot, as the deviance is convex.
    def loss(beta: Floats) -> float:
        return np.nan_to_num(family.deviance(response.values, model.predict(beta)) / 2, nan=np.inf)

    found = optimize.minimize(
        loss,
        matrix.T @ (family.link(family.starting_mu(response.values)) - response.offset),
        jac=lambda beta: -model.score(beta, scale=1.0),
        hess=lambda beta: -model.hessian(beta, scale=1.0, observed=True),
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": 300, "initial_trust_radius": 10.0},
    )
    if not np.abs(found.jac).max() < 1e-4:
        raise FitError(f"the {response.family} model did not converge")
    return found.x


def _shape(name: str, y: Floats, mean: Floats) -> float:
    """The theta or power of highest likelihood at these means."""
    if name == "tweedie":
        return _least(lambda power: -_tweedie_profile(y, mean, _family(name, power)), _TWEEDIE_POWERS).x

    def score(log_theta: float) -> float:
        theta = np.exp(log_theta)
        gammas = special.digamma(y + theta) - special.digamma(theta)
        return np.sum(gammas - np.log1p(mean / theta) + (mean - y) / (mean + theta))

    # At the upper end the counts are no more variable than Poisson ones.
    return float(np.exp(12 if score(12) >= 0 else optimize.brentq(score, -15, 12)))


def _tweedie_profile(y: Floats, mean: Floats, family: Any) -> float:
    """The log-likelihood at its best dispersion."""

    def loss(log_scale: float) -> float:
        value = family.loglike(y, mean, scale=np.exp(log_scale))
        return -value if np.isfinite(value) else 1 / TINY

    guess = np.log(family.deviance(y, mean) / len(y))
    return -_least(loss, (guess - 3, guess + 3)).fun


def _least(loss: Any, bounds: tuple[float, float]) -> Any:
    return optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": _TWEEDIE_TOLERANCE})
