"""Writing a NetCDF-4 results file, group by group, with trajectories streamed batch by batch."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from mse.files import safe_name
from mse.results.datasets import glossary, labels
from mse.results.netcdf import create_empty, require_group, write_dataset
from mse.results.variables import Glossary
from mse.scenario.grid import Grid
from mse.simulation.batch import STORED_AS, BatchResult
from mse.simulation.replicates import Replicates

_REPLICATES_IN_A_CHUNK = 2048
_THIRD_AXIS = {"fleet_catch": "fleet", "effort": "fleet", "fleet_revenue": "fleet", "observed_index": "index"}
_TRAJECTORIES = (
    *("ssb", "recruitment", "catch", "tac", "f", "ssb_ratio", "f_ratio", "shortfall", "unreported_catch"),
    *("kobe", "failed", "revenue", "spr"),
    *_THIRD_AXIS,
)


def group_paths(grids: Sequence[Grid]) -> list[str]:
    """Where each grid goes. Trials whose labels have the same safe form are told apart by a number."""
    paths: list[str] = []
    for grid in grids:
        path = plain = "reference" if grid.trial is None else f"robustness/{safe_name(grid.trial)}"
        number = 1
        while path in paths:
            number += 1
            path = f"{plain}_{number}"
        paths.append(path)
    return paths


@contextlib.contextmanager
def new_file(path: Path) -> Iterator[h5py.File]:
    with h5py.File(path, "w", track_order=True, rdcc_nbytes=0) as file:
        for name in ("reference", "robustness"):
            require_group(file, name)
        yield file


def write_groups(parent: h5py.Group, groups: Mapping[str, xr.Dataset], words: Glossary) -> None:
    for name, dataset in groups.items():
        write_dataset(require_group(parent, name), words.annotate(dataset))


def projection_writer(
    parent: h5py.Group, replicates: Replicates, procedures: Sequence[str]
) -> Callable[[BatchResult], None]:
    """Lay out the group `projection`, and give a function that writes one batch into it."""
    models, sample = [cell.model for cell in replicates.conditioned.cells], replicates.sample
    words = glossary(replicates.conditioned)
    names = {
        "fleet": replicates.fleets if replicates.by_fleet else [],
        "index": list(dict.fromkeys(index for model in models for index in model.observation.indices)),
    }
    coordinates = {
        "procedure": labels(procedures),
        "year": list(models[0].years),
        **{axis: labels(own) for axis, own in names.items() if own},
    }
    by_replicate = {"cell": sample.cell, "draw": replicates.draw, "weight": sample.weights}
    layout = xr.Dataset({name: ("replicate", values) for name, values in by_replicate.items()}, coordinates)
    write_groups(parent, {"projection": layout}, words)
    stored, absent = {}, {"revenue", "fleet_revenue", "spr"}.difference(*(model.optional for model in models))
    stages = _Stages(parent["projection"], words, " ".join(by_replicate))
    for name in _TRAJECTORIES:
        rest = ("year", _THIRD_AXIS[name]) if name in _THIRD_AXIS else ("year",)
        if rest[-1] in coordinates and name not in absent:
            stored[name] = create_empty(
                parent["projection"],
                name,
                dimensions=("procedure", "replicate", *rest),
                chunks=(1, min(_REPLICATES_IN_A_CHUNK, len(sample.cell)), *(layout.sizes[axis] for axis in rest)),
                kind=STORED_AS.get(name, "f8"),
                attributes=words.attributes(name) | {"coordinates": " ".join(by_replicate)},
            )

    def write(result: BatchResult) -> None:
        own = {"fleet": result.fleets, "index": result.indices}
        stages.write(result)
        for position, projected in enumerate(result.procedures):
            for name, variable in stored.items():
                values = projected.trajectories.get(name)
                if values is None:
                    values = np.full((len(projected.shortfall), *variable.shape[2:]), np.nan)
                elif name in _THIRD_AXIS:
                    values = _widened(values, own[_THIRD_AXIS[name]], names[_THIRD_AXIS[name]])
                if values[0].any() or values.any():
                    variable[position, result.start : result.start + len(values)] = values

    return write


class _Stages:
    """The variable `stage_value`. Its labels are known only once the rules have run, so it grows as they turn up."""

    def __init__(self, group: h5py.Group, words: Glossary, coordinates: str) -> None:
        self._group, self._words, self._coordinates = group, words, coordinates

    def write(self, result: BatchResult) -> None:
        group = self._group
        known = list(group["stage"].asstr()) if "stage" in group else []
        for position, projected in enumerate(result.procedures):
            for name, values in projected.stages.items():
                if name not in known:
                    known.append(name)
                    self._add(name)
                group["stage_value"][position, result.start : result.start + len(values), :, known.index(name)] = values

    def _add(self, name: str) -> None:
        group = self._group
        if "stage" not in group:
            group.create_dataset("stage", (0,), h5py.string_dtype(), maxshape=(None,)).make_scale("stage")
            create_empty(
                group,
                "stage_value",
                dimensions=("procedure", "replicate", "year", "stage"),
                chunks=(*group["ssb"].chunks, 1),
                kind="f4",
                attributes=self._words.attributes("stage_value") | {"coordinates": self._coordinates},
                blank=np.nan,
            )
        count = len(group["stage"]) + 1
        group["stage"].resize(count, axis=0)
        group["stage_value"].resize(count, axis=3)
        group["stage"][count - 1] = name


def _widened(values: np.ndarray, own: Sequence[str], everyone: Sequence[str]) -> np.ndarray:
    """With NaN along the last axis for the fleets or indices that only other cells have."""
    if list(own) == list(everyone):
        return values
    wide = np.full((*values.shape[:-1], len(everyone)), np.nan)
    wide[..., [everyone.index(name) for name in own]] = values
    return wide
