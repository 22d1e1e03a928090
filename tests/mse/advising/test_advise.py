"""Advice from real tables, against the closed loop's from the same values. Data are simulated unless named."""

import numpy as np
import pandas as pd
import pytest

import mse
from mse import advise
from tests.scenarios import SMALL_CATCH, example, write_scenario

RULES = """
import numpy as np
import mse

def remembers(data):
    data.state["sum"] = data.state.get("sum", 0) + data.latest("survey", 1)[:, 0] / data.baseline("survey", 3)
    return mse.Advice(40 + 10 * data.state["sum"], stages={"sum": data.state["sum"]})

@mse.per_replicate
def alone(data):
    return 90 * np.nanmean(data.indices["survey"][-4:]) / np.nanmean(data.indices["survey"])

def gives_up(data):
    return np.nan

def breaks(data):
    return 1 / 0

@mse.needs("age_samples")
def ages(data):
    sample = data.samples["age_samples"]
    counts = sample.counts["trawl"][:, -1]
    return 10 * (counts @ sample.bins) / counts.sum(axis=1)

@mse.needs("catch_at_age")
def numbers(data):
    return sum(own[:, -1].sum(axis=1) for own in data.catch_at_age.numbers.values()) / 1e4
"""
PROCEDURES = {
    "Slope": {"rule": "index_slope", "gain": 1, "limits": {"max_change": 0.1}},
    "Target": {"rule": "index_target", "limits": {"phase_in": 7, "min_change": 0.01}},
    "Mean": {"rule": "mean_catch", "multiplier": 0.9, "limits": {"max_tac": 85}},
    "Remembers": {"rule": "rules.py:remembers"},
    "Alone": {"rule": "rules.py:alone"},
}
SURVEY = {year: 50 * np.exp(-0.03 * (year - 2001) + 0.1 * np.sin(2.0 * year)) for year in range(2001, 2021)}


def write(folder, survey=SURVEY, catch=None, changes=None, rules=RULES, files=None):
    settings = {
        "replicates": 200,
        "data.indices": "survey.csv",
        "operating_model.indices.survey": {"sd": 0.1, "fleet": "trawl", "lag": 1},
        "operating_model.recruitment.multiplier": {"2021-2022": 0.9},
        "operating_model.implementation": {"sd": 0.1},
        "management": {"first_year": 2021, "last_year": 2030, "interval": 2, "data_lag": 2},
        "procedures": PROCEDURES,
    }
    tables = {
        "survey.csv": "year,survey\n" + "".join(f"{year},{float(value)!r}\n" for year, value in survey.items()),
        "catch.csv": SMALL_CATCH + "".join(f"{year},{float(value)!r}\n" for year, value in (catch or {}).items()),
        "rules.py": rules,
    }
    return write_scenario(folder, settings | (changes or {}), tables | (files or {}))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("advise"))
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        return results.path, results.dataset("projection").load()


def notices(advice):
    return " ".join(advice.notices["notice"])


def test_first_advice_is_the_loops_first_tac(run, tmp_path):
    advice = advise(write(tmp_path), year=2021, results=run[0])
    for label in PROCEDURES:
        np.testing.assert_allclose(run[1]["tac"].sel(procedure=label, year=2021), advice.table["tac"][label], 1e-12)
    assert advice.data.set_index("series")["last_year"].to_dict() == {"catch": 2019, "survey": 2020}
    assert advice.notices.empty
    assert advice.circumstances.empty
    mean = advice.steps.query("procedure == 'Mean'")
    assert mean["kind"].tolist() == ["in force", "before limits", "limit", "final"]
    assert mean["value"].tolist() == pytest.approx([100, 90, 85, 85])
    assert "max_tac = 85" in str(advice)


@pytest.mark.parametrize("label", PROCEDURES)
def test_a_replicates_observations_give_its_later_tac(run, tmp_path, label):
    one = run[1].sel(procedure=label).isel(replicate=17)
    survey = one["observed_index"].sel(index="survey", year=slice(2024)).to_series().to_dict()
    folder = write(tmp_path, SURVEY | survey, one["catch"].sel(year=slice(2023)).to_series().to_dict())
    advice = advise(folder, procedures=[label], last_tac=float(one["tac"].sel(year=2024)), results=run[0])
    assert advice.year == 2025
    assert advice.table["tac"][label] == pytest.approx(float(one["tac"].sel(year=2025)), rel=1e-12)
    assert advice.circumstances.groupby("series").size().to_dict() == {"catch": 3, "survey": 4}


@pytest.mark.parametrize("scale", [1, 3])
def test_a_halved_index_is_flagged_whatever_its_scale(run, tmp_path, scale):
    predicted = run[1]["observed_index"].sel(procedure="Slope", index="survey")
    new = {2021: float(predicted.sel(year=2021).quantile(0.6)), 2022: float(predicted.sel(year=2022).median()) / 2}
    folder = write(tmp_path, {year: scale * value for year, value in (SURVEY | new).items()})
    advice = advise(folder, procedures=["Slope"], last_tac=90, results=run[0])
    assert advice.circumstances["outside"].tolist() == [False, True]
    assert advice.circumstances["percentile"][0] == pytest.approx(60)
    assert "POSSIBLE EXCEPTIONAL" in str(advice)
    assert "0.10 expected" in " ".join(str(advice).split())
    assert ("it is 3 times" in notices(advice)) == (scale == 3)
    assert "no value of catch for 2021" in notices(advice)


def test_changes_since_the_run_are_told(run, tmp_path):
    changes = {"procedures": PROCEDURES | {"Slope": PROCEDURES["Slope"] | {"gain": 2}}}
    advice = advise(write(tmp_path, changes=changes, rules=RULES + "#"), year=2021, results=run[0])
    assert advice.notices["procedure"].tolist() == ["Slope", "Remembers", "Alone"]
    assert "gain is 2, and was 1" in notices(advice)
    assert "rules.py has been changed" in notices(advice)


def test_rows_that_an_indexs_years_leave_out_are_told(tmp_path):
    folder = write(tmp_path, SURVEY | {2021: 30}, changes={"operating_model.indices.survey.years": "2001-2020"})
    assert "survey for 2021 that are NOT used" in notices(advise(folder, year=2021))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"year": 2023}, "needs the TAC in force in 2022"),
        ({"year": 2022}, "Choose from 2021, 2023"),
        ({"year": 2019}, "Choose from 2021, 2023"),
        ({"last_tac": float("nan")}, "0 or more"),
        ({"procedures": ["slop"]}, "Did you mean 'Slope'"),
    ],
)
def test_bad_arguments(tmp_path, arguments, message):
    with pytest.raises(mse.InputError, match=message):
        advise(write(tmp_path), **arguments)


def test_only_rules_that_use_simulated_data_are_skipped(tmp_path):
    procedures = {"Real": {"rule": "rules.py:alone"}, "Unreal": {"rule": "index_slope", "index": "planned"}}
    changes = {
        "operating_model.indices.planned": {"simulated": True, "sd": 0.2},
        "operating_model.age_samples": {"size": 50},
        "procedures": procedures | {"Ages": {"rule": "rules.py:ages"}},
    }
    folder = write(tmp_path, changes=changes)
    assert advise(folder, year=2021).table["status"].tolist() == ["advised", "skipped", "skipped"]
    with pytest.raises(mse.InputError, match="planned, which is only simulated"):
        advise(folder, year=2021, procedures=["Unreal"])


def test_real_age_compositions_stand_for_samples(tmp_path):
    changes = {
        "data.age_compositions": "ages.csv",
        "operating_model.age_samples": {"size": 50},
        "procedures": {"Ages": {"rule": "rules.py:ages"}},
    }
    table = "year,age,proportion\n2019,2,0.25\n2019,6,0.75\n2020,1,1\n"
    folder = write(tmp_path, changes=changes | {"operating_model.indices.survey.lag": None}, files={"ages.csv": table})
    assert advise(folder, year=2021).table["tac"]["Ages"] == pytest.approx(50)


def test_failures_and_effort(tmp_path):
    procedures = {name: {"rule": f"rules.py:{name}"} for name in ("gives_up", "breaks")}
    procedures["Effort"] = {"rule": "constant_effort", "effort": 0.5, "limits": {"max_change": 0.1}}
    folder = write(tmp_path, changes={"procedures": procedures})
    advice = advise(folder, year=2023, last_tac=77)
    assert advice.table["status"].tolist() == ["failed", "failed", "advised"]
    np.testing.assert_array_equal(advice.table["tac"], [77, np.nan, np.nan])
    assert str(advice).count("FAILED") == 2
    assert advise(folder, year=2023, procedures=["Effort"]).steps["value"].iloc[-1] == pytest.approx(0.81)
    with pytest.raises(mse.RunError, match="ZeroDivisionError"):
        advise(folder, year=2021, procedures=["breaks"])


def test_takabe_gives_its_real_catch_at_age_and_names_its_cell(tmp_path):
    base, files = example("takabe")
    changes = {"procedures": {"Numbers": {"rule": "rules.py:numbers"}}, "operating_model.catch_at_age": {"size": 100}}
    advice = advise(write_scenario(tmp_path, changes, files | {"rules.py": RULES}, base))
    caught = pd.read_csv(tmp_path / "catch_at_age.csv").query("year == 2003")["number"].sum()
    assert advice.table["tac"]["Numbers"] == pytest.approx(caught / 1e4)
    assert "cpue = island" in notices(advice)


def test_fleets_share_a_limited_tac_and_gear_is_shown(tmp_path):
    gear = {"selectivity": {"curve": "logistic", "a50": 3, "a95": 5}}
    procedures = {
        "Split": {"rule": "constant_catch", "tac": {"trawl": 30, "line": 10}, "limits": {"max_change": 0.2}},
        "Mesh": {"rule": "constant_effort", "selectivity": {"line": [0] * 5 + [1] * 8}},
    }
    rows = "".join(f"{year},{fleet},50\n" for year in range(2001, 2021) for fleet in ("trawl", "line"))
    changes = {"operating_model.fleets.line": gear, "procedures": procedures}
    steps = advise(write(tmp_path, changes=changes, files={"catch.csv": "year,fleet,catch\n" + rows}), year=2021).steps
    assert steps.query("kind == 'fleet'")["value"].tolist() == pytest.approx(
        [50 - 20 / 3, 50 - 40 / 3]
    )  # a third of each cut
    assert steps.query("kind == 'gear'")["value"].tolist() == [0] * 5 + [1] * 8 + [1]


def test_a_tuned_procedure_takes_its_value_from_the_results(run, tmp_path):
    tune = {"parameter": "multiplier", "range": [0.1, 1], "statistic": "Catch", "target": 50}
    changes = {
        "procedures": {"Mean": {"rule": "mean_catch", "tune": tune}},
        "statistics": {"Catch": {"statistic": "mean", "of": "catch"}},
    }
    folder = write(tmp_path, changes=changes)
    assert advise(folder, year=2021).table["status"].tolist() == ["skipped"]
    for results, message in ((None, "is tuned"), (run[0], "no tuned value")):
        with pytest.raises(mse.InputError, match=message):
            advise(folder, year=2021, procedures=["Mean"], results=results)
    with mse.run(folder, out=folder, jobs=1, report=False) as results:
        advice = advise(folder, year=2021, results=results)
        tested = results.dataset("projection")["tac"].sel(year=2021).values
    np.testing.assert_allclose(tested, advice.table["tac"]["Mean"], 1e-12)
    assert "NOT" not in notices(advice)


def test_the_real_iotc_bigeye_tac(reference, tmp_path):
    series = pd.read_csv(reference("iotc_bigeye") / "mp_example_data.csv").rename(columns=str.lower)
    expected = pd.read_csv(reference("iotc_bigeye") / "reference_mp.csv", index_col="quantity")["value"]
    scenario = {
        "name": "bigeye",
        "data": {"catch": "catch.csv", "indices": "cpue.csv"},
        "operating_model": {"conditioning": {"method": "production"}, "indices": {"cpue": {}}},
        "management": {"first_year": 2024, "last_year": 2035, "data_lag": 3},
        "procedures": {"MP": {"rule": "iotc_bigeye", "limits": {"max_change": 0.15}}},
    }
    files = {f"{name}.csv": series[["year", name]].dropna().to_csv(index=False) for name in ("catch", "cpue")}
    advice = advise(write_scenario(tmp_path, files=files, base=scenario))
    assert advice.table["tac"]["MP"] == pytest.approx(expected["TAC_t"], abs=0.01)
    before = advice.steps.query("kind == 'before limits'")["value"].item()
    assert before == pytest.approx(expected["TAC_if_last_TAC_70000_t"], rel=1e-4)
