"""Opening a results file."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import h5netcdf
import h5py
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results.variables import FORMAT_VERSION
from operating_models.errors import suggest


def open(path: str | Path) -> Results:
    """Open the results of `run` or `condition`. Trajectories are read from the disk only when they are used."""
    return Results(Path(path))


class Results:
    """One results file. Methods that take a `trial` use the reference set without one."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Give the .nc file that 'mse run' wrote.")
        self.path = path
        self._place, self._stamp = path.resolve(), _stamp(path)
        self._tree: xr.DataTree | None = None
        try:
            with h5netcdf.File(path, "r") as file:
                self._attributes = dict(file.attrs)
                if self._attributes["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{path}: was written by a newer version of fishery-mse. Upgrade to open it.")
                trials = file["robustness"].groups.values()
                self._groups: dict[str | None, str] = {None: "reference"}
                for group in sorted(trials, key=lambda group: group.attrs["position"]):
                    self._groups[str(group.attrs["label"])] = group.name
        except (OSError, KeyError) as error:
            raise InputError(f"{path}: is not a complete results file. Give the .nc that 'mse run' wrote.") from error

    @property
    def name(self) -> str:
        return str(self._attributes["name"])

    @property
    def trials(self) -> list[str]:
        """The labels of the robustness trials."""
        return [label for label in self._groups if label is not None]

    @property
    def notices(self) -> list[str]:
        return json.loads(self._attributes["notices"])

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it was run."""
        return json.loads(self._attributes["scenario"])

    @property
    def tree(self) -> xr.DataTree:
        """The whole file, as lazy xarray data."""
        if self._tree is None:
            self._tree = xr.open_datatree(self._unchanged(), engine="h5netcdf", decode_timedelta=False)
        return self._tree

    def groups(self, trial: str | None = None) -> list[str]:
        """The names that `dataset` takes."""
        with h5py.File(self._unchanged(), "r") as file:
            return list(_groups_with_data(file[self._group(trial)]))

    def dataset(self, group: str, trial: str | None = None) -> xr.Dataset:
        """A group such as "projection", "history", "cells" or "diagnostics/indices", as lazy xarray data."""
        if group not in self.groups(trial):
            raise InputError(f"{self.path}: there is no group '{group}'. {suggest(group, self.groups(trial))}")
        return self.tree[f"{self._group(trial)}/{group}"].to_dataset()

    def table(self, trial: str | None = None) -> pd.DataFrame:
        """The statistics, with a row for each procedure and statistic."""
        statistics = self._load("statistics", trial)
        frame = statistics[["value", "mc_error", "at_least", "at_most", "passed"]].to_dataframe(
            ["procedure", "statistic"]
        )
        frame["passed"] = frame["passed"].astype("boolean")
        return frame[["value", "mc_error", "units", "at_least", "at_most", "passed"]].reset_index()

    def cells(self, trial: str | None = None) -> pd.DataFrame:
        """A row for each cell, indexed by its levels: its weight, its fit and its reference points."""
        cells = self._load("cells", trial)
        frame = cells.drop_dims("axis").drop_vars("settings").to_dataframe().reset_index()
        if cells.sizes["axis"]:
            frame.index = pd.MultiIndex.from_arrays(cells["level"].values.T, names=cells["axis"].values.tolist())
        return frame

    def axes(self, trial: str | None = None) -> dict[str, list[str]]:
        """The labels of each axis's levels, in the scenario's order."""
        order = self._load("cells", trial)["level_order"]
        return dict(zip(order["axis"].values.tolist(), map(json.loads, order.values.tolist()), strict=True))

    def close(self) -> None:
        """Let go of the file. Windows cannot replace it while its data are open."""
        if self._tree is not None:
            self._tree.close()
            self._tree = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<mse.Results {self.name!r} in {self.path}>"

    def _group(self, trial: str | None) -> str:
        if trial not in self._groups:
            raise InputError(f"{self.path}: there is no trial '{trial}'. {suggest(str(trial), self.trials)}")
        return self._groups[trial]

    def _load(self, group: str, trial: str | None) -> xr.Dataset:
        """A small group, read whole without keeping the file open."""
        try:
            path = f"{self._group(trial)}/{group}"
            return xr.load_dataset(self._unchanged(), group=path, engine="h5netcdf", decode_timedelta=False)
        except (OSError, KeyError) as error:
            raise InputError(f"{self.path}: has no {group}. Give the results of 'mse run'.") from error

    def _unchanged(self) -> Path:
        if not self._place.exists() or _stamp(self._place) != self._stamp:
            raise InputError(f"{self.path}: has been replaced since it was opened. Open it again with mse.open.")
        return self._place


def _groups_with_data(parent: h5py.Group, prefix: str = "") -> Iterator[str]:
    for name, group in parent.items():
        if isinstance(group, h5py.Group):
            if any(isinstance(member, h5py.Dataset) for member in group.values()):
                yield prefix + name
            yield from _groups_with_data(group, f"{prefix}{name}/")


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
