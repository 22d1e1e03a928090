"""What a VPA cannot work with, found before it is tried."""

import numpy as np

from operating_models.arrays import TINY, Flags, Floats, Integers
from operating_models.assessment.vpa.backward import RECENT_SELECTIVITY
from operating_models.assessment.vpa.problem import VpaProblem
from operating_models.errors import InputError, SettingError, spell_runs
from operating_models.inputs.catches import Catches, read_catch
from operating_models.inputs.indices import IndexData
from operating_models.inputs.source import Source
from operating_models.notices import caveat
from operating_models.validation import span

_UNLIKE = 1.25
_OTHER_METHOD = (
    "use 'method: catch_at_age', with recruitment.sd, and for each fleet a sample_size and "
    "'selectivity: {fit: logistic}'"
)


def check_structure(source: Source, catch: Catches) -> None:
    model, name = source.model, _name(source)
    if model.sexes != 1 or len(model.seasons) != 1:
        setting = "sexes" if model.sexes != 1 else "seasons"
        raise SettingError(setting, "cannot be used with a VPA, which has one sex and one season. Remove it.")
    if model.ages is not None and span(model.ages, catch.classes[-1]) != catch.classes:
        raise SettingError("ages", f"differs from the ages in {name}, {spell_runs(catch.classes)}. Remove it.")
    for label, index in model.indices.items():
        if index.catchability_ages is not None:
            raise SettingError(
                f"indices.{label}.catchability_ages",
                "cannot be used with a VPA, which holds catchability constant at the most selected age. Remove it.",
            )
    if catch.plus is not None:
        years = spell_runs(np.array(catch.years)[(catch.plus < catch.classes[-1]).any(axis=1)])
        raise InputError(
            f"{name}: the plus group is younger in {years}, but a VPA needs one throughout. Merge the ages into "
            f"{catch.plus.min()}+ in every year, and in the biology; or use 'method: catch_at_age'."
        )
    if len(catch.classes) < 3 or len(catch.years) < 4:
        raise InputError(f"{name}: a VPA needs at least 3 ages and 4 years. Add more, or use 'method: stated'.")


def check_held_out(catch: Catches, kept: int) -> None:
    for fleet, fished in zip(catch.fleets, catch.values.sum(axis=2).T, strict=True):
        if fished.any() and not fished[:kept].any():
            raise SettingError(
                f"fleets.{fleet}",
                f"caught nothing before {catch.years[kept]}, so the VPA has no selectivity to project it with. "
                "Hold out fewer years, or merge it with another fleet.",
            )


def check_catches(source: Source, catch: Catches, terminal: str, indices: dict[str, IndexData]) -> None:
    """Where a cohort starts from its catch, a zero would say that it had no fish."""
    settings, name = source.model.conditioning, _name(source)
    years, ages, total = np.array(catch.years), np.array(catch.classes), catch.values.sum(axis=1)
    problems = [
        f"{name}: fleet {fleet} never catches anything. Remove its rows."
        for fleet, fished in zip(catch.fleets, catch.values.sum(axis=(0, 2)), strict=True)
        if not fished
    ]
    if (closed := ~total.any(axis=1)).any():
        problems.append(
            f"{name}: nothing at all was caught in {spell_runs(years[closed])}, {_after_closure(years, closed)}"
        )
    elif not total[-1].all():
        problems.append(
            f"{name}: nothing was caught at age {spell_runs(ages[total[-1] == 0])} in the last year, {years[-1]}, "
            f"so a VPA cannot start those cohorts. Leave out that year, or {_OTHER_METHOD}."
        )
    if not closed.any() and not total[:-1, -2:].all():
        problems.append(
            f"{name}: nothing was caught at age {ages[-2]} or {ages[-1]} in "
            f"{spell_runs(years[~total[:, -2:].all(axis=1)])}, so a VPA cannot start those cohorts. "
            f"{_younger_plus_group(total, ages)}"
        )
    if problems:
        raise InputError(*problems)
    if terminal.startswith("recent"):
        if settings.terminal_years >= len(years):
            raise SettingError("conditioning.terminal_years", f"must be below the {len(years)} years of data.")
        recent = catch.values[-1 - settings.terminal_years : -1].sum(axis=0)
        unanchored = catch.values[-1, :, :-2].any(axis=1) & (recent[:, -2] == 0)
        if not recent.sum(axis=0).all() or (terminal == "recent_selectivity" and unanchored.any()):
            raise SettingError(
                "conditioning.terminal",
                f"{terminal} needs recent catches at every age, and of age {ages[-2]} by every fleet. "
                "Merge fleets, raise terminal_years, or choose another option.",
            )
    for label, index in indices.items():
        if index.settings.fleet is not None:
            idle = ~catch.values[:, catch.fleets.index(index.settings.fleet)].any(axis=1)
            unseen = years[idle & ~np.isnan(index.real[: len(years)])]
            if len(unseen):
                raise SettingError(
                    f"indices.{label}.fleet",
                    f"caught nothing in {spell_runs(unseen)}, so has no selectivity then. Set the index's years.",
                )


def _after_closure(years: Integers, closed: Flags) -> str:
    cause = "and a VPA counts a cohort from its catches, so it cannot cross a closure."
    open_years = np.flatnonzero(~closed)
    if len(open_years) >= 4 and open_years[-1] == len(open_years) - 1:
        return f"{cause} End the table in {years[open_years[-1]]} and set management.agreed_catch, or {_OTHER_METHOD}."
    after = years[np.flatnonzero(closed)[-1] + 1 :]
    return f"{cause} {f'Start the table in {after[0]}, or' if len(after) >= 4 else 'Instead,'} {_OTHER_METHOD}."


def _younger_plus_group(total: Floats, ages: Integers) -> str:
    for plus in range(len(ages) - 1, 1, -1):
        if total[:, plus - 1].all() and total[:, plus:].any(axis=1).all():
            return f"Merge the oldest ages into a younger plus group, {ages[plus]}+."
    return f"No plus group avoids that, so {_OTHER_METHOD}."


def about_unlike_fleets(problem: VpaProblem, f: Floats, ages: range) -> list[str]:
    """A notice if the last year's `f` is far from the sum of what each fleet's recent selectivity gives."""
    catch, assumed = problem.catch, problem.assumed
    if assumed.terminal != RECENT_SELECTIVITY or catch.shape[1] == 1:
        return []
    by_fleet = f[:, None] * catch / np.maximum(catch.sum(axis=1, keepdims=True), TINY)
    recent = by_fleet[-1 - assumed.terminal_years : -1].sum(axis=0)
    summed = (recent / np.maximum(recent[:, -2:-1], TINY) * by_fleet[-1, :, -2:-1]).sum(axis=0)
    ratios = f[-1, :-2] / np.maximum(summed[:-2], TINY)
    worst = int(np.abs(np.log(ratios)).argmax())
    if 1 / _UNLIKE < ratios[worst] < _UNLIKE:
        return []
    text = (
        f"The fleets are unlike, so the VPA's last-year F at age {ages[worst]} is {ratios[worst]:.2g} times what "
        "their recent selectivities add up to. For that sum, set 'conditioning.fleet_shares_at: tuned_age'. To keep "
        "Watari's weighting, set it to each_age."
    )
    return [caveat(text, "unlike fleets")]


def reported_catch(source: Source, catch: Catches, landed: Floats) -> Floats:
    """The yearly total: numbers times weight, or the table of catches where there is one."""
    total = landed.sum(axis=1)
    if source.settings.data.catch is None:
        return total
    table = read_catch(source, pooled=True)
    years = range(catch.years.start, max(catch.years.stop, table.years.stop))
    if early := spell_runs(range(table.years.start, years.start)):
        source.notices.append(f"The catches of {early} in data.catch are not used: the VPA starts in {years.start}.")
    reported = np.full(len(years), np.nan)
    reported[: len(total)] = total
    reported[np.isin(years, table.years)] = table.values.sum(axis=(1, 2))[np.isin(table.years, years)]
    return reported


def _name(source: Source) -> str:
    return source.table("catch_at_age", "a VPA").name
