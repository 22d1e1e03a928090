"""The charts show the stored numbers, and save as images."""

import string
from xml.etree import ElementTree

import numpy as np
import pytest

import mse
from mse.charts import projections
from mse.errors import InputError
from mse.language import Words
from mse.reporting.payload import report_figures
from mse.views.results import contents_of
from tests.scenarios import write_scenario

NAMES = ["</script><b>", 'it\'s "so"', "漁獲一定"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("charts")
    procedures = {name: {"rule": "constant_catch", "tac": tac} for name, tac in zip(NAMES, (60, 100, 400), strict=True)}
    mse.run(write_scenario(folder, {"procedures": procedures}), out=folder / "out", jobs=1, report=False)
    with mse.open(next((folder / "out").rglob("*.nc"))) as opened:
        yield opened.with_statistics({"Last SSB": {"statistic": "mean", "of": "ssb", "years": 2035}})


def plotted(chart, procedure=NAMES[1]):
    return [row for row in chart.datasets["points"] if row["procedure"] == procedure]


def stored(results, name):
    """The second procedure's, by (replicate, year)."""
    return results.dataset("projection")[name].values[1]


@pytest.mark.parametrize("variable", ["ssb", "catch", "f", "recruitment", "tac", "ssb_ratio"])
def test_trajectories_are_the_stored_quantiles_and_replicates(results, variable):
    future = [row for row in plotted(results.charts.trajectories(variable)) if row["year"] > 2020]
    values = stored(results, variable)
    for percent in (5, 25, 50, 75, 95):
        expected = np.percentile(values, percent, axis=0, method="averaged_inverted_cdf")
        assert [row[f"q{percent}"] for row in future] == pytest.approx(expected, rel=1e-3)
    assert [row["a"] for row in future] == pytest.approx(values[6], rel=1e-3)


def test_history_is_shown_from_the_year_asked_for(results):
    past = [row for row in plotted(results.charts.trajectories("catch", since=2018)) if row.get("past")]
    assert [(row["year"], row["q50"]) for row in past] == [(2018, 100), (2019, 100), (2020, 100)]
    assert results.charts.history("catch").datasets["points"][0]["year"] == 2001


def test_single_futures_follow_the_weights():
    assert projections.single_futures(np.array([0, 0.3, 0, 0.3, 0.4, 0])).tolist() == [1, 3, 4]


def test_kobe_charts_agree_with_the_stored_ratios(results):
    ssb, f = stored(results, "ssb_ratio"), stored(results, "f_ratio")
    (point,) = plotted(results.charts.kobe())
    assert [point["x"], point["y"]] == pytest.approx(np.median([ssb[:, -1], f[:, -1]], axis=1), rel=1e-3)
    green = ((ssb >= 1) & (f <= 1)).mean(axis=0)
    assert [row["green"] for row in plotted(results.charts.kobe_by_year())] == pytest.approx(green)
    matrix = plotted(results.charts.kobe_matrix("f_at_most_msy"))
    assert [row["year"] for row in matrix] == list(range(2021, 2036, 2))
    assert [row["chance"] for row in matrix] == pytest.approx((f <= 1).mean(axis=0)[::2])


def test_convergence_uses_the_first_replicates(results):
    points = plotted(results.charts.convergence("Last SSB"))
    assert points[-1]["replicates"] == 40
    for row in points:
        first = stored(results, "ssb")[: row["replicates"], -1]
        high = first.mean() + 1.96 * first.std(ddof=1) / np.sqrt(len(first))
        assert [row["value"], row["high"]] == pytest.approx([first.mean(), high], rel=1e-3)


@pytest.mark.parametrize(
    "name", ["trajectories", "kobe", "kobe_by_year", "kobe_matrix", "convergence", "trade_off", "trials"]
)
def test_labels_stay_text(results, tmp_path, name):
    getattr(results.charts, name)(language="ja").save(tmp_path / "chart.svg")
    assert set(NAMES) <= {node.text for node in ElementTree.parse(tmp_path / "chart.svg").iter()}


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_charts_save_as_images(results, tmp_path, suffix, start):
    results.charts.history().save(tmp_path / f"chart.{suffix}")
    assert (tmp_path / f"chart.{suffix}").read_bytes().startswith(start)


def test_charts_show_in_a_notebook(results):
    assert results.charts.trajectories()._repr_mimebundle_()


def test_mistakes_are_explained(results):
    with pytest.raises(InputError, match="Did you mean 'catch'"):
        results.charts.trajectories("cacth")
    with pytest.raises(InputError, match="Did you mean 'Last SSB'"):
        results.charts.convergence("last sb")
    with pytest.raises(InputError, match="nothing to draw"):
        results.charts.tag_returns()


def test_the_report_has_every_section(results):
    figures = report_figures(contents_of(results).analysis(None), Words("ja"))
    assert [len(figures["futures"]), len(figures["kobe"])] == [5, 5]
    assert figures["science"]


def test_both_languages_have_the_same_keys_and_placeholders():
    def shape(language):
        texts = Words(language).all("projections")
        return {key: {part[1] for part in string.Formatter().parse(text)} - {None} for key, text in texts.items()}

    assert shape("en") == shape("ja")
