"""Tables as agencies keep them reach a scenario with the numbers of a plain one. All data are simulated."""

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.cases.reading import told
from tests.invariance.studies import AGES, WEIGHT, YEARS, conditioned_by

PLAIN = conditioned_by("vpa").but({"operating_model.fleets": None, "operating_model.conditioning.draws": 0})
PLAIN.tables["at_age"] = PLAIN.tables["at_age"].groupby(["year", "age"], as_index=False)["number"].sum()
PLAIN.tables["catch"] = PLAIN.tables["catch"].groupby("year", as_index=False)["catch"].sum()
ERAS = [f"平成{year - 1988}年" if year < 2019 else "令和元年" if year == 2019 else f"R{year - 2018}*" for year in YEARS]


def ssb(study, folder):
    with mse.condition(study.write(folder), out=folder) as results:
        return results.dataset("history").ssb.values, results.notices, results.verdict_notices


def workbook(folder):
    """One sheet with four tables down it."""
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "表1"
    numbers = PLAIN.tables["at_age"].pivot_table("number", "age", "year") / 1000
    for title, corner, rows in [
        (
            "年齢別漁獲尾数（千尾）",
            "年齢＼年",
            [[f"{age}歳{'以上' * (age == 6)}", *row] for age, row in numbers.iterrows()],
        ),
        (
            "年齢別平均体重（g）",
            "年齢＼年",
            [[f"{age}歳", *[1000 * weight] * 20] for age, weight in zip(AGES, WEIGHT, strict=True)],
        ),
    ]:
        for row in ([title], [corner, *ERAS], *rows, []):
            sheet.append(row)
    for row in (["漁獲量と資源量指標値"], ["漁期", "合計（トン）", "調査"]):
        sheet.append(row)
    for year, catch, index in zip(YEARS, PLAIN.tables["catch"].catch, PLAIN.tables["index"].survey, strict=True):
        sheet.append([f"{year}/{(year + 1) % 100:02}", catch, index])
    folder.mkdir()
    book.save(folder / "book.xlsx")
    last = {"file": "book.xlsx", "sheet": "表1"}
    data = {"catch_at_age": "book.xlsx", "biology": "book.xlsx"}
    data["catch"] = last | {"title": "指標値", "columns": {"catch": "合計（トン）"}}
    data["indices"] = last | {"range": "A20:C40", "columns": {"survey": "調査"}}
    return PLAIN.but({"data": data, "operating_model.weight": "weight", "units": {"weight": "g", "numbers": 1000}})


def test_a_japanese_workbook(tmp_path):
    found, notices, caveats = ssb(workbook(tmp_path / "book"), tmp_path / "book")
    assert_allclose(found, ssb(PLAIN, tmp_path / "plain")[0], rtol=1e-6)
    assert told(notices, "start")
    assert caveats == ssb(PLAIN, tmp_path / "again")[2]


def test_its_units_are_compared_with_the_scenarios(tmp_path):
    study = workbook(tmp_path / "book").but({"units": {"weight": "kg", "numbers": 1, "biomass": "t"}})
    notices = mse.check(study.write(tmp_path / "book")).verdict_notices
    assert [told(notices, one) for one in ("千尾, but units.numbers is 1", "g, but units.weight is kg")] == [1, 1]


@pytest.mark.parametrize(
    ("heading", "count"),
    [
        ("Catch (t)", 0),
        ("Landings", 0),
        ("漁獲量（千トン）", 1),
        ("catch_kg", 1),
        ("Catch (t x 1000)", 1),
        ("Catch (tonnes, thousands)", 1),
    ],
)
def test_the_unit_of_the_catch(tmp_path, heading, count):
    study = PLAIN.but(catch=PLAIN.tables["catch"].rename(columns={"catch": heading, "year": "年"}))
    assert told(mse.check(study.write(tmp_path)).verdict_notices, "but units.biomass is t") == count


@pytest.mark.parametrize(
    ("given", "column"), [("cv.csv", "cv"), ({"file": "cv.csv"}, "survey"), ({"file": "cv.csv", "column": "x"}, "x")]
)
def test_cvs_from_a_file_of_their_own(tmp_path, given, column):
    study, key = conditioned_by("production"), "operating_model.indices.survey.cv"
    cv = pd.DataFrame({"year": YEARS, "cv": 0.05 + 0.1 * (YEARS % 4)})
    beside = ssb(study.but({key: "cv"}, index=study.tables["index"].merge(cv)), tmp_path / "beside")[0]
    apart = study.but({key: given}, cv=cv.rename(columns={"cv": column}).iloc[::-1])
    assert_allclose(ssb(apart, tmp_path / "apart")[0], beside)
    if column == "cv":
        for name in ("cv", "survey_cv"):
            both = study.tables["index"].merge(cv).rename(columns={"cv": name})
            assert_allclose(ssb(study.but({key: given}, cv=both), tmp_path / name)[0], beside)
    with pytest.raises(mse.InputError, match=r"cv.csv: there is no CV for 2020"):
        mse.check(apart.but(cv=apart.tables["cv"].iloc[1:]).write(tmp_path / "short"))


@pytest.mark.parametrize(
    ("given", "notice"), [("cv.csv", "as fractions"), (20, "as fractions"), ("survey", "own values")]
)
def test_numbers_that_cannot_be_cvs(tmp_path, given, notice):
    study = conditioned_by("production").but(
        {"operating_model.indices.survey.cv": given}, cv=pd.DataFrame({"year": YEARS, "cv": 20})
    )
    assert told(mse.check(study.write(tmp_path)).verdict_notices, notice) == 1
