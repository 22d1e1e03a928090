"""A catch-at-age fit's diagnostics, as labelled datasets."""

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr

from operating_models.arrays import TINY, Floats
from operating_models.assessment.catch_at_age.inspection import Details
from operating_models.assessment.catch_at_age.problem import CatchAtAgeFit, CatchAtAgeProblem
from operating_models.assessment.rivals import about_rival
from operating_models.conditioning.chains import Mixing, by_chain
from operating_models.conditioning.retrospective import retrospective
from operating_models.conditioning.setup import parameter_table
from operating_models.notices import Notice, caveat

_MOST_UNCONVERGED, _WIDE, _FEWEST_TO_JUDGE = 0.05, 0.2, 20


def diagnostics(
    problem: CatchAtAgeProblem, fit: CatchAtAgeFit, history: range, gears: Sequence[str]
) -> tuple[dict[str, xr.Dataset], list[str]]:
    """The small ones for every fit, and the rest for a fit that was inspected."""
    layout, inputs, years = problem.layout, problem.inputs, np.array(history)
    fleets, ages = list(layout.structure.fleets), np.array(layout.structure.ages)
    series = [f"{gears[gear]} {'lengths' if lengths else 'ages'}" for gear, lengths in layout.sampled]
    parts = {"indices": [f"{name} index" for name in gears[len(fleets) :]], "compositions": series}
    components = [label for key in fit.components for label in parts.get(key, [key])]

    def flat(found: dict[str, Floats]) -> Floats:
        return np.concatenate([np.ravel(found[key]) for key in fit.components])

    recent = fit.draws["selectivity"][0, :, : len(fleets)].mean(axis=(0, 2))
    groups = {
        "likelihood": xr.Dataset(
            {
                "negative_log_likelihood": ("component", flat(fit.components)),
                "gradient": fit.best.gradient,
                "evaluations": fit.optimum.evaluations,
            },
            {"component": components},
        ),
        "catches": xr.Dataset(
            {
                "observed_catch": (("year", "fleet"), inputs.catch.sum(axis=1)),
                "fitted_catch": (("year", "fleet"), fit.draws["catch"][0]),
                "selectivity": (("fleet", "age"), recent / recent.max(axis=1, keepdims=True)),
            },
            {"year": years, "fleet": fleets, "age": ages},
        ),
    }
    if series:
        means = np.full((3, len(series), len(years)), np.nan)
        for n, (data, found) in enumerate(zip(inputs.compositions, fit.means, strict=True)):
            means[:, n, data.year] = found
        names = ("observed_mean", "fitted_mean", "mean_error")
        variables = {name: (("series", "year"), values) for name, values in zip(names, means, strict=True)}
        groups["composition_means"] = xr.Dataset(
            {**variables, "size_factor": ("series", fit.size_factors)}, {"series": series, "year": years}
        )
    if inputs.tags is not None and fit.tags is not None:
        tags = inputs.tags
        by_year = [
            np.bincount(tags.year.ravel(), (n.sum(axis=2) * tags.followed).ravel(), len(years))
            for n in (tags.returned, fit.tags)
        ]
        groups["tags"] = xr.Dataset(
            {"returned": ("year", by_year[0]), "fitted_returns": ("year", by_year[1])}, {"year": years}
        )
    details, ssb = fit.details, fit.draws["ssb"][0]
    rivalry: list[str] = [about_rival(ssb, one.ssb, one.value - fit.optimum.value) for one in fit.rivals[:1]]
    if details is None:
        return groups, rivalry
    groups |= _in_full(problem, fit, details, years, gears)
    if details.profile:
        missing = np.full(len(components), np.nan)
        table = [missing if found is None else flat(found) for _, found in details.profile]
        groups["profile"] = xr.Dataset(
            {
                "negative_log_likelihood": (("point", "component"), table),
                "parameter_value": ("point", [value for value, _ in details.profile]),
                "profiled": problem.inspection[1],
            },
            {"point": range(len(table)), "component": components},
        )
    full = {name: fit.draws[name][0] for name in ("ssb", "recruitment", "f")}
    peeled, notices = retrospective([full, *details.peels], history)
    if details.undetermined:
        notices.append(f"The data do not determine '{details.undetermined}', so standard errors are too small.")
    if any(found is None for _, found in details.profile):
        notices.append("Some points of the likelihood profile did not converge, and are left blank.")
    return groups | peeled, rivalry + notices


def about_sampling(
    problem: CatchAtAgeProblem, fit: CatchAtAgeFit, history: range
) -> tuple[dict[str, xr.Dataset], bool, list[str]]:
    """The datasets of a posterior, whether the draws can be trusted, and notices."""
    chains, sampler = problem.sampling.chains, fit.sampler
    if not sampler:
        return {}, True, []
    if not chains:
        failed = 1 - sampler["converged"].mean()
        text = (
            f"{failed:.0%} of the refits did not converge, and are used as far as they got, so the draws may be too "
            "narrow. Give priors to the parameters that the data hardly determine."
        )
        notices: list[str] = [Notice(text, bool(failed > _MOST_UNCONVERGED), "unconverged refits")] if failed else []
        return {}, True, notices + _about_width(fit.draws["ssb"][1:, -1])
    parameters, ssb = problem.parameters, fit.draws["ssb"][1:]
    values = fit.draws["values"][1:].copy()
    values[:, problem.layout.slots.extra_sd] = np.abs(values[:, problem.layout.slots.extra_sd])
    shown = [n for n in parameters.free if parameters.headline[n]]
    mixed = Mixing.of(np.hstack([values[:, shown], ssb]), sampler["diverging"].reshape(chains, -1))
    posterior = {re.sub(r"[\s/]", "_", parameters.names[n]): ((), values[:, n]) for n in shown}
    groups = {
        "sampling": xr.Dataset(mixed.checks | {"dic": np.nan, "p_value": np.nan}),
        "posterior": by_chain(chains, {**posterior, "ssb": (("year",), ssb)}).assign_coords(year=list(history)),
        "sample_stats": by_chain(chains, {name: ((), one) for name, one in sampler.items()}),
    }
    return groups, mixed.good, mixed.notices


def _about_width(ssb: Floats) -> list[str]:
    """Refits miss that a large stock can fit in more ways than a small one, which tells if its size is vague."""
    spread = np.log(ssb + TINY).std(ddof=1) if len(ssb) >= _FEWEST_TO_JUDGE else 0
    text = (
        f"The data fix the last SSB only loosely (a log sd of {spread:.2f}). Refits then put it 10 to 30% lower than "
        "the posterior does, and risks can be twice as high. Compare with 'sampler: nuts'."
    )
    return [caveat(text, "wide refits")] if spread > _WIDE else []


def _in_full(
    problem: CatchAtAgeProblem, fit: CatchAtAgeFit, details: Details, years: np.ndarray, gears: Sequence[str]
) -> dict[str, xr.Dataset]:
    layout, parameters = problem.layout, problem.parameters
    fleets, ages = len(layout.structure.fleets), np.array(layout.structure.ages)
    shown = [n for n, name in enumerate(gears) if n < fleets or (layout.patterns[n] and name not in gears[:fleets])]
    estimate = fit.draws["values"][0].copy()
    estimate[layout.slots.extra_sd] = np.abs(estimate[layout.slots.extra_sd])
    estimate[layout.slots.catchability] = np.where(
        problem.inputs.indices.weight.any(axis=1), fit.draws["catchability"][0], np.nan
    )
    groups = {
        "parameters": parameter_table(parameters, estimate, details.errors),
        "stock": xr.Dataset(
            {
                "numbers": (("year", "age"), details.numbers),
                "f_at_age": (("year", "age"), details.f_at_age),
                "selectivity": (("year", "fleet", "age"), details.selectivity[:, shown]),
                **{f"log_{name}_error": ("year", errors) for name, errors in details.log_errors.items()},
            },
            {"year": years, "fleet": [gears[n] for n in shown], "age": ages},
        ),
    }
    for lengths, axis, bins in ((False, "age", ages), (True, "length", problem.length_bins)):
        own = [n for n, sampled in enumerate(layout.sampled) if sampled.lengths == lengths]
        table = np.full((3, len(own), len(years), len(bins)), np.nan)
        for row, n in enumerate(own):
            data, fitted = problem.inputs.compositions[n], details.compositions[n]
            error = np.sqrt((fitted + 1e-6) * (1 - fitted + 1e-6) / (data.size * fit.size_factors[n])[:, None])
            own_bins = True if data.pooling is None else data.pooling == np.arange(len(bins))
            shown_values = data.proportions, fitted, (data.proportions - fitted) / error
            table[:, row, data.year] = np.where(own_bins, shown_values, np.nan)
        if own:
            names = ("observed_proportion", "fitted_proportion", "pearson_residual")
            groups[f"{axis}_compositions"] = xr.Dataset(
                {name: (("fleet", "year", axis), values) for name, values in zip(names, table, strict=True)},
                {"fleet": [gears[layout.sampled[n].gear] for n in own], "year": years, axis: bins},
            )
    return groups
