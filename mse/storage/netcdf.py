"""NetCDF-4 groups written and read with h5py: a dimension is an HDF5 dimension scale.

xarray's own backends take over a second for each grid, mostly in looking up the dimensions again and again.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import h5py
import numpy as np
import xarray as xr


def require_group(file: h5py.File, path: str) -> h5py.Group:
    group = file
    for name in path.split("/"):
        group = group[name] if name in group else group.create_group(name, track_order=True)
    return group


def write_dataset(group: h5py.Group, dataset: xr.Dataset) -> None:
    """A dimension that has no labels is numbered from 0."""
    group.attrs.update(dataset.attrs)
    for dimension in dataset.sizes:
        _create(group, str(dimension), dataset[dimension].variable).make_scale(str(dimension))
    labels = {str(name): set(values.dims) for name, values in dataset.coords.items() if name not in dataset.sizes}
    for name, variable in dataset.variables.items():
        if name not in dataset.sizes:
            stored = _create(group, str(name), variable)
            _attach(stored, [str(dimension) for dimension in variable.dims])
            own = [label for label, dimensions in labels.items() if dimensions <= set(variable.dims)]
            if own and name not in labels:
                stored.attrs["coordinates"] = " ".join(own)


def read_dataset(group: h5py.Group, most_dimensions: int | None = None) -> xr.Dataset:
    """The variables of a group that have at most that many dimensions, in memory."""
    stored = {name: one for name, one in group.items() if isinstance(one, h5py.Dataset)}
    dimensions = {hash(one.id): name for name, one in stored.items() if one.is_scale}
    variables, labels = {}, set()
    for name, one in stored.items():
        labels |= set(one.attrs.get("coordinates", "").split())
        if most_dimensions is None or one.ndim <= most_dimensions:
            names = [name] if one.is_scale else [dimensions[hash(axis[0].id)] for axis in one.dims]
            attributes = {key: one.attrs[key] for key in one.attrs if not key.isupper() and key != "coordinates"}
            values = np.array(one.asstr()[()], dtype=object) if one.dtype == object else one[()]
            variables[name] = names, values.astype(bool) if attributes.pop("dtype", "") else values, attributes
    return xr.Dataset(variables, attrs=dict(group.attrs)).set_coords(sorted(labels))


def create_empty(
    group: h5py.Group,
    name: str,
    dimensions: Sequence[str],
    kind: Any,
    attributes: Mapping[str, Any],
    chunks: Sequence[int] | None = None,
) -> h5py.Dataset:
    """A variable to fill in later. It has its place in the file at once; or with `chunks`, is NaN until written."""
    shape = [len(group[dimension]) for dimension in dimensions]
    if chunks:
        stored = group.create_dataset(name, shape, kind, chunks=tuple(chunks), fillvalue=np.nan)
    else:
        layout = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        layout.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        stored = group.create_dataset(name, shape, kind, dcpl=layout)
    stored.attrs.update(attributes)
    _attach(stored, dimensions)
    return stored


def _create(group: h5py.Group, name: str, variable: xr.Variable) -> h5py.Dataset:
    values, attributes = variable.values, dict(variable.attrs)
    if values.dtype.kind in "UOT":
        values = values.astype(object).astype(h5py.string_dtype())
    elif values.dtype == bool:
        values, attributes["dtype"] = values.astype(np.int8), "bool"
    stored = group.create_dataset(name, data=values)
    stored.attrs.update(attributes)
    return stored


def _attach(stored: h5py.Dataset, dimensions: Sequence[str]) -> None:
    for axis, dimension in zip(stored.dims, dimensions, strict=True):
        axis.attach_scale(stored.parent[dimension])
