"""The scores of a hindcast as tables. A `trial` of None is the reference set."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results.cells import indexed_by_levels
from mse.results.file import ResultsFile


def load(file: ResultsFile, trial: str | None) -> xr.Dataset:
    """The group, with its cells from best to worst within each comparison, and the failed ones last."""
    if (data := file.diagnostic("hindcast", trial)) is None:
        raise InputError(f"{file.path}: has no hindcast. Use 'mse hindcast', or give an axis 'weighting: hindcast'.")
    return data.isel(cell=np.lexsort((data["rank"].values, data["comparison"].values)))


def scores(file: ResultsFile, trial: str | None) -> pd.DataFrame:
    """A row for each cell and case, best cell first, indexed by the cell's levels."""
    names = ["comparison", "rank", "rmse", "mase", "mean_rmse", "mean_mase", "poorly_sampled", "failure"]
    data = load(file, trial)[names].rename(case_cut="cut", case_horizon="horizon")
    table = data.to_dataframe(["cell", "case"]).reset_index()[["cell", *names[:2], "cut", "horizon", *names[2:]]]
    return indexed_by_levels(table, file.load("cells", trial))


def ranking(file: ResultsFile, trial: str | None, by_case: Sequence[str] = ("rmse", "mase")) -> pd.DataFrame:
    """A row for each cell, best first and indexed by number: its scores, and what its fit to all the data says."""
    data, cells, last = load(file, trial), file.load("cells", trial), file.load("history", trial).isel(year=-1)
    year = int(last["year"])
    columns = {"Comparison": data["comparison"], "Rank": data["rank"]}
    columns |= {"Mean RMSE": data["mean_rmse"], "Mean MASE": data["mean_mase"]}
    if "hindcast" in cells["weighting"].values.tolist():
        columns["Weight"] = cells["weight"]
    columns[f"MSY ({cells['msy'].attrs['units']})"] = cells["msy"]
    columns[f"SSB {year} /SSBmsy"] = last["ssb"] / cells["ssb_msy"]
    columns[f"F {year} /Fmsy"] = last["f"] / cells["f_msy"]
    if (sampling := file.diagnostic("sampling", trial)) is not None:
        columns |= {"DIC": sampling["dic"], "p-value": sampling["p_value"]}
    if data.sizes["case"] > 1:
        for name in by_case:
            for case, years in enumerate(case_years(data)):
                columns[f"{name.upper()} {years}"] = data[name].isel(case=case)
    order = data["cell"].values
    table = pd.DataFrame({title: one.reindex(cell=order).values for title, one in columns.items()}, order)
    reasons = zip(data["failure"].values, cells["failure"].values[order], strict=True)
    poor = data["poorly_sampled"].values | (~cells["converged"].values[order] & (cells["failure"].values[order] == ""))
    table["Poorly sampled"] = poor
    return table.assign(Failure=["; ".join(dict.fromkeys(filter(None, pair))) for pair in reasons])


def case_years(data: xr.Dataset) -> list[str]:
    """The years that each case scores, such as "2007-2011"."""
    firsts = int(data["year"][-1]) + 1 - data["case_cut"].values
    spans = zip(firsts, data["case_horizon"].values, strict=True)
    return [f"{first}-{first + count - 1}" if count > 1 else str(first) for first, count in spans]
