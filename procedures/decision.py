"""Turning a rule's advice into what is in force: checked, phased in, limited, and kept as it was where it failed."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from operating_models.arrays import TINY, Flags, Floats
from operating_models.errors import suggest
from operating_models.interface.fishing import Change
from procedures.advice import Advice, Limits


@dataclass(frozen=True)
class Decision:
    """What is in force. The last axis is the replicate."""

    fleets: tuple[str, ...]
    tac: Floats
    """Under advice on effort, the last that was set."""
    shares: Floats
    """Of the TAC, by fleet."""
    failed: Flags
    effort: Floats | None = None
    """By fleet, if it takes the place of the TAC."""
    gears: dict[str, Change] = field(default_factory=dict)
    stages: dict[str, Floats] = field(default_factory=dict)
    calendars: dict[str, Change] = field(default_factory=dict)
    before: "Decision | None" = None
    """What was in force before the first advice; None if this is that."""
    reasons: dict[str, int] = field(default_factory=dict)
    """How many replicates failed for each."""
    held_shares: Floats | None = None
    """Before any advice: how the fleets had divided `tac`, if not by `shares`."""
    held_effort: Floats | None = None
    """Before any advice: each fleet's effort, if not 1."""

    @classmethod
    def initial(
        cls,
        fleets: tuple[str, ...],
        tac: Floats,
        shares: Floats,
        held_shares: Floats | None = None,
        held_effort: Floats | None = None,
    ) -> "Decision":
        return cls(
            fleets, tac, shares, np.zeros(len(tac), dtype=bool), held_shares=held_shares, held_effort=held_effort
        )

    @property
    def fleet_tacs(self) -> Floats:
        return self.tac * (self.shares if self.held_shares is None else self.held_shares)

    @property
    def fleet_efforts(self) -> Floats:
        effort = next((one for one in (self.effort, self.held_effort) if one is not None), 1.0)
        return np.broadcast_to(effort, (len(self.fleets), len(self.tac)))

    @property
    def efforts(self) -> dict[str, Floats]:
        return dict(zip(self.fleets, self.fleet_efforts, strict=True))


def settle(
    advice: Advice, last: Decision, limits: Limits, years_managed: int, lacking: Mapping[str, Flags] | None = None
) -> Decision:
    """`lacking` are the data that the rule asked for in vain."""
    if advice.tac is None and advice.effort is None:
        raise TypeError("the rule returned nothing. Return a TAC, or an mse.Advice with a tac or an effort")
    if advice.tac is not None and advice.effort is not None:
        raise ValueError("the advice has both a TAC and an effort. Give one")
    if last.before is not None and (advice.effort is None) != (last.effort is None):
        raise ValueError("the rule has changed between a TAC and an effort. Keep to one")
    size, before, phase = len(last.tac), last.before or last, limits.phase(years_managed)
    given = advice.tac if advice.effort is None else advice.effort
    wanted = _by_fleet(given, last) if isinstance(given, Mapping) else one_each(given, size)[None]
    gears = {fleet: _by_age(fleet, values, last) for fleet, values in (advice.selectivity or {}).items()}
    calendars = {fleet: _by_age(fleet, values, last) for fleet, values in (advice.calendar or {}).items()}
    gave_up = one_each(advice.failed, size) != 0
    failed = gave_up | ~np.isfinite(wanted).all(axis=0)
    for values in (*gears.values(), *calendars.values()):
        failed |= ~np.isfinite(values).all(axis=0)
    limited = True if advice.limited is True else one_each(advice.limited, size) != 0
    stages = {str(name): one_each(values, size) for name, values in advice.stages.items()}
    wanted = np.maximum(wanted, 0)

    tac, shares, effort = last.tac, last.shares, None
    if advice.effort is not None:
        if limits.min_tac or limits.max_tac is not None:
            raise ValueError("min_tac and max_tac cannot bound advice on effort. Remove them")
        previous, start = last.fleet_efforts, before.fleet_efforts
        effort = np.where(failed, previous, limits.apply(phase * wanted + start - phase * start, previous, limited))
        if stages:
            stages["effort before limits"] = wanted.mean(axis=0)
    else:
        if stages:
            stages["tac before limits"] = wanted.sum(axis=0)
        by_fleet = isinstance(given, Mapping)
        if phase < 1:
            wanted = phase * wanted + (1 - phase) * (before.fleet_tacs if by_fleet else before.tac)
        total = wanted.sum(axis=0)
        tac = np.where(failed, tac, limits.apply(total, tac, limited))
        if by_fleet:
            shares = np.where(failed, shares, _shares(wanted, tac, last))
    gears_now = _adopt(last.gears, gears, failed, phase)
    calendars_now = _adopt(last.calendars, calendars, failed, phase)
    reasons = {}
    if failed.any():
        own = {str(reason): np.nan_to_num(one_each(where, size)) != 0 for reason, where in advice.reasons.items()}
        others = {"the rule reported a failure": gave_up, "the advice was not a finite number": failed}
        reasons = _counted(failed, [*own.items(), *(lacking or {}).items(), *others.items()])
    return Decision(last.fleets, tac, shares, failed, effort, gears_now, stages, calendars_now, before, reasons)


def _shares(wanted: Floats, tac: Floats, last: Decision) -> Floats:
    """Of the `tac` that the limits have left.

    What they add or take away falls on the fleets whose change they resist, in proportion to it. Only when those
    changes are undone are all fleets scaled alike.
    """
    excess = wanted.sum(axis=0) - tac
    resisted = np.maximum(np.sign(excess) * (wanted - last.fleet_tacs), 0)
    undone = np.minimum(np.abs(excess), resisted.sum(axis=0)) / np.maximum(resisted.sum(axis=0), TINY)
    amounts = np.maximum(wanted - np.sign(excess) * undone * resisted, 0)
    whole = amounts.sum(axis=0)
    return np.where(whole > 0, amounts / np.where(whole > 0, whole, 1), last.shares)


def _counted(failed: Flags, reasons: Iterable[tuple[str, Flags]]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for reason, where in reasons:
        counts[reason] += int((failed & where).sum())
        failed = failed & ~where
    return dict(+counts)


def _adopt(last: dict[str, Change], advised: dict[str, Floats], failed: Flags, phase: float) -> dict[str, Change]:
    """What was advised earlier, and not again, goes on being phased in."""
    now = {fleet: gear._replace(adopted=np.where(gear.adopted > 0, phase, 0)) for fleet, gear in last.items()}
    for fleet, values in advised.items():
        old = last.get(fleet) or Change(np.ones_like(values), np.zeros(len(failed)))
        now[fleet] = Change(np.where(failed, old.values, values), np.where(failed, old.adopted, phase))
    return now


def one_each(given: Any, replicates: int) -> Floats:
    if given is None:
        raise TypeError("the rule returned nothing. Return a number")
    values = np.ma.filled(np.asanyarray(given, dtype=float), np.nan)
    if values.shape not in ((), (replicates,)):
        raise ValueError(f"the rule returned shape {values.shape}. Return one number, or {replicates}, one a replicate")
    return np.full(replicates, values)


def _check_fleet(name: str, last: Decision) -> None:
    if name not in last.fleets:
        raise ValueError(f"the advice names '{name}', which is not a fleet. {suggest(name, last.fleets)}")


def _by_fleet(given: Mapping[str, Any], last: Decision) -> Floats:
    for name in given:
        _check_fleet(name, last)
    if missing := [name for name in last.fleets if name not in given]:
        raise ValueError(f"the advice leaves out the fleet '{missing[0]}'. Give it a value, or 0 to close it")
    return np.array([one_each(given[name], len(last.tac)) for name in last.fleets])


def _by_age(fleet: str, given: Any, last: Decision) -> Floats:
    _check_fleet(fleet, last)
    values = np.asarray(given, dtype=float)
    if values.ndim not in (1, 2) or (values.ndim == 2 and len(values) != len(last.tac)):
        raise ValueError(
            f"a selectivity or calendar of '{fleet}' has shape {values.shape}. Give one, or one a replicate"
        )
    if (values < 0).any() or (values.max(axis=-1) == 0).any():
        raise ValueError(f"a selectivity or calendar of '{fleet}' is negative, or all 0. To close it, advise 0")
    return np.broadcast_to(values, (len(last.tac), values.shape[-1])).T
