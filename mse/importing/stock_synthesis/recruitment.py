"""The stock-recruit curve of a run, and how its recruits are shared among sexes and seasons."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mse.errors import InputError
from mse.importing.stock_synthesis.population import ReportedStock, ReportLayout
from mse.importing.stock_synthesis.report import RERUN, Report, Section
from operating_models.arrays import Floats
from operating_models.curves.recruitment import StockRecruit

_RICKER, _BEVERTON_HOLT, _CONSTANT, _HOCKEY_STICK, _FLAT_TOP = 2, 3, 4, 5, 6
_OTHER_FORMS = {7: "survivorship", 8: "Shepherd", 9: "Shepherd or Ricker-power", 10: "alpha-beta"}


def settled(layout: ReportLayout, numbers: Floats) -> Floats:
    """The recruits by (..., morph), from numbers by (..., season, morph, age)."""
    return numbers[..., layout.born, np.arange(len(layout.morphs)), 0]


def by_season(layout: ReportLayout, recruits: Floats) -> Floats:
    return recruits @ np.eye(len(layout.seasons))[layout.born]


def benchmark_recruits(population: ReportedStock, notices: list[str]) -> Floats:
    """The share of each morph at the benchmarks."""
    layout = population.layout
    virgin, history = settled(layout, population.virgin), settled(layout, population.numbers)
    unfished: Floats = virgin / virgin.sum()
    if np.allclose(history / history.sum(axis=1, keepdims=True), unfished, atol=1e-4):
        return unfished
    female = (history * (layout.sexes == 1)).sum(axis=1) / history.sum(axis=1)
    if np.ptp(female) > 1e-3:
        raise layout.report.refuse("a time-varying sex ratio of recruits")
    listed = layout.report.optional("RECRUITMENT_DIST_Bmark", "settle#", "seas")
    column = next((name for name in ("frac/sex", "recr_dist_f") if listed is not None and listed.has(name)), None)
    if listed is None or column is None:
        notices.append("The seasons of recruitment vary in the history. The future keeps the unfished stock's.")
        return unfished
    notices.append("The seasons of recruitment vary in the history. The future keeps those of the benchmarks.")
    seasonal = np.nan_to_num(listed.arrange(listed.numbers(column), seas=layout.seasons))[layout.born]
    both = seasonal * np.where(layout.sexes == 1, female[-1], 1 - female[-1])
    return np.asarray(both / both.sum())


def history_table(population: ReportedStock) -> pd.DataFrame:
    layout = population.layout
    recruits = by_season(layout, settled(layout, population.numbers)).round(9)
    seasons = np.unique(layout.born)
    table = pd.MultiIndex.from_product([layout.years, seasons + 1], names=["year", "birth_season"]).to_frame(False)
    table = table.assign(recruits=recruits[:, seasons].ravel(), ssb=np.repeat(population.ssb, len(seasons)))
    return table if len(seasons) > 1 else table.drop(columns="birth_season")


def read_recruitment(population: ReportedStock, shares: Floats, notices: list[str]) -> dict[str, Any]:
    """The settings under `recruitment`. `shares` is by morph."""
    layout, report = population.layout, population.layout.report
    parameters = {label: value for label, value in report.parameters.items() if label.startswith("SR_")}
    # A regime matters only if it reaches past the initial equilibrium, which the expected recruits tell.
    varying = [name for name in parameters if re.search(r"_(BLK|dev|DEV|ENV|Trend)", name) and "regime" not in name]
    if varying:
        raise report.refuse(f"time-varying stock-recruit parameters ({varying[0]})")
    found = report.search(r"SPAWN_RECRUIT.*Function: *(\d+)|^ *(\d+) +# *SR_Function")
    if found is None or "SR_sigmaR" not in parameters or len(parameters) < 3:
        raise InputError(f"{report.path}: the stock-recruit function or its parameters are missing. {RERUN}")
    form = int(found[1] or found[2])
    settings = _curve(report, form, list(parameters.values()), notices)

    table = report.section("SPAWN_RECRUIT", "yr", "exp_recr", "pred_recr")
    history = table.where("yr", *map(str, layout.years))
    _check_constant(report, form, settings, table.where("yr", "Virg"), history)
    settings |= {"r0": float(f"{settled(layout, population.virgin).sum():.7g}"), "sd": parameters["SR_sigmaR"]}
    main = history.where("era", "Main").whole("yr")
    if len(main):
        settings["years"] = f"{main.min()}-{main.max()}"
    if parameters.get("SR_autocorr") or len(main) < 3:
        settings["autocorrelation"] = parameters.get("SR_autocorr", 0.0)
    else:
        notices.append("The run assumes no autocorrelation of recruitment. Here it is that of the main deviations.")
    if len(layout.seasons) > 1:
        settings["seasons"] = by_season(layout, shares).round(6).tolist()
    if layout.sexes.max() == 2:
        settings["female_share"] = round(float(shares[layout.sexes == 1].sum()), 5)
    return settings


def _curve(report: Report, form: int, values: list[float], notices: list[str]) -> dict[str, Any]:
    """`values` are the parameters in their order: ln R0, and then the form's own."""
    if form == _FLAT_TOP:
        notices.append("The run's Beverton-Holt curve is flat above unfished SSB. Here it goes on rising there.")
    if form in (_BEVERTON_HOLT, _FLAT_TOP):
        return {"curve": "beverton_holt", "steepness": values[1]}
    if form == _RICKER:
        # R / R0 = x exp(beta (1 - x)), taken at x = 0.2.
        return {"curve": "ricker", "steepness": round(0.2 * float(np.exp(0.8 * values[1])), 7)}
    if form == _CONSTANT:
        notices.append("The run has no stock-recruit curve: recruitment does not fall with SSB, which flatters rules.")
        return {"curve": "mean", "bias_correction": False}
    if form == _HOCKEY_STICK:
        if values[2]:
            raise report.refuse("a hockey-stick stock-recruit curve with recruits at zero SSB")
        notices.append("The run's hockey stick has a rounded corner. Here it is sharp.")
        return {"curve": "hockey_stick", "breakpoint": values[1]}
    raise report.refuse(
        f"stock-recruit function {form} ({_OTHER_FORMS.get(form, 'unknown')})",
        "Import a run with Beverton-Holt, Ricker, a hockey stick or constant recruitment.",
    )


def _check_constant(report: Report, form: int, curve: dict[str, Any], virgin: Section, history: Section) -> None:
    expected = history.numbers("exp_recr")
    if not np.allclose(history.numbers("with_regime"), expected, rtol=1e-4):
        raise report.refuse("time-varying stock-recruit parameters (a regime shift or an environmental link)")
    if "steepness" in curve and len(virgin):
        ssb0, ssb = virgin.numbers("spawnbio"), history.numbers("spawnbio")
        ours = StockRecruit.through(curve["curve"], virgin.numbers("exp_recr"), ssb0, curve["steepness"])
        if not np.allclose(ours.recruits(np.minimum(ssb, ssb0) if form == _FLAT_TOP else ssb), expected, rtol=0.01):
            raise report.refuse("time-varying stock-recruit parameters (its expected recruits are not on one curve)")
