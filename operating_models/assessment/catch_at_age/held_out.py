"""Taking the held-out years out of a catch-at-age problem.

Arrays keep their shapes and parameters their places, so that every cut shares one compilation.
"""

from dataclasses import replace

import numpy as np

from operating_models.assessment.catch_at_age.problem import CatchAtAgeProblem
from operating_models.assessment.catch_at_age.specification import Compositions, TagReturns
from operating_models.numerics.parameters import NO_PRIOR, Parameters


def without_held_out(problem: CatchAtAgeProblem, kept: int) -> CatchAtAgeProblem:
    """`problem`, knowing only its first `kept` years. Its compositions must already have no later samples."""
    inputs, years = problem.inputs, problem.layout.years
    used = np.arange(years) < kept
    blocks = tuple(
        None if one is None else one._replace(of_year=np.where(used, one.of_year, one.of_year[kept - 1]))
        for one in inputs.blocks
    )
    parameters = _with_idle_fixed(problem, kept)
    inputs = inputs._replace(
        space=parameters.space,
        years_used=kept,
        catch=inputs.catch * used[:, None, None],
        has_deviation=inputs.has_deviation * used,
        blocks=blocks,
        compositions=tuple(_padded(series, years) for series in inputs.compositions),
        tags=None if inputs.tags is None else _blanked(inputs.tags, kept),
    )
    # With one recent year, the selectivity that the fit reports is that of its last block.
    return CatchAtAgeProblem(problem.layout, inputs, parameters, problem.length_bins, problem.francis, problem.ramp)


def _with_idle_fixed(problem: CatchAtAgeProblem, kept: int) -> Parameters:
    """The search could not settle on a parameter that only the held-out years inform."""
    inputs, slots, parameters = problem.inputs, problem.layout.slots, problem.parameters
    idle = np.zeros(len(parameters.names), dtype=bool)
    idle[slots.deviations[kept:]] = True
    if slots.fishing:
        idle[inputs.f_slot[kept:][inputs.catch[kept:] > 0]] = True
    for pattern, blocks in zip(problem.layout.patterns, inputs.blocks, strict=True):
        if pattern is not None and blocks is not None:
            idle[pattern.parameters] = np.repeat(blocks.first_year >= kept, pattern.sizes)
    for own in (slots.catchability, slots.power, slots.extra_sd):
        idle[own] = ~inputs.indices.weight.any(axis=1)
    space = parameters.space
    space = space._replace(
        fixed=np.where(idle, parameters.start, space.fixed), prior=np.where(idle, NO_PRIOR, space.prior)
    )
    return replace(parameters, space=space)


def _padded(series: Compositions, years: int) -> Compositions:
    """With samples of size zero, up to one for each year."""
    extra = (0, years - len(series.year))
    return Compositions(
        year=np.pad(series.year, extra, mode="edge"),
        proportions=np.pad(series.proportions, (extra, (0, 0)), mode="edge"),
        size=np.pad(series.size, extra),
        pooling=None if series.pooling is None else np.pad(series.pooling, (extra, (0, 0)), mode="edge"),
    )


def _blanked(tags: TagReturns, kept: int) -> TagReturns:
    used = tags.year < kept
    return tags._replace(
        released=tags.released * used[:, 0], returned=tags.returned * used[:, :, None], followed=tags.followed * used
    )
