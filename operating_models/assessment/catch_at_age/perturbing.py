"""The randomly perturbed problem behind each refit."""

import functools
import re

import numpy as np

from operating_models.arrays import Floats, Integers
from operating_models.assessment.catch_at_age.specification import Inputs, Layout, Perturbation, TagReturns
from operating_models.numerics.parameters import INVERSE_GAMMA
from operating_models.numerics.seeding import Seed, generator


def perturbed(layout: Layout, inputs: Inputs, names: tuple[str, ...], freedom: Floats, seed: Seed) -> Inputs:
    """Each datum and each penalty's centre moves by its own error, and counts are redrawn from a gamma.

    `names` are the parameters'. `freedom` is what the fit leaves of the degrees of freedom of each index, and then
    of the recruitment deviations; NaN where no variance is estimated.
    """
    gears, shifts = gear_names(layout, names), np.empty((len(names), 4))
    for kind, positions in _kinds(names).items():
        shifts[positions] = generator(seed, kind).standard_normal((len(positions), 4))
    weight, series = inputs.indices.weight, gears[len(layout.structure.fleets) :]
    by_year = [generator(seed, f"index {name}").standard_normal(weight.shape[1]) for name in series]
    counts = [*weight.sum(axis=1), inputs.has_deviation.sum()]
    # With the shifts' own effect on the residuals, this gives a variance the spread of its posterior.
    left = [
        1.0 if np.isnan(own) else generator(seed, f"variance {name}").gamma(own) / count
        for name, own, count in zip([*series, ""], freedom, counts, strict=True)
    ]
    compositions = []
    for (gear, lengths), data in zip(layout.sampled, inputs.compositions, strict=True):
        random, size = generator(seed, f"sample {gears[gear]} {lengths}"), data.size[:, None]
        compositions.append(data._replace(proportions=random.gamma(size * data.proportions) / np.maximum(size, 1e-12)))
    space, bounded = inputs.space, inputs.perturbation.bounded
    between = np.empty(len(names))
    for kind, positions in _kinds(names).items():
        if np.isfinite(space.high[positions]).any():
            between[positions] = generator(seed, f"bounds of {kind}").standard_normal(len(positions))
    shapes = space.prior_centre.copy()
    for n in np.flatnonzero(space.prior == INVERSE_GAMMA):
        shapes[n] = generator(seed, f"shape for {names[n]}").gamma(shapes[n])
    return inputs._replace(
        space=space._replace(prior_centre=shapes),
        compositions=tuple(compositions),
        tags=inputs.tags and _tags(inputs.tags, generator(seed, "tags")),
        perturbation=Perturbation(
            shifts[:, 0],
            shifts[:, 1:].T,
            np.reshape(by_year, weight.shape),
            np.array(left[:-1]),
            float(left[-1]),
            bounded,
            between[bounded],
            1.0,
        ),
    )


def gear_names(layout: Layout, names: tuple[str, ...]) -> list[str]:
    """The fleets, then the indices."""
    return [*layout.structure.fleets, *(names[slot].removesuffix(" power") for slot in layout.slots.power)]


def _tags(tags: TagReturns, random: np.random.Generator) -> TagReturns:
    returned, scale = tags.returned * tags.followed[:, :, None], tags.overdispersion
    never = random.gamma(np.maximum(tags.released - returned.sum(axis=(1, 2)), 0) / scale, scale)
    returned = random.gamma(returned / scale, scale)
    return tags._replace(released=never + returned.sum(axis=(1, 2)), returned=returned)


@functools.lru_cache(maxsize=64)
def _kinds(names: tuple[str, ...]) -> dict[str, Integers]:
    """The positions of the parameters whose names differ only in a year or an age."""
    kinds: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        kinds.setdefault(re.sub(r" -?\d+\b", " #", name), []).append(position)
    return {kind: np.array(positions) for kind, positions in kinds.items()}
