"""New data from a catch-at-age model, with the errors that its likelihood assumes."""

import numpy as np

from operating_models.arrays import TINY, Floats
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.perturbing import gear_names
from operating_models.assessment.catch_at_age.specification import Inputs, Layout, TagReturns
from operating_models.numerics.seeding import Seed, generator


def simulated(layout: Layout, inputs: Inputs, names: tuple[str, ...], values: Floats, seed: Seed) -> Inputs:
    """`inputs` with data from the stock whose parameters, `names`, have these `values`."""
    predicted = compiled(layout, inputs)[1](inputs.space.position(values))
    gears, slots, data = gear_names(layout, names), layout.slots, inputs.indices
    expected = predicted["catchability"][:, None] * data.creep * predicted["abundance"] ** values[slots.power, None]
    series = gears[len(layout.structure.fleets) :]
    errors = np.reshape(
        [generator(seed, f"index {name}").standard_normal(expected.shape[1]) for name in series], expected.shape
    )
    errors *= np.sqrt(data.variance + values[slots.extra_sd, None] ** 2)
    observed = np.where(data.normal[:, None], expected + errors, expected * np.exp(errors * ~data.normal[:, None]))

    compositions = []
    for (gear, lengths), real, shares in zip(
        layout.sampled, inputs.compositions, predicted["compositions"], strict=True
    ):
        fish, random = np.maximum(np.round(real.size), 1).astype(np.int64), generator(seed, f"{gears[gear]} {lengths}")
        counts = random.multinomial(fish, shares / np.maximum(shares.sum(axis=1, keepdims=True), TINY))
        compositions.append(real._replace(proportions=counts / fish[:, None]))
    catch = inputs.catch
    if slots.fishing:
        catch = np.where(catch > 0, predicted["catch"], 0)
        catch *= np.exp(inputs.catch_sd[:, None] * generator(seed, "catch").standard_normal(catch.shape))
    return inputs._replace(
        indices=data._replace(observed=np.where(data.weight > 0, observed, data.observed)),
        compositions=tuple(compositions),
        catch=catch,
        tags=inputs.tags and _tags(inputs.tags, predicted["tags"], generator(seed, "tags")),
    )


def _tags(tags: TagReturns, expected: Floats, random: np.random.Generator) -> TagReturns:
    """Overdispersion is made by letting each tag stand for several."""
    groups = np.maximum(np.round(tags.released / tags.overdispersion), 1).astype(np.int64)
    chances = expected.reshape(len(groups), -1) / np.maximum(tags.released, TINY)[:, None]
    counts = random.multinomial(groups, np.column_stack([chances, np.maximum(1 - chances.sum(axis=1), 0)]))[:, :-1]
    return tags._replace(returned=(counts * (tags.released / groups)[:, None]).reshape(expected.shape))
