"""The `mse prepare length-frequency` command."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import AsJson, OutFile, TablePath, fixed_values, name_value_pairs, show
from mse.errors import InputError

app = typer.Typer()

_CURVES = "von_bertalanffy (the default), gompertz, logistic or richards, each also as seasonal_NAME; or all."
_SD = "Of length at age: constant (the default), linear, logistic, tanaka or all."
_DECAY = "The age from which numbers fall as exp(-z), or none (the default)."
_SPLIT = "Columns by which parameters differ: none, or as in k=sex+year. Commas separate ways to compare. Default: sex."
_PERIOD = "date, month or year: each row of the catch table takes the samples of the same one."


@app.command()
def length_frequency(
    table: TablePath,
    last_age: Annotated[list[int], typer.Option(metavar="AGE", help="The oldest age group.")],
    first_age: Annotated[int, typer.Option(metavar="AGE", help="The age of the youngest mode.")] = 1,
    first_month: Annotated[int, typer.Option(metavar="MONTH", help="Ages and years count from its first day.")] = 1,
    curve: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_CURVES)] = None,
    sd: Annotated[list[str] | None, typer.Option(metavar="FORM", help=_SD)] = None,
    decay_from: Annotated[list[str] | None, typer.Option(metavar="AGE", help=_DECAY)] = None,
    selectivity: Annotated[
        list[str] | None, typer.Option(metavar="FORM", help="none (the default), logistic or all.")
    ] = None,
    split: Annotated[list[str] | None, typer.Option(metavar="HOW", help=_SPLIT)] = None,
    fix: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="As in linf=98.5.")] = None,
    catch: Annotated[Path | None, typer.Option(metavar="TABLE", help="With date and catch, in numbers.")] = None,
    period: Annotated[str, typer.Option(metavar="SPAN", help=_PERIOD)] = "date",
    bin_width: Annotated[float | None, typer.Option(metavar="WIDTH", help="By default, from the lengths.")] = None,
    starts: Annotated[int, typer.Option(metavar="N", help="Starting points for each model.")] = 4,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Split samples with date, length and number into ages, and give the catch at age.

    Repeat --last-age, --curve, --sd, --decay-from or --selectivity to compare models by AIC.
    """
    for age in decay_from or ():
        if age != "none" and not age.isdecimal():
            raise InputError(f"--decay-from: cannot read '{age}'. Give a whole age, or none.")
    findings = mse.prepare.length_frequency(
        table,
        last_age=last_age,
        first_age=first_age,
        first_month=first_month,
        curve=curve or "von_bertalanffy",
        sd=sd or "constant",
        decay_from=[None if age == "none" else int(age) for age in decay_from or ["none"]],
        selectivity=selectivity or "none",
        split=name_value_pairs("--split", split),
        fix=fixed_values(fix, example="linf=98.5"),
        catch=catch,
        period=period,
        bin_width=bin_width,
        starts=starts,
    )
    show(findings, out, as_json)
