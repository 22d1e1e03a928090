"""The commands that make a single analysis and print its findings: `mse prepare ...`, `depletion` and `optimise`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mse
from mse.cli.options import Out, argument, fixed_values, name_value_pairs, option
from mse.errors import InputError

if TYPE_CHECKING:
    from mse.views.findings import Findings

prepare = typer.Typer(help="Turn raw data into the tables that a scenario reads.", no_args_is_help=True)
app = typer.Typer()

TablePath = Annotated[Path, argument("TABLE", "A table of data.")]
OutFile = Annotated[Path | None, option("FILE", "The CSV file to write. Other tables and charts go beside it.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the estimates as JSON.")]
PlusGroup = Annotated[int | None, option("AGE", "Pool this age and all older ones.")]

_FAMILIES = "lognormal, poisson, negative_binomial, gamma, delta_lognormal, delta_gamma or tweedie."
_CURVE = "von_bertalanffy (the default), gompertz, logistic, richards, seasonal_richards or all. May be repeated."
_SPLIT = "none, sex, area or sex+area, for all parameters or as in linf=sex. May be repeated. By default AIC chooses."
_MODE_CURVE = "von_bertalanffy (the default), gompertz, logistic or richards, each also as seasonal_NAME; or all."
_SD = "Of length at age: constant (the default), linear, logistic, tanaka or all."
_DECAY = "The age from which numbers fall as exp(-z), or none (the default)."
_GROUP = "Columns by which parameters differ: none, or as in k=sex+year. Commas separate ways to compare. Default: sex."
_PERIOD = "date, month or year: each row of the catch table takes the samples of the same one."
_FORM = "constant (the default), I to XIV, terms such as temperature+moon, or all. May be repeated."
_LIKELIHOOD = (
    "poisson, binomial, binomial_normal, multinomial_normal, overdispersed_binomial, overdispersed_multinomial, "
    "normal, lognormal, negative_binomial or all. May be repeated. By default AIC chooses among the last five."
)


def _show(findings: "Findings", out: Path | None, as_json: bool) -> None:
    """With `as_json`, nothing but the JSON goes to standard output."""
    written = [] if out is None else findings.save(out)
    print(findings.to_json() if as_json else findings)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr if as_json else sys.stdout)


@prepare.command()
def cpue(
    table: TablePath,
    formula: Annotated[str, option("F", 'Such as "catch ~ year + area + offset(log(effort))".')],
    family: Annotated[str, option("NAME", _FAMILIES)] = "lognormal",
    constant: Annotated[float, option("X", "Added to a lognormal response before the logarithm.")] = 0.0,
    presence: Annotated[str | None, option("TERMS", "Of a delta model's chance of a catch.")] = None,
    tweedie_power: Annotated[float | None, option("P", "Between 1 and 2; estimated unless given.")] = None,
    year: Annotated[str | None, option("COLUMN", "The column of years, if it has another name.")] = None,
    select: Annotated[bool, typer.Option("--select", help="Use the subset of terms with the lowest AIC.")] = False,
    empty_cells: Annotated[str, option("RULE", "fill (from the main effects) or refuse.")] = "fill",
    keep: Annotated[list[str] | None, option("CONDITION", 'Such as "hooks >= 1000". May be repeated.')] = None,
    core_years: Annotated[int | None, option("N", "Keep the vessels that count in N years or more.")] = None,
    core_top: Annotated[int | None, option("N", "Count only each year's top N vessels.")] = None,
    core_by: Annotated[str | None, option("COLUMN", "The catch that ranks the vessels.")] = None,
    vessel: Annotated[str, option("COLUMN", "The column that names the vessels.")] = "vessel",
    squares: Annotated[list[str] | None, option("COLUMN", "Sum over these squares. May be repeated.")] = None,
    square_size: Annotated[str | None, option("COLUMN", "The squares' areas.")] = None,
    constant_squares: Annotated[float, option("W", "1 for constant squares, 0 for variable, or a blend.")] = 1.0,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Standardise catch rates into an index with the columns year, value and cv."""
    options = {key: value for key, value in locals().items() if key not in ("out", "as_json") and value is not None}
    _show(mse.prepare.cpue(**options), out, as_json)


@prepare.command()
def splice(
    older: Annotated[Path, argument("OLDER", "An index: year, value and perhaps cv.")],
    newer: Annotated[Path, argument("NEWER", "The index that continues it.")],
    overlap: Annotated[str | None, option("YEARS", "Whose means are matched; by default all shared years.")] = None,
    switch: Annotated[int | None, option("YEAR", "The first from NEWER; by default after OLDER ends.")] = None,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Join a newer index to an older one by the ratio of their means."""
    _show(mse.prepare.splice(older, newer, overlap=overlap, switch=switch), out, as_json)


@prepare.command()
def growth(
    table: TablePath,
    curve: Annotated[list[str] | None, option("NAME", _CURVE)] = None,
    split: Annotated[list[str] | None, option("HOW", _SPLIT)] = None,
    fix: Annotated[list[str] | None, option("NAME=VALUE", "As in t0=0. May be repeated.")] = None,
    weight_errors: Annotated[str | None, option("KIND", "additive or multiplicative. By default AIC chooses.")] = None,
    female_share: Annotated[float | None, option("P", "Of unsexed fish. By default, that of the sexed.")] = None,
    last_age: Annotated[int | None, option("AGE", "Of the biology table. By default, the oldest fish's.")] = None,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Fit growth, weight and maturity to fish with age, length, and optionally sex, area, weight and mature."""
    findings = mse.prepare.growth(
        table,
        curve=curve or "von_bertalanffy",
        split=name_value_pairs("--split", split),
        fix=fixed_values(fix, example="t0=0"),
        weight_errors=weight_errors,
        female_share=female_share,
        last_age=last_age,
    )
    _show(findings, out, as_json)


@prepare.command()
def ageing_error(table: TablePath, plus_group: PlusGroup = None, out: OutFile = None, as_json: AsJson = False) -> None:
    """Estimate ageing error from repeated readings (fish, age), or a conversion from pairs (scale_age, otolith_age)."""
    _show(mse.prepare.ageing_error(table, plus_group=plus_group), out, as_json)


@prepare.command()
def catch_at_age(
    table: TablePath,
    catch_unit: Annotated[str, option("UNIT", "Of the landings: g, kg, t, kt or fish.")],
    weight_unit: Annotated[str | None, option("UNIT", "Of the weight of one fish: g, kg or t.")] = None,
    samples: Annotated[Path | None, option("FILE", "Sampled fish, by age or by length.")] = None,
    key: Annotated[Path | None, option("FILE", "Ages by market category or by length.")] = None,
    conversion: Annotated[Path | None, option("FILE", "From scale ages to otolith ages.")] = None,
    plus_group: PlusGroup = None,
    bin_width: Annotated[float | None, typer.Option(help="Sort lengths into bins this wide.")] = None,
    borrow: Annotated[bool, typer.Option("--borrow", help="Fill gaps from the nearest year or length.")] = False,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Raise samples or a key to the landings (year, catch), giving numbers at age."""
    found = mse.prepare.catch_at_age(
        table,
        catch_unit=catch_unit,
        weight_unit=weight_unit,
        samples=samples,
        key=key,
        conversion=conversion,
        plus_group=plus_group,
        bin_width=bin_width,
        borrow=borrow,
    )
    _show(found, out, as_json)


@prepare.command()
def year_classes(
    table: TablePath,
    age: Annotated[int | None, typer.Option(help="Date year classes at this age; by default the youngest.")] = None,
    cohorts: Annotated[str | None, option("YEARS", "Years of birth to scale to mean 1.")] = None,
    errors: Annotated[str, option("KIND", "lognormal, or normal, which allows zeros.")] = "lognormal",
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the strength of year classes from indices at age (year, age, value)."""
    _show(mse.prepare.year_classes(table, age=age, cohorts=cohorts, errors=errors), out, as_json)


@prepare.command()
def length_frequency(
    table: TablePath,
    last_age: Annotated[list[int], option("AGE", "The oldest age group.")],
    first_age: Annotated[int, option("AGE", "The age of the youngest mode.")] = 1,
    first_month: Annotated[int, option("MONTH", "Ages and years count from its first day.")] = 1,
    curve: Annotated[list[str] | None, option("NAME", _MODE_CURVE)] = None,
    sd: Annotated[list[str] | None, option("FORM", _SD)] = None,
    decay_from: Annotated[list[str] | None, option("AGE", _DECAY)] = None,
    selectivity: Annotated[list[str] | None, option("FORM", "none (the default), logistic or all.")] = None,
    split: Annotated[list[str] | None, option("HOW", _GROUP)] = None,
    fix: Annotated[list[str] | None, option("NAME=VALUE", "As in linf=98.5.")] = None,
    catch: Annotated[Path | None, option("TABLE", "With date and catch, in numbers.")] = None,
    period: Annotated[str, option("SPAN", _PERIOD)] = "date",
    bin_width: Annotated[float | None, option("WIDTH", "By default, from the lengths.")] = None,
    starts: Annotated[int, option("N", "Starting points for each model.")] = 4,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Split samples with date, length and number into ages, and give the catch at age.

    Repeat --last-age, --curve, --sd, --decay-from or --selectivity to compare models by AIC.
    """
    for age in decay_from or ():
        if age != "none" and not age.isdecimal():
            raise InputError(f"--decay-from: cannot read '{age}'. Give a whole age, or none.")
    findings = mse.prepare.length_frequency(
        table,
        last_age=last_age,
        first_age=first_age,
        first_month=first_month,
        curve=curve or "von_bertalanffy",
        sd=sd or "constant",
        decay_from=[None if age == "none" else int(age) for age in decay_from or ["none"]],
        selectivity=selectivity or "none",
        split=name_value_pairs("--split", split),
        fix=fixed_values(fix, example="linf=98.5"),
        catch=catch,
        period=period,
        bin_width=bin_width,
        starts=starts,
    )
    _show(findings, out, as_json)


@app.command()
def depletion(
    table: TablePath,
    catchability: Annotated[list[str] | None, option("FORM", _FORM)] = None,
    likelihood: Annotated[list[str] | None, option("NAME", _LIKELIHOOD)] = None,
    covariate: Annotated[
        list[str] | None, option("COLUMN", "Has a log-linear effect on catchability. May be repeated.")
    ] = None,
    coldest_day: Annotated[
        int | None, option("N", "Of the season, for forms IX to XIV. By default, from the data.")
    ] = None,
    level: Annotated[float, option("P", "Of the intervals.")] = 0.95,
    out: OutFile = None,
    as_json: AsJson = False,
) -> None:
    """Estimate abundance from day, catch and effort, and optionally date, season, temperature and waves."""
    findings = mse.depletion(
        table,
        catchability=catchability or "constant",
        likelihood=likelihood,
        covariate=covariate or (),
        coldest_day=coldest_day,
        level=level,
    )
    _show(findings, out, as_json)


@app.command()
def optimise(
    scenario: Annotated[Path, argument("SCENARIO", "A scenario with 'method: daily'.")],
    out: Out = Path("results"),
    as_json: AsJson = False,
) -> None:
    """Find the best fishing calendar and gear, and the frontier of revenue against %SPR."""
    _show(mse.optimise(scenario, out=out), None, as_json)
    if not as_json:
        print(f"Wrote the policy, with its tables and charts, to {out}")
