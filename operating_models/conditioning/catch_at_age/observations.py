"""Reading the data that only a catch-at-age model uses: compositions and tag returns."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.description import Tagging
from operating_models.assessment.catch_at_age.specification import CompositionKind, Compositions, TagReturns
from operating_models.conditioning.hindcast import years_kept
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.errors import InputError, SettingError, spell_runs, suggest
from operating_models.inputs.catches import fleet_settings
from operating_models.inputs.compositions import composition_role, read_compositions
from operating_models.inputs.source import Source
from operating_models.settings.conditioning import CatchAtAgeSettings
from operating_models.tables.table import Table


def read_series(
    source: Source, settings: CatchAtAgeSettings, structure: Structure, history: range, catch: Floats
) -> tuple[dict[CompositionKind, Compositions], Floats]:
    """The series without any held-out years, and the length bins. `catch` is by (year, fleet)."""
    kept = years_kept(source, history)
    gears, series, bins = (*structure.fleets, *source.model.indices), {}, np.zeros(0)
    for lengths in (False, True):
        if (role := composition_role(source, lengths)) is None:
            continue
        table, edges, found, pooling, _, sizes, _ = read_compositions(source, role, structure, history)
        bins = edges if lengths else bins
        for gear, name in enumerate(gears):
            is_fleet = gear < len(structure.fleets)
            own = fleet_settings(source, name) if is_fleet else source.model.indices[name]
            weight = 1.0 if is_fleet else source.model.indices[name].weight
            size = np.full(len(history), own.sample_size or np.nan) if own.sample_size else sizes[:, gear]
            years = np.flatnonzero((found[:, gear].any(axis=1) & (size != 0))[:kept])
            if not len(years) or not weight:
                continue
            if np.isnan(size[years]).any():
                setting = f"{'fleets' if is_fleet else 'indices'}.{name}.sample_size"
                raise SettingError(setting, f"is missing. Set it, or fill in a column sample_size in {table.name}.")
            if is_fleet and not catch[years, gear].all():
                idle = spell_runs(np.array(history)[years[catch[years, gear] == 0]])
                raise InputError(f"{table.name}: {name} has samples in {idle}, when it caught nothing. Remove them.")
            rule = settings.sample_sizes
            adjusted = np.minimum(rule.multiplier * size[years] ** rule.power, rule.most or np.inf)
            proportions = found[years, gear] / found[years, gear].sum(axis=1, keepdims=True)
            pooled = pooling[years, gear] if (pooling[years, gear] != np.arange(len(edges))).any() else None
            series[CompositionKind(gear, lengths)] = Compositions(years, proportions, adjusted, pooled)
    owners = [(f"fleets.{name}", fleet_settings(source, name).sample_size) for name in structure.fleets]
    owners += [(f"indices.{name}", index.sample_size) for name, index in source.model.indices.items()]
    for gear, (setting, stated) in enumerate(owners):
        if stated and series and all(kind.gear != gear for kind in series):
            source.notices.append(f"{setting}.sample_size is not used, for it has no compositions that are fitted.")
    return series, bins


def read_tags(source: Source, settings: CatchAtAgeSettings, structure: Structure, history: range) -> Tagging | None:
    if source.settings.data.tags is None:
        return None
    table = source.table("tags", "tag returns")
    key = ("tags", structure.fleets, structure.ages, structure.plus_group, history)
    tags, at_once = table.remember(key, lambda: _tags(table, structure, history))
    if at_once:
        source.notices.append(f"{table.name}: returns in the year of release are not fitted, as tags have yet to mix.")
    fleets, given = structure.fleets, settings.tags
    reporting = given.reporting if isinstance(given.reporting, dict) else dict.fromkeys(fleets, given.reporting)
    if strays := reporting.keys() - fleets:
        name = min(strays)
        raise SettingError(f"conditioning.tags.reporting.{name}", f"is not a fleet. {suggest(name, fleets)}")
    if len(reporting) < len(fleets):
        raise SettingError("conditioning.tags.reporting", f"needs a rate for each of {', '.join(fleets)}.")
    rates = np.array([reporting[fleet] for fleet in fleets])
    return Tagging(tags._replace(overdispersion=float(given.overdispersion)), given.initial_loss, given.shedding, rates)


def _tags(table: Table, structure: Structure, history: range) -> tuple[TagReturns, bool]:
    """A group is followed from the year after its release to its last year in the table."""
    ages, fleets = structure.ages, structure.fleets if table.has("fleet") else ("",)
    start, age, year = (np.array(table.whole(column)) for column in ("release_year", "release_age", "year"))
    for column, found in (("release_year", start), ("year", year)):
        table.refuse(~np.isin(found, history), column, f"is outside {spell_runs(history)}. Remove the row")
    table.refuse(~np.isin(age, ages), "release_age", f"is outside the model's ages, {spell_runs(ages)}. Correct it")
    table.refuse(year < start, "year", "is before the release. Correct it")
    if not structure.plus_group:
        table.refuse(age + year - start > ages[-1], "year", "is after the fish pass the last age. Use a plus group")
    labels = table.labels("fleet") if table.has("fleet") else ("",) * len(year)
    if table.has("fleet"):
        table.refuse([one not in fleets for one in labels], "fleet", f"is not one of {', '.join(fleets)}. Correct it")
    counts, sizes = table.numbers("returned"), table.numbers("released")
    table.arrange(counts, release_year=history, release_age=ages, year=history, fleet=fleets)  # refuses duplicates

    groups, first, group = np.unique(np.stack([start, age], axis=1), axis=0, return_index=True, return_inverse=True)
    released, group, since = sizes[first], group.ravel(), year - start
    table.refuse(sizes != released[group], "released", "differs within one release. Repeat the total on each row")
    table.refuse(np.bincount(group, counts)[group] > sizes, "released", "is less than its returns. Correct it")
    lags = np.arange(since.max() + 1)
    returned, last = np.zeros((len(groups), len(lags), len(fleets))), np.zeros(len(groups), dtype=int)
    returned[group, since, [fleets.index(label) for label in labels]] = counts
    np.maximum.at(last, group, since)
    tags = TagReturns(
        year=np.minimum(groups[:, :1] - history.start + lags, len(history) - 1),
        age=np.minimum(groups[:, 1:] - ages[0] + lags, len(ages) - 1),
        released=released,
        returned=returned,
        followed=((lags > 0) & (lags <= last[:, None])).astype(float),
        overdispersion=1.0,
    )
    return tags, bool(returned[:, 0].any())
