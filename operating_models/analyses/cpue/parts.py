"""One part of a standardisation (a delta model has two): choosing its terms, fitting it and describing it."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from operating_models.analyses.cpue.design import Design, orthonormal, read_variable
from operating_models.analyses.cpue.glm import FREE_SCALE, Glm, Response, deviance, fit_glm, penalise
from operating_models.analyses.cpue.records import Records
from operating_models.arrays import Floats
from operating_models.errors import FitError
from operating_models.settings.cpue import Standardisation
from operating_models.tables.formula import Formula, Term, term_name

_MOST_MODELS = 5000


@dataclass(frozen=True)
class Part:
    design: Design
    response: Response
    fit: Glm
    basis: Floats
    """Turns the fit's coefficients into those of the design's columns."""
    confounded: Floats
    """By (design column, direction): changes in the main effects that leave the fit as it is."""
    intercept: bool
    ranking: pd.DataFrame | None

    def coefficients(self) -> pd.DataFrame:
        """With each factor's first level as its baseline."""
        matrix, names = self.design.as_in_r(self.intercept)
        size = np.linalg.norm(matrix, axis=0)
        change = np.linalg.lstsq(matrix / size, self.design.matrix()[0] @ self.basis)[0] / size[:, None]
        errors = np.sqrt(np.sum(change @ self.fit.covariance * change, axis=1))
        return pd.DataFrame({"term": names, "estimate": change @ self.fit.coefficients, "se": errors})

    def anova(self) -> pd.DataFrame:
        """Type III: each term's columns are dropped in turn, with all the others kept."""
        (matrix, owner), fit, rows = self.design.matrix(), self.fit, []
        rank = len(fit.coefficients)
        left = len(matrix) - rank
        for number, term in enumerate(self.design.terms):
            rest = orthonormal(matrix[:, owner != number])
            df, rise, statistic, p = rank - rest.shape[1], np.nan, np.nan, np.nan
            if df:
                rise = max(deviance(rest, self.response, fit.shape) - fit.deviance, 0)
                if self.response.family in FREE_SCALE:
                    statistic = rise / df / fit.scale
                    p = special.fdtrc(df, left, statistic)
                else:
                    p = special.chdtrc(df, rise)
            rows.append((term_name(term), df, rise, statistic, p))
        rows.append(("Residuals", left, fit.deviance, np.nan, np.nan))
        return pd.DataFrame(rows, columns=["term", "df", "deviance", "F", "p"])


def fit_part(
    records: Records, formula: Formula, response: Response, year: str, settings: Standardisation, notices: list[str]
) -> Part:
    variables = {node: read_variable(node, records, year) for term in formula.terms for node in term}
    years = [term for term in formula.terms if len(term) == 1 and term[0].columns == [year]]
    if not any(np.array_equal(variables[term[0]].values, records.groups([year])) for term in years):
        raise records.error(f"the formula has no term '{year}', which the index is made from. Add it")
    design, ranking = Design(records, variables, formula.terms), None
    if settings.select:
        terms, ranking = _select(design, response, years[0], notices)
        design = Design(records, {node: variables[node] for term in terms for node in term}, terms)
    _report_empty(design, response.family, settings, notices)
    matrix, basis, confounded = design.identified()
    if basis.shape[1] >= len(records):
        raise records.error(
            f"{len(records)} rows are too few for {basis.shape[1]} coefficients. Use fewer terms, or unaggregated rows"
        )
    fit = fit_glm(matrix, response)
    if extreme := _separated(design, response):
        fit = penalise(matrix, response, fit)
        what = "no catch, or a catch in every row" if response.family == "binomial" else "no catch"
        notices.append(
            f"Some levels of {', '.join(extreme)} have {what}, so the {response.family} coefficients have Firth's "
            "penalty, which keeps them finite."
        )
    if response.family == "poisson" and fit.dispersion > 1.5:
        notices.append(
            f"The counts have {fit.dispersion:.3g} times the Poisson variance, so the CVs are too small. "
            "Use the negative_binomial family."
        )
    return Part(design, response, fit, basis, confounded, formula.intercept, ranking)


def _select(
    design: Design, response: Response, year: Term, notices: list[str]
) -> tuple[tuple[Term, ...], pd.DataFrame]:
    """Every subset that has the year, and has with each interaction the formula's terms that lie within it."""
    subsets: list[tuple[Term, ...]] = [()]
    for term in design.terms:
        within = [other for other in design.terms if set(other) < set(term)]
        grown = [(*subset, term) for subset in subsets if all(other in subset for other in within)]
        subsets = grown if term == year else subsets + grown
        if len(subsets) > _MOST_MODELS:
            raise design.records.error(f"there are over {_MOST_MODELS} subsets to select from. Use fewer terms")
    fits = {}
    for subset in subsets:
        matrix = orthonormal(replace(design, terms=subset).matrix()[0])
        if matrix.shape[1] < len(matrix):
            with contextlib.suppress(FitError):
                fit = fit_glm(matrix, response)
                fits[subset] = (" + ".join(map(term_name, subset)), fit.parameters, fit.log_likelihood, fit.aic)
    if not fits:
        raise FitError(f"none of the {response.family} models could be fitted")
    if len(fits) < len(subsets):
        notices.append(f"{len(subsets) - len(fits)} {response.family} models could not be fitted, and are not ranked.")
    ranked = sorted(fits, key=lambda subset: (round(fits[subset][-1], 6), len(subset)))
    table = pd.DataFrame([fits[subset] for subset in ranked], columns=["terms", "parameters", "log_likelihood", "aic"])
    notices.append(f"Of {len(fits)} {response.family} models, the lowest AIC is that of {table.terms[0]}.")
    return ranked[0], table.assign(delta_aic=table.aic - table.aic[0])


def _report_empty(design: Design, family: str, settings: Standardisation, notices: list[str]) -> None:
    rows = "rows with a catch" if settings.family.startswith("delta") and family != "binomial" else "rows"
    for term in design.terms:
        if empty := design.empty_cells(term):
            listed = ", ".join(empty[:8]) + (", ..." if len(empty) > 8 else "")
            fact = f"{term_name(term)} has no {rows} in {len(empty)} of its cells ({listed})"
            if settings.empty_cells == "refuse":
                raise design.records.error(f"{fact}. Merge levels, drop the interaction, or set empty_cells to fill")
            notices.append(f"{fact}. They are predicted from the main effects, with no interaction of their own.")


def _separated(design: Design, response: Response) -> list[str]:
    """The terms with a level or cell whose maximum-likelihood effect is infinite."""
    if response.family in ("lognormal", "gamma"):
        return []
    found = []
    for term in design.terms:
        if len(design.factors(term)) == len(term):
            caught = pd.Series(response.values > 0).groupby(design.cells(term)).mean()
            if (caught == 0).any() or (response.family == "binomial" and (caught == 1).any()):
                found.append(term_name(term))
    return found
