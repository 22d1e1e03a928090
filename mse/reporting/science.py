"""The tables of a report's last section, which do not change in the page."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from mse.language import Words
from mse.results.analysis import Analysis
from mse.results.terminal import number


def science_tables(analysis: Analysis, words: Words) -> dict[str, Any]:
    file, trial = analysis.file, analysis.trial
    cells, statistics = file.load("cells", trial), file.load("statistics", trial)
    found = {name: cells[name] for name in ("ssb0", "ssb_msy", "msy", "f_msy", "objective")}
    for kind, name in (("retrospective", "rho_ssb"), ("likelihood", "gradient")):
        if f"diagnostics/{kind}" in file.groups(trial):
            found[name] = file.load(f"diagnostics/{kind}", trial)[name]
    ranges = [
        (
            words.with_units(words(f"page.{name}"), values.attrs.get("units", "1")),
            *map(number, np.nanquantile(values, [0, 0.5, 1])),
        )
        for name, values in found.items()
        if values.notnull().any()
    ]
    left_out = [
        (", ".join(f"{axis} = {level}" for axis, level in zip(analysis.axes, levels, strict=True)), reason)
        for levels, reason in zip(cells["level"].values, cells["failure"].values, strict=True)
        if reason
    ]
    failures = [
        (name, words("page.count", n=f"{failed:,}", total=f"{statistics.attrs['decisions']:,}"), f"{100 * short:.3g}%")
        for name, failed, short in zip(
            analysis.procedures,
            statistics["failed_decisions"].values,
            statistics["shortfall_share"].values,
            strict=True,
        )
    ]
    fitted = words("page.fits_count", n=len(analysis.all_counts), total=cells.sizes["cell"])
    return {"fitted": fitted, "ranges": ranges, "left_out": left_out, "failures": failures}


def provenance(analysis: Analysis, words: Words) -> list[tuple[str, str]]:
    file = analysis.file
    hashes = json.loads(file.attributes["input_hashes"])
    return [
        (words("page.version"), file.attributes["package_version"]),
        (words("page.file"), file.path.name),
        (words("page.seed"), str(file.scenario["seed"])),
        *((f"{name} (SHA-256)", found) for name, found in hashes.items()),
    ]
