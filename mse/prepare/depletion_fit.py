"""Abundance at the start of a season, from the fall in its daily catch rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.charts.depletion import depletion_figures
from mse.errors import InputError, RunError
from mse.tables import TableLike, read_table
from mse.views.findings import Findings
from operating_models.analyses.depletion.classical import METHODS, regress
from operating_models.analyses.depletion.fitting import Depletion, fit_form, with_intervals
from operating_models.analyses.depletion.likelihoods import LIKELIHOODS
from operating_models.analyses.depletion.model import DepletionModel
from operating_models.analyses.depletion.removals import Removals, read_removals
from operating_models.curves.catchability import BY_DAY, FORMS, CatchabilityForm
from operating_models.errors import suggest
from operating_models.numerics.profile import Profile
from operating_models.tables.table import column_key

_NUMERALS = {CatchabilityForm.parse(numeral): numeral for numeral in FORMS}


def depletion(
    table: TableLike,
    *,
    catchability: str | Sequence[str] = "constant",
    likelihood: str | Sequence[str] | None = None,
    covariate: str | Sequence[str] = (),
    coldest_day: int | None = None,
    level: float = 0.95,
) -> Findings:
    """Fit the extended DeLury model, and the regressions of Leslie and DeLury, to daily catch and effort.

    `table` has catch and effort, and may have day or date, season, temperature, waves and moon. `catchability` is a
    numeral from "I" to "XIV", terms such as "temperature + moon", several of those, or "all". `likelihood` is one
    name, several, or "all"; by default those that estimate a dispersion. AIC chooses among every pair of the two.
    Each `covariate` is a column x that multiplies catchability by exp(effect (x - its mean)).
    `estimates["n0"]` is the first season's, in the unit of the catch, and None if the data show no depletion.
    """
    if not 0.5 <= level < 1:
        raise InputError(f"level: {level} should be at least 0.5 and below 1, such as 0.95.")
    notices: list[str] = []
    read = read_table(table)
    data = read_removals(read, _listed(covariate), coldest_day, notices)
    forms, names = _forms(data, catchability, read.name, notices), _likelihoods(data, likelihood, notices)
    fits = [one for form in forms for one in fit_form(data, form, names)]
    usable = [one for one in fits if one.fit.converged]
    if not usable:
        raise RunError(f"{read.name}: no model converged. Try a simpler catchability, or another likelihood.")
    first = min(usable, key=lambda one: one.fit.aic)
    best, profiles, intervals = with_intervals(first, level)
    models = _models([best if one is first else one for one in fits])
    notices += _cautions(best, profiles, intervals, models)

    model, values = best.model, best.fit.values
    reported, errors = best.estimates()
    if not best.depleted:
        scaled = [n for n, name in enumerate(model.form.names, len(data.seasons)) if name in ("a", *BY_DAY)]
        lost = [*range(len(data.seasons)), *scaled]
        reported[lost] = errors[lost] = np.nan
    lower, upper = zip(*intervals, strict=True)
    n0 = reported[: len(data.seasons)]
    abundance = pd.DataFrame({"season": data.seasons, "n0": n0, "lower": lower, "upper": upper, "caught": data.totals})
    q = model.catchability(values)
    daily = {
        "season": np.array(data.seasons)[data.season],
        "when": data.when,
        "day": data.days.day.astype(int),
        "effort": data.effort,
        "catch": data.catch,
        "fitted": model.expected(values),
        "caught_before": data.taken,
        "abundance": n0[data.season] - data.taken,
        "catchability": q if best.depleted else np.nan,
        "relative_catchability": q / q.mean(),
    }
    tables = {
        "abundance": abundance.assign(harvest_rate=data.totals / n0),
        "parameters": pd.DataFrame({"parameter": best.fit.parameters.names, "estimate": reported, "se": errors}),
        "models": models,
        "classical": _classical(data, level, notices),
        "daily": pd.DataFrame(daily),
        "profile": _profile(best, profiles, intervals),
    }
    label = _label(model.form)
    figures = depletion_figures(tables, f"catchability {label}, {model.likelihood} likelihood", best.threshold(level))
    if data.seasons == ("",):
        tables = {name: one.drop(columns="season", errors="ignore") for name, one in tables.items()}
    estimates: dict[str, Any] = {
        "n0": float(n0[0]) if best.depleted else None,
        "lower": lower[0],
        "upper": upper[0],
        "level": level,
        "catchability": label,
        "likelihood": model.likelihood,
        "aic": best.fit.aic,
        "parameters": dict(zip(best.fit.parameters.names, reported.tolist(), strict=True)),
        "seasons": tables["abundance"].to_dict("records"),
        "classical": tables["classical"].to_dict("records"),
        "models": models.to_dict("records"),
    }
    title = f"Extended DeLury: catchability {label}, {model.likelihood} likelihood, {100 * level:g}% profile interval"
    title = title if best.depleted else f"The data show no depletion, so N0 cannot be estimated.\n{title}"
    return Findings(title, estimates, tables, figures, tuple(notices), tuple(tables)[:4], (table,))


def _listed(given: str | Sequence[str]) -> list[str]:
    return list(dict.fromkeys([given] if isinstance(given, str) else given))


def _label(form: CatchabilityForm) -> str:
    terms = " + ".join([form.base, *(term for term in ("moon", "waves") if getattr(form, term))])
    return f"{_NUMERALS[form]} ({terms})" if form in _NUMERALS else terms


def _forms(data: Removals, given: str | Sequence[str], file: str, notices: list[str]) -> list[CatchabilityForm]:
    def lacks(form: CatchabilityForm) -> str | None:
        days = DepletionModel(data, form, "poisson").size + 1
        return data.lacks(form) or ("more days of fishing than parameters" if len(data.catch) < days else None)

    forms, skipped = [], dict[str, list[str]]()
    for written in _listed(given):
        if written.strip().lower() == "all":
            for form, numeral in _NUMERALS.items():
                if need := lacks(form):
                    skipped.setdefault(need, []).append(numeral)
                else:
                    forms.append(form)
            continue
        try:
            forms.append(CatchabilityForm.parse(written))
        except ValueError as error:
            raise InputError(f"catchability: {str(error).rstrip('.')} Or give a numeral from I to XIV.") from None
        if need := lacks(forms[-1]):
            raise InputError(f"{file}: catchability {_label(forms[-1])} needs {need}. Add that, or choose another.")
    if not forms:
        raise InputError(f"{file}: there is no form of catchability to fit. Name one, or use fewer covariates.")
    notices += [f"Forms {', '.join(numerals)} are left out: they need {need}." for need, numerals in skipped.items()]
    return list(dict.fromkeys(forms))


def _likelihoods(data: Removals, given: str | Sequence[str] | None, notices: list[str]) -> list[str]:
    if not given:
        return [name for name, one in LIKELIHOODS.items() if one.dispersion and (data.whole or not one.counts)]
    letters = {one.letter.lower(): name for name, one in LIKELIHOODS.items()}
    names: list[str] = []
    for key in map(column_key, _listed(given)):
        name = letters.get(key, key.replace("log_normal", "lognormal"))
        if name not in (*LIKELIHOODS, "all"):
            raise InputError(f"likelihood: there is none called '{key}'. {suggest(key, [*LIKELIHOODS, 'all'])}")
        names += LIKELIHOODS if name == "all" else [name]
    names = list(dict.fromkeys(names))
    if not data.whole and (counted := [name for name in names if LIKELIHOODS[name].counts]):
        notices.append(
            f"The catches are not whole numbers. Results for {', '.join(counted)} depend on the unit, and hold only "
            "if the catches are estimated numbers of animals."
        )
    return names


def _models(fits: list[Depletion]) -> pd.DataFrame:
    """The AIC table, best first. Fits that did not converge come last, and have no weight."""
    records = [
        {
            "catchability": _NUMERALS.get(one.model.form) or _label(one.model.form),
            "likelihood": one.model.likelihood,
            "parameters": len(one.fit.values),
            "n0": one.fit.values[0] if one.depleted and one.fit.converged else np.nan,
            "log_likelihood": one.fit.log_likelihood,
            "aic": one.fit.aic,
            "delta_aic": one.fit.aic if one.fit.converged else np.nan,
            "weight": 0.0,
            "note": "did not converge" if not one.fit.converged else "" if one.depleted else "no depletion",
        }
        for one in fits
    ]
    models = pd.DataFrame(records).sort_values("delta_aic", kind="stable", ignore_index=True)
    models["delta_aic"] -= models["delta_aic"].min()
    weight = np.exp(-models["delta_aic"] / 2)
    return models.assign(weight=(weight / weight.sum()).round(4))


def _cautions(
    best: Depletion, profiles: list[Profile], intervals: list[tuple[float, float]], models: pd.DataFrame
) -> list[str]:
    data, values, said = best.model.data, best.fit.values, []
    if not best.depleted:
        said.append(
            "The data show no depletion: catch rates do not fall with the catch by more than chance would explain "
            "(one-sided test at 5%). They give only a lower limit for N0. Changing catchability or new arrivals "
            "can hide a fall."
        )
    elif any(np.isinf(upper) for _, upper in intervals):
        said.append("The data set no upper limit to N0: the interval is open-ended, and the estimate weak.")
    if best.depleted and (values[: len(data.seasons)] < 1.001 * data.totals).any():
        said.append("N0 is estimated at the total catch, its least possible value.")
    if loose := [name for name in best.fit.undetermined if not name.startswith("n0")]:
        said.append(f"The data do not determine {', '.join(loose)}, or put it at a bound. A simpler model may do.")
    if not LIKELIHOODS[best.model.likelihood].dispersion:
        mean = np.maximum(best.model.expected(values), 1e-12)
        ratio = ((data.catch - mean) ** 2 / mean).sum() / (len(mean) - best.model.size)
        if ratio > 1.5:
            said.append(
                f"The catches have {ratio:.3g} times the variance that this likelihood allows, so the interval is too "
                "narrow. Choose one with a dispersion, such as negative_binomial."
            )
    if (failed := models["delta_aic"].isna()).any():
        better = (models["aic"][failed] < best.fit.aic).any()
        rival = ", and one has a lower AIC than the chosen model" if better else ""
        said.append(f"{failed.sum()} of {len(models)} models did not converge{rival}. They are last in the table.")
    close = models["n0"][models["delta_aic"] < 2]
    if best.depleted and not close.between(*intervals[0]).all():
        said.append("A model within 2 of the best AIC puts N0 outside this interval, or finds no depletion.")
    threshold = 2 * best.threshold(0.95)
    if any(not fit.converged and one.deviance(at) < threshold for one in profiles for at, fit in one.points.items()):
        said.append("Some fits along the profile did not converge, so the interval may be too narrow.")
    return said


def _classical(data: Removals, level: float, notices: list[str]) -> pd.DataFrame:
    records = []
    for n, season in enumerate(data.seasons):
        for method in METHODS:
            found = regress(method, data.catch[data.season == n], data.effort[data.season == n], level)
            note = "no depletion" if np.isnan(found.n0) else "below the catch" if found.n0 < data.totals[n] else ""
            records.append({"season": season, "method": method, **found._asdict(), "note": note})
    if zeros := int((data.catch == 0).sum()):
        notices.append(f"DeLury's regression takes logarithms, so it leaves out the days with no catch ({zeros}).")
    return pd.DataFrame(records)


def _profile(best: Depletion, profiles: list[Profile], intervals: list[tuple[float, float]]) -> pd.DataFrame:
    """The deviance on a grid that reaches a little beyond each interval."""
    data, records = best.model.data, []
    for season, total, profile, (lower, upper) in zip(data.seasons, data.totals, profiles, intervals, strict=True):
        ends = np.log([lower, upper if np.isfinite(upper) else 30 * lower])
        margin = 0.12 * (ends[1] - ends[0])
        grid = np.exp(np.linspace(max(ends[0] - margin, np.log(total) + 1e-6), ends[1] + margin, 17))
        for n0 in sorted({*grid.tolist(), *(at for at in profile.points if grid[0] < at < grid[-1])}):
            records.append({"season": season, "n0": n0, "deviance": max(profile.deviance(n0), 0)})
    return pd.DataFrame(records)
