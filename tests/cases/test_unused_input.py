"""Every input is used, or named in a notice."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.cases.conftest import CASES
from tests.cases.reading import told
from tests.invariance.studies import LAST, WEIGHT, conditioned_by, simulated
from tests.scenarios import write_scenario


def test_a_range_that_is_cut_names_the_years_not_used(run):
    notices = run("year_range_clipped").verdict_notices
    for pattern in ("recruitment.multiplier.*2005-2020", "catch_multiplier.*2021-2030", "agreed_catch.*2022-2023"):
        assert told(notices, pattern) == 1


@pytest.mark.parametrize(
    ("key", "value", "years"),
    [
        ("implementation.bias", {"2018-2025": 1.2}, "2018-2020"),
        ("implementation.unreported", {"2019-": 0.2}, "2019-2020"),
        ("catch_observation.bias", {"2015-2022": 0.8}, "2015-2020"),
        ("natural_mortality", {"value": 0.25, "multiplier": {"1990-2005": 1.1}}, "1990-2000"),
        ("indices.survey.years", "1995-2030", "1995-2000"),
        ("maturity", {"ages": {"3-20": 1}}, "13-20"),
        ("indices.survey.gaps", ["2030-2040"], "2036-2040"),
    ],
)
def test_so_does_any_other(tmp_path, key, value, years):
    assert told(
        mse.check(write_scenario(tmp_path, {f"operating_model.{key}": value})).notices, f"{key}.*not used for {years}"
    )


def test_a_mistyped_year_is_told(case):
    assert told(mse.check(case("index_year_typo")).verdict_notices, "2081.*not used") == 1


def test_a_mistyped_year_within_the_projection_is_told(case):
    path = case("index_year_typo", files={"cpue.csv": "year,cpue\n2023,3\n2024,2\n2025,3\n2031,4\n"})
    assert told(mse.check(path).verdict_notices, "2031 is not fitted.*none for 2027-2030") == 1


def test_rows_and_columns_that_are_left_out_are_told(tmp_path):
    files = {"b.csv": "age,w\n" + "".join(f"{age},1\n" for age in range(15))}
    files["catch.csv"] = "year,catch,discards\n" + "".join(f"{year},100,9\n" for year in range(2001, 2021))
    changes = {"data.biology": "b.csv", "operating_model.weight": "w", "data.tags": "b.csv"}
    notices = mse.check(write_scenario(tmp_path, changes, files)).notices
    assert [
        told(notices, one) for one in ("age 13-14 are not used", "not used: discards", "data.tags is not used")
    ] == [1] * 3


def test_a_survey_after_the_last_catch_is_fitted(condition):
    low, usual = (condition("survey_after_catch", file=file) for file in ("scenario.yaml", "control.yaml"))
    assert low.dataset("history").ssb[0, -1] < 0.8 * usual.dataset("history").ssb[0, -1]
    assert np.isfinite(low.dataset("diagnostics/indices").residual.sel(year=2021)).all()
    assert not told(low.notices, "not fitted")


def with_late_survey(method, factor, year=LAST + 1):
    study = conditioned_by(method, noise=0).but({"procedures": {"None": {"rule": "constant_catch", "tac": 0}}})
    late = pd.DataFrame({"year": [year], "survey": factor * 1e-5 * simulated(0)[1][-1] @ WEIGHT})
    return study.but({"operating_model.indices.survey.sd": 0.1}, index=pd.concat([study.tables["index"], late]))


@pytest.mark.parametrize("method", ["vpa", "catch_at_age", "production", "delay_difference"])
def test_every_fit_uses_it_and_starts_its_projection_from_it(tmp_path, method, opened):
    ssb = []
    for factor in (0.6, 1):
        folder = with_late_survey(method, factor).write(tmp_path / str(factor))
        results = opened(mse.run(folder, out=folder, report=False))
        ssb.append(results.dataset("projection").ssb_ratio[0, :, 0].mean().item())
    assert ssb[0] < 0.93 * ssb[1]
    assert abs(results.dataset("diagnostics/indices").residual.sel(year=LAST + 1).item()) < 0.03


def test_one_that_cannot_be_fitted_is_told(tmp_path):
    recruits = with_late_survey("vpa", 1).but({"operating_model.indices.survey.selectivity": [1, 0, 0, 0, 0, 0]})
    for number, study in enumerate([recruits, with_late_survey("vpa", 1, LAST + 2)]):
        assert (
            told(mse.check(study.write(tmp_path / str(number))).verdict_notices, "is not fitted, but rules see it") == 1
        )


def test_the_loop_sees_the_real_lengths(case, opened):
    path = case("real_lengths_ignored", {"replicates": 20})
    results = opened(mse.run(path, out=path.parent, report=False))
    advice = mse.advise(path, results=results)
    assert advice.table["tac"]["rfb"] == pytest.approx(194.9, abs=0.05)
    assert_allclose(results.dataset("projection").tac[0, :, 0], advice.table["tac"]["rfb"])
    assert told(results.verdict_notices, "k = 0.35.*0.32") == told(advice.notices["notice"], "k = 0.35.*0.32") == 1
    assert not told(advice.notices["notice"], "NOT AS TESTED")


@pytest.mark.parametrize(("label", "empty"), [("<=3", [1, 2]), ("3+", [4, 5, 6]), ("2-3", [3])])
def test_simulated_ages_are_grouped_as_the_real_ones_are(label, empty):
    study = conditioned_by("stated").but(
        {"operating_model.age_samples": {"size": 5000}, "data.age_compositions": "at_age.csv"}
    )
    table = study.tables["at_age"]
    ages = table["age"].astype(object).mask(table["age"].isin([*empty, int(label.strip("<=+")[0])]), label)
    study.tables["at_age"] = table.assign(age=ages).groupby(["year", "fleet", "age"], sort=False, as_index=False).sum()

    @mse.needs("age_samples")
    def rule(data):
        found = data.samples["age_samples"].counts["trawl"].sum(axis=0) > 0
        return mse.Advice(40, failed=not (found == ~np.isin(np.arange(1, 7), empty)).all())

    assert not study.run(procedures={"Rule": rule})[0].failed.any()


def test_a_real_plus_group_of_lengths_is_told(case):
    table = pd.read_csv(CASES / "real_lengths_ignored" / "lengths.csv")
    table["length"] = table["length"].astype(object).mask(table["length"] >= 44, "44+")
    text = table.groupby(["year", "length", "sample_size"], sort=False, as_index=False).sum().to_csv(index=False)
    assert (
        told(mse.check(case("real_lengths_ignored", files={"lengths.csv": text})).verdict_notices, "pooled.*at 44") == 1
    )


def test_a_bias_before_management_is_told(tmp_path):
    changes = {"operating_model.implementation.bias": {"2021-2023": 1.5}, "management.first_year": 2024}
    assert told(mse.check(write_scenario(tmp_path, changes)).verdict_notices, "bias is not used for 2021-2023") == 1


def test_real_lengths_that_cannot_be_used_do_not_stop_a_run(run):
    results = run("real_lengths_ignored", {"replicates": 4, "operating_model.length_samples.bins": [11, 31, 41, 51]})
    assert told(results.verdict_notices, "simulated length_samples.*do not nest") == 1


def test_a_production_model_names_what_it_ignores(case):
    ignored = {"ages": "1-5", "sexes": 2, "spawning_time": 0.5, "plus_group": False}
    notices = mse.check(
        case("failed_advice", {f"operating_model.{key}": value for key, value in ignored.items()})
    ).notices
    assert all(told(notices, f"does not use.*{key}") for key in ignored)
