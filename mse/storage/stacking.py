"""Stacking the cells' small datasets into one. `xarray.concat` is slow at hundreds of them, and sorts labels."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

Positions = Mapping[Hashable, np.ndarray]
"""Where a part's labels are along each dimension of the whole, for the dimensions along which parts differ."""


def stack_cells(parts: Mapping[int, xr.Dataset]) -> xr.Dataset:
    """One dataset with a first dimension `cell`, from datasets by cell number.

    Where labels differ, numbers are sorted and text keeps its first-seen order. What a cell lacks is NaN, or false
    or empty text. A coordinate that is not a dimension gains the dimension `cell` only if cells disagree on it.
    """
    datasets = list(parts.values())
    variables = [dict(dataset.variables) for dataset in datasets]
    positions: list[dict[Hashable, np.ndarray]] = [{} for _ in datasets]
    coordinates = {"cell": xr.Variable("cell", list(parts))}
    sizes: dict[Hashable, int] = {}
    for dimension in dict.fromkeys(name for dataset in datasets for name in dataset.sizes):
        own = {
            row: variables[row][dimension].values if dimension in variables[row] else np.arange(one.sizes[dimension])
            for row, one in enumerate(datasets)
            if dimension in one.sizes
        }
        labels, found = _union(own)
        for row, position in found.items():
            positions[row][dimension] = position
        sizes[dimension] = len(labels)
        attributes = next((one[dimension].attrs for one in variables if dimension in one), None)
        coordinates[str(dimension)] = xr.Variable([dimension], labels, attributes)

    data = {}
    labelling = {name for dataset in datasets for name in dataset.coords}
    for name in dict.fromkeys(name for one in variables for name in one if name not in sizes):
        stacked, given = _stack([one.get(name) for one in variables], positions, sizes)
        if name in labelling:
            coordinates[str(name)] = _shared(stacked, given)
        else:
            data[name] = stacked
    return xr.Dataset(data, coordinates, datasets[0].attrs)


def _union(own: Mapping[int, np.ndarray]) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """All the labels, and the positions among them of each part that has not exactly those."""
    lists = {row: values.tolist() for row, values in own.items()}
    first = next(iter(own))
    if all(labels == lists[first] for labels in lists.values()):
        return own[first], {}
    union = list(dict.fromkeys(label for labels in lists.values() for label in labels))
    if not any(isinstance(label, str) for label in union):
        union.sort()
    place = {label: position for position, label in enumerate(union)}
    others = {row: labels for row, labels in lists.items() if labels != union}
    return np.array(union), {row: np.array([place[x] for x in labels], dtype=int) for row, labels in others.items()}


def _stack(
    parts: Sequence[xr.Variable | None], positions: Sequence[Positions], sizes: Mapping[Hashable, int]
) -> tuple[xr.Variable, np.ndarray]:
    """One variable by cell, and flags for the values that some part gave."""
    having = {row: part for row, part in enumerate(parts) if part is not None}
    dimensions = tuple(dict.fromkeys(name for part in having.values() for name in part.dims))
    shape = (len(parts), *(sizes[name] for name in dimensions))
    values = np.zeros(shape, np.result_type(*{part.dtype for part in having.values()}))
    given = np.zeros(shape, dtype=bool)
    for row, part in having.items():
        own = (part if part.dims == dimensions else part.set_dims(dimensions)).values
        where: tuple[int | np.ndarray, ...] = (row,)
        if any(name in positions[row] for name in dimensions):
            where += np.ix_(*(positions[row].get(name, np.arange(sizes[name])) for name in dimensions))
        values[where], given[where] = own if own.ndim else own[()], True
    if values.dtype.kind != "b" and not given.all():
        values = np.where(given, values, "" if values.dtype.kind in "UOT" else np.nan)
    return xr.Variable(("cell", *dimensions), values, next(iter(having.values())).attrs), given


def _shared(stacked: xr.Variable, given: np.ndarray) -> xr.Variable:
    values = stacked.values
    first = np.take_along_axis(values, given.argmax(axis=0)[None], axis=0)
    agree = (values == first)[given].all()
    return xr.Variable(stacked.dims[1:], first[0], stacked.attrs) if agree else stacked
