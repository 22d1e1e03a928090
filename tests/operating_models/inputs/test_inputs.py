"""From settings and tables to arrays, and the errors that bad data give."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from tests.scenarios import SMALL_CATCH, example, write_scenario

AGES = np.arange(13)
FLAT = {"selectivity": 1}
TWO_FLEETS = "year,fleet,catch\n" + "".join(f"{y},trawl,{y - 2000}\n{y},line,57\n" for y in range(2001, 2021))
NAN = np.nan


def write(folder, changes, files=None):
    paths = {key if key.startswith(("data", "units")) else f"operating_model.{key}": v for key, v in changes.items()}
    return write_scenario(folder, paths, files)


def read(folder, changes, files=None):
    return read_cells(load_scenario(write(folder, changes, files)))[0].setups[0].model


def logistic(half, most):
    return 1 / (1 + 19.0 ** ((half - AGES) / (most - half)))


DOME = logistic(2, 4) * logistic(10, 7)


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        (0.3, np.full(13, 0.3)),
        ((AGES + 1.0).tolist(), AGES + 1),
        ("size", AGES * 2 + 1),
        ({"column": "size", "multiplier": 3}, AGES * 6 + 3),
        ({"ages": {"2": 0.5, "3-5": 1, "10+": 0.2}}, [0, 0, 0.5, 1, 1, 1, 0, 0, 0, 0, 0.2, 0.2, 0.2]),
        ({"value": {"value": 0.3, "multiplier": 2}, "multiplier": 5}, np.full(13, 3)),
        ({"curve": "logistic", "a50": 3, "a95": 5}, logistic(3, 5)),
        ({"curve": "double_logistic", "a50": 2, "a95": 4, "d95": 7, "d50": 10}, DOME / DOME.max()),
        (
            {"curve": "von_bertalanffy", "linf": 80, "k": 0.2, "t0": -1, "a": 1e-5, "b": 3.1},
            1e-5 * (80 * (1 - np.exp(-0.2 * (AGES + 1)))) ** 3.1,
        ),
        (
            {"curve": "power", "young": 0.5, "old": 0.1, "from_age": 1, "to_age": 10, "power": 0.5},
            [0.5, *(0.5 - 0.4 * np.sqrt(np.arange(10) / 9)), 0.1, 0.1],
        ),
    ],
)
def test_each_form_follows_its_formula(tmp_path, form, expected):
    biology = "age,size\n" + "".join(f"{age},{2 * age + 1}\n" for age in AGES[::-1])
    model = read(tmp_path, {"weight": form, "data.biology": "b.csv", "units.biomass": "kg"}, {"b.csv": biology})
    assert_allclose(model.inputs.stock.catch_weight.squeeze(), expected, rtol=1e-12)


def test_units_convert_weights_to_biomass(tmp_path):
    model = read(tmp_path, {"weight": 250, "units": {"numbers": 1000, "weight": "g", "biomass": "t"}})
    assert_allclose(model.inputs.stock.catch_weight, 0.25)


@pytest.mark.parametrize("form", [{"female": 0.2, "male": 0.3}, "m"])
def test_values_by_sex(tmp_path, form):
    biology = "age,sex,m\n" + "".join(f"{age},male,0.3\n{age},female,0.2\n" for age in AGES)
    stock = read(tmp_path, {"sexes": 2, "natural_mortality": form, "data.biology": "b.csv"}, {"b.csv": biology}).past
    by_sex = dict(zip([group.sex for group in stock.structure.groups], stock.natural_mortality[0, 0, 0], strict=True))
    assert_allclose(by_sex["female"], 0.2)
    assert_allclose(by_sex["male"], 0.3)


def test_fish_grow_through_the_seasons_from_their_own_birth(tmp_path):
    growth = {"curve": "von_bertalanffy", "linf": 1000, "k": 0.3, "t0": -1}
    stock = read(tmp_path, {"seasons": [1, 3], "recruitment.seasons": [1, 1], "weight": growth}).inputs.stock
    true_age = np.array([[2, 1.75], [2.25, 2]])
    assert_allclose(stock.catch_weight[0, 0, :, 0, :, 2], 1 - np.exp(-0.3 * (true_age + 1)))


def by_year(years):
    return {"b.csv": "year,age,m\n" + "".join(f"{y},{age},{(y - 1990) / 100}\n" for y in years for age in AGES)}


@pytest.mark.parametrize(("recent", "future"), [(3, 0.29), (5, 0.28)])
def test_biology_by_year_continues_at_its_recent_mean(tmp_path, recent, future):
    changes = {"natural_mortality": {"column": "m", "file": "b.csv"}, "recent_years": recent}
    stock = read(tmp_path, changes, by_year(range(1995, 2021))).inputs.stock
    assert_allclose(stock.natural_mortality[0, :, 0, 0, 4], [*np.arange(11, 31) / 100, *[future] * 15])


def test_a_multiplier_applies_in_its_calendar_years(tmp_path):
    stock = read(tmp_path, {"natural_mortality": {"value": 0.2, "multiplier": {"2003": 2, "2030-": 1.5}}}).inputs.stock
    assert_allclose(stock.natural_mortality[0, :, 0, 0, 4], [0.2, 0.2, 0.4, *[0.2] * 26, *[0.3] * 6])


@pytest.mark.parametrize(
    ("changes", "trawl"),
    [({}, 19 / 76), ({"recent_years": 1}, 20 / 77), ({"fleets.line.share": 1, "fleets.trawl.share": 4}, 0.8)],
)
def test_fleets_share_the_tac_as_stated_or_as_in_recent_years(tmp_path, changes, trawl):
    found = read(tmp_path, {"fleets.line": dict(FLAT), **changes}, {"catch.csv": TWO_FLEETS}).implementation
    assert dict(zip(found.fleets, found.shares[0], strict=True)) == pytest.approx({"trawl": trawl, "line": 1 - trawl})


@pytest.mark.parametrize(
    ("index", "table"),
    [
        ({}, "year,other,survey\n2001,9,1\n2002,9,\n2003,9,2\n2005,9,4\n"),
        ({}, "year,value\n2005,4\n2001,1\n2002,NA\n2003,2\n"),
        ({}, "year,index,value\n2001,survey,1\n2001,other,9\n2003,survey,2\n2005,survey,4\n"),
        ({"series": "b", "column": "cpue"}, "year,index,cpue\n2001,b,1\n2001,survey,9\n2003,b,2\n2005,b,4\n"),
        ({"years": "2001-2005"}, "year,survey\n2001,1\n2003,2\n2005,4\n2006,9\n"),
        ({"log": True}, f"year,survey\n2001,0\n2003,{np.log(2)}\n2005,{np.log(4)}\n"),
    ],
    ids=["wide", "one series", "long", "named rows", "some years", "logarithms"],
)
def test_layouts_of_an_index_table(tmp_path, index, table):
    model = read(tmp_path, {"indices.survey": index, "data.indices": "i.csv"}, {"i.csv": table})
    assert_allclose(model.indices["survey"].real, [1, NAN, 2, NAN, 4, *[NAN] * 30])


def test_future_observations_keep_their_interval_and_gaps(tmp_path):
    index = {"file": "i.csv", "every": 3, "gaps": ["2024-2026"]}
    model = read(tmp_path, {"indices.survey": index}, {"i.csv": "year,survey\n2013,1\n2016,2\n2019,3\n"})
    assert np.arange(2001, 2036)[model.indices["survey"].simulated].tolist() == [2022, 2028, 2031, 2034]


def refusal(folder):
    with pytest.raises(mse.InputError) as caught:
        mse.check(folder)
    return str(caught.value)


CATCH, CPUE, BIOLOGY = "catch_at_age.csv", "bulknet_cpue.csv", "biology.csv"


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "message"),
    [
        (CATCH, r"^(bulknet,1994,1,.*\n)", r"\1\1", r"line 3: .*age 1 is also on line 2\. Keep one"),
        (CATCH, "81455", "-81455", r"line 2: number '-81455' is negative\. Correct"),
        (CATCH, "81455", "many", r"line 2: number 'many' is not a number\. Correct"),
        (CATCH, "81455", "", r"line 2: number has no value\. Fill"),
        (CATCH, r"^bulknet,1994,1,", "bulknet,1994,1.5,", r"line 2: age '1\.5' is not a whole number\. Correct"),
        (CATCH, r"^\w+,1998,.*\n", "", r"no row for 1998 for fleet bulknet\. Add it"),
        (CATCH, r"^bulknet,1998,3,.*\n", "", r"no row for age 3 in 1998 for fleet bulknet\. Add it"),
        (CATCH, r"^(\w+,2003,2),.*", r"\1,0", r"nothing was caught at age 2 in the last year, 2003.*Leave out"),
        (CATCH, r"^(\w+,1997,5\+?),.*", r"\1,0", r"nothing was caught at age 4 or 5 in 1997.*Merge"),
        (CATCH, "number", "numbr", r"header: there is no column 'number'.*numbr"),
        (CPUE, r"^1994,8.996", "1994,8996", r"line 4: .* too large for a logarithm\. Remove"),
        (CPUE, r"^(1994.*\n)", r"\1\1", r"line 5: year 1994 is also on line 4\. Keep one"),
        (CPUE, "log_cpue_island_model", "log_cpue_island", r"header: there is no column .*log_cpue_island\b"),
        (BIOLOGY, r"^3,.*\n", "", r"has no value for age 3\. Add it"),
    ],
)
def test_a_bad_table_is_refused_with_file_place_and_remedy(tmp_path, file, pattern, replacement, message):
    base, files = example("takabe")
    files[file] = re.sub(pattern, replacement, files[file], flags=re.MULTILINE)
    folder = write_scenario(tmp_path, {"grid": None, "robustness": None}, files, base)
    assert re.search(f"{file}.*{message}", refusal(folder))


def test_weights_in_the_wrong_units_are_caught_by_the_landings(tmp_path):
    base, files = example("takabe")
    files["catch.csv"] = "year,catch\n" + "".join(f"{year},80\n" for year in range(1994, 2004))
    changes = {"grid": None, "robustness": None, "data.catch": "catch.csv", "units.weight": "kg"}
    message = refusal(write_scenario(tmp_path, changes, files, base))
    assert re.search(r"scenario\.yaml, line \d+.*units look wrong.*Set the units", message)


@pytest.mark.parametrize(
    ("changes", "files", "message"),
    [
        ({}, {"catch.csv": SMALL_CATCH.replace("2010,100\n", "")}, r"catch\.csv: there is no row for 2010\. Add"),
        ({}, {"catch.csv": "year,catch\n"}, r"catch\.csv"),
        ({"natural_mortality": [0.2, 0.3]}, {}, r"line \d+.*has 2 values\. Give 13"),
        ({"maturity": {"ages": {"3+": 100}}}, {}, r"line \d+.*Give proportions"),
        ({"weight": {"female": 1, "male": 2}}, {}, r"line \d+.*Set 'sexes: 2'"),
        ({"recruitment.multiplier": {"2005": 0.5}}, {}, r"line \d+.*2005 is outside 2021-2035"),
        ({"indices.survey.fleet": "trawls"}, {}, r"line \d+.*is not a fleet.*trawl"),
        ({"fleets.line": FLAT}, {}, r"catch\.csv, header: .*Add a column 'fleet'"),
        ({"fleets.line": {**FLAT, "share": 1}}, {"catch.csv": TWO_FLEETS}, r"needs a share for each of trawl, line"),
        (
            {"natural_mortality": {"column": "m", "file": "b.csv"}},
            by_year(range(2001, 2019)),
            r"b\.csv: .* in 2019-2020\. Add it",
        ),
        (
            {"indices.survey": {"file": "i.csv"}},
            {"i.csv": "year,survey\n2001,1\n2002,0\n2003,2\n"},
            r"i\.csv, line 3: .*cannot be zero.*Blank it",
        ),
    ],
)
def test_settings_that_do_not_suit_the_data_are_refused(tmp_path, changes, files, message):
    assert re.search(message, refusal(write(tmp_path, changes, files)))


@pytest.mark.parametrize(
    ("changes", "notice"),
    [
        ({"recruitment.breakpoint": 0.3}, "recruitment.breakpoint is not used"),
        ({"pulse_time": 0.2}, "pulse_time is not used"),
        ({"recruitment.years": "2005-2015"}, "recruitment.years is not used"),
        ({"recruitment.female_share": 0.3}, "recruitment.female_share is not used"),
        ({"indices.survey.column": "cpue"}, "indices.survey.column is not used"),
    ],
)
def test_a_setting_with_no_effect_gives_a_notice(tmp_path, changes, notice):
    assert notice in " ".join(mse.check(write(tmp_path, changes)).notices)
