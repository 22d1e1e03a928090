"""From a scenario's settings to a biomass problem, and from its fit to an operating model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.biomass import specification as at
from operating_models.assessment.biomass.problem import BiomassFit, BiomassProblem
from operating_models.assessment.biomass.specification import BiomassInputs, BiomassLayout
from operating_models.assessment.rivals import about_rival
from operating_models.conditioning.biomass.declarations import declare
from operating_models.conditioning.biomass.diagnostics import Draws, diagnostics
from operating_models.conditioning.chains import chain_order
from operating_models.conditioning.index_fit import fit_indices
from operating_models.conditioning.replay import replay_catches
from operating_models.conditioning.setup import Setup
from operating_models.dynamics.biomass.delay_difference import DelayDifference, WeightGrowth
from operating_models.dynamics.biomass.dynamics import Biomass, BiomassPopulation
from operating_models.dynamics.biomass.production import SurplusProduction
from operating_models.errors import InputError, SettingError
from operating_models.inputs.catches import read_catch
from operating_models.inputs.fishery import Fishery, read_fishery
from operating_models.inputs.overcatch import catch_multipliers
from operating_models.inputs.source import Source
from operating_models.interface.fishing import Control, Fishing
from operating_models.interface.model import Conditioned, History
from operating_models.interface.noise import Deviations
from operating_models.numerics.seeding import Seed, generator
from operating_models.settings.conditioning import DelayDifferenceSettings, ProductionSettings


def set_up(source: Source, settings: ProductionSettings | DelayDifferenceSettings) -> Setup:
    if normal := [name for name, index in source.model.indices.items() if index.errors == "normal"]:
        raise SettingError(f"indices.{normal[0]}.errors", "must be lognormal for a biomass model.")
    catch = read_catch(source)
    history, reported = catch.years, catch.values.sum(axis=2)
    if len(history) < 5 or not reported.any():
        raise InputError(f"{source.settings.data.catch}: a biomass model needs 5 or more years of catches. Add more.")
    model = read_fishery(source, history, catch.fleets, reported, reported.sum(axis=1))
    removed = reported * catch_multipliers(source, history, catch.fleets, reported)
    indices, past = list(model.indices.values()), slice(model.fitted_years)
    if not any(index.has_data and index.settings.weight for index in indices):
        raise SettingError("conditioning", "has nothing to fit. Add an index with data under 'indices'.")
    parameters, integrated = declare(source, settings, float(removed.sum(axis=1).max()), model.indices)

    growth = WeightGrowth(0.0, 0.0, 1.0)
    if delay := isinstance(settings, DelayDifferenceSettings):
        winf = settings.winf * source.settings.units.weight_to_biomass
        growth = WeightGrowth.von_bertalanffy(winf, settings.k, settings.t0, settings.recruit_age)
    log_index = np.log([index.fitted[past] / index.creep[past] for index in indices])
    inputs = BiomassInputs(
        space=parameters.space,
        catch=np.pad(removed.sum(axis=1), (0, past.stop - len(history))),
        used=(history.start + np.arange(past.stop) < (source.held_out_from or np.inf)).astype(float),
        log_index=np.nan_to_num(log_index),
        weight=~np.isnan(log_index) * np.array([[float(index.settings.weight)] for index in indices]),
        variance=np.nan_to_num([index.known_variance[past] for index in indices]),
        integrated=np.array(integrated),
        max_harvest=-float(np.expm1(-source.model.max_f)),
        growth=growth,
        bias_correction=np.full(past.stop, float(delay and source.model.recruitment.mean_one)),
    )
    layout = BiomassLayout(delay, noisy=bool(parameters.space.fixed[at.PROCESS_SD] != 0))
    run = (settings.chains, settings.warmup, -(-settings.draws // settings.chains), source.seed)
    ramp = delay and settings.fit == "mode" and source.model.recruitment.bias_correction is True
    problem = BiomassProblem(layout, inputs, parameters, *(run if settings.fit == "nuts" else (0, 0, 0, ())), ramp=ramp)
    return BiomassSetup(model, problem, removed)


@dataclass(frozen=True)
class BiomassSetup(Setup[BiomassFit]):
    model: Fishery
    problem: BiomassProblem
    removed: Floats
    """Reported or not, by (year, fleet)."""

    def predict(self, fit: BiomassFit) -> Floats:
        draws, indices = self.draws(fit), self.model.indices.values()
        creep = np.array([index.creep[: len(self.removed)] for index in indices])
        expected = np.exp(np.median(draws.log_expected, axis=0)) * creep
        # An index with no weight is scaled to the fit afterwards.
        for row, index, weight in zip(expected, indices, self.problem.inputs.weight, strict=True):
            if not weight.any():
                gaps = np.log(index.real[: len(row)] / row)
                row *= np.exp(np.nanmean(gaps)) if index.has_data else np.nan
        return expected.T

    def simulated(self, fit: BiomassFit, draws: Sequence[int], seed: Seed) -> list[Setup]:
        found, inputs, sets = self.draws(fit), self.problem.inputs, list[Setup]()
        order = chain_order(self.problem.chains, len(fit.values), self.model.source.seed)[0]
        for number, draw in enumerate(order[np.maximum(np.array(draws) - 1, 0)]):
            shape = found.variance[draw].shape
            errors = [generator((*seed, number), name).standard_normal(shape[1]) for name in self.model.indices]
            log_index = np.where(
                inputs.weight > 0, found.log_expected[draw] + np.sqrt(found.variance[draw]) * errors, 0
            )
            sets.append(replace(self, problem=replace(self.problem, inputs=inputs._replace(log_index=log_index))))
        return sets

    def poorly_sampled(self, fit: BiomassFit) -> bool:
        return not self.build(fit).converged

    def build(self, fit: BiomassFit) -> Conditioned:
        model, inputs, draws = self.model, self.problem.inputs, self.draws(fit)
        order, batches = chain_order(self.problem.chains, len(fit.values), model.source.seed)

        def ordered(values: Floats) -> Floats:
            return np.concatenate([np.median(values, axis=0)[None], values[order]]) if len(order) > 1 else values

        values, seen, catch = ordered(draws.values), ordered(draws.seen), ordered(draws.catch)
        biomass, abundance = seen[:, : len(model.history)], np.repeat(seen[:, :, None], len(model.indices), axis=2)
        history = History(
            model.history,
            ssb=biomass,
            recruitment=ordered(draws.recruits),
            f=catch.sum(axis=2) / biomass,
            catch=catch,
            effort=catch / biomass[:, :, None],
            abundance=abundance[:, : len(model.history)],
        )
        dynamics = self._dynamics(values)
        if model.fitted_years > len(model.history):  # The first projected year has its fitted deviation.
            untaken = 0 if fit.bias_shares is None else inputs.bias_correction[-1] - fit.bias_shares[-1]
            last = ordered(fit.deviations)[:, -1] + untaken * values[:, at.PROCESS_SD] ** 2 / 2
            known = replace(dynamics.deviations, last=last, memory=np.ones(1))
            dynamics = replace(dynamics, deviations=known)
        elif model.source.model.recruitment.continues:
            dynamics = replace(dynamics, deviations=dynamics.deviations.following(ordered(fit.deviations)))
        dynamics = replace(dynamics, state=ordered(draws.state), regime=model.regime)
        # Medians of catchability and power do not go together, but that of the expected index does.
        log_q = ordered(draws.log_expected) - values[:, at.POWER, None] * np.log(seen)[:, None]
        fitted = {
            name: (np.exp(log_q[:, n].mean(axis=1)), values[:, at.POWER][:, n], values[:, at.INDEX_SD][:, n])
            for n, name in enumerate(model.indices)
            if inputs.weight[n].any()
        }
        series, shared = fit_indices(model.indices, abundance, model.history, fitted)
        points = self._dynamics(draws.values).stock.reference_points(inputs.max_harvest)
        own, converged, notices = diagnostics(self.problem, fit, draws, points, model)
        notices += [] if fit.rival is None else [about_rival(*fit.rival)]
        built = model.operating_model(dynamics, history, series)
        return Conditioned(built, np.nan, converged, shared | own, tuple(notices), batches=batches)

    def draws(self, fit: BiomassFit) -> Draws:
        """Each draw's history, from the very dynamics that will project it."""
        inputs, values = self.problem.inputs, fit.values.copy()
        shares = inputs.bias_correction if fit.bias_shares is None else fit.bias_shares
        errors = np.exp(fit.deviations - shares * values[:, [at.PROCESS_SD]] ** 2 / 2)
        population = BiomassPopulation(self._dynamics(values), np.arange(len(values)), errors.T)
        history = replay_catches(population, self.model.history, self.removed, len(values))
        biomass, recruits, catch = history.ssb, history.recruitment, history.catch
        seen, state = biomass, population.state.T.copy()
        if len(inputs.catch) > len(self.removed):
            unfished = Fishing.of(Control.CATCH, np.zeros((1, len(values))))
            seen = np.column_stack([biomass, population.step(unfished).ssb])
        variance = inputs.variance + values[:, at.INDEX_SD, None] ** 2 + at.LEAST_VARIANCE
        precision, shape = inputs.weight / variance, values[:, at.POWER, None] * np.log(seen)[:, None]
        total = precision.sum(axis=2) + ~inputs.weight.any(axis=1)
        log_q = (precision * (inputs.log_index - shape)).sum(axis=2) / total
        if fit.sampler:
            log_q += np.random.default_rng((*self.problem.seed, 1)).standard_normal(total.shape) / np.sqrt(total)
        log_q = np.where(inputs.integrated, log_q, np.log(values[:, at.CATCHABILITY]))
        values[:, at.CATCHABILITY] = np.exp(log_q)
        return Draws(values, biomass, recruits, catch, state, log_q[:, :, None] + shape, variance, seen)

    def _dynamics(self, values: Floats) -> Biomass:
        """At the start of the history."""
        inputs, own = self.problem.inputs, values[:, [at.CAPACITY, at.RATE, at.SHAPE]].T.copy()
        stock = DelayDifference(*own, inputs.growth) if self.problem.layout.delay else SurplusProduction(*own)  # type: ignore[call-arg]
        autocorrelation = self.model.source.model.recruitment.autocorrelation or 0.0
        noise = Deviations.stationary(0, autocorrelation, mean_one=bool(inputs.bias_correction.any()))
        return Biomass(
            stock=stock,
            state=stock.start(values[:, at.INITIAL]),
            deviations=replace(noise, sd=values[:, at.PROCESS_SD]),
            regime=np.ones((1, len(inputs.catch))),
            max_harvest=inputs.max_harvest,
            indices=len(self.model.indices),
        )
