"""The inputs that all age-structured ways of conditioning share."""

from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.dynamics.age_structured.stock import Group, Stock, Structure
from operating_models.errors import SettingError, suggest
from operating_models.inputs.at_age import AgeReader, read_selectivity
from operating_models.inputs.catches import Catches, fleet_settings
from operating_models.inputs.samples import read_sampling
from operating_models.inputs.source import Source, as_shares, needed, some_ages
from operating_models.interface.observation import Sampling
from operating_models.settings.selectivity import FittedSelectivity
from operating_models.validation import bounds

_PURPOSE = "an age-structured model"


@dataclass(frozen=True)
class StockInputs:
    """A stock through the history and the projection, as far as it is known before fitting."""

    stock: Stock
    """Selectivity is NaN where it is to be fitted. An index weight leaves out a fleet's or a fitted selectivity."""
    index_fleets: tuple[int | None, ...]
    """The fleet whose selectivity each index has."""
    samples: dict[str, Sampling]
    catchability_ages: tuple[range | None, ...]
    """By index, the ages over which its fleet's selectivity is scaled to a mean of one."""

    def completed(self, stock: Stock, fitted: Floats | None = None) -> Stock:
        """A part of `self.stock`, with selectivity from `fitted` where it was unknown, and indices to match."""
        selectivity = stock.selectivity
        if fitted is not None:
            selectivity = np.where(np.isnan(selectivity), fitted, selectivity)
        weights = []
        for index, (fleet, ages) in enumerate(zip(self.index_fleets, self.catchability_ages, strict=True)):
            seen = np.ones(1) if fleet is None else selectivity[:, :, :, fleet]
            if ages is not None:
                mean = seen[..., np.isin(stock.structure.ages, ages)].mean(axis=(-2, -1), keepdims=True)
                seen = seen / np.where(mean > 0, mean, 1)
            weights.append(stock.index_weight[:, :, :, index] * seen)
        index_weight = np.stack(np.broadcast_arrays(*weights), axis=3) if weights else stock.index_weight
        return replace(stock, selectivity=selectivity, index_weight=index_weight)


def stated_ages(source: Source) -> range:
    first, last = bounds(needed(source.model.ages, "ages", _PURPOSE))
    if last is None or not 0 < last - first <= 200:
        raise SettingError("ages", "needs a first and a last age, at most 200 apart, such as 0-30.")
    return range(first, last + 1)


def read_structure(source: Source, ages: range, fleets: tuple[str, ...], *, pulse: bool = False) -> Structure:
    """`pulse` is the default for the catch equation."""
    model = source.model
    f_ages = None if model.f_ages is None else some_ages(model.f_ages, ages, "f_ages")
    born = np.flatnonzero(_season_shares_of_recruits(source))
    sexes = ("both",) if model.sexes == 1 else ("female", "male")
    pulse = pulse if model.catch_equation is None else model.catch_equation == "pulse"
    if not pulse and "pulse_time" in model.model_fields_set:
        source.notices.append("pulse_time is not used without 'catch_equation: pulse'.")
    if model.sexes == 1 and model.recruitment.female_share != 0.5:
        source.notices.append("recruitment.female_share is not used without 'sexes: 2'.")
    structure = Structure(
        ages=ages,
        plus_group=model.plus_group,
        fleets=fleets,
        season_lengths=tuple(length / sum(model.seasons) for length in model.seasons),
        groups=tuple(Group(sex, int(season)) for sex in sexes for season in born),
        spawning_time=model.spawning_time,
        pulse_time=model.pulse_time if pulse else None,
        max_f=model.max_f,
        f_ages=f_ages,
        index_times=tuple(None if index.time == "average" else index.time for index in model.indices.values()),
    )
    if ages[0] == 0 and born[0] < structure.locate(model.spawning_time)[0]:
        raise SettingError(
            "recruitment.seasons",
            "has fish of age 0 arriving in a season before they are spawned. Move them, or spawning_time.",
        )
    return structure


def _season_shares_of_recruits(source: Source) -> Floats:
    count = len(source.model.seasons)
    return as_shares(source.model.recruitment.seasons or [1] + [0] * (count - 1), count, "recruitment.seasons")


def read_stock(reader: AgeReader, catch: Catches | None = None) -> StockInputs:
    """`catch`, in weight, gives the fleets' seasons if it has any."""
    source, structure, model = reader.source, reader.structure, reader.source.model
    m = reader.read(needed(model.natural_mortality, "natural_mortality", _PURPOSE), "natural_mortality")
    if m.min() < 1e-4 or m.max() > 20:
        raise SettingError("natural_mortality", "must be a yearly rate between 0.0001 and 20 at every age.")
    scale = source.settings.units.weight_to_biomass
    weight = reader.read(needed(model.weight, "weight", _PURPOSE), "weight") * scale
    fecundity = _fecundity(reader, weight)

    selectivity, catch_weight = [], []
    for name in structure.fleets:
        fleet = fleet_settings(source, name)
        if fleet.selectivity is None or isinstance(fleet.selectivity, FittedSelectivity):
            selectivity.append(np.full_like(weight[:1], np.nan))
        else:
            selectivity.append(read_selectivity(reader, fleet.selectivity, f"fleets.{name}.selectivity"))
            if not selectivity[-1].any(axis=(1, 2, 3)).all():
                raise SettingError(f"fleets.{name}.selectivity", "must be above 0 at some age in every year.")
        own = fleet.weight
        catch_weight.append(weight if own is None else reader.read(own, f"fleets.{name}.weight") * scale)

    index_weight, index_fleets, catchability_ages = [], [], []
    for name, index in model.indices.items():
        if index.fleet is not None and index.fleet not in structure.fleets:
            raise SettingError(f"indices.{name}.fleet", f"is not a fleet. {suggest(index.fleet, structure.fleets)}")
        position = None if index.fleet is None else structure.fleets.index(index.fleet)
        per_fish = {
            "biomass": weight if position is None else catch_weight[position],
            "numbers": np.ones_like(weight[:1]),
            "spawning_biomass": fecundity,
        }[index.measure]
        if isinstance(index.selectivity, FittedSelectivity):
            if not model.method.fits_compositions:
                raise SettingError(
                    f"indices.{name}.selectivity", "can be fitted only with 'method: catch_at_age'. Give its values."
                )
        elif index.selectivity is not None:
            per_fish = per_fish * reader.read(index.selectivity, f"indices.{name}.selectivity")
        if not per_fish.any():
            raise SettingError(f"indices.{name}.selectivity", "must be above 0 at some age.")
        index_weight.append(per_fish)
        index_fleets.append(position)
        catchability_ages.append(None if position is None else _catchability_ages(reader, name, selectivity[position]))

    def stacked(parts: list[Floats]) -> Floats:
        if not parts:
            return np.zeros((1, 1, weight.shape[1], 0, *weight.shape[2:]))
        return np.stack(np.broadcast_arrays(*parts), axis=2)[None]

    by_season = _season_shares_of_recruits(source)
    by_sex = {"both": 1, "female": model.recruitment.female_share, "male": 1 - model.recruitment.female_share}
    stock = Stock(
        structure=structure,
        natural_mortality=m[None],
        fecundity=fecundity[None, :, structure.locate(structure.spawning_time)[0]],
        selectivity=stacked(selectivity),
        catch_weight=stacked(catch_weight),
        index_weight=stacked(index_weight),
        season_shares=_fishing_seasons(source, structure, catch)[None, None],
        recruit_shares=np.array([[[by_sex[group.sex] * by_season[group.season] for group in structure.groups]]]),
    )
    return StockInputs(stock, tuple(index_fleets), read_sampling(reader), tuple(catchability_ages))


def _catchability_ages(reader: AgeReader, name: str, selectivity: Floats) -> range | None:
    """Those of the index `name`, whose fleet has `selectivity`."""
    written, ages = reader.source.model.indices[name].catchability_ages, reader.structure.ages
    if written is None:
        return None
    setting = f"indices.{name}.catchability_ages"
    chosen = some_ages(written, ages, setting)
    if not selectivity[..., np.isin(ages, chosen)].any(axis=(1, 2, 3)).all():
        raise SettingError(setting, "has no age that its fleet selects. Choose other ages.")
    return chosen


def _fecundity(reader: AgeReader, weight: Floats) -> Floats:
    model, structure = reader.source.model, reader.structure
    maturity = reader.read(needed(model.maturity, "maturity", _PURPOSE), "maturity")
    if maturity.max() > 1 + 1e-9:
        raise SettingError("maturity", f"reaches {maturity.max():g}. Give proportions from 0 to 1.")
    if model.spawning_weight is not None:
        weight = reader.read(model.spawning_weight, "spawning_weight") * reader.source.settings.units.weight_to_biomass
    fecundity = maturity * weight * np.array([[group.sex != "male"] for group in structure.groups])
    if structure.ages[0] == 0:
        if maturity[..., 0].max() > 0.1:
            raise SettingError("maturity", "must be 0 at age 0, for recruits cannot be their own parents.")
        if maturity[..., 0].max() > 0.01:
            reader.source.notices.append("Maturity at age 0 is taken as 0: recruits are not their own parents.")
        fecundity[..., 0] = 0
    if not fecundity.any(axis=(1, 2, 3)).all():
        raise SettingError("maturity", "leaves no spawners. Check it, and the weights.")
    return fecundity


def _fishing_seasons(source: Source, structure: Structure, catch: Catches | None) -> Floats:
    """By (season, fleet)."""
    lengths, shares = np.array(structure.season_lengths), []
    for position, name in enumerate(structure.fleets):
        stated = fleet_settings(source, name).seasons
        if stated is not None:
            shares.append(as_shares(stated, len(lengths), f"fleets.{name}.seasons"))
        elif catch is not None and catch.values.shape[2] > 1 and catch.values[:, position].any():
            fished = catch.values[catch.values[:, position].any(axis=1), position][-source.model.recent_years :]
            shares.append(fished.sum(axis=0) / fished.sum())
        else:
            shares.append(lengths)
    return np.stack(shares, axis=1)
