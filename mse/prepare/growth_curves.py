"""Growth, weight and maturity from a table of fish."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.charts.growth import growth_figures
from mse.errors import InputError, RunError
from mse.prepare.growth_input import OLDEST, check_parameters, forced_splits, read_fish
from mse.tables import TableLike, read_table
from mse.views.findings import Findings
from operating_models.analyses import maturity
from operating_models.analyses.growth_groups import UNSEXED, Choice, CurveModel, FittedCurve, MeasuredFish, choose, rank
from operating_models.analyses.growth_models import CURVES, length_model, maturity_model, weight_model
from operating_models.arrays import Floats
from operating_models.errors import spell_runs
from operating_models.tables.spellings import SEXES, read_choices

_PARTS = {"growth": ("age", "length"), "length_weight": ("length", "weight"), "maturity": ("age", "mature")}


def growth(
    table: TableLike,
    *,
    curve: str | Sequence[str] = "von_bertalanffy",
    split: str | Mapping[str, str] | None = None,
    fix: Mapping[str, float] | None = None,
    weight_errors: str | None = None,
    female_share: float | None = None,
    last_age: int | None = None,
) -> Findings:
    """Fit length at age, weight at length and maturity at age. The first table is a scenario's `data.biology`.

    `table` has a row for each fish: age in years, length, and optionally sex, area, weight and mature.
    `curve` is one or several of von_bertalanffy, gompertz, logistic, richards, seasonal_richards, or all.
    `split` forces parameters to differ by none, sex, area or sex+area, as in {"linf": "sex"}; one word applies to all.
    `fix` holds parameters, as in {"t0": 0}. `weight_errors` is additive or multiplicative.
    AIC chooses whatever these leave open.
    `female_share` is that of unsexed fish, by default as in the sexed. `last_age` ends the biology table.
    Raises `RunError` if no growth curve can be determined.
    """
    source = read_table(table)
    fish, notices = read_fish(source)
    split, fix = {"all": split} if isinstance(split, str) else dict(split or {}), dict(fix or {})
    if weight_errors not in (None, "additive", "multiplicative"):
        raise InputError(f"weight_errors cannot be '{weight_errors}'. Choose additive or multiplicative.")
    if female_share is not None and not 0 < female_share < 1:
        raise InputError(f"female_share must lie between 0 and 1, not {female_share:g}.")
    if last_age is not None and not 0 <= last_age <= OLDEST:
        raise InputError(f"last_age must lie between 0 and {OLDEST}, not {last_age}.")
    sexed = fish["sex"][fish["sex"] != UNSEXED]
    share = float(sexed.eq("female").mean()) if female_share is None else female_share

    samples = {}
    for part, (x, y) in _PARTS.items():
        usable = fish.dropna(subset=[x, y])
        if source.has(y) and len(usable) < len(fish):
            notices.append(f"{len(fish) - len(usable)} of {len(fish)} fish lack {x} or {y}, and are not in that fit.")
        if len(usable):
            samples[part] = MeasuredFish(usable.assign(x=usable[x], y=usable[y]), share)
    if "growth" not in samples:
        raise InputError(f"{source.name}: no fish has both an age and a length. Fill them in.")
    models = _models(samples, read_choices("curve", curve, CURVES), weight_errors)
    check_parameters(split, fix, [(model, samples[part]) for part in models for model in models[part]])
    if weight_errors is None and "weight_sd" in fix:
        raise InputError("fix: the unit of weight_sd depends on the error. Choose weight_errors too.")

    choices, tried = {}, {}
    for part, sample in samples.items():
        found = [choose(model, sample, forced_splits(split, model, sample), fix) for model in models[part]]
        choices[part] = min(found, key=lambda choice: rank(choice.best))
        tried[part] = sorted((one for choice in found for one in choice.tried), key=rank)
        failed = [f"{one.best.model.name}: {one.best.problem}" for one in found if one.best.problem]
        if part == "growth" and len(failed) == len(found):
            raise RunError(
                f"{source.name}: no growth curve was found ({'; '.join(failed)}). Add younger or older fish, fix a "
                "parameter, as with t0=0, or choose a simpler curve or fewer splits."
            )
        notices += [f"No {part.replace('_', '-')} estimate for {failure}." for failure in failed]
        notices += _cautions(part, choices[part], tried[part], set(sexed), share)

    best = {part: choice.best for part, choice in choices.items() if choice.best.problem is None}
    staged = fish.dropna(subset=["age", "mature"])
    aged = samples["growth"].fish["age"]
    ages = np.arange((int(aged.max()) if last_age is None else last_age) + 1.0)
    tables = _biology_tables(best, choices, staged, ages)
    notices += _table_notices(tables, best, aged)
    tables["parameters"] = _parameter_table(choices)
    tables["models"] = _model_table(tried)
    estimates = _estimates(choices["growth"], "curve")
    estimates["curves"] = _ranking(tried["growth"])
    if "length_weight" in choices:
        estimates["length_weight"] = _estimates(choices["length_weight"], "error")
        estimates["length_weight"]["errors"] = _ranking(tried["length_weight"])
    if "maturity" in choices:
        tables["maturity"] = maturity.proportions(staged)
        estimates["maturity"] = _estimates(choices["maturity"], "curve")
        estimates["maturity"]["proportions"] = tables["maturity"].to_dict("records")
    tables["best_models"] = tables["models"].groupby(["fit", "model"], sort=False).head(3)
    title = f"Growth of {len(aged)} fish: {best['growth'].model.name}, split {best['growth'].description}"
    figures = growth_figures(best, tables.get("maturity"))
    shown = ("parameters", "best_models", "biology")
    return Findings(title, estimates, tables, figures, tuple(notices), shown, (table,))


def _models(
    samples: dict[str, MeasuredFish], curves: list[str], weight_errors: str | None
) -> dict[str, list[CurveModel]]:
    models = {"growth": [length_model(name, samples["growth"]) for name in curves]}
    if "length_weight" in samples:
        both = [weight_model(error, samples["length_weight"]) for error in ("multiplicative", "additive")]
        models["length_weight"] = [model for model in both if weight_errors in (None, model.error)]
    elif weight_errors:
        raise InputError("weight_errors: no fish has both a length and a weight. Add them, or leave it out.")
    if "maturity" in samples:
        models["maturity"] = [maturity_model(samples["maturity"])]
    return models


def _cautions(part: str, choice: Choice, tried: list[FittedCurve], sexes: set[str], share: float) -> list[str]:
    best, name, notices = choice.best, part.replace("_", "-"), list[str]()
    if best.problem:
        return notices
    if choice.pooled.problem:
        notices.append(f"No {name} estimate for all fish pooled: {choice.pooled.problem}.")
    if (lowest := min(tried, key=lambda one: one.fit.aic)).fit.aic < best.fit.aic - 2:
        notices.append(
            f"The {name} model {lowest.model.name}, split {lowest.description}, has a lower AIC but was passed over: "
            f"{lowest.problem}."
        )
    present = best.sample.fish["sex"]
    if "sex" in best.factors and (count := present.eq(UNSEXED).sum()):
        notices.append(f"In the {name} fit, {count} unsexed fish follow the mean of the sexes, {share:.0%} female.")
    if missing := sexes - set(present):
        notices.append(f"The {name} fit has no {' or '.join(sorted(missing))} fish, but is used for them too.")
    if "area" in best.factors:
        notices.append(f"The {name} fit differs by area. The biology table averages the areas by the fish sampled.")
    return notices + best.fit.poorly_known("linf", "k", "width")


def _biology_tables(
    best: dict[str, FittedCurve], choices: dict[str, Choice], staged: pd.DataFrame, ages: Floats
) -> dict[str, pd.DataFrame]:
    def at_age(fits: dict[str, FittedCurve], **group: str) -> pd.DataFrame:
        length = np.maximum(fits["growth"].mean(ages, **group), 0)
        table = pd.DataFrame({"age": ages.astype(int), **group, "length": length})
        if "length_weight" in fits:
            table["weight"] = fits["length_weight"].mean(length, **group)
        if "maturity" in fits:
            table["maturity"] = np.minimum(fits["maturity"].mean(ages, **group), 1)
        elif len(staged):
            own = group and set(SEXES) <= set(staged["sex"])
            fish = staged[staged["sex"].isin([group["sex"], UNSEXED])] if own else staged
            table["maturity"] = maturity.observed(fish, ages)
        return table

    if not any("sex" in fitted.factors for fitted in best.values()):
        return {"biology": at_age(best)}
    pooled = {part: best[part] if choices[part].pooled.problem else choices[part].pooled for part in best}
    return {"biology": pd.concat([at_age(best, sex=sex) for sex in SEXES], ignore_index=True), "pooled": at_age(pooled)}


def _table_notices(tables: dict[str, pd.DataFrame], best: dict[str, FittedCurve], aged: pd.Series) -> list[str]:
    table, notices = tables["biology"], []
    if "pooled" in tables:
        notices.append("The biology table is by sex, for 'sexes: 2'. A scenario with one sex reads the pooled table.")
    if outside := spell_runs(table["age"][~table["age"].between(int(aged.min()), aged.max())]):
        notices.append(f"Length at age {outside} is extrapolated: the fish were aged {aged.min():g} to {aged.max():g}.")
    if empty := spell_runs(table["age"][table["length"] == 0]):
        notices.append(f"The curve gives no positive length at age {empty}, where the biology table has 0.")
    if "maturity" in table and "maturity" not in best:
        blank = spell_runs(table["age"][table["maturity"].isna()])
        notices.append("Maturity is the observed proportion" + (f", and is blank at age {blank}." if blank else "."))
    return notices


def _summary(fitted: FittedCurve) -> dict[str, Any]:
    """The values and their errors, or None for each if the fit cannot be used."""
    fit = fitted.fit
    names, free = fit.parameters.names, fit.parameters.free
    if fitted.problem:
        return {**dict.fromkeys(names), "problem": fitted.problem}
    values = {name: float(v % 1 if name.startswith("phase") else v) for name, v in zip(names, fit.values, strict=True)}
    errors = {names[n]: float(fit.errors[n]) for n in free}
    if "a50" in fitted.positions:
        places = zip(fitted.positions["a50"], fitted.positions["width"], strict=True)
        for label, pair in dict(zip(fitted.sample.labels(fitted.factors), map(list, places), strict=True)).items():
            name = " ".join(("a95", *label))
            values[name] = float(fit.values[pair].sum())
            errors[name] = float(np.sqrt(fit.covariance[np.ix_(pair, pair)].sum()))
    return values | {"se": errors, "log_likelihood": fit.log_likelihood, "aic": fit.aic}


def _estimates(choice: Choice, kind: str) -> dict[str, Any]:
    found = {kind: choice.best.model.name, "fish": len(choice.best.sample.fish), **_summary(choice.pooled)}
    if choice.best.sample.factors:
        splits = {name: list(by) for name, by in choice.best.splits.items() if by}
        found["by_group"] = {"split": splits, **_summary(choice.best)}
    return found


def _ranking(tried: list[FittedCurve]) -> dict[str, float | None]:
    """Each model's best AIC, lowest first."""
    found: dict[str, float | None] = {}
    for one in tried:
        found.setdefault(one.model.name, None if one.problem else one.fit.aic)
    return found


def _parameter_table(choices: dict[str, Choice]) -> pd.DataFrame:
    rows = []
    for part, choice in choices.items():
        fits = {"pooled": choice.pooled} | ({} if choice.best is choice.pooled else {"by group": choice.best})
        for fish, fitted in fits.items():
            if fitted.problem is None:
                found = _summary(fitted)
                names = [name for name in found if name not in ("se", "log_likelihood", "aic")]
                rows += [(part, fish, name, found[name], found["se"].get(name, np.nan)) for name in names]
    return pd.DataFrame(rows, columns=["fit", "fish", "parameter", "estimate", "se"])


def _model_table(tried: dict[str, list[FittedCurve]]) -> pd.DataFrame:
    rows = []
    for part, fits in tried.items():
        for one in fits:
            fit = one.fit
            scores = (np.nan,) * 3 if one.problem else (fit.log_likelihood, fit.aic, fit.aic - fits[0].fit.aic)
            rows.append((part, one.model.name, one.description, len(fit.parameters.free), *scores, one.problem or ""))
    columns = ["fit", "model", "split", "parameters", "log_likelihood", "aic", "delta_aic", "problem"]
    return pd.DataFrame(rows, columns=columns)
