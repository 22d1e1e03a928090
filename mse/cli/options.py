"""The arguments and the output that several commands share."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from mse.findings import Findings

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
