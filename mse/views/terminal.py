"""Results as tables in a terminal."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from rich.console import Console
from rich.text import Text

from mse.language import Words
from mse.results import hindcast, tuning
from mse.results.cells import cell_name
from mse.results.file import ResultsFile
from mse.text import estimate, fixed, number, plain_console, print_table
from mse.views import tuning_text
from mse.views.results import Results, contents_of

_MOST_CELLS_SHOWN = 60
_MOST_FAILURES_SHOWN = 10
_SIGNS = {"at_least": ">=", "at_most": "<="}
_SAMPLING = {
    "max_r_hat": "Largest R-hat",
    "min_ess": "Least ESS",
    "divergences": "Divergences",
    "dic": "DIC",
    "p_value": "p-value",
}
_DECIMALS = {"Largest R-hat": 3, "Least ESS": 0, "Divergences": 0, "DIC": 1}
"""By title, where three figures would hide an R-hat of 1.004, or a difference in DIC."""


def print_comparison(results: Results) -> None:
    console, file = plain_console(), contents_of(results).file
    statistics, cells = file.load("statistics", None), file.load("cells", None)
    procedures = statistics["procedure"].values.tolist()
    console.print(f"{results.name}: the reference set", style="bold")
    effective = statistics.attrs["effective_replicates"]
    projected = cells.sizes["cell"] - len(_left_out(cells))
    console.print(f"Cells: {projected}. Effective replicates: {effective:,.0f}. ± is the Monte Carlo error.\n")
    _print_statistics(console, statistics)

    sets = {"Reference set": statistics} | {f"Trial: {t}": file.load("statistics", t) for t in results.trials}
    objectives = int(statistics["passed"][0].notnull().sum())
    if objectives:
        console.print("Objectives met", style="bold")
        met = [[f"{n:.0f} of {objectives}" for n in one["passed"].sum("statistic").values] for one in sets.values()]
        print_table(console, ["Procedure", *sets], list(zip(procedures, *met, strict=True)))
    _print_notices(console, results)
    _print_tuning(console, file)
    _print_left_out(console, cells, "Reference set: ")
    if results.scenario.get("failed_cells") == "leave_out":
        for trial in results.trials:
            _print_left_out(console, file.load("cells", trial), f"Trial: {trial}: ")
    console.print(f"Results: {results.path}")


def _print_notices(console: Console, results: Results) -> None:
    if caveats := results.verdict_notices:
        console.print("Notices that can change the verdict", style="bold red")
        console.print("\n".join(f"! {notice}" for notice in caveats) + "\n")
    if routine := len(results.notices) - len(caveats):
        console.print(f"Routine notices: {routine}, printed above and kept in the results.\n")


def _print_statistics(console: Console, statistics: xr.Dataset) -> None:
    header, columns = ["Procedure"], []
    for label in statistics["statistic"].values.tolist():
        one = statistics.sel(statistic=label)
        units = str(one["units"].item())
        goal = [f"{sign} {one[key].item():g}" for key, sign in _SIGNS.items() if one[key].notnull()]
        header.append("\n".join([label, *goal, *([] if units in ("probability", "ratio") else [f"({units})"])]))
        found = zip(one["value"].values, one["mc_error"].values, one["passed"].values, strict=True)
        columns.append([Text.assemble(estimate(value, error, units), _verdict(met)) for value, error, met in found])
    print_table(console, header, list(zip(statistics["procedure"].values.tolist(), *columns, strict=True)))


def print_tuning(results: Results) -> None:
    console, file = plain_console(), contents_of(results).file
    console.print(f"{results.name}: the reference set. ± is the Monte Carlo error.\n")
    _print_tuning(console, file)
    _print_notices(console, results)
    _print_left_out(console, file.load("cells", None))
    console.print(f"Results: {results.path}")


def _print_tuning(console: Console, file: ResultsFile) -> None:
    words = Words()
    if table := tuning_text.tuning_table(file, words):
        console.print("Tuning", style="bold")
        print_table(console, *table)
    for warning in tuning_text.unreached(file, words):
        console.print(f"{warning}\n", style="bold red")
    for label, searched in tuning.searches(file).items():
        header, rows = tuning_text.front_table(searched, words)
        console.print(f"Pareto front of {label}: {len(rows)} of {searched.sizes['candidate']} candidates", style="bold")
        print_table(console, header, rows, searched.sizes["parameter"])


def _verdict(passed: float) -> tuple[str, str]:
    return ("", "") if np.isnan(passed) else (" pass", "green") if passed else (" FAIL", "bold red")


def _left_out(cells: xr.Dataset) -> list[int]:
    return np.flatnonzero(cells["failure"].values != "").tolist()


def _cell_name(cells: xr.Dataset, cell: int) -> str:
    return cell_name(cells, cell) or "the one cell"


def _print_left_out(console: Console, cells: xr.Dataset, prefix: str = "") -> None:
    failed = _left_out(cells)
    if not failed:
        return
    console.print(
        f"{prefix}{len(failed)} of {cells.sizes['cell']} cells could not be fitted and "
        f"{'is' if len(failed) == 1 else 'are'} left out, "
        f"with {number(100 * cells['prior_weight'].values[failed].sum(), 2)}% of the prior weight."
    )
    for cell in failed[:_MOST_FAILURES_SHOWN]:
        console.print(f"  {_cell_name(cells, cell)}: {cells['failure'].values[cell]}.")
    if len(failed) > _MOST_FAILURES_SHOWN:
        console.print(f"  ... and {len(failed) - _MOST_FAILURES_SHOWN} more.")


def print_conditioning(results: Results) -> None:
    console, file = plain_console(), contents_of(results).file
    for trial in file.sets:
        console.print(f"{results.name}: {'the reference set' if trial is None else f'trial {trial}'}", style="bold")
        cells = file.load("cells", trial)
        columns = _fit_columns(cells, file.load("history", trial))
        retrospective = file.diagnostic("retrospective", trial)
        rho = None if retrospective is None else retrospective["rho_ssb"]
        if rho is not None and (rho.size > 1 or cells.sizes["cell"] == 1):
            columns["Mohn's rho (SSB)"], rho = rho, None
        if (sampling := file.diagnostic("sampling", trial)) is not None:
            columns |= {title: sampling[name] for name, title in _SAMPLING.items()}
        if (scores := file.diagnostic("hindcast", trial)) is not None:
            columns["Hindcast RMSE"] = scores["mean_rmse"]
        _print_by_cell(console, cells, columns, _DECIMALS, each=trial is None)
        if (likelihood := file.diagnostic("likelihood", trial)) is not None:
            _print_likelihood(console, cells, likelihood, each=trial is None)
        if (parameters := file.diagnostic("parameters", trial)) is not None:
            _print_parameters(console, cells, parameters.isel(cell=0))
        if rho is not None:
            console.print(f"Mohn's rho (SSB) for {_cell_name(cells, rho['cell'].item())}: {number(rho.item())}\n")
        _print_left_out(console, cells)
    _print_notices(console, results)
    results.close()
    console.print(f"Fits and diagnostics: {results.path}")


def print_hindcast(results: Results) -> None:
    console, file = plain_console(), contents_of(results).file
    cells = file.load("cells", None)
    data, table = hindcast.load(file, None), hindcast.ranking(file, None, by_case=["rmse"])
    console.print(f"{results.name}: hindcast of {', '.join(data['index'].values)}", style="bold")
    console.print(
        f"Ranked by the mean RMSE of the log index over {', '.join(hindcast.case_years(data))}. A MASE below 1 beats "
        "carrying the last value forward. MSY and stock status are from the fit to all the data.\n"
    )
    several = table["Comparison"].max() > 1
    if several:
        console.print("The cells are not all scored on the same index values. Ranks hold only within a comparison.\n")
    axes = cells["axis"].values.tolist()
    titles = table.columns.drop(["Comparison", "Rank", "Poorly sampled", "Failure"]).tolist()
    places = [_DECIMALS.get(title) for title in titles]
    for comparison, part in table.groupby("Comparison"):
        if several:
            console.print(f"Comparison {comparison}", style="bold")
        rows = [
            ["failed" if np.isnan(rank) else f"{rank:.0f}", *cells["level"].values[cell], *map(fixed, values, places)]
            for cell, rank, values in zip(part.index, part["Rank"], part[titles].to_numpy(), strict=True)
        ]
        print_table(console, ["Rank", *axes, *titles], rows, 1 + len(axes))
    for cell in table.index[table["Poorly sampled"]]:
        console.print(f"Poorly sampled in a fit or refit, so not to be relied on: {_cell_name(cells, cell)}.")
    for cell in table.index[table["Failure"] != ""]:
        console.print(f"Failed: {_cell_name(cells, cell)}: {table['Failure'][cell]}.")
    _print_notices(console, results)
    console.print(f"Results: {results.path}")
    for suffix in (".ranking.csv", ".ranking.png", ".predictions.png"):
        if results.path.with_suffix(suffix).exists():
            console.print(f"Wrote {results.path.with_suffix(suffix)}")


def _fit_columns(cells: xr.Dataset, history: xr.Dataset) -> dict[str, xr.DataArray]:
    last = history.isel(year=-1)
    units, year = cells["ssb0"].attrs["units"], int(last["year"])
    reweighted = _left_out(cells) or (cells["weighting"].values != "prior").any()
    return {
        **({"Prior weight": cells["prior_weight"]} if reweighted else {}),
        "Weight": cells["weight"],
        "Objective": cells["objective"],
        f"SSB0 ({units})": cells["ssb0"],
        f"MSY ({units})": cells["msy"],
        "Fmsy": cells["f_msy"],
        f"F {year}": last["f"],
        f"SSB {year} /SSB0": last["ssb"] / cells["ssb0"],
        f"SSB {year} /SSBmsy": last["ssb"] / cells["ssb_msy"],
    }


def _print_by_cell(
    console: Console, cells: xr.Dataset, columns: Mapping[str, xr.DataArray], decimals: Mapping[str, int], *, each: bool
) -> None:
    """A row for each fitted cell if `each` and they are few; otherwise the range and median of every column."""
    fitted = np.delete(cells["cell"].values, _left_out(cells))
    values = np.column_stack([column.reindex(cell=fitted) for column in columns.values()])
    if each and len(values) <= _MOST_CELLS_SHOWN and cells.sizes["axis"]:
        names, levels = cells["axis"].values.tolist(), cells["level"].values[fitted].tolist()
    elif len(values) == 1:
        names, levels = ["Cells"], [["the one"]]
    else:
        names, levels = ["Cells"], [["lowest"], ["median"], ["highest"]]
        known = np.ma.masked_invalid(values)
        values = np.ma.stack([known.min(0), np.ma.median(known, 0), known.max(0)]).filled(np.nan)
    places = [decimals.get(title) for title in columns]
    rows = [[*own, *map(fixed, row, places)] for own, row in zip(levels, values, strict=True)]
    print_table(console, [*names, *columns], rows, len(names))


def _print_likelihood(console: Console, cells: xr.Dataset, likelihood: xr.Dataset, *, each: bool) -> None:
    console.print("Negative log-likelihood by component")
    parts = likelihood["negative_log_likelihood"]
    columns = {str(name): parts.sel(component=name) for name in parts["component"].values}
    # Differences between cells matter, however large the totals are.
    _print_by_cell(console, cells, columns, dict.fromkeys(columns, 2), each=each)
    gradient = likelihood["gradient"].dropna("cell")
    if gradient.size:
        worst = gradient[gradient.values.argmax()]
        console.print(f"Largest gradient: {number(worst.item(), 2)}, for {_cell_name(cells, worst['cell'].item())}\n")


def _print_parameters(console: Console, cells: xr.Dataset, parameters: xr.Dataset) -> None:
    columns = (parameters[name].values for name in ("parameter", "estimate", "standard_error", "headline"))
    rows = [[str(name), number(value), number(se)] for name, value, se, shown in zip(*columns, strict=True) if shown]
    if rows:
        console.print(f"Parameters for {_cell_name(cells, parameters['cell'].item())}")
        print_table(console, ["Parameter", "Estimate", "Standard error"], rows)
