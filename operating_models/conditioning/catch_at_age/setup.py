"""From a scenario's settings to a catch-at-age problem, and from its fit to an operating model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import TINY, Floats, Integers
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.declarations import state_problem
from operating_models.assessment.catch_at_age.description import CatchAtAgeModel, IndexSeries, Mortality
from operating_models.assessment.catch_at_age.held_out import without_held_out
from operating_models.assessment.catch_at_age.information import most_correction
from operating_models.assessment.catch_at_age.problem import CatchAtAgeFit, CatchAtAgeProblem, DrawPlan
from operating_models.assessment.catch_at_age.simulating import simulated
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.catch_at_age import penalties
from operating_models.conditioning.catch_at_age.diagnostics import about_sampling, diagnostics
from operating_models.conditioning.catch_at_age.observations import read_series, read_tags
from operating_models.conditioning.catch_at_age.selectivity import read_selectivities
from operating_models.conditioning.chains import chain_order
from operating_models.conditioning.hindcast import median_multiplier, project, years_kept
from operating_models.conditioning.index_fit import IndexFit, expected_indices
from operating_models.conditioning.setup import Setup
from operating_models.conditioning.uncertainty import about_stated_sd
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.errors import InputError, SettingError, suggest
from operating_models.inputs.age_structure import read_stock, read_structure, stated_ages
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import Catches, read_catch, read_catch_at_age, with_seasons
from operating_models.inputs.overcatch import catch_multipliers
from operating_models.inputs.samples import length_key
from operating_models.inputs.source import Source
from operating_models.interface.model import Conditioned, History
from operating_models.notices import caveat
from operating_models.numerics.seeding import Seed
from operating_models.settings.at_age import Power
from operating_models.settings.conditioning import CatchAtAgeSettings
from operating_models.settings.selectivity import FittedSelectivity

_PURPOSE = "a catch-at-age model"
_MOST_IDLE_YEARS = 200
_NUTS_DRAWS = 1000


def set_up(source: Source, settings: CatchAtAgeSettings) -> Setup:
    model, reader, catch = _read_model(source, settings)
    structure, history = reader.structure, model.history
    by_fleet, kept = catch.sum(axis=1), years_kept(source, history, least=3)
    compositions, bins = read_series(source, settings, structure, history, by_fleet)
    if not compositions and not any(index.has_data and index.settings.weight for index in model.indices.values()):
        raise SettingError("conditioning", "has nothing to fit. Add an index or compositions, or use 'method: stated'.")

    recruitment, mortality = source.model.recruitment, _mortality(model, reader)
    sd, deviation_scale = penalties.deviation_sd(source, settings, history)
    described = CatchAtAgeModel(
        years=history,
        stock=model.past,
        catch=catch,
        recruitment=recruitment.known._replace(sd=sd),
        has_deviation=source.within(recruitment.years or f"{history[0]}-", history, "recruitment.years"),
        indices=list(_indices(model)),
        tagging=read_tags(source, settings, structure, history),
        selectivity=list(read_selectivities(model, reader, {gear for gear, _ in compositions})),
        compositions=compositions,
        mortality=mortality,
        deviation_scale=deviation_scale,
        centred_deviations=settings.centred_deviations,
        catch_sd=penalties.catch_sd(source, settings, history, structure.fleets),
        f_steadiness=penalties.f_steadiness(settings, structure.fleets),
        start_sd=penalties.start_sd(settings),
        free_start=settings.start == "free",
        harvest_limits=list(penalties.harvest_limits(source, settings, structure, history)),
        length_bins=bins,
        length_key=length_key(reader, bins, "length compositions")[0] if len(bins) else bins,
        parameters=settings.parameters,
    )
    problem = replace(
        state_problem(described, "conditioning.parameters"),
        francis=settings.sample_sizes.francis,
        recent_years=source.model.recent_years,
        catch_numbers=model.sampled,
        ramp=recruitment.bias_correction is True,
        sampling=_sampling(settings),
        seed=source.seed,
        detail=settings.detail,
        inspection=(min(settings.peels, len(history) // 2), settings.profile),
    )
    if problem.ramp:
        problem = replace(problem, inputs=problem.inputs._replace(bias_correction=most_correction(problem.inputs)))
    if settings.peels > problem.inspection[0] and "peels" in settings.model_fields_set:
        source.notices.append(f"conditioning.peels is cut to {problem.inspection[0]}, half of the years.")
    if settings.profile not in (names := problem.parameters.names):
        raise SettingError("conditioning.profile", f"is not a parameter. {suggest(settings.profile, names)}")
    if kept < len(history):
        problem = without_held_out(problem, kept)
    return CatchAtAgeSetup(model, problem, mortality.basis, catch)


def _sampling(settings: CatchAtAgeSettings) -> DrawPlan:
    if settings.sampler == "refits":
        return DrawPlan(settings.draws)
    return DrawPlan(_NUTS_DRAWS if settings.draws is None else settings.draws, settings.chains, settings.warmup)


def _mortality(model: AgeModel, reader: AgeReader) -> Mortality:
    """Its basis runs through the projection too."""
    written, stated = model.source.model.natural_mortality, model.inputs.stock.natural_mortality
    if isinstance(written, Power):
        units = [written.model_copy(update={"young": young, "old": 1 - young}) for young in (1.0, 0.0)]
        basis = np.array([reader.read(unit, "natural_mortality") for unit in units])
        return Mortality(["M young", "M old"], np.array([written.young, written.old]), basis)
    if isinstance(written, int | float):
        return Mortality(["M"], np.array([written]), np.ones_like(stated))
    return Mortality(["M multiplier"], np.ones(1), stated)


def _indices(model: AgeModel) -> Iterator[IndexSeries]:
    past = slice(model.fitted_years)
    for n, (name, index) in enumerate(model.indices.items()):
        own = index.settings
        unknown = own.extra_sd is None and own.cv is None and not own.sd
        yield IndexSeries(
            name=name,
            observed=index.fitted[past],
            variance=np.nan_to_num(index.known_variance[past]),
            extra_sd=None if own.extra_sd == "estimate" or unknown else own.extra_sd or 0.0,
            power=None if own.power == "estimate" else own.power,
            creep=index.creep[past],
            weight=own.weight,
            normal=own.errors == "normal",
            fleet=model.inputs.index_fleets[n],
            catchability_ages=model.inputs.catchability_ages[n],
        )


def _read_model(source: Source, settings: CatchAtAgeSettings) -> tuple[AgeModel, AgeReader, Floats]:
    """Also gives the true removals, by (year, season, fleet)."""
    files = source.settings.data
    at_age = read_catch_at_age(source) if files.catch is None and files.catch_at_age is not None else None
    table = at_age or read_catch(source)
    first = table.years[0]
    if settings.first_year is not None and not first - _MOST_IDLE_YEARS <= settings.first_year <= first:
        raise SettingError("conditioning.first_year", f"must be the first year of catches, {first}, or before.")
    history = range(settings.first_year or first, table.years.stop)
    if len(history) < 3 or not table.values.any():
        raise InputError(f"{files.catch or files.catch_at_age}: {_PURPOSE} needs 3 or more years of catches. Add more.")
    for name in source.model.indices.keys() & table.fleets:
        if (files.age_compositions or files.length_compositions) and source.model.indices[name].fleet != name:
            raise SettingError(f"indices.{name}", "has a fleet's name, so their compositions would mix. Rename it.")
    ages = at_age.classes if at_age and source.model.ages is None else stated_ages(source)
    reader = AgeReader(source, read_structure(source, ages, table.fleets), history)
    idle_years = len(history) - len(table.years)
    catch = replace(table, years=history, values=np.pad(table.values, ((idle_years, 0), (0, 0), (0, 0))))
    inputs = read_stock(reader, None if at_age else catch)
    inputs = replace(inputs, stock=_with_index_weights(inputs.stock, reader, settings))
    if at_age:
        catch = _in_weight(source, at_age, catch, inputs.stock)
    reported = catch.values.sum(axis=2)
    model = AgeModel.read(source, history, inputs, reported, reported.sum(axis=1))
    removed = reported * catch_multipliers(source, history, catch.fleets, reported)
    return model, reader, with_seasons(model.past, catch).season_shares[0] * removed[:, None]


def _in_weight(source: Source, table: Catches, numbers: Catches, stock: Stock) -> Catches:
    """`numbers` are those of `table`, over the whole history. A plus group is weighed as an unfished one would be."""
    ages, years, classes = stock.structure.ages, len(numbers.years), np.array(numbers.classes)
    weight = stock.catch_weight[0, :years].mean(axis=(1, 3))
    alive = np.exp(-np.cumsum(stock.natural_mortality[0, :years].mean(axis=(0, 1, 2))))
    and_older = np.cumsum((weight * alive)[..., ::-1], axis=2)[..., ::-1] / np.cumsum(alive[::-1])[::-1]
    plus = np.full(table.values.shape[:2], classes[-1]) if table.plus is None else table.plus
    plus = np.pad(plus, ((years - len(table.years), 0), (0, 0)), mode="edge")[..., None]
    place = np.clip(classes - ages[0], 0, len(ages) - 1)
    if plus.min() < ages[-1]:
        weight, plain = np.where(np.array(ages) == plus, and_older, weight), weight
        if (
            (numbers.values * (weight - plain)[:, :, place]).sum() / (numbers.values * plain[:, :, place]).sum()
        ) > 0.02:
            source.notices.append(
                caveat(
                    "The weight of the catch rests on a guess at the ages within the plus group of data.catch_at_age. "
                    "Give the catch in weight, in data.catch."
                )
            )
    landed = (numbers.values * weight[:, :, place]).sum(axis=2, keepdims=True)
    return Catches(numbers.years, numbers.fleets, range(1, 2), landed)


def _with_index_weights(stock: Stock, reader: AgeReader, settings: CatchAtAgeSettings) -> Stock:
    """For each index with its own weights at age, they replace the stock's, or its fleet's."""
    source = reader.source
    for name, written in settings.index_weights.items():
        setting, index = f"conditioning.index_weights.{name}", source.model.indices.get(name)
        if index is None or index.measure != "biomass":
            raise SettingError(setting, "must name an index with 'measure: biomass'.")
        own = reader.read(written, setting) * source.settings.units.weight_to_biomass
        if index.selectivity is not None and not isinstance(index.selectivity, FittedSelectivity):
            own = own * reader.read(index.selectivity, f"indices.{name}.selectivity")
        chosen = np.array([other == name for other in source.model.indices])[:, None, None]
        stock = replace(stock, index_weight=np.where(chosen, own[None, :, :, None], stock.index_weight))
    return stock


@dataclass(frozen=True)
class CatchAtAgeSetup(Setup[CatchAtAgeFit]):
    model: AgeModel
    problem: CatchAtAgeProblem
    mortality: Floats
    """For one unit of each parameter, through the history and the projection."""
    removed: Floats
    """In weight, reported or not, by (year, season, fleet)."""

    def build(self, fit: CatchAtAgeFit) -> Conditioned:
        (draws, batches), layout = self._in_turn(fit), self.problem.layout
        values, slots, fleets = draws["values"], layout.slots, len(layout.structure.fleets)
        model = replace(self.model, inputs=replace(self.model.inputs, stock=self._fitted_stock(draws)))
        history = History(
            model.history,
            **{name: draws[name] for name in ("ssb", "recruitment", "f", "catch", "effort")},
            abundance=draws["abundance"][:, : len(model.history)],
            season_effort=draws.get("season_effort"),
            catch_numbers=draws.get("catch_numbers"),
        )
        fitted = np.where(self.problem.inputs.has_deviation > 0, values[:, slots.deviations], np.nan)
        stated = model.source.model.recruitment.sd
        sd = values[:, slots.recruitment[2]] if stated else np.zeros(len(values))
        if stated is None:
            # A draw fills the years that have no data from the prior, which says nothing of the real spread.
            sd = np.full(len(values), np.sqrt(np.nanmean(fitted[0] ** 2)))
        operating_model, shared = model.assemble(
            history,
            draws["numbers"],
            StockRecruit(model.source.model.recruitment.curve, draws["recruit_scale"], draws["ssb_scale"]),
            model.continuing(fitted if sd.any() else np.zeros_like(fitted), sd, as_best_fit=True),
            draws["selectivity"][:, None, :, :fleets],
            fitted_indices=self._fitted_indices(draws),
            abundance=draws["abundance"],
        )
        own, notices = diagnostics(self.problem, fit, model.history, (*layout.structure.fleets, *model.indices))
        if history.f[0, -1] > model.source.model.max_f:
            notices.append(caveat("The fitted F of the last year is above max_f, which will limit future catches."))
        if fit.components["harvest cap"] > 0:
            notices.append(
                caveat("The fitted stock could not yield all of its past catches, even at a harvest of 90%.")
            )
        notices += model.about_biology(operating_model, starts_unfished=True)
        notices += about_stated_sd(
            stated if slots.recruitment[2] not in self.problem.parameters.free else None, *self._scatter(fit)
        )
        sampled, converged, about_draws = about_sampling(self.problem, fit, model.history)
        shared["recruitment"]["bias_correction"] = "year", fit.bias_shares * self.problem.inputs.has_deviation
        groups = shared | own | sampled
        return Conditioned(
            operating_model, fit.best.value, converged, groups, (*notices, *about_draws), fit.marginal, batches
        )

    def simulated(self, fit: CatchAtAgeFit, draws: Sequence[int], seed: Seed) -> list[Setup]:
        """Samples are as large as Francis's method finds them to be, and the refits then take that size as known."""
        problem, values, sets = self.problem, self._in_turn(fit)[0]["values"], list[Setup]()
        inputs = problem.weighted(fit.size_factors)
        for number, draw in enumerate(draws):
            truth = inputs if draw else inputs._replace(bias_correction=fit.bias_shares)
            new = simulated(problem.layout, truth, problem.parameters.names, values[draw], (*seed, number))
            new = new._replace(bias_correction=inputs.bias_correction)
            sets.append(replace(self, problem=replace(problem, inputs=new, francis=False)))
        return sets

    def _in_turn(self, fit: CatchAtAgeFit) -> tuple[dict[str, Floats], Integers | None]:
        """The best fit and then the draws, in the order for replicates to take them; and their `batches`."""
        order, batches = chain_order(self.problem.sampling.chains, len(fit.draws["ssb"]) - 1, self.model.source.seed)
        return {key: values[[0, *(order + 1)]] for key, values in fit.draws.items()}, batches

    def _scatter(self, fit: CatchAtAgeFit) -> tuple[float, float]:
        """The sum of squares of the fitted deviations, and the number of years' worth of information in them."""
        inputs = self.problem.inputs
        deviations = fit.optimum.x[self.problem.layout.slots.deviations] * inputs.has_deviation
        own = self.model.source.model.conditioning.deviation_sd is None
        return float((deviations**2).sum()), float(fit.information.sum()) * own

    def predict(self, fit: CatchAtAgeFit) -> Floats:
        draws, layout, source = fit.draws, self.problem.layout, self.model.source
        kept, abundance = self.problem.inputs.years_used, draws["abundance"][0]
        if kept < layout.years:
            stock = self._fitted_stock(draws).during(slice(kept, layout.years))
            stock = self.model.inputs.completed(stock, draws["selectivity"][:, None, :, : len(layout.structure.fleets)])
            by_season = self.removed[kept:]
            catch = by_season.sum(axis=1)
            stock = replace(stock, season_shares=(by_season / np.maximum(catch[:, None], TINY))[None])
            _, predictions = compiled(layout, self.problem.inputs._replace(bias_correction=fit.bias_shares))
            held_out = project(
                stock,
                StockRecruit(source.model.recruitment.curve, draws["recruit_scale"], draws["ssb_scale"]),
                median_multiplier(source, draws["values"][0, layout.slots.recruitment[2]]),
                predictions(fit.best.x)["past"].seasons[0].numbers[kept],
                draws["ssb"][0, :kept],
                catch,
            )
            abundance = np.vstack([abundance[:kept], held_out])
        return expected_indices(self.model.indices, abundance, self._fitted_indices(draws))

    def _fitted_indices(self, draws: dict[str, Floats]) -> dict[str, IndexFit]:
        values, slots = draws["values"], self.problem.layout.slots
        return {
            name: (draws["catchability"][:, n], values[:, slots.power[n]], np.abs(values[:, slots.extra_sd[n]]))
            for n, name in enumerate(self.model.indices)
            if self.problem.inputs.indices.weight[n].any()
        }

    def _fitted_stock(self, draws: dict[str, Floats]) -> Stock:
        """With each draw's M, and its recent selectivity for the indices that have their own."""
        layout, stock = self.problem.layout, self.model.inputs.stock
        fleets = len(layout.structure.fleets)
        own = np.array([pattern is not None for pattern in layout.patterns[fleets:]], dtype=bool)[:, None, None]
        selectivity = np.where(own, draws["selectivity"][:, None, :, fleets:], 1.0) if own.any() else 1.0
        natural = np.tensordot(draws["values"][:, layout.slots.mortality], self.mortality, 1)
        return replace(stock, natural_mortality=natural, index_weight=stock.index_weight * selectivity)
