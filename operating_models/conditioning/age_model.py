"""The last steps that all age-structured ways of conditioning share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from operating_models.age_structured.dynamics import AgeStructured
from operating_models.age_structured.stock import Stock
from operating_models.arrays import Floats
from operating_models.conditioning.index_fit import fit_indices
from operating_models.inputs.age_structure import StockInputs
from operating_models.inputs.fishery import Fishery, read_fishery
from operating_models.inputs.source import Source
from operating_models.model import History, OperatingModel
from operating_models.noise import Deviations
from operating_models.observation import Observation
from operating_models.recruitment import StockRecruit


@dataclass(frozen=True)
class AgeModel(Fishery):
    """An age-structured operating model that lacks only what is to be fitted."""

    inputs: StockInputs

    @classmethod
    def read(cls, source: Source, history: range, inputs: StockInputs, catch: Floats, reported: Floats) -> AgeModel:
        """`catch` is by (history year, fleet); `reported` is the yearly total that rules see."""
        recruitment = source.model.recruitment
        unused = "steepness" if recruitment.curve in ("hockey_stick", "mean") else "breakpoint"
        if getattr(recruitment, unused) is not None:
            source.notices.append(f"recruitment.{unused} is not used by the curve {recruitment.curve}.")
        return cls(
            **vars(read_fishery(source, history, inputs.stock.structure.fleets, catch, reported)),
            inputs=inputs,
        )

    @property
    def past(self) -> Stock:
        return self.inputs.stock.during(slice(len(self.history)))

    def reference_stock(self, selectivity: Floats | None = None) -> Stock:
        """Recent biology. `selectivity` is the fitted one to project, by (draw, 1, season, fleet, group, age)."""
        recent = slice(max(len(self.history) - self.source.model.recent_years, 0), len(self.history))
        return self.inputs.completed(self.inputs.stock.averaged(recent), selectivity)

    def assemble(
        self,
        history: History,
        numbers: Floats,
        stock_recruit: StockRecruit,
        deviations: Deviations,
        selectivity: Floats | None = None,
    ) -> tuple[OperatingModel, dict[str, xr.Dataset]]:
        """The model that starts from `numbers` (draw, group, age), with diagnostics of its indices and recruits."""
        delay = self.inputs.stock.structure.ages[0]
        dynamics = AgeStructured(
            stock=self.inputs.completed(self.inputs.stock.during(slice(len(self.history), None)), selectivity),
            stock_recruit=stock_recruit,
            numbers=numbers,
            past_ssb=np.pad(history.ssb, ((0, 0), (delay, 0)), mode="edge")[:, len(self.history) :],
            deviations=deviations,
            regime=self.regime,
            reference_stock=self.reference_stock(selectivity),
        )
        series, diagnostics = fit_indices(self.indices, history.abundance, self.history)
        parents = self.parents(history.ssb)
        diagnostics["recruitment"] = xr.Dataset(
            {
                "parent_ssb": ("year", parents[0]),
                "recruitment": ("year", history.recruitment[0]),
                "expected": ("year", stock_recruit.recruits(parents.T)[:, 0]),
                "sd": deviations.sd[0],
                "autocorrelation": deviations.autocorrelation[0],
            },
            {"year": list(self.history)},
        )
        observation = Observation(series, self.reported_catch, self.inputs.samples)
        return OperatingModel(self.future, dynamics, history, observation, self.implementation), diagnostics

    def parents(self, ssb: Floats) -> Floats:
        """The SSB that spawned each year's recruits, by (draw, year); NaN if that was before the history."""
        delay = self.inputs.stock.structure.ages[0]
        return np.pad(ssb, ((0, 0), (delay, 0)), constant_values=np.nan)[:, : ssb.shape[1]]
