"""The charts of a results file, for notebooks and image files."""

from collections.abc import Callable

from mse.charts import comparison, diagnostics, hindcast, pareto, projections
from mse.charts.figure import Chart
from mse.errors import InputError
from mse.language import Words
from mse.results import frames, tuning
from mse.results.analysis import Analysis
from mse.results.file import ResultsFile
from operating_models.errors import suggest


class Charts:
    """Each method gives an Altair chart, which shows in a notebook and has `save` for PNG, SVG or PDF.

    Without a `trial` they use the reference set. `language` is "en" or "ja". The diagnostics also work on the
    results of `condition`, and their `cell` is a row of `Results.cells`, counted from 0.
    """

    def __init__(self, file: ResultsFile, analysis_of: Callable[[str | None], Analysis]) -> None:
        self._file, self._analysis_of = file, analysis_of

    def trade_off(
        self, x: str | None = None, y: str | None = None, *, trial: str | None = None, language: str = "en"
    ) -> Chart:
        """Each procedure on two statistics, by default the first two."""
        analysis = self._analysis_of(trial)
        across = _statistic(analysis, x)
        if y is None:
            y = next((label for label in analysis.statistics if label != across), across)
        return comparison.trade_off(analysis, Words(language), across, _statistic(analysis, y)).chart()

    def pareto_front(
        self, label: str | None = None, x: str | None = None, y: str | None = None, *, language: str = "en"
    ) -> Chart:
        """The candidates of a search, by default the first, on two of its statistics, by default the first two."""
        searched = tuning.search(self._file, label)
        known = searched["statistic"].values.tolist()
        for given in (x, y):
            if given is not None and given not in known:
                raise InputError(f"The search has no statistic '{given}'. {suggest(given, known)}")
        x = next(one for one in known if one != y) if x is None else x
        y = next(one for one in known if one != x) if y is None else y
        return pareto.pareto_front(searched, Words(language), known.index(x), known.index(y)).chart()

    def by_level(self, statistic: str | None = None, *, trial: str | None = None, language: str = "en") -> Chart:
        """A statistic, by default the first, within each level of each axis of the grid."""
        analysis = self._analysis_of(trial)
        label = _statistic(analysis, statistic)
        if not analysis.axes:
            raise InputError("There is only one operating model, so no levels to compare. Add an axis to the grid.")
        return comparison.by_level(analysis, Words(language), label).chart()

    def trials(self, statistic: str | None = None, *, trial: str | None = None, language: str = "en") -> Chart:
        """A statistic, by default the first, in the reference set and in every robustness trial, or in just one."""
        analyses = [self._analysis_of(one) for one in (None, *(self._file.trials if trial is None else [trial]))]
        return comparison.trials(analyses, Words(language), _statistic(analyses[0], statistic)).chart()

    def trajectories(
        self,
        variable: str | None = None,
        *,
        since: int | None = None,
        fleet: str | None = None,
        trial: str | None = None,
        language: str = "en",
    ) -> Chart:
        """Each procedure's futures of ssb, catch, f, recruitment, tac, ssb_ratio, f_ratio, revenue, spr or effort.

        The history is shown from the year `since`, or else for 10 to 30 years, to suit the length of the projection.
        The default is ssb, or ssb_ratio in a grid of both biomass and age-structured models.
        """
        analysis = self._analysis_of(trial)
        variable = _variable(analysis, variable)
        return projections.trajectories(analysis, Words(language), variable, since=since, fleet=fleet).chart()

    def history(self, variable: str | None = None, *, trial: str | None = None, language: str = "en") -> Chart:
        """The whole fitted past of ssb, catch, f, recruitment, ssb_ratio or f_ratio, by default as `trajectories`."""
        analysis = self._analysis_of(trial)
        return projections.history(analysis, Words(language), _variable(analysis, variable)).chart()

    def kobe(self, *, trial: str | None = None, language: str = "en") -> Chart:
        """The Kobe plot: the stock's past path, and where each procedure leaves it."""
        return projections.kobe(self._analysis_of(trial), Words(language)).chart()

    def kobe_by_year(self, *, trial: str | None = None, language: str = "en") -> Chart:
        """The chance of each Kobe quadrant by year, under each procedure."""
        return projections.kobe_by_year(self._analysis_of(trial), Words(language)).chart()

    def kobe_matrix(self, which: str = "green", *, trial: str | None = None, language: str = "en") -> Chart:
        """The chance of green, ssb_at_least_msy or f_at_most_msy, by procedure and year."""
        return projections.kobe_matrix(self._analysis_of(trial), Words(language), which).chart()

    def convergence(self, statistic: str | None = None, *, trial: str | None = None, language: str = "en") -> Chart:
        """A statistic, by default the first, as the number of replicates grows."""
        analysis = self._analysis_of(trial)
        return projections.convergence(analysis, Words(language), _statistic(analysis, statistic)).chart()

    def index_fits(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The observed indices of abundance beside the fitted ones."""
        return self._diagnostic("index_fits", cell, trial, language)

    def index_residuals(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The residuals of each index by year."""
        return self._diagnostic("index_residuals", cell, trial, language)

    def stock_recruit(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """Recruitment against spawning biomass."""
        return self._diagnostic("stock_recruit", cell, trial, language)

    def selectivity(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The selectivity of each fleet."""
        return self._diagnostic("selectivity", cell, trial, language)

    def composition_means(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The observed and fitted mean of each age or length composition."""
        return self._diagnostic("composition_means", cell, trial, language)

    def composition_residuals(
        self, *, cell: int | None = None, trial: str | None = None, language: str = "en"
    ) -> Chart:
        """The residuals of the age and length compositions."""
        return self._diagnostic("composition_residuals", cell, trial, language)

    def daily_catch(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The observed and fitted catch of a daily model, week by week."""
        return self._diagnostic("daily_catch", cell, trial, language)

    def tag_returns(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The observed and fitted returns of tags."""
        return self._diagnostic("tag_returns", cell, trial, language)

    def likelihood_profile(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The likelihood profile."""
        return self._diagnostic("likelihood_profile", cell, trial, language)

    def retrospective(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The fit again with the last years of data left out."""
        return self._diagnostic("retrospective", cell, trial, language)

    def posterior(self, *, cell: int | None = None, trial: str | None = None, language: str = "en") -> Chart:
        """The posterior distributions of the main parameters of a model that was sampled by NUTS."""
        return self._diagnostic("posterior", cell, trial, language)

    def hindcast_predictions(self, *, trial: str | None = None, language: str = "en") -> Chart:
        """The observed indices beside the best cells' predictions, for each cut of the hindcast."""
        figure = hindcast.predictions(self._file, trial, Words(language))
        if figure is None:
            raise InputError(f"{self._file.path}: every cell failed in the hindcast. Results.hindcast() says why.")
        return figure.chart()

    def hindcast_ranking(self, *, trial: str | None = None, language: str = "en") -> Chart:
        """The cells from best to worst in the hindcast."""
        return hindcast.ranking(self._file, trial, Words(language)).chart()

    def _diagnostic(self, name: str, cell: int | None, trial: str | None, language: str) -> Chart:
        count = self._file.load("cells", trial).sizes["cell"]
        if cell is not None and cell not in range(count):
            raise InputError(f"There is no cell {cell!r}. Choose from 0 to {count - 1}.")
        figure = diagnostics.FIGURES[name](self._file, trial, Words(language), cell)
        if figure is None:
            raise InputError(
                f"{self._file.path}: has nothing to draw for {name}. "
                "It needs an operating model that was fitted with those data, or with that diagnostic asked for."
            )
        return figure.chart()


def _variable(analysis: Analysis, variable: str | None) -> str:
    return frames.comparable(analysis, ["ssb"])[0] if variable is None else variable


def _statistic(analysis: Analysis, label: str | None) -> str:
    label = next(iter(analysis.statistics), "") if label is None else label
    if label not in analysis.statistics:
        raise InputError(f"There is no statistic '{label}'. {suggest(label, analysis.statistics)}")
    return label
