"""Charts of a depletion analysis."""

from collections.abc import Mapping

import pandas as pd

from mse.charts.figure import BLUE, ORANGE, Figure, Spec, dataset, layered
from mse.charts.layers import OWN_X, equal, faceted, layer, quantitative

_DAY = "Day of the season"
_MARKS: dict[str, Spec] = {
    "point": {"type": "circle", "size": 28, "opacity": 0.7, "color": BLUE},
    "line": {"type": "line", "strokeWidth": 1.5, "color": ORANGE},
    "limit": {"type": "line", "strokeWidth": 1, "strokeDash": [5, 4], "color": "#555"},
}


def depletion_figures(tables: Mapping[str, pd.DataFrame], model: str, threshold: float) -> dict[str, Figure]:
    """`model` names the chosen model, and `threshold` is the deviance at the ends of its intervals."""
    daily, profile = tables["daily"], tables["profile"]
    profile = profile[profile["deviance"] < 4 * threshold]
    known = daily["catchability"].notna().all()
    leslie = tables["classical"].query("method == 'leslie'").dropna(subset="n0")
    ends = pd.concat([leslie.assign(x=0.0, y=leslie["q"] * leslie["n0"]), leslie.assign(x=leslie["n0"], y=0.0)])
    return {
        "catch": _figure(
            "Observed and fitted catch",
            f"Points are catches. The line is the expected catch, given those before it: {model}.",
            (_DAY, "Catch"),
            point=_xy(daily, "day", "catch"),
            line=_xy(daily, "day", "fitted"),
        ),
        "catchability": _figure(
            "Catchability by day",
            f"On days of fishing: {model}.",
            (_DAY, "Catchability, per unit of effort" if known else "Catchability, relative to its mean"),
            line=_xy(daily, "day", "catchability" if known else "relative_catchability"),
        ),
        "profile": _figure(
            "Profile likelihood of N0",
            "The interval is where the curve is below the dashed line. If it stays below, there is no limit.",
            ("N0 (log scale)", "Deviance from the best fit"),
            log=True,
            line=_xy(profile, "n0", "deviance"),
            limit=_xy(profile.assign(limit=threshold), "n0", "limit"),
        ),
        "leslie": _figure(
            "Leslie plot",
            "Leslie's regression meets the axis at N0 if catchability is constant. No line means no clear fall.",
            ("Catch before the day", "Catch per unit of effort"),
            point=_xy(daily.assign(rate=daily["catch"] / daily["effort"]), "caught_before", "rate"),
            line=_xy(ends, "x", "y"),
        ),
    }


def _xy(table: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
    return pd.DataFrame({"season": table["season"], "x": table[x], "y": table[y]})


def _figure(title: str, reading: str, axes: tuple[str, str], *, log: bool = False, **marks: pd.DataFrame) -> Figure:
    data = pd.concat([part.assign(mark=mark) for mark, part in marks.items() if len(part)])
    scale = {"type": "log", "nice": False} if log else {}
    x = quantitative("x", title=axes[0], scale=scale, axis={"labelOverlap": True})
    layers = [layer(_MARKS[mark], where=equal("mark", mark), x=x, y=quantitative("y", title=axes[1])) for mark in marks]
    several = data["season"].nunique() > 1
    spec = faceted(layered(layers, 300, 220), "season", 3) | OWN_X if several else layered(layers, 560, 320)
    return Figure(title, reading, spec | dataset("days", data, digits=7))
