"""Cells by their levels. `cells` is the group of that name in a results file."""

import json

import pandas as pd
import xarray as xr


def axes(cells: xr.Dataset) -> dict[str, list[str]]:
    """The labels of each axis's levels, in the scenario's order."""
    return dict(zip(cells["axis"].values.tolist(), map(json.loads, cells["level_order"].values), strict=True))


def cell_name(cells: xr.Dataset, cell: int, sign: str = " = ") -> str:
    """Empty if the grid has no axes."""
    levels = zip(cells["axis"].values, cells["level"].values[cell], strict=True)
    return ", ".join(f"{axis}{sign}{level}" for axis, level in levels)


def indexed_by_levels(table: pd.DataFrame, cells: xr.Dataset) -> pd.DataFrame:
    """`table` has a column `cell`. Without axes it keeps its index."""
    levels, names = cells["level"].values[table["cell"]], cells["axis"].values.tolist()
    return table.set_axis(pd.MultiIndex.from_arrays(levels.T, names=names)) if names else table
