"""Naming a table's sheet, range, title and columns; and tables that stand one below another. All data are made up."""

import pytest
from pydantic import TypeAdapter

from mse.errors import InputError
from mse.tables import file_of, parse_named, read_table
from operating_models.tables.source_name import TableName, TableSource
from tests.mse.tables.test_table_forms import workbook

SHEET = """マイワシ太平洋系群,,
年齢別漁獲尾数,,（単位：百万尾）
年齢＼年,2022,2023
0歳,10,12
1歳以上,8,9
※2023年は暫定値,,
,,
年齢別平均体重（g）,,
年齢＼年,2022,2023
0歳,15,16
1歳以上,37,38
漁獲量（トン）,,
年,漁獲量,
2022,446,
2023,534,
"""
WEIGHTS = [15, 16, 37, 38]


def table(text, name="t.csv", **fields):
    return parse_named(text.encode("cp932"), TableSource(file=name, **fields) if fields else name, "in/t.csv")


def test_a_source_is_a_key_and_takes_numbers_as_text():
    names = TypeAdapter(TableName)
    source = names.validate_python({"file": "b.xlsx", "sheet": 2020, "range": "A3:F20", "columns": {"catch": 1}})
    assert {source: 1}[TableSource(file="b.xlsx", sheet="2020", range="A3:F20", columns={"catch": "1"})]
    assert (str(source), names.validate_python("a.csv")) == ("b.xlsx#2020#A3:F20", "a.csv")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"range": "F20:A3"}, "not a range"),
        ({"shet": "a"}, "Did you mean 'sheet'"),
        ({"columns": {"year": "a", "catch": "A"}}, "given twice"),
    ],
)
def test_faults_in_a_source(fields, message):
    with pytest.raises(InputError, match=message):
        read_table({"file": "a.csv", **fields})


def test_parts_are_found_by_what_they_hold():
    stack = table(SHEET)
    numbers, weights, catch = stack.holding("number"), stack.holding("weight"), stack.part("catch")
    assert (numbers.numbers("number").tolist(), numbers.unit("number").size) == ([10, 12, 8, 9], 1e6)
    assert (weights.numbers("weight").tolist(), weights.unit("weight").size) == (WEIGHTS, 1)
    assert (catch.numbers("catch").tolist(), catch.lines, catch.part("x")) == ([446, 534], (14, 15), catch)
    assert "年齢別平均体重" in weights.notices[0]
    for ask in (stack.has, stack.text, stack.holding, stack.unit, stack.other_columns):
        with pytest.raises(InputError, match=r"in/t.csv: .*年齢別漁獲尾数.*年齢別平均体重.*title:"):
            ask("maturity")


@pytest.mark.parametrize(
    "fields",
    [{"title": "平均体重"}, {"range": "A9:C11"}, {"range": "8:11"}, {"name": "t.csv#体重"}, {"name": "t.csv#A9:C11"}],
)
def test_a_title_or_range_picks_one(fields):
    found = table(SHEET, **fields).holding("weight")
    assert (found.numbers("weight").tolist(), found.lines[0], found.unit("weight").size) == (WEIGHTS, 10, 1)


@pytest.mark.parametrize("fields", [{"title": "年齢別"}, {"title": "成熟"}, {"range": "H1:K9"}, {"sheet": "a"}])
def test_a_name_that_fits_no_single_table(fields):
    with pytest.raises(InputError, match=r"in/t\.csv"):
        table(SHEET, **fields)


def test_two_parts_that_fit_are_not_chosen_between():
    with pytest.raises(InputError, match="2 of them could be 'number'"):
        table("漁獲尾数（雌）\n年,1,2\n2001,1,2\n\n漁獲尾数（雄）\n年,1,2\n2001,3,4\n").holding("number")


@pytest.mark.parametrize("between", ["\n", "\n年齢別漁獲尾数（続き）\n"])
def test_years_that_go_on_under_a_new_header(between):
    text = f"年齢別漁獲尾数\n年齢,2001,2002\n1,5,6\n{between}年齢,2003,2004\n1,7,8\n\n体重\n年齢,2001,2002\n1,1,2\n"
    found = table(text).holding("number")
    assert (found.whole("year"), found.numbers("number").tolist()) == ((2001, 2002, 2003, 2004), [5, 6, 7, 8])


def test_a_continuation_joins_the_table_of_its_own_title():
    block = "{}\n年齢,{},{}\n1,{},{}\n\n".format
    first = block("漁獲尾数", 2001, 2002, 5, 6) + block("体重", 2001, 2002, 1, 2)
    stack = table(first + block("漁獲尾数（続き）", 2003, 2004, 7, 8) + block("体重（続き）", 2003, 2004, 3, 4))
    assert stack.holding("number").numbers("number").tolist() == [5, 6, 7, 8]
    assert stack.holding("weight").numbers("weight").tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="may continue"):
        table("漁獲尾数\n年,1,2\n2001,5,6\n\n年,1,2,3\n2002,7,8,9\n").holding("number")


def test_blank_rows_part_tables_only_with_a_new_header():
    assert table("year,catch\n2001,1\n\nyear,catch\n2002,2\n\n2003,3\n").numbers("catch").tolist() == [1, 2, 3]
    stack = table("year,catch\n" + "2001,1\n" * 80 + "\nyear,effort\n2001,7\n")
    assert stack.part("effort").numbers("effort").tolist() == [7]


def test_columns_by_name():
    text = "漁期,catch,1歳,2歳,合計（トン）\nH28,9,1,2,3\nH29,9,3,4,7\n合計,18,4,6,10\n"
    found = table(text, columns={"year": "漁期", "catch": "合計"}).holding("catch")
    assert (found.whole("year"), found.numbers("catch").tolist()) == ((2016, 2017), [3, 7])
    assert found.unit("catch").size == 1e6
    assert not table("Season,catch\n2016/17,1\n", columns={"year": "Season"}).has("season")
    assert table("漁業,2001,2002\na,1,2\n合計,3,4\n", columns={"catch": "合計"}).numbers("catch").tolist() == [3, 4]
    with pytest.raises(InputError, match="no '総計', which 'columns' names for catch"):
        table(text, columns={"catch": "総計"})


def test_places_in_a_workbook(tmp_path):
    rows = [[int(cell) if cell.isdigit() else cell or None for cell in line.split(",")] for line in SHEET.splitlines()]
    path = workbook(tmp_path / "a#1.xlsx", **{"表 1": rows, "No#2": [[None, *row, "=A1"] for row in rows]})
    names = ["表 1", "表 1#A9:C11", "表 1!A9:C11", "'表 1'!$A$9:$C$11", "表 1#平均体重", "No#2#B9:D11"]
    for name in (*(f"{path}#{name}" for name in names), {"file": path, "sheet": "表 1", "title": "体重"}):
        assert read_table(name).holding("weight").numbers("weight").tolist() == WEIGHTS
    assert file_of(f"{path}#表 1#A9:C11") == str(path)


@pytest.mark.parametrize("name", ["catch#2.csv", "a.csv#2.csv", "a.csv#2", "no#2"])
def test_a_file_whose_name_has_a_hash(tmp_path, name):
    (tmp_path / name).write_text("year,catch\n2001,5\n")
    assert file_of(name, tmp_path) == name
    assert read_table(tmp_path / name).numbers("catch").tolist() == [5]
