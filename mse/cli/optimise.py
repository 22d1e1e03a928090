"""The `mse optimise` command."""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.options import AsJson, show

app = typer.Typer()


@app.command()
def optimise(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario with 'method: daily'.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path("results"),
    as_json: AsJson = False,
) -> None:
    """Find the best fishing calendar and gear, and the frontier of revenue against %SPR."""
    show(mse.optimise(scenario, out=out), None, as_json)
    if not as_json:
        print(f"Wrote the policy, with its tables and charts, to {out}")
