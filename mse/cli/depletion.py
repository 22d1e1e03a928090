"""The `mse depletion` command."""

from typing import Annotated

import typer

import mse
from mse.cli.options import AsJson, OutFile, TablePath, show

app = typer.Typer()

_FORM = "constant (the default), I to XIV, terms such as temperature+moon, or all. May be repeated."
_LIKELIHOOD = (
    "poisson, binomial, binomial_normal, multinomial_normal, overdispersed_binomial, overdispersed_multinomial, "
    "normal, lognormal, negative_binomial or all. May be repeated. By default AIC chooses among the last five."
)


@app.command()
def depletion(
    table: TablePath,
    catchability: Annotated[list[str] | None, typer.Option(metavar="FORM", help=_FORM)] = None,
    likelihood: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_LIKELIHOOD)] = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Has a log-linear effect on catchability. May be repeated."),
    ] = None,
    coldest_day: Annotated[
        int | None, typer.Option(metavar="N", help="Of the season, for forms IX to XIV. By default, from the data.")
    ] = None,
    level: Annotated[float, typer.Option(metavar="P", help="Of the intervals.")] = 0.95,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Estimate abundance from day, catch and effort, and optionally date, season, temperature and waves."""
    findings = mse.depletion(
        table,
        catchability=catchability or "constant",
        likelihood=likelihood,
        covariate=covariate or (),
        coldest_day=coldest_day,
        level=level,
    )
    show(findings, out, as_json)
