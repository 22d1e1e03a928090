"""Reading the tuning and the searches of a results file."""

import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results.file import ResultsFile
from operating_models.errors import suggest


def table(file: ResultsFile) -> pd.DataFrame:
    if "tuning" not in file.groups():
        raise InputError(f"{file.path}: has no tuning. Give a procedure a 'tune', and use 'mse tune' or 'mse run'.")
    return file.load("tuning").to_dataframe().reset_index()


def searches(file: ResultsFile) -> dict[str, xr.Dataset]:
    """By label, in the scenario's order."""
    found = [file.load(group) for group in file.groups() if group.startswith("searches/")]
    return {str(one.attrs["label"]): one for one in found}


def search(file: ResultsFile, label: str | None) -> xr.Dataset:
    """By default the first."""
    found = searches(file)
    if not found:
        raise InputError(f"{file.path}: has no search. Add one under 'searches', and use 'mse tune' or 'mse run'.")
    if label is not None and label not in found:
        raise InputError(f"{file.path}: there is no search '{label}'. {suggest(label, found)}")
    return found[next(iter(found)) if label is None else label]


def on_front(searched: xr.Dataset) -> xr.Dataset:
    """Its candidates that no other dominates, in the order of the first statistic."""
    kept = searched.isel(candidate=searched["on_front"].values)
    return kept.isel(candidate=kept["value"].values[:, 0].argsort(kind="stable"))


def front(searched: xr.Dataset) -> pd.DataFrame:
    kept = on_front(searched)
    values, errors = kept["value"].to_pandas(), kept["mc_error"].to_pandas().add_suffix(" mc_error")
    parts = [kept["parameter_value"].to_pandas(), values, errors, kept["failed_decisions"].to_series()]
    return pd.concat(parts, axis=1).rename_axis(columns=None)
