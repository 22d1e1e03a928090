"""From a scenario's settings to a catch-at-age problem, and from its fit to an operating model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from operating_models.age_structured.stock import Stock
from operating_models.arrays import Floats, Integers
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.catch_at_age import declarations as declare
from operating_models.conditioning.catch_at_age import penalties
from operating_models.conditioning.catch_at_age.diagnostics import diagnostics
from operating_models.conditioning.catch_at_age.held_out import without_held_out
from operating_models.conditioning.catch_at_age.observations import read_compositions, read_tags
from operating_models.conditioning.catch_at_age.problem import CatchAtAgeFit, CatchAtAgeProblem
from operating_models.conditioning.catch_at_age.specification import Blocks, Inputs, Layout, Pattern, Slots
from operating_models.conditioning.hindcast import median_multiplier, project, years_kept
from operating_models.conditioning.index_fit import IndexFit, expected_indices
from operating_models.errors import InputError, SettingError, spell_runs, suggest
from operating_models.inputs.age_structure import length_key, read_stock, read_structure, stated_ages
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import Catches, fleet_settings, read_catch, read_catch_at_age, with_seasons
from operating_models.inputs.overcatch import catch_multipliers
from operating_models.inputs.source import Source, needed, within
from operating_models.model import Conditioned, History
from operating_models.parameters import Declarations
from operating_models.recruitment import StockRecruit
from operating_models.settings.conditioning import CatchAtAge
from operating_models.settings.selectivity import FittedSelectivity

_PURPOSE = "a catch-at-age model"


def prepare(source: Source) -> CatchAtAgeSetup:
    settings = source.model.conditioning
    assert isinstance(settings, CatchAtAge)
    model, reader, catch = _read_model(source, settings)
    structure, history, past = reader.structure, model.history, model.past
    by_fleet, kept = catch.sum(axis=1), years_kept(source, history, least=3)
    compositions = read_compositions(source, settings, structure, history, by_fleet)
    if not compositions.series and not any(
        index.has_data and index.settings.weight for index in model.indices.values()
    ):
        raise SettingError("conditioning", "has nothing to fit. Add an index or compositions, or use 'method: stated'.")

    declared, recruitment = Declarations(), source.model.recruitment
    sd, deviation_scale = penalties.deviation_sd(settings, recruitment, history)
    curve, numbers = declare.declare_recruitment(declared, model, by_fleet, sd)
    mortality, basis = declare.declare_mortality(declared, model, reader)
    (catchability, power, extra_sd), indices = declare.declare_indices(declared, model, settings)
    has_deviation = within(recruitment.years or f"{history[0]}-", history, "recruitment.years") & bool(sd)
    deviations = declared.add(declare.numbered("recruitment", history), 0.0, free=has_deviation)
    initial, fishing, f_slot = range(0), range(0), np.zeros(catch.shape, dtype=np.int64)
    if settings.start == "free":
        initial = declared.add(declare.numbered("initial numbers", structure.ages[1:]), numbers[1:], low=0)
    if settings.catch_cv is not None:
        fishing, f_slot = declare.declare_fishing(declared, model, catch, numbers)
    tags = read_tags(source, settings, structure, history)
    tag_slots = range(0) if tags is None else declare.declare_tags(declared, model, settings)
    selectivity, patterns, blocks = _selectivities(
        declared, model, reader, settings, {gear for gear, _ in compositions.series}
    )
    parameters = declared.settle(settings.parameters, "conditioning.parameters")
    if settings.profile not in parameters.names:
        raise SettingError("conditioning.profile", f"is not a parameter. {suggest(settings.profile, parameters.names)}")

    layout = Layout(
        structure=replace(structure, max_f=np.inf),
        years=len(history),
        curve=recruitment.curve,
        slots=Slots(curve, mortality, deviations, initial, fishing, catchability, power, extra_sd, tag_slots),
        fishing=tuple(tuple(np.flatnonzero(season).tolist()) for season in catch.sum(axis=0)),
        patterns=patterns,
        index_fleets=model.inputs.index_fleets,
        sampled=tuple(compositions.series),
    )
    bins = compositions.length_bins
    inputs = Inputs(
        space=parameters.space,
        years_used=len(history),
        mortality=basis[:, : len(history)],
        fecundity=past.fecundity[0],
        selectivity=selectivity,
        catch_weight=past.catch_weight[0],
        index_weight=past.index_weight[0],
        recruit_shares=past.recruit_shares[0],
        has_deviation=has_deviation.astype(float),
        deviation_scale=deviation_scale,
        centred_deviations=float(settings.centred_deviations),
        bias_correction=float(recruitment.bias_correction),
        catch=catch,
        catch_sd=penalties.catch_sd(settings, history, structure.fleets),
        f_steadiness=penalties.f_steadiness(settings, structure.fleets),
        start_sd=penalties.start_sd(settings),
        f_slot=f_slot,
        harvest_limits=_harvest_limits(settings, model),
        blocks=blocks,
        indices=indices,
        compositions=tuple(compositions.series.values()),
        length_key=length_key(reader, bins, "length compositions")[0] if len(bins) else bins,
        tags=tags,
    )
    problem = CatchAtAgeProblem(
        layout=layout,
        inputs=inputs._replace(mortality=_steady(inputs.mortality)),
        parameters=parameters,
        length_bins=bins,
        francis=settings.sample_sizes.francis,
        recent_years=source.model.recent_years,
        catch_numbers=model.sampled,
        draws=settings.draws,
        seed=source.seed if settings.draws else (),
        detail=settings.detail,
        inspection=(min(settings.peels, len(history) // 2), settings.profile),
    )
    return CatchAtAgeSetup(model, without_held_out(problem, kept) if kept < len(history) else problem, basis, catch)


def _steady(basis: Floats) -> Floats:
    """A change of M in the future alone must not make a new problem of the past."""
    return basis[:, :1] if (basis == basis[:, :1]).all() else basis


def _read_model(source: Source, settings: CatchAtAge) -> tuple[AgeModel, AgeReader, Floats]:
    """Also gives the true removals, by (year, season, fleet)."""
    files = source.settings.data
    at_age = read_catch_at_age(source) if files.catch is None and files.catch_at_age is not None else None
    table = at_age or read_catch(source)
    if settings.first_year is not None and not table.years[0] - 200 <= settings.first_year <= table.years[0]:
        raise SettingError(
            "conditioning.first_year", f"must be the first year of catches, {table.years[0]}, or before."
        )
    history = range(settings.first_year or table.years[0], table.years.stop)
    if len(history) < 3 or not table.values.any():
        raise InputError(f"{files.catch or files.catch_at_age}: {_PURPOSE} needs 3 or more years of catches. Add more.")
    for name in (
        source.model.indices.keys() & table.fleets if files.age_compositions or files.length_compositions else ()
    ):
        if source.model.indices[name].fleet != name:
            raise SettingError(f"indices.{name}", "has a fleet's name, so their compositions would mix. Rename it.")
    ages = at_age.classes if at_age and source.model.ages is None else stated_ages(source)
    reader = AgeReader(source, read_structure(source, ages, table.fleets), history)
    catch = replace(
        table, years=history, values=np.pad(table.values, ((len(history) - len(table.years), 0), (0, 0), (0, 0)))
    )
    inputs = read_stock(reader, None if at_age else catch)
    inputs = replace(inputs, stock=_with_index_weights(inputs.stock, reader, settings))
    if at_age:
        weight = inputs.stock.catch_weight[0, : len(history)].mean(axis=(1, 3))
        weight = weight[:, :, np.clip(np.array(at_age.classes) - ages[0], 0, len(ages) - 1)]
        catch = Catches(history, catch.fleets, range(1, 2), (catch.values * weight).sum(axis=2, keepdims=True))
    reported = catch.values.sum(axis=2)
    model = AgeModel.read(source, history, inputs, reported, reported.sum(axis=1))
    removed = reported * catch_multipliers(source, history, catch.fleets, reported)
    return model, reader, with_seasons(model.past, catch).season_shares[0] * removed[:, None]


def _with_index_weights(stock: Stock, reader: AgeReader, settings: CatchAtAge) -> Stock:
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


def _selectivities(
    declared: Declarations, model: AgeModel, reader: AgeReader, settings: CatchAtAge, sampled: set[int]
) -> tuple[Floats, tuple[Pattern | None, ...], tuple[Blocks | None, ...]]:
    source, fleets = model.source, reader.structure.fleets
    gears = [(f"fleets.{name}", name, fleet_settings(source, name)) for name in fleets]
    owners: list[tuple[str, str, Any]] = [*gears]
    owners += [(f"indices.{name}", name, index) for name, index in source.model.indices.items()]
    fixed = {
        name
        for name, value in settings.parameters.items()
        if (value if isinstance(value, int | float) else value.lognormal or value.normal)
    }
    stated, fitted = [], []
    for gear, (setting, name, own) in enumerate(owners):
        setting = f"{setting}.selectivity"
        written = needed(own.selectivity, setting, _PURPOSE) if gear < len(fleets) else own.selectivity
        informed = gear in sampled or any(given.startswith(f"{name} ") for given in settings.parameters)
        if isinstance(written, FittedSelectivity) and not informed:
            cut = "" if source.held_out_from is None else f" before {source.held_out_from}"
            if not cut or gear < len(fleets) or model.indices[name].has_data:
                fault = f"cannot be fitted, for {name} has no compositions{cut}"
                raise SettingError(setting, f"{fault}. Add some, or state it.")
            written = None  # The hindcast leaves this index out.
        if isinstance(written, FittedSelectivity):
            fitted.append(declare.declare_selectivity(declared, name, written, setting, model, fixed))
            written = None
        else:
            fitted.append((None, None))  # type: ignore[arg-type]
        stated.append(reader.read(1.0 if written is None else written, setting)[: len(model.history)])
    patterns, blocks = zip(*fitted, strict=True)
    return np.stack(np.broadcast_arrays(*stated), axis=2), patterns, blocks


def _harvest_limits(settings: CatchAtAge, model: AgeModel) -> tuple[Integers, Floats]:
    structure, rows, limits = model.inputs.stock.structure, [], []
    for limit in settings.harvest_limits:
        if limit.fleet not in structure.fleets or limit.age not in structure.ages:
            choices = f"a fleet from {', '.join(structure.fleets)} and an age from {spell_runs(structure.ages)}"
            raise SettingError("conditioning.harvest_limits", f"needs {choices}.")
        for year in np.flatnonzero(within(limit.years, model.history, "conditioning.harvest_limits")):
            rows.append((year, structure.fleets.index(limit.fleet), structure.ages.index(limit.age)))
            limits.append(limit.share)
    return np.array(rows, dtype=np.int64).reshape(-1, 3), np.array(limits, dtype=float)


@dataclass(frozen=True)
class CatchAtAgeSetup:
    model: AgeModel
    problem: CatchAtAgeProblem
    mortality: Floats
    """For one unit of each parameter, through the history and the projection."""
    removed: Floats
    """In weight, reported or not, by (year, season, fleet)."""

    def build(self, fit: CatchAtAgeFit) -> Conditioned:
        draws, layout = fit.draws, self.problem.layout
        values, slots, fleets = draws["values"], layout.slots, len(layout.structure.fleets)
        model = replace(self.model, inputs=replace(self.model.inputs, stock=self._fitted_stock(draws)))
        history = History(
            model.history,
            **{name: draws[name] for name in ("ssb", "recruitment", "f", "catch", "fleet_f", "abundance")},
            catch_numbers=draws.get("catch_numbers"),
        )
        fitted = np.where(self.problem.inputs.has_deviation > 0, values[:, slots.deviations], np.nan)
        stated = model.source.model.recruitment.sd
        sd = values[:, slots.recruitment[2]] * bool(stated)
        if stated is None:
            sd = np.sqrt(np.nanmean(fitted**2, axis=1))
        operating_model, shared = model.assemble(
            history,
            draws["numbers"],
            StockRecruit(model.source.model.recruitment.curve, draws["height"], draws["scale"]),
            model.continuing(fitted if sd.any() else np.zeros_like(fitted), sd),
            draws["selectivity"][:, None, :, :fleets],
            fitted_indices=self._fitted_indices(draws),
        )
        own, notices = diagnostics(self.problem, fit, model.history, (*layout.structure.fleets, *model.indices))
        if history.f[0, -1] > model.source.model.max_f:
            notices.append("The fitted F of the last year is above max_f, which will limit future catches.")
        return Conditioned(operating_model, fit.optimum.value, True, shared | own, (*fit.notices, *notices))

    def predict(self, fit: CatchAtAgeFit) -> Floats:
        draws, layout, source = fit.draws, self.problem.layout, self.model.source
        kept, abundance = self.problem.inputs.years_used, draws["abundance"][0]
        if kept < layout.years:
            stock = self._fitted_stock(draws).during(slice(kept, layout.years))
            stock = self.model.inputs.completed(stock, draws["selectivity"][:, None, :, : len(layout.structure.fleets)])
            by_season = self.removed[kept:]
            catch = by_season.sum(axis=1)
            stock = replace(stock, season_shares=(by_season / np.maximum(catch[:, None], 1e-300))[None])
            _, predictions = self.problem.compiled()
            held_out = project(
                stock,
                StockRecruit(source.model.recruitment.curve, draws["height"], draws["scale"]),
                median_multiplier(source, draws["values"][0, layout.slots.recruitment[2]]),
                predictions(fit.optimum.x)["past"].seasons[0].numbers[kept],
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
