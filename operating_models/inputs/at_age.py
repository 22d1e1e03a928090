"""Turning any way of writing a quantity by age into an array."""

import re
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.curves.growth import von_bertalanffy
from operating_models.curves.selectivity import logistic
from operating_models.dynamics.age_structured.stock import Structure, peaking_at_one
from operating_models.errors import Faults, InputError, SettingError, spell_runs
from operating_models.inputs.rows import check_rows
from operating_models.inputs.source import Source
from operating_models.notices import caveat
from operating_models.settings import at_age as forms
from operating_models.tables.spellings import SEXES
from operating_models.tables.table import Table

_IN_UNITS = {
    "weight": r"((fleets\..*\.|spawning_)?weight|conditioning\.index_weights\..*)(\.(fe)?male)?",
    "numbers": r"conditioning\.first_numbers(\.(fe)?male)?",
}
"""The settings that are in each of the scenario's units."""
_OPTIONAL = ("year", "season", "sex", "birth_season")


@dataclass(frozen=True)
class AgeReader:
    source: Source
    structure: Structure
    history: range
    factor: float = 1.0
    """What the values being read will be multiplied by."""

    @property
    def years(self) -> range:
        return range(self.history.start, self.source.last_year + 1)

    def read(self, written: forms.AtAge, setting: str) -> Floats:
        """By (year, season, group, age). The year axis has length 1 if nothing changes."""
        values = self._values(written, setting)
        shape = (len(self.structure.season_lengths), len(self.structure.groups), len(self.structure.ages))
        return np.broadcast_to(values, (len(values) if values.ndim == 4 else 1, *shape))

    def _values(self, written: forms.AtAge, setting: str) -> Floats:
        ages = self.structure.ages
        if isinstance(written, str):
            written = forms.Column(column=written)
        if isinstance(written, list) and len(written) != len(ages):
            raise SettingError(
                setting, f"has {len(written)} values. Give {len(ages)}, one for each age {spell_runs(ages)}."
            )
        if not isinstance(written, forms.Form):
            return np.array(written, dtype=float)
        values = self._unscaled(written, setting)
        if isinstance(written.multiplier, dict):
            by_year = self.source.along(written.multiplier, self.years, 1, f"{setting}.multiplier")
            return values * by_year.reshape(-1, 1, 1, 1)
        return values * written.multiplier

    def _unscaled(self, written: forms.Form, setting: str) -> Floats:
        structure = self.structure
        match written:
            case forms.Column():
                return self._column(written, setting)
            case forms.ByAge():
                return self.source.along(written.ages, structure.ages, 0, f"{setting}.ages")
            case forms.Scaled():
                return self._scaled(written).read(written.value, setting)
            case forms.BySex():
                if self.source.model.sexes != 2:
                    raise SettingError(setting, "differs by sex. Set 'sexes: 2', or give one value for both.")
                female = np.array([[group.sex == "female"] for group in structure.groups])
                by_sex = [self.read(getattr(written, sex), f"{setting}.{sex}") for sex in SEXES]
                return np.where(female, *by_sex)
            case forms.VonBertalanffy():
                starts = structure.season_starts
                born = starts[[group.season for group in structure.groups]]
                age = np.array(structure.ages) + starts[:, None, None] - born[:, None]
                length = von_bertalanffy(np.maximum(age, written.t0), written.linf, written.k, written.t0)
                return written.a * length**written.b
        if rise := _beyond(written, structure.ages):
            self.source.notices.append(
                caveat(
                    f"{setting} has {rise}, beyond the oldest age, {structure.ages[-1]}, so no age reaches that part "
                    "of the curve. Its parameters are ages in years, not lengths."
                )
            )
        return _curve(written, np.array(structure.ages, dtype=float))

    def _scaled(self, written: forms.Form) -> "AgeReader":
        return self if isinstance(written.multiplier, dict) else replace(self, factor=self.factor * written.multiplier)

    def _column(self, written: forms.Column, setting: str) -> Floats:
        table = self.source.table(
            "biology", f"the column '{written.column}' of {setting}", written.file, written.column
        )
        table = self.source.holding(table, written.column)
        faults = Faults()
        with faults:
            check_column(table, written.column)
        if faults:
            # Faulty rows cannot be laid out, but an age or a year that has no row at all is still plain to see.
            for key, axis in (("age", self.structure.ages), ("year", self.history)):
                with faults:
                    if table.has(key) and (absent := set(axis) - set(table.whole(key))):
                        raise InputError(f"{table.name}: there is no row for {key} {spell_runs(absent)}. Add it.")
        faults.raise_any()
        for unit, settings in _IN_UNITS.items():
            if re.fullmatch(settings, setting):
                self.source.compare_unit(table, written.column, unit, self._scaled(written).factor)
        return self._laid_out(table, written)

    def _laid_out(self, table: Table, written: forms.Column) -> Floats:
        structure = self.structure
        seasons = range(1, len(structure.season_lengths) + 1)
        table.whole("age")
        if table.has("sex") and self.source.model.sexes != 2:
            raise InputError(f"{table.name}, header: there is a column 'sex'. Remove it, or set 'sexes: 2'.")
        for column in ("season", "birth_season"):
            if table.has(column):
                unknown = [season not in seasons for season in table.whole(column)]
                table.refuse(unknown, column, f"is not one of the model's seasons, {spell_runs(seasons)}")
        given = ~np.isnan(table.numbers(written.column, missing=True))
        self.source.leave_out(table, "year", given, self.years)
        self.source.leave_out(table, "age", given, structure.ages)
        values = table.arrange(
            table.numbers(written.column, missing=True),
            year=self.years,
            season=seasons,
            sex=SEXES,
            birth_season=seasons,
            age=structure.ages,
        )
        sex = [int(group.sex == "male" and table.has("sex")) for group in structure.groups]
        born = [group.season * table.has("birth_season") for group in structure.groups]
        values = values[:, :, sex, born]
        if table.has("year"):
            listed = np.flatnonzero(~np.isnan(values).all(axis=(1, 2, 3)))
            end = max(listed.max(initial=0) + 1, len(self.history))
            values[end:] = values[:end][-self.source.model.recent_years :].mean(axis=0)
        gaps = np.isnan(values) & (structure.present() > 0)
        if gaps.any():
            place = f"age {spell_runs(np.array(structure.ages)[gaps.any(axis=(0, 1, 2))])}"
            if table.has("year"):
                missing = np.array(self.years)[gaps.any(axis=(1, 2, 3))]
                place += f" in {spell_runs(missing[missing <= max(self.history[-1], missing[0])])}"
            if table.has("sex"):
                place += ", for sex 'female' or 'male'"
            raise InputError(f"{table.name}: column '{written.column}' has no value for {place}. Add it.")
        return np.where(np.isnan(values), np.nanmax(values), values)


def check_column(table: Table, column: str) -> None:
    check_rows(table, (*_OPTIONAL, "age"), (column,), optional=_OPTIONAL, missing=True)


def _beyond(written: forms.Form, ages: range) -> str:
    """The parameter that puts a curve's change past the `ages`, if one does."""
    names = [
        name for name in ("a50", "from_age", "d95") if getattr(written, name, 0) > ages[-1] * (1 + (name == "d95"))
    ]
    return f"{names[0]} = {getattr(written, names[0]):g}" if names else ""


def read_selectivity(reader: AgeReader, written: forms.AtAge, setting: str) -> Floats:
    """A fleet's, with a peak of 1 in every year and season, so that its scale cannot reach an index."""
    return peaking_at_one(reader.read(written, setting), axis=(-2, -1))


def _curve(written: forms.Form, age: Floats) -> Floats:
    if isinstance(written, forms.Power):
        way = np.clip((age - written.from_age) / (written.to_age - written.from_age), 0, 1)
        return written.young + (written.old - written.young) * way**written.power
    assert isinstance(written, forms.Logistic)
    values = logistic(age, written.a50, written.a95 - written.a50)
    if isinstance(written, forms.DoubleLogistic):
        values *= logistic(age, written.d50, written.d95 - written.d50)
        values /= values.max()
    return values
