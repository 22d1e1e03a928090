"""The `mse prepare` commands for ages."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import AsJson, OutFile, TablePath, show

app = typer.Typer()

PlusGroup = Annotated[int | None, typer.Option(metavar="AGE", help="Pool this age and all older ones.")]


@app.command()
def ageing_error(table: TablePath, plus_group: PlusGroup = None, out: OutFile = None, as_json: AsJson = False) -> None:
    """Estimate ageing error from repeated readings (fish, age), or a conversion from pairs (scale_age, otolith_age)."""
    show(mse.prepare.ageing_error(table, plus_group=plus_group), out, as_json)


@app.command()
def catch_at_age(
    table: TablePath,
    catch_unit: Annotated[str, typer.Option(metavar="UNIT", help="Of the landings: g, kg, t, kt or fish.")],
    weight_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of the weight of one fish: g, kg or t.")
    ] = None,
    samples: Annotated[Path | None, typer.Option(metavar="FILE", help="Sampled fish, by age or by length.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="Ages by market category or by length.")] = None,
    conversion: Annotated[Path | None, typer.Option(metavar="FILE", help="From scale ages to otolith ages.")] = None,
    plus_group: PlusGroup = None,
    bin_width: Annotated[float | None, typer.Option(help="Sort lengths into bins this wide.")] = None,
    borrow: Annotated[bool, typer.Option("--borrow", help="Fill gaps from the nearest year or length.")] = False,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Raise samples or a key to the landings (year, catch), giving numbers at age."""
    found = mse.prepare.catch_at_age(
        table,
        catch_unit=catch_unit,
        weight_unit=weight_unit,
        samples=samples,
        key=key,
        conversion=conversion,
        plus_group=plus_group,
        bin_width=bin_width,
        borrow=borrow,
    )
    show(found, out, as_json)


@app.command()
def year_classes(
    table: TablePath,
    age: Annotated[int | None, typer.Option(help="Date year classes at this age; by default the youngest.")] = None,
    cohorts: Annotated[str | None, typer.Option(metavar="YEARS", help="Years of birth to scale to mean 1.")] = None,
    errors: Annotated[
        str, typer.Option(metavar="KIND", help="lognormal, or normal, which allows zeros.")
    ] = "lognormal",
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the strength of year classes from indices at age (year, age, value)."""
    show(mse.prepare.year_classes(table, age=age, cohorts=cohorts, errors=errors), out, as_json)
