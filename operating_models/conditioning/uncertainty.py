"""Notices of draws that are missing, or that do not agree with their fit, whatever the method."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from operating_models.arrays import TINY, Floats
from operating_models.interface.model import Conditioned
from operating_models.notices import Notice, caveat

_FAR, _FAR_IN_SDS, _SURE = 0.15, 0.5, 3.0
"""Draws are off centre if their median is so far from the fit: in logs, in their sd, and in its standard error."""
_VAST, _MOST_VAST = 10.0, 0.05
_OTHER_MEAN, _OTHER_SD, _UNLIKELY = 0.1, 1.5, 0.01


def without_draws(why: str, remedy: str) -> Notice:
    text = f"{why}, every replicate starts from the same stock, as if it were known exactly. So risks are understated."
    return caveat(f"{text} {remedy}")


def log_ratios(cell: Conditioned, points: Mapping[str, Floats]) -> dict[str, Floats]:
    """Of each draw to the best fit, by the name that a notice gives the quantity. `points` are its reference points."""
    ssb = cell.model.history.ssb[:, -1]
    found = {"last SSB": ssb, "depletion": ssb / points["ssb0"], "MSY": points["msy"]}
    return {name: np.log((values[1:] + TINY) / (values[0] + TINY)) for name, values in found.items()}


def about_centre(ratios: Mapping[str, Floats]) -> list[str]:
    """From the `log_ratios` of one cell, or of many cells together."""
    notices: list[str] = []
    far = [f"{np.exp(np.median(one)):.2f} times its {name}" for name, one in ratios.items() if _off_centre(one)]
    if far:
        text = (
            f"The draws are centred far from the best fit: their median is {' and '.join(far)}. Risks come from the "
            "draws. Look into it with 'mse self-test', or give priors to what the data hardly determine."
        )
        notices.append(caveat(text, "off-centre draws"))
    vast = (ratios["MSY"] > np.log(_VAST)) | (ratios["last SSB"] > np.log(_VAST))
    if vast.sum() > max(_MOST_VAST * len(vast), 1):
        text = (
            f"In {vast.mean():.0%} of the draws, SSB or MSY is over {_VAST:g} times the best fit's. The data hardly "
            "bound the stock's size, so means of SSB or catch rest on those draws. Use medians, or give a prior."
        )
        notices.append(caveat(text, "vast draws"))
    return notices


def _off_centre(ratios: Floats) -> bool:
    if len(ratios) < 5:
        return False
    low, middle, high = np.quantile(ratios, special.ndtr([-1, 0, 1]))
    sd = (high - low) / 2
    return bool(abs(middle) > max(_FAR, _FAR_IN_SDS * sd, _SURE * 1.25 * sd / np.sqrt(len(ratios) - 4)))


def about_stated_sd(stated: float | None, squares: float, count: float, by_chance: float = _UNLIKELY) -> list[str]:
    """If `recruitment.sd` is far from that of the fitted deviations, whose `squares` come from `count` free years.

    Far means that it moves the mean of recruitment by a tenth, or is out by half, and not by chance.
    """
    if stated is None or count < 3:
        return []
    found, chance = np.sqrt(squares / count), special.chdtr(count, squares / max(stated**2, TINY))
    unlike = max(stated, found) > _OTHER_SD * min(stated, found) and min(chance, 1 - chance) < _UNLIKELY
    shifts = abs(stated**2 - found**2) / 2 > _OTHER_MEAN and min(chance, 1 - chance) < by_chance
    if not (unlike or shifts):
        return []
    text = (
        f"recruitment.sd is {stated:g}, but the fitted recruits have an sd of {found:.2f}. The stated one sets the "
        "mean of recruitment as well as its spread. To change only the future's spread, use recruitment.future_sd."
    )
    return [Notice(text, bool(shifts), "stated recruitment sd")]


def about_residuals(stated: float | None, residuals: Floats) -> list[str]:
    """The same, from log recruits over their curve, by year; NaN where there are none.

    No prior has shrunk these, and the stated sd moves the curve directly, so weaker evidence will do.
    """
    known = residuals[np.isfinite(residuals)]
    return about_stated_sd(stated, known.var() * len(known), len(known) - 1, 0.1) if len(known) else []
