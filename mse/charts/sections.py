"""The fixed charts of a report, by section."""

from mse.charts import projections
from mse.charts.diagnostics import diagnostic_figures
from mse.charts.figure import Figure
from mse.charts.hindcast import hindcast_figures
from mse.charts.pareto import pareto_figures
from mse.language import Words
from mse.results import frames
from mse.results.analysis import Analysis


def report_figures(analysis: Analysis, words: Words) -> dict[str, list[Figure]]:
    """For the reference set or one trial."""
    stock = frames.comparable(analysis, ("ssb", "catch", "f", "recruitment"))
    return {
        **({"searches": pareto_figures(analysis.file, words)} if analysis.trial is None else {}),
        "futures": [
            projections.history(analysis, words, stock[0]),
            *(
                projections.trajectories(analysis, words, name)
                for name in (*stock, *analysis.file.optional(analysis.trial))
                if analysis.file.kept(name)
            ),
        ],
        "kobe": _kobe_figures(analysis, words),
        "science": [
            *(projections.convergence(analysis, words, label) for label in list(analysis.statistics)[:1]),
            *diagnostic_figures(analysis.file, analysis.trial, words),
            *hindcast_figures(analysis.file, analysis.trial, words),
        ],
    }


def _kobe_figures(analysis: Analysis, words: Words) -> list[Figure]:
    figures = [projections.kobe(analysis, words)] if analysis.file.kept("ssb_ratio", "f_ratio") else []
    if analysis.file.kept("kobe"):
        figures.append(projections.kobe_by_year(analysis, words))
        figures += [projections.kobe_matrix(analysis, words, which) for which in projections.MATRICES]
    return figures
