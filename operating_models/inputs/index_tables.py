"""The real values of an index, and their CVs, from whatever table holds them."""

import re

import numpy as np

from operating_models.arrays import Floats
from operating_models.errors import Faults, FitError, InputError, SettingError, spell_runs
from operating_models.inputs.rows import check_rows
from operating_models.inputs.source import Source
from operating_models.notices import caveat
from operating_models.settings.cpue import StandardisedIndex
from operating_models.settings.observation import CvTable, Index
from operating_models.tables.headings import meanings
from operating_models.tables.table import Table
from operating_models.validation import LAST_YEAR, span

_USUAL_HEADINGS = ("cpue", "資源量指数", "資源量指標値", "指数", "標準化cpue", "abundance index")
_LARGEST_CV = 1.5


def index_values(source: Source, name: str, settings: Index, years: range) -> tuple[Floats, Floats]:
    """The index and its CV, by year."""
    if not (settings.standardise or settings.file or source.settings.data.indices):
        raise SettingError(f"indices.{name}", "has no table. Name one in data.indices, or add 'simulated: true'.")
    if settings.standardise:
        table = _standardised(source, name, settings.standardise)
    else:
        table = source.table("indices", f"the index {name}", settings.file, settings.column or name)
    if settings.series or (table.has("index") and table.has(settings.column or "value")):
        table = table.where("index", settings.series or name)
    named = not settings.standardise and (table.has(name) or not table.has("value"))
    column = settings.column or (name if named else "value")
    if not settings.column and not table.has(column) and len(source.model.indices) == 1:
        column = next((usual for usual in _USUAL_HEADINGS if table.has(usual)), column)
        source.tell_of_data(f"Index {name} is read from the column '{column}' of {table.name}.")
    table, faults = source.holding(table, column), Faults()
    with faults:
        check_rows(table, ("year",), (column,), missing=True, negative=settings.log)
    with faults:
        cvs = _cv_table(source, name, settings, table)
    faults.raise_any()
    values = table.numbers(column, missing=True, negative=settings.log)
    listed = np.array(table.whole("year"))
    if settings.years is not None:
        source.within(settings.years, years, f"indices.{name}.years")
        values[~np.isin(listed, span(settings.years, LAST_YEAR))] = np.nan
    if settings.log:
        table.refuse(values > 100, column, "is too large for a logarithm. Remove 'log: true'")
        values = np.exp(values)
    if settings.errors == "lognormal":
        table.refuse(values == 0, column, "cannot be zero with log-normal errors. Blank it, or use 'errors: normal'")
    early = listed[~np.isnan(values) & (listed < years[0])]
    if len(early):
        source.tell_of_data(f"Index {name}: {spell_runs(early)} is before the first catches, and is not used.")
    if len(late := listed[~np.isnan(values) & (listed > years[-1])]):
        source.tell_of_data(
            caveat(
                f"Index {name}: {spell_runs(late)} in {table.name} is after the last year, and is not used. Check it."
            )
        )
    real = table.arrange(values, year=years)
    if cvs is None:
        assert not isinstance(settings.cv, str | CvTable)
        return real, _told_if_large(source, name, np.full(len(years), settings.cv or np.nan))
    table, column = cvs
    cv, valued = table.numbers(column, missing=True), np.array(years)[~np.isnan(real)]
    if absent := spell_runs(set(valued.tolist()) - set(table.whole("year"))):
        raise InputError(f"{table.name}: there is no CV for {absent}, when index {name} has a value. Add it.")
    beside = np.isin(table.whole("year"), valued)
    table.refuse(beside & np.isnan(cv), column, f"is missing beside a value of {name}. Fill it in")
    if not (settings.cv_floor or (settings.extra_sd and "indices.*.extra_sd" in source.model.method.honours)):
        table.refuse(beside & (cv == 0), column, "cannot be zero. Correct it, or set cv_floor")
    cv = table.arrange(cv, year=years)
    if len(valued) > 2 and np.ptp(real[~np.isnan(real)]) and (cv == real)[~np.isnan(real)].all():
        fault = f"the CVs in column '{column}' of {table.name} are the index's own values. Name the column of CVs."
        source.tell_of_data(caveat(f"Index {name}: {fault}"))
    return real, _told_if_large(source, name, cv)


def _told_if_large(source: Source, name: str, cv: Floats) -> Floats:
    if len(given := cv[~np.isnan(cv)]) and (usual := np.median(given)) > _LARGEST_CV:
        fault = f"a CV of {usual:.3g} means {100 * usual:,.0f}%, so the index counts for almost nothing"
        source.tell_of_data(caveat(f"Index {name}: {fault}. Give CVs as fractions, such as 0.2 for 20%."))
    return cv


def _cv_table(source: Source, name: str, settings: Index, own: Table) -> tuple[Table, str] | None:
    """The checked table and column that hold an index's CVs, if any do. `own` is the table of its values."""
    given = settings.cv
    if isinstance(given, str) and not own.has(given) and re.search(r"\.(csv|tsv|txt|xls[xm])(#|$)", given.lower()):
        given = CvTable(file=given)
    if isinstance(given, str):
        own.numbers(given, missing=True)
        return own, given
    if not isinstance(given, CvTable):
        return None
    table = source.table("indices", f"the CVs of {name}", given.file, given.column or "cv")
    if table.has("index"):
        table = table.where("index", settings.series or name)
    # Beside a column of CVs, one with the index's name holds its values.
    beside = table.name == own.name or any("cv" in meanings(heading) for heading in table.other_columns())
    names = [f"{name} cv", f"cv {name}", *([] if beside else [name, settings.column or name, "value"])]
    column = given.column or next((one for one in names if table.has(one)), "cv")
    table = source.holding(table, column)
    check_rows(table, ("year",), (column,), missing=True)
    return table, column


def _standardised(source: Source, name: str, settings: StandardisedIndex) -> Table:
    """The columns year, value and cv. A hindcast's come from a fit that never saw the held-out years."""
    from operating_models.analyses.cpue.standardise import standardise

    records = source.table("indices", f"the index {name}", settings.file)

    def fit(before: int | None) -> tuple[dict[int, tuple[float, float]], list[str]]:
        found = standardise(records, settings, before)
        if found is None:
            return {}, []
        roles = f"factors {', '.join(found.factors)}; covariates {', '.join(found.covariates) or 'none'}"
        by_year = {row.year: (row.value, row.cv) for row in found.index.itertuples()}
        return by_year, [f"Standardised with {roles}.", *found.notices]

    key, before = ("standardise", settings.model_dump_json()), source.held_out_from
    try:
        whole, _ = records.remember((*key, None), lambda: fit(None))
        index, notices = records.remember((*key, before), lambda: fit(before))
    except FitError as error:
        raise SettingError(f"indices.{name}.standardise", f"failed: {error}. Try fewer terms.") from error
    source.notices.extend(f"Index {name}: {notice}" for notice in notices)
    # A refit has units of its own, and its predictions are scored against the whole series. Catchability absorbs this.
    gaps = [np.log(whole[year][0] / value) for year, (value, _) in index.items() if year in whole]
    scale = np.exp(np.mean(gaps)) if gaps else 1.0
    columns = {
        "year": tuple(map(str, index)),
        "value": tuple(str(value * scale) for value, _ in index.values()),
        "cv": tuple(str(cv) for _, cv in index.values()),
    }
    return Table(f"the index standardised from {records.name}", columns, tuple(range(2, len(index) + 2)))
