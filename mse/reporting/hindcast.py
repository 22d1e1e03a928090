"""The files that `mse hindcast` leaves beside its results."""

import pandas as pd

from mse.charts.figure import save_png
from mse.results import hindcast
from mse.spreadsheets import write_csv
from mse.views.results import Results, contents_of


def save_hindcast(results: Results) -> None:
    """Write <stem>.ranking.csv, <stem>.ranking.png and, unless every cell failed, <stem>.predictions.png."""
    file = contents_of(results).file
    table, cells = hindcast.ranking(file, None), file.load("cells", None)
    axes = [f"axis: {axis}" for axis in cells["axis"].values]
    levels = pd.DataFrame(cells["level"].values[table.index], table.index, axes)
    write_csv(levels.join(table).reset_index(names="cell"), results.path.with_suffix(".ranking.csv"))
    save_png(results.charts.hindcast_ranking(), results.path.with_suffix(".ranking.png"))
    predictions = results.path.with_suffix(".predictions.png")
    if table["Rank"].notna().any():
        save_png(results.charts.hindcast_predictions(), predictions)
    else:
        predictions.unlink(missing_ok=True)  # an earlier run's would pass for this one's
