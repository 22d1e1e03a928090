"""The `mse depletion` command."""

import typer

app = typer.Typer()
