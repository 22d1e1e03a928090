"""A stock with no assessment: its life history, its catches, and how depleted they have left it."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.hindcast import median_multiplier, years_kept
from operating_models.conditioning.index_fit import expected_indices
from operating_models.conditioning.replay import replay
from operating_models.conditioning.setup import Setup
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.errors import FitError, SettingError, spell_runs
from operating_models.inputs.catches import read_catch, with_seasons
from operating_models.inputs.overcatch import catch_multipliers
from operating_models.inputs.source import Source, needed
from operating_models.interface.model import Conditioned, History
from operating_models.interface.noise import Deviations
from operating_models.notices import caveat
from operating_models.numerics import roots
from operating_models.settings.conditioning import StatedSettings

_PURPOSE = "conditioning on stated parameters"
_MOST_ROUNDS = 20
_HIGHEST_MAX_F = 20.0


def set_up(source: Source, settings: StatedSettings) -> Setup:
    recruitment = source.model.recruitment
    if (settings.depletion is None) == (recruitment.r0 is None):
        raise SettingError("conditioning", "needs either a depletion or recruitment.r0, and not both.")
    shape = needed(recruitment.shape, recruitment.shape_key, _PURPOSE)
    sd = needed(recruitment.sd, "recruitment.sd", _PURPOSE)
    catch = read_catch(source)
    if settings.depletion is not None and not catch.values.any():
        raise SettingError("conditioning.depletion", "cannot come about with no catches. Give recruitment.r0.")
    if years_kept(source, catch.years) < len(catch.years) and settings.depletion is not None:
        source.notices.append(
            f"conditioning.depletion is that of {catch.years[-1]}, which is knowledge of the held-out years, so the "
            "hindcast may flatter this model. Give recruitment.r0 instead for a fair comparison."
        )
    model, by_fleet = AgeModel.stated(source, catch, _PURPOSE), catch.values.sum(axis=2)
    past = with_seasons(model.inputs.completed(model.past), catch)
    noise = Deviations.stationary(sd, recruitment.autocorrelation or 0.0, mean_one=recruitment.mean_one)
    removed = by_fleet * catch_multipliers(source, catch.years, catch.fleets, by_fleet)
    return StatedSetup(settings, model, past, removed, shape, noise)


@dataclass(frozen=True)
class StatedSetup(Setup[None]):
    settings: StatedSettings
    model: AgeModel
    past: Stock
    catch: Floats
    """All removals, by (year, fleet)."""
    shape: float
    noise: Deviations
    problem: None = None

    @property
    def history(self) -> range:
        return self.model.history

    @functools.cached_property
    def unfished(self) -> tuple[Floats, Floats]:
        """SSB and survivors per recruit."""
        return Lifetime(self.past.during(slice(1)), self.model.implementation.shares).unfished()

    def build(self, fit: None) -> Conditioned:
        deviations, notices = np.zeros((1, len(self.history))), list[str]()
        multipliers = np.ones_like(deviations)
        r0 = self._best_scale(multipliers)
        random, tried = np.random.default_rng(self.model.source.seed), 0
        while len(r0) <= self.settings.draws:
            if tried >= _MOST_ROUNDS * self.settings.draws:
                raise FitError("almost no random history yields the catches and the depletion. Use 'draws: 0'")
            more = self.noise.from_normal(random.standard_normal((len(self.history), self.settings.draws))).T
            scaled = np.exp(more - self.noise.mean_one * self.noise.sd**2 / 2)
            found, possible = self._scale(scaled)
            kept = np.flatnonzero(possible)[: self.settings.draws + 1 - len(r0)]
            tried += kept[-1] + 1 if len(r0) + len(kept) > self.settings.draws else len(more)
            r0, deviations = np.append(r0, found[kept]), np.vstack([deviations, more[kept]])
            multipliers = np.vstack([multipliers, scaled[kept]])
        if tried > self.settings.draws:
            notices.append("Random histories that could not yield the catches and the depletion were redrawn.")

        curve, history, numbers = self._run(r0, multipliers, self.model.sampled)
        short = history.catch[0].sum(axis=1) < self.catch.sum(axis=1) * (1 - 1e-6)
        if short.any():
            years = spell_runs(np.array(self.history)[short])
            notices.append(caveat(f"At this recruitment.r0 the stock could not yield the catches of {years}."))
        recruitment = self.model.source.model.recruitment
        noise = replace(self.noise, redrawn=recruitment.redrawn_years)
        if self.settings.draws and recruitment.continues:
            noise = noise.following(deviations)
        model, diagnostics = self.model.assemble(history, numbers, curve, noise)
        notices += self.model.about_biology(model, starts_unfished=True)
        return Conditioned(model, np.nan, True, diagnostics, tuple(notices))

    def predict(self, fit: None) -> Floats:
        source, multipliers = self.model.source, np.ones((1, len(self.history)))
        multipliers[:, years_kept(source, self.history) :] = median_multiplier(source, self.noise.sd[0])
        _, history, _ = self._run(self._best_scale(multipliers), multipliers)
        return expected_indices(self.model.indices, history.abundance[0])

    def _best_scale(self, multipliers: Floats) -> Floats:
        """Unfished recruitment for the one history that cannot be redrawn."""
        r0, possible = self._scale(multipliers)
        if not possible[0] and self.settings.depletion is not None:
            raise FitError(self._why_unreachable(self.settings.depletion, multipliers))
        return r0

    def _why_unreachable(self, wanted: float, multipliers: Floats) -> str:
        start = f"no stock both yields the catches and ends at a depletion of {wanted}"
        (lowest, highest), structure = self._reachable(multipliers), self.past.structure
        if np.isnan(lowest):
            return f"{start}: its fleets cannot take them from any. Check their selectivity, weights and seasons"
        if wanted > lowest:
            return f"{start}: with the biology of its last years, even an unfished one ends at {highest:.3g}. Lower it"
        unbounded = replace(self, past=replace(self.past, structure=replace(structure, max_f=_HIGHEST_MAX_F)))
        helps = unbounded._reachable(multipliers)[0] < wanted  # noqa: SLF001
        return (
            f"{start}. The smallest that yields them ends at {lowest:.3g}, the lowest depletion that can be reached. "
            f"Give a depletion above that{', or a higher max_f' if helps else ', or check the catches and the biology'}"
        )

    def _reachable(self, multipliers: Floats) -> tuple[float, float]:
        """The depletion of the smallest stock that yields the catches, NaN if none does; and that of a vast one."""
        spr0 = self.unfished[0]

        def too_small(log_r0: Floats) -> Flags:
            return ~self._yields(np.exp(log_r0), multipliers)

        middle = np.log(self.catch.sum() / spr0)
        sizes = np.exp([roots.bisect(too_small, middle - 12, middle + 12, 40) + 1e-9, middle + 12])
        lowest, highest = (float((self._run(r0, multipliers)[1].ssb[:, -1] / (r0 * spr0))[0]) for r0 in sizes)
        return np.nan if too_small(middle + 12)[0] else lowest, highest

    def _yields(self, r0: Floats, multipliers: Floats) -> Flags:
        return (self._run(r0, multipliers)[1].catch >= self.catch * (1 - 1e-6)).min(axis=(1, 2))

    def _scale(self, multipliers: Floats) -> tuple[Floats, Flags]:
        """Unfished recruitment for each history of `multipliers`, and whether that history is possible."""
        spr0, stated = self.unfished[0], self.model.source.model.recruitment.r0

        def excess(log_r0: Floats) -> Floats:
            r0 = np.exp(log_r0[0])
            return (self._run(r0, multipliers)[1].ssb[:, -1] / (r0 * spr0) - self.settings.depletion)[None]

        if stated is None:
            middle = np.full((1, len(multipliers)), np.log(self.catch.sum() / spr0[0]))
            r0 = np.exp(roots.root(excess, middle - 12, middle + 12)[0])
        else:
            r0 = np.full(len(multipliers), stated)
        return r0, ~np.isnan(r0) & self._yields(np.nan_to_num(r0, nan=1), multipliers)

    def _run(self, r0: Floats, multipliers: Floats, sampled: bool = False) -> tuple[StockRecruit, History, Floats]:
        spr0, survivors = self.unfished
        curve = StockRecruit.through(self.model.source.model.recruitment.curve, r0, r0 * spr0, self.shape)
        parents = np.repeat((r0 * spr0)[:, None], self.past.structure.ages[0], axis=1)
        start = AgeStructured.plain(self.past, curve, r0[:, None, None] * survivors, parents)
        return curve, *replay(start, self.history, self.catch, multipliers, catch_numbers=sampled)
