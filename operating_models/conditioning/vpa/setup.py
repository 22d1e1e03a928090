"""From a scenario's settings to a VPA, and from its fit to an operating model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from operating_models.arrays import TINY, Floats
from operating_models.assessment.recruitment_fit import RecruitmentFit, fit_recruitment
from operating_models.assessment.rivals import about_rival
from operating_models.assessment.vpa.backward import TERMINALS, Assumptions
from operating_models.assessment.vpa.calibration import IndexModels, Solutions, TuningIndex
from operating_models.assessment.vpa.last_year import shrunk
from operating_models.assessment.vpa.problem import VpaFit, VpaProblem
from operating_models.assessment.vpa.resampling import AgedSamples
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.hindcast import median_multiplier, project, years_kept
from operating_models.conditioning.index_fit import expected_indices
from operating_models.conditioning.retrospective import retrospective
from operating_models.conditioning.setup import Setup
from operating_models.conditioning.uncertainty import about_residuals
from operating_models.conditioning.vpa import checks
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.survival import CONTINUOUS
from operating_models.errors import SettingError
from operating_models.inputs.age_structure import read_stock, read_structure
from operating_models.inputs.ageing_error import read_ageing_error
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import read_catch_at_age
from operating_models.inputs.overcatch import catch_multipliers
from operating_models.inputs.source import Source
from operating_models.interface.model import Conditioned, History
from operating_models.notices import Notice, caveat
from operating_models.numerics.seeding import Seed, generator
from operating_models.settings.conditioning import VpaSettings

_FEWEST_MISSES = 3


def set_up(source: Source, settings: VpaSettings) -> "VpaSetup":
    catch = read_catch_at_age(source)
    checks.check_structure(source, catch)
    structure = read_structure(source, catch.classes, catch.fleets, pulse=settings.equation == "pope")
    reader = AgeReader(source, structure, catch.years)
    inputs = read_stock(reader)
    catch_weight = inputs.stock.catch_weight[0, : len(catch.years), 0, :, 0]
    landed = (catch.values * catch_weight).sum(axis=2)
    model = AgeModel.read(source, catch.years, inputs, landed, checks.reported_catch(source, catch, landed))
    multipliers = catch_multipliers(source, catch.years, catch.fleets, landed)
    kept, hindcast = years_kept(source, catch.years, least=4), source.held_out_from is not None
    checks.check_held_out(catch, kept)
    catch = replace(catch, years=catch.years[:kept], values=(catch.values * multipliers[:, :, None])[:kept])
    fitted = replace(model, history=catch.years)

    index_models, observed = _index_models(model, kept if hindcast else model.fitted_years)
    has_indices = bool(index_models.weight.any())
    terminal = settings.terminal or ("recent_selectivity" if has_indices or settings.terminal_f else "recent_mean")
    tuned = terminal != "recent_mean" and settings.terminal_f is None
    if tuned and not has_indices:
        raise SettingError("conditioning.terminal", f"{terminal} needs an index with data, or a terminal_f.")
    if settings.terminal_f is not None and settings.draws and not hindcast:
        text = "conditioning.terminal_f is taken as exact, so the draws understate risks. Put it on a grid axis."
        source.notices.append(caveat(text))
    if settings.draws and not hindcast and len(catch.years) < settings.terminal_years + 1 + _FEWEST_MISSES:
        text = (
            f"The VPA has too few years beyond its {settings.terminal_years} terminal_years to tell how far its last "
            "year's F at age may be out, so the draws understate risks. Lower terminal_years, or add years."
        )
        source.notices.append(Notice(text, not tuned))
    if not tuned and (weighted := [n for n, one in source.model.indices.items() if one.weight not in (0, 1)]):
        source.notices.append(f"indices.{weighted[0]}.weight is not used, because the VPA is not tuned.")
    ratio = source.along(settings.oldest_f_ratio, model.history, 1, "conditioning.oldest_f_ratio")[:kept]
    if ratio.min() <= 0:
        raise SettingError("conditioning.oldest_f_ratio", "must be above 0 in every year.")
    selectivity = np.ones(len(catch.classes))
    if settings.terminal_selectivity is not None:
        by_year = reader.read(settings.terminal_selectivity, "conditioning.terminal_selectivity")
        selectivity = by_year[: len(catch.years)][-1, 0, 0].copy()
        if selectivity.min() <= 0:
            raise SettingError("conditioning.terminal_selectivity", "must be above 0 at every age.")
    assumed = Assumptions(
        natural_mortality=np.broadcast_to(fitted.past.natural_mortality[0, :, 0, 0], catch.values[:, 0].shape).copy(),
        pope=settings.equation == "pope",
        plus_group=structure.plus_group,
        oldest_f_ratio=ratio,
        terminal=TERMINALS.index(terminal),
        terminal_years=settings.terminal_years,
        terminal_selectivity=selectivity / selectivity.max(),
        weigh_at_anchor=settings.fleet_shares_at == "tuned_age",
    )
    if assumed.weigh_at_anchor and (terminal != "recent_selectivity" or len(catch.fleets) == 1):
        source.notices.append("conditioning.fleet_shares_at is used only for recent_selectivity with several fleets.")
    checks.check_catches(source, catch, terminal, model.indices)
    peels = max(min(settings.peels, len(catch.years) - settings.terminal_years - 2), 0)
    if peels < settings.peels and "peels" in settings.model_fields_set:
        source.notices.append(f"conditioning.peels is cut to {peels}, which is all that the years allow.")
    names = tuple(model.indices)
    problem = VpaProblem(assumed, index_models, catch.values, observed, tuned, settings.terminal_f, index_names=names)
    if not hindcast:
        aged = _aged_samples(source, settings, catch.classes, catch_weight)
        problem = replace(
            problem, draws=settings.draws, peels=peels, seed=source.seed if settings.draws else (), aged=aged
        )
    return VpaSetup(model, problem, landed * multipliers, _recruit_years(fitted))


def _aged_samples(source: Source, settings: VpaSettings, ages: range, weight: Floats) -> AgedSamples | None:
    if settings.aged_fish is None:
        if source.settings.data.ageing_error is not None:
            source.notices.append("The VPA's bootstrap does not use data.ageing_error without conditioning.aged_fish.")
        return None
    if not settings.draws:
        source.notices.append("conditioning.aged_fish is not used with 'draws: 0'.")
        return None
    return AgedSamples(settings.aged_fish, weight, read_ageing_error(source, ages))


def _index_models(model: AgeModel, years: int) -> tuple[IndexModels, Floats]:
    """Also gives the values, by (index, year)."""
    past = model.inputs.stock.during(slice(years))
    indices = [
        TuningIndex(
            per_fish=past.index_weight[0, :, 0, n, 0],
            fleet=model.inputs.index_fleets[n],
            time=past.structure.index_times[n],
            creep=index.creep[:years],
            power=np.nan if index.settings.power == "estimate" else index.settings.power,
            normal=index.settings.errors == "normal",
            sd=index.settings.sd or np.nan,
            weight=index.settings.weight * index.has_data,
        )
        for n, index in enumerate(model.indices.values())
    ]
    observed = np.array([*(index.fitted[:years] for index in model.indices.values()), np.full(years, np.nan)])
    return IndexModels.of(indices, years, past.fecundity[0, :, 0], past.structure), observed


def _recruit_years(model: AgeModel) -> np.ndarray:
    """Which years' recruits the stock-recruit curve is fitted to."""
    settings = model.source.model.recruitment
    used = ~np.isnan(model.parents(np.ones((1, len(model.history))))[0])
    if settings.years is not None:
        used &= model.source.within(settings.years, model.history, "recruitment.years")
    if used.sum() < 3:
        raise SettingError("recruitment", "needs at least 3 years with both recruits and their parents' SSB.")
    if settings.r0 is not None and settings.shape is None:
        raise SettingError("recruitment.r0", "can be fixed only with the steepness or breakpoint. Give both.")
    return used


@dataclass(frozen=True)
class VpaSetup(Setup[VpaFit]):
    model: AgeModel
    problem: VpaProblem
    removed: Floats
    """In weight, reported or not, by (year, fleet)."""
    recruit_years: np.ndarray

    @property
    def history(self) -> range:
        return self.model.history

    def build(self, fit: VpaFit) -> Conditioned:
        fit = self._drawn(fit)
        found, catch, model = fit.draws, self.problem.catch, self.model
        sampled = catch[None, :, None, :, None] if model.sampled else None
        abundance = found.abundance[:, :-1].transpose(0, 2, 1)
        history = History(
            self.history,
            **self._series(found),
            catch=self.removed[None],
            effort=self._fleet_f(found.f, fit.catch),
            abundance=abundance[:, : len(self.history)],
            catch_numbers=sampled,
        )
        selectivity = self._recent_selectivity(found.f, fit.catch)
        recruitment = self._recruitment(found, selectivity, self.problem.seed)
        deviations = model.continuing(recruitment.residuals, recruitment.deviations.sd)
        numbers, curve = found.survivors(self.problem.assumed)[:, None], recruitment.stock_recruit
        operating_model, diagnostics = model.assemble(
            history, numbers, curve, deviations, selectivity, abundance=abundance
        )

        structure = model.past.structure
        diagnostics["stock"] = xr.Dataset(
            {
                "numbers": (("year", "age"), found.numbers[0]),
                "f_at_age": (("year", "age"), found.f[0]),
                "selectivity": (("year", "fleet", "age"), self._selectivity(found.f[:1], fit.catch[:1])[0]),
            },
            {"year": list(self.history), "fleet": list(structure.fleets), "age": list(structure.ages)},
        )
        fits = [None if one is None else {k: v[0] for k, v in self._series(one).items()} for one in (found, *fit.peels)]
        peeled, notices = retrospective(fits, self.history)
        if not found.converged.all():
            text = (
                "Some bootstrap draws of the VPA ended at a limit of F. They are kept, and show that the indices "
                "say little about the size of the stock."
            )
            notices.append(Notice(text, bool(found.converged.mean() < 0.95)))
        notices += model.about_biology(operating_model)
        if fit.rival is not None:
            ssb, rival = (self._series(one)["ssb"][0] for one in (found, fit.rival))
            notices.append(about_rival(ssb, rival, fit.rival.objective[0] - found.objective[0]))
        notices += about_residuals(model.source.model.recruitment.sd, recruitment.residuals[0])
        if "fleet_shares_at" not in model.source.model.conditioning.model_fields_set:
            notices += checks.about_unlike_fleets(self.problem, found.f[0], structure.ages)
        objective = found.objective[0] if self.problem.tuned else np.nan
        return Conditioned(operating_model, objective, True, diagnostics | peeled, (*recruitment.notices, *notices))

    def predict(self, fit: VpaFit) -> Floats:
        found, model, kept = fit.draws, self.model, len(self.problem.catch)
        selectivity = self._recent_selectivity(found.f, fit.catch)
        recruitment = self._recruitment(found, selectivity)
        held_out = project(
            model.inputs.completed(model.inputs.stock.during(slice(kept, None)), selectivity),
            recruitment.stock_recruit,
            median_multiplier(model.source, recruitment.deviations.sd[0]),
            found.survivors(self.problem.assumed)[:1],
            found.abundance[0, -1],
            self.removed[kept:],
        )
        return expected_indices(model.indices, np.vstack([found.abundance[0, :-1].T, held_out]))

    def simulated(self, fit: VpaFit, draws: Sequence[int], seed: Seed) -> list[Setup]:
        """The catch at age is redrawn only if the sample behind it is known."""
        if not self.problem.tuned:
            message = "is a VPA that is not tuned to an index, so a refit would only repeat it. Test a tuned one."
            raise SettingError("conditioning", message)
        fit, problem, sets = self._drawn(fit), self.problem, list[Setup]()
        for number, draw in enumerate(draws):
            own, catch = (*seed, number), fit.catch[draw % len(fit.catch)]
            best = Solutions._make(values[:1] for values in fit.draws)
            observed = problem.simulated_indices(best, 1, own, sd_known=True)[0]
            # The errors are about the best fit, so move them to the draw.
            powers = np.nan_to_num(problem.index_models.power, nan=1)[:, None]
            observed *= (np.maximum(fit.draws.abundance[draw], TINY) / np.maximum(best.abundance[0], TINY)) ** powers
            if problem.aged:
                catch = problem.aged.redrawn(catch, 1, problem.assumed.terminal_years + 1, generator(own, "ages"))[0]
            sets.append(replace(self, problem=replace(problem, catch=catch, observed=observed, peels=0)))
        return sets

    def _drawn(self, fit: VpaFit) -> VpaFit:
        """With the draws' last year classes leaning towards the stock-recruit curve."""
        found, problem, pilot = fit.draws, self.problem, fit.pilot
        if pilot is None:
            return fit
        best, series = Solutions._make(values[:1] for values in found), self._series(found)
        curve = self._recruitment(best, self._recent_selectivity(best.f, fit.catch[:1])).stock_recruit

        def residuals(recruits: Floats, ssb: Floats) -> Floats:
            return np.log(recruits / curve.recruits(np.where(self.recruit_years, self.model.parents(ssb), np.nan).T).T)

        last_f = shrunk(
            found.f[1:, -1],
            residuals(series["recruitment"], series["ssb"])[1:],
            (pilot.last_f, residuals(pilot.recruits, pilot.ssb)),
            generator(problem.seed, "year classes"),
        )
        if last_f is not None:
            moved = problem.ending_at(last_f, fit.catch[1:] if problem.aged else fit.catch)
            new = {
                name: np.concatenate([getattr(best, name), getattr(moved, name)])
                for name in ("numbers", "f", "abundance")
            }
            found = found._replace(**new)
        return replace(fit, draws=found)

    def _recruitment(self, found: Solutions, selectivity: Floats, seed: Seed | None = None) -> RecruitmentFit:
        model, series = replace(self.model, history=self.history[: len(self.problem.catch)]), self._series(found)
        spr0, _ = Lifetime(model.reference_stock(selectivity), model.implementation.shares).unfished()
        parents = np.where(self.recruit_years, model.parents(series["ssb"]), np.nan)
        return fit_recruitment(model.source.model.recruitment.known, parents, series["recruitment"], spr0, seed)

    def _series(self, found: Solutions) -> dict[str, Floats]:
        f = self.model.inputs.stock.structure.reported_f(found.f[:, :, None])
        return {"ssb": found.abundance[:, -1, : f.shape[1]], "recruitment": found.numbers[:, :, 0], "f": f}

    def _fishing(self, f: Floats, catch: Floats) -> Floats:
        """By (draw, year, fleet, age): a fleet's part of F, or of the share that a pulse takes."""
        fishing = f if self.problem.index_models.pulse_time == CONTINUOUS else -np.expm1(-f)
        return fishing[:, :, None] * (catch / np.maximum(catch.sum(axis=2, keepdims=True), TINY))

    def _fleet_f(self, f: Floats, catch: Floats) -> Floats:
        """By (draw, year, fleet): F at the age that a fleet selects most."""
        largest = self._fishing(f, catch).max(axis=3)
        return (
            largest
            if self.problem.index_models.pulse_time == CONTINUOUS
            else -np.log1p(-np.minimum(largest, 1 - 1e-15))
        )

    def _selectivity(self, f: Floats, catch: Floats) -> Floats:
        """By (draw, year, fleet, age): a fleet's part of the fishing, over its largest in that year."""
        part = self._fishing(f, catch)
        return part / np.maximum(part.max(axis=3, keepdims=True), TINY)

    def _recent_selectivity(self, f: Floats, catch: Floats) -> Floats:
        """Each fleet's mean over the last years in which it fished, by (draw, 1, 1, fleet, 1, age)."""
        yearly, recent = self._selectivity(f, catch), self.model.source.model.recent_years
        fished = self.problem.catch.sum(axis=2).T
        means = [yearly[:, np.flatnonzero(years)[-recent:], fleet].mean(axis=1) for fleet, years in enumerate(fished)]
        return np.stack(means, axis=1)[:, None, None, :, None]
