"""Indices of abundance from catch and effort."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from mse.charts.cpue import index_figure, residual_figure, splice_figure
from mse.errors import InputError, RunError
from mse.scenario.wording import explain
from mse.tables import TableLike, read_table
from mse.views.findings import Findings
from operating_models.analyses.cpue.records import year_column
from operating_models.errors import FitError, spell_runs
from operating_models.settings.cpue import Standardisation
from operating_models.tables.table import Table
from operating_models.validation import span


def cpue(
    table: TableLike,
    *,
    formula: str,
    family: str = "lognormal",
    constant: float = 0.0,
    presence: str | None = None,
    tweedie_power: float | None = None,
    year: str | None = None,
    select: bool = False,
    empty_cells: str = "fill",
    keep: str | Sequence[str] = (),
    core_years: int | None = None,
    core_top: int | None = None,
    core_by: str | None = None,
    vessel: str = "vessel",
    squares: str | Sequence[str] = (),
    square_size: str | None = None,
    constant_squares: float = 1.0,
) -> Findings:
    """Standardise catch rates with a formula in R's notation, such as `cpue ~ year + month + area`.

    The first table has `year`, `value` (the back-transformed least-squares mean) and `cv` (its standard error over
    the value). The options are those of an index's `standardise` in a scenario; docs/cpue.md describes them.
    """
    settings = _settings(locals())
    from operating_models.analyses.cpue.standardise import standardise

    read = read_table(table)
    try:
        found = standardise(read, settings)
        assert found is not None
        parts = {part.response.family: part for part in found.parts}
        anova = _stacked({name: part.anova() for name, part in parts.items()})
    except FitError as error:
        raise RunError(f"{read.name}: {error}. Try fewer terms or another family.") from error
    tables = {
        "index": found.index[["year", "value", "cv"]],
        "years": found.index,
        "coefficients": _stacked({name: part.coefficients() for name, part in parts.items()}),
        "anova": anova,
    }
    if select:
        tables["selection"] = _stacked({name: part.ranking for name, part in parts.items()})
    figures, models = {"index": index_figure(found.index)}, {}
    for name, part in parts.items():
        fit, years = part.fit, part.design.records.data[year_column(read, settings)].to_numpy()
        figure = residual_figure(name, fit.linear, fit.residuals / np.sqrt(fit.scale or 1), years)
        figures["presence_residuals" if name == "binomial" else "residuals"] = figure
        own = tables["coefficients"][tables["coefficients"].model == name]
        models[name] = {
            "rows": len(years),
            "coefficients": dict(zip(own.term, own.estimate, strict=True)),
            **{key: getattr(fit, key) for key in ("log_likelihood", "parameters", "aic", "deviance", "dispersion")},
            **({} if fit.shape is None else {"power" if name == "tweedie" else "theta": fit.shape}),
        }
    aic, count = sum(part.fit.aic for part in found.parts), int(found.index.rows.sum())
    estimates = {"formula": formula, "family": family, "rows": count, "aic": aic, "models": models}
    estimates |= {"factors": found.factors, "covariates": found.covariates, "index": found.index.to_dict("list")}
    shapes = "".join(f", {key} {one[key]:.4g}" for one in models.values() for key in ("theta", "power") if key in one)
    title = (
        f"Standardised CPUE: {formula}\nFamily {family}{shapes}; {count} rows; AIC {aic:.1f}\n"
        f"Factors: {', '.join(found.factors)}\nCovariates: {', '.join(found.covariates) or 'none'}\n"
        "cv is the standard error of value over value; lower and upper bound its 95% interval."
    )
    return Findings(title, estimates, tables, figures, tuple(found.notices), ("years", "anova"), (table,))


def splice(
    older: TableLike, newer: TableLike, *, overlap: int | str | None = None, switch: int | None = None
) -> Findings:
    """Join two indices (`year`, `value` and perhaps `cv`) on the scale of the older.

    The newer is multiplied by the ratio of their means over `overlap`, by default all the years that both have. It
    is used from the year `switch`, by default the one after the older ends.
    """
    tables = read_table(older, "value").holding("value"), read_table(newer, "value").holding("value")
    old, new = map(_series, tables)
    names, shared = " and ".join(table.name for table in tables), old.index.intersection(new.index)
    if overlap is not None:
        try:
            shared = shared[shared.isin(span(overlap, old.index.max()))]
        except ValueError as error:
            raise InputError(f"overlap: {error}.") from None
    if not (old.value[shared].sum() > 0 and new.value[shared].sum() > 0):
        within = "" if overlap is None else f" in {overlap}"
        raise InputError(f"{names}: no year{within} has a value above zero in both. Extend one series to overlap.")
    switch = int(old.index.max()) + 1 if switch is None else switch
    if not old.index.min() < switch <= new.index.max():
        raise InputError(
            f"{names}: a switch in {switch} would use only one of them. Give the older first, or set the switch year."
        )
    ratio = float(old.value[shared].mean() / new.value[shared].mean())
    new["value"] *= ratio
    joined = pd.concat([old[old.index < switch], new[new.index >= switch]])
    without = [table.name for table in tables if not table.has("cv")]
    notices = [f"{without[0]} has no cv, so neither has the result."] if len(without) == 1 else []
    if lost := set(old.index.union(new.index)) - set(joined.index):
        notices.append(f"There is no value for {spell_runs(lost)}, which only the series not in use then has.")
    index = joined[["value"] if without else ["value", "cv"]].reset_index()
    return Findings(
        f"Spliced index: from {switch}, the newer series times {ratio:.5g}, the ratio in {spell_runs(shared)}",
        {"ratio": ratio, "overlap": shared.tolist(), "switch": switch, "index": index.to_dict("list")},
        {"index": index},
        {"index": splice_figure(old.value, new.value)},
        tuple(notices),
        _sources=(older, newer),
    )


def _settings(arguments: dict[str, Any]) -> Standardisation:
    given = {key: arguments[key] for key in Standardisation.model_fields}
    given = {key: value.tolist() if isinstance(value, np.generic) else value for key, value in given.items()}
    try:
        return Standardisation.model_validate({key: list(v) if isinstance(v, tuple) else v for key, v in given.items()})
    except ValidationError as error:
        problems = (f"{place[0] if place else 'The choice of options'} {text}" for place, text in explain(error, given))
        raise InputError(*problems) from None


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["model"]).reset_index(level=0).reset_index(drop=True)


def _series(table: Table) -> pd.DataFrame:
    years = pd.Index(table.whole("year"), name="year")
    table.refuse(years.duplicated(), "year", "is also on an earlier line. Keep one row")
    names = ("value", "cv") if table.has("cv") else ("value",)
    columns = {name: table.numbers(name, missing=True) for name in names}
    series = pd.DataFrame(columns, years).dropna(subset="value").sort_index()
    if series.empty:
        raise InputError(f"{table.name}: the column 'value' is blank. Fill it in.")
    return series
