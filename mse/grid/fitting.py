"""Fitting the cells of a grid: each distinct problem once, from the cache if it is there.

Problems that gain from a good start are fitted in waves, outwards from the heaviest cell. Where a fit starts depends
only on the grid, never on which worker finished first.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from mse.grid.fit_cache import FitCache
from mse.progress import say, track
from mse.scenario.cells import GridInputs
from mse.workers.pool import in_order
from operating_models.arrays import digest
from operating_models.assessment.problem import Problem, WarmFit, WarmProblem
from operating_models.errors import FitError

Levels = tuple[str, ...]
_MOST_THREADS = 16


def fit_grid(inputs: GridInputs, fits: dict[str, Any], jobs: int | None, *, inspect: bool = True) -> list[Any]:
    """Each cell's fit, its `FitError`, or None if it has nothing to fit.

    `fits` holds those of the run's earlier grids, by the digest of their problem, and gains the new ones.
    Without `inspect`, no cell gets the costly diagnostics.
    """
    grid, problems = inputs.grid, [setup.problem for setup in inputs.setups]
    if all(problem is None for problem in problems):
        return problems
    fitting = _Fitting(inputs, fits, jobs)
    cached = fitting.load()
    new = {key for key, problem in zip(fitting.keys, problems, strict=True) if problem is not None} - fits.keys()
    if cached:
        say(f"Fits for {grid.title}: {cached} from the cache, {len(new)} to make.")
    # BLAS's own threads would only fight over the cores, and would make the last digits depend on their number.
    with threadpool_limits(1):
        if new:
            for key, fit in track(fitting.make(), len(new), f"Fitting {grid.title}"):
                fitting.keep(key, fit)
            fitting.cache.prune()
        return fitting.inspected() if inspect else [fits.get(key) for key in fitting.keys]


def _can_guide(fit: object) -> bool:
    return isinstance(fit, WarmFit) and fit.guides


def attempt(task: tuple[Any, ...]) -> Any:
    """What a method gives for the arguments after it, or else its `FitError`."""
    method, *arguments = task
    try:
        return method(*arguments)
    except FitError as error:
        return error


class _Fitting:
    def __init__(self, inputs: GridInputs, fits: dict[str, Any], jobs: int | None) -> None:
        self.grid, self.fits, self.jobs, self.cache = inputs.grid, fits, jobs, FitCache()
        self.problems: list[Problem | None] = [setup.problem for setup in inputs.setups]
        self.keys = [digest(problem) for problem in self.problems]
        self.earlier = [fit for fit in fits.values() if _can_guide(fit)]
        warm = [n for n, problem in enumerate(self.problems) if isinstance(problem, WarmProblem)]
        self.warm = {tuple(self.grid.cells[n].levels.values()): n for n in warm}
        self.centre = max(self.warm, key=lambda levels: self._standing(self.warm[levels]), default=())

    def _standing(self, cell: int) -> tuple[float, float]:
        """Its weight, and then its nearness to the middle of the axes, where fits are easiest and most typical."""
        own, distance = self.grid.cells[cell], 0.0
        for axis, levels in self.grid.axes.items():
            distance += abs([level.label for level in levels].index(own.levels[axis]) - (len(levels) - 1) / 2)
        return round(own.weight, 12), -distance

    def load(self) -> int:
        wanted = {key: None for key, problem in zip(self.keys, self.problems, strict=True) if problem is not None}
        found = {key: fit for key in wanted if key not in self.fits and (fit := self.cache.get(key)) is not None}
        self.fits.update(found)
        return len(found)

    def keep(self, key: str, fit: Any) -> None:
        self.fits[key] = fit
        if not isinstance(fit, FitError):
            self.cache.put(key, fit)

    def make(self) -> Iterator[tuple[str, Any]]:
        """The new fits. Each must be kept before the next is asked for, since later waves start from them."""
        plain = {
            key: (problem.fit,)
            for key, problem in zip(self.keys, self.problems, strict=True)
            if problem is not None and not isinstance(problem, WarmProblem) and key not in self.fits
        }
        made = in_order(attempt, plain.values(), len(plain), self.jobs, most_threads=_MOST_THREADS)
        yield from zip(plain, made, strict=True)
        for _, wave in itertools.groupby(sorted(self.warm, key=self._distance), self._distance):
            tasks: dict[str, tuple[Any, ...]] = {}
            for levels in wave:
                key, problem = self.keys[self.warm[levels]], self.problems[self.warm[levels]]
                if problem is not None and key not in self.fits and key not in tasks:
                    guides = self._guides(levels)
                    tasks[key] = problem.fit, self._near(levels) or guides[:1], guides
            yield from zip(tasks, self._in_threads(list(tasks.values())), strict=True)

    def inspected(self) -> list[Any]:
        """Every cell's fit, with the costly diagnostics for those that are to have them."""
        found = [self.fits.get(key) for key in self.keys]
        tasks: dict[str, tuple[Any, ...]] = {}
        owners: dict[int, str] = {}
        fitted = {levels: n for levels, n in self.warm.items() if not isinstance(found[n], FitError)}
        heaviest = max(fitted.values(), key=self._standing, default=None)
        for levels, n in fitted.items():
            problem = self.problems[n]
            assert isinstance(problem, WarmProblem)
            if problem.detail == "all" or (problem.detail == "heaviest" and n == heaviest and self.grid.trial is None):
                owners[n] = key = f"{self.keys[n]} {problem.inspection}"
                if key not in self.fits and (cached := self.cache.get(key)) is not None:
                    self.fits[key] = cached
                if key not in self.fits:
                    tasks[key] = problem.inspect, found[n], self._guides(levels)
        if tasks:
            step = f"Standard errors, profile and retrospective for {self.grid.title}"
            for key, fit in zip(tasks, track(self._in_threads(list(tasks.values())), len(tasks), step), strict=True):
                self.keep(key, fit)
        return [self.fits[owners[n]] if n in owners else fit for n, fit in enumerate(found)]

    def _in_threads(self, tasks: list[tuple[Any, ...]]) -> Iterator[Any]:
        """Threads share one compilation, and compiled code does not hold Python's lock."""
        jobs = min(self.jobs or joblib.cpu_count(), _MOST_THREADS)
        return in_order(attempt, tasks, len(tasks), jobs, most_threads=_MOST_THREADS)

    def _changed(self, levels: Levels) -> list[int]:
        return [axis for axis, level in enumerate(levels) if level != self.centre[axis]]

    def _distance(self, levels: Levels) -> int:
        return len(self._changed(levels))

    def _undone(self, levels: Levels, axes: tuple[int, ...]) -> Any:
        """The fit of the cell that has the centre's levels on `axes`, if it has one."""
        other = tuple(self.centre[axis] if axis in axes else level for axis, level in enumerate(levels))
        fit = self.fits.get(self.keys[self.warm[other]]) if other in self.warm else None
        return None if isinstance(fit, FitError) else fit

    def _near(self, levels: Levels) -> list[Any]:
        """The neighbours one step nearer the centre on each of two axes and on both, or else any one neighbour."""
        changed = self._changed(levels)
        for first, second in itertools.combinations(changed[::-1], 2):
            near = [self._undone(levels, axes) for axes in ((first,), (second,), (first, second))]
            if all(fit is not None for fit in near):
                return near
        return [fit for axis in changed if (fit := self._undone(levels, (axis,))) is not None][:1]

    def _guides(self, levels: Levels) -> list[Any]:
        """The fits with a Hessian on the way to the centre, nearest first, and then those of earlier grids."""
        changed = self._changed(levels)
        ways = (axes for count in range(1, len(changed) + 1) for axes in itertools.combinations(changed, count))
        return [fit for axes in ways if _can_guide(fit := self._undone(levels, axes))] + self.earlier
