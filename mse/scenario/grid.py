"""Crossing the axes of a grid into weighted cells, for the reference set and each robustness trial."""

import hashlib
import itertools
import json
import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from mse.errors import InputError
from mse.scenario.document import Document
from mse.scenario.overrides import Draft
from mse.scenario.schema import Axis, ScenarioFile, Trial
from mse.scenario.wording import Place, explain
from operating_models.errors import Faults, suggest
from operating_models.number_types import NonNegative
from operating_models.settings.model import CellSettings

MOST_CELLS = 20_000
MOST_CELLS_IN_ALL = 100_000
MOST_TRIALS = 1000


class Override(NamedTuple):
    setting: str
    value: Any
    origin: Place


class Level(NamedTuple):
    label: str
    weight: float
    changes: list[Override]


class _Axes(NamedTuple):
    levels: dict[str, list[Level]]
    weighting: dict[str, str]
    places: dict[str, Place]


@dataclass(frozen=True)
class Cell:
    levels: dict[str, str]
    weight: float
    settings: CellSettings
    draft: Draft

    @property
    def label(self) -> str:
        return ", ".join(f"{axis} = {level}" for axis, level in self.levels.items())

    @property
    def key(self) -> int:
        """Names the cell's random streams. It follows the labels, so a trial meets the reference set's futures."""
        text = json.dumps(sorted(self.levels.items()))
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:16], "big")


@dataclass(frozen=True)
class Grid:
    """The reference set, or one robustness trial."""

    trial: str | None
    description: str
    axes: dict[str, list[Level]]
    cells: list[Cell]
    replicates: int
    weighting: dict[str, str]
    """By axis."""
    places: dict[str, Place]
    """By axis, where the scenario file last speaks of it."""
    held_out_from: int | None = None
    """While it is refitted for a hindcast."""

    @property
    def title(self) -> str:
        title = "the reference set" if self.trial is None else f"trial '{self.trial}'"
        return title if self.held_out_from is None else f"{title} without the data from {self.held_out_from}"

    def weighted_by(self, weighting: str) -> list[str]:
        """The axes with that weighting, and with more than one level to weigh."""
        return [name for name, levels in self.axes.items() if self.weighting[name] == weighting and len(levels) > 1]

    def groups(self, varying: Collection[str]) -> list[int]:
        """A number from 0 for each cell, shared by the cells that differ only along the axes `varying`."""
        others = [name for name in self.axes if name not in varying]
        numbers: dict[tuple[str, ...], int] = {}
        return [numbers.setdefault(tuple(cell.levels[name] for name in others), len(numbers)) for cell in self.cells]


def read_grids(document: Document, file: ScenarioFile) -> list[Grid]:
    """The reference set, then the trials."""
    if len(file.robustness) > MOST_TRIALS:
        message = f"has {len(file.robustness):,} trials; the limit is {MOST_TRIALS:,}. Split the scenario."
        raise document.error(["robustness"], message)
    # All the cells are counted before any is made.
    faults, sets, count = Faults(), [], 0
    for label, trial in [(None, Trial()), *file.robustness.items()]:
        place = () if label is None else ("robustness", label)
        with faults:
            axes = _axes(document, file, trial, place)
            sets.append((label, trial, place, axes))
            count += math.prod(map(len, axes.levels.values()))
        if count > MOST_CELLS_IN_ALL:
            message = f"takes the cells of all sets past the limit of {MOST_CELLS_IN_ALL:,}. Give trials fewer levels."
            raise InputError(*faults.problems, document.problem(place, message))
    grids = []
    for one in sets:
        with faults:
            grids.append(_grid(document, file, *one))
    faults.raise_any()
    return grids


def read_hindcast_grid(document: Document, file: ScenarioFile) -> Grid:
    """The reference set with the changes in `hindcast.grid`."""
    trial, place = Trial(grid=file.hindcast.grid), ("hindcast",)
    return _grid(document, file, None, trial, place, _axes(document, file, trial, place))


def _axes(document: Document, file: ScenarioFile, trial: Trial, place: Place) -> _Axes:
    axes = {name: _levels(document, axis, ("grid", name)) for name, axis in file.grid.items()}
    weighting: dict[str, str] = {name: axis.weighting for name, axis in file.grid.items()}
    places: dict[str, Place] = {name: ("grid", name) for name in axes}
    for name, changed in trial.grid.items():
        here = (*place, "grid", name)
        if name not in axes and "levels" not in (changed or {}):
            raise document.error(here, f"is not an axis of the grid. {suggest(name, axes)}")
        if changed is None:
            del axes[name], weighting[name], places[name]
        else:
            kept = file.grid[name].model_dump(exclude_unset=True) if name in file.grid else {}
            if "levels" in changed:
                kept = {key: value for key, value in kept.items() if key in ("set", "weighting")}
            axis = document.validate(Axis.model_validate, kept | changed, here)
            axes[name], weighting[name], places[name] = _levels(document, axis, here), axis.weighting, here
    count = math.prod(map(len, axes.values()))
    if count > MOST_CELLS:
        raise document.error((*place, "grid"), f"has {count:,} cells; the limit is {MOST_CELLS:,}. Use fewer levels.")
    return _Axes(axes, weighting, places)


def _grid(document: Document, file: ScenarioFile, label: str | None, trial: Trial, place: Place, given: _Axes) -> Grid:
    axes, weighting, places = given
    base = Draft(document, {"data": file.data, "units": file.units, "operating_model": file.operating_model})
    _check_clashes(base, axes)
    own = [Override(key, value, (*place, key)) for key, value in (trial.model_extra or {}).items()]
    cells, problems = [], []
    for levels in itertools.product(*axes.values()):
        draft = base
        # Broad changes go first, so that one axis may swap a whole curve and another adjust it.
        changes = [change for level in levels for change in level.changes]
        for change in [*sorted(changes, key=lambda change: len(base.path(change.setting))), *own]:
            draft = draft.changed(*change)
        try:
            settings = CellSettings.model_validate(draft.values)
        except ValidationError as error:
            problems += [draft.problem(path, text) for path, text in explain(error, draft.values)]
        else:
            labels = {axis: level.label for axis, level in zip(axes, levels, strict=True)}
            cells.append(Cell(labels, math.prod(level.weight for level in levels), settings, draft))
    if problems:
        raise InputError(*problems)
    return Grid(label, trial.description, axes, cells, trial.replicates or file.replicates, weighting, places)


def _levels(document: Document, axis: Axis, place: Place) -> list[Level]:
    here = (*place, "levels")
    changes: dict[str, list[Override]] = {}
    if isinstance(axis.levels, list) and axis.set is not None:
        for position, value in enumerate(axis.levels):
            label = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            if label in changes:
                raise document.error((*here, position), f"repeats the level {label}. Remove it.")
            changes[label] = [Override(axis.set, value, (*here, position))]
    elif isinstance(axis.levels, dict):
        for label, value in axis.levels.items():
            if axis.set is not None:
                changes[label] = [Override(axis.set, value, (*here, label))]
            elif value is None or isinstance(value, dict):
                changes[label] = [Override(key, part, (*here, label, key)) for key, part in (value or {}).items()]
            else:
                raise document.error((*here, label), "should be settings to change. Or give the axis a 'set'.")
    if not changes:
        raise document.error(here, "should be a list of values for the setting in 'set', or labelled levels.")

    weights = _weights(document, axis.weights, list(changes), (*place, "weights"))
    for position, label in enumerate(axis.only or ()):
        if label not in changes:
            raise document.error((*place, "only", position), f"is not a level. {suggest(label, changes)}")
    kept = [label for label in changes if axis.only is None or label in axis.only]
    total = sum(weights[label] for label in kept)
    if not 0 < total < math.inf:
        raise document.error(place, "has no level with a weight above 0. Give it one.")
    return [Level(label, weights[label] / total, changes[label]) for label in kept]


def _weights(document: Document, given: Any, labels: list[str], place: Place) -> dict[str, float]:
    if given is None:
        return dict.fromkeys(labels, 1.0)
    kind = dict[str, NonNegative] if isinstance(given, dict) else list[NonNegative]
    document.validate(lambda value: TypeAdapter(kind).validate_python(value, strict=True), given, place)
    if len(given) != len(labels) or (isinstance(given, dict) and set(given) != set(labels)):
        raise document.error(place, f"needs one weight for each level: {', '.join(labels)}.")
    return given if isinstance(given, dict) else dict(zip(labels, given, strict=True))


def _check_clashes(base: Draft, axes: dict[str, list[Level]]) -> None:
    """If two axes set one setting, the earlier would silently do nothing."""
    owners: dict[Place, str] = {}
    for name, levels in axes.items():
        for change in (change for level in levels for change in level.changes):
            for path, _ in base.changed(*change).origins:
                if owners.setdefault(path, name) != name:
                    message = f"sets {change.setting}, as axis '{owners[path]}' does. Leave it to one of them."
                    raise base.document.error(change.origin, message)
