"""How the catch is sampled for rules: by age, by length, and as the numbers at age that an assessment gets."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from operating_models.arrays import Floats, Integers
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.errors import InputError, SettingError, spell_runs, suggest
from operating_models.inputs.ageing_error import read_ageing_error
from operating_models.inputs.at_age import AgeReader
from operating_models.inputs.catches import read_catch_at_age
from operating_models.inputs.compositions import Arranged, composition_role, read_compositions
from operating_models.inputs.source import Source, needed
from operating_models.interface.observation import CatchAtAgeSampling, Sampling
from operating_models.notices import Notice, caveat

_LONGEST_PAUSE = 3
_LEAST_REPEATS = 3
"""Of a group that is not marked, before it is taken to be meant."""
_LEAST_GROUP = 0.02
"""The share of a sample from which it matters that a bin is a group."""


def read_sampling(reader: AgeReader) -> dict[str, Sampling]:
    model, structure, samples = reader.source.model, reader.structure, {}
    shape = (1, len(structure.season_lengths), len(structure.groups), len(structure.ages))
    as_read = _as_read(reader.source, structure.ages)
    _notice_unused_ageing_error(reader.source)
    if model.age_samples is not None:
        key = np.broadcast_to(as_read, (*shape, shape[-1]))
        samples["age_samples"] = Sampling(model.age_samples.size, tuple(structure.ages), key, ranks=_ranks(structure))
    if model.length_samples is not None:
        bins = model.length_samples.bins
        key = length_key(reader, np.array(bins), "length_samples")
        samples["length_samples"] = Sampling(model.length_samples.size, tuple(bins), key, ranks=_ranks(structure))
    for name, sampling in samples.items():
        try:
            samples[name] = with_real_samples(reader, name, sampling)
        except InputError as error:
            text = f"Rules get simulated {name} for the past, in place of the real ones. {error.problems[0]}"
            reader.source.notices.append(caveat(text))
    return samples


def with_real_samples(reader: AgeReader, name: str, sampling: Sampling) -> Sampling:
    """Real counts are the table's proportions times its sample size, or else times the simulated one."""
    source, fleets, bins = reader.source, reader.structure.fleets, np.array(sampling.bins)
    role = composition_role(source, lengths=name == "length_samples")
    if role is None:
        source.notices.append(f"The past {name} are simulated, for there is no table of real ones.")
        return sampling
    found, own = read_compositions(source, role, reader.structure, reader.years), slice(len(fleets))
    values, pooling = found.values[:, own], found.pooling[:, own]  # A rule sees no survey's.
    place, key = np.maximum(np.searchsorted(bins, found.edges, side="right") - 1, 0), sampling.key
    if name == "length_samples":
        # Each of a sample's bins ends where its next begins, and the first and last are open.
        ends = np.where(pooling == np.arange(len(found.edges)), found.edges, np.inf)[..., 1:]
        ends = np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]
        split = (np.searchsorted(bins, ends) - 1 > place[:-1]) & np.isfinite(ends) & (values[..., :-1] > 0)
        if split.any():
            raise InputError(
                f"the bins of {found.table.name} do not nest in those of operating_model.{name}. Regroup the table."
            )
    grouping = _grouping(found, own, place, len(bins), ages=name == "age_samples")
    if (grouping != np.arange(len(bins))).any():
        place, key = grouping[place], key @ np.eye(len(bins))[grouping]
        groups = ", ".join(f"{bins[one]:g}" for one in np.flatnonzero(np.bincount(grouping) > 1))
        text = f"All {name} are pooled as the real ones are, so the bins at {groups} also hold fish from the next ones."
        source.notices.append(Notice(text, grave=name == "length_samples"))
    counts, sizes = values @ np.eye(len(bins))[place], np.nan_to_num(found.sizes[:, own], nan=sampling.size or 1)
    with np.errstate(invalid="ignore"):
        real = counts / counts.sum(axis=2, keepdims=True) * sizes[..., None]
    for fleet, sampled in zip(fleets, counts.sum(axis=2).T > 0, strict=True):
        if not sampled.any():
            source.notices.append(f"The past {name} of {fleet} are simulated, for {found.table.name} has none.")
        elif (last := reader.years[np.flatnonzero(sampled)[-1]]) < reader.history[-1] - _LONGEST_PAUSE:
            source.notices.append(f"The {name} of {fleet} ended in {last}, but are simulated in every future year.")
    return replace(sampling, key=key, real=real[None])


def _grouping(found: Arranged, fleets: slice, place: Integers, count: int, *, ages: bool) -> Integers:
    """For each of `count` bins, the one in which all samples must count its fish, to be like the coarsest real one.

    `place` is the bin of each of the table's. Of lengths, only a marked plus group matters: other bins must nest.
    """
    values, pooling = found.values[:, fleets], found.pooling[:, fleets]
    full = values > _LEAST_GROUP * values.sum(axis=2, keepdims=True)
    if not ages:
        return np.minimum(np.arange(count), place[(found.marked[:, fleets] & full).any(axis=(0, 1))].min(initial=count))
    joined, marked = (np.take_along_axis(one, pooling[..., 1:], axis=2) for one in (full, found.marked[:, fleets]))
    joined &= pooling[..., 1:] == pooling[..., :-1]
    meant = (joined & marked).max(axis=(0, 1)) | (joined.sum(axis=0).max(axis=0) >= _LEAST_REPEATS)
    starts = np.append(True, ~meant)
    grouping = np.maximum.accumulate(np.where(starts, np.arange(count), 0))
    # A minus group is named for its oldest age.
    return np.where(grouping == 0, min(pooling[..., 0].max(), (grouping == 0).sum() - 1), grouping)


def _ranks(structure: Structure) -> tuple[int, ...]:
    return tuple(map(sorted(structure.fleets).index, structure.fleets))


def _as_read(source: Source, ages: range) -> Floats:
    """The chance of each reading, by (true age, read age)."""
    error = read_ageing_error(source, ages)
    return np.eye(len(ages)) if error is None else error


def _notice_unused_ageing_error(source: Source) -> None:
    model, method = source.model, source.model.method
    if source.settings.data.ageing_error is None:
        return
    if method.fits_compositions:
        source.notices.append(f"The {method.name} fit does not use data.ageing_error: it takes the ages as true.")
    if not method.built_on_numbers and model.age_samples is None and model.catch_at_age is None:
        source.notices.append("data.ageing_error is not used without operating_model.age_samples or .catch_at_age.")


def read_catch_at_age_sampling(
    source: Source, structure: Structure, history: range, catch: Floats
) -> CatchAtAgeSampling | None:
    """`catch` is as reported, by (history year, fleet). A real table sets the ages, so that the series is unbroken."""
    if source.model.catch_at_age is None:
        return None
    table = None if source.settings.data.catch_at_age is None else read_catch_at_age(replace(source, notices=[]))
    if table and table.plus is not None:
        table = table.with_one_plus_group()
        source.notices.append(f"Rules see the catch at age pooled to {table.classes[-1]}+, its youngest plus group.")
    ages, years = table.classes if table else structure.ages, range(history.start, source.last_year + 1)
    if ages[0] not in structure.ages or ages[-1] not in structure.ages:
        raise SettingError(
            "ages", f"must cover the ages in data.catch_at_age, {spell_runs(ages)}, for its future to be simulated."
        )
    real = np.full((len(years), len(structure.fleets), len(ages)), np.nan)
    if table:
        shared = np.isin(table.years, years)
        if not shared.all():
            unused = spell_runs(np.array(table.years)[~shared])
            source.notices.append(f"Rules do not see the catch at age of {unused}, outside the model's years.")
        for fleet, values in zip(table.fleets, table.values.swapaxes(0, 1), strict=True):
            if fleet not in structure.fleets:
                hint = suggest(fleet, structure.fleets)
                raise SettingError("data.catch_at_age", f"has the fleet {fleet}, which the catches do not. {hint}")
            real[np.isin(years, table.years), structure.fleets.index(fleet)] = values[shared]
        past = real[: len(history)]
        past[catch == 0] = np.nan_to_num(past[catch == 0])
        # A fleet that fished but has no numbers was not sampled.
        past[(catch > 0) & (past.sum(axis=2) == 0)] = np.nan
    key = _as_read(source, structure.ages) @ np.eye(len(ages))[np.clip(structure.ages, ages[0], ages[-1]) - ages[0]]
    key = np.broadcast_to(key, (1, len(structure.season_lengths), len(structure.groups), *key.shape))
    sampling = Sampling(source.model.catch_at_age.size, tuple(ages), key, ranks=_ranks(structure))
    return CatchAtAgeSampling(sampling, real[None], catch[None])


def length_key(reader: AgeReader, bins: Floats, purpose: str) -> Floats:
    """The chance of each length bin, by (1, season, group, age, bin). The first and last bins are open-ended."""
    model = reader.source.model
    mean = reader.read(needed(model.length, "length", purpose), "length")
    sd = np.maximum(mean * reader.read(model.length_cv, "length_cv"), 1e-9)
    if len(sd) > 1:
        raise SettingError("length", "cannot change from year to year. Give one length for each age.")
    key = np.diff(ndtr((np.array([-np.inf, *bins[1:], np.inf]) - mean[..., None]) / sd[..., None]))
    if key[..., 0].min() > 0.5 or key[..., 1:, -1].min() > 0.5:
        reader.source.notices.append(
            caveat(
                f"The bins of {purpose}, {bins[0]:g} to {bins[-1]:g}, miss the lengths at age, {mean.min():.3g} to "
                f"{mean.max():.3g}. Give both in one unit."
            )
        )
    return key
