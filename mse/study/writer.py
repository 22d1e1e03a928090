"""Writing a NetCDF-4 results file, group by group. `store` fills in the trajectories."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import h5py
import xarray as xr

from mse.files import safe_name
from mse.loop.batch import BatchResult
from mse.projection.replicates import Replicates
from mse.scenario.grid import Grid
from mse.storage.glossary import Glossary
from mse.storage.netcdf import create_empty, require_group, write_dataset
from mse.storage.store import Slot, Store
from mse.study.datasets import glossary, labels
from mse.trajectories import AXES, STAGES, TRAJECTORIES

_REPLICATES_IN_A_CHUNK = 2048
_BY_REPLICATE = {"coordinates": "cell draw weight"}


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


def start_file(file: h5py.File, grids: Sequence[Grid]) -> None:
    for name in ("reference", "robustness"):
        require_group(file, name)
    for position, (name, grid) in enumerate(zip(group_paths(grids), grids, strict=True)):
        label = "reference" if grid.trial is None else grid.trial
        require_group(file, name).attrs.update(label=label, description=grid.description, position=position)


def write_groups(parent: h5py.Group, groups: Mapping[str, xr.Dataset], words: Glossary) -> None:
    for name, dataset in groups.items():
        write_dataset(require_group(parent, name), words.annotate(dataset))


def lay_out_projection(
    parent: h5py.Group,
    path: Path,
    replicates: Replicates,
    procedures: Sequence[str],
    keep: Collection[str] | None,
    measured: Collection[str],
) -> Store:
    """The group `projection`, with room for the trajectories that are kept. Statistics are of those `measured`."""
    models, sample = [cell.model for cell in replicates.conditioned.cells], replicates.sample
    words = glossary(replicates.conditioned)
    names = {axis: list(dict.fromkeys(name for one in models for name in own(one))) for axis, own in AXES.items()}
    asked = [TRAJECTORIES[name] for name in (*(keep or ()), *measured) if name != STAGES]
    if len(names["fleet"]) == 1 and not any("fleet" in row.axes for row in asked):
        names["fleet"] = []  # one fleet's trajectories are not worth their room
    coordinates = {
        "procedure": labels(procedures),
        "year": list(models[0].years),
        **{axis: labels(own) for axis, own in names.items() if own},
    }
    by_replicate = {"cell": sample.cell, "draw": replicates.draw, "weight": sample.weights}
    layout = xr.Dataset({name: ("replicate", values) for name, values in by_replicate.items()}, coordinates)
    write_groups(parent, {"projection": layout}, words)
    slots = {}
    for name, row in TRAJECTORIES.items():
        if (keep is None or name in keep) and all(map(names.get, row.axes)) and any(map(row.is_in, models)):
            dimensions, attributes = ("procedure", "replicate", "year", *row.axes), words.attributes(name)
            stored = create_empty(parent["projection"], name, dimensions, row.dtype, attributes | _BY_REPLICATE)
            slots[name] = Slot(stored.id.get_offset(), stored.shape, row.dtype)
    return Store(path, slots, names)


def write_stages(parent: h5py.Group, names: Sequence[str], results: Iterable[BatchResult], words: Glossary) -> None:
    """The variable `stage_value`, whose labels are known only once the rules have run."""
    if not names:
        return
    group = parent["projection"]
    write_dataset(group, words.annotate(xr.Dataset(coords={"stage": labels(names)})))
    chunks = (1, min(_REPLICATES_IN_A_CHUNK, len(group["replicate"])), len(group["year"]), 1)
    attributes = words.attributes(STAGES) | _BY_REPLICATE
    stored = create_empty(group, STAGES, ("procedure", "replicate", "year", "stage"), "f4", attributes, chunks)
    for result in results:
        for position, projected in enumerate(result.procedures):
            for name, values in projected.stages.items():
                stored[position, result.start : result.start + result.size, :, names.index(name)] = values
