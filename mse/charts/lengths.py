"""Charts of the modes fitted to length samples."""

import numpy as np
import pandas as pd

from mse.charts.figure import Figure, Spec, colours, rows
from mse.charts.layers import marked_layer, plain_axis
from operating_models.analyses.length_frequency.fitting import FittedMixture

_PANELS = 48


def length_figures(fitted: FittedMixture, width: float) -> dict[str, Figure]:
    """Every sample is drawn, in as many charts as that takes."""
    count = len(fitted.joint)
    figures = {
        "modes" if first == 0 else f"modes_{first // _PANELS + 1}": _modes(
            fitted, range(first, min(first + _PANELS, count)), width
        )
        for first in range(0, count, _PANELS)
    }
    return figures | {"growth": _growth(fitted)}


def _modes(fitted: FittedMixture, shown: range, width: float) -> Figure:
    samples, model = fitted.mixture.samples, fitted.mixture.model
    filled = np.flatnonzero(samples.counts.any(axis=0))
    bins, group = slice(filled[0], filled[-1] + 1), model.components
    names = [str(age) for age in model.ages[: group[-1] + 1]]
    names[-1] += "" if model.decay_from is None else "+"
    labels = samples.labels(tuple(str(name) for name in samples.groups if name not in ("year", "month")))
    x, parts = samples.middles[bins], []
    for n in shown:
        total, joint = samples.counts[n].sum(), fitted.joint[n, :, bins]
        here = pd.DataFrame({"panel": f"{' '.join(labels[n])} (n = {total:.0f})", "x": x})
        seen = samples.counts[n, bins] / total
        parts.append(here.assign(mark="bar", x=x - width / 2, x2=x + width / 2, y=seen)[seen > 0])
        parts.append(here.assign(mark="sum", y=joint.sum(axis=0)))
        for place, name in enumerate(names):
            mode = joint[group == place].sum(axis=0)
            parts.append(here.assign(mark="mode", age=name, y=mode)[mode > 1e-5])
    axes = _axes("Length", "Share of the sample")
    scale = {"domain": names, "range": colours(len(names))}
    colour = {"field": "age", "type": "nominal", "title": "Age", "scale": scale}
    layers = [
        marked_layer("bar", {"type": "rect", "color": "#d0d0d0"}, axes | {"x2": {"field": "x2"}, "y2": {"datum": 0}}),
        marked_layer("mode", {"type": "line", "strokeWidth": 2}, axes | {"color": colour}),
        marked_layer("sum", {"type": "line", "strokeWidth": 0.8, "color": "#222222"}, axes),
    ]
    spec = {
        "facet": {"field": "panel", "type": "nominal", "title": None},
        "columns": 4,
        "spec": {"layer": layers, "width": 230, "height": 120},
        "data": {"name": "modes"},
        "datasets": {"modes": rows(pd.concat(parts))},
    }
    return Figure("Fitted modes", "Bars are the samples. Coloured lines are ages, and the black line their sum.", spec)


def _growth(fitted: FittedMixture) -> Figure:
    mixture = fitted.mixture
    mean, sd = mixture.model.lengths(mixture.by_sample(fitted.fit.values), mixture.age)
    sex = np.repeat(np.array(mixture.samples.groups.get("sex", ["all"] * len(mean))), mean.shape[1])
    data = pd.DataFrame({"x": mixture.age.ravel(), "y": mean.ravel(), "sex": sex})
    data = data.assign(low=(mean - sd).ravel(), high=(mean + sd).ravel())
    sexes = sorted(set(sex))
    scale = {"domain": sexes, "range": colours(len(sexes))[::-1]}
    axes = _axes("Age (years)", "Length") | {
        "color": {"field": "sex", "type": "nominal", "title": None, "scale": scale}
    }
    spread = {"y": axes["y"] | {"field": "low"}, "y2": {"field": "high"}}
    layers = [
        {"mark": {"type": "rule", "opacity": 0.3}, "encoding": axes | spread},
        {"mark": {"type": "circle", "size": 25, "opacity": 1}, "encoding": axes},
    ]
    spec = {"layer": layers, "width": 560, "height": 340, "data": {"name": "means"}, "datasets": {"means": rows(data)}}
    return Figure("Length at age", "Each sample's fitted means, with one standard deviation, before selection.", spec)


def _axes(x: str, y: str) -> Spec:
    return {"x": plain_axis("x", x) | {"scale": {"zero": False}}, "y": plain_axis("y", y)}
