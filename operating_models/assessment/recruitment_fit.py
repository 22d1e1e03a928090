"""Fitting a stock-recruit curve to estimates of spawners and recruits, with log-normal errors."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import TINY, Flags, Floats, Integers
from operating_models.curves.recruitment import CurveName, StockRecruit
from operating_models.errors import FitError
from operating_models.interface.noise import Deviations
from operating_models.notices import caveat
from operating_models.numerics import roots
from operating_models.numerics.seeding import Seed, generator
from operating_models.numerics.spread import drawn_sd

_ATTEMPTS = 6


class KnownRecruitment(NamedTuple):
    """What is assumed of recruitment. Whatever is None is to be fitted."""

    curve: CurveName = "beverton_holt"
    shape: float | None = None
    """See `scales_through`."""
    r0: float | None = None
    sd: Any = None
    """One number, or one for each draw."""
    autocorrelation: float | None = None
    bias_correction: bool = True


@dataclass(frozen=True)
class RecruitmentFit:
    stock_recruit: StockRecruit
    deviations: Deviations
    notices: list[str]
    residuals: Floats
    """The log deviations by (draw, year); NaN in the years left out."""


def fit_recruitment(
    known: KnownRecruitment, parents: Floats, recruits: Floats, spr0: Floats, seed: Seed | None = None
) -> RecruitmentFit:
    """Maximum likelihood for whatever `known` leaves open.

    `parents` is the SSB that spawned each year's `recruits`. Both are by (draw, year), and `parents` is NaN in
    years to leave out. `spr0` is unfished SSB per recruit, by draw. With a `seed`, every draw but the first has a
    curve and an sd drawn from their uncertainty.
    """
    used, spr0 = ~np.isnan(parents[0]), np.broadcast_to(spr0, len(parents))
    ssb, observed = parents[:, used].T, np.log(recruits[:, used].T)
    curve, at_edge = _curve(known, ssb, observed, spr0)
    if at_edge[0] and known.shape is not None:
        raise FitError(
            "recruits per spawner are too high for this stock-recruit curve at any scale. Raise the steepness"
        )
    if curve.equilibrium_ssb(spr0)[0] <= 0:
        raise FitError(
            "the stock-recruit curve cannot sustain even an unfished stock. Give recruitment.steepness, or check "
            "natural mortality and maturity"
        )
    notices: list[str] = []
    if at_edge[0]:
        text = (
            "The data do not determine the stock-recruit curve: its fit is at a limit. Reference points rest on "
            "it, so give recruitment.steepness (or breakpoint), best as a grid axis."
        )
        notices.append(caveat(text))
    variance = _variance(known, observed - np.log(curve.recruits(ssb)))
    if seed is not None and len(parents) > 1:
        curve, variance = _drawn(known, curve, variance, ssb, observed, spr0, np.flatnonzero(used), seed)
    residuals = np.log(recruits / curve.recruits(parents.T).T) + variance[:, None] / 2 * known.bias_correction
    deviations = Deviations.continuing(
        residuals, sd=known.sd, autocorrelation=known.autocorrelation, mean_one=known.bias_correction
    )
    # Unless the residuals average zero, their spread is not the sd that the mean-one correction was fitted with.
    return RecruitmentFit(curve, replace(deviations, sd=np.sqrt(variance)), notices, residuals)


def _curve(known: KnownRecruitment, ssb: Floats, observed: Floats, spr0: Floats) -> tuple[StockRecruit, Flags]:
    """For SSB and log recruits by (year, draw). Also gives the draws in which the data do not determine it."""
    if known.shape is None:
        return _free_curve(known, ssb, observed)
    if known.r0 is None:
        return scaled_curve(known, known.shape, ssb, observed, spr0)
    r0 = np.full(ssb.shape[1], known.r0)
    return StockRecruit.through(known.curve, r0, r0 * spr0, known.shape), np.zeros(len(r0), dtype=bool)


def _drawn(
    known: KnownRecruitment,
    curve: StockRecruit,
    variance: Floats,
    ssb: Floats,
    observed: Floats,
    spr0: Floats,
    years: Integers,
    seed: Seed,
) -> tuple[StockRecruit, Floats]:
    """Each draw's curve, refitted to its recruits with a new series of errors added, and its variance.

    A curve that has no unfished size, or cannot sustain a stock, is tried again with other errors.
    """
    count, draws = observed.shape
    residuals = observed - np.log(curve.recruits(ssb))
    residuals -= residuals.mean(axis=0) if known.r0 is None else -variance / 2 * known.bias_correction
    squares, fitted = (residuals**2).sum(axis=0), (known.r0 is None) + (known.shape is None)
    sd = drawn_sd(squares, count - fitted, draws, generator(seed, "recruitment sd"))
    if known.sd is None:
        variance = np.append(variance[0], sd[1:] ** 2)
    rho = np.full(draws, known.autocorrelation or 0.0)
    if known.autocorrelation is None:
        rho = (residuals[1:] * residuals[:-1])[np.diff(years) == 1].sum(axis=0) / np.maximum(squares, TINY)
        rho = np.clip(rho + (1 + 3 * rho) / count, 0, 0.9)  # The estimate is low by about that much.
    noise = Deviations(sd, rho, np.zeros(1), np.zeros(1), mean_one=False)
    scales, waiting = np.array([curve.recruit_scale, curve.ssb_scale]), np.arange(1, draws)
    for attempt in range(_ATTEMPTS if known.r0 is None else 0):
        normal = generator(seed, f"recruits {attempt}").standard_normal((draws, years[-1] + 1 - years[0])).T
        errors = noise.from_normal(normal, np.arange(draws))[years - years[0]]
        own = known._replace(sd=np.sqrt(variance[waiting]))
        found, at_edge = _curve(own, ssb[:, waiting], (observed + errors)[:, waiting], spr0[waiting])
        if known.shape is None:
            at_edge &= (found.ssb_scale > ssb[:, waiting].max(axis=0)) & (known.curve != "hockey_stick")
        good = ~at_edge & (found.equilibrium_ssb(spr0[waiting]) > 0)
        scales[:, waiting[good]] = found.recruit_scale[good], found.ssb_scale[good]
        if not len(waiting := waiting[~good]):
            break
    return StockRecruit(known.curve, *scales), variance


def _variance(known: KnownRecruitment, residuals: Floats) -> Floats:
    """The variance, stated or most likely, of log residuals by (..., year, draw)."""
    square = (residuals**2).mean(axis=-2)
    if known.sd is not None:
        return np.zeros_like(square) + known.sd**2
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
