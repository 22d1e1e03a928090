"""Results in Python."""

import copy
import html
import json
import math
import numbers
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from mse.errors import InputError
from mse.results import frames, hindcast, tuning
from mse.results.cells import axes, indexed_by_levels
from mse.results.contents import Contents
from mse.scenario.document import Document
from mse.statistics.definitions import Objective, Statistic, problems_with
from operating_models.errors import suggest

if TYPE_CHECKING:
    from mse.charts.gallery import Charts


def open(path: str | Path) -> "Results":
    """Open the results of `run`, `condition`, `tune` or `hindcast`. Trajectories are read only when used."""
    return Results(Path(path))


class Results:
    """One results file. Methods that take a `trial` use the reference set without one."""

    def __init__(self, path: Path | Contents) -> None:
        self._contents = path if isinstance(path, Contents) else Contents.read(path)
        self.path, self._file, self._analysis = self._contents.file.path, self._contents.file, self._contents.analysis
        self._tree: xr.DataTree | None = None

    @property
    def name(self) -> str:
        return str(self._file.attributes["name"])

    @property
    def trials(self) -> list[str]:
        """The labels of the robustness trials."""
        return self._file.trials

    @property
    def notices(self) -> list[str]:
        return json.loads(self._file.attributes["notices"])

    @property
    def verdict_notices(self) -> list[str]:
        """Those of the `notices` that can change which procedures pass. Files from release 1 have none."""
        return json.loads(self._file.attributes.get("verdict_notices", "[]"))

    @property
    def scenario(self) -> dict[str, Any]:
        """The scenario as it was run."""
        return copy.deepcopy(self._file.scenario)

    @property
    def tree(self) -> xr.DataTree:
        """The whole file as it was written, as lazy xarray data."""
        if self._tree is None:
            self._tree = xr.open_datatree(self._file.unchanged(), engine="h5netcdf", decode_timedelta=False)
        return self._tree

    @property
    def charts(self) -> "Charts":
        """Each method gives an Altair chart, which shows in a notebook and has `save` for PNG, SVG or PDF."""
        from mse.charts.gallery import Charts  # Altair is slow to load.

        return Charts(self._file, self._analysis)

    def groups(self, trial: str | None = None) -> list[str]:
        """The names that `dataset` takes."""
        return list(self._file.groups(trial))

    def dataset(self, group: str, trial: str | None = None) -> xr.Dataset:
        """A group such as "projection", "history" or "diagnostics/indices" as it was written, as lazy xarray data."""
        return self.tree[self._file.locate(group, trial)].to_dataset()

    def axes(self, trial: str | None = None) -> dict[str, list[str]]:
        """The labels of each axis's levels, in the scenario's order."""
        return axes(self._file.load("cells", trial))

    def cells(self, trial: str | None = None) -> pd.DataFrame:
        """A row for each cell, indexed by its levels: its weight, its fit and its reference points."""
        cells = self._file.load("cells", trial)
        frame = cells.drop_dims("axis").drop_vars("settings").to_dataframe().reset_index()
        if self._contents.weights:
            frame["weight"] = pd.Series(self._analysis(trial).sample.cell_weights).reindex(frame.index, fill_value=0)
        return indexed_by_levels(frame, cells)

    def table(self, trial: str | None = None) -> pd.DataFrame:
        """The statistics, with a row for each procedure and statistic."""
        return frames.statistics(self._analysis(trial))

    def differences(self, trial: str | None = None) -> pd.DataFrame:
        """Each procedure less each other, with the Monte Carlo error of that difference over their shared futures."""
        return frames.differences(self._analysis(trial))

    def by_level(self, trial: str | None = None) -> pd.DataFrame:
        """The statistics within each level of each axis."""
        return frames.by_level(self._analysis(trial))

    def trajectories(
        self,
        trial: str | None = None,
        *,
        variables: Sequence[str] | None = None,
        quantiles: Sequence[float] = frames.QUANTILES,
    ) -> pd.DataFrame:
        """Weighted quantiles by procedure and projected year.

        The `variables` are by default those of ssb, catch, f and recruitment that can be pooled over the cells.
        """
        analysis = self._analysis(trial)
        if variables is None:
            variables = frames.poolable(analysis, ("ssb", "catch", "f", "recruitment"))
        return frames.trajectories(analysis, [variables] if isinstance(variables, str) else variables, quantiles)

    def kobe(self, trial: str | None = None) -> pd.DataFrame:
        """The Kobe probabilities by procedure and projected year."""
        return frames.kobe(self._analysis(trial))

    def hindcast(self, trial: str | None = None) -> pd.DataFrame:
        """The hindcast's scores, with a row for each cell, cut and horizon, best cell first and indexed by levels."""
        return hindcast.scores(self._file, trial)

    def tuning(self) -> pd.DataFrame:
        """A row for each tuned procedure, on the reference set with the weights of the run."""
        return tuning.table(self._file)

    def pareto_front(self, label: str | None = None) -> pd.DataFrame:
        """The candidates of a search, by default the first, that no other dominates under the weights of the run."""
        return tuning.front(tuning.search(self._file, label))

    def effective_replicates(self, trial: str | None = None) -> float:
        """How many equally weighted replicates would be as precise."""
        return self._analysis(trial).sample.effective_size

    def reweighted(self, weights: Mapping[str, Sequence[float] | Mapping[Any, float]]) -> "Results":
        """These results under new weights, for tables, charts and reports. The file is not changed.

        Each axis has a list in the order of its levels, or weights by level. Levels that are not named keep their
        share of the weight, so {"M": {0.286: 0}} switches one off.
        """
        known: dict[str, list[str]] = {}
        for trial in self._file.sets:
            for axis, levels in self.axes(trial).items():
                known[axis] = list(dict.fromkeys([*known.get(axis, ()), *levels]))
        merged = dict(self._contents.weights)
        for axis, given in weights.items():
            if axis not in known:
                raise InputError(f"There is no axis '{axis}'. {suggest(axis, known)}")
            order = self.axes().get(axis, known[axis])
            if not isinstance(given, Mapping) and not (isinstance(given, Sized) and len(given) == len(order)):
                raise InputError(f"Axis '{axis}' needs one weight for each level: {', '.join(order)}.")
            pairs = given.items() if isinstance(given, Mapping) else zip(order, given, strict=True)
            named = {str(level): weight for level, weight in pairs}
            for level, weight in named.items():
                if level not in known[axis]:
                    raise InputError(f"Axis '{axis}' has no level '{level}'. {suggest(level, known[axis])}")
                if not (isinstance(weight, numbers.Real) and 0 <= float(weight) < math.inf):
                    raise InputError(f"The weight of {axis} = {level} must be a number, 0 or more, not {weight!r}.")
            # A trial may have further levels. They keep their shares, so a whole set of weights must be shares too.
            total = (sum(named.values()) or 1) if set(order) <= named.keys() else 1
            merged[axis] = merged.get(axis, {}) | {key: w / total for key, w in named.items()}
        changed = Results(replace(self._contents, weights=merged))
        changed.effective_replicates()
        return changed

    def with_statistics(self, statistics: Mapping[str, Mapping[str, Any]]) -> "Results":
        """These results with further statistics or objectives, each written as in a scenario."""
        known, document = dict(self._contents.statistics), Document("with_statistics", {}, {})
        analysis = self._analysis(None)
        first = max(int(self._file.load("history", trial)["year"][0]) for trial in self._file.sets)
        history = range(first, analysis.years.start)
        methods = {method for trial in self._file.sets for method in self._file.methods(trial)}
        # The file labels fleets only if there are several.
        fleets = analysis.fleets or tuple(self._file.scenario["operating_model"].get("fleets") or ())
        for label, given in statistics.items():
            kind = Objective if isinstance(given, Mapping) and {"at_least", "at_most"} & given.keys() else Statistic
            statistic = document.validate(kind.model_validate, given, (label,))
            if label in self._contents.statistics:
                raise document.error([label], "is already a statistic. Choose another label.")
            if problem := next(problems_with(statistic, history, analysis.managed, fleets, methods), None):
                raise document.error([label, problem[0]], problem[1])
            known[str(label)] = statistic
        return Results(replace(self._contents, statistics=known))

    def close(self) -> None:
        """Let go of the file. Windows cannot replace it while `tree` or a `dataset` is open."""
        if self._tree is not None:
            self._tree.close()
            self._tree = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<mse.Results {self.name!r} in {self.path}{self._reweighted}>"

    @property
    def _reweighted(self) -> str:
        return ", re-weighted" if self._contents.weights else ""

    def _repr_html_(self) -> str:
        facts = {
            "File": str(self.path),
            "Axes": "; ".join(f"{axis} ({', '.join(levels)})" for axis, levels in self.axes().items()),
            "Trials": ", ".join(self.trials),
            "Groups": ", ".join(self.groups()),
            "Notices that can change the verdict": " ".join(self.verdict_notices),
            "Notices": " ".join(notice for notice in self.notices if notice not in self.verdict_notices),
        }
        if "statistics" in self.groups():
            facts["Effective replicates"] = f"{self.effective_replicates():,.0f}{self._reweighted}"
            long = frames.spelled_statistics(self._analysis(None), "pass", "FAIL")
            table = long.pivot_table("shown", "procedure", "statistic", aggfunc="first", sort=False).to_html()
        else:
            table = self.cells().to_html(max_rows=12, max_cols=10)
        lines = "".join(f"<b>{key}:</b> {html.escape(text)}<br>" for key, text in facts.items() if text)
        about = html.escape(str(self._file.attributes["description"]))
        return f"<div><h4>{html.escape(self.name)}</h4><p>{about}</p><p>{lines}</p>{table}</div>"


def contents_of(results: Results) -> Contents:
    """For this package's own use. It is no member of `Results`, since every public one is promised for good."""
    return results._contents  # noqa: SLF001
