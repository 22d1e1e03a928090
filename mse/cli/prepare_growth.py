"""The `mse prepare` commands for growth."""

import typer

app = typer.Typer()
