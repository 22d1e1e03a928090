"""Past catches that were larger than reported."""

import functools
from dataclasses import replace

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import SettingError, spell_runs, suggest
from operating_models.inputs.catches import fleet_settings
from operating_models.inputs.indices import IndexData
from operating_models.inputs.source import Source
from operating_models.settings.model import Market


def catch_multipliers(source: Source, history: range, fleets: tuple[str, ...], reported: Floats) -> Floats:
    """True over `reported` catch, both by (history year, fleet).

    A market adds whatever its sales show beyond the catch that the fleet's own multiplier gives.
    """
    multipliers = np.ones(reported.shape)
    for position, name in enumerate(fleets):
        fleet, setting = fleet_settings(source, name), f"fleets.{name}"
        later = f"For future years, set {setting}.unreported."
        stated = source.along(fleet.catch_multiplier, history, 1, f"{setting}.catch_multiplier", later)
        if not stated.all():
            raise SettingError(f"{setting}.catch_multiplier", "must be above 0. Use 1 for a catch that is as reported.")
        if fleet.market is not None:
            known = stated * reported[:, position]
            unreported = _from_market(source, fleet.market, f"{setting}.market", history, known)
            stated *= 1 + np.divide(unreported, known, out=np.zeros(len(history)), where=known > 0)
        multipliers[:, position] = stated
    return multipliers


def with_overcatch(
    source: Source, history: range, fleets: tuple[str, ...], reported: Floats, indices: dict[str, IndexData]
) -> dict[str, IndexData]:
    """`indices`, with past catchability lowered where reported effort took catch that was not reported."""
    for name, index in indices.items():
        if index.settings.fleet is not None and index.settings.fleet not in fleets:
            hint = suggest(index.settings.fleet, fleets)
            if index.settings.overcatch_share or index.settings.needs_fishing:
                raise SettingError(f"indices.{name}.fleet", f"is not a fleet. {hint}")
            source.notices.append(f"indices.{name}.fleet is not a fleet, and is not used. {hint}")
    affected = {name: index for name, index in indices.items() if index.settings.overcatch_share}
    if not affected:
        return indices
    excess = catch_multipliers(source, history, fleets, reported) - 1
    for name, index in affected.items():
        assert index.settings.fleet is not None
        if not excess[:, fleets.index(index.settings.fleet)].any():
            source.notices.append(f"indices.{name}.overcatch_share is not used: its fleet has no past over-catch.")
        creep = index.creep.astype(float)
        creep[: len(history)] /= 1 + index.settings.overcatch_share * excess[:, fleets.index(index.settings.fleet)]
        affected[name] = replace(index, creep=creep)
    return indices | affected


def _from_market(source: Source, market: Market, setting: str, history: range, known: Floats) -> Floats:
    """The catch by year that must be added to `known` to explain the sales."""
    if not 0 < sum(market.lags) <= 1 + 1e-6:
        raise SettingError(f"{setting}.lags", "must add up to more than 0 and at most 1. Give shares of the catch.")
    suspect = source.within(market.years, history, f"{setting}.years")
    if market.repeat_last >= suspect.sum():
        raise SettingError(f"{setting}.repeat_last", f"must be below the {suspect.sum()} years of {setting}.years.")
    if not known[suspect].all():
        idle = spell_runs(np.array(history)[suspect & (known == 0)])
        raise SettingError(f"{setting}.years", f"includes {idle}, when the fleet reported no catch. Narrow them.")
    table = source.holding(source.table("catch", setting, market.file, market.column), market.column)
    source.compare_unit(table, market.column, "biomass")
    table.whole("year")
    years = range(history.start, history.stop + len(market.lags) - 1)
    source.leave_out(table, "year", slice(None), years)
    sales = table.arrange(table.numbers(market.column, missing=True), year=years)
    unreported = _least_squares(
        sales.tobytes(), known.tobytes(), tuple(market.lags), tuple(np.flatnonzero(suspect)), market.repeat_last
    )
    if unreported is None:
        raise SettingError(
            f"{setting}.years",
            f"has years whose catch the sales in {table.name} do not determine. Add sales, narrow the years, or "
            "raise repeat_last.",
        )
    return unreported


@functools.lru_cache(maxsize=256)
def _least_squares(
    sales: bytes, known: bytes, lags: tuple[float, ...], suspect: tuple[int, ...], repeated: int
) -> Floats | None:
    """None if there is no single answer. The arrays come as bytes so that the cells of a grid share one."""
    from scipy.optimize import nnls  # Slow to load, and seldom needed.

    sold, caught = np.frombuffer(sales), np.frombuffer(known)
    selling = sum(share * np.eye(len(sold), len(caught), -lag) for lag, share in enumerate(lags))
    assert isinstance(selling, np.ndarray)
    # Sales that draw on catches from outside the history say nothing certain about those within it.
    usable = ~np.isnan(sold) & np.isclose(selling.sum(axis=1), sum(lags), rtol=1e-12, atol=0)
    free = len(suspect) - repeated
    spread = np.zeros((len(caught), free))
    spread[list(suspect), np.minimum(np.arange(len(suspect)), free - 1)] = 1
    design = selling[usable] @ spread
    if len(design) < free or np.linalg.matrix_rank(design) < free:
        return None
    return spread @ nnls(design, (sold - selling @ caught)[usable])[0]
