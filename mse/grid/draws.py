"""Checks on the draws of a grid's cells, whatever made them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from operating_models.arrays import Flags, Floats, Integers, take
from operating_models.conditioning.uncertainty import about_centre, log_ratios
from operating_models.interface.model import Conditioned
from operating_models.notices import Notice, kind_of, prefixed

Points = dict[str, Floats]
_FEW_DRAWS, _MOST_DROPPED = 20, 0.02


def sustainable(points: Points) -> Flags:
    """By draw."""
    found = np.array([points[name] for name in ("ssb0", "ssb_msy", "f_msy", "msy")])
    return ((found > 0) & np.isfinite(found)).all(axis=0)


def without_unsustainable(cell: Conditioned, points: Points) -> tuple[Conditioned, Points]:
    """A draw with no sustainable yield has no reference points to be judged by."""
    good = sustainable(points)
    if good.all():
        return cell, points
    kept, share = np.flatnonzero(good), 1 - good[1:].mean()
    text = (
        f"In {share:.0%} of the draws the stock has no sustainable yield. They are left out, so risks are understated. "
        "Fix the steepness or the growth rate, or give it a prior."
    )
    notices = (*cell.notices, Notice(text, bool(share > _MOST_DROPPED), "unsustainable draws"))
    batches = None if cell.batches is None or len(kept) == 1 else cell.batches[good[1:]]
    return replace(cell, model=take(cell.model, kept), notices=notices, batches=batches), take(points, kept)


def about_draws(
    cells: Sequence[Conditioned], points: Sequence[Points], counts: Integers
) -> tuple[list[list[str]], list[str]]:
    """Each cell's notices, and those that only all the cells together have draws enough to show."""
    ratios = [log_ratios(cell, own) for cell, own in zip(cells, points, strict=True)]
    notices = [about_centre(own) for own in ratios]
    for cell, count, own in zip(cells, counts, notices, strict=True):
        if cell.draws.any() and len(cell.draws) < min(_FEW_DRAWS, count / 2):
            text = (
                f"A cell's {count:,} replicates share only {len(cell.draws)} draws, so both its risks and their Monte "
                "Carlo errors are rough. Raise conditioning.draws."
            )
            own.append(Notice(text, len(cell.draws) == 1 or len(cells) * len(cell.draws) < _FEW_DRAWS, "few draws"))
    told = {kind_of(notice) for own in notices for notice in own}
    together = about_centre({name: np.concatenate([own[name] for own in ratios]) for name in ratios[0]})
    return notices, [prefixed("Over all the cells: ", one) for one in together if kind_of(one) not in told]
