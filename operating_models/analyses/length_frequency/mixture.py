"""The likelihood of length samples, with each sample's free age proportions profiled out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtr

from operating_models.arrays import Floats, Integers
from operating_models.curves.growth import seasonal_richards
from operating_models.curves.selectivity import logistic_by_length

SHAPES = {"von_bertalanffy": -1.0, "gompertz": 0.0, "logistic": 1.0, "richards": None}
CURVES = (*SHAPES, *(f"seasonal_{name}" for name in SHAPES))
SD_FORMS = {
    "constant": ("sd_a",),
    "linear": ("sd_a", "sd_b"),
    "logistic": ("sd_a", "sd_b", "sd_c"),
    "tanaka": ("sd_a", "sd_b"),
}
_BARRIER = 1e-3
"""Animals added to each age group, so that the likelihood stays smooth where a proportion reaches zero."""
_FLOOR = 1e-13
"""Added to each bin's probability, so that one stray length cannot make the likelihood zero."""


@dataclass(frozen=True)
class LengthFrequencies:
    groups: pd.DataFrame
    """A row for each sample: date, year, month and the grouping columns."""
    elapsed: Floats
    """The part of a year since the birthday."""
    edges: Floats
    """Of the bins. The first and last bins are empty, and stand for all shorter and all longer animals."""
    counts: Floats
    """By (sample, bin)."""

    @property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def labels(self, columns: tuple[str, ...]) -> list[tuple[str, ...]]:
        return [tuple(row) for row in self.groups[list(columns)].astype(str).to_numpy()]


@dataclass(frozen=True)
class MixtureModel:
    curve: str
    sd: str
    ages: range
    decay_from: int | None
    """The age from which numbers fall as exp(-z)."""
    selective: bool
    splits: Mapping[str, tuple[str, ...]]
    """The columns by which parameters differ."""

    @property
    def shape(self) -> float | None:
        return SHAPES[self.curve.removeprefix("seasonal_")]

    @property
    def names(self) -> tuple[str, ...]:
        return (
            *("linf", "k", "t0"),
            *(("shape",) if self.shape is None else ()),
            *(("amplitude", "phase") if self.curve.startswith("seasonal_") else ()),
            *SD_FORMS[self.sd],
            *(("z",) if self.decay_from is not None else ()),
            *(("l50", "alpha") if self.selective else ()),
        )

    @property
    def components(self) -> Integers:
        """For each age, the free proportion that it belongs to. The ages that decay share one."""
        return np.minimum(self.ages, self.ages[-1] if self.decay_from is None else self.decay_from) - self.ages[0]

    def lengths(self, values: Mapping[str, Floats], age: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation in the sea, before selection (eqs. 2.6 to 2.11)."""
        k, a, shape = values["k"], values["sd_a"], values["shape"] if self.shape is None else self.shape
        season = values.get("amplitude", 0.0), values.get("phase", 0.0)
        mean = seasonal_richards(age, values["linf"], k, values["t0"], shape, *season)
        if self.sd == "constant":
            return mean, a + 0 * age
        b = values["sd_b"]
        if self.sd == "linear":
            return mean, a * age + b
        if self.sd == "logistic":
            return mean, values["sd_c"] / (1 + np.exp(a * (1 - b * age)))
        return mean, np.sqrt(a - b / (2 * k) * np.expm1(-2 * k * age))


class Mixture:
    """Methods take the values of all parameters, which `positions` spreads over the samples."""

    def __init__(self, model: MixtureModel, samples: LengthFrequencies, positions: Mapping[str, Integers]) -> None:
        self.model, self.samples, self.positions = model, samples, positions
        self.age = samples.elapsed[:, None] + np.array(model.ages)
        self._component = model.components
        self._members = np.eye(self._component[-1] + 1)[:, self._component]
        self._years_of_decay = np.arange(len(model.ages)) - self._component
        self._shares = np.full((len(self.age), len(self._members)), 1 / len(self._members))
        self.proportions = self._shares.size - len(self._shares)
        """How many are estimated, for AIC."""
        counts = samples.counts
        self._constant = float(gammaln(counts.sum(axis=1) + 1).sum() - gammaln(counts + 1).sum())

    def by_sample(self, values: Floats) -> dict[str, Floats]:
        return {name: values[places, None] for name, places in self.positions.items()}

    def joint(self, values: Floats) -> Floats:
        """The probability that a sampled animal is of each age and in each bin, by (sample, age, bin)."""
        within = self._within(self.by_sample(values))[0]
        return within * self._profile(self._members @ within + _FLOOR)[:, self._component, None]

    def log_likelihood(self, values: Floats) -> float:
        """Multinomial, with its constant (eq. 2.4)."""
        return self._constant + float((self.samples.counts * np.log(self.joint(values).sum(axis=1) + _FLOOR)).sum())

    def objective(self, values: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient, in which the proportions at their best have no part."""
        given, counts = self.by_sample(values), self.samples.counts
        within, weight, score, sd = self._within(given)
        if not (np.isfinite(within).all() and (sd > 0).all()):
            return np.inf, np.zeros_like(values)
        components = self._members @ within + _FLOOR
        shares = self._profile(components)
        expected = (shares[:, None] @ components)[:, 0]
        value = self._constant + (counts * np.log(expected)).sum() + _BARRIER * np.log(shares).sum()

        ratio = counts / expected
        average = (components - _FLOOR) @ ratio[..., None]
        pull = (ratio[:, None] - average[:, self._component]) * shares[:, self._component, None]
        by_log_weight, by_bin = pull * within, pull * weight
        by_edge = (by_bin[..., 1:] - by_bin[..., :-1]) * np.exp(-np.minimum(score**2, 1000) / 2)
        scale = sd * np.sqrt(2 * np.pi)
        by_mean, by_sd = by_edge.sum(axis=2) / scale, (by_edge * score).sum(axis=2) / scale
        slopes = {"z": -by_log_weight.sum(axis=2) @ self._years_of_decay}
        if self.model.selective:
            l50, alpha, length = given["l50"], given["alpha"], self.samples.middles
            by_logit = by_log_weight.sum(axis=1) * (1 - logistic_by_length(length, l50, alpha))
            slopes["l50"] = -(by_logit * alpha * length / l50**2).sum(axis=1)
            slopes["alpha"] = (by_logit * (length / l50 - 1)).sum(axis=1)
        # The curves cost little, so their derivatives come from central differences, all taken in one call.
        names = [name for name in given if name not in slopes]
        steps = 1e-5 * np.maximum(np.abs([given[name] for name in names]), 1e-2)
        moves = np.array([1, -1])[:, None, None, None, None] * np.eye(len(names))[..., None, None] * steps
        means, sds = self.model.lengths({name: given[name] + moves[:, :, n] for n, name in enumerate(names)}, self.age)
        changes = ((means[0] - means[1]) * by_mean + (sds[0] - sds[1]) * by_sd) / (2 * steps)
        slopes |= dict(zip(names, changes.sum(axis=2), strict=True))
        gradient = sum(np.bincount(places, slopes[name], len(values)) for name, places in self.positions.items())
        return -float(value), -np.asarray(gradient)

    def _within(self, given: Mapping[str, Floats]) -> tuple[Floats, Floats, Floats, Floats]:
        """By (sample, age, bin), probabilities that add to 1 in each component; and what their gradient needs."""
        mean, sd = self.model.lengths(given, self.age)
        score = (self.samples.edges[1:-1] - mean[..., None]) / sd[..., None]
        # From the nearer tail, since differences of numbers close to 1 would be mostly rounding.
        above, tail = score > 0, ndtr(-np.abs(score))
        normal = np.diff(np.where(above, -tail, tail), prepend=0, append=0) + np.diff(above, prepend=0, append=1)
        weight = np.exp(-given.get("z", np.zeros((1, 1))) * self._years_of_decay)[..., None]
        if self.model.selective:
            weight = weight * logistic_by_length(self.samples.middles, given["l50"], given["alpha"])[:, None]
        totals = (normal * weight).sum(axis=2) @ self._members.T
        weight = weight / totals[:, self._component, None]
        return normal * weight, weight, score, sd

    def _profile(self, components: Floats) -> Floats:
        """The best proportions by (sample, component). The problem is convex, so the start affects only the time.

        EM comes near, but crawls where modes overlap. Primal-dual Newton steps finish.
        """
        counts, shares = self.samples.counts, self._shares
        total = counts.sum(axis=1, keepdims=True) + _BARRIER * shares.shape[1]
        turned, identity = components.transpose(0, 2, 1), np.eye(shares.shape[1])
        dual = _BARRIER / shares
        for _ in range(200):
            expected = (shares[:, None] @ components)[:, 0]
            ratio = counts / expected
            pull = (components @ ratio[..., None])[..., 0]
            if (pull > 1.5 * total).any():
                shares = (shares * pull + _BARRIER) / total
                dual = _BARRIER / shares
                continue
            slope = pull - total + _BARRIER / shares
            hessian = (components * (ratio / expected)[:, None]) @ turned + identity * (dual / shares)[:, None]
            step = np.linalg.solve(hessian + identity * 1e-10 * total[..., None], slope[..., None])[..., 0]
            dual = np.maximum((_BARRIER - dual * step) / shares, dual / 100)
            shares = shares + step / np.maximum((-step / shares).max(axis=1, keepdims=True) / 0.95, 1)
            if (step * slope).sum() < 1e-11:
                break
        self._shares = shares / shares.sum(axis=1, keepdims=True)
        return self._shares
