"""The extended DeLury model: a day's expected catch is (N0 - the catch so far) (1 - exp(-q effort))."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from operating_models.analyses.depletion.likelihoods import LIKELIHOODS
from operating_models.analyses.depletion.removals import Removals
from operating_models.arrays import Floats
from operating_models.curves.catchability import BY_DAY, LUNAR_MONTH, CatchabilityForm
from operating_models.numerics.parameters import Declarations, Parameters

_IMAGINARY_STEP = 1e-40
"""The imaginary step that gives derivatives of catchability without rounding error."""


@dataclass(frozen=True)
class DepletionModel:
    """Its values are N0 by season, the form's parameters, the covariates' effects, and any dispersion.

    The search sees, in place of `a`, the mean catchability times the mean N0, which the data fix whatever the rest may
    be; and `b`, `d` and the effects without units. `reported` turns them back.
    """

    data: Removals
    form: CatchabilityForm
    likelihood: str

    @property
    def size(self) -> int:
        """The number of parameters of the expected catch."""
        return len(self.data.seasons) + len(self.form.names) + len(self.data.covariates)

    def parameters(self, start: Floats | None = None) -> Parameters:
        """`start` may come from another likelihood. The dispersion starts from the residuals there."""
        data, declared = self.data, Declarations()
        labels = [(season,) if season else () for season in data.seasons]
        for label, total in zip(labels, data.totals, strict=True):
            declared.split("n0", 2 * total, by=[label], low=total * (1 + 1e-9))
        self.form.declare(declared, data.days, 1.0)
        declared.add([f"effect of {name}" for name in data.covariates], 0.0)
        if start is None:
            start = declared.settle({}, "").start
            start[len(labels)] = 1.3 * data.catch.sum() / data.effort.sum()
        start = start[: self.size]
        if name := LIKELIHOODS[self.likelihood].dispersion:
            guess, floor = self._dispersion(start)
            declared.add(name, guess, low=floor)
            start = np.append(start, max(guess, 2 * floor))
        return replace(declared.settle({}, ""), start=start)

    def objective(self, values: Floats) -> tuple[float, Floats]:
        """Minus the log-likelihood, and its gradient."""
        data, seasons, size = self.data, len(self.data.seasons), self.size
        n0, steps = values[:seasons], 1j * _IMAGINARY_STEP * np.eye(size - seasons)
        rates = self._catch_rate((values[seasons:size, None] + steps)[..., None]) * (data.effort / n0.mean())
        rate, dispersion = rates[0].real, values[size] if len(values) > size else 1.0
        value, by_n0, by_rate, by_dispersion = LIKELIHOODS[self.likelihood].score(data, n0, rate, dispersion)
        parts = by_n0 - by_rate @ rate / n0.sum(), rates.imag @ by_rate / _IMAGINARY_STEP, [by_dispersion]
        return -value, -np.concatenate(parts)[: len(values)]

    def catchability(self, values: Floats) -> Floats:
        seasons = len(self.data.seasons)
        return self._catch_rate(values[seasons : self.size]) / values[:seasons].mean()

    def expected(self, values: Floats) -> Floats:
        """Each day's catch, given the catches before it."""
        data = self.data
        return (values[data.season] - data.taken) * -np.expm1(-self.catchability(values) * data.effort)

    def reported(self, values: Floats) -> Floats:
        """In the thesis's terms, with u above zero, v within half a month of new moon, and covariates centred."""
        seasons, names, result = len(self.data.seasons), self.form.names, values.copy()
        own = result[seasons : self.size]
        a = own[0] / self._shape(own).mean() / values[:seasons].mean()
        own *= self._units
        own[[n for n, name in enumerate(names) if name in BY_DAY]] *= a
        own[0] = a
        if self.form.moon:
            u, half = names.index("u"), LUNAR_MONTH / 2
            highest = own[u + 1] + half if own[u] < 0 else own[u + 1]
            own[u], own[u + 1] = abs(own[u]), (highest + half) % LUNAR_MONTH - half
        return result

    @cached_property
    def _units(self) -> Floats:
        span = self.data.days.day.max()
        own = [{"b": 1 / span, "d": 1 / span**2}.get(name, 1.0) for name in self.form.names]
        return np.array(own + [1 / values.std() for values in self.data.covariates.values()])

    def _shape(self, own: Any) -> Any:
        scaled = [1.0, *(value * unit for value, unit in zip(own[1:], self._units[1:], strict=True))]
        shape = self.form.at(scaled, self.data.days)
        for effect, values in zip(scaled[len(self.form.names) :], self.data.covariates.values(), strict=True):
            shape = shape * np.exp(effect * (values - values.mean()))
        return shape

    def _catch_rate(self, own: Any) -> Any:
        shape = self._shape(own)
        return shape * (own[0] / shape.mean(axis=-1, keepdims=True))

    def _dispersion(self, values: Floats) -> tuple[float, float]:
        """An estimate by moments, and a floor that keeps the likelihood of data without noise finite."""
        catch, mean = self.data.catch, self.expected(values)
        relative = float(((catch - mean) ** 2).sum() / (mean**2).sum())
        if self.likelihood == "negative_binomial":
            return 1 / max(relative, 1e-3), 0.0
        unit = float({"lognormal": 1, "normal": (mean**2).mean()}.get(self.likelihood, (mean**2).sum() / mean.sum()))
        return relative * unit, 1e-8 * unit
