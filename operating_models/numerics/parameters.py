"""The parameters of a fitted model, each of which a scenario may fix, estimate or give a prior."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Annotated, Any, NamedTuple, Self, TypeAlias

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from operating_models.arrays import Flags, Floats, Integers
from operating_models.errors import SettingError, suggest
from operating_models.validation import Settings

NO_PRIOR, NORMAL, LOGNORMAL, INVERSE_GAMMA = range(4)
_LEAST_GAP, _LARGEST_LOGIT, _LARGEST_LOG = 1e-30, 12, 200


Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


class Estimated(Settings):
    """A parameter to estimate. With no prior given, it keeps the model's own, if any."""

    start: float | None = None
    normal: Pair | None = None
    """Mean and standard deviation."""
    lognormal: Pair | None = None
    """Median, and standard deviation of the logarithm."""
    uniform: Pair | None = None
    """Lowest and highest."""
    inverse_gamma: Pair | None = None
    """Shape and scale, of the parameter's square: the usual prior for the variance behind an sd."""

    @model_validator(mode="after")
    def _one_prior(self) -> Self:
        if sum(prior is not None for prior in (self.normal, self.lognormal, self.uniform, self.inverse_gamma)) > 1:
            raise ValueError("give one prior at most")
        if (self.normal and self.normal[1] <= 0) or (self.lognormal and min(self.lognormal) <= 0):
            raise ValueError("a standard deviation, and a log-normal median, must be above 0")
        if self.inverse_gamma and min(self.inverse_gamma) <= 0:
            raise ValueError("the shape and scale of an inverse gamma must be above 0")
        if self.uniform and self.uniform[0] >= self.uniform[1]:
            raise ValueError("give the lowest value of a uniform prior first")
        return self


Parameter: TypeAlias = Annotated[
    Annotated[float, Tag("<fixed>")] | Annotated[Estimated, Tag("<estimated>")],
    Discriminator(lambda given: "<estimated>" if isinstance(given, dict | Estimated) else "<fixed>"),
]
"""A number fixes it."""


class Space(NamedTuple):
    """Arrays by parameter. A search runs over unbounded numbers, `x`: logarithms or logits where there are bounds.

    Methods take NumPy or jax.numpy as `xp`.
    """

    fixed: Floats
    """NaN for a parameter that is estimated."""
    low: Floats
    high: Floats
    prior: Integers
    prior_centre: Floats
    """The prior's mean, or the logarithm of its median, or the inverse gamma's shape."""
    prior_scale: Floats
    unit: Floats
    """The value at an `x` of 1, for a parameter with no bounds."""

    @property
    def priors(self) -> list[np.ndarray]:
        """All that describes them."""
        return [values[self.prior != NO_PRIOR] for values in (self.prior, self.prior_centre, self.prior_scale)]

    @property
    def bounded(self) -> Integers:
        """The parameters that are estimated between two bounds."""
        return np.flatnonzero(np.isfinite(self.high) & np.isnan(self.fixed))

    def values(self, x: Any, xp: ModuleType = np) -> Any:
        above, between = xp.isfinite(self.low), xp.isfinite(self.high)
        low, width = xp.where(above, self.low, 0), xp.where(between, self.high - self.low, 1)
        grown = xp.exp(xp.minimum(xp.where(above, x, 0), _LARGEST_LOG))
        free = xp.where(above, low + xp.where(between, width * grown / (1 + grown), grown), x * self.unit)
        return xp.where(xp.isnan(self.fixed), free, xp.nan_to_num(self.fixed))

    def position(self, values: Floats) -> Floats:
        """The `x` that gives `values`, or as near as the bounds allow."""
        with np.errstate(all="ignore"):
            odds = np.maximum(values - self.low, 0) / np.maximum(self.high - values, 0)
            logit = np.clip(np.log(odds), -_LARGEST_LOGIT, _LARGEST_LOGIT)
            log = np.log(np.maximum(values - self.low, _LEAST_GAP))
        x = np.where(np.isfinite(self.high), logit, np.where(np.isfinite(self.low), log, values / self.unit))
        return np.where(np.isnan(self.fixed), x, 0)

    def penalty(self, values: Any, xp: ModuleType = np, shifts: Any = 0.0) -> Any:
        """Minus the log of the priors, without constants. Log-normal and inverse-gamma ones are of the logarithm.

        `shifts` move the centres of the normal and log-normal ones, by so many of their sds.
        """
        logged = self.prior == LOGNORMAL
        scaled = (xp.where(logged, xp.log(xp.where(logged, values, 1)), values) - self.prior_centre) / self.prior_scale
        gamma = self.prior == INVERSE_GAMMA
        variance = xp.where(gamma, values, 1) ** 2
        normal = (scaled - shifts) ** 2 / 2
        terms = xp.where(gamma, self.prior_centre * xp.log(variance) + self.prior_scale / variance, normal)
        return xp.where(self.prior == NO_PRIOR, 0, terms).sum()

    def change_of_variables(self, x: Any, xp: ModuleType = np) -> Any:
        """What must be added to `penalty` to make it minus the log density of `x` itself, as a sampler needs."""
        logged, free = self.prior >= LOGNORMAL, xp.isnan(self.fixed)
        slope = xp.where(xp.isfinite(self.low), x, 0) - xp.where(xp.isfinite(self.high), 2 * xp.logaddexp(x, 0), 0)
        return xp.where(free, xp.log(xp.where(logged, self.values(x, xp), 1)) - slope, 0).sum()


@dataclass(frozen=True)
class Parameters:
    names: tuple[str, ...]
    space: Space
    start: Floats
    headline: Flags
    """The few that are worth printing."""

    @property
    def free(self) -> Integers:
        return np.flatnonzero(np.isnan(self.space.fixed))

    def carried(self, names: Sequence[str], values: Floats) -> Floats:
        """The `x` with another fit's values for the parameters that it shares, and starting values for the rest."""
        if names != self.names:
            known = dict(zip(names, values, strict=True))
            values = np.array([known.get(name, start) for name, start in zip(self.names, self.start, strict=True)])
        return self.space.position(values)


class Declarations:
    """A model's parameters with its own defaults, before the scenario has its say."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._rows: list[Floats] = []
        self._groups: dict[str, list[str]] = {}

    def add(
        self,
        names: str | Sequence[str],
        start: float | Floats,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        free: bool | Flags = True,
        prior: tuple[int, float, float] = (NO_PRIOR, 0, 1),
        headline: bool = False,
        unit: float | Floats = 1.0,
    ) -> range:
        """Declare one parameter or several, and return their positions. A prior is its kind, centre and spread."""
        names = [names] if isinstance(names, str) else names
        rows = np.empty((len(names), 9))
        rows[:] = 0, low, high, 0, *prior, headline, 0
        rows[:, 0], rows[:, 3], rows[:, 8] = start, free, unit
        self._names += names
        self._rows.append(rows)
        return range(len(self._names) - len(names), len(self._names))

    def split(self, name: str, start: float | Floats, *, by: Iterable[Hashable], **options: Any) -> Integers:
        """Declare one parameter for each different label in `by`, and return the position that goes with each label.

        So `values[positions]` has a value for each observation or group. The label "female" gives "linf female",
        ("female", 1990) gives "linf female 1990", and () the plain "linf" that all share. `start` is one number, or
        one for each label, of which a group takes the mean. `options` are those of `add`.
        """
        labels = [label if isinstance(label, tuple) else (label,) for label in by]
        order = {label: n for n, label in enumerate(dict.fromkeys(labels))}
        group = np.array([order[label] for label in labels], dtype=np.int64)
        starts = np.bincount(group, np.broadcast_to(start, group.shape)) / np.bincount(group)
        self._groups[name] = [" ".join(map(str, (name, *label))) for label in order]
        return self.add(self._groups[name], starts, **options).start + group

    def settle(self, given: Mapping[str, float | Estimated], setting: str) -> Parameters:
        """Apply what the scenario says under `setting`. A split parameter's plain name covers its unnamed groups."""
        whole = {part: wanted for name, wanted in given.items() for part in self._groups.get(name, [name])}
        given = whole | {name: wanted for name, wanted in given.items() if name not in self._groups}
        start, low, high, free, prior, prior_centre, prior_scale, headline, unit = np.concatenate(self._rows).T.copy()
        for name, wanted in given.items():
            here = f"{setting}.{name}"
            if name not in self._names:
                known = self._names if len(self._names) < 30 else np.array(self._names)[headline > 0].tolist()
                raise SettingError(here, f"is not a parameter. {suggest(name, self._names, known)}")
            n = self._names.index(name)
            limits = f"{low[n]:g} and {high[n]:g}"
            free[n], headline[n] = isinstance(wanted, Estimated), True
            if not isinstance(wanted, Estimated):
                start[n] = wanted
                if not low[n] <= wanted <= high[n]:
                    raise SettingError(here, f"must lie between {limits}.")
                continue
            guess = start[n]
            if wanted.uniform:
                low[n], high[n], prior[n] = max(wanted.uniform[0], low[n]), min(wanted.uniform[1], high[n]), NO_PRIOR
                guess = guess if low[n] < guess < high[n] else (low[n] + high[n]) / 2
            elif wanted.normal:
                prior[n], (prior_centre[n], prior_scale[n]), guess = NORMAL, wanted.normal, wanted.normal[0]
            elif wanted.lognormal:
                guess, prior_scale[n] = wanted.lognormal
                prior[n], prior_centre[n], low[n] = LOGNORMAL, math.log(guess), max(low[n], 0)
            elif wanted.inverse_gamma:
                prior_centre[n], prior_scale[n] = wanted.inverse_gamma
                prior[n], low[n] = INVERSE_GAMMA, max(low[n], 0)
                guess = math.sqrt(prior_scale[n] / prior_centre[n])
            start[n] = guess if wanted.start is None else wanted.start
            if low[n] < high[n]:
                limits = f"{low[n]:g} and {high[n]:g}"
            if not low[n] < start[n] < high[n]:
                raise SettingError(here, f"needs a start, and a prior, strictly between {limits}.")
        kinds = np.where(free, prior, NO_PRIOR).astype(np.int64)
        space = Space(np.where(free, np.nan, start), low, high, kinds, prior_centre, prior_scale, unit)
        return Parameters(tuple(self._names), space, start, headline > 0)
