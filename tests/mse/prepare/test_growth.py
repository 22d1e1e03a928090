"""Growth, weight and maturity against published fits, other tools and simulated truth."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.errors import InputError, RunError
from operating_models.curves import growth as curves
from tests.scenarios import write_scenario

VB = ("linf", "k", "t0")


def simulated(count=400, male_linf=50.0, seed=1):
    rng = np.random.default_rng(seed)
    age, female = rng.integers(1, 13, count), rng.random(count) < 0.5
    length = np.where(female, 60, male_linf) * (1 - np.exp(-0.3 * (age + 0.5))) + rng.normal(0, 2, count)
    weight = 1e-5 * length**3 * rng.lognormal(0, 0.1, count)
    mature = rng.random(count) < 1 / (1 + 19 ** (-(age - 4) / 2))
    sex = np.where(female, "F", "M")
    return pd.DataFrame({"age": age, "length": length, "sex": sex, "weight": weight, "mature": mature})


def published(reference, name):
    return pd.read_csv(reference("growth") / name).rename(columns={"tl": "length", "otoage": "age"})


def test_spotted_sucker(reference):
    found = mse.prepare.growth(published(reference, "spotted_sucker.csv")).estimates
    assert [found[name] for name in VB] == pytest.approx([516.2350, 0.1900, -4.5423], rel=1e-3)
    assert found["sd"] * np.sqrt(95 / 92) == pytest.approx(18.11, rel=1e-3)


def test_errors_match_the_closed_form_hessian(reference):
    fish = published(reference, "spotted_sucker.csv")
    found = mse.prepare.growth(fish).estimates
    linf, k, t0 = (found[name] for name in VB)
    t = fish["age"].to_numpy() - t0
    e = np.exp(-k * t)
    first = np.array([1 - e, linf * t * e, -linf * k * e])
    cross = linf * (k * t - 1)
    second = e * np.array([[0 * t, t, 0 * t - k], [t, -linf * t**2, cross], [0 * t - k, cross, 0 * t - linf * k**2]])
    hessian = (first @ first.T - second @ (fish["length"].to_numpy() - linf * (1 - e))) / found["sd"] ** 2
    assert [found["se"][name] for name in VB] == pytest.approx(np.sqrt(np.diag(np.linalg.inv(hessian))), rel=1e-3)
    # The published errors leave out the second derivatives, and divide by n - 3.
    linear = np.sqrt(np.diag(np.linalg.inv(first @ first.T)) * 95 / 92) * found["sd"]
    assert linear == pytest.approx([48.8007, 0.1194, 3.4084], rel=1e-3)


def test_spot(reference):
    found = mse.prepare.growth(published(reference, "SpotVA1.csv"))
    assert list(found.table["length"][:5]) == pytest.approx([7.348034, 9.251581, 10.771696, 11.985613, 12.95501], 1e-5)
    assert [found.estimates[name] for name in VB] == pytest.approx([16.7985, 0.22492, -2.5575], rel=1e-3)


def test_black_drum(reference):
    fish = published(reference, "BlackDrum2001.csv").query("sex == 'male' and age < 50")
    found = mse.prepare.growth(fish[["age", "length"]]).estimates
    assert [found[name] for name in VB] == pytest.approx([1196.72, 0.141827, -1.59434], rel=1e-3)
    assert found["log_likelihood"] == pytest.approx(-386.14, abs=0.005)
    assert found["aic"] + 2 * 4 * 5 / (74 - 5) == pytest.approx(780.85, abs=0.01)


def test_hake_by_sex(reference):
    found = mse.prepare.growth(published(reference, "Kimura_hake.csv"), split={"all": "sex", "sd": "none"}).estimates
    values = [found["by_group"][f"{name} {sex}"] for sex in ("female", "male") for name in VB]
    assert values == pytest.approx([61.2333, 0.296254, -0.05726, 55.9780, 0.385584, 0.17134], rel=1e-3)
    assert 2 * (found["by_group"]["log_likelihood"] - found["log_likelihood"]) == pytest.approx(12.08, abs=0.005)


def test_weight_and_maturity_match_statsmodels():
    import statsmodels.api as sm

    fish = simulated().drop(columns="sex")
    found = mse.prepare.growth(fish).estimates
    line = sm.OLS(np.log(fish["weight"]), sm.add_constant(np.log(fish["length"]))).fit()
    weight = found["length_weight"]
    assert weight["error"] == "multiplicative"
    assert [np.log(weight["a"]), weight["b"]] == pytest.approx(list(line.params), rel=1e-6)
    assert weight["se"]["b"] == pytest.approx(line.bse.iloc[1] * np.sqrt(398 / 400), rel=1e-4)
    density = stats.lognorm(weight["weight_sd"], scale=np.exp(line.fittedvalues))
    assert weight["log_likelihood"] == pytest.approx(density.logpdf(fish["weight"]).sum())
    logit = sm.Logit(fish["mature"], sm.add_constant(fish["age"])).fit(disp=0)
    (c, slope), ogive = logit.params, found["maturity"]
    way = np.array([-1 / slope, (c - np.log(19)) / slope**2])
    assert [ogive["a50"], ogive["a95"]] == pytest.approx([-c / slope, (np.log(19) - c) / slope], rel=1e-5)
    assert ogive["se"]["a95"] == pytest.approx(np.sqrt(way @ logit.cov_params() @ way), rel=1e-3)
    four = fish["mature"][fish["age"] == 4]
    assert ogive["proportions"][3]["se"] == pytest.approx(four.sem(ddof=0))


def test_additive_weight_error_is_recognised():
    fish = simulated()[["age", "length"]]
    fish["weight"] = 0.01 * fish["length"] ** 3 + np.random.default_rng(2).normal(0, 10, len(fish))
    found = mse.prepare.growth(fish).estimates["length_weight"]
    expected = optimize.curve_fit(lambda x, a, b: a * x**b, fish["length"], fish["weight"], (0.01, 3))[0]
    assert found["error"] == "additive"
    assert [found["a"], found["b"]] == pytest.approx(expected, rel=1e-5)


def test_unsexed_fish_follow_the_weighted_mean():
    fish = simulated()[["age", "length", "sex"]]
    fish.loc[:150, "sex"] = ""
    found = mse.prepare.growth(fish, split={"all": "none", "linf": "sex"}, female_share=0.3).estimates["by_group"]
    share = fish["sex"].map({"F": 1, "M": 0, "": 0.3})

    def curve(age, female, male, k, t0):
        return (share * female + (1 - share) * male) * (1 - np.exp(-k * (age - t0)))

    expected = optimize.curve_fit(curve, fish["age"], fish["length"], (60, 50, 0.3, 0))[0]
    assert [found[name] for name in ("linf female", "linf male", "k", "t0")] == pytest.approx(expected, rel=1e-4)


def test_aic_finds_differences_by_sex_and_area():
    fish = pd.concat([simulated().assign(area="north"), simulated(seed=2).assign(area="south")])
    fish["age"] += fish["area"].eq("south")
    found = mse.prepare.growth(fish[["age", "length", "sex", "area"]]).estimates["by_group"]
    assert "sex" in found["split"]["linf"]
    assert "area" in found["split"]["t0"]


def test_seasonal_growth_is_recovered_and_ranked_first():
    rng = np.random.default_rng(3)
    age, truth = rng.uniform(0.3, 5, 600), {"linf": 90, "k": 0.9, "t0": 1, "shape": 0.4, "amplitude": 0.7, "phase": 0.6}
    fish = pd.DataFrame({"age": age, "length": curves.seasonal_richards(age, **truth) + rng.normal(0, 1, 600)})
    found = mse.prepare.growth(fish, curve="all").estimates
    assert next(iter(found["curves"])) == found["curve"] == "seasonal_richards"
    for name, value in truth.items():
        assert abs(found[name] - value) < 3 * found["se"][name]


@pytest.mark.parametrize("name", ["von_bertalanffy", "gompertz", "logistic"])
def test_points_exactly_on_a_curve(name):
    age = np.arange(1.0, 11)
    found = mse.prepare.growth(
        pd.DataFrame({"age": age, "length": getattr(curves, name)(age, 80, 0.4, 0.5)}), curve=name
    )
    assert [found.estimates[key] for key in VB] == pytest.approx([80, 0.4, 0.5], rel=1e-5)


@pytest.mark.parametrize(
    ("age", "length", "curve"),
    [
        (range(1, 9), [10, 19, 31, 40, 52, 61, 74, 85], "von_bertalanffy"),
        ([1, 1, 1, 2, 2, 2], [10, 11, 12, 20, 21, 22], "von_bertalanffy"),
        ([3] * 6, [10, 11, 12, 20, 21, 22], "gompertz"),
        (range(1, 9), [50, 49, 51, 50, 49, 50, 49, 49], "von_bertalanffy"),
        ([1, 2, 3], [10, 16, 19], "von_bertalanffy"),
        (simulated()["age"], simulated()["length"], "seasonal_richards"),
    ],
)
def test_an_undetermined_curve_gives_no_number(age, length, curve):
    with pytest.raises(RunError, match="no growth curve was found"):
        mse.prepare.growth(pd.DataFrame({"age": age, "length": length}), curve=curve)


def test_knife_edge_maturity_falls_back_on_proportions():
    fish = simulated()[["age", "length"]]
    found = mse.prepare.growth(fish.assign(mature=np.where(fish["age"] > 3, "yes", "no")), last_age=14)
    assert found.estimates["maturity"]["a50"] is None
    assert list(found.table["maturity"]) == [0] * 4 + [1] * 11


def test_spellings_and_a_fixed_group():
    fish = simulated(100)[["age", "length", "sex"]]
    spelled = fish.assign(
        sex=[{"F": ["雌", "Female", "ｆ"], "M": ["雄", "MALE", "m"]}[s][n % 3] for n, s in fish["sex"].items()]
    )
    options = {"split": {"all": "none", "linf": "sex"}, "fix": {"linf male": 51, "t0": 0}}
    found = mse.prepare.growth(spelled, **options).estimates
    assert found == mse.prepare.growth(fish, **options).estimates
    assert (found["by_group"]["linf male"], found["t0"]) == (51, 0)
    assert set(found["by_group"]["se"]) == {"linf female", "k", "sd"}


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"sex": 1}, {}, "line 2: sex '1' is not understood"),
        ({"mature": 3}, {}, "line 2: mature '3' is not understood"),
        ({"weight": 0}, {}, "line 2: weight '0' is zero"),
        ({}, {"curve": "gompers"}, "Did you mean 'gompertz'"),
        ({}, {"split": "area"}, "two areas"),
        ({}, {"fix": {"lnf": 3}}, "Did you mean 'linf'"),
        ({}, {"fix": {"k": 0}}, "positive"),
        ({}, {"fix": {"linf male": 3}}, "Split linf"),
    ],
)
def test_bad_input(columns, options, message):
    with pytest.raises(InputError, match=message):
        mse.prepare.growth(simulated(30).assign(**columns), **options)


def test_the_command_writes_what_a_scenario_reads(tmp_path):
    simulated().to_csv(tmp_path / "fish.csv", index=False)
    arguments = ["prepare", "growth", str(tmp_path / "fish.csv"), "--json", "--out", str(tmp_path / "biology.csv")]
    found = json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)
    assert [found[name] for name in VB] == pytest.approx([55, 0.3, -0.5], rel=0.3)
    oldest = pd.read_csv(tmp_path / "biology.csv").query("age == 12").set_index("sex")
    assert dict(oldest["length"]) == pytest.approx({"female": 58.6, "male": 48.8}, rel=0.01)
    assert dict(oldest["weight"]) == pytest.approx({"female": 2.01, "male": 1.16}, rel=0.04)
    assert len(list(tmp_path.glob("*.png"))) == 4
    columns = {f"operating_model.{name}": name for name in ("length", "weight", "maturity")}
    for name, sexes in (("biology.csv", 2), ("biology.pooled.csv", 1)):
        write_scenario(tmp_path, columns | {"data.biology": name, "operating_model.sexes": sexes})
        assert mse.check(tmp_path).cells == 1


def test_counts_with_lengths_across_are_not_taken_for_single_fish(tmp_path):
    path = tmp_path / "counts.csv"
    path.write_text("age,10,20,30\n1,40,5,0\n2,3,40,6\n3,0,9,40\n4,0,1,30\n")
    with pytest.raises(InputError, match=r"no column 'length'\. Choose from: age, 10, 20, 30\."):
        mse.prepare.growth(path)
