"""The costly diagnostics of one fit: standard errors, a likelihood profile and a retrospective analysis."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from operating_models.arrays import Floats
from operating_models.conditioning.catch_at_age import summary
from operating_models.conditioning.catch_at_age.problem import CatchAtAgeProblem
from operating_models.optimum import FLAT, Curvature, Optimum, Search

_PROFILE_STEPS = (1, 2, 3)
"""In standard errors, to each side."""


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


def inspect(problem: CatchAtAgeProblem, optimum: Optimum, guide: Curvature | None) -> Details:
    layout, parameters, x = problem.layout, problem.parameters, optimum.x
    objective, predict = problem.compiled()
    search, best = Search(objective, parameters.free), predict(x)
    curvature = optimum.own_curvature or search.curvature(x, guide)

    def quantities(found: dict[str, Any]) -> dict[str, Floats]:
        series = summary.trajectories(layout, found)
        return {name: np.log(np.maximum(v, 1e-300)) for name, v in series.items()} | {"values": found["values"]}

    # The delta method: the variance is the sum of squared slopes along steps of one standard error.
    here, step = quantities(best), 1e-5
    moved = [quantities(predict(search.moved(x, step * way))) for way in curvature.root.T]
    errors = {name: np.sqrt(sum(((one[name] - v) / step) ** 2 for one in moved) + 0 * v) for name, v in here.items()}
    flat = len(curvature.values) and curvature.values[0] < FLAT
    selectivity = summary.yearly_selectivity(layout, best).mean(axis=(1, 3))
    numbers = best["past"].seasons[0].numbers.sum(axis=1)
    numbers[:, 0] = best["past"].recruitment
    return Details(
        numbers=numbers,
        f_at_age=summary.f_at_age(layout, best).mean(axis=1),
        selectivity=selectivity / np.maximum(selectivity.max(axis=2, keepdims=True), 1e-300),
        compositions=best["compositions"],
        errors=errors.pop("values"),
        log_errors=errors,
        undetermined=parameters.names[parameters.free[np.argmax(np.abs(curvature.vectors[:, 0]))]] if flat else None,
        profile=_profile(problem, x, curvature, best["components"]),
        peels=_peels(problem, x, curvature),
    )


def _profile(
    problem: CatchAtAgeProblem, x: Floats, curvature: Curvature, best: dict[str, Floats]
) -> list[tuple[float, dict[str, Floats] | None]]:
    parameters = problem.parameters
    chosen = parameters.names.index(problem.inspection[1])
    if chosen not in parameters.free:
        return []
    others = parameters.free != chosen
    # Along this line the other parameters are at their best, as far as the Hessian knows.
    covariance = curvature.root @ curvature.root[~others][0]
    variance = covariance[~others][0]
    line = np.zeros_like(x)
    line[parameters.free] = covariance / variance * min(np.sqrt(variance), 0.5)
    hessian = (curvature.vectors * curvature.values) @ curvature.vectors.T
    values, vectors = np.linalg.eigh(hessian[others][:, others])
    objective, predict = problem.compiled()
    search = Search(objective, parameters.free[others])
    points: list[tuple[float, dict[str, Floats] | None]] = [(parameters.space.values(x)[chosen], best)]
    for sign in (-1, 1):
        last, guide = x, Curvature(vectors, values)
        for _ in _PROFILE_STEPS:
            found = search.minimise(last + sign * line, guide)
            last, guide = found.x, found.curvature or guide
            components = predict(last)["components"] if found.converged else None
            points.append((parameters.space.values(last)[chosen], components))
    return sorted(points, key=lambda point: point[0])


def _peels(problem: CatchAtAgeProblem, x: Floats, guide: Curvature) -> list[dict[str, Floats] | None]:
    peels: list[dict[str, Floats] | None] = []
    for removed in range(1, problem.inspection[0] + 1):
        years = problem.layout.years - removed
        objective, predict = replace(problem, inputs=problem.inputs._replace(years_used=years)).compiled()
        found = Search(objective, problem.parameters.free).minimise(x, guide)
        if found.converged:
            x, guide = found.x, found.curvature or guide
            peels.append({name: v[:years] for name, v in summary.trajectories(problem.layout, predict(x)).items()})
        else:
            peels.append(None)
    return peels
