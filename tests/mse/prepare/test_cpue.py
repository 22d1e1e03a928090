"""The logbooks here are simulated. The survey sets are real, and their fits are R's."""

import inspect
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from typer.testing import CliRunner

import mse
from mse.cli import analyses, app
from mse.errors import InputError
from mse.prepare import cpue, splice
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from mse.tables import read_table
from operating_models.analyses.cpue import standardise as fitting
from operating_models.inputs.indices import read_indices
from operating_models.settings.cpue import Standardisation
from tests.scenarios import write_scenario

TREND = np.exp(-0.07 * np.arange(12))
RATE = "cpue ~ year + month + area"
COUNT = "~ year + month + area + offset(log(effort))"


def logbook(seed=1, each=300):
    """The stock falls while the fleet moves to the best months and areas, and its trips get longer."""
    rng = np.random.default_rng(seed)
    step = np.repeat(np.arange(12), each)
    drift = 0.2 + 0.6 * step / 11
    month, area = rng.binomial(3, drift), rng.binomial(2, drift)
    effort = rng.uniform(1, 3, len(step)) * (1 + drift)
    rate = TREND[step] * np.array([1, 0.8, 2.2, 2])[month] * np.array([1, 1.2, 2.5])[area]
    table = pd.DataFrame({"year": 2009 + step, "month": 3 * month + 1, "area": area + 1, "effort": effort})
    table["depth"] = rng.uniform(20, 200, len(step))
    table["cpue"] = rate * rng.lognormal(0, 0.4, len(step))
    table["catch"] = table.cpue * effort
    table["fish"] = rng.poisson(rate * effort)
    table["clumped"] = rng.negative_binomial(3, 3 / (3 + rate * effort))
    table["patchy"] = table.cpue * (rng.random(len(step)) < 0.7)
    # Compound Poisson-Gamma with power 1.5 and dispersion 1.
    table["weight"] = rng.gamma(rng.poisson(2 * np.sqrt(rate * effort)), np.sqrt(rate * effort) / 2)
    return table


BOOK = logbook()


def error(series):
    gaps = np.log(np.asarray(series) / TREND)
    return np.sqrt(np.mean((gaps - gaps.mean()) ** 2))


def cells(logs):
    """Two rows for each year and area, 0.1 above and below `logs`; none where that is NaN."""
    rows = [(2001 + y, "abc"[a], np.exp(log + d)) for (y, a), log in np.ndenumerate(logs) for d in (-0.1, 0.1)]
    return pd.DataFrame(rows, columns=["year", "area", "cpue"]).dropna()


@pytest.mark.parametrize(
    ("model", "family", "part"),
    [
        ("yelloweye_poisson", "poisson", "poisson"),
        ("yelloweye_negbin", "negative_binomial", "negative_binomial"),
        ("pcod_binomial", "delta_gamma", "binomial"),
        ("pcod_gamma_positive", "delta_gamma", "gamma"),
        ("pcod_lognormal_positive", "delta_lognormal", "lognormal"),
    ],
)
def test_fits_match_r(reference, model, family, part):
    folder, terms = reference("cpue_sets"), "factor(year) + log(depth) + I(log(depth)^2)"
    file, formula = "yelloweye_longline_sets.csv", f"catch_count ~ {terms} + offset(log(hook_count))"
    if model.startswith("pcod"):
        file, formula = "pcod_trawl_tows.csv", f"density ~ {terms}"
    found = cpue(folder / file, formula=formula, family=family)
    ours = found.tables["coefficients"].query("model == @part")
    theirs = pd.read_csv(folder / "reference_R_glm.csv").query("model == @model")
    assert list(ours.term) == list(theirs.term)
    assert ours.estimate.to_numpy() == pytest.approx(theirs.estimate.to_numpy(), abs=1e-4)
    assert ours.se.to_numpy() == pytest.approx(theirs.se.to_numpy(), rel=1e-3)
    assert found.estimates["models"][part]["log_likelihood"] == pytest.approx(theirs.loglik.iloc[0], abs=1e-4)


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        (RATE, "lognormal"),
        (RATE, "gamma"),
        ("catch ~ year*area + month + offset(log(effort))", "lognormal"),
        ("fish" + COUNT, "poisson"),
        ("clumped" + COUNT, "negative_binomial"),
        ("weight" + COUNT, "tweedie"),
        ("patchy ~ year + month + area", "delta_lognormal"),
        ("patchy ~ year + month + area", "delta_gamma"),
    ],
)
def test_the_trend_is_recovered_when_the_fleet_drifts(formula, family):
    found = cpue(BOOK, formula=formula, family=family)
    years = found.tables["years"]
    assert error(years.value) < 1.5 * years.cv.mean() < 0.1
    assert error(years.nominal) > 0.3
    assert years.nominal.iloc[-1] > years.nominal.iloc[0]
    if family == "tweedie":
        assert found.estimates["models"][family]["power"] == pytest.approx(1.5, abs=0.04)


@pytest.mark.parametrize(
    ("response", "options"),
    [
        ("patchy", {"family": "delta_lognormal"}),
        ("cpue", {"squares": "area"}),
        ("patchy", {"constant": 0.5}),
    ],
)
def test_the_cv_is_the_spread_over_repeated_samples(response, options):
    settings = Standardisation(formula=f"{response} ~ year + month + area", **options)
    books = (logbook(seed, 60)[["year", "month", "area", response]][300:480] for seed in range(30))
    fits = [fitting.standardise(read_table(book), settings).index for book in books]
    spread = np.log([fit.value for fit in fits]).std(axis=0, ddof=1)
    assert spread.mean() == pytest.approx(np.mean([fit.cv for fit in fits]), rel=0.2)


def test_means_anova_and_aic_match_statsmodels_with_a_year_interaction():
    found = cpue(BOOK, formula="log(catch/effort) ~ C(year) * factor(area) + depth")
    other = smf.ols("np.log(cpue) ~ C(year, Sum) * C(area, Sum) + depth", BOOK).fit()
    grid = pd.DataFrame([(y, a, BOOK.depth.mean()) for y in range(2009, 2021) for a in (1, 2, 3)])
    rows = other.get_prediction(grid.set_axis(["year", "area", "depth"], axis=1))
    assert np.log(found.table.value.to_numpy()) == pytest.approx(rows.predicted_mean.reshape(12, 3).mean(axis=1))
    expected = sm.stats.anova_lm(other, typ=3).iloc[[1, 2, 4, 3, 5]]
    assert found.tables["anova"].deviance.to_numpy() == pytest.approx(expected.sum_sq.to_numpy())
    assert found.tables["anova"].p[:4].to_numpy() == pytest.approx(expected["PR(>F)"][:4].to_numpy())
    assert found.estimates["aic"] == pytest.approx(other.aic + 2 + 2 * np.log(BOOK.cpue).sum())
    assert (found.estimates["factors"], found.estimates["covariates"]) == (["year", "area"], ["depth"])


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("poly(depth, 2)", "depth + I(depth**2)"),
        ("ns(depth, df = 3)", "cr(depth, df=4)"),
        ("area:depth", "C(area):depth"),
        ("year:area", "C(year):C(area)"),
        ("factor(floor(depth / 50)) - 1", "C(depth // 50)"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rank")
def test_other_terms_give_the_likelihood_of_statsmodels(ours, theirs):
    found = cpue(BOOK, formula=f"cpue ~ year + {ours}").estimates["models"]["lognormal"]
    assert found["log_likelihood"] == pytest.approx(smf.ols(f"np.log(cpue) ~ C(year) + {theirs}", BOOK).fit().llf)


@pytest.mark.parametrize(
    "response", ["log(cpue)", "np.log(CATCH / Effort)", "log(catch) - log(effort)", "log10(cpue)", "log_cpue"]
)
def test_a_logged_response_is_not_logged_twice(response):
    found = cpue(BOOK.assign(log_cpue=np.log(BOOK.cpue)), formula=f"{response} ~ year").table
    assert found.value.to_numpy() == pytest.approx(np.exp(np.log(BOOK.cpue).groupby(BOOK.year).mean()).to_numpy())


def test_a_constant_is_added_and_taken_off():
    expected = np.exp(np.log(BOOK.patchy + 0.2).groupby(BOOK.year).mean()).to_numpy() - 0.2
    assert cpue(BOOK, formula="patchy ~ year", constant=0.2).table.value.to_numpy() == pytest.approx(expected)
    assert cpue(BOOK, formula="log(patchy + 0.2) ~ year").table.value.to_numpy() == pytest.approx(expected)


def test_selection_keeps_year_and_marginality():
    ranking = cpue(BOOK, formula="cpue ~ year + month * area + depth", select=True).tables["selection"]
    assert len(ranking) == 5 * 2
    assert all(terms.startswith("year") for terms in ranking.terms)
    assert all("month + area" in terms for terms in ranking.terms if ":" in terms)
    assert ranking.terms[0] == "year + month + area"


@pytest.mark.parametrize("hole", [(0, 0), (2, 1)])
def test_an_empty_cell_gets_the_value_of_yates_formula(hole):
    logs = np.random.default_rng(2).normal(size=(4, 3))
    logs[hole] = np.nan
    table = cells(logs)
    logs[hole] = (4 * np.nansum(logs[hole[0]]) + 3 * np.nansum(logs[:, hole[1]]) - np.nansum(logs)) / (3 * 2)
    found = cpue(table, formula="cpue ~ year * area")
    assert np.log(found.table.value.to_numpy()) == pytest.approx(logs.mean(axis=1))
    assert f"{2001 + hole[0]}:{'abc'[hole[1]]}" in found.notices[0]
    with pytest.raises(InputError, match="no rows in 1 of its cells"):
        cpue(table, formula="cpue ~ year * area", empty_cells="refuse")


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_a_cell_with_no_catch_does_not_take_its_year_to_zero(family):
    table = cells(np.zeros((2, 2))).assign(fish=[8, 0, 0, 0, 4, 0, 7, 0])
    found = cpue(table, formula="fish ~ year * area", family=family)
    # In a saturated model of counts Firth's penalty adds a half to each cell's total.
    assert found.table.value.to_numpy() == pytest.approx(np.sqrt([8.5 * 0.5, 4.5 * 7.5]) / 2, rel=1e-5)


def test_skewed_counts_converge_to_the_cell_means(reference):
    sets = pd.read_csv(reference("cpue_sets") / "yelloweye_longline_sets.csv").query("40 <= depth < 200")
    found = cpue(sets, formula="catch_count ~ year * factor(floor(depth / 40))", family="negative_binomial")
    means = sets.groupby(["year", sets.depth // 40]).catch_count.mean().unstack()
    assert found.table.value.to_numpy() == pytest.approx(np.exp(np.log(means).mean(axis=1)).to_numpy(), rel=1e-4)


def test_constant_and_variable_squares_and_their_blend():
    rates, size = np.outer([1, 0.8, 0.5], [1, 2, 4]), np.array([1, 2, 3])
    fished = np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1]])
    table = cells(np.where(fished, np.log(rates), np.nan))
    table["km2"] = table.area.map(dict(zip("abc", size, strict=True)))
    constant, variable = rates @ size / 6, rates * fished @ size / 6
    blend = 0.8 * constant / constant.mean() + 0.2 * variable / variable.mean()
    for weight, expected in ((1, constant), (0, variable), (0.8, blend)):
        found = cpue(table, formula="cpue ~ year * area", squares="area", square_size="km2", constant_squares=weight)
        assert found.table.value.to_numpy() == pytest.approx(expected)


def test_filters_keep_the_rows_that_they_name():
    book = BOOK.assign(vessel=np.where(BOOK.index % 10 == 0, "small", BOOK.index % 3))
    book.loc[(book.year == 2009) & (book.vessel == "1"), "vessel"] = "small"
    keep = ["catch / (catch + fish) > 0.4", "total(effort, year, month) >= 60"]
    found = cpue(book, formula=RATE, keep=keep, core_top=3, core_years=2, core_by="catch")
    book = book[book.catch / (book.catch + book.fish) > 0.4]
    book = book[(book.groupby(["year", "month"]).effort.transform("sum") >= 60) & (book.vessel != "small")]
    assert list(found.tables["years"].rows) == list(book.groupby("year").size())
    assert "3 core vessels" in found.notices[2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formula": "patchy ~ year"}, r"line \d+: patchy is zero.*delta_lognormal.*constant"),
        ({"formula": "log(patchy) ~ year"}, "patchy is zero"),
        ({"formula": "cpue ~ month"}, "no term 'year'"),
        ({"formula": "cpue ~ year + areas"}, "Did you mean 'area'"),
        ({"formula": "cpue ~ year + era"}, "cannot be told apart"),
        ({"formula": "cpue ~ year + typo"}, "line 2: typo is not a number"),
        ({"formula": "cpue ~ year + offset(log(fish))"}, "not finite"),
        ({"formula": "cpue ~ year", "family": "poisson"}, "not a count"),
        ({"formula": "log(cpue) ~ year", "family": "gamma"}, "takes the catch itself"),
        ({"formula": "cpue ~ year", "family": "gamma", "constant": 1}, "only for the lognormal"),
        ({"formula": "cpue ~ year", "keep": "depth > 999"}, "no rows are left"),
    ],
)
def test_faults_are_named(options, message):
    book = BOOK.assign(era=BOOK.year > 2014, typo=np.where(BOOK.index == 0, "1o", BOOK.depth))
    with pytest.raises(InputError, match=message):
        cpue(book, **options)


def test_the_command_reads_japanese_columns_and_counts_missing_values(tmp_path):
    book = BOOK.assign(cpue=BOOK.cpue.mask(BOOK.index < 7))
    renamed = book.rename(columns={"year": "年", "month": "月", "area": "海域", "cpue": "CPUE"})
    renamed.to_csv(tmp_path / "trips.csv", index=False, encoding="utf-8-sig")
    arguments = [str(tmp_path / "trips.csv"), "--formula", "cpue ～ 年 ＋ 月 + 海域", "--out", str(tmp_path / "i.csv")]
    result = CliRunner().invoke(app, ["prepare", "cpue", *arguments, "--json"])
    assert result.exit_code == 0, result.output
    assert "7 of 3600 rows" in json.loads(result.stdout)["notices"][0]
    written = pd.read_csv(tmp_path / "i.csv")
    assert list(written) == ["year", "value", "cv"]
    assert error(written.value) < 0.04
    assert (tmp_path / "i.residuals.png").exists()


def test_the_function_and_the_command_have_every_setting_with_its_default():
    for key, field in Standardisation.model_fields.items():
        for function in (cpue, analyses.cpue):
            default = inspect.signature(function).parameters[key].default
            assert field.is_required() or (default or None) == (field.get_default(call_default_factory=True) or None)


def test_a_splice_matches_the_means_of_the_shared_years():
    older = pd.DataFrame({"year": [2001, 2002, 2003], "value": [9, 4, 8], "cv": 0.3})
    newer = pd.DataFrame({"year": [2002, 2003, 2004], "value": [1, 3, 5], "cv": 0.1})
    assert splice(older, newer).table.to_numpy().tolist()[2:] == [[2003, 8, 0.3], [2004, 15, 0.1]]
    assert list(splice(older, newer, overlap=2002, switch=2003).table.value) == [9, 4, 12, 20]
    with pytest.raises(InputError, match="older first"):
        splice(newer, older)
    with pytest.raises(InputError, match="no year"):
        splice(older, newer[2:])


def scenario(folder, book):
    index = {"fleet": "trawl", "cv": "cv", "standardise": {"file": "trips.csv", "formula": RATE}}
    grid = {
        "cpue": {"set": "indices.survey.standardise.formula", "levels": [RATE, "cpue ~ year"]},
        "steepness": {"set": "recruitment.steepness", "levels": [0.7, 0.9]},
    }
    changes = {"operating_model.indices.survey": index, "grid": grid}
    return write_scenario(folder, changes, {"trips.csv": book.to_csv(index=False)})


def test_each_level_of_a_grid_is_standardised_once(tmp_path, monkeypatch):
    calls, standardise = [], fitting.standardise
    monkeypatch.setattr(fitting, "standardise", lambda *given: calls.append(1) or standardise(*given))
    setups = read_cells(load_scenario(scenario(tmp_path, BOOK)))[0].setups
    assert (len(setups), len(calls)) == (4, 2)
    first, last = (setups[n].model.indices["survey"] for n in (0, -1))
    assert error(first.real[8:20]) < 0.04 < 0.3 < error(last.real[8:20])
    assert first.cv[8:20] == pytest.approx(cpue(BOOK, formula=RATE).table.cv.to_numpy())


def test_a_hindcast_refits_without_the_held_out_years(tmp_path):
    book = BOOK.assign(cpue=BOOK.cpue * np.where((BOOK.year >= 2018) & (BOOK.area == 3), 5, 1))
    folder = scenario(tmp_path, book)
    model = read_cells(load_scenario(folder))[0].setups[0].model
    cut = read_indices(replace(model.source, held_out_from=2018), model.history)["survey"].real
    ratios = cut[8:17] / cpue(BOOK[BOOK.year < 2018], formula=RATE).table.value.to_numpy()
    assert ratios == pytest.approx(ratios[0])
    assert np.isnan(cut[17:]).all()
    gaps = np.log(cut[8:17] / model.indices["survey"].real[8:17])
    assert abs(gaps.mean()) < 1e-9 < 0.02 < gaps.std()
    assert mse.check(folder).cells == 4
