"""Finding a mixture's best fit among its local optima, and judging whether the data determine it."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from operating_models.analyses.length_frequency.mixture import LengthFrequencies, Mixture, MixtureModel
from operating_models.arrays import TINY, Floats
from operating_models.numerics.likelihood import Fit, maximise
from operating_models.numerics.parameters import Declarations, Parameters

_GROWTH = ("linf", "k", "t0", "shape")
_FIRST_MODES = (0.02, 0.1, 0.25, 0.5)
"""The quantiles of length at which the youngest mode is tried."""
_RIVAL = 3.0
"""An optimum within this much log-likelihood of the best cannot be told from it."""


@dataclass(frozen=True)
class FittedMixture:
    mixture: Mixture
    fit: Fit
    log_likelihood: float
    joint: Floats
    """See `Mixture.joint`."""
    others: tuple[FittedMixture, ...] = ()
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
        mean = self.mixture.model.lengths(self.mixture.by_sample(self.fit.values), self.mixture.age)[0]
        beyond = self.mixture.samples.middles > mean.mean(axis=1, keepdims=True)
        joint[:, 0] += 1e-14 * ~beyond
        joint[:, -1] += 1e-14 * beyond
        return np.asarray((joint / joint.sum(axis=1, keepdims=True) * self.mixture.samples.counts[:, None]).sum(axis=2))

    @property
    def problem(self) -> str | None:
        """Why the fit cannot be used. A flat sd, season, z or selectivity still leaves the modes in place."""
        if lost := [name for name in self.fit.undetermined if name.partition(" ")[0] in _GROWTH]:
            return f"the data do not determine {', '.join(lost)}"
        return None if self.fit.converged else "the fit did not converge"

    @property
    def dispersion(self) -> float:
        """Pearson's chi-square for each degree of freedom, over the bins that expect 2 animals or more."""
        counts = self.mixture.samples.counts
        expected = self.joint.sum(axis=1) * counts.sum(axis=1, keepdims=True)
        used = expected >= 2
        freedom = used.sum() - len(counts) - self.size
        return float(((counts - expected)[used] ** 2 / expected[used]).sum() / freedom) if freedom > 0 else np.nan

    def disagreement(self, other: FittedMixture) -> float:
        """The least share of the animals to which two fits give different ages."""
        mine, theirs = self.numbers, other.numbers
        ages = min(mine.shape[1], theirs.shape[1])
        mine, theirs = (np.add.reduceat(one, np.arange(ages), axis=1) for one in (mine, theirs))
        return float(np.abs(mine - theirs).sum() / (2 * mine.sum()))

    def rivals(self, others: tuple[FittedMixture, ...]) -> float:
        """The greatest disagreement with any of `others` that fits about as well."""
        return max((self.disagreement(one) for one in others if one.aic < self.aic + 2 * _RIVAL), default=0.0)


def fit_mixture(
    model: MixtureModel, samples: LengthFrequencies, fix: Mapping[str, float], starts: int
) -> FittedMixture:
    """Search from the `starts` best of a grid of growth curves, then from the best fit with its ages relabelled."""
    mixture, parameters = declare(model, samples, fix)
    with np.errstate(all="ignore"):
        guesses = _guesses(mixture, parameters)[:starts]
        found = [_descend(mixture, parameters, guess) for guess in guesses]
        crossed = _crossed(mixture, found)
        if crossed is not None:
            found.append(_descend(mixture, parameters, crossed))
        best = max(found, key=_height).fit.values
        older = np.isin(np.arange(len(best)), mixture.positions["t0"]) & np.isnan(parameters.space.fixed)
        if older.any() and starts > 1:
            found += [_descend(mixture, parameters, best + way * older) for way in (-1, 1)]
            crossed = _crossed(mixture, found)
            if crossed is not None:
                found.append(_descend(mixture, parameters, crossed))
    # Of equal optima the first is kept, and one that converged before one that did not.
    top = max(map(_height, found))
    chosen = min((one for one in found if _height(one) >= top - 0.01), key=lambda one: one.problem is not None)
    return replace(chosen, others=tuple(one for one in found if one is not chosen))


def declare(model: MixtureModel, samples: LengthFrequencies, fix: Mapping[str, float]) -> tuple[Mixture, Parameters]:
    """`fix` may name parameters that this model lacks."""
    short, middle, long = _quantiles(samples, (), (0.02, 0.5, 0.995))[0]
    sd = max((long - short) / 18, np.diff(samples.edges).min())
    positive: dict[str, Any] = {"low": 0}
    sds: dict[str, dict[str, tuple[float, dict[str, Any]]]] = {
        "constant": {"sd_a": (sd, positive)},
        "linear": {"sd_a": (sd / 20, {}), "sd_b": (sd, {})},
        "logistic": {"sd_a": (0.7, positive), "sd_b": (1.0, positive), "sd_c": (1.5 * sd, positive)},
        "tanaka": {"sd_a": (sd**2 / 2, positive), "sd_b": (sd**2 / 2, positive)},
    }
    known = sds[model.sd] | {
        "linf": (long, positive),
        "k": (0.4, positive),
        "t0": (0.0, {}),
        "shape": (-0.7, {}),
        # Free in sign, so that a start half a year out of phase is as good as the right one.
        "amplitude": (0.1, {}),
        "phase": (0.1, {}),
        "z": (0.7, positive),
        "l50": ((short + middle) / 2, positive),
        "alpha": (8.0, positive),
    }
    declared = Declarations()
    positions = {
        name: declared.split(name, known[name][0], by=samples.labels(model.splits.get(name, ())), **known[name][1])
        for name in model.names
    }
    names = declared.settle({}, "fix").names
    own = {name: value for name, value in fix.items() if name in names or name in positions}
    return Mixture(model, samples, positions), declared.settle(own, "fix")


def _height(fitted: FittedMixture) -> float:
    return fitted.log_likelihood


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
    return values if lowest < first - 0.01 else None
