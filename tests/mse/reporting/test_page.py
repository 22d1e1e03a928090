"""The report in a real browser. The data are simulated."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.reporting import payload
from tests.scenarios import write_scenario

GRID = {
    "replicates": 240,
    "operating_model.conditioning.draws": 12,  # so that replicates share them
    "grid": {
        "M": {"set": "natural_mortality", "levels": [0.2, 0.25, 0.3], "weights": [1, 2, 1]},
        "state": {"set": "conditioning.depletion", "levels": {"low": 0.25, "high": 0.5}},
    },
    "robustness": {"poor": {"recruitment.multiplier": 0.6}},
    "procedures": {
        "Low": {"rule": "constant_catch", "tac": 40},
        "Twin": {"rule": "constant_catch", "tac": 40},
        "High": {"rule": "constant_catch", "tac": 130},
        "Slope": {"rule": "index_slope"},
    },
    "objectives": {"Safe": {"statistic": "risk_3", "relative_to": "ssb0", "below": 0.15, "at_most": 0.08}},
    "statistics": {
        "Yield": {"statistic": "mean", "of": "catch"},
        "Poor SSB": {"statistic": "quantile", "quantile": 0.1, "of": "ssb", "years": 2035},
        "Green": {"statistic": "kobe_green"},
    },
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    return mse.run(write_scenario(folder, GRID), out=folder)


def page_of(results):
    return results.path.with_suffix(".html")


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def shown(page):
    """Values and errors by (procedure, statistic), as in a table of results."""
    cells = page.eval_on_selector_all("#table td[data-value]", "cells => cells.map(cell => ({...cell.dataset}))")
    cells.sort(key=lambda cell: (int(cell["procedure"]), int(cell["statistic"])))
    return np.array([[float(cell["value"]), float(cell["error"])] for cell in cells])


def expected(results, trial=None):
    return results.table(trial)[["value", "mc_error"]].to_numpy()


def test_the_page_shows_the_run_and_draws_every_chart(results, visit):
    with visit(page_of(results)) as page:
        assert_allclose(shown(page), expected(results), rtol=1e-12)
        table = results.table().dropna(subset="passed")
        headline = page.inner_text(".headline")
        assert [name in headline for name in table["procedure"]] == table["passed"].tolist()
        assert "High fails Safe" in page.inner_text("#verdict")
        assert page.locator("figure").count() == page.locator("figure .chart svg.marks").count() > 12


def test_reweighted_figures_equal_pythons_in_every_set(results, visit):
    changed = results.reweighted({"M": {0.2: 0.7, 0.3: 0}, "state": {"low": 0.1}})
    with visit(page_of(results)) as page:
        page.fill("input[type=number][data-axis='0'][data-level='0']", "70")
        page.uncheck("input[type=checkbox][data-axis='0'][data-level='2']")
        page.fill("input[type=number][data-axis='1'][data-level='0']", "10")
        assert_allclose(shown(page), expected(changed), rtol=1e-5, atol=1e-9)
        assert f"Effective replicates: {changed.effective_replicates():.0f}." in page.inner_text("#showing")
        settle(page)
        points = json.loads(page.get_attribute("#trade-off", "data-points"))
        assert_allclose(
            [point["x"] for point in points], changed.table().query("statistic == 'Yield'")["value"], rtol=1e-6
        )
        page.select_option("#set", "1")
        assert_allclose(shown(page), expected(changed, "poor"), rtol=1e-5, atol=1e-9)
        page.click("#reset")
        assert_allclose(shown(page), expected(results), rtol=1e-12)


def test_moving_a_threshold_changes_the_verdict_and_flags_a_close_call(results, visit):
    risk = results.table().query("procedure == 'High' and statistic == 'Safe'").iloc[0]
    with visit(page_of(results)) as page:
        page.fill("#thresholds input", "1")
        assert page.inner_text(".headline") == "Low, Twin, High, and Slope meet every objective."
        page.fill("#thresholds input", str(risk["value"] - risk["mc_error"]))
        assert "High on Safe" in page.inner_text("#verdict .warning")
        assert page.inner_text("td[data-statistic='0'][data-procedure='2'] .badge") == "fail ?"
        page.fill("#thresholds input", "7")  # not a probability, so it is ignored
        assert "High fails Safe" in page.inner_text("#verdict")


def test_ties_and_domination_use_the_shared_futures(results, visit):
    with visit(page_of(results)) as page:
        marks = [page.inner_text(f"td[data-statistic='2'][data-procedure='{n}']")[0] for n in range(3)]
        assert marks[:2] == ["★", "≈"]
        assert marks[2] not in "★≈"
        page.select_option("#x-statistic", label="Green")
        page.select_option("#y-statistic", label="Poor SSB")
        settle(page)
        points = json.loads(page.get_attribute("#trade-off", "data-points"))
        assert [point["dominated"] for point in points] == [False, False, True, True]
        assert "Poor SSB (t)" in page.text_content("#trade-off svg")


def test_picking_procedures_and_statistics(results, visit):
    with visit(page_of(results)) as page:
        page.uncheck("#pick-procedures input[data-procedure='2']")
        page.select_option("#level-statistic", label="Yield")
        settle(page)
        for part in ("#table", "#trade-off svg", "#futures", "#by-level svg", "#by-trial svg"):
            assert "Slope" in page.text_content(part)
            assert "High" not in page.text_content(part)
        assert "Yield (t)" in page.text_content("#by-level svg")
        for level in (0, 1):
            page.uncheck(f"input[type=checkbox][data-axis='1'][data-level='{level}']")
        assert "leave no operating model" in page.inner_text("#verdict")


def test_japanese_fits_a_phone(results, visit, tmp_path):
    with visit(mse.report(results.path, language="ja", out=tmp_path / "ja.html"), width=375) as page:
        assert "すべての管理目標を達成する" in page.inner_text(".headline")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_big_run_is_thinned_but_starts_from_its_exact_figures(results, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "_MOST_REPLICATES", 60)
    with visit(mse.report(results, out=tmp_path / "thin.html")) as page:
        assert_allclose(shown(page), expected(results), rtol=1e-12)
        assert "of the 240 replicates" in page.inner_text("#showing")


@pytest.mark.parametrize(("most", "tolerance"), [(240, 1e-5), (160, 0.35)])
def test_paired_errors_equal_pythons_and_are_estimated_in_a_thinned_page(
    results, visit, tmp_path, monkeypatch, most, tolerance
):
    monkeypatch.setattr(payload, "_MOST_REPLICATES", most)
    wanted = results.differences().query("procedure == 'Low' and other == 'High'")["mc_error"]
    code = "".join(
        (Path(payload.__file__).parent / "page" / name).read_text("utf-8") for name in ("pooling.js", "model.js")
    )
    with visit(mse.report(results, out=tmp_path / "paired.html")) as page:
        found = page.evaluate(
            f"async () => {{ {code}; await loadReport(); resetState(); "
            "return [0, 1, 2, 3].map((statistic) => pooled(report.sets[0]).pairedError(statistic, 0, 2)); }"
        )
    assert_allclose(np.array(found)[[1, 3]], wanted.iloc[[1, 3]], rtol=tolerance)


NASTY = '</script><b>"it\'s" =1+1 {n} タカベ'


@pytest.mark.parametrize("count", [1, 20])
def test_users_text_stays_text_with_one_procedure_or_twenty(count, visit, tmp_path):
    changes = {
        "name": NASTY,
        "description": NASTY,
        "procedures": {
            f"{n}{NASTY}": {"rule": "constant_catch", "tac": 5 * n, "description": NASTY} for n in range(count)
        },
        "grid": {NASTY: {"set": "natural_mortality", "levels": {NASTY: 0.2, "other": 0.3}}},
        "robustness": {NASTY: {"description": NASTY, "implementation.bias": 1.2}},
        "objectives": {NASTY: {"statistic": "kobe_green", "at_least": 0.5}},
    }
    with visit(page_of(mse.run(write_scenario(tmp_path, changes), out=tmp_path))) as page:
        assert page.inner_text("h1") == NASTY
        for part in ("#verdict", "#table", "#weights", "#set", "#trade-off svg", "#influence"):
            assert NASTY in page.text_content(part)
        assert "</script><b>" in page.text_content("#futures")
        assert page.locator("h1 b, td b, th b, label span b, svg b, .headline b, dd b").count() == 0


def test_both_languages_have_the_same_words():
    locales = Path(mse.__file__).parent / "locales"
    for english in (locales / "en").iterdir():
        keys = [
            set(tomllib.loads(path.read_text(encoding="utf-8"))) for path in (english, locales / "ja" / english.name)
        ]
        assert keys[0] == keys[1] - {"t", "kt"}
