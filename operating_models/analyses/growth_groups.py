"""Fitting a curve whose parameters may differ by sex and area, and choosing by AIC which of them do."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from operating_models.arrays import TINY, Floats, Integers
from operating_models.numerics.likelihood import Fit, maximise
from operating_models.numerics.parameters import Declarations
from operating_models.tables.spellings import SEXES, UNSEXED

Splits = dict[str, tuple[str, ...]]
"""The factors by which each parameter differs."""

_MOST_TRIED = 16
"""With more ways of splitting than this, they are searched stepwise."""
_ROUNDING = 1e-5
"""A relative error that every measurement is taken to have, so that points exactly on a curve have a maximum."""


@dataclass(frozen=True)
class CurveModel:
    name: str
    curve: Callable[..., Floats]
    """Of x, and the parameters by name."""
    error: Literal["additive", "multiplicative", "binomial"]
    starts: tuple[dict[str, float], ...]
    positive: tuple[str, ...]
    searched: tuple[str, ...]
    """The parameters that AIC may split."""
    sd: str | None = None
    """The name of the error's parameter."""


class MeasuredFish:
    """Fish, with columns x, y, sex and area. Those alike in all but y form a cell, and are summed once.

    `rows` has one row for each cell, or for unsexed fish one for each sex, with its `share` of the cell's mean.
    """

    def __init__(self, fish: pd.DataFrame, female_share: float) -> None:
        self.fish = fish
        varies = {"sex": set(SEXES) <= set(fish["sex"]), "area": fish["area"].nunique() > 1}
        self.factors = tuple(factor for factor in varies if varies[factor])
        grouped = fish.groupby(["sex", "area", "x"])
        self.cell = grouped.ngroup().to_numpy()
        rows = grouped.size().reset_index(name="fish").rename_axis("cell").reset_index().assign(share=1.0)
        self.counts = rows["fish"].to_numpy()
        if varies["sex"]:
            unsexed, shares = rows["sex"] == UNSEXED, zip(SEXES, (female_share, 1 - female_share), strict=True)
            parts = [rows[~unsexed], *(rows[unsexed].assign(sex=sex, share=share) for sex, share in shares)]
            rows = pd.concat(parts, ignore_index=True)
        self.rows = rows.assign(fish=rows["fish"] * rows["share"])

    def labels(self, factors: tuple[str, ...]) -> list[tuple[str, ...]]:
        return list(zip(*(self.rows[one].tolist() for one in factors), strict=True)) or [()] * len(self.rows)


@dataclass(frozen=True)
class FittedCurve:
    model: CurveModel
    sample: MeasuredFish
    splits: Splits
    positions: dict[str, Integers]
    """Of each parameter, by row of the sample."""
    fit: Fit
    problem: str | None

    @property
    def factors(self) -> tuple[str, ...]:
        """Those by which the curve itself differs."""
        used = {factor for name, by in self.splits.items() if name != self.model.sd for factor in by}
        return tuple(factor for factor in self.sample.factors if factor in used)

    @property
    def description(self) -> str:
        return ", ".join(f"{name}={'+'.join(by)}" for name, by in self.splits.items() if by) or "none"

    def mean(self, x: Floats, **group: str) -> Floats:
        """The curve for a sex or area or both, averaged over the rest in proportion to the fish sampled."""
        rows = self.sample.rows
        for factor in set(group) & set(self.factors):
            rows = rows[rows[factor] == group[factor]]
        fish = rows.groupby(["sex", "area"])["fish"].transform("sum")[~rows.duplicated(["sex", "area"])]
        return np.asarray(self._curve(x[:, None], fish.index.to_numpy()) @ (fish / fish.sum()).to_numpy())

    def expected(self) -> Floats:
        """For each fish."""
        rows = self.sample.rows
        means = self._curve(rows["x"].to_numpy(), rows.index.to_numpy())
        return np.bincount(rows["cell"], rows["share"] * means)[self.sample.cell]

    def _curve(self, x: Floats, rows: Integers) -> Floats:
        values = {name: self.fit.values[at[rows]] for name, at in self.positions.items() if name != self.model.sd}
        return self.model.curve(x, **values)


class Choice(NamedTuple):
    pooled: FittedCurve
    tried: list[FittedCurve]
    """Those that obey the splits that were forced; usable ones first, by AIC."""

    @property
    def best(self) -> FittedCurve:
        return self.tried[0]


def rank(fitted: FittedCurve) -> tuple[bool, float]:
    return fitted.problem is not None, fitted.fit.aic


def choose(model: CurveModel, sample: MeasuredFish, forced: Splits, fixed: Mapping[str, float]) -> Choice:
    """Fit all the fish together, and then the ways of splitting the parameters that are neither forced nor fixed."""
    names = list(model.starts[0])
    fixed = {name: value for name, value in fixed.items() if name.partition(" ")[0] in names}
    pooled = _fit(model, sample, dict.fromkeys(names, ()), {n: v for n, v in fixed.items() if n in names})
    if pooled.problem is None:
        model = replace(model, starts=(dict(zip(names, pooled.fit.values, strict=True)),))
    ways = [by for size in range(3) for by in itertools.combinations(sample.factors, size)]
    options = [
        [forced[name]] if name in forced else ways if name in model.searched and name not in fixed else [()]
        for name in names
    ]
    tried: dict[tuple[tuple[str, ...], ...], FittedCurve] = {}

    def score(key: tuple[tuple[str, ...], ...]) -> tuple[bool, float]:
        if key not in tried:
            plain = not any(key) and set(fixed) <= set(names)
            tried[key] = pooled if plain else _fit(model, sample, dict(zip(names, key, strict=True)), fixed)
        return rank(tried[key])

    if math.prod(map(len, options)) <= _MOST_TRIED:
        min(itertools.product(*options), key=score)
    else:
        # Correlated parameters may help only when split together, so start from each way applied to them all.
        here = min((tuple(by if by in some else some[0] for some in options) for by in ways), key=score)
        while True:
            near = [(*here[:n], by, *here[n + 1 :]) for n, some in enumerate(options) for by in some]
            if (best := min([here, *near], key=score)) == here:
                break
            here = best
    return Choice(pooled, sorted(tried.values(), key=rank))


def _fit(model: CurveModel, sample: MeasuredFish, splits: Splits, fixed: Mapping[str, float]) -> FittedCurve:
    declared = Declarations()
    positions = {
        name: declared.split(name, start, by=sample.labels(splits[name]), low=0 if name in model.positive else -np.inf)
        for name, start in model.starts[0].items()
    }
    parameters = declared.settle(fixed, "fix")
    kinds = [name.partition(" ")[0] for name in parameters.names]
    others = [np.array([start[kind] for kind in kinds]) for start in model.starts[1:]]
    fit = maximise(_objective(model, sample, positions), parameters, gradient=True, starts=others)
    # A finite Hessian is not enough: a scale whose standard error is twice itself is not known even roughly.
    scales = np.isin(kinds, ("linf", "k"))
    vague = tuple(itertools.compress(parameters.names, scales & (fit.errors > 2 * fit.values)))
    problem = replace(fit, undetermined=fit.undetermined or vague).problem
    if len(sample.fish) < len(parameters.free):
        problem = f"{len(sample.fish)} fish are too few for {len(parameters.free)} parameters"
    elif model.sd and splits[model.sd]:
        # A curve can pass through every fish of a tiny group, whose own error would then vanish and win on AIC.
        fish = np.bincount(positions[model.sd], sample.rows["fish"])[np.unique(positions[model.sd])]
        if fish.min() < 2 * len(positions):
            problem = f"a group has too few fish for its own {model.sd}"
    return FittedCurve(model, sample, splits, positions, fit, problem)


def _objective(
    model: CurveModel, sample: MeasuredFish, positions: dict[str, Integers]
) -> Callable[[Floats], tuple[float, Floats]]:
    """Minus the log-likelihood with all its constants, so that AICs can be compared between errors."""
    x, cell, share = (sample.rows[column].to_numpy() for column in ("x", "cell", "share"))
    logged, n = model.error == "multiplicative", sample.counts
    y = np.log(sample.fish["y"].to_numpy()) if logged else sample.fish["y"].to_numpy()
    seen = np.bincount(sample.cell, y) / n
    within = np.bincount(sample.cell, (y - seen[sample.cell]) ** 2) + n * (_ROUNDING * (1 if logged else y.mean())) ** 2
    # The density of y is that of log y divided by y.
    constant = len(y) * math.log(2 * math.pi) / 2 + (y.sum() if logged else 0)

    def objective(values: Floats) -> tuple[float, Floats]:
        given = {name: values[at] for name, at in positions.items() if name != model.sd}
        mean, gradient = np.bincount(cell, share * model.curve(x, **given)), np.zeros(len(values))
        if model.sd is None:
            mean = np.clip(mean, TINY, 1 - 1e-16)
            value = -n @ (seen * np.log(mean) + (1 - seen) * np.log1p(-mean))
            by_mean = n * (mean - seen) / (mean * (1 - mean))
        else:
            sd = np.bincount(cell, share * values[positions[model.sd]])
            miss = (np.log(mean) if logged else mean) - seen
            squares = (within + n * miss**2) / sd**2
            value = constant + n @ np.log(sd) + squares.sum() / 2
            by_mean = n * miss / sd**2 / (mean if logged else 1)
            gradient += np.bincount(positions[model.sd], share * ((n - squares) / sd)[cell], len(values))
        # A row depends on one group's value only, so one difference serves all the groups of a parameter.
        for name, here in given.items():
            step = 1e-5 * (here if name in model.positive else 1)
            up, down = (model.curve(x, **given | {name: here + way}) for way in (step, -step))
            gradient += np.bincount(positions[name], share * by_mean[cell] * (up - down) / (2 * step), len(values))
        return value, gradient

    return objective
