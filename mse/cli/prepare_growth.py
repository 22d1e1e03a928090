"""The `mse prepare` commands for growth."""

from typing import Annotated

import typer

import mse
from mse.cli.options import AsJson, OutFile, TablePath, fixed_values, name_value_pairs, show

app = typer.Typer()

_CURVES = "von_bertalanffy (the default), gompertz, logistic, richards, seasonal_richards or all. May be repeated."
_SPLIT = "none, sex, area or sex+area, for all parameters or as in linf=sex. May be repeated. By default AIC chooses."


@app.command()
def growth(
    table: TablePath,
    curve: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_CURVES)] = None,
    split: Annotated[list[str] | None, typer.Option(metavar="HOW", help=_SPLIT)] = None,
    fix: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="As in t0=0. May be repeated.")] = None,
    weight_errors: Annotated[
        str | None, typer.Option(metavar="KIND", help="additive or multiplicative. By default AIC chooses.")
    ] = None,
    female_share: Annotated[
        float | None, typer.Option(metavar="P", help="Of unsexed fish. By default, that of the sexed.")
    ] = None,
    last_age: Annotated[
        int | None, typer.Option(metavar="AGE", help="Of the biology table. By default, the oldest fish's.")
    ] = None,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Fit growth, weight and maturity to fish with age, length, and optionally sex, area, weight and mature."""
    findings = mse.prepare.growth(
        table,
        curve=curve or "von_bertalanffy",
        split=name_value_pairs("--split", split),
        fix=fixed_values(fix, example="t0=0"),
        weight_errors=weight_errors,
        female_share=female_share,
        last_age=last_age,
    )
    show(findings, out, as_json)
