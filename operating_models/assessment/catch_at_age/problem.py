"""Fitting one catch-at-age model, with the help of the fits to its neighbours in a grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from operating_models.arrays import Floats, digest
from operating_models.assessment.catch_at_age import summary
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.inspection import Details, details
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.assessment.problem import WarmFit, WarmProblem
from operating_models.errors import FitError
from operating_models.numerics.minimise import LEAST_CURVATURE, Hessian, Minimiser, Optimum
from operating_models.numerics.parameters import Parameters

_MOST_TRIES_A_DRAW = 20
_LEAST_RECRUITMENT_SD = 1e-3


@dataclass(frozen=True)
class CatchAtAgeFit(WarmFit):
    names: tuple[str, ...]
    family: str
    """Fits of one family have much the same Hessian."""
    optimum: Optimum
    size_factors: Floats
    """By series of compositions, from Francis's re-weighting."""
    draws: dict[str, Floats]
    """By draw, the best fit first; see `summary.one_draw`."""
    components: dict[str, Floats]
    means: list[tuple[Floats, Floats, Floats]]
    tags: Floats | None
    notices: tuple[str, ...]
    details: Details | None = None
    """What `inspection` found, if it was asked."""

    @property
    def guides(self) -> bool:
        return self.optimum.hessian is not None


@dataclass(frozen=True)
class CatchAtAgeProblem(WarmProblem[CatchAtAgeFit]):
    layout: Layout
    inputs: Inputs
    parameters: Parameters
    length_bins: Floats
    francis: bool = False
    recent_years: int = 1
    catch_numbers: bool = False
    draws: int = 0
    seed: tuple[int, ...] = ()
    detail: str = field(default="none", compare=False)
    inspection: tuple[int, str] = field(default=(0, "r0"), compare=False)
    """The peels, and the parameter to profile."""

    @property
    def data(self) -> str | None:
        """Francis's weights differ from fit to fit, so no two such fits have the same data."""
        inputs, indices = self.inputs, self.inputs.indices
        used = indices.weight.any(axis=1)
        series = [values[used] for values in (indices.observed, indices.weight, indices.normal)]
        own = self if self.francis else None
        return digest([inputs.catch, len(self.layout.slots.fishing), series, inputs.compositions, inputs.tags, own])

    @property
    def family(self) -> str:
        sizes = [series.size for series in self.inputs.compositions]
        return digest([self.parameters.names, self.parameters.free, sizes, self.inputs.indices.weight > 0])

    def reweighted(self, factors: Floats) -> "CatchAtAgeProblem":
        pairs = zip(self.inputs.compositions, factors, strict=True)
        compositions = tuple(series._replace(size=series.size * factor) for series, factor in pairs)
        return replace(self, inputs=self.inputs._replace(compositions=compositions))

    def fit(self, near: Sequence[CatchAtAgeFit] = (), guides: Sequence[CatchAtAgeFit] = ()) -> CatchAtAgeFit:
        """`near` are fits to start from: one, or two that each differ in one way and the one that differs in both.

        `guides` may lend their Hessian, and are in order of preference.
        """
        family, starts = self.family, [self.parameters.carried(fit.names, fit.draws["values"][0]) for fit in near]
        if len(starts) == 3:
            starts = [starts[0] + starts[1] - starts[2], starts[0]]
        guide = next((fit.optimum.hessian for fit in guides if fit.family == family), None)
        problem, factors = self, np.ones(len(self.layout.sampled))
        objective, predict = compiled(self.layout, problem.inputs)
        optimum = self._minimise(Minimiser(objective, self.parameters.free), starts, guide)
        if self.francis:
            means = summary.composition_means(self.layout, self.inputs, predict(optimum.x), self.length_bins)
            factors = np.array([francis_factor(*series) for series in means])
            problem = self.reweighted(factors)
            objective, predict = compiled(self.layout, problem.inputs)
            optimum = self._minimise(Minimiser(objective, self.parameters.free), [optimum.x], optimum.hessian or guide)

        best, notices = predict(optimum.x), list[str]()
        # The objective falls without limit as this sd and the deviations shrink, until rounding mimics a minimum.
        sd = self.layout.slots.recruitment[2]
        if sd in self.parameters.free and best["values"][sd] < _LEAST_RECRUITMENT_SD:
            raise FitError("the estimate of 'recruitment sd' collapsed to zero. Fix it, or give it a tighter prior")
        draws = [summary.one_draw(self.layout, best, self.recent_years, self.catch_numbers)]
        if self.draws:
            hessian = optimum.own_hessian or Minimiser(objective, self.parameters.free).hessian(optimum.x, guide)
            draws += self._draw(optimum.x, hessian, best, predict, notices)
        return CatchAtAgeFit(
            names=self.parameters.names,
            family=family,
            optimum=optimum,
            size_factors=factors,
            draws={key: np.array([draw[key] for draw in draws]) for key in draws[0]},
            components=best["components"],
            means=summary.composition_means(self.layout, problem.inputs, best, self.length_bins),
            tags=best.get("tags"),
            notices=tuple(notices),
        )

    def inspect(self, fit: CatchAtAgeFit, guides: Sequence[CatchAtAgeFit] = ()) -> CatchAtAgeFit:
        """The fit with its standard errors, profile and retrospective."""
        guide = next((other.optimum.hessian for other in guides if other.family == fit.family), None)
        inputs = self.reweighted(fit.size_factors).inputs
        return replace(fit, details=details(self.layout, inputs, self.parameters, fit.optimum, guide, *self.inspection))

    def cold_start(self, minimiser: Minimiser) -> Floats:
        return self.viable(minimiser, [self.parameters.space.position(self.parameters.start)])

    def viable(self, minimiser: Minimiser, starts: Sequence[Floats]) -> Floats:
        """The best of `starts`, with unfished recruitment raised for as long as that helps.

        With exact catches, a stock that is slightly too small collapses, and its gradient then says little.
        """
        values: list[tuple[float, int, Floats]] = []
        extra = [n for n in self.layout.slots.extra_sd if np.isinf(self.parameters.space.low[n])]
        for start in starts:
            start = start.copy()
            # An unbounded extra sd of zero is a stationary point whatever the data say.
            start[extra] = np.maximum(np.abs(start[extra]), self.parameters.start[extra] / 4)
            values.append((minimiser.at(start)[0], len(values), start))
        value, _, x = min(values)
        r0 = np.arange(len(x)) == self.layout.slots.recruitment[0]
        for step in 0.02 * 1.5 ** np.arange(14) if r0[minimiser.free].any() else ():
            raised = minimiser.at(x + step * r0)[0]
            if np.isfinite(value) and not raised < value:
                break
            value, x = raised, x + step * r0
        return x

    def _minimise(self, minimiser: Minimiser, starts: Sequence[Floats], guide: Hessian | None) -> Optimum:
        """From the neighbours, then afresh, then from two larger stocks."""
        tried = []
        if starts:
            tried.append(minimiser.minimise(self.viable(minimiser, starts), guide, warm=True))
        for larger in (0.0, 0.7, 2.0):
            if tried and tried[-1].converged:
                break
            start = self.cold_start(minimiser)
            start[self.layout.slots.recruitment[0]] += larger
            tried.append(minimiser.minimise(start))
        if tried[-1].converged:
            return tried[-1]
        best = min(tried, key=lambda optimum: optimum.value)
        steepest = self.parameters.names[minimiser.free[np.argmax(np.abs(minimiser.at(best.x)[1]))]]
        raise FitError(
            f"the catch-at-age model did not converge in {len(tried)} starts (scaled gradient {best.gradient:.2g}, "
            f"steepest in '{steepest}'). Fix some parameters, or give them priors"
        )

    def _draw(
        self, x: Floats, hessian: Hessian, best: dict[str, Any], predict: Callable[..., Any], notices: list[str]
    ) -> list[dict[str, Floats]]:
        """The normal approximation knows nothing of the cliff where the stock cannot yield its catches."""
        if hessian.values[0] < LEAST_CURVATURE:
            flattest = self.parameters.names[self.parameters.free[np.argmax(np.abs(hessian.vectors[:, 0]))]]
            raise FitError(f"the data do not determine '{flattest}', so it cannot be drawn. Fix it, or give it a prior")
        # The symmetric root does not depend on the arbitrary signs of the eigenvectors.
        random, root = np.random.default_rng(self.seed), hessian.root @ hessian.vectors.T
        draws: list[dict[str, Floats]] = []
        for tried in range(1, _MOST_TRIES_A_DRAW * self.draws + 1):
            moved = x.copy()
            moved[self.parameters.free] += root @ random.standard_normal(len(root))
            found = predict(moved)
            if found["components"]["harvest cap"] <= best["components"]["harvest cap"] + 1:
                draws.append(summary.one_draw(self.layout, found, self.recent_years, self.catch_numbers))
            if len(draws) == self.draws:
                if tried > self.draws:
                    notices.append("Draws from the Hessian that could not yield the past catches were redrawn.")
                return draws
        raise FitError("almost no draw from the Hessian can yield the past catches. Use 'draws: 0'")


def francis_factor(observed: Floats, predicted: Floats, standard_error: Floats) -> float:
    """What sample sizes must be multiplied by for the means to scatter as expected: Francis's method TA1.8."""
    if len(observed) < 3:
        return 1.0
    return 1 / max(float(np.var((observed - predicted) / standard_error, ddof=1)), 1e-3)
