"""The long name and units of everything in a results file."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from mse.trajectories import KOBE, TRAJECTORIES
from operating_models.settings.model import Units

FORMAT_VERSION = 1

_VARIABLES: dict[str, tuple[str, str | None]] = {
    "year": ("calendar year", "year"),
    "age": ("age", "year"),
    "weight": ("weight in the statistics", "1"),
    "level": ("level of each axis", None),
    "settings": ("the cell's settings with their defaults, as JSON", None),
    "converged": ("whether the fit converged", "1"),
    "objective": ("negative log-likelihood of the fit", "1"),
    "day": ("day of the season, from 1", "day"),
    "observed_number": ("animals caught on the day; NaN if it was not sampled", "numbers"),
    "fitted_number": ("animals expected to be caught on the day", "numbers"),
    "stage": ("name of a step on the way to the advice", None),
    "stage_value": ("what the procedure worked out at each step; NaN where it did not", "as the step's"),
    "ssb0": ("unfished SSB", "biomass"),
    "ssb_unfished": ("unfished SSB under the biology of the reference points", "biomass"),
    "ssb_msy": ("SSB at MSY", "biomass"),
    "f_msy": ("F at MSY", "f"),
    "msy": ("maximum sustainable yield", "biomass"),
    "msy_at_ceiling": ("1 where yield still rises at the F ceiling", "1"),
    "r0": ("unfished recruitment", "numbers"),
    "steepness": ("share of unfished recruitment at a fifth of unfished SSB", "1"),
    "spr0": ("unfished SSB per recruit", "per recruit"),
    "spr_msy": ("SSB per recruit at MSY", "per recruit"),
    "ypr_msy": ("yield per recruit at MSY", "per recruit"),
    "spr_current": ("SSB per recruit at the F of the last historical year", "per recruit"),
    "ypr_current": ("yield per recruit at the F of the last historical year", "per recruit"),
    "f_max": ("F of the largest yield per recruit", "f"),
    "f_01": ("F0.1: where yield per recruit rises at a tenth of its first slope", "f"),
    "value": ("weighted statistic", "see the coordinate units"),
    "mc_error": ("Monte Carlo standard error", "see the coordinate units"),
    "passed": ("1 if the objective is met, 0 if not, NaN if there is none", "1"),
    "at_least": ("lowest value that meets the objective", "see the coordinate units"),
    "at_most": ("highest value that meets the objective", "see the coordinate units"),
    "failed_decisions": ("decisions at which the rule gave no advice", "1"),
    "shortfall_share": ("share of managed years in which the F ceiling cut the catch", "1"),
    "observed": ("observed value", "index units"),
    "fitted": ("fitted value", "index units"),
    "residual": ("observed less fitted, as logarithms if errors are log-normal", "1"),
    "catchability": ("catchability before creep", "index units"),
    "power": ("power linking the index to abundance", "1"),
    "sd": ("standard deviation of future errors", "1"),
    "autocorrelation": ("lag-1 autocorrelation of future errors", "1"),
    "parent_ssb": ("SSB that spawned the year's recruits", "biomass"),
    "expected": ("recruits on the stock-recruit curve", "numbers"),
    "numbers": ("fish alive on 1 January", "numbers"),
    "f_at_age": ("total fishing mortality at age", "1/year"),
    "selectivity": ("selectivity, with a largest value of 1", "1"),
    "length": ("lowest length of the bin", "length units"),
    "peel": ("years of data removed", "year"),
    "negative_log_likelihood": ("negative log-likelihood or penalty, without constants", "1"),
    "gradient": ("scaled gradient: the distance left to the minimum, in standard errors", "1"),
    "evaluations": ("evaluations of the objective and its gradient", "1"),
    "observed_catch": ("removals that the model was given, with any over-catch", "biomass"),
    "fitted_catch": ("removals in the fitted model", "biomass"),
    "observed_mean": ("observed mean age or length", "year, or length units"),
    "fitted_mean": ("fitted mean age or length", "year, or length units"),
    "mean_error": ("standard error of the mean age or length, at the sample size used", "year, or length units"),
    "size_factor": ("multiplier of sample sizes from Francis's re-weighting", "1"),
    "returned": ("tags returned, after the year of their release", "tags"),
    "fitted_returns": ("expected tag returns, after the year of their release", "tags"),
    "estimate": ("value of the parameter, estimated or fixed", "parameter units"),
    "standard_error": ("standard error of the parameter; NaN if it is not searched for", "parameter units"),
    "headline": ("whether the parameter is among those printed", "1"),
    "log_ssb_error": ("standard error of log SSB", "1"),
    "log_recruitment_error": ("standard error of log recruitment", "1"),
    "log_f_error": ("standard error of log F", "1"),
    "observed_proportion": ("observed share of the sample", "1"),
    "fitted_proportion": ("fitted share of the sample", "1"),
    "pearson_residual": ("observed less fitted share, over its multinomial standard deviation", "1"),
    "parameter_value": ("value at which the profiled parameter is fixed", "parameter units"),
    "cut": ("years held out of the refit", "year"),
    "case_cut": ("years held out of the refit", "year"),
    "case_horizon": ("years scored after the cut", "year"),
    "predicted": ("median of the index in the refit, projected on the real catches after the cut", "index units"),
    "rmse": ("root mean squared error of the log index", "1"),
    "mase": ("mean absolute error of the log index, over that of the last retained value", "1"),
    "mean_rmse": ("mean of the cases' RMSE", "1"),
    "mean_mase": ("mean of the cases' MASE", "1"),
    "rank": ("rank by mean RMSE within the comparison; NaN if a refit failed", "1"),
    "comparison": ("number shared by the cells that are scored on the same index values", "1"),
    "max_r_hat": ("largest R-hat of any parameter", "1"),
    "min_ess": ("smallest effective sample size of any parameter", "1"),
    "divergences": ("divergent transitions after warm-up", "1"),
    "dic": ("deviance information criterion", "1"),
    "p_value": ("posterior predictive p-value", "1"),
    "lower_95": ("2.5% quantile of the posterior", "parameter units"),
    "upper_95": ("97.5% quantile of the posterior", "parameter units"),
    "r_hat": ("rank-normalised split R-hat", "1"),
    "ess": ("bulk effective sample size", "1"),
    "biomass": ("biomass on 1 January", "biomass"),
    "K": ("unfished biomass", "biomass"),
    "r": ("intrinsic rate of increase", "1/year"),
    "M": ("natural mortality", "1/year"),
    "shape": ("shape of the production curve: 1 is Schaefer's, and 0 is Fox's", "1"),
    "initial_depletion": ("biomass in the first year over unfished biomass", "1"),
    "process_sd": ("standard deviation of the log process errors", "1"),
    "recruitment_sd": ("standard deviation of the log recruitment deviations", "1"),
    "index_sd": ("estimated standard deviation of the log index", "1"),
    "diverging": ("whether the transition diverged", "1"),
    "energy": ("Hamiltonian energy", "1"),
    "n_steps": ("leapfrog steps", "1"),
    "acceptance_rate": ("mean acceptance probability along the trajectory", "1"),
    "bias_correction": ("share of sd^2 / 2 taken from log recruitment in the best fit", "1"),
    "profiled": ("name of the profiled parameter", None),
}


@dataclass(frozen=True)
class Glossary:
    units: Units
    f_measure: str

    def attributes(self, name: str) -> dict[str, Any]:
        units: str | None
        if name in TRAJECTORIES:
            long_name, units = TRAJECTORIES[name].long_name, TRAJECTORIES[name].units
        elif name.startswith("f_spr"):
            long_name, units = f"F that leaves {name[5:]}% of unfished SSB per recruit", "f"
        elif name.startswith("rho_"):
            long_name, units = f"Mohn's rho for {name[4:]}", "1"
        else:
            long_name, units = _VARIABLES.get(name, (name.replace("_", " "), None))
        fish = "fish" if self.units.numbers == 1 else f"{self.units.numbers:.12g} fish"
        named = {"biomass": self.units.biomass, "numbers": fish, "per recruit": f"{self.units.biomass}/({fish})"}
        attributes: dict[str, Any] = {"long_name": long_name}
        if units == "f":
            attributes |= {"units": "1/year", "measure": self.f_measure}
        elif units is not None:
            attributes["units"] = named.get(units, units)
        if name == "kobe":
            attributes |= {"flag_values": np.arange(len(KOBE), dtype=np.int8), "flag_meanings": " ".join(KOBE)}
        return attributes

    def annotate(self, dataset: xr.Dataset) -> xr.Dataset:
        for name, variable in dataset.variables.items():
            variable.attrs = self.attributes(str(name)) | variable.attrs
        return dataset
