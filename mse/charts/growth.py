"""Charts of growth, weight at length and maturity."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.charts.figure import Figure, Spec, colours, rows
from mse.charts.layers import marked_layer, plain_axis
from operating_models.analyses.growth_groups import UNSEXED, FittedCurve
from operating_models.tables.spellings import SEXES

_MOST_POINTS = 4000
_AGE = "Age (years)"
_POOLED = "all fish"


def growth_figures(fits: Mapping[str, FittedCurve], proportions: pd.DataFrame | None) -> dict[str, Figure]:
    """`fits` are the usable ones of growth, length_weight and maturity."""
    length = fits["growth"]
    fish = length.sample.fish
    residuals = fish.assign(y=fish["y"] - length.expected())
    zero = pd.DataFrame(
        [(x, 0, _POOLED, area) for area in fish["area"].unique() for x in (fish["x"].min(), fish["x"].max())],
        columns=["x", "y", "sex", "area"],
    )
    reading = f"Points are fish. Lines are the {length.model.name} curve, split {length.description}."
    even = "Observed less fitted length. A curve that fits leaves an even band about zero."
    figures = {
        "growth": _figure("Length at age", reading, fish, _lines(length), _AGE, "Length"),
        "residuals": _figure("Residuals of length", even, residuals, zero, _AGE, "Residual"),
    }
    if weight := fits.get("length_weight"):
        reading = f"Points are fish. Lines are a length^b with {weight.model.error} error, split {weight.description}."
        figures["length_weight"] = _figure(
            "Weight at length", reading, weight.sample.fish, _lines(weight), "Length", "Weight"
        )
    if proportions is not None:
        ogive, share = fits.get("maturity"), proportions["proportion"]
        # Each year of age is drawn at the mean age of its fish, which is where the ogive should meet it.
        staged = ogive.sample.fish if ogive else None
        x = proportions["age"] if staged is None else staged.groupby(["sex", staged["x"] // 1])["x"].mean().to_numpy()
        low, high = (np.clip(share + way * proportions["se"], 0, 1) for way in (-1, 1))
        points = proportions.assign(x=x, y=share, low=low, high=high, area="")
        lines = _lines(ogive, by_area=False) if ogive else zero[:0]
        reading = "Proportions with one binomial standard error" + (", and the logistic ogive." if ogive else ".")
        figures["maturity"] = _figure("Maturity at age", reading, points, lines, _AGE, "Proportion mature")
    return figures


def _lines(fitted: FittedCurve, *, by_area: bool = True) -> pd.DataFrame:
    fish, lines = fitted.sample.fish, []
    for area, here in fish.groupby("area") if by_area else [("", fish)]:
        x = np.linspace(here["x"].min(), here["x"].max(), 200)
        for sex in SEXES if "sex" in fitted.factors else (_POOLED,):
            if sex == _POOLED or here["sex"].isin([sex, UNSEXED]).any():
                y = fitted.mean(x, sex=sex, **({"area": str(area)} if by_area else {}))
                lines.append(pd.DataFrame({"x": x, "y": y, "sex": sex, "area": area}))
    return pd.concat(lines)


def _figure(title: str, reading: str, points: pd.DataFrame, lines: pd.DataFrame, x: str, y: str) -> Figure:
    if len(points) > _MOST_POINTS:
        reading += f" A random {_MOST_POINTS} of the {len(points)} fish are drawn."
        points = points.sample(_MOST_POINTS, random_state=0)
    bars = "low" in points
    points = points[["x", "y", "sex", "area", *(["low", "high"] if bars else [])]]
    data = pd.concat([points.assign(mark="point"), lines.assign(mark="line")])
    palette = dict(zip((*SEXES, UNSEXED, _POOLED), (*colours(2)[::-1], "#888888", "#222222"), strict=True))
    shown = [sex for sex in palette if sex in set(data["sex"])]
    scale = {"domain": shown, "range": [palette[sex] for sex in shown]}
    legend = {"title": None, "symbolOpacity": 1} if set(shown) & set(SEXES) else None
    encoding = {
        "x": plain_axis("x", x) | {"scale": {"zero": False}},
        "y": plain_axis("y", y),
        "color": {"field": "sex", "type": "nominal", "scale": scale, "legend": legend},
    }
    layers = [
        marked_layer(
            "point", {"type": "circle", "size": 50 if bars else 20, "opacity": 0.9 if bars else 0.4}, encoding
        ),
        marked_layer("line", {"type": "line", "strokeWidth": 2}, encoding),
    ]
    if bars:
        spread = {"y": plain_axis("low", y), "y2": {"field": "high"}}
        layers.append(marked_layer("point", {"type": "rule"}, encoding | spread))
    spec: Spec = {"layer": layers, "width": 560, "height": 340}
    if points["area"].nunique() > 1:
        facet = {"field": "area", "type": "nominal", "title": None}
        spec = {"facet": facet, "columns": 3, "spec": spec | {"width": 300, "height": 240}}
    return Figure(title, reading, spec | {"data": {"name": "fish"}, "datasets": {"fish": rows(data)}})
