"""ASAP's selectivity blocks as fitted selectivities and their parameters."""

import itertools
import math
from typing import Any

from mse.importing.asap.draft import ScenarioDraft, plain
from mse.importing.asap.reader import AsapFleet, SelectivityBlock
from operating_models.errors import spell_runs

_WIDTH = math.log(19)
"""The ages from 50% to 95% selection, for each unit of ASAP's slope parameter."""


def of_fleet(draft: ScenarioDraft, fleet: AsapFleet) -> dict[str, Any]:
    source, starts, repeats = draft.source, dict[int, int](), {}
    for year, block, before in zip(source.years, fleet.blocks, [None, *fleet.blocks], strict=False):
        if block not in starts:
            starts[block] = year
        elif block != before:
            repeats[str(year)] = starts[block]
    blocks = {year: source.blocks[block] for block, year in starts.items()}
    estimated = [n for n in starts if any(guess.phase > 0 for guess in source.blocks[n].guesses)]
    for other in itertools.takewhile(lambda other: other is not fleet, source.fleets):
        if shared := [n + 1 for n in estimated if n in other.blocks]:
            draft.notices.append(
                f"{other.name} and {fleet.name} share selectivity block {', '.join(map(str, shared))} in ASAP. "
                "Here each fleet has its own estimate."
            )
    if any(_reaches_beyond(block, fleet.ages) for block in blocks.values()) and fleet.ages != source.ages:
        draft.notices.append(
            f"{fleet.name} takes only ages {spell_runs(fleet.ages)} here. ASAP also applies its F to the other "
            "ages, without counting them in the catch."
        )
    return fitted(draft, fleet.name, blocks, fleet.ages) | ({"repeats": repeats} if repeats else {})


def _reaches_beyond(block: SelectivityBlock, ages: range) -> bool:
    outside = [guess for age, guess in enumerate(block.guesses, 1) if age not in ages]
    return block.form != "by_age" or any(guess.value > 0 or guess.phase > 0 for guess in outside)


def fitted(draft: ScenarioDraft, name: str, blocks: dict[int, SelectivityBlock], ages: range) -> dict[str, Any]:
    """`blocks` are by their first year."""
    first, *later = blocks
    settings: dict[str, Any] = {"fit": blocks[first].form, "peak_of_one": True}
    if ages != draft.source.ages:
        settings |= {"ages": spell_runs(ages), "older": "zero"}
    if later:
        settings["blocks"] = later
    if forms := {str(year): block.form for year, block in blocks.items() if block.form != settings["fit"]}:
        settings["forms"] = forms
    for year, block in blocks.items():
        prefix = f"{name} {year}" if later else name
        if block.form == "by_age":
            _declare_ages(draft, prefix, block, ages)
        else:
            _declare_curve(draft, prefix, block)
    return settings


def _declare_ages(draft: ScenarioDraft, prefix: str, block: SelectivityBlock, ages: range) -> None:
    guesses = {age: block.guesses[age - 1] for age in ages}
    fixed = [guess.value for guess in guesses.values() if guess.phase <= 0]
    if not all(0 <= value <= 1 for value in fixed) or (len(fixed) == len(ages) and not any(fixed)):
        raise draft.refusal(f"the fixed selectivity of {prefix} must lie from 0 to 1, and not all be 0. Correct it.")
    for age, guess in guesses.items():
        draft.declare(f"{prefix} selectivity {age}", guess, start=True, highest=1)


def _declare_curve(draft: ScenarioDraft, prefix: str, block: SelectivityBlock) -> None:
    """ASAP keeps midpoints and slopes between 0 and the number of ages."""
    for part, guess in zip(("a50", "a width", "d50", "d width"), block.guesses, strict=False):
        name, scale = f"{prefix} {part}", _WIDTH if "width" in part else 1
        if guess.phase <= 0 and guess.value <= 0 and "width" in part:
            raise draft.refusal(f"a slope of the selectivity of {prefix} is fixed at {guess.value:g}. Make it above 0.")
        highest = len(draft.source.ages) * scale
        draft.declare(name, guess._replace(value=guess.value * scale), start=True, highest=highest)
        if guess.phase > 0 and guess.sd is None:
            draft.parameters[name]["uniform"] = [0, plain(highest)]
