"""How tightly the catch-at-age model holds its catches, recruitment, F and first year."""

from collections.abc import Iterator

import numpy as np

from operating_models.arrays import Floats
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.errors import SettingError, spell_runs, suggest
from operating_models.inputs.source import Source, needed
from operating_models.settings.conditioning import CatchAtAgeSettings


def catch_sd(source: Source, settings: CatchAtAgeSettings, history: range, fleets: tuple[str, ...]) -> Floats | None:
    """Of log catch, by (year, fleet)."""
    given, setting = settings.catch_cv, "conditioning.catch_cv"
    if given is None:
        return None
    remedy = "For exact catches, leave it out."
    if isinstance(given, dict) and any(letter.isalpha() for key in given for letter in key):
        if given.keys() != set(fleets):
            raise SettingError(setting, f"needs a value for each of {', '.join(fleets)}, and for nothing else.")
        cvs = [_above_zero(source, given[fleet], history, f"{setting}.{fleet}", remedy) for fleet in fleets]
    else:
        cvs = [_above_zero(source, given, history, setting, remedy)] * len(fleets)  # type: ignore[arg-type]
    return np.sqrt(np.log1p(np.stack(cvs, axis=1) ** 2))


def deviation_sd(source: Source, settings: CatchAtAgeSettings, history: range) -> tuple[float, Floats]:
    """The parameter `recruitment sd`, and what it is multiplied by in each year's penalty."""
    recruitment = source.model.recruitment
    if settings.deviation_sd is None:
        return needed(recruitment.sd, "recruitment.sd", "a catch-at-age model"), np.ones(len(history))
    setting = "conditioning.deviation_sd"
    if recruitment.sd == 0 or "recruitment sd" in settings.parameters:
        raise SettingError(setting, "cannot be used with 'recruitment.sd: 0' or the parameter 'recruitment sd'.")
    if recruitment.sd is None and recruitment.bias_correction:
        raise SettingError(setting, "needs recruitment.sd, or else 'recruitment.bias_correction: false'.")
    by_year = _above_zero(source, settings.deviation_sd, history, setting, "Give every year a value.")
    sd = recruitment.sd or float(np.median(by_year))
    return sd, by_year / sd


def f_steadiness(settings: CatchAtAgeSettings, fleets: tuple[str, ...]) -> Floats | None:
    if not settings.f_change_sd:
        return None
    if settings.catch_cv is None:
        raise SettingError("conditioning.f_change_sd", "needs catch_cv, for exact catches leave F no freedom.")
    if strays := settings.f_change_sd.keys() - set(fleets):
        name = min(strays)
        raise SettingError(f"conditioning.f_change_sd.{name}", f"is not a fleet. {suggest(name, fleets)}")
    return np.array([1 / settings.f_change_sd.get(fleet, np.inf) for fleet in fleets])


def start_sd(settings: CatchAtAgeSettings) -> float | None:
    if settings.start_sd is not None and settings.start != "free":
        raise SettingError("conditioning.start_sd", "needs 'start: free'.")
    return settings.start_sd


def harvest_limits(
    source: Source, settings: CatchAtAgeSettings, structure: Structure, history: range
) -> Iterator[tuple[int, int, int, float]]:
    for limit in settings.harvest_limits:
        if limit.fleet not in structure.fleets or limit.age not in structure.ages:
            choices = f"a fleet from {', '.join(structure.fleets)} and an age from {spell_runs(structure.ages)}"
            raise SettingError("conditioning.harvest_limits", f"needs {choices}.")
        for year in np.flatnonzero(source.within(limit.years, history, "conditioning.harvest_limits")).tolist():
            yield year, structure.fleets.index(limit.fleet), structure.ages.index(limit.age), limit.share


def _above_zero(source: Source, given: float | dict[str, float], history: range, setting: str, remedy: str) -> Floats:
    values = source.along(given, history, 0, setting)
    if not values.all():
        raise SettingError(setting, f"must be above 0 in {spell_runs(np.array(history)[values == 0])}. {remedy}")
    return values
