"""Fitting one catch-at-age model, and drawing from its uncertainty."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Floats, digest
from operating_models.assessment.catch_at_age import summary
from operating_models.assessment.catch_at_age.centring import centred
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.information import corrected, information, marginal
from operating_models.assessment.catch_at_age.inspection import Details, details
from operating_models.assessment.catch_at_age.refits import refits
from operating_models.assessment.catch_at_age.search import Rival, Search
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.assessment.problem import Freedom, StagedFit, StagedProblem
from operating_models.assessment.rivals import PLAUSIBLE
from operating_models.errors import FitError
from operating_models.numerics.minimise import Hessian, Optimum
from operating_models.numerics.parameters import Parameters, Space
from operating_models.numerics.seeding import Seed, generator

MOST_REFITS = 200
"""In a cell, unless the scenario says how many."""
_REFITS_A_PART = 10
_MOST_PARAMETERS_ALONE, _MOST_WITH_OWN_HESSIAN = 150, 300
"""Beyond the second, a Hessian costs many times the fit, and a neighbour's gives the information in each year."""
_LEAST_RECRUITMENT_SD = 1e-3
Draw = dict[str, Any]


class DrawPlan(NamedTuple):
    draws: int | None = 0
    """None for one to each replicate, up to `MOST_REFITS`."""
    chains: int = 0
    """Of NUTS; 0 for refits."""
    warmup: int = 0


class DrawPart(NamedTuple):
    seed: Seed
    number: int
    run: tuple[int, int] | None
    """A chain's warm-up and length. None for refits."""


@dataclass(frozen=True)
class CatchAtAgeFit(StagedFit):
    names: tuple[str, ...]
    space: Space
    family: str
    """Fits of one family have much the same Hessian."""
    optimum: Optimum
    """With the full bias correction, if there is any. Draws and other fits start from it."""
    best: Optimum
    """With `bias_shares` of it, and no Hessian."""
    bias_shares: Floats
    information: Floats
    """By year; see the function of that name."""
    marginal: float
    """The objective with the deviations integrated out; NaN without a Hessian of its own."""
    rivals: list[Rival]
    size_factors: Floats
    """By series of compositions, from Francis's re-weighting."""
    draws: dict[str, Floats]
    """By draw, the best fit first; see `summary.one_draw`."""
    components: dict[str, Floats]
    means: list[tuple[Floats, Floats, Floats]]
    tags: Floats | None
    sampler: dict[str, np.ndarray] = field(default_factory=dict)
    """By draw, without the best fit: whether each refit `converged`, or the statistics of NUTS."""
    details: Details | None = None
    """What `inspection` found, if it was asked."""

    @property
    def guides(self) -> bool:
        return self.optimum.hessian is not None


@dataclass(frozen=True)
class CatchAtAgeProblem(StagedProblem[CatchAtAgeFit]):
    layout: Layout
    inputs: Inputs
    parameters: Parameters
    length_bins: Floats
    francis: bool = False
    ramp: bool = False
    """Whether the best fit's bias correction follows the information in each year."""
    recent_years: int = 1
    catch_numbers: bool = False
    sampling: DrawPlan = field(default=DrawPlan(), compare=False)
    seed: Seed = field(default=(), compare=False)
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
    def freedom(self) -> Freedom:
        inputs, space, slots = self.inputs, self.parameters.space, self.layout.slots
        recruitment = [space.fixed[slots.recruitment[2]], inputs.deviation_scale, inputs.has_deviation]
        walks = [one for one in inputs.blocks if one is not None and (one.smoothness or one.steadiness)]
        others = [inputs.centred_deviations, inputs.catch_sd, inputs.f_steadiness, inputs.start_sd]
        count = len(np.setdiff1d(self.parameters.free, slots.deviations))
        return Freedom(count, digest(recruitment), digest([space.priors, walks, others]))

    @property
    def family(self) -> str:
        sizes = [series.size for series in self.inputs.compositions]
        parameters, recruitment = self.parameters, self.freedom.recruitment
        return digest([parameters.names, parameters.free, sizes, self.inputs.indices.weight > 0, recruitment])

    @property
    def borrows(self) -> bool:
        return len(self.parameters.free) > _MOST_PARAMETERS_ALONE

    def weighted(self, factors: Floats) -> Inputs:
        """The inputs, with each series' sample sizes multiplied by its factor."""
        pairs = zip(self.inputs.compositions, factors, strict=True)
        return self.inputs._replace(compositions=tuple(one._replace(size=one.size * factor) for one, factor in pairs))

    def fit(
        self, near: Sequence[CatchAtAgeFit] = (), guides: Sequence[CatchAtAgeFit] = (), search: bool = True
    ) -> CatchAtAgeFit:
        """`near` is one fit, or two that each differ in one way and the one that differs in both."""
        starts = [self._carried(fit, fit.optimum.x) for fit in near]
        if len(starts) == 3:
            starts = [starts[0] + starts[1] - starts[2], starts[0]]
        others = [self._carried(fit, rival.x) for fit in near[:2] for rival in fit.rivals[:1]]
        guide = self._guide(guides)
        fit = self._fit(np.ones(len(self.layout.sampled)), starts, others, guide, search)
        if self.francis:
            factors, others = np.array([francis_factor(*one) for one in fit.means]), [one.x for one in fit.rivals]
            fit = self._fit(factors, [fit.optimum.x], others, fit.optimum.hessian or guide, search=False)
        return fit

    def _fit(
        self, factors: Floats, starts: list[Floats], others: list[Floats], guide: Hessian | None, search: bool
    ) -> CatchAtAgeFit:
        """With `factors` on the sample sizes. `others` may lead to rival optima."""
        layout, free, inputs = self.layout, self.parameters.free, self.weighted(factors)
        searching = Search(layout, inputs, self.parameters)
        optimum, rivals = searching.optimum(starts, guide), list[Rival]()
        others = [*others, *(searching.resized(optimum.x) if search else ())]
        if others and (hessian := optimum.hessian or guide) is not None:
            optimum, rivals = searching.rivalry(optimum, others, hessian, thorough=not self.borrows)
        # The objective falls without limit as this sd and the deviations shrink, until rounding mimics a minimum.
        sd = layout.slots.recruitment[2]
        if sd in free and inputs.space.values(optimum.x)[sd] < _LEAST_RECRUITMENT_SD:
            raise FitError("the estimate of 'recruitment sd' collapsed to zero. Fix it, or give it a tighter prior")

        ramp = self.ramp and inputs.has_deviation.any()
        if 0 < len(free) <= _MOST_WITH_OWN_HESSIAN and optimum.own_hessian is None:
            optimum = replace(optimum, hessian=searching.minimiser.hessian(optimum.x, guide), exact=True)
        best, guide = optimum, optimum.hessian or guide
        known = inputs.has_deviation if guide is None else information(layout, inputs, free, optimum.x, guide)
        if ramp:
            inputs, start = corrected(layout, inputs, optimum.x, known)
            searching = Search(layout, inputs, self.parameters)
            best = searching.optimum([start], guide)
        predicted = searching.predict(best.x)
        return CatchAtAgeFit(
            names=self.parameters.names,
            space=self.parameters.space,
            family=self.family,
            optimum=optimum,
            best=replace(best, hessian=None),
            bias_shares=inputs.bias_correction,
            information=known,
            marginal=marginal(layout, free, optimum),
            rivals=rivals,
            size_factors=factors,
            draws={key: np.asarray(values)[None] for key, values in self._summary(predicted).items()},
            components=predicted["components"],
            means=summary.composition_means(layout, inputs, predicted, self.length_bins),
            tags=predicted.get("tags"),
        )

    def inspect(self, fit: CatchAtAgeFit, guides: Sequence[CatchAtAgeFit] = ()) -> CatchAtAgeFit:
        """The fit with its standard errors, profile and retrospective."""
        inputs = self.weighted(fit.size_factors)._replace(bias_correction=fit.bias_shares)
        optimum, guide = fit.best if self.ramp else fit.optimum, self._guide([fit, *guides])
        found = details(self.layout, inputs, self.parameters, optimum, guide, *self.inspection, ramp=self.ramp)
        return replace(fit, details=found)

    def parts(self, replicates: int) -> dict[Hashable, int]:
        draws, chains, warmup = self.sampling
        count = min(replicates, MOST_REFITS) if draws is None else draws
        if not count or not len(self.parameters.free):
            return {}
        if chains:
            length = -(-count // chains)
            return {DrawPart(self.seed, number, (warmup, length)): length for number in range(chains)}
        starts = enumerate(range(0, count, _REFITS_A_PART))
        return {DrawPart(self.seed, number, None): min(_REFITS_A_PART, count - start) for number, start in starts}

    def draw(self, fit: CatchAtAgeFit, guides: Sequence[CatchAtAgeFit], part: DrawPart, numbers: range) -> list[Draw]:
        """Deviations are spread in full in a draw, so it has the full bias correction."""
        inputs, hessian = self.weighted(fit.size_factors), self._guide([fit, *guides])
        assert hessian is not None
        starts = [fit.optimum.x, *(one.x for one in fit.rivals if one.value < fit.optimum.value + PLAUSIBLE)]
        free = self.parameters.free
        small = len(free) <= _MOST_WITH_OWN_HESSIAN
        starts, hessian = centred(self.layout, inputs, free, starts, hessian, own_hessian=small)
        if part.run is not None:
            return self._chain(inputs, starts, hessian, part)[numbers.start : numbers.stop]
        seeds = [(*part.seed, part.number * _REFITS_A_PART + number) for number in numbers]
        made = refits(self.layout, inputs, self.parameters, starts, hessian, seeds)
        return [self._summary(predicted) | {"converged": converged} for predicted, converged in made]

    def with_draws(self, fit: CatchAtAgeFit, parts: Sequence[list[Draw]]) -> CatchAtAgeFit:
        made = [draw for part in parts for draw in part]
        stacked = {key: np.array([draw[key] for draw in made]) for key in made[0]}
        draws = {key: np.concatenate([best, stacked.pop(key)]) for key, best in fit.draws.items()}
        return replace(fit, draws=draws, sampler=stacked)

    def _chain(self, inputs: Inputs, starts: list[Floats], hessian: Hessian, part: DrawPart) -> list[Draw]:
        """It starts from a refit of its own, so that chains that agree have come from different places."""
        from operating_models.assessment.catch_at_age.posterior import sample

        assert part.run is not None
        layout, space, seed = self.layout, self.parameters.space, (*part.seed, part.number)
        start = space.position(next(refits(layout, inputs, self.parameters, starts, hessian, [seed]))[0]["values"])
        random = generator(seed, "chain")
        run = (*part.run, int(random.integers(1 << 31)))
        found = sample(layout, inputs, self.parameters, (starts[0], hessian), start, run)
        draws = []
        for n, x in enumerate(found.pop("x")):
            # A catchability in closed form is drawn by giving its index new errors.
            shifts = inputs.perturbation._replace(indices=random.standard_normal(inputs.indices.weight.shape))
            predicted = compiled(layout, inputs._replace(perturbation=shifts))[1](x)
            draws.append(self._summary(predicted) | {name: values[n] for name, values in found.items()})
        return draws

    def _guide(self, guides: Sequence[CatchAtAgeFit]) -> Hessian | None:
        family = self.family
        return next((fit.optimum.hessian for fit in guides if fit.family == family and fit.guides), None)

    def _carried(self, fit: CatchAtAgeFit, x: Floats) -> Floats:
        """Another fit's position, as one of this problem."""
        return self.parameters.carried(fit.names, fit.space.values(x))

    def _summary(self, predicted: dict[str, Any]) -> Draw:
        return summary.one_draw(self.layout, predicted, self.recent_years, self.catch_numbers)


def francis_factor(observed: Floats, predicted: Floats, standard_error: Floats) -> float:
    """What sample sizes must be multiplied by for the means to scatter as expected: Francis's method TA1.8."""
    if len(observed) < 3:
        return 1.0
    return 1 / max(float(np.var((observed - predicted) / standard_error, ddof=1)), 1e-3)
