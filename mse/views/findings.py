"""What a single analysis gives: estimates, tables and charts."""

import html
import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from mse.charts.figure import Chart, Figure, save_png
from mse.errors import InputError
from mse.spreadsheets import write_csv
from mse.text import frame_text

_MOST_ROWS_SHOWN = 40


@dataclass(frozen=True)
class Findings:
    """The result of a function of `mse.prepare`, or of another single analysis."""

    title: str
    estimates: dict[str, Any]
    """The main figures, as `--json` prints them."""
    tables: dict[str, pd.DataFrame]
    """The first is the one that a scenario reads."""
    _figures: dict[str, Figure] = field(default_factory=dict, repr=False)
    notices: tuple[str, ...] = ()
    _shown: tuple[str, ...] = field(default=(), repr=False)
    """The tables to print; by default the first."""
    _sources: tuple[Any, ...] = field(default=(), repr=False)
    """The inputs, which saving must not overwrite."""

    @property
    def table(self) -> pd.DataFrame:
        return next(iter(self.tables.values()))

    @property
    def charts(self) -> dict[str, Chart]:
        """Altair charts, which show in a notebook and have `save` for PNG, SVG or PDF."""
        return {name: figure.chart() for name, figure in self._figures.items()}

    def save(self, path: str | Path) -> list[Path]:
        """Write the first table to the CSV file `path`, and the others and the charts beside it. Returns the paths."""
        path = Path(path)
        if path.is_dir() or path.suffix.lower() != ".csv":
            raise InputError(f"{path}: should be the name of a .csv file, such as results/found.csv.")
        tables = [path, *(path.with_suffix(f".{name}.csv") for name in list(self.tables)[1:])]
        for source in self._sources:
            if isinstance(source, str | Path) and Path(source).resolve() in [one.resolve() for one in tables]:
                raise InputError(
                    f"{source}: is an input, and would be overwritten. Choose another name for the output."
                )
        for place, table in zip(tables, self.tables.values(), strict=True):
            write_csv(table, place)
        charts = {path.with_suffix(f".{name}.png"): chart for name, chart in self.charts.items()}
        for place, chart in charts.items():
            save_png(chart, place)
        return [*tables, *charts]

    def to_json(self) -> str:
        """The estimates, with null for anything that is not finite."""
        return json.dumps(_plain(self.estimates | {"notices": list(self.notices)}), indent=2)

    def __str__(self) -> str:
        parts = [self.title]
        for name in self._shown or list(self.tables)[:1]:
            text = frame_text(self.tables[name], ".5g", _MOST_ROWS_SHOWN)
            parts.append(f"{name.replace('_', ' ').capitalize()}\n{text}")
        return "\n\n".join([*parts, *(f"Notice: {notice}" for notice in self.notices)])

    def _repr_html_(self) -> str:
        tables = (self.tables[name].to_html(index=False, max_rows=20) for name in self._shown or list(self.tables)[:1])
        lines = [f"Tables: {', '.join(self.tables)}", f"Charts: {', '.join(self._figures)}", *self.notices]
        return f"<h4>{html.escape(self.title)}</h4>{''.join(tables)}<p>{'<br>'.join(map(html.escape, lines))}</p>"


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
