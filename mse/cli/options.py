"""Declaring the commands' arguments and options, and reading those written as NAME=VALUE."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mse.errors import InputError


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text)


def option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


Out = Annotated[Path, option("DIR", "The folder to write to.")]


def name_value_pairs(option: str, given: list[str] | None) -> dict[str, str]:
    """A value without a name is for "all"."""
    pairs = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if (name := name or "all") in pairs:
            raise InputError(f"{option}: {name} is given twice. Keep one.")
        pairs[name] = value
    return pairs


def fixed_values(given: list[str] | None, *, example: str) -> dict[str, float]:
    """The numbers given to `--fix`, by parameter."""
    fixed = {}
    for name, value in name_value_pairs("--fix", given).items():
        unreadable = InputError(f"--fix: cannot read '{value}'. Give a name and a number, as in {example}.")
        if name == "all":
            raise unreadable
        try:
            fixed[name] = float(value)
        except ValueError:
            raise unreadable from None
    return fixed
