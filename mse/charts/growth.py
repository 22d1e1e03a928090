"""Charts of growth, weight at length and maturity."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mse.charts.figure import BLUE, ORANGE, Figure, dataset, layered
from mse.charts.layers import between, equal, faceted, layer, nominal, quantitative
from operating_models.analyses.growth_groups import UNSEXED, FittedCurve
from operating_models.tables.spellings import SEXES

_MOST_POINTS = 4000
_AGE = "Age (years)"
_POOLED = "all fish"
_COLOURS = dict(zip((*SEXES, UNSEXED, _POOLED), (ORANGE, BLUE, "#888888", "#222222"), strict=True))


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
        weighed = weight.sample.fish
        figures["length_weight"] = _figure("Weight at length", reading, weighed, _lines(weight), "Length", "Weight")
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
    shown = [sex for sex in _COLOURS if sex in set(data["sex"])]
    scale = {"domain": shown, "range": [_COLOURS[sex] for sex in shown]}
    legend = {"title": None, "symbolOpacity": 1} if set(shown) & set(SEXES) else None
    at = {"x": quantitative("x", title=x, scale={"zero": False}), "y": quantitative("y", title=y)}
    at["color"] = nominal("sex", scale=scale, legend=legend)
    dot = {"type": "circle", "size": 50 if bars else 20, "opacity": 0.9 if bars else 0.4}
    layers = [
        layer(dot, at, where=equal("mark", "point")),
        layer({"type": "line", "strokeWidth": 2}, at, where=equal("mark", "line")),
    ]
    if bars:
        layers.append(layer({"type": "rule"}, at | between("y", at["y"]), where=equal("mark", "point")))
    several = points["area"].nunique() > 1
    spec = faceted(layered(layers, 300, 240), "area", 3) if several else layered(layers, 560, 340)
    return Figure(title, reading, spec | dataset("fish", data))
