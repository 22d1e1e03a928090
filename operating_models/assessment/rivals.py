"""Other optima of a fit, which tell another story of the stock and explain the data nearly as well."""

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.notices import Notice

WORTH_TELLING, PLAUSIBLE = 20.0, 5.0
"""How far above the best a rival's negative log-likelihood may be, for a notice and for one beside the verdict."""
_DISTINCT = 0.1


def distinct(biomass: Floats, other: Floats) -> bool:
    """Whether two histories, by year, are ever more than about a tenth apart."""
    return bool(np.abs(np.log((biomass + TINY) / (other + TINY))).max() > _DISTINCT)


def about_rival(biomass: Floats, rival: Floats, gap: float) -> Notice:
    """Both histories are by year, and `gap` is how much worse the rival's negative log-likelihood is."""
    text = (
        f"The fit has two optima, and the better is used. At the rival, SSB ends at {rival[-1] / rival[0]:.2f} of its "
        f"first year's, not {biomass[-1] / biomass[0]:.2f}, and at {rival[-1] / biomass[-1]:.2g} times the size; its "
        f"negative log-likelihood is {gap:.2g} higher. The data may conflict: put the choice between them on an axis."
    )
    return Notice(text, gap < PLAUSIBLE, "rival optima")
