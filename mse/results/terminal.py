"""Results as tables in a terminal. Users' labels are always plain text, never markup."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.results.reader import Results

_MOST_CELLS_SHOWN = 60


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant figures, without an exponent where that is readable."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    if value != 0 and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)}f}"


def _estimate(value: float, error: float, units: str) -> str:
    shown = f"{value:.3f}" if units == "probability" or (units == "ratio" and value < 10) else number(value)
    if "e" in shown or not math.isfinite(value + error):
        return f"{shown} ±{number(error, 1)}"
    return f"{shown} ±{error:,.{len(shown.partition('.')[2])}f}"


def print_table(console: Console, header: Sequence[str], rows: Sequence[Sequence[str | Text]], labels: int = 1) -> None:
    """The first `labels` columns name a row. If the rest are too wide, they go into several tables."""
    cells = [[cell if isinstance(cell, Text) else Text(cell) for cell in row] for row in rows]
    widths = [
        max(cell_len(line) for text in (*title.split(), *(row[n].plain for row in cells)) for line in text.split("\n"))
        for n, title in enumerate(header)
    ]
    widths = [min(width, 26) for width in widths]
    pages: list[list[int]] = []
    room = 0
    for column in range(labels, len(header)):
        if widths[column] + 2 > room:
            pages.append([*range(labels)])
            room = console.width - sum(widths[:labels]) - 2 * labels
        pages[-1].append(column)
        room -= widths[column] + 2
    for page in pages:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column in page:
            justify = "left" if column < labels else "right"
            table.add_column(Text(header[column]), justify=justify, overflow="fold", min_width=widths[column])  # type: ignore[arg-type]
        for row in cells:
            table.add_row(*(row[column] for column in page))
        console.print(table)
        console.print()


def print_comparison(results: Results) -> None:
    console = _console()
    statistics, cells = results._load("statistics", None), results._load("cells", None)
    procedures = statistics["procedure"].values.tolist()
    console.print(f"{results.name}: the reference set", style="bold")
    effective = statistics.attrs["effective_replicates"]
    console.print(
        f"Cells: {cells.sizes['cell']}. Effective replicates: {effective:,.0f}. ± is the Monte Carlo error.\n"
    )

    header, columns = ["Procedure"], []
    for label in statistics["statistic"].values.tolist():
        one = statistics.sel(statistic=label)
        units = str(one["units"].item())
        goal = [
            f"{sign} {one[key].item():g}" for key, sign in (("at_least", ">="), ("at_most", "<=")) if one[key].notnull()
        ]
        header.append("\n".join([label, *goal, *([] if units in ("probability", "ratio") else [f"({units})"])]))
        columns.append(
            [
                Text.assemble(_estimate(value, error, units), _verdict(passed))
                for value, error, passed in zip(
                    *(one[key].values for key in ("value", "mc_error", "passed")), strict=True
                )
            ]
        )
    print_table(console, header, list(zip(procedures, *columns, strict=True)))

    sets = {"Reference set": statistics} | {f"Trial: {t}": results._load("statistics", t) for t in results.trials}
    objectives = int(statistics["passed"][0].notnull().sum())
    if objectives:
        console.print("Objectives met", style="bold")
        met = [[f"{n:.0f} of {objectives}" for n in one["passed"].sum("statistic").values] for one in sets.values()]
        print_table(console, ["Procedure", *sets], list(zip(procedures, *met, strict=True)))
    for position, procedure in enumerate(procedures):
        for title, one in sets.items():
            failed = int(one["failed_decisions"][position])
            if failed:
                console.print(
                    f"{title}, {procedure}: the rule failed at {failed:,} of {one.attrs['decisions']:,} decisions, "
                    "where the last TAC was kept."
                )
        short = float(statistics["shortfall_share"][position])
        if short:
            console.print(f"{procedure}: the F ceiling cut the catch in {number(100 * short, 2)}% of years.")
    console.print(f"Results: {results.path}")


def _verdict(passed: float) -> tuple[str, str]:
    return ("", "") if np.isnan(passed) else (" pass", "green") if passed else (" FAIL", "bold red")


def print_conditioning(results: Results) -> None:
    console = _console()
    for trial in (None, *results.trials):
        cells, last = results._load("cells", trial), results._load("history", trial).isel(year=-1)
        units, year = cells["ssb0"].attrs["units"], int(last["year"])
        columns = {
            "Weight": cells["weight"],
            "Objective": cells["objective"],
            f"SSB0 ({units})": cells["ssb0"],
            f"MSY ({units})": cells["msy"],
            "Fmsy": cells["f_msy"],
            f"F {year}": last["f"],
            f"SSB {year} /SSB0": last["ssb"] / cells["ssb0"],
            f"SSB {year} /SSBmsy": last["ssb"] / cells["ssb_msy"],
        }
        if "diagnostics/retrospective" in results.groups(trial):
            rho = results.dataset("diagnostics/retrospective", trial)["rho_ssb"]
            columns["Mohn's rho (SSB)"] = rho.reindex(cell=cells["cell"])
        values = np.column_stack(list(columns.values()))
        if trial is None and len(values) <= _MOST_CELLS_SHOWN and cells.sizes["axis"]:
            names, levels = cells["axis"].values.tolist(), cells["level"].values.tolist()
        else:
            names, levels = (
                ["Cells"],
                [["lowest"], ["median"], ["highest"]] if len(values) > 1 else [["the one"]],
            )
            values = np.ma.masked_invalid(values)
            values = np.ma.stack([values.min(0), np.ma.median(values, 0), values.max(0)]).filled(np.nan)
        console.print(f"{results.name}: {'the reference set' if trial is None else f'trial {trial}'}", style="bold")
        rows = [[*own, *map(number, row)] for own, row in zip(levels, values, strict=False)]
        print_table(console, [*names, *columns], rows, len(names))
    results.close()
    console.print(f"Fits and diagnostics: {results.path}")


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=False)
    if not console.is_terminal:
        console.width = 160
    return console
