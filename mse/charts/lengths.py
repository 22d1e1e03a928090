"""Charts of the modes fitted to length samples."""

import numpy as np
import pandas as pd

from mse.charts.figure import Figure, Spec, colours, dataset, layered, palette
from mse.charts.layers import between, equal, faceted, layer, nominal, quantitative
from operating_models.analyses.length_frequency.fitting import FittedMixture

_PANELS = 48


def length_figures(fitted: FittedMixture, width: float) -> dict[str, Figure]:
    """Every sample is drawn, in as many charts as that takes."""
    samples, figures = range(len(fitted.joint)), {}
    for page, first in enumerate(samples[::_PANELS], start=1):
        figures["modes" if page == 1 else f"modes_{page}"] = _modes(fitted, samples[first : first + _PANELS], width)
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
    colour = nominal("age", title="Age", scale=palette(names))
    bar = {"type": "rect", "color": "#d0d0d0"}
    layers = [
        layer(bar, axes, where=equal("mark", "bar"), x2={"field": "x2"}, y2={"datum": 0}),
        layer({"type": "line", "strokeWidth": 2}, axes, where=equal("mark", "mode"), color=colour),
        layer({"type": "line", "strokeWidth": 0.8, "color": "#222222"}, axes, where=equal("mark", "sum")),
    ]
    spec = dataset("modes", pd.concat(parts)) | faceted(layered(layers, 230, 120), "panel", 4)
    return Figure("Fitted modes", "Bars are the samples. Coloured lines are ages, and the black line their sum.", spec)


def _growth(fitted: FittedMixture) -> Figure:
    mixture = fitted.mixture
    mean, sd = fitted.modes
    sex = np.repeat(np.array(mixture.samples.groups.get("sex", ["all"] * len(mean))), mean.shape[1])
    data = pd.DataFrame({"x": mixture.age.ravel(), "y": mean.ravel(), "sex": sex})
    data = data.assign(low=(mean - sd).ravel(), high=(mean + sd).ravel())
    sexes = sorted(set(sex))
    scale = {"domain": sexes, "range": colours(len(sexes))[::-1]}
    axes = _axes("Age (years)", "Length") | {"color": nominal("sex", title=None, scale=scale)}
    layers = [
        layer({"type": "rule", "opacity": 0.3}, axes | between("y", axes["y"])),
        layer({"type": "circle", "size": 25, "opacity": 1}, axes),
    ]
    spec = dataset("means", data) | layered(layers, 560, 340)
    return Figure("Length at age", "Each sample's fitted means, with one standard deviation, before selection.", spec)


def _axes(x: str, y: str) -> Spec:
    return {"x": quantitative("x", title=x, scale={"zero": False}), "y": quantitative("y", title=y)}
