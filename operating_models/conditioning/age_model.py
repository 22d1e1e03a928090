"""The last steps that all age-structured ways of conditioning share."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from operating_models.arrays import Floats
from operating_models.conditioning.effort_seasons import effort_seasons
from operating_models.conditioning.index_fit import IndexFit, fit_indices
from operating_models.conditioning.typical_years import lasting_recent_stock, unlike_the_future, unlike_the_next_years
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.selectivity_noise import FleetNoise
from operating_models.dynamics.age_structured.stock import Stock, in_year
from operating_models.dynamics.cohorts import sees_mostly_recruits
from operating_models.errors import FitError, SettingError
from operating_models.inputs import age_structure
from operating_models.inputs.age_structure import StockInputs
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import Catches, fleet_settings
from operating_models.inputs.fishery import Fishery, read_fishery
from operating_models.inputs.indices import IndexData
from operating_models.inputs.samples import read_catch_at_age_sampling
from operating_models.inputs.source import Source, needed, within
from operating_models.interface.model import History, OperatingModel
from operating_models.interface.noise import Deviations
from operating_models.interface.observation import CatchAtAgeSampling
from operating_models.settings.selectivity import FittedSelectivity


@dataclass(frozen=True)
class AgeModel(Fishery):
    """An age-structured operating model that lacks only what is to be fitted."""

    inputs: StockInputs
    starting_error: Floats | None = None
    """Its sd by (1, group, age), if there is any."""
    catch_at_age: CatchAtAgeSampling | None = None

    @classmethod
    def read(cls, source: Source, history: range, inputs: StockInputs, catch: Floats, reported: Floats) -> "AgeModel":
        """`catch` is as reported, by (history year, fleet); `reported` is the yearly total that rules see."""
        recruitment = source.model.recruitment
        structure = inputs.stock.structure
        limit = max(min(len(structure.ages) - 1 - structure.plus_group, len(history) - structure.ages[0]), 0)
        if recruitment.redrawn_years > limit:
            raise SettingError(
                "recruitment.redrawn_years",
                f"must be at most {limit}, the year classes that were spawned in the history and still have an age "
                "of their own.",
            )
        if recruitment.autocorrelation_years is not None:
            if source.within(recruitment.autocorrelation_years, history, "recruitment.autocorrelation_years").sum() < 3:
                raise SettingError("recruitment.autocorrelation_years", "needs 3 or more years of the history.")
            honoured = "recruitment.autocorrelation_years" in source.model.method.honours
            if honoured and recruitment.autocorrelation is not None:
                source.notices.append("recruitment.autocorrelation_years is not used: the autocorrelation is stated.")
        fishery = read_fishery(source, history, structure.fleets, catch, reported)
        fishery = replace(fishery, indices=_without_unfittable(fishery, inputs, catch))
        error = AgeReader(source, structure, history).read(source.model.starting_error, "starting_error")
        error = error[None, min(len(history), len(error) - 1), 0]
        catch_at_age = read_catch_at_age_sampling(source, structure, history, catch)
        starting_error = error if error.any() else None
        return cls(**vars(fishery), inputs=inputs, starting_error=starting_error, catch_at_age=catch_at_age)

    @classmethod
    def stated(cls, source: Source, catch: Catches, purpose: str) -> "AgeModel":
        """From a catch in weight, for a method that must be told each fleet's selectivity."""
        for fleet in catch.fleets:
            setting, method = f"fleets.{fleet}.selectivity", source.model.method.name
            if isinstance(needed(fleet_settings(source, fleet).selectivity, setting, purpose), FittedSelectivity):
                raise SettingError(setting, f"cannot be fitted with 'method: {method}'. Give its values, or a curve.")
        reader = AgeReader(
            source, age_structure.read_structure(source, age_structure.stated_ages(source), catch.fleets), catch.years
        )
        by_fleet = catch.values.sum(axis=2)
        return cls.read(source, catch.years, age_structure.read_stock(reader, catch), by_fleet, by_fleet.sum(axis=1))

    @property
    def sampled(self) -> bool:
        """Whether the history must keep its catch in numbers."""
        return bool(self.inputs.samples) or self.catch_at_age is not None

    @property
    def real_catch_at_age(self) -> Catches | None:
        if self.catch_at_age is None or self.source.settings.data.catch_at_age is None:
            return None
        real, ages = self.catch_at_age.real[0], self.catch_at_age.sampling.bins
        known = np.flatnonzero(~np.isnan(real).all(axis=(1, 2))).max(initial=-1) + 1
        years = range(self.history.start, self.history.start + known)
        return Catches(years, self.implementation.fleets, range(int(ages[0]), int(ages[-1]) + 1), real[:known])

    @property
    def past(self) -> Stock:
        return self.inputs.stock.during(slice(len(self.history)))

    def reference_stock(self, selectivity: Floats | None = None) -> Stock:
        """`selectivity` is the fitted one to project, by (draw, 1, season, fleet, group, age)."""
        stock = lasting_recent_stock(self.inputs.stock, len(self.history), self.source.model.recent_years)
        return self.inputs.completed(stock, selectivity)

    def about_biology(self, built: OperatingModel, *, starts_unfished: bool = False) -> list[str]:
        """Notices of years whose biology stands for others that it is unlike."""
        assert isinstance(built.dynamics, AgeStructured)
        notices = unlike_the_future(built.dynamics, self.implementation.shares, self.future[-1])
        return notices + (unlike_the_next_years(self.past, self.history) if starts_unfished else [])

    def continuing(self, residuals: Floats, sd: Floats, *, as_best_fit: bool = False) -> Deviations:
        """Recruitment deviations with `sd` by draw, after the fitted `residuals` (draw, year; NaN where none).

        Where draws add independent errors to the residuals, those would dilute the autocorrelation. Then they must
        all have it `as_best_fit`.
        """
        settings = self.source.model.recruitment
        rho = np.full(len(residuals), settings.autocorrelation or 0.0)
        if settings.autocorrelation is None:
            used = ~np.isnan(residuals[0])
            if settings.autocorrelation_years is not None:
                used &= within(settings.autocorrelation_years, self.history, "recruitment.autocorrelation_years")
                if used.sum() < 3:
                    raise FitError("recruitment.autocorrelation_years has fewer than 3 fitted deviations. Widen it")
            if used.any():
                chosen = np.where(used, residuals[np.zeros(len(rho), int)] if as_best_fit else residuals, np.nan)
                rho = Deviations.continuing(chosen, sd=None, autocorrelation=None, mean_one=False).autocorrelation
        fresh = Deviations(sd, rho, np.zeros(1), np.zeros(1), settings.mean_one, settings.redrawn_years)
        return fresh.following(residuals) if settings.continues else fresh

    def assemble(
        self,
        history: History,
        numbers: Floats,
        stock_recruit: StockRecruit,
        deviations: Deviations,
        selectivity: Floats | None = None,
        *,
        fitted_indices: dict[str, IndexFit] | None = None,
        abundance: Floats | None = None,
        reference: Stock | None = None,
    ) -> tuple[OperatingModel, dict[str, xr.Dataset]]:
        """The model that starts from `numbers` (draw, group, age), with diagnostics of its indices and recruits.

        `abundance` replaces the history's if it goes on to the next year, and `reference` the `reference_stock`.
        """
        delay = self.inputs.stock.structure.ages[0]
        parents = self.parents(history.ssb)
        expected = stock_recruit.recruits(parents.T).T
        last = slice(len(self.history) - deviations.redrawn, None)
        dynamics = AgeStructured(
            stock=self.inputs.completed(self.inputs.stock.during(slice(len(self.history), None)), selectivity),
            stock_recruit=stock_recruit,
            numbers=numbers,
            past_ssb=np.pad(history.ssb, ((0, 0), (delay, 0)), mode="edge")[:, len(self.history) :],
            deviations=deviations,
            regime=self.regime,
            reference_stock=reference or self.reference_stock(selectivity),
            redrawn=history.recruitment[:, last] / expected[:, last] if deviations.redrawn else None,
            starting_error=self.starting_error,
            selectivity_noise=self._selectivity_noise(),
        )
        if history.season_effort is not None:
            restated = [fleet_settings(self.source, name).seasons is not None for name in self.implementation.fleets]
            seasons = effort_seasons(dynamics, history, history.during(self.effort_years), np.array(restated))
            dynamics, history = replace(dynamics, effort_seasons=seasons), replace(history, season_effort=None)
        abundance = history.abundance if abundance is None else abundance
        series, diagnostics = fit_indices(self.indices, abundance, self.history, fitted_indices or {})
        diagnostics["recruitment"] = xr.Dataset(
            {
                "parent_ssb": ("year", parents[0]),
                "recruitment": ("year", history.recruitment[0]),
                "expected": ("year", expected[0]),
                "sd": deviations.sd[0],
                "autocorrelation": deviations.autocorrelation[0],
            },
            {"year": list(self.history)},
        )
        built = self.operating_model(dynamics, history, series)
        observation = replace(built.observation, samples=self.inputs.samples, catch_at_age=self.catch_at_age)
        return replace(built, observation=observation), diagnostics

    def _selectivity_noise(self) -> dict[str, FleetNoise]:
        inputs, noises = self.inputs, {}
        for fleet, name in enumerate(inputs.stock.structure.fleets):
            noise = fleet_settings(self.source, name).selectivity_noise
            if noise is not None and noise.sd:
                own = [index for index, owner in enumerate(inputs.index_fleets) if owner == fleet]
                indices = tuple((index, inputs.catchability_ages[index]) for index in own)
                across_ages = Deviations.stationary(noise.sd, noise.correlation, mean_one=True)
                noises[name] = FleetNoise(fleet, across_ages, noise.every, indices)
        return noises

    def parents(self, ssb: Floats) -> Floats:
        """The SSB that spawned each year's recruits, by (draw, year); NaN if that was before the history."""
        delay = self.inputs.stock.structure.ages[0]
        return np.pad(ssb, ((0, 0), (delay, 0)), constant_values=np.nan)[:, : ssb.shape[1]]


def _without_unfittable(fishery: Fishery, inputs: StockInputs, catch: Floats) -> dict[str, IndexData]:
    """A value after the last catch cannot be fitted if it is mostly of that year's recruits, or of an idle fleet."""
    last, stock, indices = len(fishery.history) - 1, inputs.stock, dict(fishery.indices)
    for position, (name, index) in enumerate(fishery.indices.items()):
        if index.seen_by_fit > len(fishery.history):
            per_fish, fleet = in_year(stock.index_weight, last)[0, :, position], inputs.index_fleets[position]
            if fleet is not None:
                per_fish = per_fish * np.nan_to_num(in_year(stock.selectivity, last)[0, :, fleet], nan=1)
            natural_mortality = in_year(stock.natural_mortality, last)[0].mean(axis=(0, 1))
            idle = fleet is not None and not catch[-1, fleet]
            if idle or sees_mostly_recruits(per_fish.mean(axis=(0, 1)), natural_mortality):
                indices[name] = replace(index, seen_by_fit=len(fishery.history))
    return indices
