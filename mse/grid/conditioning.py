"""Conditioning every cell of a grid, and finding its reference points."""

from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import joblib
import numpy as np

from mse.errors import RunError
from mse.grid.allocation import allocate
from mse.grid.draws import about_draws, sustainable, without_unsustainable
from mse.grid.fitting import GridFits, attempt
from mse.grid.hindcast import Hindcast, hindcast_grid
from mse.grid.weighting import weigh_cells
from mse.progress import track
from mse.scenario.cells import GridInputs
from mse.scenario.grid import Cell, Grid
from operating_models.arrays import Floats, Integers, form, join, take
from operating_models.assessment.problem import StagedFit
from operating_models.errors import FitError
from operating_models.interface.model import Conditioned
from operating_models.notices import caveat, is_caveat, kind_of, prefixed

_FEWEST_AT_ONCE, _DRAWS_AT_ONCE, _MOST_THREADS = 512, 4096, 8
_MOST_FAILURES_NAMED = 10
_FRESH = 2**32 - 1
"""Added to a cell's seed for its second set of draws."""
_POOR_REFIT = caveat(
    "A hindcast refit was poorly sampled, so its score may be wrong. Raise the draws, or tighten priors."
)
_AT_CEILING = caveat("Yield still rises at max_f, so Fmsy is that ceiling, and the MSY reference points depend on it.")


class Failure(NamedTuple):
    cell: Cell
    reason: str
    position: int
    """In the whole grid."""


@dataclass(frozen=True)
class ConditionedGrid:
    grid: Grid
    """Without the cells that were left out."""
    cells: list[Conditioned]
    reference_points: list[dict[str, Floats]]
    """For each cell, by draw."""
    weights: Floats
    notices: list[str]
    left_out: list[Failure]
    hindcast: Hindcast | None = None
    """Of the whole grid, in its order."""

    @property
    def counts(self) -> Integers:
        """The replicates of each cell."""
        return allocate(self.weights, self.grid.replicates, [cell.key for cell in self.grid.cells])

    @property
    def batches(self) -> Integers:
        """For the draws of all the cells, end to end: a number that each shares with those correlated with it."""
        own = [np.arange(len(cell.draws)) if cell.batches is None else cell.batches for cell in self.cells]
        starts = np.cumsum([0, *(numbers.max() + 1 for numbers in own[:-1])])
        return np.concatenate([start + numbers for start, numbers in zip(starts, own, strict=True)])


def condition_grid(
    inputs: GridInputs, fits: dict[str, Any], jobs: int | None, *, leave_out: bool = False
) -> ConditionedGrid:
    """`fits` holds the work of the run's earlier grids, and gains this one's.

    With `leave_out`, a cell that cannot be fitted is set aside and does not stop the run.
    """
    whole, fitting = inputs.grid, GridFits(inputs, fits, jobs)
    found = fitting.inspected()
    _check_failures(whole, _failed(whole, found), leave_out)
    hindcast = None if inputs.held_out is None else hindcast_grid(inputs, fits, jobs)
    if inputs.drawn and any(isinstance(fit, StagedFit) for fit in found):
        # A cell needs as many draws as it has replicates, and those follow its weight.
        weights = np.array(
            [one.weight * (not isinstance(fit, FitError)) for one, fit in zip(whole.cells, found, strict=True)]
        )
        if whole.weighted_by("likelihood") or whole.weighted_by("hindcast"):
            weights = _weighed(inputs, found, hindcast, leave_out).weights
        present = [position for position, fit in enumerate(found) if not isinstance(fit, FitError)]
        counts = np.zeros(len(found), dtype=np.int64)
        counts[present] = allocate(
            weights[present] / (weights.sum() or 1), whole.replicates, [whole.cells[n].key for n in present]
        )
        found = fitting.drawn(found, counts.tolist())
    built, failures, weights, about_weights = _weighed(inputs, found, hindcast, leave_out)
    kept = [position for position, cell in enumerate(built) if cell is not None]
    cells = [cell for cell in built if cell is not None]
    grid = replace(whole, cells=[whole.cells[position] for position in kept])

    points = reference_points_of(cells, jobs)
    for cell, own in zip(grid.cells, points, strict=True):
        if not sustainable(own)[0]:
            raise RunError(f"{_name(grid, cell)}: the stock has no sustainable yield. Check its recruitment.")
    cells, points = map(list, zip(*map(without_unsustainable, cells, points), strict=True))
    conditioned = ConditionedGrid(grid, cells, points, weights[kept], [], failures, hindcast)
    by_cell, overall = about_draws(cells, points, conditioned.counts)
    notices = []
    for position, fitted, own, about in zip(kept, cells, points, by_cell, strict=True):
        notices.append([*inputs.notices[position], *fitted.notices, *about])
        if own["msy_at_ceiling"][0]:
            notices[-1].append(_AT_CEILING)
        if hindcast and hindcast.poorly_sampled[position]:
            notices[-1].append(_POOR_REFIT)
    return replace(conditioned, notices=[*summarise(notices), *overall, *_left_out(failures), *about_weights])


def redraw(conditioned: ConditionedGrid, inputs: GridInputs, fits: dict[str, Any], jobs: int | None) -> ConditionedGrid:
    """The same grid and weights with new draws, independent of the first. A cell whose new ones fail keeps its old."""
    kept = np.delete(np.arange(len(inputs.setups)), [failure.position for failure in conditioned.left_out]).tolist()
    drawn = [n for n, cell in enumerate(conditioned.cells) if cell.draws.any()]
    if not drawn:
        return conditioned
    setups = [inputs.setups[kept[n]] for n in drawn]
    grid = replace(conditioned.grid, cells=[conditioned.grid.cells[n] for n in drawn])
    inputs = replace(inputs, grid=grid, setups=[one.reseeded((*one.model.source.seed, _FRESH)) for one in setups])
    fitting = GridFits(inputs, fits, jobs)
    # Draws that follow the number of replicates are costly, so here two replicates share each.
    counts = np.maximum(conditioned.counts[drawn] // 2, 2).tolist()
    built, _ = build_cells(inputs, fitting.drawn(fitting.best, counts))
    new = {n: cell for n, cell in zip(drawn, built, strict=True) if cell is not None}
    cells, points = list(conditioned.cells), list(conditioned.reference_points)
    for (n, cell), own in zip(new.items(), reference_points_of(list(new.values()), jobs), strict=True):
        if sustainable(own)[0]:
            cells[n], points[n] = without_unsustainable(cell, own)
    return replace(conditioned, cells=cells, reference_points=points)


class _Weighed(NamedTuple):
    """By cell of the whole grid."""

    built: list[Conditioned | None]
    failures: list[Failure]
    weights: Floats
    notices: list[str]


def _weighed(inputs: GridInputs, fits: list[Any], hindcast: Hindcast | None, leave_out: bool) -> _Weighed:
    built, failures = build_cells(inputs, fits)
    _check_failures(inputs.grid, failures, leave_out)
    if hindcast is not None and inputs.grid.weighted_by("hindcast"):
        for position, reason in enumerate(hindcast.failures):
            if reason and built[position] is not None:
                built[position] = None
                failures.append(Failure(inputs.grid.cells[position], reason, position))
        _check_failures(inputs.grid, failures, leave_out)
    problems, rmse = [setup.problem for setup in inputs.setups], None if hindcast is None else hindcast.mean_rmse
    return _Weighed(built, failures, *weigh_cells(inputs.grid, built, rmse, problems))


def _failed(grid: Grid, fits: list[Any]) -> list[Failure]:
    return [Failure(grid.cells[n], str(fit), n) for n, fit in enumerate(fits) if isinstance(fit, FitError)]


def _check_failures(grid: Grid, failures: list[Failure], leave_out: bool) -> None:
    if not failures or (leave_out and len(failures) < len(grid.cells)):
        return
    lines = [f"{_name(grid, cell)}: {reason}." for cell, reason, _ in failures[:_MOST_FAILURES_NAMED]]
    if len(failures) > len(lines):
        lines.append(f"... and {len(failures) - len(lines)} more cells.")
    if len(failures) < len(grid.cells):
        lines.append("To go on with the other cells, add 'failed_cells: leave_out' to the scenario.")
    elif len(failures) > 1:
        lines.append(f"Every cell of {grid.title} failed, so there is nothing to go on with.")
    raise RunError("\n".join(lines))


def build_cells(inputs: GridInputs, fits: list[Any]) -> tuple[list[Conditioned | None], list[Failure]]:
    """Each cell's operating model, or None where it failed."""
    built: list[Conditioned | None] = []
    failures = []
    steps = zip(inputs.grid.cells, inputs.setups, fits, strict=True)
    for cell, setup, fit in track(steps, len(fits), f"Building {inputs.grid.title}"):
        model = fit if isinstance(fit, FitError) else attempt((setup.build, fit))
        if isinstance(model, FitError):
            failures.append(Failure(cell, str(model), len(built)))
        built.append(None if isinstance(model, FitError) else model)
    return built, failures


def _left_out(failures: list[Failure]) -> list[str]:
    notices = [
        f"Cell {cell.label} (prior weight {cell.weight:.3g}) is left out, and the other weights are renormalised: "
        f"{reason}."
        for cell, reason, _ in failures[:_MOST_FAILURES_NAMED]
    ]
    if len(failures) > len(notices):
        notices.append(f"{len(failures) - len(notices)} more cells are left out. The group 'cells' names them all.")
    return list(map(caveat, notices))


def summarise(notices: list[list[str]]) -> list[str]:
    """Each cell's notices as one list that says how many cells each concerns."""
    by_kind: dict[Hashable, list[str]] = {}
    for own in notices:
        for kind, notice in {kind_of(notice): notice for notice in own}.items():
            by_kind.setdefault(kind, []).append(notice)
    summary: list[str] = []
    for alike in by_kind.values():
        where = f"In {len(alike)} of {len(notices)} cells" + (", such as this one: " if len(set(alike)) > 1 else ": ")
        told = max(alike, key=is_caveat)
        summary.append(told if len(alike) == len(notices) and len(set(alike)) == 1 else prefixed(where, told))
    return summary


def _name(grid: Grid, cell: Cell) -> str:
    return f"Conditioning failed in {grid.title}" + (f", cell {cell.label}" if cell.label else "")


def reference_points_of(cells: list[Conditioned], jobs: int | None = 1) -> list[dict[str, Floats]]:
    """The searches cost little more for thousands of draws than for one, so like cells are solved together."""
    sizes = [len(cell.model.history.ssb) for cell in cells]
    threads = min(jobs or joblib.cpu_count(), _MOST_THREADS)
    at_once = np.clip(sum(sizes) / threads, _FEWEST_AT_ONCE, _DRAWS_AT_ONCE)
    groups: dict[Hashable, list[list[int]]] = {}
    for position, cell in enumerate(cells):
        rounds = groups.setdefault(form(cell.model.dynamics), [[]])
        if sum(sizes[other] for other in rounds[-1]) >= at_once:
            rounds.append([])
        rounds[-1].append(position)

    def solve(members: list[int]) -> dict[str, Floats]:
        models = [cells[position].model for position in members]
        dynamics = join([take(m.dynamics, np.arange(sizes[p])) for m, p in zip(models, members, strict=True)])
        shares = [take(m.implementation.shares, np.arange(sizes[p])) for m, p in zip(models, members, strict=True)]
        current_f = join([model.history.f[:, -1] for model in models])
        return dynamics.reference_points(join(shares), current_f).as_dict()

    every, points = [members for rounds in groups.values() for members in rounds], {}
    with ThreadPoolExecutor(threads) as pool:  # The kernels do not hold Python's lock.
        solved = list(pool.map(solve, every))
    for members, found in zip(every, solved, strict=True):
        start = 0
        for position in members:
            points[position] = {name: values[start : start + sizes[position]] for name, values in found.items()}
            start += sizes[position]
    return [points[position] for position in range(len(cells))]
