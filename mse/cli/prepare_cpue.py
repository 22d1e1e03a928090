"""The `mse prepare` commands for cpue."""

import typer

app = typer.Typer()
