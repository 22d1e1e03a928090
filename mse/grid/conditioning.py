"""Conditioning every cell of a grid, and finding its reference points."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mse.errors import RunError
from mse.grid.fitting import attempt, fit_grid
from mse.grid.hindcast import Hindcast, hindcast_grid
from mse.grid.weighting import weigh_cells
from mse.progress import track
from mse.scenario.cells import GridInputs
from mse.scenario.grid import Cell, Grid
from operating_models.arrays import Floats, form, join, take
from operating_models.errors import FitError
from operating_models.interface.model import Conditioned
from operating_models.notices import caveat, is_caveat, kind_of, prefixed

_DRAWS_AT_ONCE = 4096
_MOST_FAILURES_NAMED = 10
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


def condition_grid(
    inputs: GridInputs, fits: dict[str, Any], jobs: int | None, *, leave_out: bool = False
) -> ConditionedGrid:
    """`fits` holds the fits already made, by the digest of their problem, and gains the new ones.

    With `leave_out`, a cell that cannot be fitted is set aside and does not stop the run.
    """
    built, failures = build_cells(inputs, fit_grid(inputs, fits, jobs))
    _check_failures(inputs.grid, failures, leave_out)
    hindcast = None if inputs.held_out is None else hindcast_grid(inputs, fits, jobs)
    if hindcast is not None and inputs.grid.weighted_by("hindcast"):
        for position, reason in enumerate(hindcast.failures):
            if reason and built[position] is not None:
                built[position] = None
                failures.append(Failure(inputs.grid.cells[position], reason, position))
        _check_failures(inputs.grid, failures, leave_out)
    weights, about_weights = weigh_cells(inputs.grid, built, None if hindcast is None else hindcast.mean_rmse)
    kept = [position for position, cell in enumerate(built) if cell is not None]
    cells = [cell for cell in built if cell is not None]
    grid = replace(inputs.grid, cells=[inputs.grid.cells[position] for position in kept])

    points = reference_points_of(cells)
    notices = []
    for cell, position, fitted, found in zip(grid.cells, kept, cells, points, strict=True):
        if not all((found[name] > 0).all() for name in ("ssb0", "ssb_msy", "f_msy", "msy")):
            raise RunError(f"{_name(grid, cell)}: the stock has no sustainable yield. Check its recruitment.")
        notices.append([*inputs.notices[position], *fitted.notices])
        if found["msy_at_ceiling"][0]:
            notices[-1].append(_AT_CEILING)
        if hindcast and hindcast.poorly_sampled[position]:
            notices[-1].append(_POOR_REFIT)
    told = [*summarise(notices), *_left_out(failures), *about_weights]
    return ConditionedGrid(grid, cells, points, weights[kept], told, failures, hindcast)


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


def reference_points_of(cells: list[Conditioned]) -> list[dict[str, Floats]]:
    """The searches cost little more for thousands of draws than for one, so like cells are solved together."""
    sizes = [len(cell.model.history.ssb) for cell in cells]
    groups: dict[Hashable, list[list[int]]] = {}
    for position, cell in enumerate(cells):
        rounds = groups.setdefault(form(cell.model.dynamics), [[]])
        if sum(sizes[other] for other in rounds[-1]) >= _DRAWS_AT_ONCE:
            rounds.append([])
        rounds[-1].append(position)
    points: dict[int, dict[str, Floats]] = {}
    for members in (members for rounds in groups.values() for members in rounds):
        models = [cells[position].model for position in members]
        dynamics = join([take(m.dynamics, np.arange(sizes[p])) for m, p in zip(models, members, strict=True)])
        shares = [take(m.implementation.shares, np.arange(sizes[p])) for m, p in zip(models, members, strict=True)]
        current_f = join([model.history.f[:, -1] for model in models])
        found, start = dynamics.reference_points(join(shares), current_f).as_dict(), 0
        for position in members:
            points[position] = {name: values[start : start + sizes[position]] for name, values in found.items()}
            start += sizes[position]
    return [points[position] for position in range(len(cells))]
