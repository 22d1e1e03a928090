"""The data and the timetable of each index of abundance."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Flags, Floats
from operating_models.errors import SettingError, spell_runs
from operating_models.inputs.index_tables import index_values
from operating_models.inputs.source import Source, needed
from operating_models.interface.observation import NEEDS
from operating_models.notices import Notice, caveat
from operating_models.settings.observation import Index
from operating_models.validation import bounds, span

_YEARS_MISSED = 2
"""Beyond its usual pause, before an index is taken to have ended."""


@dataclass(frozen=True)
class IndexData:
    """Year axes cover the history and the projection."""

    settings: Index
    real: Floats
    """NaN where nothing was observed."""
    creep: Floats
    """Catchability relative to its level without creep or unreported catch."""
    simulated: Flags
    cv: Floats
    """The sampling CV; NaN where none is given."""
    seen_by_fit: int = 0
    """How many years a fit can use: the history, and perhaps the year after it."""
    ended: int | None = None
    """Its last year, if it has stopped."""

    @property
    def fitted(self) -> Floats:
        """`real`, with NaN after those years."""
        return np.where(np.arange(len(self.real)) < self.seen_by_fit, self.real, np.nan)

    @property
    def known_variance(self) -> Floats:
        """By year: the variance that the settings state, or the least that an estimate of it may be."""
        settings = self.settings
        if settings.cv is None or not self.has_data:
            return np.full(len(self.cv), max(settings.sd or 0, settings.cv_floor) ** 2)
        cv = np.maximum(self.cv, settings.cv_floor)
        return (cv * np.nanmean(self.real)) ** 2 if settings.errors == "normal" else np.log1p(cv**2)

    @property
    def has_data(self) -> bool:
        return not np.isnan(self.real).all()


def read_indices(source: Source, history: range) -> dict[str, IndexData]:
    """In a hindcast the held-out values are blank, and so is the whole of an index that has too few before them."""
    if "catch" in source.model.indices:
        raise SettingError("indices.catch", "is what rules call the catch itself. Rename the index.")
    for name in NEEDS:
        if name in source.model.indices:
            raise SettingError(f"indices.{name}", "is the name of other data that rules can ask for. Rename the index.")
    if source.settings.data.indices and not source.model.indices:
        source.notices.append("data.indices is not used, because operating_model.indices names no index.")
    indices = {name: _read(source, name, settings, history) for name, settings in source.model.indices.items()}
    if source.held_out_from is not None and not any(index.has_data for index in indices.values()):
        raise SettingError(
            "indices", f"has no index with enough values before {source.held_out_from} to fit. Hold out fewer years."
        )
    return indices


def _read(source: Source, name: str, settings: Index, history: range) -> IndexData:
    years, setting = range(history.start, source.last_year + 1), f"indices.{name}"
    uses_cv = "indices.*.cv" in source.model.method.honours
    if settings.simulated:
        needed(settings.sd, f"{setting}.sd", "an index with no data")
        if settings.power == "estimate":
            raise SettingError(f"{setting}.power", "cannot be estimated without data. Give a number.")
        for key in ("file", "column", "series", "standardise"):
            if getattr(settings, key) is not None:
                source.notices.append(f"{setting}.{key} is not used, because the index has 'simulated: true'.")
        real, cv = np.full((2, len(years)), np.nan)
        running = source.within(settings.years or f"{years[0]}-", years, f"{setting}.years")
        first = start = int(np.argmax(running))
        simulated = running & (np.arange(len(years)) % settings.every == start % settings.every)
    else:
        real, cv = index_values(source, name, settings, years)
        if source.held_out_from is not None:
            held_out = np.array(years) >= source.held_out_from
            real, cv = np.where(held_out, np.nan, real), np.where(held_out, np.nan, cv)
        seen = np.flatnonzero(~np.isnan(real))
        known_error = settings.sd or (uses_cv and settings.cv is not None)
        least = 3 if not known_error or settings.power == "estimate" else 1
        if (seen < len(history)).sum() < least:
            if source.held_out_from is not None:
                source.notices.append(f"Index {name} has too few values before {source.held_out_from} to be predicted.")
                real, cv = np.full((2, len(years)), np.nan)
                return IndexData(settings, real, np.ones(len(years)), np.zeros(len(years), dtype=bool), cv)
            raise SettingError(
                setting, f"needs {least} or more values in {spell_runs(history)}. Check its column and years."
            )
        first, start = seen[0], max(seen[-1] + 1, len(history))
        simulated = (np.arange(len(years)) - seen[-1]) % settings.every == 0
    simulated[:start] = False
    for gap in settings.gaps:
        blank = source.within(gap, years, f"{setting}.gaps")
        simulated &= ~blank
        if kept := spell_runs(np.array(years)[blank & ~np.isnan(real)]):
            source.notices.append(f"{setting}.gaps does not remove the real values of {kept}. For that, blank them.")
    elapsed = np.maximum(np.array(years) - (settings.creep_from or years[first]), 0)
    linear = settings.creep_form == "linear"
    creep = 1 + settings.creep * elapsed if linear else (1 + settings.creep) ** elapsed
    if creep.min() <= 0:
        raise SettingError(f"{setting}.creep", "takes catchability below zero. Use 'creep_form: compound'.")
    if settings.creep and not elapsed.any():
        source.notices.append(f"{setting}.creep is not used, because creep_from is not before the last year.")
    ahead = source.model.method.fits_indices and settings.weight > 0 and not np.isnan(real[len(history)])
    ended = _ended(source, name, years, history, ~np.isnan(real), simulated)
    return IndexData(settings, real, creep, simulated, cv, len(history) + bool(ahead), ended)


def _ended(source: Source, name: str, years: range, history: range, seen: Flags, simulated: Flags) -> int | None:
    """The last year of an index that has stopped. Also tells of any future values that nobody may be collecting."""
    settings, future = source.model.indices[name], simulated[len(history) :]
    if not seen.any() or source.held_out_from is not None:
        return years[np.flatnonzero(simulated)[-1]] if simulated.any() and not future.any() else None
    observed = np.array(years)[seen]
    last, steps = int(observed[-1]), np.diff(observed)[-4:]
    if not future.any():
        return last
    closed = settings.years is not None and bounds(settings.years)[1] in range(history[-1])
    pause = max(settings.every, settings.lag or 1, steps.max(initial=1)) + (0 if closed else _YEARS_MISSED)
    # Gaps that cover the pause say that it is one.
    if history[-1] - last > pause and not any(history[-1] in span(gap, years[-1]) for gap in settings.gaps):
        source.notices.append(
            caveat(
                f"Index {name} ended in {last}, but is simulated again from {history.stop + int(future.argmax())}. The "
                f"library's rules use those values only if it is named, or is the only index. To stop it, give it "
                f"'gaps: [{history.stop}-]'. If it will resume, give it 'gaps: [{last + 1}-{history[-1]}]'."
            )
        )
        return last
    if len(steps) >= 3 and steps.min() > 1 and "every" not in settings.model_fields_set:
        source.notices.append(
            caveat(
                f"Index {name} was lately observed only every {steps.min()} years or less often, but is simulated "
                f"every year. Set indices.{name}.every, to 1 if that is meant."
            )
        )
    return None


def tell_of_late_values(source: Source, history: range, indices: dict[str, IndexData]) -> None:
    """Those that rules see as real, though the operating model knows nothing of them."""
    for name, index in indices.items():
        late = history.start + np.flatnonzero(~np.isnan(index.real) & np.isnan(index.fitted))
        if len(late):
            text = f"Index {name}: the value for {spell_runs(late)} is not fitted, but rules see it."
            blank = set(range(late[-1], history[-1], -index.settings.every)) - set(late) - {history.stop}
            if blank:
                text += f" Nothing is simulated before it, so they see none for {spell_runs(blank)}. Check its year."
            elif fitted := source.model.method.fits_indices and index.settings.weight > 0:
                text += " The simulated values after it may jump. Add the catches up to it, or end the index's years."
            source.notices.append(Notice(text, bool(blank) or fitted))
