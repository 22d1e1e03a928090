"""Numbers and tables as text."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant figures, without an exponent where that is readable."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    if value != 0 and not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)}f}"


def fixed(value: float, decimals: int | None) -> str:
    """With that many decimals; or with None, as a `number`."""
    return number(value) if decimals is None or math.isnan(value) else f"{value:,.{decimals}f}"


def estimate(value: float, error: float, units: str) -> str:
    shown = f"{value:.3f}" if units == "probability" or (units == "ratio" and value < 10) else number(value)
    if "e" in shown or not math.isfinite(value + error):
        return f"{shown} ±{number(error, 1)}"
    return f"{shown} ±{error:,.{len(shown.partition('.')[2])}f}"


def plain_table(rows: Sequence[Sequence[str]]) -> Iterable[str]:
    """The first column is set left and the rest right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - cell_len(text)) for width, text in zip(widths, row, strict=True)]
        rest = (pad + text for pad, text in zip(pads[1:], row[1:], strict=True))
        yield "  ".join(["", row[0] + pads[0], *rest]).rstrip()


def frame_text(frame: "pd.DataFrame", numbers: str, most_rows: int | None = None) -> str:
    """A pandas table without its index. `numbers` is a format, such as ".5g"."""
    return frame.to_string(index=False, max_rows=most_rows, float_format=f"{{:{numbers}}}".format, na_rep="-")


def plain_console() -> Console:
    """Users' labels are always plain text, never markup."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=False)
    if not console.is_terminal:
        console.width = 160
    return console


def print_table(console: Console, header: Sequence[str], rows: Sequence[Sequence[str | Text]], labels: int = 1) -> None:
    """The first `labels` columns name a row. If the rest are too wide, they go into several tables."""
    cells = [[cell if isinstance(cell, Text) else Text(cell) for cell in row] for row in rows]
    widths = [
        max(cell_len(line) for text in (*title.split(), *(row[n].plain for row in cells)) for line in text.split("\n"))
        for n, title in enumerate(header)
    ]
    unwrapped = [max(width, *map(cell_len, title.split("\n"))) for width, title in zip(widths, header, strict=True)]
    widths = [min(width, 26) for width in widths]
    pages: list[list[int]] = []
    room = 0
    for column in range(labels, len(header)):
        if widths[column] + 2 > room:
            pages.append([*range(labels)])
            room = console.width - sum(widths[:labels]) - 2 * labels
        pages[-1].append(column)
        room -= widths[column] + 2
    for page in pages:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        # Left to squeeze a table with long labels, rich would crop its last column.
        tight = sum(unwrapped[column] + 2 for column in page) > console.width
        for column in page:
            table.add_column(
                Text(header[column]),
                justify="left" if column < labels else "right",
                overflow="fold",
                min_width=widths[column],
                width=widths[column] if tight else None,
            )
        for row in cells:
            table.add_row(*(row[column] for column in page))
        console.print(table)
        console.print()
