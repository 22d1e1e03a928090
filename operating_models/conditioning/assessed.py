"""Another tool's assessment as it is: its first numbers and its recruits, replayed through its catches."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.conditioning.age_model import AgeModel
from operating_models.conditioning.replay import replay
from operating_models.conditioning.setup import Setup
from operating_models.conditioning.standard_errors import StandardErrors
from operating_models.conditioning.uncertainty import without_draws
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.equilibrium import Lifetime
from operating_models.dynamics.age_structured.stock import Stock, in_year
from operating_models.errors import InputError, spell_runs
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import read_catch, with_seasons
from operating_models.inputs.overcatch import catch_multipliers
from operating_models.inputs.source import Source, needed, within
from operating_models.interface.model import Conditioned, History
from operating_models.notices import Notice, caveat
from operating_models.settings.conditioning import AssessedSettings
from operating_models.tables.table import Table

_PURPOSE = "'method: assessed'"
_CLOSE, _FAR = 0.01, 0.05


def set_up(source: Source, settings: AssessedSettings) -> Setup:
    recruitment = source.model.recruitment
    needed(recruitment.r0, "recruitment.r0", _PURPOSE)
    needed(recruitment.shape, recruitment.shape_key, _PURPOSE)
    needed(recruitment.sd, "recruitment.sd", _PURPOSE)
    catch = read_catch(source)
    model, by_fleet = AgeModel.stated(source, catch, _PURPOSE), catch.values.sum(axis=2)
    inputs, reader = model.inputs, AgeReader(source, model.past.structure, catch.years)

    table = source.holding(source.table("catch", _PURPOSE, settings.history, "recruits"), "recruits")
    source.compare_unit(table, "recruits", "numbers")
    source.compare_unit(table, "ssb", "biomass")
    source.leave_out(table, "year", slice(None), catch.years)
    recruits, shares, ssb = _read_history(table, catch.years, inputs.stock)

    ssb_cv, recruits_cv = (_by_year(table, column, catch.years, inputs.stock) for column in ("ssb_cv", "recruits_cv"))
    errors = StandardErrors(ssb_cv, recruits_cv, settings.r0_cv, settings.depletion_cv)
    source.notices.extend(_about_draws(settings, errors))

    def during(year: int, setting: str) -> Stock:
        position = int(within(year, reader.years, f"conditioning.{setting}").argmax())
        if not inputs.stock.last_change and setting in settings.model_fields_set:
            source.notices.append(f"conditioning.{setting} makes no difference, for all years have the same biology.")
        return inputs.completed(inputs.stock.during(slice(position, position + 1)))

    return AssessedSetup(
        model=model,
        past=replace(with_seasons(inputs.completed(model.past), catch), recruit_shares=shares),
        unfished=during(catch.years[0] if settings.curve_year is None else settings.curve_year, "curve_year"),
        reference=None if settings.reference_year is None else during(settings.reference_year, "reference_year"),
        catch=by_fleet * catch_multipliers(source, catch.years, catch.fleets, by_fleet),
        numbers=reader.read(settings.first_numbers, "conditioning.first_numbers")[0, 0],
        recruits=recruits,
        ssb=ssb,
        errors=errors,
        draws=settings.draws if errors else 0,
        estimated=source.within(recruitment.years or f"{catch.years[0]}-", catch.years, "recruitment.years"),
    )


def _read_history(table: Table, years: range, stock: Stock) -> tuple[Floats, Floats, Floats]:
    """The recruits by year, their shares as `Stock` has them, and the assessment's SSB by year."""
    born = np.array([group.season + 1 for group in stock.structure.groups])
    seasons = range(1, len(stock.structure.season_lengths) + 1)
    table.whole("year")
    if table.has("birth_season"):
        unknown = [season not in born for season in table.whole("birth_season")]
        table.refuse(unknown, "birth_season", "has no share in recruitment.seasons. Give it one")
    recruits = table.arrange(table.numbers("recruits"), year=years, birth_season=seasons)
    gaps = np.isnan(recruits[:, born - 1] if table.has("birth_season") else recruits).any(axis=1)
    if gaps.any():
        missing = spell_runs(np.array(years)[gaps])
        raise InputError(f"{table.name}: there are no recruits for {missing}, which have catches. Add them.")
    total, shares = np.nansum(recruits, axis=1), stock.recruit_shares
    if table.has("birth_season"):
        by_sex = shares[0] / (shares[0] @ (born[:, None] == born))
        shares = (by_sex * recruits[:, born - 1] / np.maximum(total, TINY)[:, None])[None]
    return total, shares, _by_year(table, "ssb", years, stock)


def _by_year(table: Table, column: str, years: range, stock: Stock) -> Floats:
    """An optional column that is the same for all the birth seasons of a year; NaN where it has no value."""
    if not table.has(column):
        return np.full(len(years), np.nan)
    seasons = range(1, len(stock.structure.season_lengths) + 1)
    return np.fmax.reduce(table.arrange(table.numbers(column, missing=True), year=years, birth_season=seasons), axis=1)


def _about_draws(settings: AssessedSettings, errors: StandardErrors) -> list[str]:
    if not settings.draws or not errors:
        used = {"r0_cv", "depletion_cv"} if errors else {"draws", "depletion_cv"}
        why = "with 'draws: 0'" if errors else "without the assessment's standard errors"
        unused = [f"conditioning.{key} is not used {why}." for key in sorted(used & settings.model_fields_set)]
        remedy = "Give ssb_cv and recruits_cv in conditioning.history, and conditioning.r0_cv."
        return (
            [*unused, without_draws("As the assessment has no standard errors", remedy)] if settings.draws else unused
        )
    notices: list[str] = [
        "The draws are approximate: they scale the assessment's history and r0 by its standard errors, with its "
        "selectivity, M and steepness held. They are not refits."
    ]
    if not np.nan_to_num(errors.ssb).any():
        notices.append(caveat("conditioning.history has no ssb_cv, so the draws take the size of the stock as known."))
    elif not errors.r0:
        notices.append(caveat("There is no conditioning.r0_cv, so the draws take the reference points as known."))
    if errors.depletion is not None and not (errors.r0 and np.nan_to_num(errors.ssb).any()):
        notices.append("conditioning.depletion_cv is not used without both r0_cv and ssb_cv.")
    return notices


@dataclass(frozen=True)
class AssessedSetup(Setup[None]):
    model: AgeModel
    past: Stock
    unfished: Stock
    """The one year whose biology the stock-recruit curve refers to."""
    reference: Stock | None
    """The one year of the reference points, if not the recent ones."""
    catch: Floats
    """All removals, by (year, fleet)."""
    numbers: Floats
    """On 1 January of the first year, by (group, age)."""
    recruits: Floats
    ssb: Floats
    """The assessment's own, by year; NaN where it is not given."""
    errors: StandardErrors
    draws: int
    estimated: np.ndarray
    """The years whose recruits the assessment estimated."""
    problem: None = None

    def build(self, fit: None) -> Conditioned:
        model, settings, one = self.model, self.model.source.model.recruitment, np.ones(1)
        assert settings.r0 is not None
        assert settings.shape is not None
        # A flat curve of height 1 makes the multipliers the recruits themselves.
        parents = np.ones((1, self.past.structure.ages[0]))
        start = AgeStructured.plain(self.past, StockRecruit("mean", one, one), self.numbers[None].copy(), parents)
        sampled = model.sampled
        history, numbers = replay(start, model.history, self.catch, self.recruits[None], catch_numbers=sampled)

        notices, r0 = self._about_replay(history), settings.r0 * one
        if self.draws:
            # A cohort's part in the last SSB is near enough its survivors' spawning weight a year before.
            spawning = np.append(
                (in_year(self.past.fecundity, len(model.history) - 1)[0, :, :-1] * numbers[0, :, 1:]).sum(axis=0), 0
            )
            factors = self.errors.factors(self.draws, spawning, model.source.seed)
            history, numbers, r0 = factors.scale(history), numbers * factors.numbers[:, None], r0 * factors.r0
        ssb0 = r0 * Lifetime(self.unfished, model.implementation.shares).unfished()[0]
        curve = StockRecruit.through(settings.curve, r0, ssb0, settings.shape)
        sd, recruits = np.full(len(r0), settings.sd or 0.0), history.recruitment if self.draws else self.recruits
        with np.errstate(divide="ignore"):
            residuals = np.log(recruits / curve.recruits(model.parents(history.ssb).T).T)
        residuals = np.where(self.estimated & np.isfinite(residuals), residuals, np.nan)
        deviations = model.continuing(residuals + settings.mean_one * sd[:, None] ** 2 / 2, sd, as_best_fit=True)
        built, diagnostics = model.assemble(history, numbers, curve, deviations, reference=self.reference)
        assert isinstance(built.dynamics, AgeStructured)
        first = model.inputs.completed(model.inputs.stock.during(slice(1)))
        virgin = r0 * Lifetime(first, model.implementation.shares).unfished()[0]
        built = replace(built, dynamics=replace(built.dynamics, virgin_ssb=virgin))

        return Conditioned(built, np.nan, True, diagnostics, (*model.about_biology(built), *notices))

    def _about_replay(self, history: History) -> list[str]:
        notices, years = list[str](), np.array(self.model.history)
        short = (history.catch[0] < self.catch * (1 - _CLOSE)).any(axis=1)
        if short.any():
            text = f"The replayed stock could not yield the catches of {spell_runs(years[short])}. Check max_f."
            notices.append(caveat(text))
        gaps = np.nan_to_num(np.abs(history.ssb[0] / np.where(self.ssb > 0, self.ssb, np.nan) - 1))
        if gaps.max() > _CLOSE:
            text = (
                f"The replayed SSB is up to {gaps.max():.1%} from the assessment's, in {years[gaps.argmax()]}. "
                "This method refits nothing, so a changed M, selectivity or catch does not suit its recruits."
            )
            notices.append(Notice(text, bool(gaps.max() > _FAR), "replayed SSB"))
        return notices
