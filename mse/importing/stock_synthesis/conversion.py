"""One run as the settings and tables of an operating model."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from mse.importing.converted import Converted, SourceFit
from mse.importing.stock_synthesis.fleets import ReportedFleet, benchmark_shares, read_definitions, read_fisheries
from mse.importing.stock_synthesis.population import ReportedStock, read_population
from mse.importing.stock_synthesis.recruitment import benchmark_recruits, history_table, read_recruitment
from mse.importing.stock_synthesis.report import Report
from mse.importing.stock_synthesis.surveys import read_surveys
from mse.importing.stock_synthesis.uncertainty import with_errors
from operating_models.arrays import Floats

_POINTS = {
    "ssb0": ("ssb_virgin", "spb_virgin"),
    "ssb_unfished": ("ssb_unfished",),
    "msy": ("dead_catch_msy", "totyield_msy"),
    "ssb_msy": ("ssb_msy",),
}
"""Our names, and the labels in DERIVED_QUANTITIES in order of preference."""


def convert_run(path: Path, folder: str = "") -> Converted:
    """The names of its tables start with `folder`."""
    report = Report(path)
    notices: list[str] = []
    population = read_population(report, notices)
    layout = population.layout
    definitions, recruits = read_definitions(report), benchmark_recruits(population, notices)
    recruitment = read_recruitment(population, recruits, notices)
    fisheries = read_fisheries(population, definitions, notices)
    surveys = read_surveys(population, definitions, notices)
    description = f"Imported from Stock Synthesis {report.version}."
    run = Converted(path.resolve().parent.name or "stock", description, layout.years[-1], notices, folder=folder)

    def by_age(column: str, values: Floats, owner: str = "") -> dict[str, str] | float:
        table = layout.table(column, values)
        if table[column].nunique() == 1:
            return float(table[column].iloc[0])
        return {"column": column, "file": run.add_table(f"{column}_{owner}" if owner else column, table)}

    step = float(layout.durations.sum())
    if abs(step - 1) > 0.01:
        notices.append(
            f"The run's year lasts {12 * step:g} months. So every year, age, rate and TAC here is for that step."
        )
    if layout.ages[0] == 0 and population.fecundity[..., 0].any():
        notices.append("Fish of age 0 have some fecundity in the run. Here they have none.")
    rates = population.natural / (layout.durations / step)[:, None, None]
    history, errors = with_errors(report, history_table(population), notices)
    run.model = {
        "conditioning": {
            "method": "assessed",
            "history": run.add_table("history", history),
            "first_numbers": by_age("first_numbers", population.numbers[:1, :1]),
            **_benchmark_years(population, notices),
            **errors,
        },
        "ages": f"{layout.ages[0]}-{layout.ages[-1]}",
        "sexes": int(layout.sexes.max()),
        "seasons": layout.durations.tolist(),
        "natural_mortality": by_age("natural_mortality", np.where(rates > 0, rates, rates.max())),
        "weight": by_age("weight", population.weight),
        # The report has maturity only as a part of fecundity, which may be in any unit.
        "maturity": {"ages": {f"{max(layout.ages[0], 1)}+": 1}},
        "spawning_weight": by_age("mature_fecundity", population.fecundity),
        "spawning_time": population.spawning_time,
        "catch_equation": "pulse" if population.pope else "baranov",
        "max_f": _max_f(population, fisheries),
        "recent_years": 1,
        "recruitment": recruitment,
        "fleets": {},
    }
    if ages := report.search(r"^F_(?:std_)?report_basis.*ages_unweighted_(\d+)_(\d+)"):
        run.model["f_ages"] = f"{max(int(ages[1]), layout.ages[0])}-{ages[2]}"
    for fishery, shares in zip(fisheries, _shares(population, fisheries, recruits, notices), strict=True):
        name = fishery.definition.name
        run.model["fleets"][name] = {
            "selectivity": by_age("selectivity", fishery.selectivity, name),
            "weight": by_age("weight", fishery.weight, name),
            "share": float(f"{shares.sum():.6g}"),
        }
        if len(shares) > 1 and shares.any():
            run.model["fleets"][name]["seasons"] = (shares / shares.sum()).round(6).tolist()
    run.add_data("catch", _catch_table(population, fisheries))
    if surveys.settings:
        run.add_data("indices", pd.concat(surveys.values, ignore_index=True))
        run.model["indices"] = surveys.settings
        run.continuing = surveys.continuing
        for name, (survey, values) in surveys.selectivity.items():
            run.model["indices"][name]["selectivity"] = by_age("index_selectivity", values, survey)

    derived = {label.lower(): value for label, value in report.labelled("DERIVED_QUANTITIES").items()}
    points = {
        name: found[0]
        for name, labels in _POINTS.items()
        if (found := [derived[label] for label in labels if derived.get(label, 0) > 0])
    }
    run.fits[""] = SourceFit(pd.Series(population.ssb, index=list(layout.years)), points)
    return run


def _benchmark_years(population: ReportedStock, notices: list[str]) -> dict[str, int]:
    """The benchmarks' biology is in the tables as the year after the history."""
    report, after = population.layout.report, population.layout.years.stop
    if report.version == "3.24" or report.search(r"^ *1 +# *timevary_bio_4SRR"):
        return {"reference_year": after}
    changes = population.fecundity, population.natural
    if not all(np.allclose(values[0], values[-1], rtol=1e-3) for values in changes):
        notices.append(
            "Biology changes over time. As in the run's benchmarks, R0 and steepness apply to the benchmark years' "
            "biology, so the unfished stock settles at SSB_unfished, not ssb0. Its forecast keeps the first year's "
            "curve: remove conditioning.curve_year for that."
        )
    return {"reference_year": after, "curve_year": after}


def _shares(population: ReportedStock, fisheries: list[ReportedFleet], recruits: Floats, notices: list[str]) -> Floats:
    """Of the future catch, by (fleet, season)."""
    shares = benchmark_shares(population, fisheries, recruits)
    basis = "the equilibrium catch under the benchmarks' F"
    if shares is None:
        catch = np.array([fishery.catch for fishery in fisheries])
        last = np.flatnonzero(catch.any(axis=(0, 2)))[-1]
        shares, basis = catch[:, last] / catch[:, last].sum(), f"the catch of {population.layout.years[last]}"
    if shares.size > 1:
        notices.append(
            f"Fleets and seasons keep their shares of {basis}. Stock Synthesis keeps their relative F instead, so "
            "its MSY and SSB at MSY differ a little."
        )
    return shares


def _max_f(population: ReportedStock, fisheries: list[ReportedFleet]) -> float:
    """A ceiling that leaves the history alone."""
    f = np.sum([fishery.f for fishery in fisheries], axis=0).max(axis=(0, 2, 3))
    f = -np.log1p(-np.minimum(f, 0.999)) if population.pope else f
    durations = population.layout.durations
    return float(np.clip(math.ceil(1.5 * (f / durations).max() * durations.sum()), 3, 20))


def _catch_table(population: ReportedStock, fisheries: list[ReportedFleet]) -> pd.DataFrame:
    layout = population.layout
    rows = pd.MultiIndex.from_product(
        [[fishery.definition.name for fishery in fisheries], layout.years, layout.seasons],
        names=["fleet", "year", "season"],
    )
    table = rows.to_frame(index=False).assign(catch=np.ravel([fishery.catch for fishery in fisheries]))
    return table if len(layout.seasons) > 1 else table.drop(columns="season")
