"""The outcome of a self-test, as tables, a chart and text."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from mse.charts.figure import Chart, save_png
from mse.charts.self_test import self_test_figure
from mse.language import Words
from mse.spreadsheets import write_csv

QUANTITIES = ("ssb", "depletion", "msy")
_MOST_BIAS, _LEAST_COVERAGE, _CHANCE = 0.1, 0.8, 0.02


@dataclass(frozen=True)
class SelfTest:
    """Results on simulated data. SSB and depletion are those of the last year of the history."""

    name: str
    cell: str
    """Its levels; empty if there is no grid."""
    table: pd.DataFrame = field(repr=False)
    """A row for each dataset and quantity: the truth, the best fit, and the median and 90% interval of the draws."""
    path: Path
    """Of the table. The chart is beside it."""
    _words: Words = field(repr=False)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each quantity. A bias is the median of estimate / truth - 1, over the datasets that were fitted."""
        rows = {}
        for quantity, own in self.table.groupby("quantity", sort=False):
            drawn = own.dropna(subset="median")
            rows[quantity] = {
                "datasets": len(own),
                "failures": int(own["best_fit"].isna().sum()),
                "best_fit_bias": _median(own["best_fit"] / own["truth"]) - 1,
                "bias": _median(drawn["median"] / drawn["truth"]) - 1,
                "coverage": drawn["truth"].between(drawn["low"], drawn["high"]).mean(),
                "truth_below": (drawn["truth"] < drawn["low"]).mean(),
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")

    @cached_property
    def notices(self) -> list[str]:
        """The faults that chance is unlikely to explain."""
        words, found = self._words, []
        for quantity, own in self.table.dropna(subset="best_fit").groupby("quantity", sort=False):
            name, drawn = words(f"self_test.{quantity}"), own.dropna(subset="median")
            ratios = own["median"].fillna(own["best_fit"]) / own["truth"]
            bias, unlikely = ratios.median() - 1, stats.binomtest(int((ratios > 1).sum()), len(own)).pvalue < _CHANCE
            if abs(bias) > _MOST_BIAS and unlikely:
                found.append(words("self_test.biased", name=name, bias=f"{bias:+.0%}"))
            held = int(drawn["truth"].between(drawn["low"], drawn["high"]).sum())
            if held < _LEAST_COVERAGE * len(drawn) and stats.binom.cdf(held, len(drawn), 0.9) < _CHANCE:
                found.append(words("self_test.too_narrow", name=name, share=f"{held / len(drawn):.0%}"))
        if len(failed := self.table.loc[self.table["failure"] != ""].drop_duplicates("dataset")):
            found.append(words("self_test.failed", count=len(failed), reason=failed["failure"].iloc[0]))
        if self.table["median"].isna().all() and self.table["best_fit"].notna().any():
            found.append(words("self_test.no_draws"))
        return found

    def chart(self) -> Chart:
        """An Altair chart of each refit over its truth."""
        return self_test_figure(self.table, self.summary, self._title, self._words).chart()

    def save(self) -> None:
        """Write the table and the chart again."""
        write_csv(self.table.assign(data="simulated"), self.path)
        if self.table["best_fit"].notna().any():
            save_png(self.chart(), self.path.with_suffix(".png"))
        else:
            self.path.with_suffix(".png").unlink(missing_ok=True)  # an earlier run's would pass for this one's

    @property
    def _title(self) -> str:
        name = f"{self.name} ({self.cell})" if self.cell else self.name
        return self._words("self_test.title", name=name, count=self.table["dataset"].nunique())

    def __str__(self) -> str:
        words, lines = self._words, [self._title]
        for quantity, row in self.summary.dropna(subset="best_fit_bias").iterrows():
            key = "line_without_draws" if np.isnan(row["bias"]) else "line"
            shown = {
                "best": f"{row['best_fit_bias']:+.1%}",
                "bias": f"{row['bias']:+.1%}",
                "share": f"{row['coverage']:.0%}",
            }
            lines.append(words(f"self_test.{key}", name=words(f"self_test.{quantity}"), **shown))
        verdict = [f"! {notice}" for notice in self.notices] or [words("self_test.no_fault")]
        files = [path for path in (self.path, self.path.with_suffix(".png")) if path.exists()]
        return "\n".join([*lines, "", *verdict, words("self_test.limit"), "", *map(str, files)])


def _median(values: pd.Series) -> float:
    return float(values.dropna().median()) if values.notna().any() else np.nan
