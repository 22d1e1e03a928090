"""The `mse prepare` commands for catch rates."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.options import AsJson, OutFile, TablePath, show

app = typer.Typer()

_FAMILIES = "lognormal, poisson, negative_binomial, gamma, delta_lognormal, delta_gamma or tweedie."


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@app.command()
def cpue(
    table: TablePath,
    formula: Annotated[str, _option("F", 'Such as "catch ~ year + area + offset(log(effort))".')],
    family: Annotated[str, _option("NAME", _FAMILIES)] = "lognormal",
    constant: Annotated[float, _option("X", "Added to a lognormal response before the logarithm.")] = 0.0,
    presence: Annotated[str | None, _option("TERMS", "Of a delta model's chance of a catch.")] = None,
    tweedie_power: Annotated[float | None, _option("P", "Between 1 and 2; estimated unless given.")] = None,
    year: Annotated[str | None, _option("COLUMN", "The column of years, if it has another name.")] = None,
    select: Annotated[bool, typer.Option("--select", help="Use the subset of terms with the lowest AIC.")] = False,
    empty_cells: Annotated[str, _option("RULE", "fill (from the main effects) or refuse.")] = "fill",
    keep: Annotated[list[str] | None, _option("CONDITION", 'Such as "hooks >= 1000". May be repeated.')] = None,
    core_years: Annotated[int | None, _option("N", "Keep the vessels that count in N years or more.")] = None,
    core_top: Annotated[int | None, _option("N", "Count only each year's top N vessels.")] = None,
    core_by: Annotated[str | None, _option("COLUMN", "The catch that ranks the vessels.")] = None,
    vessel: Annotated[str, _option("COLUMN", "The column that names the vessels.")] = "vessel",
    squares: Annotated[list[str] | None, _option("COLUMN", "Sum over these squares. May be repeated.")] = None,
    square_size: Annotated[str | None, _option("COLUMN", "The squares' areas.")] = None,
    constant_squares: Annotated[float, _option("W", "1 for constant squares, 0 for variable, or a blend.")] = 1.0,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Standardise catch rates into an index with the columns year, value and cv."""
    options = {key: value for key, value in locals().items() if key not in ("out", "as_json") and value is not None}
    show(mse.prepare.cpue(**options), out, as_json)


@app.command()
def splice(
    older: Annotated[Path, typer.Argument(metavar="OLDER", help="An index: year, value and perhaps cv.")],
    newer: Annotated[Path, typer.Argument(metavar="NEWER", help="The index that continues it.")],
    overlap: Annotated[str | None, _option("YEARS", "Whose means are matched; by default all shared years.")] = None,
    switch: Annotated[int | None, _option("YEAR", "The first from NEWER; by default after OLDER ends.")] = None,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Join a newer index to an older one by the ratio of their means."""
    show(mse.prepare.splice(older, newer, overlap=overlap, switch=switch), out, as_json)
