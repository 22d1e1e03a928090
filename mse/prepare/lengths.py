"""Growth and catch at age from length samples."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from mse.charts.lengths import length_figures
from mse.errors import InputError, RunError
from mse.prepare import lengths_input as given
from mse.tables import TableLike, read_table
from mse.views.findings import Findings
from operating_models.analyses.length_frequency.fitting import FittedMixture, fit_mixture
from operating_models.analyses.length_frequency.mixture import MixtureModel
from operating_models.arrays import Floats
from operating_models.errors import SettingError, spell_runs, suggest


def length_frequency(
    table: TableLike,
    *,
    last_age: int | Sequence[int],
    first_age: int = 1,
    first_month: int = 1,
    curve: str | Sequence[str] = "von_bertalanffy",
    sd: str | Sequence[str] = "constant",
    decay_from: int | Sequence[int | None] | None = None,
    selectivity: str | Sequence[str] = "none",
    split: str | Mapping[str, str] | None = None,
    fix: Mapping[str, float] | None = None,
    catch: TableLike | None = None,
    period: str = "date",
    bin_width: float | None = None,
    starts: int = 4,
) -> Findings:
    """Split length samples into ages, all at once. The first table is a scenario's `data.catch_at_age`.

    `table` has date, length (a bin's lower edge, or one animal's), and optionally number, catch and grouping columns.
    The youngest mode is `first_age`, and all grow a year older on the first day of `first_month`.
    `curve` is von_bertalanffy, gompertz, logistic or richards, each also with seasonal_ before it. `sd` is constant,
    linear, logistic or tanaka. From age `decay_from`, numbers fall as exp(-z). `selectivity` is none or logistic.
    AIC chooses among all combinations where these, or `last_age`, are lists.
    `split` says by which columns parameters differ, as in {"k": "sex+year"}; by default all differ by sex. Commas
    separate ways to compare. `fix` holds parameters, as in {"linf male": 98.5}.
    `catch` has date, catch in numbers, and optionally grouping columns. Each of its rows takes the ages of the samples
    in the same `period`: date, month or year. Raises `RunError` if the data determine no model.
    """
    source = read_table(table, "number").holding("number", "length")
    landed, fix = None if catch is None else read_table(catch, "catch").holding("catch"), dict(fix or {})
    if not 1 <= first_month <= 12:
        raise InputError(f"first_month must lie between 1 and 12, not {first_month}.")
    if starts < 1:
        raise InputError(f"starts must be 1 or more, not {starts}.")
    if period not in given.PERIODS:
        raise InputError(f"period cannot be '{period}'. {suggest(period, given.PERIODS)}")
    if landed is None and period != "date":
        raise InputError("period applies to a catch table. Give one, or leave period out.")
    if landed is not None and source.has("catch"):
        raise InputError(f"{source.name}: has a column 'catch', and there is also a catch table. Keep one.")
    ways = given.read_splits(split, source)
    models = given.read_models(curve, sd, first_age, last_age, decay_from, selectivity, ways)
    named = {"sex", *given.PERIODS, *itertools.chain(*itertools.chain(*ways.values()))}
    named |= set(() if landed is None else given.named_columns(landed))
    spelled = dict.fromkeys((*given.named_columns(source), *source.columns))
    columns = [column for column in spelled if column in named and column not in given.MEASURES]
    samples, sample, width = given.read_samples(source, columns, first_month, bin_width)
    given.check_fixed(fix, models, samples)
    pairs = None if landed is None else given.match_catch(landed, samples, period, first_month)
    notices = [
        f"Columns of {one.name} not used: {', '.join(unused)}. Rows that differ only in them are added together."
        for one, read in ((source, given.MEASURES), (landed, ("catch",)))
        if one is not None and (unused := one.other_columns(*columns, *given.PERIODS, *read))
    ]

    try:
        tried = [fit_mixture(model, samples, fix, starts) for model in models]
    except SettingError as error:
        raise InputError(str(error)) from error
    tried.sort(key=lambda one: (one.problem is not None, one.aic))
    best = tried[0]
    if best.problem:
        raise RunError(
            f"{source.name}: no model could be fitted; for the best, {best.problem}. Fix a parameter such as linf, "
            "split fewer, change last_age or decay_from, or add samples with clearer modes."
        )

    groups, numbers = samples.groups, best.numbers
    measured = float(numbers.sum())
    if pairs is not None:
        at = pairs["sample"].to_numpy()
        groups = groups.iloc[at].assign(date=pairs["date"].to_numpy())
        numbers = numbers[at] * pairs["factor"].to_numpy()[:, None]
        if idle := len(samples.counts) - len(set(at)):
            notices.append(f"{idle} samples match no row of the catch. They inform growth, but not the catch at age.")
    elif source.has("catch"):
        groups, numbers = given.raise_by_column(source, samples, sample, numbers, first_month)
    raised = pairs is not None or source.has("catch")
    if not raised:
        notices.append("No catch was given: the numbers at age are those of the measured animals, not of the catch.")
    elif numbers.sum() < measured * (1 - 1e-9):
        notices.append("The catch is less than the number measured. It must be in numbers of animals, not in weight.")
    notices += _cautions(tried)

    ages = best.mixture.model.ages
    tables = {
        "catch_at_age": _by_age(groups, numbers, ["year"], ages),
        "daily_catch": _by_age(groups, numbers, ["date", "sex"] if "sex" in groups else ["date"], ages),
        "modes": _modes(best),
        "parameters": _parameters(best),
        "models": _models(tried),
    }
    values = tables["parameters"].set_index("parameter")
    estimates = {
        **_describe(best.mixture.model),
        "samples": len(samples.counts),
        "measured": measured,
        "bin_width": width,
        "raised": raised,
        "parameters": values["estimate"].to_dict(),
        "se": values["se"].dropna().to_dict(),
        "log_likelihood": best.log_likelihood,
        "aic": best.aic,
        "dispersion": best.dispersion,
        "models": tables["models"].to_dict("records"),
        "catch_at_age": tables["catch_at_age"].to_dict("records"),
    }
    title = f"Ages of {measured:.0f} animals in {len(samples.counts)} length samples, in bins of {width:g}"
    shown = ("models", "parameters", "catch_at_age")
    return Findings(title, estimates, tables, length_figures(best, width), tuple(notices), shown, (table, catch))


def _cautions(tried: list[FittedMixture]) -> list[str]:
    best, notices = tried[0], []
    model, counts, numbers = best.mixture.model, best.mixture.samples.counts, best.numbers
    for what, others in (("optimum", best.others), ("model", tuple(tried[1:]))):
        if (share := best.rivals(others)) > 0.05:
            notices.append(
                f"The data do not determine the ages: another {what} fits about as well, and ages {share:.0%} of the "
                "animals differently. Fix t0 or other growth parameters from outside knowledge."
            )
    if best.others and all(one.log_likelihood < best.log_likelihood - 0.1 for one in best.others):
        notices.append("Only one start reached the best fit, so there may be a better one. Try more starts.")
    if (lowest := min(tried, key=lambda one: one.aic)).aic < best.aic - 2:
        notices.append(f"A model with a lower AIC was passed over: {lowest.problem}.")
    if loose := ", ".join(best.fit.undetermined):
        notices.append(f"The data do not determine {loose}. Fix them, or simplify the model.")
    notices += best.fit.poorly_known("linf", "k", "z", "l50")
    ages, shares = np.array(model.ages), numbers.sum(axis=0) / numbers.sum()
    if empty := spell_runs(ages[(shares < 0.01) & (shares[::-1].cumsum()[::-1] > 0.1)]):
        notices.append(
            f"Age {empty} has under 1% of the animals though older ones are common: modes may be mislabelled."
        )
    mean, sd = best.modes
    apart = np.median(np.diff(mean) / (sd[:, 1:] + sd[:, :-1]) * 2, axis=0)
    if close := spell_runs(ages[:-1][(apart < 2) & (np.diff(model.components) > 0)]):
        notices.append(
            f"The mode of age {close} is within two standard deviations of the next, so the split between them is "
            "poorly known. Consider a lower decay_from."
        )
    if strays := counts[best.joint.sum(axis=1) < 1e-9].sum():
        notices.append(f"{strays:g} animals lie far from every mode. Look for mistyped lengths or missing ages.")
    if best.dispersion > 1.5:
        notices.append(
            f"The counts vary {best.dispersion:.1f} times as much as in random samples from this model. Standard "
            "errors are then too small, and AIC favours too many parameters."
        )
    if (counts != counts.round()).any():
        notices.append("Some numbers are not whole. Standard errors and AIC hold only for counts of measured animals.")
    return notices


def _by_age(groups: pd.DataFrame, numbers: Floats, keys: list[str], ages: range) -> pd.DataFrame:
    long = _each_age(groups[keys], ages).assign(number=numbers.ravel())
    return long.groupby([*keys, "age"], as_index=False).sum()


def _each_age(groups: pd.DataFrame, ages: range) -> pd.DataFrame:
    return groups.merge(pd.DataFrame({"age": ages}), how="cross")


def _modes(best: FittedMixture) -> pd.DataFrame:
    (mean, sd), numbers = best.modes, best.numbers
    shares = numbers / numbers.sum(axis=1, keepdims=True)
    rows = _each_age(best.mixture.samples.groups, best.mixture.model.ages)
    return rows.assign(length=mean.ravel(), sd=sd.ravel(), proportion=shares.ravel(), measured=numbers.ravel())


def _parameters(best: FittedMixture) -> pd.DataFrame:
    fit, positions = best.fit, best.mixture.positions
    values, free = fit.values.copy(), np.isnan(fit.parameters.space.fixed)
    if "phase" in positions:
        # A negative amplitude is a positive one half a year later.
        for phase in filter(free.__getitem__, np.unique(positions["phase"])):
            own = positions["phase"] == phase
            amplitudes = np.unique(positions["amplitude"][own])
            alone = not np.isin(positions["amplitude"][~own], amplitudes).any()
            if alone and free[amplitudes].all() and values[amplitudes].sum() < 0:
                values[amplitudes] *= -1
                values[phase] += 0.5
            values[phase] %= 1
    errors = np.where(free, fit.errors, np.nan)
    return pd.DataFrame({"parameter": fit.parameters.names, "estimate": values, "se": errors})


def _describe(model: MixtureModel) -> dict[str, str | int | None]:
    ways = {way: [name for name, by in model.splits.items() if by == way] for way in model.splits.values()}
    commonest = max(ways, key=lambda way: len(ways[way]))
    named = [f"{name}={'+'.join(way) or 'none'}" for name, way in model.splits.items() if way != commonest]
    return {
        "curve": model.curve,
        "sd": model.sd,
        "last_age": model.ages[-1],
        "decay_from": model.decay_from,
        "selectivity": "logistic" if model.selective else "none",
        "split": " ".join(["+".join(commonest) or "none", *named]),
    }


def _models(tried: list[FittedMixture]) -> pd.DataFrame:
    rows = []
    for one in tried:
        aic = np.nan if one.problem else one.aic
        scores = {"parameters": one.size, "aic": aic, "delta_aic": aic - tried[0].aic, "problem": one.problem or ""}
        rows.append(_describe(one.mixture.model) | scores)
    table = pd.DataFrame(rows)
    return table.assign(decay_from=["none" if row["decay_from"] is None else row["decay_from"] for row in rows])
