"""Each sample has its own bins."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.cases.conftest import CASES
from tests.cases.reading import told

AGES = pd.read_csv(CASES / "data_plus_group" / "ages_full.csv")


def figures(results):
    cell = results.cells().iloc[0]
    return [cell.msy, results.dataset("history").ssb[0, -1].item(), cell.f_msy]


def grouped(label):
    """The table of ages, with each row's age replaced by `label(year, age)` and like rows added up."""
    table = AGES.assign(age=list(map(label, AGES.year, AGES.age)))
    return table.groupby(["year", "age"], sort=False, as_index=False).sum()


def test_a_plus_group_in_the_data_is_not_one_age(condition):
    assert_allclose(figures(condition("data_plus_group"))[:2], [270, 1212], rtol=0.01)


@pytest.mark.parametrize(
    "table",
    [
        grouped(lambda year, age: f"{top}+" if age >= (top := 5 if year < 2005 else 7) else age),
        grouped(lambda year, age: min(age, 5 if year < 2005 else 8)),
        grouped(lambda year, age: "2歳以下" if age <= 2 else "6歳以上" if age >= 6 else f"{age}歳"),
        grouped(lambda year, age: max(age, 2 + year % 2)),
        grouped(lambda year, age: f"{low}-{low + 1}" if age - (low := 2 + year % 4) in (0, 1) else age),
        grouped(lambda year, age: min(age, 5 + (year - 1991) // 8)),
        grouped(lambda year, age: min(age, 6 if year < 2005 else 8)).pivot_table("number", "year", "age").reset_index(),
        pd.concat([grouped(lambda year, age: "6+" if age >= 6 else age), AGES[AGES.age > 6].assign(number=0)]),
    ],
    ids=[
        "changing",
        "unmarked",
        "minus group",
        "unmarked minus group",
        "ranges",
        "moving",
        "wide with blanks",
        "zeros above",
    ],
)
def test_any_grouping_of_exact_ages_gives_the_same_stock(condition, table):
    # With the true selectivity, and samples so large that no prior fills in for what the grouping hides.
    sure = {"operating_model.fleets.a": {"sample_size": 1e5, "selectivity": [0.05, 0.3, 0.7, 1, 1, 1, 1, 1]}}
    found = condition("data_plus_group", sure, files={"ages.csv": table.to_csv(index=False)})
    assert_allclose(figures(found)[:2], figures(condition("data_plus_group", sure, "control.yaml"))[:2], rtol=0.01)


def test_a_table_that_leaves_out_its_zeros_is_the_one_with_them(condition):
    random = np.random.default_rng(1)
    counts = [random.multinomial(15, row / row.sum()) for row in AGES.number.to_numpy().reshape(-1, 8)]
    whole = AGES.assign(number=np.ravel(counts))
    changes = {"operating_model.fleets.a.sample_size": 15}
    full, sparse = (
        condition("data_plus_group", changes, files={"ages.csv": one.to_csv(index=False)})
        for one in (whole, whole[whole.number > 0])
    )
    assert_allclose(figures(sparse), figures(full), rtol=1e-6)
    assert told(sparse.notices, "leave out its zeros") == 1


def test_each_series_has_its_own_length_bins(condition):
    assert_allclose(figures(condition("length_bins_differ"))[1:], [1218, 0.236], rtol=0.01)


def test_length_bins_may_change_by_year(condition):
    table = pd.read_csv(CASES / "length_bins_differ" / "lengths_same.csv")
    early = table.year < 2005
    table.loc[early, "length"] = np.clip(table.length[early] // 12 * 12, 24, 48)
    table = table.groupby(["fleet", "year", "length"], as_index=False).sum()
    found = condition("length_bins_differ", files={"lengths.csv": table.to_csv(index=False)})
    assert_allclose(figures(found)[1:], [1218, 0.236], rtol=0.02)


def test_a_vpa_refuses_a_plus_group_that_changes(case):
    table = grouped(lambda year, age: "6+" if age >= 6 and year < 2000 else age)
    with pytest.raises(mse.InputError, match=r"plus group is younger in 1991-1999.*6\+ in every year"):
        mse.check(case("survey_after_catch", files={"caa.csv": table.to_csv(index=False)}))


def test_a_catch_weighed_from_a_younger_plus_group_is_not_too_light(condition):
    table = grouped(lambda year, age: "5+" if age >= 5 else age).to_csv(index=False)
    found = condition(
        "data_plus_group", {"data": {"catch_at_age": "ages.csv", "indices": "i.csv"}}, files={"ages.csv": table}
    )
    true = pd.read_csv(CASES / "data_plus_group" / "catch.csv").catch
    assert found.dataset("history").catch.sum() == pytest.approx(true.sum(), rel=0.06)  # at the weight of age 5, 0.85
    assert told(found.verdict_notices, "guess at the ages within the plus group") == 1


def test_ends_that_may_be_groups_are_told_beside_the_verdict(case):
    table = grouped(lambda year, age: min(age, 5 + year % 4))
    path = case("data_plus_group", files={"ages.csv": table.to_csv(index=False)})
    assert told(mse.check(path).verdict_notices, "If their ends are groups") == 1


def test_held_out_samples_have_no_say_in_the_bins_of_the_others(case, opened):
    def predicted(top):
        table = grouped(lambda year, age: min(age, 5 + (year - 1991) // 8 if year <= 2008 else top(year)))
        changes = {"hindcast": {"cuts": [12], "horizons": [5]}}
        path = case("data_plus_group", changes, files={"ages.csv": table.to_csv(index=False)})
        return opened(mse.hindcast(path, out=path.parent, jobs=1)).dataset("diagnostics/hindcast")["predicted"]

    assert_allclose(predicted(lambda year: 5 + year % 4), predicted(lambda year: 8), rtol=1e-5)
