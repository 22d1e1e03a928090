"""Finding a mixture's best fit among its local optima, and judging whether the data determine it."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np
import pandas as pd

from operating_models.analyses.length_frequency.mixture import LengthFrequencies, Mixture, MixtureModel
from operating_models.arrays import TINY, Floats
from operating_models.numerics.likelihood import Fit, maximise
from operating_models.numerics.parameters import Declarations, Parameters

_GROWTH = ("linf", "k", "t0", "shape")
_STARTS = {"k": 0.4, "t0": 0.0, "shape": -0.7, "amplitude": 0.1, "phase": 0.1, "z": 0.7, "alpha": 8.0}
_SIGNED = ("t0", "shape", "amplitude", "phase")
"""The amplitude is free in sign, so that a start half a year out of phase is as good as the right one."""
_FIRST_MODES = (0.02, 0.1, 0.25, 0.5)
"""The quantiles of length at which the youngest mode is tried."""
_RIVAL = 3.0
"""An optimum within this much log-likelihood of the best cannot be told from it."""
_SAME = 0.01
"""A difference in log-likelihood that is within the tolerance of a search."""
_TRACE = 1e-14
_height = attrgetter("log_likelihood")


@dataclass(frozen=True)
class FittedMixture:
    mixture: Mixture
    fit: Fit
    log_likelihood: float
    joint: Floats
    """See `Mixture.joint`."""
    others: tuple["FittedMixture", ...] = ()
    """What the other starts led to."""

    @property
    def size(self) -> int:
        return len(self.fit.parameters.free) + self.mixture.proportions

    @property
    def aic(self) -> float:
        return 2 * (self.size - self.log_likelihood)

    @property
    def numbers(self) -> Floats:
        """The measured animals by (sample, age). Each bin is shared out as the fitted modes stand in it."""
        joint = self.joint + TINY
        # A length beyond the reach of every mode goes to the youngest or the oldest age.
        beyond = self.mixture.samples.middles > self.modes[0].mean(axis=1, keepdims=True)
        joint[:, 0] += np.where(beyond, 0, _TRACE)
        joint[:, -1] += np.where(beyond, _TRACE, 0)
        return np.asarray((joint / joint.sum(axis=1, keepdims=True) * self.mixture.samples.counts[:, None]).sum(axis=2))

    @property
    def modes(self) -> tuple[Floats, Floats]:
        """The mean and sd of length, by (sample, age)."""
        return self.mixture.model.lengths(self.mixture.by_sample(self.fit.values), self.mixture.age)

    @property
    def problem(self) -> str | None:
        """Why the fit cannot be used. A flat sd, season, z or selectivity still leaves the modes in place."""
        lost = tuple(name for name in self.fit.undetermined if name.partition(" ")[0] in _GROWTH)
        return replace(self.fit, undetermined=lost).problem

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square for each degree of freedom, over the bins that expect 2 animals or more."""
        counts = self.mixture.samples.counts
        expected = self.joint.sum(axis=1) * counts.sum(axis=1, keepdims=True)
        used = expected >= 2
        freedom = used.sum() - len(counts) - self.size
        return float(((counts - expected)[used] ** 2 / expected[used]).sum() / freedom) if freedom > 0 else np.nan

    def disagreement(self, other: "FittedMixture") -> float:
        """The least share of the animals to which two fits give different ages."""
        mine, theirs = self.numbers, other.numbers
        ages = min(mine.shape[1], theirs.shape[1])
        mine, theirs = (np.add.reduceat(one, np.arange(ages), axis=1) for one in (mine, theirs))
        return float(np.abs(mine - theirs).sum() / (2 * mine.sum()))

    def rivals(self, others: tuple["FittedMixture", ...]) -> float:
        """The greatest disagreement with any of `others` that fits about as well."""
        return max((self.disagreement(one) for one in others if one.aic < self.aic + 2 * _RIVAL), default=0.0)


def fit_mixture(
    model: MixtureModel, samples: LengthFrequencies, fix: Mapping[str, float], starts: int
) -> FittedMixture:
    """Search from the `starts` best of a grid of growth curves, then from the best fit with its ages relabelled."""
    mixture, parameters = declare(model, samples, fix)
    found: list[FittedMixture] = []

    def search(guesses: list[Floats]) -> None:
        found.extend(_descend(mixture, parameters, guess) for guess in guesses)
        if (crossed := _crossed(mixture, found)) is not None:
            found.append(_descend(mixture, parameters, crossed))

    with np.errstate(all="ignore"):
        search(_guesses(mixture, parameters)[:starts])
        best = max(found, key=_height).fit.values
        older = np.isin(np.arange(len(best)), mixture.positions["t0"]) & np.isnan(parameters.space.fixed)
        if older.any() and starts > 1:
            search([np.where(older, best + years, best) for years in (-1, 1)])
    # Of equal optima the first is kept, and one that converged before one that did not.
    top = max(map(_height, found))
    chosen = min((one for one in found if _height(one) >= top - _SAME), key=lambda one: one.problem is not None)
    return replace(chosen, others=tuple(one for one in found if one is not chosen))


def declare(model: MixtureModel, samples: LengthFrequencies, fix: Mapping[str, float]) -> tuple[Mixture, Parameters]:
    """`fix` may name parameters that this model lacks."""
    short, middle, long = _quantiles(samples, (), (0.02, 0.5, 0.995))[0]
    sd = max((long - short) / 18, np.diff(samples.edges).min())
    sds = {
        "constant": {"sd_a": sd},
        "linear": {"sd_a": sd / 20, "sd_b": sd},
        "logistic": {"sd_a": 0.7, "sd_b": 1.0, "sd_c": 1.5 * sd},
        "tanaka": {"sd_a": sd**2 / 2, "sd_b": sd**2 / 2},
    }
    starts = _STARTS | sds[model.sd] | {"linf": long, "l50": (short + middle) / 2}
    signed = (*_SIGNED, "sd_a", "sd_b") if model.sd == "linear" else _SIGNED
    declared, positions = Declarations(), {}
    for name in model.names:
        labels = samples.labels(model.splits.get(name, ()))
        positions[name] = declared.split(name, starts[name], by=labels, low=-np.inf if name in signed else 0)
    names = declared.settle({}, "fix").names
    own = {name: value for name, value in fix.items() if name in names or name in positions}
    return Mixture(model, samples, positions), declared.settle(own, "fix")


def _descend(mixture: Mixture, parameters: Parameters, start: Floats) -> FittedMixture:
    fit = maximise(mixture.objective, replace(parameters, start=start), gradient=True)
    if not np.isfinite(fit.log_likelihood):
        return FittedMixture(mixture, fit, -np.inf, np.zeros((*mixture.age.shape, len(mixture.samples.middles))))
    return FittedMixture(mixture, fit, mixture.log_likelihood(fit.values), mixture.joint(fit.values))


def _quantiles(samples: LengthFrequencies, columns: tuple[str, ...], levels: tuple[float, ...]) -> Floats:
    """By (sample, level), of all the animals in each sample's group."""
    group = pd.factorize(pd.Series(samples.labels(columns)))[0]
    sums = [samples.counts[group == n].sum(axis=0).cumsum() for n in range(group.max() + 1)]
    return np.array([samples.middles[np.searchsorted(one / one[-1], levels)] for one in sums])[group]


def _guesses(mixture: Mixture, parameters: Parameters) -> list[Floats]:
    """Starts, best first: for each place of the youngest mode and each k, the better of two values of linf."""
    model, fixed = mixture.model, parameters.space.fixed
    *firsts, longest = _quantiles(mixture.samples, model.splits.get("linf", ()), (*_FIRST_MODES, 0.995)).T

    def guess(first: Floats, k: float, reach: float) -> tuple[float, Floats]:
        values = parameters.start.copy()

        def put(name: str, wanted: Floats) -> Floats:
            places = mixture.positions[name]
            means = np.bincount(places, wanted)[places] / np.bincount(places)[places]
            values[places] = np.where(np.isnan(fixed[places]), means, fixed[places])
            return values[places]

        linf, rate = put("linf", reach * longest), put("k", np.full(len(first), k))
        shape = values[mixture.positions["shape"]] if model.shape is None else model.shape
        gap = np.log(np.maximum(linf / first, 1.02))
        remaining = np.where(shape == 0, gap, np.expm1(shape * gap) / shape)
        put("t0", mixture.age[:, 0].mean() + np.log(remaining) / rate)
        return mixture.objective(values)[0], values

    tried = [
        min((guess(first, k, reach) for reach in (1.05, 1.4)), key=lambda one: one[0])
        for first, k in itertools.product(firsts, (0.1, 0.18, 0.3, 0.45, 0.7, 1.1, 1.8))
    ]
    return list({values.tobytes(): values for _, values in sorted(tried, key=lambda one: one[0])}.values())


def _crossed(mixture: Mixture, found: list[FittedMixture]) -> Floats | None:
    """A better start than the best fit, if there is one: one start may have found the males and another the females."""
    model, groups = mixture.model, mixture.samples.groups
    values = max(found, key=_height).fit.values
    first = lowest = mixture.objective(values)[0]
    for column in dict.fromkeys(itertools.chain(*model.splits.values())):
        places = np.array([mixture.positions[name] for name, by in model.splits.items() if column in by])
        for label, other in itertools.product(groups[column].unique(), found):
            own, trial = places[:, (groups[column] == label).to_numpy()], values.copy()
            trial[own] = other.fit.values[own]
            if (value := mixture.objective(trial)[0]) < lowest:
                values, lowest = trial, value
    return values if lowest < first - _SAME else None
