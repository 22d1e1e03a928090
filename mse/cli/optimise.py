"""The `mse optimise` command."""

import typer

app = typer.Typer()
