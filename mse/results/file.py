"""Reading the groups of a results file, without keeping it open."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

from mse.errors import InputError
from mse.storage.glossary import FORMAT_VERSION
from mse.storage.netcdf import read_dataset
from mse.trajectories import TRAJECTORIES
from operating_models.errors import suggest
from operating_models.settings.methods import METHODS, Method


class ResultsFile:
    """A `trial` of None is the reference set."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file. Give the .nc file that 'mse run' wrote.")
        self.path = path
        self._place, self._stamp = path.resolve(), _stamp(path)
        self._loaded: dict[tuple[str, str | None], xr.Dataset] = {}
        try:
            with h5py.File(path, "r") as file:
                self.attributes = dict(file.attrs)
                if self.attributes["format_version"] > FORMAT_VERSION:
                    raise InputError(f"{path}: was written by a newer version of fishery-mse. Upgrade to open it.")
                trials = sorted(file["robustness"].values(), key=lambda group: group.attrs["position"])
                sets: dict[str | None, h5py.Group] = {None: file["reference"]}
                sets.update((str(group.attrs["label"]), group) for group in trials)
                self._paths = {trial: group.name for trial, group in sets.items()}
                self._groups = {trial: list(_groups_with_data(group)) for trial, group in sets.items()}
                self.descriptions = {trial: str(group.attrs["description"]) for trial, group in sets.items()}
            self.scenario: dict[str, Any] = json.loads(self.attributes["scenario"])
        except (OSError, KeyError) as error:
            raise InputError(f"{path}: is not a complete results file. Give the .nc that 'mse run' wrote.") from error

    @property
    def trials(self) -> list[str]:
        return [label for label in self._paths if label is not None]

    @property
    def sets(self) -> list[str | None]:
        """The reference set, then the trials."""
        return list(self._paths)

    def groups(self, trial: str | None = None) -> list[str]:
        if trial not in self._paths:
            raise InputError(f"{self.path}: there is no trial '{trial}'. {suggest(str(trial), self.trials)}")
        return self._groups[trial]

    def methods(self, trial: str | None = None) -> list[Method]:
        """How each cell is conditioned."""
        settings = self.load("cells", trial)["settings"].values
        return [METHODS[json.loads(one)["operating_model"]["conditioning"]["method"]] for one in settings]

    def locate(self, group: str, trial: str | None = None) -> str:
        if group not in self.groups(trial):
            if group in ("statistics", "projection"):
                raise InputError(f"{self.path}: has no {group}. Give the results of 'mse run'.")
            raise InputError(f"{self.path}: there is no group '{group}'. {suggest(group, self.groups(trial))}")
        return f"{self._paths[trial]}/{group}"

    def load(self, group: str, trial: str | None = None) -> xr.Dataset:
        """A group read whole. Of the projection, only the labels are read."""
        place = self.unchanged()
        if (group, trial) not in self._loaded:
            with h5py.File(place, "r") as file:
                most_dimensions = 1 if group == "projection" else None
                self._loaded[group, trial] = read_dataset(file[self.locate(group, trial)], most_dimensions)
        return self._loaded[group, trial]

    def diagnostic(self, kind: str, trial: str | None = None) -> xr.Dataset | None:
        """None if no cell has it."""
        return self.load(f"diagnostics/{kind}", trial) if f"diagnostics/{kind}" in self.groups(trial) else None

    def trajectory(self, name: str, trial: str | None, procedure: int, replicates: Sequence[slice]) -> np.ndarray:
        """One procedure's values by (replicate, year, ...)."""
        with h5py.File(self.unchanged(), "r") as file:
            group = file[self.locate("projection", trial)]
            if name not in group:
                raise InputError(
                    f"{self.path}: has no trajectories of {name}. Add the statistic, or 'keep' them, and run again."
                )
            stored = group[name]
            return np.concatenate([stored[procedure, part] for part in replicates])

    def replicate_values(self, label: str, trial: str | None, replicates: Sequence[slice]) -> np.ndarray | None:
        """By (procedure, row, replicate), if they are stored because trajectories are not."""
        if "replicate_values" not in self.groups(trial):
            return None
        with h5py.File(self.unchanged(), "r") as file:
            group = file[self.locate("replicate_values", trial)]
            rows = np.flatnonzero(group["statistic"].asstr()[()] == label)
            if not len(rows):
                return None
            return np.concatenate([group["value"][:, rows[0] : rows[-1] + 1, part] for part in replicates], axis=2)

    def kept(self, *names: str) -> bool:
        """Whether the scenario kept those trajectories."""
        return self.scenario.get("keep") is None or set(names) <= set(self.scenario["keep"])

    def stored(self, trial: str | None = None) -> list[str]:
        """The trajectories that it has."""
        with h5py.File(self.unchanged(), "r") as file:
            return [name for name in TRAJECTORIES if name in file[self.locate("projection", trial)]]

    def optional(self, trial: str | None = None) -> list[str]:
        """Of those, the plain series that only some models give."""
        return [name for name in self.stored(trial) if TRAJECTORIES[name].present and not TRAJECTORIES[name].axes]

    def unchanged(self) -> Path:
        if not self._place.exists() or _stamp(self._place) != self._stamp:
            raise InputError(f"{self.path}: has been replaced since it was opened. Open it again with mse.open.")
        return self._place


def _groups_with_data(parent: h5py.Group, prefix: str = "") -> Iterator[str]:
    for name in parent:
        if parent.get(name, getclass=True) is h5py.Group:
            group = parent[name]
            if any(group.get(member, getclass=True) is h5py.Dataset for member in group):
                yield prefix + name
            else:
                yield from _groups_with_data(group, f"{prefix}{name}/")


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
