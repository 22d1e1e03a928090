"""The model's predictions, cut down to what an operating model and its diagnostics need."""

from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.assessment.catch_at_age.specification import Inputs, Layout


def yearly_selectivity(layout: Layout, predicted: dict[str, Any]) -> Floats:
    """By (year, season, gear, group, age)."""
    return np.stack([np.broadcast_to(one, (layout.years, *one.shape[1:])) for one in predicted["selectivity"]], axis=2)


def f_at_age(layout: Layout, predicted: dict[str, Any]) -> Floats:
    """By (year, group, age)."""
    seasons = zip(predicted["past"].seasons, layout.structure.present(), strict=True)
    return np.sum([_as_rate(layout, season.fishing * present) for season, present in seasons], axis=0)


def trajectories(layout: Layout, predicted: dict[str, Any]) -> dict[str, Floats]:
    f = layout.structure.reported_f(f_at_age(layout, predicted))
    return {"ssb": predicted["past"].ssb, "recruitment": predicted["past"].recruitment, "f": f}


def one_draw(layout: Layout, predicted: dict[str, Any], recent_years: int, catch_numbers: bool) -> dict[str, Floats]:
    past, selectivity = predicted["past"], yearly_selectivity(layout, predicted)
    fleets = len(layout.structure.fleets)
    fishing = selectivity[:, :, :fleets] * layout.structure.present()[:, None]
    for s, (season, active) in enumerate(zip(past.seasons, layout.fishing, strict=True)):
        intensity = np.zeros((layout.years, fleets))
        intensity[:, list(active)] = season.intensity
        fishing[:, s] *= intensity[:, :, None, None]
    found = trajectories(layout, predicted) | {
        "values": predicted["values"],
        "catch": predicted["catch"].sum(axis=1),
        "effort": _as_rate(layout, fishing.max(axis=(3, 4))).sum(axis=1),
        "abundance": predicted["abundance"].T,
        "catchability": predicted["catchability"],
        "numbers": past.last_numbers,
        "selectivity": selectivity[-recent_years:].mean(axis=0),
        "recruit_scale": past.recruit_scale,
        "ssb_scale": past.ssb_scale,
    }
    if len(past.seasons) > 1:
        found["season_effort"] = _as_rate(layout, fishing.max(axis=(3, 4)))
    if catch_numbers:
        found["catch_numbers"] = fishing * np.stack([season.at_risk for season in past.seasons], axis=1)[:, :, None]
    return found


def composition_means(
    layout: Layout, inputs: Inputs, predicted: dict[str, Any], length_bins: Floats
) -> list[tuple[Floats, Floats, Floats]]:
    """For each series, by sample: the observed and the predicted mean age or length, and its standard error."""
    means = []
    for sampled, data, fitted in zip(layout.sampled, inputs.compositions, predicted["compositions"], strict=True):
        real = data.size > 0  # A hindcast pads each series with empty samples.
        observed, fitted, size = data.proportions[real], fitted[real], data.size[real]
        middles = np.tile(length_bins if sampled.lengths else np.array(layout.structure.ages, float), (len(size), 1))
        if sampled.lengths:
            for sample, row in zip(np.flatnonzero(real), middles, strict=True):
                own = slice(None) if data.pooling is None else np.unique(data.pooling[sample])
                row[own] += np.gradient(row[own]) / 2 if len(row[own]) > 1 else 0
        mean = (fitted * middles).sum(axis=1)
        variance = np.maximum((fitted * middles**2).sum(axis=1) - mean**2, 1e-12)
        means.append(((observed * middles).sum(axis=1), mean, np.sqrt(variance / size)))
    return means


def _as_rate(layout: Layout, fishing: Floats) -> Floats:
    return fishing if layout.structure.pulse_time is None else -np.log1p(-np.minimum(fishing, 0.99))
