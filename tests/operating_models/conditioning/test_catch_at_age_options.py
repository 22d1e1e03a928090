"""The catch-at-age model's options, through the public API, on one small simulated stock."""

import itertools

import numpy as np
import pytest

import mse
from mse.storage.glossary import _VARIABLES
from mse.trajectories import TRAJECTORIES
from operating_models.numerics import minimise
from tests.scenarios import write_scenario

YEARS, AGES = np.arange(2001, 2021), np.arange(1, 7)
WEIGHT, MATURITY = [0.3, 0.8, 1.4, 2.0, 2.5, 3.0], [0, 0.3, 0.8, 1, 1, 1]
SIZES = np.resize([100, 400], len(YEARS))
CVS = np.resize([0.05, 0.1, 0.3], len(YEARS))


def simulate():
    """Catch in tonnes, sampled numbers at age, and a survey with an sd of 0.25."""
    random, selectivity = np.random.default_rng(4), 1 / (1 + 19 ** (-(AGES - 2.5) / 1.5))
    numbers = 1e6 * np.exp(-0.3 * (AGES - 1))
    numbers[-1] /= 1 - np.exp(-0.3)
    catch, samples, survey = [], [], []
    for f, size in zip(np.interp(YEARS, [2001, 2012, 2020], [0.05, 0.5, 0.2]), SIZES, strict=True):
        z = 0.3 + f * selectivity
        caught = numbers * f * selectivity / z * (1 - np.exp(-z))
        catch.append(caught @ WEIGHT / 1000)
        samples.append(random.multinomial(size, caught / caught.sum()))
        survey.append(numbers @ WEIGHT / 1e6 * random.lognormal(0, 0.25))
        alive = numbers * np.exp(-z)
        numbers = np.r_[1e6 * random.lognormal(-0.08, 0.4), alive[:-2], alive[-2:].sum()]
    return np.array(catch), np.array(samples), np.array(survey)


CATCH, SAMPLES, SURVEY = simulate()
PROPORTIONS = SAMPLES / SIZES[:, None]


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def tables(years=20):
    ages = [(YEARS[y], AGES[a], SAMPLES[y, a], SIZES[y]) for y in range(years) for a in range(len(AGES))]
    return {
        "catch.csv": csv("year,catch", zip(YEARS[:years], CATCH, strict=False)),
        "ages.csv": csv("year,age,number,sample_size", ages),
        "survey.csv": csv("year,survey,other,cv", zip(YEARS[:years], SURVEY, SURVEY**0.8, CVS, strict=False)),
    }


FITTED = {
    "name": "fitted",
    "seed": 3,
    "replicates": 20,
    "data": {"catch": "catch.csv", "age_compositions": "ages.csv", "indices": "survey.csv"},
    "operating_model": {
        "conditioning": {"method": "catch_at_age", "detail": "none", "peels": 0},
        "ages": "1-6",
        "natural_mortality": 0.3,
        "weight": WEIGHT,
        "maturity": MATURITY,
        "recruitment": {"steepness": 0.8, "sd": 0.4},
        "fleets": {"trawl": {"selectivity": {"fit": "logistic"}}},
        "indices": {"survey": {"time": 0, "cv": 0.25}},
    },
    "management": {"first_year": 2021, "last_year": 2026},
    "procedures": {"Constant": {"rule": "constant_catch", "tac": 300}},
}
FIT, INDEX = "operating_model.conditioning", "operating_model.indices.survey"
DETAIL = {f"{FIT}.detail": "heaviest"}
TAGS = "release_year,release_age,released,year,returned\n2010,3,500,2011,80\n2010,3,500,2012,45\n"


@pytest.fixture
def write(tmp_path):
    numbers = itertools.count()
    return lambda changes=None, files=None: write_scenario(
        tmp_path / str(next(numbers)), changes, tables() | (files or {}), FITTED
    )


@pytest.fixture
def fit(write):
    """Gives each group of the results; diagnostics by their last name, for the first cell."""

    def fit(changes=None, files=None, command=mse.condition):
        folder = write(changes, files)
        with command(folder, out=folder, jobs=1) as results:
            groups = {name.split("/")[-1]: results.dataset(name).load() for name in results.groups()}
        return {name: data.isel(cell=0) if "cell" in data.dims else data for name, data in groups.items()}

    return fit


def component(found, name):
    return found["likelihood"]["negative_log_likelihood"].sel(component=name).item()


def estimate(found, name, variable="estimate"):
    return found["parameters"][variable].sel(parameter=name).item()


def selectivity_prior(found):
    a50, width = estimate(found, "trawl a50"), estimate(found, "trawl a width")
    return ((a50 - 2.5) / 12) ** 2 / 2 + (np.log(width / 1.5) / 3) ** 2 / 2


def test_a_fixed_parameter_is_the_same_as_a_stated_one(fit):
    fixed = fit(DETAIL | {f"{FIT}.parameters": {"M": 0.35}})
    assert estimate(fixed, "M") == 0.35
    assert np.isnan(estimate(fixed, "M", "standard_error"))
    stated = fit({"operating_model.natural_mortality": 0.35})
    # The starting r0 follows the stated M, so the two searches differ, and each stops within 0.005 standard errors.
    assert fixed["cells"]["objective"].item() == pytest.approx(stated["cells"]["objective"].item(), abs=0.005**2 / 2)
    gap = np.log(fixed["history"]["ssb"] / stated["history"]["ssb"])
    assert (abs(gap) < 0.01 * fixed["stock"]["log_ssb_error"]).all()


@pytest.mark.parametrize(
    ("prior", "term"),
    [
        ({}, lambda m: 0),
        ({"uniform": [0.1, 0.6]}, lambda m: 0),
        ({"normal": [0.2, 0.03]}, lambda m: ((m - 0.2) / 0.03) ** 2 / 2),
        ({"lognormal": [0.2, 0.1]}, lambda m: (np.log(m / 0.2) / 0.1) ** 2 / 2),
    ],
)
def test_priors_add_their_closed_forms(fit, prior, term):
    found = fit(DETAIL | {f"{FIT}.parameters": {"M": prior}})
    m, error = estimate(found, "M"), estimate(found, "M", "standard_error")
    assert component(found, "priors") == pytest.approx(selectivity_prior(found) + term(m))
    assert 0 < error < 0.1
    assert 0.2 < m < 0.3 if term(0.3) else abs(m - 0.3) < 3 * error


def test_an_unknown_parameter_gets_a_suggestion(write):
    with pytest.raises(mse.InputError, match=r"scenario.yaml, line \d+.*Did you mean 'steepness'"):
        mse.check(write({f"{FIT}.parameters": {"stepness": 0.7}}))
    with pytest.raises(mse.InputError, match=r"profile.*Did you mean 'trawl a50'"):
        mse.check(write({f"{FIT}.profile": "trawl a5"}))


@pytest.mark.parametrize(
    ("changes", "sizes"),
    [
        ({}, SIZES),
        ({"operating_model.fleets.trawl.sample_size": 30}, np.full(20, 30)),
        ({f"{FIT}.sample_sizes": {"multiplier": 3, "power": 0.5, "most": 50}}, np.resize([30, 50], 20)),
    ],
)
def test_sample_sizes_scale_the_multinomial(fit, changes, sizes):
    found = fit(DETAIL | changes)
    ages = found["age_compositions"].sel(fleet="trawl")
    o, p = PROPORTIONS + 1e-6, ages["fitted_proportion"].values + 1e-6
    assert component(found, "trawl ages") == pytest.approx(sizes @ (o * np.log(o / p)).sum(axis=1))
    pearson = (o - p) / np.sqrt(p * (1 - p) / sizes[:, None])
    np.testing.assert_allclose(ages["pearson_residual"], pearson, rtol=1e-5)


def test_francis_reweighting_matches_a_hand_calculation(fit):
    p = fit(DETAIL)["age_compositions"]["fitted_proportion"].sel(fleet="trawl").values
    scatter = (PROPORTIONS - p) @ AGES / np.sqrt((p @ AGES**2 - (p @ AGES) ** 2) / SIZES)
    factor = float(1 / scatter.var(ddof=1))
    francis = fit({f"{FIT}.sample_sizes.francis": True})
    assert francis["composition_means"]["size_factor"].item() == pytest.approx(factor)
    by_hand = fit({f"{FIT}.sample_sizes.multiplier": factor})
    assert francis["cells"]["objective"].item() == pytest.approx(by_hand["cells"]["objective"].item(), abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "variance"),
    [
        ({"cv": 0.6}, np.full(20, np.log(1.36))),
        ({"cv": "cv", "cv_floor": 0.2}, np.log1p(np.maximum(CVS, 0.2) ** 2)),
        ({"cv": "cv", "extra_sd": 0.5}, np.log1p(CVS**2) + 0.25),
    ],
)
def test_the_variance_of_an_index_in_the_fit_and_the_future(fit, settings, variance):
    found = fit({INDEX: {"time": 0, **settings}})
    index = found["indices"].sel(index="survey")
    residuals = np.log(SURVEY / index["fitted"].values)
    assert component(found, "survey index") == pytest.approx((residuals**2 / variance + np.log(variance)).sum() / 2)
    assert (residuals / variance).sum() == pytest.approx(0, abs=1e-7)
    assert index["sd"].item() == pytest.approx(np.sqrt(max(variance.mean(), (residuals**2).mean())), rel=0.03)


def test_an_estimated_extra_sd_makes_up_the_variance_of_the_residuals(fit):
    found = fit(DETAIL | {INDEX: {"time": 0, "cv": 0.1, "extra_sd": "estimate"}})
    residuals = np.log(SURVEY / found["indices"]["fitted"].values[0])
    assert estimate(found, "survey extra sd") ** 2 + np.log(1.01) == pytest.approx((residuals**2).mean(), rel=5e-3)


def test_an_extra_sd_with_a_prior_starts_where_it_is_told(fit, monkeypatch):
    starts, real = [], minimise.Minimiser.minimise
    monkeypatch.setattr(minimise.Minimiser, "minimise", lambda s, x, *a, **k: starts.append(x) or real(s, x, *a, **k))
    found = fit(DETAIL | {f"{FIT}.parameters": {"survey extra sd": {"lognormal": [0.1, 0.5]}}})
    position = found["parameters"]["parameter"].values.tolist().index("survey extra sd")
    assert np.exp(starts[0][position]) == pytest.approx(0.1)


def test_the_assumed_sd_is_the_one_projected(fit):
    changes = {INDEX: {"time": 0, "cv": 0.3, "extra_sd": 0.5, "autocorrelation": 0}, "replicates": 2000}
    noisy = fit(changes, command=mse.run)["projection"]["observed_index"]
    exact = fit(changes | {f"{INDEX}.future_sd": 0}, command=mse.run)["projection"]["observed_index"]
    errors = np.log(noisy / exact).sel(year=slice(2021, 2025)).values
    sd = np.sqrt(np.log(1.09) + 0.25)
    assert errors.std() == pytest.approx(sd, abs=4 * sd / np.sqrt(2 * errors.size))


def test_a_peel_equals_a_fit_to_truncated_tables(fit):
    peels = fit(DETAIL | {f"{FIT}.peels": 2})["retrospective"]
    short = fit({"management.first_year": 2019}, tables(18))["history"]
    for name in ("ssb", "recruitment", "f"):
        # Each fit stops within 0.005 standard errors of its minimum, and no log standard error is above 0.4.
        np.testing.assert_allclose(peels[name].sel(peel=2, year=short["year"]), short[name], rtol=4e-3)
    ssb = peels["ssb"].values
    assert np.isnan(ssb[2, 18:]).all()
    assert peels["rho_ssb"].item() == pytest.approx((ssb[1, 18] / ssb[0, 18] + ssb[2, 17] / ssb[0, 17]) / 2 - 1)


def test_the_profile_equals_fits_with_r0_fixed(fit):
    full = {"operating_model.recruitment.bias_correction": "full"}  # A profile holds the best fit's correction.
    profile = fit(DETAIL | full)["profile"]
    totals = profile["negative_log_likelihood"].sum("component", skipna=False).values
    assert (len(totals), totals.argmin()) == (7, 3)
    for point in (0, 2, 6):
        fixed = fit(full | {f"{FIT}.parameters": {"r0": profile["parameter_value"].values[point].item()}})
        assert totals[point] == pytest.approx(fixed["cells"]["objective"].item(), abs=1e-4)


def test_draws_carry_the_standard_errors_into_a_run(fit):
    found = fit(DETAIL | {f"{FIT}.draws": 400, "replicates": 400}, command=mse.run)
    last = np.log(found["draws"]["ssb"].sel(year=2020).values)
    assert len(np.unique(last)) == 400
    assert last.std() == pytest.approx(found["stock"]["log_ssb_error"].sel(year=2020).item(), rel=4 / np.sqrt(800))
    first = found["projection"]["ssb"].isel(procedure=0).sel(year=2021)
    assert np.corrcoef(np.log(first), last[first["draw"].values])[0, 1] > 0.9


def test_a_cell_that_does_not_converge_stops_the_run_by_name(write, monkeypatch):
    monkeypatch.setattr(minimise, "CONVERGED", 0)
    monkeypatch.setattr(minimise, "_ROUNDS", 1)
    folder = write({"grid": {"M": {"set": "natural_mortality", "levels": [0.27, 0.28]}}})
    with pytest.raises(mse.RunError, match=r"M = 0.27: the catch-at-age model did not converge in 3 starts.*Fix some"):
        mse.run(folder, out=folder, jobs=1, report=False)


def test_a_recruitment_sd_that_collapses_is_not_taken_for_a_fit(write):
    # With no prior, the likelihood grows without limit as the recruitment sd and its deviations shrink.
    levels = {"sound": {}, "unbounded": {"conditioning.parameters": {"recruitment sd": {"start": 1e-4}}}}
    folder = write({"grid": {"form": {"levels": levels}}, f"{FIT}.sample_sizes.multiplier": 0.01})
    with pytest.raises(mse.RunError, match=r"form = unbounded: .*(collapsed to zero|did not converge)"):
        mse.run(folder, out=folder, jobs=1, report=False)
    assert not list(folder.glob("*.nc"))


@pytest.mark.parametrize(
    ("setting", "levels"),
    [
        ("conditioning.sample_sizes.power", [0.5, 1]),
        ("fleets.trawl.sample_size", [20, 50]),
        ("indices.survey.column", ["survey", "other"]),
    ],
)
def test_likelihood_weights_are_refused_across_data(write, setting, levels):
    axis = {"set": setting, "levels": levels}
    by_m = {"set": "natural_mortality", "levels": [0.25, 0.3], "weighting": "likelihood"}
    assert mse.check(write({"grid": {"data": axis, "M": by_m}})).cells == 4
    with pytest.raises(mse.InputError, match=r"different data.*weighting: prior"):
        mse.check(write({"grid": {"data": axis | {"weighting": "likelihood"}}}))


AGE_HEAD, TAG_HEAD = "year,age,number,sample_size\n2005,2,10,50\n", TAGS.rpartition("2010,3")[0]


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("ages.csv", AGE_HEAD + "1990,2,10,50", "outside 2001-2020. Remove"),
        ("ages.csv", AGE_HEAD + "2005,0,10,50", "outside the model's ages, 1-6. Remove"),
        ("ages.csv", AGE_HEAD + "2005,3,10,40", "differs within one fleet and year. Make"),
        ("ages.csv", AGE_HEAD + "2005,3,-1,50", r"negative.*\. \w+"),
        ("ages.csv", AGE_HEAD + "2005,2,11,50", r"line 2.*\. \w+"),
        ("ages.csv", "year,fleet,age,number\n2005,trawl,2,1\n2005,seine,2,1", "not one of trawl, survey. Correct"),
        ("tags.csv", TAG_HEAD + "2010,3,500,2009,1", "before the release. Correct"),
        ("tags.csv", TAG_HEAD + "2010,3,500,2030,1", "outside 2001-2020. Remove"),
        ("tags.csv", TAG_HEAD + "2010,9,500,2012,1", "outside the model's ages, 1-6. Correct"),
        ("tags.csv", TAG_HEAD + "2010,3,400,2012,1", "differs within one release. Repeat"),
        ("tags.csv", TAG_HEAD + "2011,3,5,2012,6", "less than its returns. Correct"),
        (
            "tags.csv",
            "release_year,release_age,released,year,returned,fleet\n2010,3,9,2011,1,trawl\n2010,3,9,2011,1,seine",
            "not one of trawl. Correct",
        ),
    ],
)
def test_a_bad_row_is_named_with_a_remedy(write, name, text, fault):
    with pytest.raises(mse.InputError, match=rf"{name}, line 3: .*{fault}"):
        mse.check(write({"data.tags": "tags.csv"}, {"tags.csv": TAGS, name: text + "\n"}))


def test_every_diagnostic_has_a_long_name_and_units(fit):
    lengths = csv("year,length,proportion,sample_size", [(2015, 20, 0.2, 9), (2015, 40, 0.6, 9), (2015, 60, 0.2, 9)])
    changes = {"data.tags": "tags.csv", "data.length_compositions": "lengths.csv", f"{FIT}.peels": 1}
    changes["operating_model.length"] = [25, 38, 48, 55, 60, 64]
    found = fit(DETAIL | changes, {"tags.csv": TAGS, "lengths.csv": lengths})
    assert found["tags"]["returned"].sel(year=[2011, 2012]).values.tolist() == [80, 45]
    assert {"length_compositions", "profile", "retrospective", "parameters"} <= found.keys()
    for group in found.keys() - {"cells", "history", "draws"}:
        for name, variable in found[group].data_vars.items():
            assert name in _VARIABLES or name in TRAJECTORIES or name.startswith("rho_"), (group, name)
            assert "units" in variable.attrs or variable.dtype.kind in "OU", (group, name)
    assert "mean" in found["composition_means"]["mean_error"].attrs["long_name"]
