"""The chart of a self-test."""

import numpy as np
import pandas as pd

from mse.charts.figure import BLUE, INK, ORANGE, Figure
from mse.charts.layers import between, layer, nominal, panel_view, quantitative
from mse.language import Words

_TICKS = (0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10)


def self_test_figure(table: pd.DataFrame, summary: pd.DataFrame, title: str, words: Words) -> Figure:
    """A panel for each quantity, with the data sets in order of their error."""
    kinds, parts = [words("self_test.holds"), words("self_test.misses")], []
    for quantity, own in table.dropna(subset="best_fit").groupby("quantity", sort=False):
        ratios = (
            own[["median", "low", "high"]]
            .assign(median=own["median"].fillna(own["best_fit"]))
            .div(own["truth"], axis=0)
        )
        missed, row = (ratios["low"] > 1) | (ratios["high"] < 1), summary.loc[str(quantity)]
        name = words(f"self_test.{quantity}")
        panel = words("self_test.panel", name=name, bias=f"{row['bias']:+.0%}", share=f"{row['coverage']:.0%}")
        if np.isnan(row["bias"]):
            panel = words("self_test.panel_without_draws", name=name, bias=f"{row['best_fit_bias']:+.0%}")
        place = ratios["median"].rank(method="first")
        parts.append(
            ratios.clip(_TICKS[0], _TICKS[-1]).assign(place=place, kind=np.array(kinds)[missed * 1], panel=panel)
        )
    values = pd.concat(parts).assign(one=1)
    ends = values[["median", "low", "high", "one"]].stack().dropna()
    ticks = [tick for tick in _TICKS if ends.max() / ends.min() < 3 or tick not in (0.8, 0.9, 1.1, 1.25)]
    scale = {"type": "log", "domain": [ends.min() / 1.03, ends.max() * 1.03], "nice": False}
    y = quantitative("median", title=words("self_test.ratio"), scale=scale, axis={"values": ticks, "format": "~g"})
    x = quantitative("place", title=words("self_test.sets"), scale={"zero": False, "nice": False, "padding": 6})
    x["axis"] = {"labels": False, "ticks": False, "grid": False}
    legend = {"title": None} if values["low"].notna().any() else None
    shared = {"x": x, "color": nominal("kind", scale={"domain": kinds, "range": [BLUE, ORANGE]}, legend=legend)}
    layers = [
        layer({"type": "rule", "opacity": 0.6}, shared | between("y", y)),
        layer({"type": "circle", "size": 16, "opacity": 1}, shared, y=y),
        layer({"type": "rule", "color": INK, "strokeWidth": 0.5}, y=y | {"field": "one"}),
    ]
    spec = panel_view(values, layers)
    spec["spec"] |= {"width": 270, "height": 260}
    return Figure(title, words("self_test.reading"), spec)
