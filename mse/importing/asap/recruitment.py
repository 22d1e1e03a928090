"""ASAP's stock-recruit curve, its deviations, and the numbers in the first year."""

from typing import Any

import numpy as np

from mse.importing.asap.draft import ScenarioDraft, plain
from mse.importing.asap.reader import Assessment, log_sd

_VAGUE = 10.0
"""The sd of deviations that ASAP does not penalise. It leaves them free, and still centres the curve on them."""


def spawners_per_recruit(source: Assessment, year: int) -> float:
    """Unfished, with the biology of the year at that position."""
    natural = source.mortality[year]
    survivors = np.exp(natural - np.cumsum(natural))
    survivors[-1] /= -np.expm1(-natural[-1])
    weight = 1 if source.maturity_is_fecundity else source.weights[source.spawning_weight, year]
    return float((survivors * np.exp(-natural * source.spawning_time) * source.maturity[year] * weight).sum())


def curve(draft: ScenarioDraft) -> dict[str, Any]:
    """ASAP states the curve with the last year's biology, and we with the first year's. The curve is the same."""
    source = draft.source
    steepness, unfished = source.steepness, source.unfished
    first, last = spawners_per_recruit(source, 0), spawners_per_recruit(source, -1)
    if not (first > 0 and last > 0):
        raise draft.refusal("no fish spawn in the first or the last year. Check maturity and the weights for SSB.")
    used = steepness.phase <= 0 or steepness.sd is not None
    h = steepness.value if used or steepness.value > 0.2 else 0.7
    # The compensation ratio, 4h / (1 - h), is in proportion to spawners per recruit.
    ours = h * first / (h * first + (1 - h) * last)
    if used and min(h, ours) <= 0.2:
        raise draft.refusal(f"with steepness {h:g} the stock cannot replace itself in every year. Raise it.")
    if used and abs(ours - h) > 1e-6:
        draft.notices.append(
            f"ASAP's steepness of {h:g} is for the biology of {source.years[-1]}. The same curve has {ours:.4g} with "
            f"that of {source.years[0]}, which is how it is stated here."
        )
    settings: dict[str, Any] = {"bias_correction": False}
    if steepness.phase <= 0:
        settings["steepness"] = plain(ours)
    else:
        draft.declare("steepness", steepness._replace(value=ours), start=ours > 0.2, highest=1)
    if unfished.phase <= 0 or unfished.sd is not None:
        r0 = unfished.value / (1 if source.unfished_is_recruitment else last)
        draft.declare("r0", unfished._replace(value=r0 * h / (5 * h - 1) * (5 * ours - 1) / ours))
    if steepness.phase > 0 and abs(first / last - 1) > 1e-6 and (used or "r0" in draft.parameters):
        draft.notices.append(
            "The priors or fixed values of steepness and r0 are moved to the first year's biology at the initial "
            "guess of steepness, so they act only approximately as in ASAP."
        )
    if settings.get("steepness") == 1:
        draft.notices.append(
            "Steepness is fixed at 1, as in the ASAP file: recruitment never falls with the stock, so the risk of "
            "heavy fishing is understated. Try lower values before comparing procedures."
        )
    return settings


def deviations(draft: ScenarioDraft, recruitment: dict[str, Any]) -> dict[str, Any]:
    """The settings under `conditioning`. Without deviations, it is `recruitment` that changes."""
    source = draft.source
    if source.recruitment_phase <= 0:
        recruitment["sd"] = 0
        draft.notices.append("Recruitment has no deviations, as in the ASAP file. Set recruitment.sd to add them.")
        return {}
    draft.notices.append(
        "ASAP's recruitment CV and lambda (conditioning.deviation_sd) only restrain the fit. Future recruitment varies "
        "about the curve, its median, as much as the fitted deviations do, unless you set recruitment.sd."
    )
    if not source.recruitment_weight:
        draft.notices.append(
            f"The lambda for recruitment deviations is 0. They have an sd of {_VAGUE:g} here, to place the curve."
        )
        return {"deviation_sd": _VAGUE, "centred_deviations": True}
    sd = draft.by_year(log_sd(source.recruitment_cv, source.recruitment_weight))
    return {"deviation_sd": sd, "centred_deviations": True}


def first_year(draft: ScenarioDraft) -> dict[str, Any]:
    """The settings under `conditioning`."""
    source = draft.source
    sd = source.first_numbers[0].sd if source.near_equilibrium else None
    for age, guess in enumerate(source.first_numbers[1:], 2):
        if guess.value == 0:
            draft.notices.append(f"The initial number at age {age} is 0, which ASAP cannot move. It is 1e-6 here.")
            guess = guess._replace(value=1e-6, phase=-1)
        draft.declare(f"initial numbers {age}", guess._replace(weight=0) if sd else guess, start=True)
    if source.first_numbers[0].sd:
        draft.notices.append(
            "The penalty on the first year's numbers covers ages 2 and over. It leaves out ASAP's term for age 1"
            + (", and its sum of the log equilibrium numbers." if sd else ".")
        )
    return {"start": "free"} | ({"start_sd": plain(sd)} if sd else {})
