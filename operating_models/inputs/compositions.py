"""Tables of age or length compositions, in which each sample has its own bins."""

import contextlib
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Flags, Floats, Integers
from operating_models.dynamics.age_structured.stock import Structure
from operating_models.errors import InputError, spell_runs
from operating_models.inputs.classes import Classes, read_classes
from operating_models.inputs.rows import check_rows
from operating_models.inputs.source import Source
from operating_models.notices import caveat
from operating_models.tables.table import Table

_MOST_LAYOUTS = 3
_HEAP = 20
"""Times a sample's smallest value."""


class Arranged(NamedTuple):
    """On the finest bins: the model's ages, or every length that the table lists. A gear is a fleet or an index."""

    table: Table
    edges: Floats
    """The age, or lowest length, of each."""
    values: Floats
    """By (year, gear, bin). A sample's own bin has its value in the fine bin that it is named for."""
    pooling: Integers
    """By (year, gear, bin): where that sample counts the fish of each fine bin."""
    marked: Flags
    """By (year, gear, bin): those that are written as a group. Of lengths, only as a plus group."""
    sizes: Floats
    """By (year, gear); NaN where none is given."""
    notices: tuple[str, ...]


def composition_role(source: Source, lengths: bool) -> str | None:
    """The key of `data` that holds them. Without a table of age compositions, any catch at age serves as one."""
    roles = ["length_compositions"] if lengths else ["age_compositions", "catch_at_age"]
    return next((role for role in roles if getattr(source.settings.data, role) is not None), None)


def value_column(table: Table) -> str:
    return "number" if table.has("number") and not table.has("proportion") else "proportion"


def composition_table(source: Source, role: str) -> Table:
    """Among several in one file, it may be of proportions or of numbers."""
    with contextlib.suppress(InputError):
        return source.table(role, "compositions", wanted="proportion")
    return source.table(role, "compositions", wanted="number")


def read_compositions(source: Source, role: str, structure: Structure, years: range) -> Arranged:
    column, gears = "length" if role == "length_compositions" else "age", (*structure.fleets, *source.model.indices)
    table = composition_table(source, role).holding("number", column)
    cut = (source.held_out_from or years.stop) - years.start
    key = ("compositions", gears, len(structure.fleets), structure.ages, structure.plus_group, years, cut)
    found: Arranged = table.remember(key, lambda: _arranged(table, column, gears, structure, years, cut))
    source.tell_of_data(*found.notices)
    source.tell_of_other_columns(table, "year", "fleet", column, value_column(table), "sample_size")
    return found


def _arranged(
    table: Table, column: str, gears: tuple[str, ...], structure: Structure, years: range, cut: int
) -> Arranged:
    """Only the first `cut` years have a say in how their bins are read, for a hindcast holds out the rest."""
    if table.has("fleet") or len(structure.fleets) > 1:
        labels = table.labels("fleet")
        table.refuse([label not in gears for label in labels], "fleet", f"is not one of {', '.join(gears)}. Correct it")
        gear = np.array([gears.index(label) for label in labels])
    else:
        gear = np.zeros(len(table.lines), dtype=int)
    year = np.array(table.whole("year")) - years.start
    table.refuse((year < 0) | (year >= len(years)), "year", f"is outside {spell_runs(years)}. Remove the row")
    values, classes = table.numbers(value_column(table), missing=True), read_classes(table, column)
    check_rows(table, ("year", "fleet", column), (), optional=("fleet",), classes=True)
    listed = ~np.isnan(values)
    edges, place = _fine_bins(table, column, classes, values, structure)
    shape = (len(years), len(gears), len(edges))
    found, sizes = np.zeros(shape), np.full(shape[:2], np.nan)
    own, plus, minus, ranged = np.zeros((4, *shape), dtype=bool)
    np.add.at(found, (year, gear, place), np.nan_to_num(values))
    for flags, kind in zip((own, plus, minus, ranged), (True, *classes[1:]), strict=True):
        rows = listed & kind
        flags[year[rows], gear[rows], place[rows]] = True
    # A mark closes its sample's bins, unless fish are counted beyond it.
    above = np.cumsum(plus, axis=2) - plus > 0
    below = (np.cumsum(minus[..., ::-1], axis=2) - minus[..., ::-1] > 0)[..., ::-1]
    above, below = (beyond & ~(found * beyond).any(axis=2, keepdims=True) for beyond in (above, below))
    pooling, notices, sparse = np.broadcast_to(np.arange(len(edges)), shape).copy(), list[str](), []
    for position, name in enumerate(gears):
        sampled = np.flatnonzero(found[:cut, position].any(axis=1))
        bins, grouped = own[sampled, position], (above | below)[sampled, position]
        rows, seen = (gear == position) & (year < cut), found[sampled, position]
        spelled_out = (values[rows] == 0).any() or (column == "age" and classes.ranged[rows].any())
        if not spelled_out and _omits_zeros(bins | grouped):
            given, inside = bins, _between_ends(bins)
            bins = _with_zeros(bins, edges, column) & ~_beyond_a_heap(seen) & ~_beyond_a_heap(seen[:, ::-1])[:, ::-1]
            added = bins & ~given & ~grouped
            if added.any() and not (added & inside).any():
                notices.append(
                    caveat(
                        f"{table.name}: the samples of {name} start or end at different {column}s, and are taken to "
                        "have no fish beyond. If their ends are groups, mark them, as in 7+. If not, add rows of 0."
                    )
                )
            sparse.append(name)
        elif column == "age" and (absent := ~bins & ~grouped).any() and not classes.ranged[rows].any():
            notices.append(
                f"{table.name}: {name} has no row for age {spell_runs(edges[absent.any(axis=0)])} in some or all of "
                f"{spell_runs(sampled[absent.any(axis=1)] + years.start)}. Such fish are taken to be counted with the "
                "next younger age listed, or with the first. If none were found, add rows of 0."
            )
        pooling[sampled, position] = _pooling(bins & ~grouped)
    if sparse:
        notices.append(
            f"{table.name} seems to leave out its zeros for {', '.join(sparse)}. So any {column} with no row is a "
            "zero, up to the first and last of its series, which are open."
        )
    if table.has("sample_size"):
        given = table.numbers("sample_size", missing=True)
        np.fmax.at(sizes, (year, gear), given)
        table.refuse(given < sizes[year, gear], "sample_size", "differs within one fleet and year. Make them agree")
    marked = plus if column == "length" else plus | minus | ranged
    return Arranged(table, edges, found, pooling, marked, sizes, tuple(notices))


def _fine_bins(
    table: Table, column: str, classes: Classes, values: Floats, structure: Structure
) -> tuple[Floats, Integers]:
    """Their edges, and the position among them of each row."""
    if column == "length":
        edges, place = np.unique(classes.lowest, return_inverse=True)
        if len(edges) < 2:
            raise InputError(f"{table.name}: there is only one length. Give the lowest length of each bin.")
        return edges, place
    ages, place = structure.ages, classes.lowest.astype(int) - structure.ages[0]
    outside = (place < 0) | ((place >= len(ages)) & (not structure.plus_group))
    fault = f"is outside the model's ages, {spell_runs(ages)}. Remove the row, or widen the ages"
    table.refuse(outside & (values > 0), "age", fault)
    return np.array(ages, dtype=float), np.clip(place, 0, len(ages) - 1)


def _omits_zeros(bins: Flags) -> bool:
    """Whether the bins of a series with no zeros, by (sample, bin), change too often and too freely to be meant."""
    changes, layouts = (bins[1:] != bins[:-1]).any(axis=1).sum(), len(np.unique(bins, axis=0))
    return 1 < layouts == len(bins) or (layouts > _MOST_LAYOUTS and changes > max(_MOST_LAYOUTS, len(bins) / 3))


def _beyond_a_heap(values: Floats) -> Flags:
    """By (sample, bin): those after a last bin that is too full, for the sample's size, to have had none beyond it."""
    last = values.shape[1] - 1 - (values[:, ::-1] > 0).argmax(axis=1)
    heap = values[np.arange(len(values)), last] > _HEAP * np.where(values > 0, values, np.inf).min(axis=1)
    return heap[:, None] & (np.arange(values.shape[1]) > last[:, None])


def _between_ends(bins: Flags) -> Flags:
    return np.logical_or.accumulate(bins, axis=-1) & np.logical_or.accumulate(bins[..., ::-1], axis=-1)[..., ::-1]


def _with_zeros(bins: Flags, edges: Floats, column: str) -> Flags:
    """Each sample gets all the bins of its series that fall on its own steps."""
    used = bins.max(axis=0)
    span = _between_ends(used)
    if column == "age":
        return np.broadcast_to(span, bins.shape)
    filled, whole = np.empty_like(bins), np.round(edges * 1e6).astype(np.int64)
    steps = [np.gcd.reduce(np.diff(whole[own])) if own.sum() > 3 else 1 for own in bins]
    for row, own, step in zip(filled, bins, steps, strict=True):
        row[:] = (span if step > 1 else used) & ((whole - whole[own][0]) % step == 0)
    return filled


def _pooling(bins: Flags) -> Integers:
    """By (sample, bin): the nearest of the sample's own `bins` at or below each, or else its first."""
    nearest = np.maximum.accumulate(np.where(bins, np.arange(bins.shape[1]), -1), axis=1)
    return np.where(nearest < 0, bins.argmax(axis=1)[:, None], nearest)
