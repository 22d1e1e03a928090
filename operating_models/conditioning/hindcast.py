"""What the age-structured methods share in a hindcast: the cut, and the projection through the held-out years.

Held-out recruitment is the median of the fitted distribution, with no carry-over of the last fitted deviation.
"""

import numpy as np

from operating_models.arrays import Floats
from operating_models.conditioning.replay import replay
from operating_models.curves.recruitment import StockRecruit
from operating_models.dynamics.age_structured.dynamics import AgeStructured
from operating_models.dynamics.age_structured.stock import Stock
from operating_models.errors import SettingError, spell_runs
from operating_models.inputs.source import Source


def years_kept(source: Source, history: range, least: int = 1) -> int:
    """How many years of the history the fit may see."""
    first = source.held_out_from
    if first is None:
        return len(history)
    if first not in history[least:]:
        raise SettingError(
            "conditioning",
            f"cannot hold out the years from {first}: the history is {spell_runs(history)}, and the fit needs at "
            f"least {least} of them. Change the years to hold out.",
        )
    return first - history.start


def median_multiplier(source: Source, sd: float) -> float:
    """Median recruitment over the stock-recruit curve's, which is the mean if bias is corrected."""
    return float(np.exp(-source.model.recruitment.mean_one * sd**2 / 2))


def project(stock: Stock, curve: StockRecruit, median: float, numbers: Floats, ssb: Floats, catch: Floats) -> Floats:
    """The abundance behind each index, by (held-out year, index).

    `stock` and `catch` (year, fleet) start with the first held-out year, and `numbers` (group, age) are those of its
    1 January. `ssb` is that of the years before. As in any projection, `max_f` limits the catch that is taken.
    """
    if not len(catch):
        return np.zeros((0, len(stock.structure.index_times)))
    parents = np.pad(ssb, (stock.structure.ages[0], 0), mode="edge")[None, len(ssb) :]
    start = AgeStructured.plain(stock, curve, numbers[None], parents)
    return replay(start, range(len(catch)), catch, np.full((1, len(catch)), median))[0].abundance[0]
