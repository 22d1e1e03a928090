"""The `mse prepare length-frequency` command."""

import typer

app = typer.Typer()
