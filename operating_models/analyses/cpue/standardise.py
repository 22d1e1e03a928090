"""From a table of catch and effort to a yearly index with its CV."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from operating_models.analyses.cpue.glm import FREE_SCALE, Response
from operating_models.analyses.cpue.parts import Part, fit_part
from operating_models.analyses.cpue.records import Records, read_records, year_column
from operating_models.arrays import Floats
from operating_models.errors import FitError, spell_runs
from operating_models.settings.cpue import Standardisation
from operating_models.tables.formula import Node, parse_formula
from operating_models.tables.table import Table, column_key

_LOGS = ("log", "log10", "log2", "log1p")
_LOGGED_COLUMN = re.compile(r"(log|ln)([_.(].+|cpue.*)|.+[_.](log|ln)|対数.+")


@dataclass(frozen=True)
class Standardised:
    index: pd.DataFrame
    """Columns year, value, cv, lower and upper (95%), nominal and rows."""
    parts: list[Part]
    """A delta model's presence comes second."""
    factors: list[str]
    covariates: list[str]
    notices: list[str]


def standardise(table: Table, settings: Standardisation, before: int | None = None) -> Standardised | None:
    """Fit to the years before `before`; None if there are none. Raises `InputError` and `FitError`."""
    notices: list[str] = []
    formula, year = parse_formula(settings.formula), year_column(table, settings)
    presence = parse_formula(settings.presence) if settings.presence else None
    records = read_records(table, formula.columns + (presence.columns if presence else []), settings, before, notices)
    if not len(records):
        return None
    assert formula.response is not None
    node, constant = _unlogged(formula.response, records, settings, notices)
    family, delta = settings.family.removeprefix("delta_"), settings.family.startswith("delta")
    _check_response(records, node, constant, settings)
    if not constant:
        caught = pd.Series(records.numbers(node)).groupby(records.groups([year])).transform("max").to_numpy() > 0
        if not caught.any():
            raise records.error(f"{node} is zero in every row. Check the column")
        if not caught.all():
            notices.append(f"Nothing was caught in {spell_runs(records.data[year][~caught])}, which has no value.")
            records = records.where(caught)
    y, offset = records.numbers(node), records.total(formula.offsets)
    used = y > 0 if delta else np.ones(len(y), dtype=bool)
    values = np.log(y[used] + constant) if family == "lognormal" else y[used]
    response = Response(family, values, offset[used], settings.tweedie_power)
    parts = [fit_part(records.where(used), formula, response, year, settings, notices)]
    if delta:
        if used.all():
            raise records.error(f"{node} has no zeros, so a delta model has nothing to add. Use the {family} family")
        if presence is None:
            # The odds of a catch are not proportional to effort, so its effect is estimated.
            efforts = [(Node("I", (one,)),) for one in formula.offsets if np.ptp(records.numbers(one)) > 0]
            presence = replace(formula, terms=tuple(sorted([*formula.terms, *efforts], key=len)), offsets=())
        chance = Response("binomial", used.astype(float), records.total(presence.offsets))
        parts.append(fit_part(records, presence, chance, year, settings, notices))

    years, first, group = np.unique(records.data[year].to_numpy(int), return_index=True, return_inverse=True)
    _check_estimable(parts, records, first, year, notices)
    value, cv = _index(parts, records, year, settings, constant / np.exp(offset.mean()), delta)
    if not (np.isfinite(cv).all() and (value > 0).all()):
        bad = spell_runs(years[~np.isfinite(cv) | ~(value > 0)])
        when = ", once the constant is taken off" if constant else ""
        raise FitError(f"the index is not above zero in {bad}{when}")
    fit = parts[0].fit
    exact = not delta and family in FREE_SCALE
    quantile = special.stdtrit(len(y) - len(fit.coefficients), 0.975) if exact else special.ndtri(0.975)
    rows, spread = np.bincount(group), np.exp(np.minimum(quantile * cv, 500))
    index = pd.DataFrame({"year": years, "value": value, "cv": cv, "lower": value / spread, "upper": value * spread})
    index = index.assign(nominal=np.bincount(group, y / np.exp(offset)) / rows, rows=rows)
    return Standardised(index, parts, *_roles(parts, notices), list(dict.fromkeys(notices)))


def _unlogged(node: Node, records: Records, settings: Standardisation, notices: list[str]) -> tuple[Node, float]:
    """The response before any logarithm, and the constant to add to it."""
    written, constant = node, 0.0
    while node.kind == "I":
        node = node.parts[0]
    if node.kind == "column" and _LOGGED_COLUMN.fullmatch(node.value):
        notices.append(f"By its name, {node} is taken to hold natural logarithms. If it does not, rename it.")
        node = Node("exp", (node,))
    elif node.kind in _LOGS:
        if node.kind in ("log10", "log2"):
            notices.append(f"The coefficients are in natural logarithms, not {node.kind}. The index is the same.")
        node, constant = node.parts[0], 1.0 if node.kind == "log1p" else 0.0
    elif node.kind == "-" and all(part.kind == "log" for part in node.parts):
        node = Node("/", tuple(part.parts[0] for part in node.parts))
    elif any(part.kind in _LOGS for part in node.walk()):
        raise records.error(f"the response {written} has a logarithm inside it. Write it as log(...), or without one")
    else:
        return node, settings.constant
    if node.kind == "+" and any(part.kind == "number" for part in node.parts):
        node, number = sorted(node.parts, key=lambda part: part.kind == "number")
        constant += number.value
    if settings.family != "lognormal" and (constant or settings.family != "delta_lognormal"):
        raise records.error(f"the {settings.family} family takes the catch itself. Write {node} in place of {written}")
    if constant and settings.constant:
        raise records.error(f"{written} already adds a constant. Give it once")
    return node, constant or settings.constant


def _check_response(records: Records, node: Node, constant: float, settings: Standardisation) -> None:
    y = records.numbers(node)
    records.refuse(y < 0, f"{node} is negative", f"Correct them; if they are logarithms, write exp({node})")
    if settings.family in ("lognormal", "gamma") and not constant:
        records.refuse(
            y == 0,
            f"{node} is zero, which the {settings.family} family cannot fit",
            "Set the family to delta_lognormal, delta_gamma, tweedie or (for counts) negative_binomial; or add a "
            f"constant to a lognormal response; or keep only '{node} > 0'",
        )
    if settings.family in ("poisson", "negative_binomial"):
        remedy = "Use the number caught, with offset(log(effort)) as a term; or the tweedie family"
        records.refuse(np.abs(y - y.round()) > 1e-6, f"{node} is not a count", remedy)


def _check_estimable(parts: list[Part], records: Records, first: np.ndarray, year: str, notices: list[str]) -> None:
    for part in parts:
        rows = part.design.rows_at(records, first, {year})
        if (np.abs((rows - rows[0]) @ part.confounded) > 1e-7).any():
            raise records.error(
                "the year effects cannot be told apart from another term, as when one set of vessels or areas wholly "
                "replaces another. Drop that term, or standardise the periods separately"
            )
        if part.confounded.size and all(len(term) == 1 for term in part.design.terms):
            notices.append("Some terms repeat what others say. Their redundant coefficients are left out.")


def _index(
    parts: list[Part], records: Records, year: str, settings: Standardisation, constant: float, delta: bool
) -> tuple[Floats, Floats]:
    """By year, the value and its delta-method CV. Without squares, the whole ground is one square."""
    square, varying = np.zeros(len(records), dtype=int), set()
    if settings.squares:
        square = records.groups([column_key(name) for name in settings.squares])
        varying = set(records.data.columns[records.data.groupby(square).nunique().max() == 1]) - {year}
    places = np.unique(square, return_index=True)[1]
    size = np.ones(len(places))
    if settings.square_size:
        size = records.numbers(Node("column", value=column_key(settings.square_size)))[places]
        if column_key(settings.square_size) not in varying or (size <= 0).any():
            raise records.error(f"{settings.square_size} must have one value above zero in each square. Correct it")
    mean_of_log = delta and parts[0].response.family == "lognormal"
    years = records.data[year].to_numpy()
    values, slopes = [], []
    for one in np.unique(years):
        then = Records(records.table, records.data.assign(**{year: one}))
        rows = [part.design.rows_at(then, places, varying | {year}) @ part.basis for part in parts]
        rate = np.exp(rows[0] @ parts[0].fit.coefficients + mean_of_log * parts[0].fit.dispersion / 2)
        changes = [np.where(rate > constant, rate, 0)]
        if delta:
            chance = special.expit(rows[1] @ parts[1].fit.coefficients + parts[1].response.offset.mean())
            rate = rate * chance
            changes = [rate, rate * (1 - chance)]
        fished = np.isin(np.arange(len(places)), square[years == one])
        weights = np.array([size, np.where(fished, size, 0)]) / size.sum()
        values.append(weights @ np.maximum(rate - constant, 0))
        slopes.append([weights * change @ row for change, row in zip(changes, rows, strict=True)])
    blend = np.array([settings.constant_squares, 1 - settings.constant_squares])
    with np.errstate(all="ignore"):
        if blend.all():
            blend = blend / np.mean(values, axis=0)
        value, variance = np.array(values) @ blend, np.zeros(len(values))
        for number, part in enumerate(parts):
            slope = np.array([blend @ of_year[number] for of_year in slopes])
            variance += np.sum(slope @ part.fit.covariance * slope, axis=1)
        return value, np.sqrt(variance) / value


def _roles(parts: list[Part], notices: list[str]) -> tuple[list[str], list[str]]:
    """The names of the factors and of the covariates."""
    variables = {node: variable for part in parts for node, variable in part.design.variables.items()}
    factors, covariates = [], []
    for node, variable in variables.items():
        if variable.levels is not None:
            factors.append(str(node.operand))
            continue
        covariates.append(str(node))
        distinct = np.unique(variable.values)
        if node.kind == "column" and 2 < len(distinct) <= 30 and not (distinct % 1).any():
            notices.append(f"{node} is fitted as a straight line. If its numbers are codes, write factor({node}).")
    return list(dict.fromkeys(factors)), covariates
