"""Fitting the cells of a grid: each distinct problem once, from the cache if it is there.

A fit is cached under a key that covers its problem and every fit that it started from. So the cache can only give
what would have been made anyway.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from mse.grid.fit_cache import FitCache
from mse.grid.lineage import Kin, heaviest, lineage
from mse.progress import say, track
from mse.scenario.cells import GridInputs
from mse.workers.pool import in_order
from operating_models.arrays import digest
from operating_models.assessment.problem import StagedFit, StagedProblem
from operating_models.errors import FitError

Task = tuple[Any, ...]
"""A method and its arguments."""
_MOST_THREADS = 16
_FARTHEST_SEARCH = 1
"""Cells that borrow, and are off the middle on more axes than this, try only the rival optima of their neighbours."""
_FEW_TASKS, _AHEAD = 12, 32


@dataclass(eq=False)
class Fitted:
    """One distinct problem of a grid."""

    key: str
    problem: Any
    kin: Kin | None = None
    """If it borrows."""
    fit: Any = None
    """Or its `FitError`."""
    guides: list[Any] = field(default_factory=list)
    """The fits whose Hessians it may use."""


def fit_grid(inputs: GridInputs, fits: dict[str, Any], jobs: int | None, *, inspect: bool = True) -> list[Any]:
    """Each cell's fit, its `FitError`, or None if it has nothing to fit. Draws that are a stage apart are not made.

    `fits` holds the work of the run's earlier grids, and gains this one's. Without `inspect`, no cell gets the costly
    diagnostics.
    """
    fitting = GridFits(inputs, fits, jobs)
    return fitting.inspected() if inspect else fitting.best


def attempt(task: Task) -> Any:
    """What a method gives for the arguments after it, or else its `FitError`."""
    method, *arguments = task
    try:
        return method(*arguments)
    except FitError as error:
        return error


class GridFits:
    """The best fits of a grid, which are made at once, and their later stages."""

    def __init__(self, inputs: GridInputs, fits: dict[str, Any], jobs: int | None) -> None:
        self._grid, self._held, self._jobs, self._cache = inputs.grid, fits, jobs, FitCache()
        self._problems: list[Any] = [setup.problem for setup in inputs.setups]
        self._reference: dict[str, Fitted] = fits.setdefault("reference set", {})
        self._earlier = [one for one in self._reference.values() if one.kin and _can_guide(one.fit)]
        self._cells = self._plan()
        self._fit()

    @property
    def best(self) -> list[Any]:
        return [self._cells[n].fit if n in self._cells else None for n in range(len(self._problems))]

    def inspected(self) -> list[Any]:
        """Every cell's fit, with the costly diagnostics for those that are to have them."""
        found, keys, tasks = self.best, {}, {}
        staged = [n for n, fit in enumerate(found) if isinstance(fit, StagedFit)]
        first = heaviest(self._grid.cells, staged) if staged and self._grid.trial is None else None
        for n in staged:
            problem, own = self._problems[n], self._cells[n]
            if problem.detail == "all" or (problem.detail == "heaviest" and n == first):
                keys[n] = key = f"{own.key} {problem.inspection}"
                if self._known(key) is None:
                    tasks[key] = problem.inspect, own.fit, own.guides
        step = f"Standard errors, profile and retrospective for {self._grid.title}"
        for key, fit in self._tracked(self._work(tasks), len(tasks), step):
            self._keep(key, fit)
        return [self._held[keys[n]] if n in keys else fit for n, fit in enumerate(found)]

    def drawn(self, fits: Sequence[Any], replicates: Sequence[int]) -> list[Any]:
        """`fits`, with the draws for each cell's number of `replicates`."""
        wanted: dict[int, dict[str, int]] = {}
        tasks: dict[str, Task] = {}
        made: dict[str, list[Any]] = {}
        for n, (problem, fit, count) in enumerate(zip(self._problems, fits, replicates, strict=True)):
            for part, size in problem.parts(count).items() if isinstance(fit, StagedFit) and count else ():
                own = self._cells[n]
                key = f"{own.key} {part}"
                wanted.setdefault(n, {})[key], made[key] = size, self._cache.get(key) or []
                if len(made[key]) < size:
                    tasks[key] = problem.draw, own.fit, own.guides, part, range(len(made[key]), size)
        if tasks and (cached := sum(min(len(made[key]), size) for own in wanted.values() for key, size in own.items())):
            new = sum(len(task[-1]) for task in tasks.values())
            say(f"Draws for {self._grid.title}: {cached:,} from the cache, {new:,} to make.")
        for key, more in self._tracked(self._work(tasks), len(tasks), f"Drawing from the fits of {self._grid.title}"):
            made[key] += more
            self._cache.put(key, made[key])
        found = list(fits)
        for n, parts in wanted.items():
            found[n] = self._problems[n].with_draws(fits[n], [made[key][:size] for key, size in parts.items()])
        return found

    def _plan(self) -> dict[int, Fitted]:
        """By cell. A trial takes the reference set's fit of a problem that they share."""
        digests = {n: digest(problem) for n, problem in enumerate(self._problems) if problem is not None}
        borrowing = [n for n in digests if isinstance(self._problems[n], StagedProblem) and self._problems[n].borrows]
        known, earlier = dict(self._reference), [one.key for one in self._earlier]
        for kin in lineage(self._grid.cells, borrowing):
            if digests[kin.cell] not in known:
                near, ancestors = (
                    [known[digests[n]].key for n in cells] for cells in (itertools.chain(*kin.near), kin.ancestors)
                )
                key = digest([digests[kin.cell], kin.distance, " ".join(near), " ".join(ancestors), earlier])
                known[digests[kin.cell]] = Fitted(key, self._problems[kin.cell], kin)
        cells = {n: known.setdefault(own, Fitted(own, self._problems[n])) for n, own in digests.items()}
        self._waiting = [one for one in known.values() if one.fit is None]
        self._planned = known
        return cells

    def _fit(self) -> None:
        cached = sum(one.key not in self._held and self._known(one.key) is not None for one in self._waiting)
        new = sum(one.key not in self._held for one in self._waiting)
        if cached:
            say(f"Fits for {self._grid.title}: {cached} from the cache, {new} to make.")
        for key, fit in self._tracked(self._waves(), new, f"Fitting {self._grid.title}"):
            self._keep(key, fit)
        if self._grid.trial is None and not self._reference:
            self._reference.update(self._planned)

    def _waves(self) -> Iterator[tuple[str, Any]]:
        """The new fits. Each must be kept before the next is asked for, since later waves start from them."""

        def wave(one: Fitted) -> int:
            return -1 if one.kin is None else one.kin.distance

        for _, members in itertools.groupby(sorted(self._waiting, key=wave), wave):
            tasks = {one: self._task(one) for one in members}
            yield from self._work({one.key: task for one, task in tasks.items() if one.key not in self._held})
            for one in tasks:
                one.fit = self._held[one.key]

    def _task(self, one: Fitted) -> Task:
        if one.kin is None:
            return (one.problem.fit,)
        one.guides = [fit for n in one.kin.ancestors if _can_guide(fit := self._cells[n].fit)]
        one.guides += [earlier.fit for earlier in self._earlier]
        choices = ([self._cells[n].fit for n in cells] for cells in one.kin.near)
        near = next((fits for fits in choices if not any(isinstance(fit, FitError) for fit in fits)), one.guides[:1])
        return one.problem.fit, near, one.guides, one.kin.distance <= _FARTHEST_SEARCH

    def _work(self, tasks: dict[str, Task]) -> Iterator[tuple[str, Any]]:
        """Threads share one compilation. But a small staged problem holds Python's lock, so many need processes."""
        problems, jobs, threads = [task[0].__self__ for task in tasks.values()], self._jobs, _MOST_THREADS
        if any(isinstance(one, StagedProblem) for one in problems):
            if len(tasks) <= _FEW_TASKS or any(isinstance(one, StagedProblem) and one.borrows for one in problems):
                jobs = min(jobs or joblib.cpu_count(), _MOST_THREADS)
            else:
                threads = 0
        results = in_order(attempt, tasks.values(), len(tasks), jobs, most_threads=threads, ahead=_AHEAD)
        return zip(tasks, results, strict=True)

    def _tracked(self, work: Iterator[tuple[str, Any]], count: int, step: str) -> Iterator[tuple[str, Any]]:
        if not count:
            yield from work
            return
        # BLAS's own threads would only fight over the cores, and would make the last digits depend on their number.
        with threadpool_limits(1):
            yield from track(work, count, step)
        self._cache.prune()

    def _known(self, key: str) -> Any:
        if key not in self._held and (cached := self._cache.get(key)) is not None:
            self._held[key] = cached
        return self._held.get(key)

    def _keep(self, key: str, fit: Any) -> None:
        self._held[key] = fit
        if not isinstance(fit, FitError):
            self._cache.put(key, fit)


def _can_guide(fit: object) -> bool:
    return isinstance(fit, StagedFit) and fit.guides
