"""From a scenario's settings to the daily model's problem, and from its fit to an operating model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from operating_models.arrays import TINY, Floats
from operating_models.assessment.daily.problem import LEAST_M, DailyFit, DailyProblem
from operating_models.assessment.daily.specification import DailyInputs, DailyLayout
from operating_models.conditioning.index_fit import fit_indices
from operating_models.conditioning.setup import Setup, parameter_table
from operating_models.conditioning.uncertainty import about_residuals
from operating_models.curves import growth
from operating_models.curves.catchability import CatchabilityForm, Days
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.daily.dynamics import DailyCohorts, year_of
from operating_models.dynamics.daily.season import DailySeason
from operating_models.dynamics.daily.stock import YEAR, DailyStock
from operating_models.errors import FitError, SettingError
from operating_models.inputs.age_structure import stated_ages
from operating_models.inputs.catches import catch_series
from operating_models.inputs.days import Seasons, read_seasons
from operating_models.inputs.fishery import Fishery, read_fishery
from operating_models.inputs.source import Source, needed
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.model import Conditioned, History
from operating_models.interface.noise import Deviations
from operating_models.notices import caveat
from operating_models.numerics.parameters import Declarations, Parameters
from operating_models.numerics.seeding import Seed, generator
from operating_models.numerics.spread import drawn_sd
from operating_models.settings.daily import DailySettings
from operating_models.tables.spellings import SEXES

_PURPOSE = "the daily model"
_HEAVIEST = 1e30

_LONG_TAIL = 1.15
"""By how much the draws' sds may raise mean recruitment without a notice."""


def set_up(source: Source, settings: DailySettings) -> Setup:
    _check(source)
    seasons, ages = read_seasons(source, settings), stated_ages(source)
    if ages[0] != seasons.ages[0] or ages[-1] < seasons.ages[-1]:
        raise SettingError(
            "ages", f"must run from {seasons.ages[0]}, the youngest caught, to {seasons.ages[-1]} or more."
        )
    times = np.array(ages)[:, None] + (seasons.opening + np.arange(seasons.effort.shape[1])) / YEAR
    length, weight = _size(source, settings, times)
    if length.min() <= 0:
        raise SettingError("conditioning.growth", f"gives no length at age {ages[0]}. Check t0.")
    if not np.isfinite(weight).all() or weight.max() > _HEAVIEST:
        raise SettingError("conditioning.growth", "gives weights too large to be true. Check a and b.")
    slots, parameters = _declare(source, settings, seasons, length)
    days = Days._make(np.nan_to_num(values) for values in seasons.days)
    sampled = ~np.isnan(seasons.catch[:, :1, :1])
    inputs = DailyInputs(
        days,
        seasons.effort,
        float(seasons.opening),
        length,
        np.nan_to_num(seasons.catch),
        1.0 * sampled,
        float(source.settings.units.numbers),
    )
    # Until the fit gives the ages within the plus group, this is only a stand-in for the landings.
    rough = (inputs.catch * weight[:, : len(seasons.ages)]).sum(axis=(1, 2, 3))
    fishery = read_fishery(source, seasons.years, ("fishery",), rough[:, None], rough)
    fishery = replace(fishery, extras=("spr",) if np.isnan(seasons.price).all() else ("spr", "revenue"))
    problem = DailyProblem(slots, inputs, parameters, settings.draws, source.seed if settings.draws else ())
    return DailySetup(fishery, problem, settings, seasons, ages, weight)


def _check(source: Source) -> None:
    model = source.model
    if spawners := [name for name, index in model.indices.items() if index.measure == "spawning_biomass"]:
        raise SettingError(f"indices.{spawners[0]}.measure", "cannot be used with 'method: daily'. Remove it.")
    m = needed(model.natural_mortality, "natural_mortality", _PURPOSE)
    if not isinstance(m, int | float) or not LEAST_M < m < 20:
        raise SettingError("natural_mortality", f"must be one yearly rate above {LEAST_M} for {_PURPOSE}.")
    needed(model.recruitment.shape, model.recruitment.shape_key, f"{_PURPOSE}, with too few seasons to fit a curve,")


def _size(source: Source, settings: DailySettings, age: Floats) -> tuple[Floats, Floats]:
    """Length and weight, by (sex, ...)."""
    curves = [getattr(settings.growth, sex) for sex in SEXES]
    length = [growth.seasonal_richards(age, c.linf, c.k, c.t0, c.shape, c.amplitude, c.phase) for c in curves]
    with np.errstate(over="ignore"):
        weight = [curve.a * own**curve.b for curve, own in zip(curves, length, strict=True)]
    return np.array(length), np.array(weight) * source.settings.units.weight_to_biomass


def _declare(
    source: Source, settings: DailySettings, seasons: Seasons, length: Floats
) -> tuple[DailyLayout, Parameters]:
    """The start has a quarter of the youngest and half of the rest caught each year."""
    declared, caught = Declarations(), np.nansum(seasons.catch, axis=3) + 1 / source.settings.units.numbers
    m = declared.add("M", float(source.model.natural_mortality), low=LEAST_M, free=False, headline=True)  # type: ignore[arg-type]
    rest = declared.add(
        ["sex ratio", "l50", "alpha", "dispersion"], np.array([1, length[:, :2].mean(), 10, 2]), low=0, headline=True
    )
    recruits = declared.add(
        [f"recruits {year}" for year in seasons.years], 4 * caught[:, :, 0].sum(axis=1), low=0, headline=True
    )
    older = [f"initial numbers {sex} {age}" for sex in SEXES for age in seasons.ages[1:]]
    first = declared.add(older, 2 * caught[0, :, 1:].ravel(), low=0)
    form = CatchabilityForm.parse(settings.catchability)
    catchability = form.declare(declared, seasons.days, 1 / seasons.effort.sum(axis=1).mean())
    slots = DailyLayout(form, range(m.start, rest.stop), recruits, first, catchability)
    return slots, declared.settle(settings.parameters, "conditioning.parameters")


@dataclass(frozen=True)
class DailySetup(Setup[DailyFit]):
    model: Fishery
    problem: DailyProblem
    settings: DailySettings
    seasons: Seasons
    ages: range
    weight: Floats
    """By (sex, age, day)."""

    def build(self, fit: DailyFit) -> Conditioned:
        model, source, slots, values = self.model, self.model.source, self.problem.slots, fit.values
        yearly = np.array([slots.form.at(row[slots.catchability], self.problem.inputs.days) for row in values])
        stock = self._stock(values, yearly)
        in_weight = tuple(index.settings.measure == "biomass" for index in model.indices.values())
        numbers, outcomes = np.zeros((len(values), len(SEXES), len(self.ages))), []
        numbers[:, :, 1 : len(self.seasons.ages)] = values[:, slots.first].reshape(len(values), len(SEXES), -1)
        for year, row in enumerate(self.seasons.effort):
            numbers[..., 0] = values[:, [slots.recruits[year]]] * stock.recruit_shares
            effort = np.tile(row, (len(values), 1))
            season = DailySeason(replace(stock, catchability=yearly[:, year]), np.arange(len(values)))
            fished = season.fish(numbers, effort)
            fishing = Fishing.of(Control.EFFORT, effort.sum(axis=1)[None])
            outcome, numbers = year_of(stock, numbers, fished, fishing, effort, in_weight)
            outcomes.append(outcome)
        history = History.of(model.history, outcomes)

        curve, deviations = self._recruitment(stock, history)
        past_ssb = np.pad(history.ssb, ((0, 0), (self.ages[0], 0)), mode="edge")[:, -self.ages[0] - 1 :]
        dynamics = DailyCohorts(
            stock, curve, numbers, past_ssb, deviations, model.regime, source.model.max_f, in_weight
        )
        series, diagnostics = fit_indices(model.indices, history.abundance, model.history, {})
        observed, own = self._diagnostics(fit, np.array([outcome.extras["spr"][0] for outcome in outcomes]))
        model = replace(model, reported_catch=catch_series(source, model.history, observed))
        built = model.operating_model(dynamics, history, series)
        notices = about_residuals(source.model.recruitment.sd, np.log(history.recruitment[0]))
        if np.exp((deviations.sd**2 - deviations.sd[0] ** 2) / 2).mean() > _LONG_TAIL:
            text = (
                f"{len(history.years)} seasons hardly show how much recruitment varies, so some draws have a far "
                "larger mean, which raises the means of SSB and catch. Set recruitment.sd, or use medians."
            )
            notices.append(caveat(text))
        if slots.shared[0] in self.problem.parameters.free and values[0, slots.shared[0]] < 0.01:
            text = "The estimate of M ran to zero: these data cannot tell it. Fix it, and put it on the grid."
            notices.append(caveat(text))
        return Conditioned(built, -fit.best.log_likelihood, True, diagnostics | own, tuple(notices))

    def simulated(self, fit: DailyFit, draws: Sequence[int], seed: Seed) -> list[Setup]:
        own = (
            self.problem.simulated(fit.values[draw], generator(seed, str(number))) for number, draw in enumerate(draws)
        )
        return [replace(self, problem=problem) for problem in own]

    def as_observed(self) -> Fishery:
        """The weight of the catch needs the fit, for the ages within the plus group and the days not sampled."""
        landed = self._diagnostics(replace(self.problem, draws=0).fit(), np.zeros(len(self.seasons.years)))[0]
        return replace(self.model, reported_catch=catch_series(self.model.source, self.model.history, landed))

    def _stock(self, values: Floats, yearly: Floats) -> DailyStock:
        """`yearly` is catchability by (draw, year, day)."""
        settings, seasons, slots = self.settings, self.seasons, self.problem.slots
        m, ratio, l50, alpha, _ = values[:, slots.shared].T
        length, weight = _size(self.model.source, settings, np.array(self.ages) + 1.0)
        laying = np.array(self.ages) <= (settings.eggs.last_age or self.ages[-1])
        eggs = np.maximum(settings.eggs.slope * length[0] + settings.eggs.intercept, 0) * laying

        # The moon and the waves of future days are unknown, so only the season's shape is kept, at recent strength.
        recent = slice(-self.model.source.model.recent_years, None)
        effort, base = seasons.effort[recent].mean(axis=0), CatchabilityForm(slots.form.base)
        shape = np.array([base.at(row[slots.catchability], self.problem.inputs.days).mean(axis=0) for row in values])
        strength = (yearly * seasons.effort)[:, recent].sum(axis=2).mean(axis=1) / (shape @ effort)
        priced = ~np.isnan(seasons.price).all(axis=0)
        day, price = np.arange(len(effort)), np.full(len(effort), np.nan)
        if priced.any():
            price = np.interp(day, day[priced], np.nanmean(seasons.price[:, priced], axis=0))
        return DailyStock(
            ages=self.ages,
            opening=seasons.opening,
            natural_mortality=m,
            recruit_shares=np.column_stack([np.ones_like(ratio), ratio]) / (1 + ratio[:, None]),
            length=self.problem.inputs.length[None],
            weight=self.weight[None],
            eggs=eggs[None],
            spawner_weight=(weight[0] * (eggs > 0))[None],
            catchability=shape * strength[:, None],
            l50=l50,
            alpha=alpha,
            effort=effort[None],
            price=price[None],
            price_curve=np.array([[settings.price_curve.a, settings.price_curve.b]], dtype=float),
        )

    def _recruitment(self, stock: DailyStock, history: History) -> tuple[StockRecruit, Deviations]:
        """The curve of the stated shape whose equilibrium under recent fishing has the fitted mean recruitment."""
        settings, draws = self.model.source.model.recruitment, np.arange(len(history.ssb))
        if not stock.eggs.any():
            raise FitError("no female lays any eggs. Check conditioning.eggs")
        season, ones = DailySeason(stock, draws), np.ones((len(draws), len(SEXES), len(self.ages)))
        effort = np.tile(stock.effort, (len(draws), 1))
        unfished = stock.per_recruit(season.fish(ones, np.zeros_like(effort)).survival, stock.spawner_weight)
        fished = stock.per_recruit(season.fish(ones, effort).survival, stock.spawner_weight)
        unit = StockRecruit.through(settings.curve, ones[:, 0, 0], unfished, settings.shape or 1.0)
        share = unit.equilibrium_ssb(fished) / fished
        if share[0] <= 0.05:
            raise FitError("recent fishing would collapse a stock with this stock-recruit curve. Raise its steepness")
        r0 = history.recruitment.mean(axis=1) / np.maximum(share, 0.05)
        fitted_sd = np.log(history.recruitment).std(axis=1, ddof=1)
        sd = fitted_sd if settings.sd is None else np.full(len(draws), settings.sd)
        if len(draws) > 1:
            # A few seasons give only a rough idea of the spread of recruitment, and so of its mean.
            years, random = len(history.years), generator(self.problem.seed, "recruitment")
            spread = drawn_sd(fitted_sd[1:] ** 2 * (years - 1), years - 1, len(draws) - 1, random)
            rho = max(settings.autocorrelation or 0.0, 0)
            error = spread * np.sqrt(min((1 + rho) / (1 - rho) / years, 1)) * random.standard_normal(len(spread))
            if settings.sd is None:
                mean = np.exp(np.log(history.recruitment[1:]).mean(axis=1) + spread**2 / 2)
                r0[1:], sd[1:] = mean / np.maximum(share[1:], 0.05), spread
            r0[1:] *= np.exp(error)
        noise = replace(Deviations.stationary(0, settings.autocorrelation or 0.0, mean_one=True), sd=sd)
        return StockRecruit.through(settings.curve, r0, r0 * unfished, settings.shape or 1.0), noise

    def _diagnostics(self, fit: DailyFit, spr: Floats) -> tuple[Floats, dict[str, xr.Dataset]]:
        """Also gives the observed landings by year, with the fitted ones on days that were not sampled."""
        best, seasons = fit.best, self.seasons

        def grouped(values: Floats) -> Floats:
            return np.add.reduceat(values, np.arange(len(seasons.ages)), axis=2)

        fitted, landed = grouped(fit.expected), grouped(fit.expected * self.weight)
        observed = landed * np.where(np.isnan(seasons.catch), 1, seasons.catch / np.maximum(fitted, TINY))
        dimensions = ("year", "sex", "age", "day")
        labels = (list(seasons.years), list(SEXES), list(seasons.ages), np.arange(1, fitted.shape[3] + 1))
        daily = {"observed_number": (dimensions, seasons.catch), "fitted_number": (dimensions, fitted)}
        return observed.sum(axis=(1, 2, 3)), {
            "parameters": parameter_table(best.parameters, best.values, best.errors),
            "daily": xr.Dataset(daily, dict(zip(dimensions, labels, strict=True))).assign(spr=("year", spr)),
        }
