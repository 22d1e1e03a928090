"""Fitting depletion models, testing for depletion, and intervals for N0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from operating_models.analyses.depletion.likelihoods import LIKELIHOODS
from operating_models.analyses.depletion.model import DepletionModel
from operating_models.analyses.depletion.removals import Removals
from operating_models.arrays import Floats
from operating_models.curves.catchability import LUNAR_MONTH, CatchabilityForm
from operating_models.numerics.likelihood import Fit, maximise
from operating_models.numerics.profile import Profile

ENDLESS = 1e4
"""A stock this many times its catch stands for one that fishing does not deplete."""
_JUST_ABOVE = 1 + 1e-6
_BETTER = 0.01
"""A gain in log-likelihood that is more than the tolerance of a search."""


@dataclass(frozen=True)
class Depletion:
    model: DepletionModel
    fit: Fit
    evidence: float
    """The deviance of an endless stock."""

    @property
    def depleted(self) -> bool:
        """By a likelihood-ratio test at 5%, which is one-sided because fishing cannot add to the stock."""
        return self.evidence > self.threshold(0.9)

    def threshold(self, level: float) -> float:
        """The deviance at the ends of an interval.

        Chi-squared is too low for a short series whose dispersion is estimated, so that case takes the value which
        is exact in linear regression. It tends to chi-squared as the series grows.
        """
        if not LIKELIHOODS[self.model.likelihood].dispersion:
            return float(special.chdtri(1, 1 - level))
        days = len(self.model.data.catch)
        freedom = days - self.model.size
        return float(days * np.log1p(special.fdtri(1, freedom, level) / freedom))

    def profile(self, season: int) -> Profile:
        return Profile.of(self.model.objective, self.fit, season, gradient=True)

    def interval(self, profile: Profile, level: float) -> tuple[float, float]:
        """For one season's N0: no lower than its catch, and up to infinity."""
        total = float(self.model.data.totals[profile.position])
        lower, upper = profile.interval(self.threshold(level), total * _JUST_ABOVE, total * ENDLESS)
        return total if lower < total * _JUST_ABOVE else lower, upper

    def estimates(self) -> tuple[Floats, Floats]:
        """The reported parameters, and their standard errors by the delta method; NaN where undetermined."""
        values, report = self.fit.values, self.model.reported
        steps = np.diag(1e-7 * np.maximum(np.abs(values), 1e-9))
        slopes = np.array([(report(values + step) - report(values - step)) / (2 * step.max()) for step in steps])
        errors = np.sqrt(np.abs(np.diag(slopes.T @ np.nan_to_num(self.fit.covariance) @ slopes)))
        return report(values), np.where((slopes[np.isnan(self.fit.errors)] != 0).any(axis=0), np.nan, errors)


def fit_form(data: Removals, form: CatchabilityForm, likelihoods: Sequence[str]) -> list[Depletion]:
    """One form of catchability under each likelihood."""
    start = _pilot(DepletionModel(data, form, "poisson"))
    return [fit_model(DepletionModel(data, form, likelihood), start) for likelihood in likelihoods]


def fit_model(model: DepletionModel, start: Floats) -> Depletion:
    parameters = model.parameters(start)
    fit = maximise(model.objective, parameters, gradient=True)
    if not fit.converged:
        resumed = replace(parameters, start=fit.values)
        fit = maximise(model.objective, resumed, gradient=True, starts=[model.parameters().start])
        fit = replace(fit, parameters=parameters)
    # The seasons share their catchability, so that if one is endless then all are.
    far = fit.values.copy()
    far[: len(model.data.seasons)] *= ENDLESS * model.data.totals[0] / far[0]
    profile = Profile.of(model.objective, fit, 0, gradient=True)
    if len(model.data.seasons) > 1:
        profile.points[far[0] * _JUST_ABOVE] = replace(fit, values=far)
    endless = profile.at(float(ENDLESS * model.data.totals[0]))
    if endless.log_likelihood > fit.log_likelihood + _BETTER:
        fit = maximise(model.objective, parameters, gradient=True, starts=[endless.values])
    return Depletion(model, fit, 2 * (fit.log_likelihood - endless.log_likelihood))


def with_intervals(found: Depletion, level: float) -> tuple[Depletion, list[Profile], list[tuple[float, float]]]:
    """Each season's profile and interval. If a profile passes a higher peak, the fit moves there."""
    while True:
        profiles = [found.profile(season) for season in range(len(found.model.data.seasons))]
        intervals = [found.interval(profile, level) for profile in profiles]
        best = max((fit for one in profiles for fit in one.points.values()), key=lambda fit: fit.log_likelihood)
        if best.log_likelihood < found.fit.log_likelihood + _BETTER:
            return found, profiles, intervals
        fit = maximise(found.model.objective, found.fit.parameters, gradient=True, starts=[best.values])
        gain = fit.log_likelihood - found.fit.log_likelihood
        if not gain > _BETTER / 2:
            return found, profiles, intervals
        found = Depletion(found.model, fit, found.evidence + 2 * gain)


def _pilot(model: DepletionModel) -> Floats:
    """A start for every likelihood, from the Poisson's, which has no dispersion to go astray."""
    data, parameters = model.data, model.parameters()
    seasons, weight = len(data.seasons), 10 / data.catch.mean()

    def objective(values: Floats) -> tuple[float, Floats]:
        value, gradient = model.objective(values)
        return weight * value, weight * gradient

    other = parameters.start.copy()
    other[:seasons] = 1.15 * data.totals
    if model.form.moon:
        other[parameters.names.index("v")] = LUNAR_MONTH / 4
    values = maximise(objective, parameters, gradient=True, starts=[other]).values
    # Back from the bounds, where the next search would find no slope to follow.
    excess = max((values[:seasons] / data.totals).min() / 20, 1)
    values[:seasons] = np.maximum(values[:seasons] / excess, 1.01 * data.totals)
    for name, low, high in (("z", 0.05, 50), ("u", -0.95, 0.95)):
        if name in parameters.names:
            values[parameters.names.index(name)] = np.clip(values[parameters.names.index(name)], low, high)
    return values
