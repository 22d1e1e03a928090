"""A grid of age-structured, production and delay-difference cells, from run to report. All data are simulated."""

import html

import numpy as np
import pandas as pd
import pytest

import mse
from mse.language import LANGUAGES, Words
from mse.reporting.payload import report_figures
from mse.views.results import contents_of
from tests.scenarios import write_scenario

INDEX = np.exp(-0.04 * np.arange(20) + np.random.default_rng(1).normal(0, 0.1, 20))
FILES = {"index.csv": "year,survey\n" + "".join(f"{2001 + n},{value}\n" for n, value in enumerate(INDEX))}
MODELS = {
    "ages": {"method": "stated", "depletion": 0.4},
    # Too few draws to pass the checks.
    "production": {"method": "production", "chains": 2, "warmup": 100, "draws": 100},
    "delay": {"method": "delay_difference", "fit": "mode", "winf": 5, "k": 0.3, "recruit_age": 3},
}
GRID = {
    "data.indices": "index.csv",
    "operating_model.indices.survey": {"fleet": "trawl"},
    "grid": {"model": {"set": "conditioning", "levels": MODELS}},
    "robustness": {"Biomass": {"grid": {"model": {"only": ["delay"]}}}},
    "management.last_year": 2026,
}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    folder = write_scenario(tmp_path_factory.mktemp("mixed"), GRID, FILES)
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        yield results


@pytest.mark.parametrize(("of", "reason"), [("ssb", "spawners"), ("f", "over biomass"), ("recruitment", "no recruits")])
def test_absolute_values_are_refused_everywhere(mixed, tmp_path, of, reason):
    statistics = {"Absolute": {"statistic": "mean", "of": of}}
    for ask in (
        lambda: mse.check(write_scenario(tmp_path, GRID | {"statistics": statistics}, FILES)),
        lambda: mixed.with_statistics(statistics),
        lambda: mixed.trajectories(variables=of),
        lambda: mixed.charts.trajectories(of),
        lambda: mixed.charts.history(of),
    ):
        with pytest.raises(mse.InputError, match=reason):
            ask()


def test_defaults_and_the_export_skip_what_cannot_be_pooled(mixed, tmp_path):
    assert np.isfinite(mixed.table()["value"]).all()
    assert set(mixed.trajectories()["variable"]) == {"catch"}
    assert set(mixed.trajectories("Biomass")["variable"]) == {"ssb", "catch", "f", "recruitment"}
    assert "MSY level" in str(mixed.charts.history().title)
    mse.export(mixed, out=tmp_path)
    series = pd.read_csv(tmp_path / "small.trajectories.csv").query("set == 'reference'")
    assert set(series["variable"]) == {"catch", "tac", "ssb_ratio", "f_ratio"}
    checks = pd.read_csv(tmp_path / "small.sampling.csv")
    assert checks[["cell", "converged"]].to_numpy().tolist() == [[1, False]]


def test_the_report_draws_ratios_for_a_mixed_set_and_biomass_for_a_biomass_set(mixed):
    def drawn(trial):
        figures = report_figures(contents_of(mixed).analysis(trial), Words())["futures"][1:]
        return [figure.title.removesuffix(" under each procedure") for figure in figures]

    assert drawn(None) == ["Spawning biomass ÷ MSY level", "Catch", "Fishing mortality ÷ MSY level"]
    assert drawn("Biomass") == ["Biomass", "Catch", "Harvest rate", "Recruitment"]


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_report_warns_of_poor_sampling_above_the_answer(mixed, language):
    words = Words(language)
    page = html.unescape(mse.report(mixed, language=language).read_text(encoding="utf-8"))
    warning = words("page.poor_sampling", n=1, total=3, weight="33.3%")
    assert page.index('id="answer"') < page.index(warning) < page.index('id="verdict"')
    assert page.count('class="warning sampling"') == 1
    assert f"model = production</th><td>{words('page.sampling_poor')}" in page
    assert page.count(words("page.no_recruits")) == page.count(words("page.only_ratios")) == 1
    # Only one cell has spawners, so their range is a single value.
    row = page.split(f'<th scope="row">{words("page.ssb0")}')[1].split("</tr>")[0]
    assert len(set(row.split("<td>")[1:])) == 1


def test_the_posterior_chart_marks_the_median_of_the_draws(mixed):
    bars = pd.DataFrame(mixed.charts.posterior().datasets["values"])
    capacity = bars[bars["panel"].str.startswith("Unfished")]
    assert capacity["median"].iloc[0] == pytest.approx(np.median(mixed.dataset("diagnostics/posterior")["K"]), rel=1e-4)
    assert capacity["share"].sum() == pytest.approx(0.99, abs=0.011)
    with pytest.raises(mse.InputError, match="nothing to draw"):
        mixed.charts.posterior(cell=0)


@pytest.mark.filterwarnings(r"ignore:\s*ArviZ is undergoing:FutureWarning")
def test_arviz_reads_the_posterior_and_agrees_on_its_mixing(mixed):
    import arviz

    posterior = mixed.dataset("diagnostics/posterior").sel(cell=1).dropna("draw", how="all").dropna("chain", how="all")
    stats = mixed.dataset("diagnostics/sample_stats").sel(cell=1, chain=posterior.chain, draw=posterior.draw)
    data = arviz.InferenceData(posterior=posterior, sample_stats=stats)
    assert arviz.bfmi(data).shape == (2,)
    assert data.sample_stats["diverging"].sum() == mixed.dataset("diagnostics/sampling")["divergences"].item()
    ours = mixed.dataset("diagnostics/parameters").sel(cell=1, parameter=["K", "r", "process sd", "MSY"])
    names = ["K", "r", "process_sd", "msy"]
    theirs = arviz.summary(posterior, var_names=names, round_to="none")
    np.testing.assert_allclose(ours["r_hat"], arviz.rhat(data, var_names=names, method="z_scale").to_array(), rtol=1e-6)
    # The two end the sum of autocorrelations by slightly different rules.
    np.testing.assert_allclose(ours["ess"], theirs["ess_bulk"], rtol=0.1)
