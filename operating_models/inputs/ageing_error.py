"""The chance that a fish of each true age is read as each age."""

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import InputError, spell_runs
from operating_models.inputs.source import Source
from operating_models.tables.table import Table

_ROUNDING = 0.02
"""How far from 1 a row may add up to, as printed tables do."""
_OLDEST = 300


def read_ageing_error(source: Source, ages: range) -> Floats | None:
    """By (true age, read age), both over `ages`, with rows that add up to 1. None without `data.ageing_error`.

    An age beyond the table is misread by as many years, as often, as the table's nearest age. If the table ends in a
    plus group, such as 5+, older fish are instead read as each age below it as often as the group is. Readings beyond
    `ages` count in the first or last of them. The model's plus group takes the row of its first age.
    """
    if source.settings.data.ageing_error is None:
        return None
    table = source.table("ageing_error", "ageing error")
    true, read, chances = table.remember("ageing error", lambda: read_chances(table, "true_age", "read_age"))
    if true[0] > ages[-1] or true[-1] < ages[0]:
        raise InputError(
            f"{table.name}: its true ages, {spell_runs(true)}, are outside the model's, {spell_runs(ages)}. Check them."
        )
    grouped = ends_in_plus_group(table, "true_age")
    matrix, readings = np.zeros((len(ages), len(ages))), np.array(read)
    for row, age in zip(matrix, ages, strict=True):
        nearest = min(max(age, true[0]), true[-1])
        moves = readings >= nearest if grouped and age > nearest else True
        places = np.clip(readings + moves * (age - nearest), ages[0], ages[-1]) - ages[0]
        np.add.at(row, places, chances[nearest - true[0]])
    beyond = [age for age in ages if age < true[0] or (age > true[-1] and not grouped)]
    notice = f"{table.name} has no true age {spell_runs(beyond)}. The errors, in years, of its nearest age are used."
    if beyond and notice not in source.notices:
        source.notices.append(notice)
    return matrix


def read_chances(table: Table, given: str, outcome: str) -> tuple[range, range, Floats]:
    """The ages in two columns, and the column probability by (`given`, `outcome`). A pair left out has none."""
    table = table.holding("probability")
    rows, columns = age_range(table, given), age_range(table, outcome)
    values = table.numbers("probability")
    table.refuse(values > 1 + 1e-9, "probability", "is above 1. Give proportions, not percentages or counts")
    chances = np.nan_to_num(table.arrange(values, **{given: rows, outcome: columns}))
    totals = chances.sum(axis=1)
    problems = [
        f"{table.name}: the probabilities for {given} {age} add up to {total:.4g}, not 1. "
        + ("Correct them." if total else "Add rows for that age.")
        for age, total in zip(rows, totals, strict=True)
        if abs(total - 1) > _ROUNDING + 1e-9
    ]
    if problems:
        raise InputError(*problems)
    return rows, columns, chances / totals[:, None]


def age_range(table: Table, column: str) -> range:
    """From the youngest age in `column` to the oldest, which alone may be written as a plus group."""
    ages = np.array(table.whole(column))
    table.refuse(ages > _OLDEST, column, "is too old to be an age. Correct it")
    marked = np.array([cell.endswith("+") for cell in table.text(column)])
    table.refuse(marked & (ages < ages.max()), column, f"is a plus group, but ages go on to {ages.max()}. Use only one")
    return range(ages.min(), ages.max() + 1)


def ends_in_plus_group(table: Table, column: str) -> bool:
    return any(cell.endswith("+") for cell in table.text(column))
