"""Fitting a stock-recruit curve to estimates of spawners and recruits, with log-normal errors."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.curves.recruitment import CurveName, StockRecruit
from operating_models.errors import FitError
from operating_models.interface.noise import Deviations
from operating_models.notices import caveat
from operating_models.numerics import roots


class KnownRecruitment(NamedTuple):
    """What is assumed of recruitment. Whatever is None is to be fitted."""

    curve: CurveName = "beverton_holt"
    shape: float | None = None
    """See `scales_through`."""
    r0: float | None = None
    sd: float | None = None
    autocorrelation: float | None = None
    bias_correction: bool = True


@dataclass(frozen=True)
class RecruitmentFit:
    stock_recruit: StockRecruit
    deviations: Deviations
    notices: list[str]
    residuals: Floats
    """The log deviations by (draw, year); NaN in the years left out."""


def fit_recruitment(known: KnownRecruitment, parents: Floats, recruits: Floats, spr0: Floats) -> RecruitmentFit:
    """Maximum likelihood for whatever `known` leaves open.

    `parents` is the SSB that spawned each year's `recruits`. Both are by (draw, year), and `parents` is NaN in
    years to leave out. `spr0` is unfished SSB per recruit, by draw.
    """
    used = ~np.isnan(parents[0])
    ssb, observed = parents[:, used].T, np.log(recruits[:, used].T)
    if known.shape is None:
        curve, at_edge = _free_curve(known, ssb, observed)
    elif known.r0 is None:
        curve, at_edge = scaled_curve(known, known.shape, ssb, observed, spr0)
        if at_edge[0]:
            raise FitError(
                "recruits per spawner are too high for this stock-recruit curve at any scale. Raise the steepness"
            )
    else:
        r0 = np.full(len(parents), known.r0)
        curve, at_edge = StockRecruit.through(known.curve, r0, r0 * spr0, known.shape), np.zeros(1, bool)
    doomed = curve.equilibrium_ssb(spr0) <= 0
    if doomed.any():
        raise FitError(
            f"the stock-recruit curve cannot sustain even an unfished stock in {doomed.sum()} of {len(doomed)} "
            "draws. Give recruitment.steepness, or check natural mortality and maturity"
        )
    notices: list[str] = []
    if at_edge[0]:
        text = (
            "The data do not determine the stock-recruit curve: its fit is at a limit. Reference points rest on "
            "it, so give recruitment.steepness (or breakpoint), best as a grid axis."
        )
        notices.append(caveat(text))
    residuals = np.log(recruits / curve.recruits(parents.T).T)
    variance = _variance(known, residuals[:, used].T)
    residuals += variance[:, None] / 2 * known.bias_correction
    deviations = Deviations.continuing(
        residuals, sd=known.sd, autocorrelation=known.autocorrelation, mean_one=known.bias_correction
    )
    # Unless the residuals average zero, their spread is not the sd that the mean-one correction was fitted with.
    return RecruitmentFit(curve, replace(deviations, sd=np.sqrt(variance)), notices, residuals)


def _variance(known: KnownRecruitment, residuals: Floats) -> Floats:
    """The variance, stated or most likely, of log residuals by (..., year, draw)."""
    square = (residuals**2).mean(axis=-2)
    if known.sd is not None:
        return np.full_like(square, known.sd**2)
    return 2 * (np.sqrt(1 + square) - 1) if known.bias_correction else square


def scaled_curve(
    known: KnownRecruitment, shape: float, ssb: Floats, observed: Floats, spr0: Floats
) -> tuple[StockRecruit, np.ndarray]:
    """The curve of known `shape` for SSB and log recruits by (year, draw), and where its scale is undetermined."""

    def curve(log_r0: Floats) -> StockRecruit:
        return StockRecruit.through(known.curve, np.exp(log_r0), np.exp(log_r0) * spr0, shape)

    def misfit(log_r0: Floats) -> Floats:
        residuals = observed - np.log(np.maximum(curve(log_r0[:, None]).recruits(ssb), TINY))
        variance = _variance(known, residuals)
        square = ((residuals + variance[:, None] / 2 * known.bias_correction) ** 2).mean(axis=-2)
        if known.sd is not None:
            return square
        variance = np.maximum(variance, TINY)
        return np.log(variance) + square / variance

    log_r0, at_edge = roots.lowest(misfit, observed.mean(axis=0) + np.linspace(-3, 6, 46)[:, None])
    return curve(log_r0), at_edge | _is_flat(misfit, log_r0)


def _is_flat(misfit: roots.Curve, best: Floats) -> np.ndarray:
    """A hockey stick whose breakpoint lies beyond all the data fits equally well at any larger scale."""
    return np.abs(np.diff(misfit(np.stack([best, best + 1])), axis=0))[0] < 1e-12


def _free_curve(known: KnownRecruitment, ssb: Floats, observed: Floats) -> tuple[StockRecruit, np.ndarray]:
    """Given the curve's scale along SSB, its best height has a closed form."""

    def residuals(log_scale: Floats) -> Floats:
        unit = StockRecruit(known.curve, np.ones(1), np.exp(log_scale[:, None]))
        return observed - np.log(np.maximum(unit.recruits(ssb), TINY))

    # A hockey stick's breakpoint can be placed only among the data.
    margin = 0 if known.curve == "hockey_stick" else 6
    grid = np.linspace(np.log(ssb.min(axis=0)) - margin, np.log(ssb.max(axis=0)) + margin, 121)
    log_scale, at_edge = roots.lowest(lambda x: residuals(x).var(axis=-2), grid)
    left = residuals(log_scale[None])[0]
    variance = left.var(axis=0) if known.sd is None else known.sd**2
    recruit_scale = np.exp(left.mean(axis=0) + variance / 2 * known.bias_correction)
    return StockRecruit(known.curve, recruit_scale, np.exp(log_scale)), at_edge
