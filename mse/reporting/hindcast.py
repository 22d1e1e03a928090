"""The files that `mse hindcast` leaves beside its results."""

from __future__ import annotations

import csv
from pathlib import Path

import pandas as pd

from mse.charts.gallery import Chart
from mse.files import replacing
from mse.reporting.export import _csv_value, _rows
from mse.results import hindcast
from mse.results.reader import Results


def save_hindcast(results: Results) -> None:
    """Write <stem>.ranking.csv, <stem>.ranking.png and, unless every cell failed, <stem>.predictions.png."""
    table, cells = hindcast.ranking(results._file, None), results._file.load("cells", None)
    axes = [f"axis: {axis}" for axis in cells["axis"].values]
    levels = pd.DataFrame(cells["level"].values[table.index], table.index, axes)
    with (
        replacing(results.path.with_suffix(".ranking.csv")) as partial,
        partial.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        csv.writer(file).writerows(map(_csv_value, row) for row in _rows(levels.join(table).reset_index(names="cell")))
    _save(results.charts.hindcast_ranking(), results.path.with_suffix(".ranking.png"))
    predictions = results.path.with_suffix(".predictions.png")
    if table["Rank"].notna().any():
        _save(results.charts.hindcast_predictions(), predictions)
    else:
        predictions.unlink(missing_ok=True)  # an earlier run's would pass for this one's


def _save(chart: Chart, path: Path) -> None:
    with replacing(path) as partial:
        chart.save(partial, format="png", scale_factor=2)
