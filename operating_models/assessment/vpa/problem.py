"""One VPA with its bootstrap and retrospective analysis."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats, digest
from operating_models.assessment.problem import Problem
from operating_models.assessment.vpa.backward import FREE, HIGHEST_F, LOWEST_F, Assumptions
from operating_models.assessment.vpa.calibration import IndexModels, Solutions, solve
from operating_models.assessment.vpa.resampling import AgedSamples
from operating_models.errors import FitError

STARTS = (0.05, 0.3, 1.5)


def solve_from(
    start: Floats, assumed: Assumptions, indices: IndexModels, catch: Floats, observed: Floats, *, tuned: bool = True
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
    solve(assumed, indices, catch.copy(), np.ascontiguousarray(observed), tuned, out)
    out.converged[:] &= (out.numbers > 0).all(axis=(1, 2)) & np.isfinite(out.numbers).all(axis=(1, 2))
    return out


@dataclass(frozen=True)
class VpaFit:
    draws: Solutions
    """The best fit, then the bootstrap's."""
    peels: list[Solutions | None]
    catch: Floats
    """Numbers by (draw or 1, year, fleet, age)."""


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
    seed: tuple[int, ...] = ()
    aged: AgedSamples | None = None

    @property
    def data(self) -> str | None:
        """A digest of the observations and their weights; None for an untuned VPA, which has no likelihood."""
        if not self.tuned:
            return None
        indices, used = self.index_models, self.index_models.weight > 0
        return digest((self.catch, self.observed[used], indices.weight[used], indices.sd[used], indices.normal[used]))

    def fit(self) -> VpaFit:
        best = self.best()
        if not best.converged[0]:
            if not self.tuned or np.isinf(best.objective[0]):
                raise FitError("the VPA finds no last-year F that agrees with the years before. Change 'terminal'")
            raise FitError(
                f"the indices do not determine the VPA's last-year F, which went to {best.free_f[0].round(4)} "
                f"(limits {LOWEST_F:g} and {HIGHEST_F:g}). Check the indices, or change 'terminal'"
            )
        peels = [self.peeled(years).best() for years in range(1, self.peels + 1)]
        draws, catch = best, self.catch[None]
        if self.draws and (self.tuned or self.aged):
            redrawn = catch
            if self.aged:
                random = np.random.default_rng(self.seed).spawn(1)[0]
                redrawn = self.aged.redrawn(self.catch, self.draws, self.assumed.terminal_years + 1, random)
                catch = np.concatenate([catch, redrawn])
            start = np.repeat(best.free_f, self.draws, axis=0)
            refits = self._solve(start, redrawn, self._resampled(best))
            if np.isinf(refits.objective).any() or not (refits.numbers > 0).all():
                remedy = "Change 'terminal'" + (", or raise aged_fish" if self.aged else "")
                raise FitError(f"some bootstrap draws of the VPA have no solution. {remedy}")
            draws = Solutions._make(map(np.concatenate, zip(best, refits, strict=True)))
        return VpaFit(draws, [peel if peel.converged[0] else None for peel in peels], catch)

    def best(self) -> Solutions:
        """The best of a few starts."""
        starts = STARTS if self.tuned else (self.terminal_f or 0.5,)
        size = self.catch.shape[2] - 1 if self.assumed.terminal == FREE else 1
        observed = np.repeat(self.observed[None], len(starts), axis=0)
        found = self._solve(np.outer(starts, np.ones(size)), self.catch[None], observed)
        # Starts that reach one optimum differ only by rounding; prefer one that saw itself converge.
        chosen = [np.argmin(found.objective - 1e-6 * found.converged)]
        return Solutions._make(values[chosen] for values in found)

    def _solve(self, start: Floats, catch: Floats, observed: Floats) -> Solutions:
        return solve_from(start, self.assumed, self.index_models, catch, observed, tuned=self.tuned)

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

    def _resampled(self, best: Solutions) -> Floats:
        """A parametric bootstrap of the indices around their fitted values."""
        normal = np.random.default_rng(self.seed).standard_normal((self.draws, *self.observed.shape))
        resampled = np.full_like(normal, np.nan)
        for index in np.flatnonzero(self.index_models.weight):
            seen = ~np.isnan(self.observed[index])
            real, creep = self.observed[index, seen], self.index_models.creep[index, seen]
            abundance, power = best.abundance[0, index, seen], self.index_models.power[index]
            if self.index_models.normal[index]:
                shape = creep * abundance**power
                residuals = real - shape * (real @ shape) / (shape @ shape)
            else:
                x, y = np.log(abundance), np.log(real / creep)
                residuals = y - x * (np.polyfit(x, y, 1)[0] if np.isnan(power) else power)
                residuals -= residuals.mean()
            sd = self.index_models.sd[index] if self.index_models.sd[index] > 0 else np.sqrt(np.mean(residuals**2))
            change = sd * normal[:, index, seen] - residuals
            resampled[:, index, seen] = real + change if self.index_models.normal[index] else real * np.exp(change)
        return resampled
