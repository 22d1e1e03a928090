"""A look at every table that a cell names, each on its own, so that one fault does not hide the rest."""

from collections.abc import Iterator
from dataclasses import replace

from operating_models.errors import Faults
from operating_models.inputs.age_structure import read_structure, stated_ages
from operating_models.inputs.ageing_error import age_range, read_chances
from operating_models.inputs.at_age import AgeReader, check_column
from operating_models.inputs.catches import read_catch, read_catch_at_age, year_range
from operating_models.inputs.compositions import composition_table, value_column
from operating_models.inputs.days import check_daily_catch, check_days
from operating_models.inputs.index_tables import index_values
from operating_models.inputs.rows import check_rows
from operating_models.inputs.source import Source
from operating_models.settings.at_age import AtAge, Column
from operating_models.settings.methods import DynamicsKind
from operating_models.settings.selectivity import FittedSelectivity


def check_tables(source: Source, faults: Faults) -> None:
    """Adds to `faults`. They are worded as the methods' own readers word them, so none is told twice."""
    source = replace(source, notices=[])
    files, model = source.settings.data, source.model
    by_age = model.method.dynamics is DynamicsKind.AGE_STRUCTURED
    for file in filter(None, dict(files).values()):
        with faults:
            source.tables(file)
    if files.catch:
        with faults:
            read_catch(source, pooled=model.method.built_on_numbers)
    if files.catch_at_age and by_age:
        with faults:
            if model.method.fits_compositions and files.catch:
                _compositions(source, "catch_at_age", "age")
            else:
                read_catch_at_age(source)
    for name, index in model.indices.items():
        if not index.simulated and not index.standardise:
            with faults:
                index_values(source, name, index, range(source.last_year + 1))
    for column in ("age", "length"):
        if getattr(files, f"{column}_compositions"):
            with faults:
                _compositions(source, f"{column}_compositions", column)
    if files.tags:
        with faults:
            keys = ("release_year", "release_age", "year", "fleet")
            check_rows(source.table("tags", ""), keys, ("returned", "released"), optional=("fleet",))
    if files.ageing_error:
        with faults:
            read_chances(source.table("ageing_error", ""), "true_age", "read_age")
    for market in filter(None, (fleet.market for fleet in model.fleets.values())):
        with faults:
            check_rows(source.tables(market.file).holding(market.column), ("year",), (market.column,), missing=True)
    if model.method.recruits_file:
        with faults:
            table = source.tables(model.method.recruits_file(model.conditioning)).holding("recruits")
            check_rows(table, ("year", "birth_season"), ("recruits",), optional=("birth_season",))
    if model.method.dynamics is DynamicsKind.DAILY:
        for role, check in (("days", check_days), ("daily_catch", check_daily_catch)):
            if getattr(files, role):
                with faults:
                    check(source.table(role, "").holding("number"))
    if by_age:
        # Rows can be checked even if the catches, which give the years and ages, cannot be read.
        for _, written in _by_age(source):
            form = Column(column=written) if isinstance(written, str) else written
            if isinstance(form, Column) and (file := form.file or files.biology):
                with faults:
                    check_column(source.holding(source.tables(file).part(form.column), form.column), form.column)
        with faults:
            _biology(source, faults)


def _compositions(source: Source, role: str, column: str) -> None:
    table = composition_table(source, role).holding("number", column)
    check_rows(
        table, ("year", "fleet", column), (value_column(table),), optional=("fleet",), missing=True, classes=True
    )


def _biology(source: Source, faults: Faults) -> None:
    files, model = source.settings.data, source.model
    on_numbers = model.method.built_on_numbers
    file = files.catch_at_age if on_numbers else files.catch or files.catch_at_age
    if file is None:
        return
    catch = source.table("catch_at_age" if file is files.catch_at_age else "catch", "").holding("number")
    from_table = file == files.catch_at_age and (on_numbers or model.ages is None)
    ages = age_range(catch, "age") if from_table else stated_ages(source)
    reader = AgeReader(source, read_structure(source, ages, ("fishery",)), year_range(catch))
    for setting, written in _by_age(source):
        if written is not None and not isinstance(written, FittedSelectivity):
            with faults:
                reader.read(written, setting)


def _by_age(source: Source) -> Iterator[tuple[str, AtAge | FittedSelectivity | None]]:
    model = source.model
    for setting in ("natural_mortality", "weight", "spawning_weight", "maturity", "length"):
        yield setting, getattr(model, setting)
    for name, fleet in model.fleets.items():
        yield f"fleets.{name}.selectivity", fleet.selectivity
        yield f"fleets.{name}.weight", fleet.weight
    for name, index in model.indices.items():
        yield f"indices.{name}.selectivity", index.selectivity
