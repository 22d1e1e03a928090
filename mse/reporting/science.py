"""The tables of a report's last section, and the warnings and notes that go with each set of cells."""

import json
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from mse.language import Words
from mse.results.analysis import Analysis
from mse.results.cells import cell_name
from mse.statistics.definitions import unpoolable
from mse.text import number
from operating_models.settings.methods import DynamicsKind, Method

_MOST_CHECKS = 30


def science_tables(analysis: Analysis, words: Words) -> dict[str, Any]:
    file, trial = analysis.file, analysis.trial
    cells, statistics = file.load("cells", trial), file.load("statistics", trial)
    found = {name: cells[name] for name in ("msy", "objective")}
    biomass = xr.DataArray([one.dynamics is DynamicsKind.BIOMASS for one in file.methods(trial)], dims="cell")
    # Each kind of model has rows of its own, for their biomass and F are different things.
    for prefix, own in (("biomass_", biomass), ("", ~biomass)):
        found = {prefix + name: cells[name].where(own) for name in ("ssb0", "ssb_msy", "f_msy")} | found
    for kind, name in (("retrospective", "rho_ssb"), ("likelihood", "gradient")):
        if (diagnostic := file.diagnostic(kind, trial)) is not None:
            found[name] = diagnostic[name]
    ranges = []
    for name, values in found.items():
        if values.notnull().any():
            title = words.with_units(words(f"page.{name}"), values.attrs.get("units", "1"))
            ranges.append((title, *map(number, np.nanquantile(values, [0, 0.5, 1]))))
    left_out = [(cell_name(cells, cell), reason) for cell, reason in enumerate(cells["failure"].values) if reason]
    failures = []
    for position, name in enumerate(analysis.procedures):
        failed, short = statistics["failed_decisions"].values[position], statistics["shortfall_share"].values[position]
        count = words("page.count", n=f"{failed:,}", total=f"{statistics.attrs['decisions']:,}")
        failures.append((name, count, f"{100 * short:.3g}%"))
    fitted = words("page.fits_count", n=len(analysis.all_counts), total=cells.sizes["cell"])
    tables = {"fitted": fitted, "ranges": ranges, "left_out": left_out, "failures": failures}
    return tables | {"kinds": about_kinds(analysis.methods, words)} | _sampling(analysis, cells, words)


def about_kinds(methods: Collection[Method], words: Words) -> list[str]:
    """What biomass and F mean in cells conditioned by `methods`, and why some series are not shown."""
    recruits = all(method.yields_recruits for method in methods)
    notes = {
        "biomass_models": any(method.dynamics is DynamicsKind.BIOMASS for method in methods),
        "only_ratios": unpoolable("ssb", methods),
        "unlike_recruits" if recruits else "no_recruits": unpoolable("recruitment", methods),
    }
    return [words(f"page.{key}") for key, applies in notes.items() if applies]


def _sampling(analysis: Analysis, cells: xr.Dataset, words: Words) -> dict[str, Any]:
    """The warning to go beside the answer, and the checks of each sampled cell, worst first."""
    if (sampling := analysis.file.diagnostic("sampling", analysis.trial)) is None:
        return {"poor": "", "checks": [], "more_checks": ""}
    checks = sampling.to_dataframe()
    checks["good"] = cells["converged"].values[checks.index].astype(bool)
    poor = checks.index[~checks["good"]]
    weight = f"{100 * analysis.sample.cell_weights[poor].sum():.3g}%"
    warning = words("page.poor_sampling", n=len(poor), total=len(analysis.all_counts), weight=weight)
    worst = checks.sort_values(["good", "max_r_hat"], ascending=[True, False]).head(_MOST_CHECKS)
    rows = [
        (
            cell_name(cells, cell) or str(cell),
            words("page.sampling_good" if one["good"] else "page.sampling_poor"),
            f"{one['max_r_hat']:.3f}",
            f"{one['min_ess']:,.0f}",
            f"{one['divergences']:,.0f}",
            "" if np.isnan(one["dic"]) else f"{one['dic']:,.1f}",
            "" if np.isnan(one["p_value"]) else f"{one['p_value']:.2f}",
        )
        for cell, one in worst.iterrows()
    ]
    more = words("page.more_checks", n=len(rows), total=len(checks)) if len(rows) < len(checks) else ""
    return {"poor": warning if len(poor) else "", "checks": rows, "more_checks": more}


def provenance(analysis: Analysis, words: Words) -> list[tuple[str, str]]:
    file = analysis.file
    hashes = json.loads(file.attributes["input_hashes"])
    return [
        (words("page.version"), file.attributes["package_version"]),
        (words("page.file"), file.path.name),
        (words("page.seed"), str(file.scenario["seed"])),
        *((f"{name} (SHA-256)", found) for name, found in hashes.items()),
    ]
