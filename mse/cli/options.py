"""The arguments and the output that several commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mse.errors import InputError

if TYPE_CHECKING:
    from mse.views.findings import Findings

TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="A table of data.")]
OutFile = Annotated[
    Path | None,
    typer.Option("--out", metavar="FILE", help="The CSV file to write. Other tables and charts go beside it."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the estimates as JSON.")]


def show(findings: "Findings", out: Path | None, as_json: bool) -> None:
    """With `as_json`, nothing but the JSON goes to standard output."""
    written = [] if out is None else findings.save(out)
    print(findings.to_json() if as_json else findings)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr if as_json else sys.stdout)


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
        try:
            fixed[name] = float(value if name != "all" else "")
        except ValueError:
            raise InputError(f"--fix: cannot read '{value}'. Give a name and a number, as in {example}.") from None
    return fixed
