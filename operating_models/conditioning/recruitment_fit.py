"""Fitting a stock-recruit curve to estimates of spawners and recruits, with log-normal errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from operating_models import search
from operating_models.arrays import Floats
from operating_models.errors import FitError
from operating_models.noise import Deviations
from operating_models.recruitment import StockRecruit
from operating_models.settings.model import Recruitment


@dataclass(frozen=True)
class RecruitmentFit:
    stock_recruit: StockRecruit
    deviations: Deviations
    notices: list[str]
    residuals: Floats
    """The log deviations by (draw, year); NaN in the years left out."""


def fit_recruitment(settings: Recruitment, parents: Floats, recruits: Floats, spr0: Floats) -> RecruitmentFit:
    """Maximum likelihood for whatever `settings` leaves open.

    `parents` is the SSB that spawned each year's `recruits`. Both are by (draw, year), and `parents` is NaN in
    years to leave out. `spr0` is unfished SSB per recruit, by draw.
    """
    used = ~np.isnan(parents[0])
    ssb, observed = parents[:, used].T, np.log(recruits[:, used].T)
    if settings.shape is None:
        curve, at_edge = _free_curve(settings, ssb, observed)
    elif settings.r0 is None:
        curve, at_edge = scaled_curve(settings, settings.shape, ssb, observed, spr0)
        if at_edge[0]:
            raise FitError(
                "recruits per spawner are too high for this stock-recruit curve at any scale. Raise the steepness"
            )
    else:
        r0 = np.full(len(parents), settings.r0)
        curve, at_edge = (
            StockRecruit.through(settings.curve, r0, r0 * spr0, settings.shape),
            np.zeros(1, bool),
        )
    doomed = curve.equilibrium_ssb(spr0) <= 0
    if doomed.any():
        raise FitError(
            f"the stock-recruit curve cannot sustain even an unfished stock in {doomed.sum()} of {len(doomed)} "
            "draws. Give recruitment.steepness, or check natural mortality and maturity"
        )
    notices = []
    if at_edge[0]:
        notices.append(
            "The data do not determine the stock-recruit curve: its fit is at a limit. Reference points rest on "
            "it, so give recruitment.steepness (or breakpoint), best as a grid axis."
        )
    residuals = np.log(recruits / curve.recruits(parents.T).T)
    variance = _variance(settings, residuals[:, used].T)
    residuals += variance[:, None] / 2 * settings.bias_correction
    deviations = Deviations.continuing(
        residuals, sd=settings.sd, autocorrelation=settings.autocorrelation, mean_one=settings.bias_correction
    )
    # Unless the residuals average zero, their spread is not the sd that the mean-one correction was fitted with.
    return RecruitmentFit(curve, replace(deviations, sd=np.sqrt(variance)), notices, residuals)


def _variance(settings: Recruitment, residuals: Floats) -> Floats:
    """The variance, stated or most likely, of log residuals by (..., year, draw)."""
    square = (residuals**2).mean(axis=-2)
    if settings.sd is not None:
        return np.full_like(square, settings.sd**2)
    return 2 * (np.sqrt(1 + square) - 1) if settings.bias_correction else square


def scaled_curve(
    settings: Recruitment, shape: float, ssb: Floats, observed: Floats, spr0: Floats
) -> tuple[StockRecruit, np.ndarray]:
    """The curve of known `shape` for SSB and log recruits by (year, draw), and where its scale is undetermined."""

    def curve(log_r0: Floats) -> StockRecruit:
        return StockRecruit.through(settings.curve, np.exp(log_r0), np.exp(log_r0) * spr0, shape)

    def misfit(log_r0: Floats) -> Floats:
        residuals = observed - np.log(np.maximum(curve(log_r0[:, None]).recruits(ssb), 1e-300))
        variance = _variance(settings, residuals)
        square = ((residuals + variance[:, None] / 2 * settings.bias_correction) ** 2).mean(axis=-2)
        if settings.sd is not None:
            return square
        variance = np.maximum(variance, 1e-300)
        return np.log(variance) + square / variance

    log_r0, at_edge = search.lowest(misfit, observed.mean(axis=0) + np.linspace(-3, 6, 46)[:, None])
    return curve(log_r0), at_edge | _is_flat(misfit, log_r0)


def _is_flat(misfit: search.Curve, best: Floats) -> np.ndarray:
    """A hockey stick whose breakpoint lies beyond all the data fits equally well at any larger scale."""
    return np.abs(np.diff(misfit(np.stack([best, best + 1])), axis=0))[0] < 1e-12


def _free_curve(settings: Recruitment, ssb: Floats, observed: Floats) -> tuple[StockRecruit, np.ndarray]:
    """Given the curve's scale along SSB, its best height has a closed form."""

    def residuals(log_scale: Floats) -> Floats:
        unit = StockRecruit(settings.curve, np.ones(1), np.exp(log_scale[:, None]))
        return observed - np.log(np.maximum(unit.recruits(ssb), 1e-300))

    # A hockey stick's breakpoint can be placed only among the data.
    margin = 0 if settings.curve == "hockey_stick" else 6
    grid = np.linspace(np.log(ssb.min(axis=0)) - margin, np.log(ssb.max(axis=0)) + margin, 121)
    log_scale, at_edge = search.lowest(lambda x: residuals(x).var(axis=-2), grid)
    left = residuals(log_scale[None])[0]
    variance = left.var(axis=0) if settings.sd is None else settings.sd**2
    height = np.exp(left.mean(axis=0) + variance / 2 * settings.bias_correction)
    return StockRecruit(settings.curve, height, np.exp(log_scale)), at_edge
