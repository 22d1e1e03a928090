"""Catch at age from landings. The takabe tables are from Watari (2006); all other data are simulated."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import mse
from mse.cli import app
from mse.errors import InputError
from mse.prepare import ageing_error, catch_at_age
from tests.mse.prepare.test_ages import PAIRS, table
from tests.scenarios import example, write_scenario


def raised(landings, **options):
    for name in ("samples", "key", "conversion"):
        if isinstance(options.get(name), str):
            options[name] = table(options[name])
    return catch_at_age(table(landings), **{"catch_unit": "fish"} | options)


def test_aged_samples_worked_by_hand():
    samples = "year,age,number,weight 2001,1,2,100 2001,3,1,300 2001,9,1,500 1999,1,1,1"
    found = raised("year,catch 2001,2 2002,0", samples=samples, catch_unit="t", weight_unit="g", plus_group=3)
    assert list(found.table) == ["year", "age", "number"]
    assert_allclose(found.table["number"], [4000, 0, 4000, 0, 0, 0])
    assert "not used: year 1999" in found.notices[0]


def test_market_categories_with_one_key_or_one_a_year():
    landings = "year,category,catch,mean_weight 2001,小,10,0.5 2001,大,40,2 2002,小,5,0.5"
    units = {"catch_unit": "kg", "weight_unit": "kg"}
    one = raised(landings, key="category,age,proportion 小,0,0.8 小,1,0.2 大,1,0.25 大,2,0.75", **units)
    assert_allclose(one.table["number"], [16, 9, 15, 8, 2, 0])
    yearly = raised(landings, key="year,category,age 2001,小,0 2001,大,2 2002,小,1", **units)
    assert_allclose(yearly.table["number"], [20, 0, 20, 0, 10, 0])


def test_an_age_length_key_and_a_bin_that_it_lacks():
    key = "length,age,number 11,1,3 11,2,1 15,2,1 15,3,1"
    options = {"key": key, "bin_width": 2}
    found = raised("year,catch 2001,100", samples="length,number 12.9,8 15,2", **options)
    assert_allclose(found.table["number"], [60, 30, 10])
    with pytest.raises(InputError, match="no ages for length 13, with 60%"):
        raised("year,catch 2001,100", samples="length,number 11,4 14,6", **options)
    found = raised("year,catch 2001,100", samples="length,number 11,4 14,6", borrow=True, **options)
    assert_allclose(found.table["number"], [30 + 30, 10 + 20, 10])
    assert "nearest length" in str(found.notices)


def test_unsampled_landings_are_an_error_unless_they_borrow():
    landings, samples = "year,catch 2001,10 2002,20 2003,30", "year,age 2001,1 2003,2"
    with pytest.raises(InputError, match="no fish for year 2002"):
        raised(landings, samples=samples)
    found = raised(landings, samples=samples, borrow=True)
    assert_allclose(found.table["number"], [10, 0, 10, 10, 0, 30])
    assert "2001 and 2003" in found.notices[0]


def test_converting_the_takabe_scale_ages_gives_their_otolith_ages():
    scales = PAIRS.rename(columns={"scale_age": "age"})
    found = raised("year,catch 2001,1633", samples=scales, conversion=ageing_error(PAIRS, plus_group=5).table)
    assert_allclose(found.table["number"], PAIRS.groupby(PAIRS["otolith_age"].clip(upper=5))["number"].sum())


def test_otolith_ages_are_not_converted():
    conversion = "scale_age,otolith_age,probability 1,1,0.5 1,2,0.5"
    found = raised("year,catch 2001,8", samples="age,structure 1,scale 1,Otolith", conversion=conversion)
    assert_allclose(found.table["number"], [6, 2])


@given(st.integers(0, 2**32 - 1), st.sampled_from(["ages", "categories", "lengths"]), st.integers(4, 9))
def test_numbers_times_mean_weight_give_back_the_landings(seed, route, plus_group):
    rng = np.random.default_rng(seed)
    strata = pd.MultiIndex.from_product([range(2001, 2005), [*"ab"], [*"SL"]], names=["year", "fleet", "category"])
    landings = strata.to_frame(index=False).assign(catch=rng.uniform(1, 900, 16) * (np.arange(16) != seed % 16))
    fish = landings.drop(columns="catch").loc[np.repeat(range(16), 5)].query("year != 2003")
    fish = fish.assign(age=rng.integers(0, 8, 60), length=rng.uniform(10, 40, 60), weight=rng.uniform(50, 900, 60))
    options = {
        "ages": {"samples": fish},
        "categories": {"key": fish},
        "lengths": {"samples": fish.drop(columns="age"), "key": fish[["length", "age"]][::3], "bin_width": 2},
    }[route]
    found = catch_at_age(landings, catch_unit="t", weight_unit="g", borrow=True, plus_group=plus_group, **options)
    lent = pd.concat([fish, fish.query("year > 2001").assign(year=2003)])
    grams = lent.groupby(["year", "fleet", "category"])["weight"].mean()
    expected = (
        (landings.set_index(["year", "fleet", "category"])["catch"] * 1e6 / grams).groupby(["year", "fleet"]).sum()
    )
    assert_allclose(found.table.groupby(["year", "fleet"])["number"].sum(), expected)
    assert_allclose(found.tables["strata"].eval("number * mean_weight").sum() / 1e6, landings["catch"].sum())


@pytest.mark.parametrize(
    ("landings", "options", "message"),
    [
        ("year,catch 2001,1", {}, "Give samples"),
        ("year,catch 2001,1 2001,2", {"samples": "age 1"}, "line 3"),
        ("year,catch 2001,1", {"samples": "age 1", "catch_unit": "t"}, "weight_unit"),
        ("year,catch 2001,1", {"samples": "age 1", "catch_unit": "t", "weight_unit": "g"}, "mean_weight"),
        ("year,catch,mean_weight 2001,1,0", {"samples": "age 1", "catch_unit": "t", "weight_unit": "g"}, "above 0"),
        ("year,catch 2001,1", {"samples": "age,n 1,5"}, "call 'n'"),
        ("year,catch 2001,1", {"samples": "age 1 3+", "plus_group": 5}, "cannot be split"),
        ("year,catch 2001,1", {"samples": "age 2", "conversion": "scale_age,otolith_age,probability 1,1,1"}, "line 2"),
        ("year,fleet,catch 2001,net,1", {"samples": "year,fleet,age 2001,Net,1", "borrow": True}, "spelling"),
        ("year,category,catch 2001,S,1", {"key": "category,age,proportion S,1,0.7"}, "add up to 0.7"),
    ],
)
def test_bad_input_is_refused(landings, options, message):
    with pytest.raises(InputError, match=message):
        raised(landings, **options)


def test_the_takabe_catch_is_rebuilt_from_its_proportions_and_read_by_its_scenario(tmp_path):
    scenario, files = example("takabe")
    write_scenario(tmp_path, {"data.catch_at_age": "raised.csv"}, files, scenario)
    published = pd.read_csv(tmp_path / "catch_at_age.csv", comment="#")
    fish = published.assign(weight=published["age"].map({"1": 54, "2": 117, "3": 135, "4": 139, "5+": 140}))
    landings = fish.eval("catch = number * weight / 1e6").groupby(["year", "fleet"])[["catch"]].sum()
    landings.to_csv(tmp_path / "landings.csv")
    fish.eval("number = number / 500").to_csv(tmp_path / "aged.csv", index=False)
    arguments = [tmp_path / "landings.csv", "--samples", tmp_path / "aged.csv", "--out", tmp_path / "raised.csv"]
    units = ["--catch-unit", "t", "--weight-unit", "g"]
    assert CliRunner().invoke(app, ["prepare", "catch-at-age", *map(str, arguments), *units]).exit_code == 0
    found = pd.read_csv(tmp_path / "raised.csv")
    assert_allclose(found["number"], published.sort_values(["year", "fleet", "age"])["number"])
    assert mse.check(tmp_path).cells == 27
