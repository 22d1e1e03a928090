"""The costly diagnostics of one fit: standard errors, a likelihood profile and a retrospective analysis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from operating_models.arrays import TINY, Floats, Integers
from operating_models.assessment.catch_at_age import summary
from operating_models.assessment.catch_at_age.compiled import compiled
from operating_models.assessment.catch_at_age.information import corrected, information
from operating_models.assessment.catch_at_age.specification import Inputs, Layout
from operating_models.numerics.minimise import LEAST_CURVATURE, Hessian, Minimiser, Optimum
from operating_models.numerics.parameters import Parameters
from operating_models.numerics.profile import walk

_PROFILE_STEPS = 3


@dataclass(frozen=True)
class Details:
    numbers: Floats
    """By (year, age)."""
    f_at_age: Floats
    selectivity: Floats
    """By (year, gear, age)."""
    compositions: list[Floats]
    errors: Floats
    """Of the parameters; 0 for a fixed one."""
    log_errors: dict[str, Floats]
    """Of the logarithms of the yearly series."""
    undetermined: str | None
    profile: list[tuple[float, dict[str, Floats] | None]]
    """The parameter's value, and the likelihood's components if that fit converged."""
    peels: list[dict[str, Floats] | None]


def details(
    layout: Layout,
    inputs: Inputs,
    parameters: Parameters,
    optimum: Optimum,
    guide: Hessian | None,
    peels: int,
    profiled: str,
    *,
    ramp: bool,
) -> Details:
    (objective, predict), x = compiled(layout, inputs), optimum.x
    minimiser, best = Minimiser(objective, parameters.free), predict(x)
    hessian = optimum.own_hessian or minimiser.hessian(x, guide)

    def quantities(found: dict[str, Any]) -> dict[str, Floats]:
        series = summary.trajectories(layout, found)
        return {name: np.log(np.maximum(v, TINY)) for name, v in series.items()} | {"values": found["values"]}

    # The delta method: the variance is the sum of squared slopes along steps of one standard error.
    here, step = quantities(best), 1e-5
    moved = [quantities(predict(minimiser.moved(x, step * way))) for way in hessian.root.T]
    errors = {name: np.sqrt(sum(((one[name] - v) / step) ** 2 for one in moved) + 0 * v) for name, v in here.items()}
    chosen, profile = parameters.names.index(profiled), []
    if chosen in parameters.free:
        profile.append((parameters.space.values(x)[chosen], best["components"]))
        for found in walk(objective, parameters.free, x, hessian, chosen, _PROFILE_STEPS):
            components = predict(found.x)["components"] if found.converged else None
            profile.append((parameters.space.values(found.x)[chosen], components))
    flat = len(hessian.values) and hessian.values[0] < LEAST_CURVATURE
    selectivity = summary.yearly_selectivity(layout, best).mean(axis=(1, 3))
    numbers = best["past"].seasons[0].numbers.sum(axis=1)
    numbers[:, 0] = best["past"].recruitment
    return Details(
        numbers=numbers,
        f_at_age=summary.f_at_age(layout, best).mean(axis=1),
        selectivity=selectivity / np.maximum(selectivity.max(axis=2, keepdims=True), TINY),
        compositions=best["compositions"],
        errors=errors.pop("values"),
        log_errors=errors,
        undetermined=parameters.names[parameters.free[np.argmax(np.abs(hessian.vectors[:, 0]))]] if flat else None,
        profile=sorted(profile, key=lambda point: point[0]),
        peels=_peels(layout, inputs, parameters.free, x, hessian, peels, ramp),
    )


def _peels(
    layout: Layout, inputs: Inputs, free: Integers, x: Floats, guide: Hessian, count: int, ramp: bool
) -> list[dict[str, Floats] | None]:
    peels: list[dict[str, Floats] | None] = []
    for removed in range(1, count + 1):
        years = layout.years - removed
        inputs = inputs._replace(years_used=years)
        objective, predict = compiled(layout, inputs)
        minimiser = Minimiser(objective, free)
        found = minimiser.minimise(x, guide)
        if ramp and found.converged and inputs.has_deviation.any():
            guide = found.own_hessian or minimiser.hessian(found.x, guide)
            inputs, start = corrected(layout, inputs, found.x, information(layout, inputs, free, found.x, guide))
            objective, predict = compiled(layout, inputs)
            found = Minimiser(objective, free).minimise(start, guide)
        if found.converged:
            x, guide = found.x, found.hessian or guide
            peels.append({name: v[:years] for name, v in summary.trajectories(layout, predict(x)).items()})
        else:
            peels.append(None)
    return peels
