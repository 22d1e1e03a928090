"""One VPA with its bootstrap and retrospective analysis."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from operating_models.arrays import TINY, Flags, Floats, digest
from operating_models.assessment.problem import Freedom, Problem
from operating_models.assessment.rivals import WORTH_TELLING, distinct
from operating_models.assessment.vpa import last_year
from operating_models.assessment.vpa.backward import (
    FIXED_SELECTIVITY,
    FREE,
    HIGHEST_F,
    LOWEST_F,
    RECENT_MEAN,
    Assumptions,
)
from operating_models.assessment.vpa.calibration import IndexModels, Solutions, solve
from operating_models.assessment.vpa.resampling import AgedSamples
from operating_models.errors import FitError
from operating_models.numerics.seeding import Seed, generator
from operating_models.numerics.spread import drawn_sd

STARTS = (0.05, 0.3, 1.5)
_MORE_STARTS = (0.005, 0.015, 0.12, 0.7, 4.0)
_LARGEST_CHANGE = 3.0
_FEWEST_PILOTS, _PILOTS_A_DRAW, _PILOT_SEED, _RESAMPLED_CATCHES = 200, 4, (0,), 50
_LAST_STEPS = (1e-4, 0.3)
"""In log F, for draws and for pilots."""


def solve_from(
    start: Floats,
    assumed: Assumptions,
    indices: IndexModels,
    catch: Floats,
    observed: Floats,
    patterns: Floats | None = None,
    *,
    tuned: bool = True,
) -> Solutions:
    """`calibration.solve`, from the free F in `start`, by (fit, parameter)."""
    fits, (_, years, _, ages) = len(observed), catch.shape
    out = Solutions(
        free_f=np.array(start, dtype=float, order="C"),
        numbers=np.zeros((fits, years, ages)),
        f=np.full((fits, years, ages), 0.5),
        abundance=np.zeros(observed.shape),
        objective=np.zeros(fits),
        converged=np.zeros(fits, dtype=bool),
    )
    patterns = np.array(assumed.terminal_selectivity[None] if patterns is None else patterns, order="C")
    assumed = assumed._replace(terminal_selectivity=patterns[0].copy())
    solve(assumed, indices, catch.copy(), np.ascontiguousarray(observed), patterns, tuned, out)
    out.converged[:] &= (out.numbers > 0).all(axis=(1, 2)) & np.isfinite(out.numbers).all(axis=(1, 2))
    return out


class Pilot(NamedTuple):
    """Draws that are the same for every seed, and show how the errors go together. By (draw, age) or (draw, year)."""

    last_f: Floats
    recruits: Floats
    ssb: Floats


@dataclass(frozen=True)
class VpaFit:
    draws: Solutions
    """The best fit, then the bootstrap's."""
    peels: list[Solutions | None]
    catch: Floats
    """Numbers by (draw or 1, year, fleet, age)."""
    rival: Solutions | None = None
    """Another optimum."""
    pilot: Pilot | None = None


@dataclass(frozen=True)
class VpaProblem(Problem[VpaFit]):
    assumed: Assumptions
    index_models: IndexModels
    catch: Floats
    """Numbers by (year, fleet, age)."""
    observed: Floats
    """By (index, year)."""
    tuned: bool
    terminal_f: float | None = None
    draws: int = 0
    peels: int = 0
    seed: Seed = ()
    aged: AgedSamples | None = None
    index_names: tuple[str, ...] = ()

    @property
    def data(self) -> str | None:
        """A digest of the observations and their weights; None for an untuned VPA, which has no likelihood."""
        if not self.tuned:
            return None
        indices, used = self.index_models, self.index_models.weight > 0
        return digest((self.catch, self.observed[used], indices.weight[used], indices.sd[used], indices.normal[used]))

    @property
    def freedom(self) -> Freedom:
        indices = self.index_models
        powers = int((np.isnan(indices.power) & (indices.weight > 0)).sum())
        return Freedom(self._size + powers)

    @property
    def _size(self) -> int:
        return self.catch.shape[2] - 1 if self.assumed.terminal == FREE else 1

    def fit(self) -> VpaFit:
        best, rival = self._with_rival(self.best())
        if not best.converged[0]:
            if not self.tuned or np.isinf(best.objective[0]):
                raise FitError("the VPA finds no last-year F that agrees with the years before. Change 'terminal'")
            raise FitError(
                f"the indices do not determine the VPA's last-year F, which went to {best.free_f[0].round(4)} "
                f"(limits {LOWEST_F:g} and {HIGHEST_F:g}). Check the indices, or change 'terminal'"
            )
        peels = [self.peeled(years).best() for years in range(1, self.peels + 1)]
        fit = VpaFit(best, [peel if peel.converged[0] else None for peel in peels], self.catch[None], rival)
        return self._with_draws(fit) if self.draws else fit

    def ending_at(self, last_f: Floats, catch: Floats) -> Solutions:
        """The VPAs with `last_f` by (draw, age), from `catch` by (draw or 1, year, fleet, age)."""
        fixed, observed = (
            self.assumed._replace(terminal=FIXED_SELECTIVITY),
            np.repeat(self.observed[None], len(last_f), 0),
        )
        return solve_from(np.ones((len(last_f), 1)), fixed, self.index_models, catch, observed, last_f, tuned=False)

    def _with_draws(self, fit: VpaFit) -> VpaFit:
        best = fit.draws
        close, hasty = (replace(self, assumed=self.assumed._replace(last_step=step)) for step in _LAST_STEPS)
        refits, catch = close.bootstrap(best, self.draws, self.seed)
        tried = hasty.bootstrap(best, max(_PILOTS_A_DRAW * self.draws, _FEWEST_PILOTS), _PILOT_SEED)[0]
        solved = ~_failed(tried)
        if _failed(refits).any() or solved.mean() < 0.5:
            remedy = "Change 'terminal'" + (", or raise aged_fish" if self.aged else "")
            raise FitError(f"some bootstrap draws of the VPA have no solution. {remedy}")
        return replace(
            fit,
            draws=Solutions._make(map(np.concatenate, zip(best, refits, strict=True))),
            catch=np.concatenate([fit.catch, catch]) if self.aged else catch,
            pilot=Pilot(
                tried.f[solved, -1], tried.numbers[solved, :, 0], tried.abundance[solved, -1, : len(self.catch)]
            ),
        )

    def bootstrap(self, best: Solutions, count: int, seed: Seed) -> tuple[Solutions, Floats]:
        """Refits to new indices, with new errors in the last year's F; and their catches. Some may have failed."""
        assumed, f, catch, explained = self.assumed, best.f[0], self.catch[None], None
        missed = last_year.misses(assumed, self.catch, f)
        if self.aged:
            catch, resampled = (
                self.aged.redrawn(self.catch, number, assumed.terminal_years + 1, generator(own, "ages"))
                for number, own in ((count, seed), (_RESAMPLED_CATCHES, _PILOT_SEED))
            )
            total = np.maximum(self.catch.sum(axis=1), TINY)
            again = [last_year.misses(assumed, one, f * one.sum(axis=1) / total) for one in resampled]
            explained = np.var(again, axis=0).sum(axis=0) / max(len(missed), 1)
        errors = last_year.errors(missed, explained, count, generator(seed, "last year"))
        start, observed = np.repeat(best.free_f, count, axis=0), self.simulated_indices(best, count, seed)
        if assumed.terminal == RECENT_MEAN:
            refits = self._solve(start, catch, observed)
            change = np.clip(np.log(errors) @ self._feedback(best), -_LARGEST_CHANGE, _LARGEST_CHANGE)
            moved = self.ending_at(np.minimum(refits.f[:, -1] * np.exp(change), HIGHEST_F), catch)
            refits = moved._replace(free_f=start, objective=np.where(_failed(refits), np.inf, moved.objective))
        else:
            refits = self._solve(start, catch, observed, assumed.terminal_selectivity * errors)
            if (failed := _failed(refits)).any():
                plain = self._solve(start[failed], catch[failed] if self.aged else catch, observed[failed])
                for values, others in zip(refits, plain, strict=True):
                    values[failed] = others
        return refits, catch

    def _feedback(self, best: Solutions) -> Floats:
        """By (age of an error in an untuned rule, age), the slope of the last year's log F.

        The years before follow the last, so they magnify its error. Applied in full, one could leave no solution.
        """
        ages, step = self.catch.shape[2], 1e-4
        start, observed = np.repeat(best.free_f, ages, axis=0), np.repeat(self.observed[None], ages, axis=0)
        moved = self._solve(start, self.catch[None], observed, np.exp(step * np.eye(ages)))
        slopes = np.log(moved.f[:, -1] / best.f[0, -1]) / step
        return np.where(_failed(moved)[:, None], np.eye(ages), slopes)

    def _with_rival(self, best: Solutions) -> tuple[Solutions, Solutions | None]:
        """The best of `best` and what further starts find, and the next best optimum that is distinct from it."""
        if not (self.tuned and best.converged[0]):
            return best, None
        found = self._from((*STARTS, *_MORE_STARTS))
        for chosen in np.argsort(found.objective):
            other = Solutions._make(values[[chosen]] for values in found)
            gap = other.objective[0] - best.objective[0]
            near = other.converged[0] and gap < WORTH_TELLING and abs(gap) > 1e-6
            if near and distinct(best.abundance[0, -1], other.abundance[0, -1]):
                return (other, best) if gap < 0 else (best, other)
        return best, None

    def _from(self, starts: Sequence[float]) -> Solutions:
        observed = np.repeat(self.observed[None], len(starts), axis=0)
        return self._solve(np.outer(starts, np.ones(self._size)), self.catch[None], observed)

    def best(self) -> Solutions:
        """The best of a few starts."""
        found = self._from(STARTS if self.tuned else (self.terminal_f or 0.5,))
        # Starts that reach one optimum differ only by rounding; prefer one that saw itself converge.
        chosen = [np.argmin(found.objective - 1e-6 * found.converged)]
        return Solutions._make(values[chosen] for values in found)

    def _solve(self, start: Floats, catch: Floats, observed: Floats, patterns: Floats | None = None) -> Solutions:
        found = solve_from(start, self.assumed, self.index_models, catch, observed, patterns, tuned=self.tuned)
        if self.tuned and self._size == 1:
            # The objective has kinks, where the most selected age changes. A search that rests on one has converged.
            for fit in np.flatnonzero(~found.converged & ~_failed(found)):
                own, pattern = catch[[fit % len(catch)]], None if patterns is None else patterns[[fit]]
                beside, seen = found.free_f[fit] * np.array([[0.99], [1.01]]), observed[[fit, fit]]
                values = solve_from(beside, self.assumed, self.index_models, own, seen, pattern, tuned=False).objective
                found.converged[fit] = np.isfinite(values).all() and values.min() > found.objective[fit]
        return found

    def peeled(self, years: int) -> "VpaProblem":
        """Without the last `years` of data. An index left with too few values to fit drops out."""
        index_models, observed = self.index_models, self.observed[:, :-years].copy()
        if observed.shape[1] > len(self.catch) - years:
            observed[np.isnan(self.observed[:, -1]), -1] = np.nan
        enough = (~np.isnan(observed)).sum(axis=1) >= np.where(index_models.sd > 0, 1, 3)
        return replace(
            self,
            assumed=self.assumed._replace(
                natural_mortality=self.assumed.natural_mortality[:-years].copy(),
                oldest_f_ratio=self.assumed.oldest_f_ratio[:-years].copy(),
            ),
            index_models=index_models._replace(
                per_fish=index_models.per_fish[:, :-years].copy(),
                creep=index_models.creep[:, :-years].copy(),
                weight=index_models.weight * enough,
            ),
            catch=self.catch[:-years],
            observed=observed,
        )

    def simulated_indices(self, fit: Solutions, count: int, seed: Seed, *, sd_known: bool = False) -> Floats:
        """By (set, index, year): new errors about the values that the first of `fit` predicts.

        An estimated sd is itself drawn for each set, unless `sd_known`.
        """
        models, simulated = self.index_models, np.full((count, *self.observed.shape), np.nan)
        fitted = np.flatnonzero(models.weight)
        for index in fitted:
            seen = ~np.isnan(self.observed[index])
            real, creep = self.observed[index, seen], models.creep[index, seen]
            abundance, power = fit.abundance[0, index, seen], models.power[index]
            if models.normal[index]:
                shape = creep * abundance**power
                residuals = real - shape * (real @ shape) / (shape @ shape)
            else:
                x, y = np.log(abundance), np.log(real / creep)
                residuals = y - x * (np.polyfit(x, y, 1)[0] if np.isnan(power) else power)
                residuals -= residuals.mean()
            name, sd = self.index_names[index], np.full(count, models.sd[index])
            if not models.sd[index] > 0:
                freedom = len(real) - 1 - np.isnan(power) - self.tuned * self._size / len(fitted)
                sd[:] = np.sqrt(residuals @ residuals / max(freedom, 1))
                if not sd_known:
                    sd = drawn_sd(residuals @ residuals, freedom, count, generator(seed, f"sd of {name}"))
            change = sd[:, None] * generator(seed, f"index {name}").standard_normal((count, len(real))) - residuals
            simulated[:, index, seen] = real + change if models.normal[index] else real * np.exp(change)
        return simulated


def _failed(found: Solutions) -> Flags:
    return np.isinf(found.objective) | ~(found.numbers > 0).all(axis=(1, 2))
