"""The `mse prepare` commands for ages."""

import typer

app = typer.Typer()
