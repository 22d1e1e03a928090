"""Conditioning every cell of a grid, and finding its reference points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.errors import RunError
from mse.progress import track
from mse.scenario.grid import Cell, Grid
from mse.scenario.preparation import PreparedGrid
from mse.simulation.workers import in_order
from operating_models.arrays import Floats, digest, form, join, take
from operating_models.conditioning.methods import Problem
from operating_models.errors import FitError
from operating_models.model import Conditioned

_DRAWS_AT_ONCE = 4096


@dataclass(frozen=True)
class ConditionedGrid:
    grid: Grid
    cells: list[Conditioned]
    points: list[dict[str, Floats]]
    """For each cell, its reference points by draw."""
    weights: Floats
    notices: list[str]


def condition_grid(prepared: PreparedGrid, fits: dict[str, Any], jobs: int | None) -> ConditionedGrid:
    """`fits` holds the fits already made, by the digest of their problem, and gains the new ones."""
    grid, setups = prepared.grid, prepared.setups
    keys = [digest(setup.problem) for setup in setups]
    new = {key: setup.problem for key, setup in zip(keys, setups, strict=True) if key not in fits}
    problems = {key: problem for key, problem in new.items() if problem is not None}
    if problems:
        results = in_order(_attempt, problems.values(), len(problems), jobs, most_threads=8)
        fits.update(zip(problems, track(results, len(problems), f"Fitting {grid.title}"), strict=True))

    cells, failures = [], []
    steps = zip(grid.cells, setups, keys, strict=True)
    for cell, setup, key in track(steps, len(keys), f"Conditioning {grid.title}"):
        try:
            if isinstance(fits.get(key), FitError):
                raise fits[key]
            cells.append(setup.build(fits.get(key)))
        except FitError as error:
            failures.append(f"{_name(grid, cell)}: {error}.")
    if failures:
        more = [f"... and {len(failures) - 10} more cells."] if len(failures) > 10 else []
        raise RunError("\n".join([*failures[:10], *more]))

    points = _reference_points(cells)
    notices = []
    for cell, given, fitted, found in zip(grid.cells, prepared.notices, cells, points, strict=True):
        if not all((found[name] > 0).all() for name in ("ssb0", "ssb_msy", "f_msy", "msy")):
            raise RunError(f"{_name(grid, cell)}: the stock has no sustainable yield. Check its recruitment.")
        notices.append([*given, *fitted.notices, *[_AT_CEILING] * bool(found["msy_at_ceiling"][0])])
    return ConditionedGrid(grid, cells, points, np.array([cell.weight for cell in grid.cells]), summarise(notices))


_AT_CEILING = "Yield still rises at max_f, so Fmsy is that ceiling, and the MSY reference points depend on it."


def summarise(notices: list[list[str]]) -> list[str]:
    """Each cell's notices as one list that says how many cells each concerns."""
    counts = Counter(notice for own in notices for notice in dict.fromkeys(own))
    return [text if n == len(notices) else f"In {n} of {len(notices)} cells: {text}" for text, n in counts.items()]


def _name(grid: Grid, cell: Cell) -> str:
    return f"Conditioning failed in {grid.title}" + (f", cell {cell.label}" if cell.label else "")


def _attempt(problem: Problem) -> Any:
    try:
        return problem.fit()
    except FitError as error:
        return error


def _reference_points(cells: list[Conditioned]) -> list[dict[str, Floats]]:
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
