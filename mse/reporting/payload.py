"""The data that a report carries, so that it can pool its statistics again under new weights."""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.charts import comparison, projections
from mse.charts.diagnostics import diagnostic_figures
from mse.charts.figure import Figure, colours, shapes
from mse.charts.hindcast import hindcast_figures
from mse.charts.pareto import pareto_figures
from mse.language import Words
from mse.results import frames
from mse.results.analysis import Analysis
from mse.statistics.definitions import direction

_MOST_VALUES = 1_500_000
"""In all the sets. At four bytes each and in base 64 they make 8 MB, before compression."""
_MOST_REPLICATES = 20_000
_FLOAT = np.dtype("<f4")
_Arrays = dict[bytes, int]
"""The content of arrays that lie end to end, and how many values come before each."""


def thin(analyses: Sequence[Analysis]) -> list[Analysis]:
    """Each set with as many replicates as the page has room for. The reference set has first claim on two thirds."""
    first = analyses[0]
    measures = {replace(first.measure(label), kind="", quantile=None) for label in first.statistics}
    # Risk 3 needs a row for every year, but of zeros and ones, which compress to very little.
    rows = len(measures) + sum(
        len(first.measure(label).years) / 12 for label, s in first.statistics.items() if s.statistic == "risk_3"
    )
    room = _MOST_VALUES / (rows * len(first.procedures))
    wanted = np.array([min(len(one.sample.cell), _MOST_REPLICATES) for one in analyses], dtype=float)
    wanted[0] = min(wanted[0], max(room * 2 / 3, room - wanted[1:].sum()))
    wanted[1:] *= min((room - wanted[0]) / max(wanted[1:].sum(), 1), 1)
    return [one.thinned(int(most)) for one, most in zip(analyses, wanted, strict=True)]


def payload(whole: Sequence[Analysis], words: Words) -> tuple[str, str]:
    """The description as JSON, and the replicates' values as 32-bit floats, each gzipped and in base 64."""
    first, arrays = whole[0], _Arrays()
    count = len(first.procedures)
    described = {
        "words": words.all("page"),
        "language": words.language,
        "procedures": [
            {"label": label, "colour": colour, "shape": shape}
            for label, colour, shape in zip(first.procedures, colours(count), shapes(count), strict=True)
        ],
        "statistics": [
            {
                "label": label,
                "title": comparison.axis_title(first, words, label),
                "units": frames.statistic_units(first, label),
                "shownUnits": words.units(frames.statistic_units(first, label)),
                "quantity": statistic.quantity,
                "direction": direction(statistic),
                "quantile": first.measure(label).quantile,
                "atLeast": getattr(statistic, "at_least", None),
                "atMost": getattr(statistic, "at_most", None),
            }
            for label, statistic in first.statistics.items()
        ],
        "live": {
            "tradeOff": _figure(comparison.trade_off_figure(first.procedures, words, [], [], "\0x", "\0y")),
            "byLevel": _figure(comparison.dots_figure("by_level", first.procedures, words, [], [], "\0x")),
            "trials": _figure(comparison.dots_figure("trials", first.procedures, words, [], [], "\0x")),
        },
        "sets": [_set(full, part, words, arrays) for full, part in zip(whole, thin(whole), strict=True)],
    }
    return _packed(json.dumps(described, ensure_ascii=False, allow_nan=False).encode()), _packed(b"".join(arrays))


def _set(full: Analysis, part: Analysis, words: Words, arrays: _Arrays) -> dict[str, Any]:
    value, error = full.pooled()
    weights = full.sample.cell_weights
    shares = {axis: np.bincount(full.levels[axis], weights, len(levels)) for axis, levels in full.axes.items()}
    return {
        "label": full.trial,
        "description": full.file.descriptions[full.trial],
        "axes": [
            {"name": axis, "levels": levels, "shares": shares[axis].tolist(), "ofCell": full.levels[axis].tolist()}
            for axis, levels in full.axes.items()
        ],
        "weights": weights.tolist(),
        "interaction": full.interaction.tolist(),
        "counts": part.sample.counts.tolist(),
        "allCounts": full.all_counts.tolist(),
        "clusters": _start(part.sample.cluster, arrays),
        "allClusters": full.sample.cluster_counts.tolist(),
        # As text, because JSON has no NaN or infinity.
        "value": [[repr(one).replace("inf", "Infinity") for one in row] for row in value.T.tolist()],
        "error": [[repr(one).replace("inf", "Infinity") for one in row] for row in error.T.tolist()],
        "values": [{"rows": one.shape[1], "start": _start(one, arrays)} for one in map(part.values, full.statistics)],
        "figures": {name: [_figure(one) for one in figures] for name, figures in report_figures(part, words).items()},
    }


def report_figures(analysis: Analysis, words: Words) -> dict[str, list[Figure]]:
    """The fixed charts of the reference set or of one trial, by section."""
    file, trial = analysis.file, analysis.trial
    stock = frames.comparable(analysis, ("ssb", "catch", "f", "recruitment"))
    futures = [projections.history(analysis, words, stock[0])]
    for name in filter(file.kept, (*stock, *file.optional(trial))):
        futures.append(projections.trajectories(analysis, words, name))
    kobe = [projections.kobe(analysis, words)] if file.kept("ssb_ratio", "f_ratio") else []
    if file.kept("kobe"):
        kobe.append(projections.kobe_by_year(analysis, words))
        kobe += [projections.kobe_matrix(analysis, words, which) for which in projections.MATRICES]
    science = [projections.convergence(analysis, words, label) for label in list(analysis.statistics)[:1]]
    science += diagnostic_figures(file, trial, words) + hindcast_figures(file, trial, words)
    searches = {"searches": pareto_figures(file, words)} if trial is None else {}
    return searches | {"futures": futures, "kobe": kobe, "science": science}


def _figure(figure: Figure) -> dict[str, Any]:
    spec = {key: value for key, value in figure.bare().items() if key != "$schema"}
    return {"title": figure.title, "reading": figure.reading, "spec": spec}


def _start(values: np.ndarray, arrays: _Arrays) -> int:
    """Adds `values` to `arrays`. Equal ones, such as those behind a median and another quantile, are kept once."""
    with np.errstate(over="ignore"):
        content = values.astype(_FLOAT).tobytes()
    return arrays.setdefault(content, sum(map(len, arrays)) // _FLOAT.itemsize)


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()
