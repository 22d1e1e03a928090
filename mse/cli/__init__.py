"""The `mse` command. Each command calls one public function, and imports it only then."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli import analyses
from mse.cli.options import Out, argument, option
from mse.errors import InputError, RunError
from mse.progress import as_notice

app = typer.Typer(
    help="Management strategy evaluation for fisheries. Start with: mse init takabe FOLDER, then mse run FOLDER.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
app.add_typer(analyses.prepare, name="prepare")
app.add_typer(analyses.app)

_SCENARIO = "A YAML file, or a folder that holds scenario.yaml."
Scenario = Annotated[Path, argument("SCENARIO", _SCENARIO)]
Scenarios = Annotated[list[Path], argument("SCENARIO...", _SCENARIO)]
ResultsPath = Annotated[Path, argument("RESULTS", "The .nc file that mse run wrote.")]
Jobs = Annotated[int | None, option("N", "Cores to use. By default, all cores if the run is long.")]
Language = Annotated[str, option("en|ja", "English or Japanese.")]
Replicates = Annotated[int | None, option("N", "In place of the scenario's number.")]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"fishery-mse {mse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def init(
    example: Annotated[str, argument("EXAMPLE", "takabe, sbt, bigeye or lobster.")],
    folder: Annotated[Path, argument("DIR", "A new or empty folder.")],
) -> None:
    """Copy an example to start from."""
    print(f'Wrote {mse.init(example, folder)}. Run it with: mse run "{folder}"')


@app.command("import")
def import_assessment(
    path: Annotated[Path, argument("PATH", "Stock Synthesis, ASAP, Lowestoft or frasyr files.")],
    out: Annotated[Path, option("DIR", "A new or empty folder.")],
) -> None:
    """Write a scenario from another tool's assessment."""
    print(mse.import_assessment(path, out=out))


@app.command()
def check(scenarios: Scenarios) -> None:
    """Validate scenarios and their data, and say how big each run is. This runs any rule files that they name."""
    problems: list[str] = []
    for scenario in scenarios:
        try:
            size = mse.check(scenario)
        except InputError as error:
            problems += error.problems
        else:
            print(size, *map(as_notice, size.notices), sep="\n")
    if problems:
        raise InputError(*problems)


@app.command()
def run(
    scenarios: Scenarios,
    out: Out = Path("results"),
    jobs: Jobs = None,
    replicates: Replicates = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write only the results file.")] = False,
    scheduler: Annotated[str | None, option("ADDRESS", "A Dask scheduler to do the work.")] = None,
) -> None:
    """Condition the grid, run the procedures against it, and compare them."""
    from mse.views.terminal import print_comparison

    batch = mse.run_batch(
        scenarios, out=out, jobs=jobs, replicates=replicates, report=not no_report, scheduler=scheduler
    )
    for results in batch:
        print_comparison(results)
        if not no_report:
            print(f"Report: {results.path.with_suffix('.html')}")


@app.command()
def condition(scenario: Scenario, out: Out = Path("results"), jobs: Jobs = None) -> None:
    """Fit the operating models only, and store their diagnostics."""
    from mse.views.terminal import print_conditioning

    print_conditioning(mse.condition(scenario, out=out, jobs=jobs))


@app.command()
def tune(scenario: Scenario, out: Out = Path("results"), jobs: Jobs = None, replicates: Replicates = None) -> None:
    """Tune the procedures to their targets, and search for Pareto fronts."""
    from mse.views.terminal import print_tuning

    print_tuning(mse.tune(scenario, out=out, jobs=jobs, replicates=replicates))


@app.command()
def hindcast(scenario: Scenario, out: Out = Path("results"), jobs: Jobs = None) -> None:
    """Rank the operating models by how well they predict the last years of the indices."""
    from mse.views.terminal import print_hindcast

    print_hindcast(mse.hindcast(scenario, out=out, jobs=jobs))


@app.command("self-test")
def self_test(
    scenario: Scenario,
    cell: Annotated[list[str] | None, option("AXIS=LEVEL", "May be repeated. By default, the heaviest cell.")] = None,
    datasets: Annotated[int, option("N", "How many to simulate.")] = 50,
    out: Out = Path("results"),
    jobs: Jobs = None,
    language: Language = "en",
) -> None:
    """Refit a cell to data simulated from its own fit, and chart the bias and coverage."""
    if faulty := [one for one in cell or () if "=" not in one]:
        raise InputError(f"--cell {faulty[0]} needs an axis and a level, as in --cell M=0.2.")
    levels = {axis.strip(): level.strip() for axis, _, level in (one.partition("=") for one in cell or ())}
    print(mse.self_test(scenario, cell=levels, datasets=datasets, out=out, jobs=jobs, language=language))


@app.command()
def advise(
    scenario: Scenario,
    procedure: Annotated[list[str] | None, option("LABEL", "Only this procedure. May be repeated.")] = None,
    results: Annotated[Path | None, option("FILE", "The .nc file of a run or a tuning.")] = None,
    year: Annotated[int | None, option("N", "The year to advise for.")] = None,
    last_tac: Annotated[float | None, option("X", "The TAC now in force.")] = None,
) -> None:
    """Apply the procedures to the real data, and give their advice."""
    print(mse.advise(scenario, procedures=procedure or None, results=results, year=year, last_tac=last_tac))


@app.command()
def procedures(name: Annotated[str | None, argument("[NAME]", "One rule or estimator, in full.")] = None) -> None:
    """List the rules that a procedure can use, with their parameters."""
    from mse.cli.catalogue import list_procedures

    print(list_procedures(name))


@app.command()
def report(
    results: ResultsPath,
    language: Language = "en",
    out: Annotated[Path | None, option("FILE", "By default, beside the results.")] = None,
) -> None:
    """Write the committee's report: one HTML page that works offline."""
    print(f"Report: {mse.report(results, language=language, out=out)}")


@app.command()
def export(
    results: ResultsPath, out: Annotated[Path | None, option("DIR", "By default, beside the results.")] = None
) -> None:
    """Write the results as CSV tables and an Excel workbook."""
    for path in mse.export(results, out=out):
        print(f"Wrote {path}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page may lack a label's characters
    try:
        app(prog_name="mse")
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
