"""A biomass fit's estimates, its posterior in the layout of ArviZ, and the checks on its sampling."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from operating_models.arrays import Floats
from operating_models.assessment.biomass import specification as at
from operating_models.assessment.biomass.problem import BiomassFit, BiomassProblem
from operating_models.conditioning.chains import Mixing, by_chain
from operating_models.inputs.fishery import Fishery
from operating_models.interface.model import ReferencePoints
from operating_models.notices import caveat


class Draws(NamedTuple):
    """What follows from a fit, by draw."""

    values: Floats
    biomass: Floats
    recruits: Floats
    catch: Floats
    """By (draw, year, fleet)."""
    state: Floats
    """After the last year."""
    log_expected: Floats
    """Of each index without its creep, by (draw, index, year)."""
    variance: Floats
    seen: Floats
    """The biomass in the years of the indices, which may go on to the one after the last catch."""


def diagnostics(
    problem: BiomassProblem, fit: BiomassFit, draws: Draws, points: ReferencePoints, model: Fishery
) -> tuple[dict[str, xr.Dataset], bool, list[str]]:
    """The datasets, whether the sampling was good enough, and notices."""
    parameters, inputs = problem.parameters, problem.inputs
    estimated = np.isnan(parameters.space.fixed)
    estimated[at.CATCHABILITY] |= inputs.integrated & inputs.weight.any(axis=1)
    status = {
        "MSY": points.msy,
        "B/Bmsy": draws.biomass[:, -1] / points.ssb_msy,
        "F/Fmsy": draws.catch[:, -1].sum(axis=1) / draws.biomass[:, -1] / points.f_msy,
    }
    values, varying = np.column_stack([draws.values, *status.values()]), np.append(estimated, [True] * len(status))
    table = xr.Dataset(
        {
            "estimate": ("parameter", np.median(values, axis=0)),
            "standard_error": ("parameter", np.where(varying & bool(fit.sampler), values.std(axis=0), np.nan)),
            "headline": ("parameter", np.append(parameters.headline, [True] * len(status))),
        },
        {"parameter": [*parameters.names, *status]},
    )
    notices: list[str] = []
    if (draws.catch.sum(axis=2) < 0.9 * inputs.catch[: len(model.history)]).any(axis=1).mean() > 0.05:
        text = "The fitted stock could not yield all of its past catches, even at max_f. Check K's prior."
        notices.append(caveat(text))
    if not fit.sampler:
        return {"parameters": table}, True, notices

    mixed = Mixing.of(values * varying, fit.sampler["diverging"])
    low, high = np.quantile(values, [0.025, 0.975], axis=0)
    columns = {"lower_95": low, "upper_95": high, "r_hat": mixed.r_hat, "ess": mixed.ess}
    checks = mixed.checks | _goodness(problem, draws)
    groups = {
        "parameters": table.assign({name: ("parameter", column) for name, column in columns.items()}),
        "sampling": xr.Dataset({name: float(value) for name, value in checks.items()}),
        "posterior": _posterior(problem, draws, points, model, estimated),
        "sample_stats": by_chain(problem.chains, {name: ((), one.ravel()) for name, one in fit.sampler.items()}),
    }
    return groups, mixed.good, [*notices, *mixed.notices]


def _goodness(problem: BiomassProblem, draws: Draws) -> dict[str, float]:
    """DIC, given the states, and the chance that data simulated from the fit would have a larger chi-square."""
    inputs = problem.inputs

    def deviance(expected: Floats, variance: Floats) -> Any:
        terms = (inputs.log_index - expected) ** 2 / variance + np.log(2 * np.pi * variance)
        return (inputs.weight * terms).sum(axis=(-2, -1))

    mean = deviance(draws.log_expected, draws.variance).mean()
    at_mean = deviance(draws.log_expected.mean(axis=0), np.sqrt(draws.variance).mean(axis=0) ** 2)
    seen = inputs.weight > 0
    misfit = (seen * (inputs.log_index - draws.log_expected) ** 2 / draws.variance).sum(axis=(1, 2))
    return {"dic": 2 * mean - at_mean, "p_value": special.chdtrc(seen.sum(), misfit).mean()}


def _posterior(
    problem: BiomassProblem, draws: Draws, points: ReferencePoints, model: Fishery, estimated: np.ndarray
) -> xr.Dataset:
    """An index's name is a label, so its parameters have a dimension for it."""
    names = problem.parameters.names[: at.FIRST_INDEX]
    found: dict[str, tuple[tuple[str, ...], Floats]] = {
        name.replace(" ", "_"): ((), draws.values[:, n]) for n, name in enumerate(names) if estimated[n]
    }
    for name, where in (("catchability", at.CATCHABILITY), ("power", at.POWER), ("index_sd", at.INDEX_SD)):
        if estimated[where].any():
            found[name] = ("index",), draws.values[:, where]
    found |= {name: ((), getattr(points, name)) for name in ("msy", "ssb_msy", "f_msy")}
    found["biomass"] = ("year",), draws.biomass
    return by_chain(problem.chains, found).assign_coords(index=list(model.indices), year=list(model.history))
