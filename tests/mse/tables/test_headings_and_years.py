"""Headings, units, years, classes, marks and dates as people write them. All data are made up."""

import csv
import io

import pytest
from hypothesis import given, settings, strategies as st

from mse.errors import InputError
from mse.tables import parse_table, read_table
from operating_models.analyses.cpue.records import year_column
from operating_models.notices import is_caveat
from operating_models.settings.cpue import Standardisation


def table(text, encoding="utf-8"):
    return parse_table(text.encode(encoding), "t.csv")


def column(heading, cells):
    return table(f"{heading},x\n" + "".join(f'"{cell}",1\n' for cell in cells.split("|")))


@pytest.mark.parametrize("year", ["年", "年度", "漁期", "漁期年", "西暦", "Yr", "Fishing year", "Year*", "年 (Year)"])
@pytest.mark.parametrize(
    "catch", ["Catch (t)", "漁獲量（トン）", "Catch [t]", "catch_t", "Landings", "水揚量", "catch¹", "Yield (t)*"]
)
def test_headings(year, catch):
    found = table(f"A title\n{year},{catch},Remarks\n2001,5,a\n2002,7,b\n")
    assert (found.whole("year"), found.numbers("catch").tolist()) == ((2001, 2002), [5, 7])
    assert found.numbers(catch).tolist() == [5, 7]
    assert found.other_columns("year", "catch") == ["Remarks"]


def test_exact_beats_stripped_beats_synonym():
    assert table("landings,catch (t),catch\n1,2,3\n").numbers("catch").tolist() == [3]
    assert table("landings,catch (t)\n1,2\n").numbers("catch").tolist() == [2]
    assert table("年,landings\n2001,2\n").notices == ("t.csv: took '年' as year, 'landings' as catch.",)
    with pytest.raises(InputError, match=r"'Landings' or 'Yield'.*columns:"):
        table("year,Landings,Yield\n2001,1,2\n").numbers("catch")
    assert "none is taken" in table("体長,尾数,個体数\n20,1,2\n").notices[-1]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("year,cv (%)\n2001,20\n", "cv"),
        ("age (months),length\n18,20\n", "age"),
        ("year,catch (kg/haul)\n2001,20\n", "catch"),
        ("year,catch (SD)\n2001,20\n", "catch"),
        ("year,value (JPY)\n2001,20\n", "value"),
        ("年,漁業,catch\n2001,a,1\n2002,a,2\n", "fleet"),
        ("year,gear,catch\n2001,a,1\n2002,b,2\n", "fleet"),
        ("age,proportion,count\n1,1,20\n", "number"),
    ],
)
def test_what_is_no_alias(text, name):
    assert not table(text).has(name)


def test_fleets_by_synonym():
    found = table("年,漁業種類,漁獲量\n2001,a,1\n2001,b,2\n2001,合計,3\n")
    assert found.labels("fleet") == ("a", "b")
    wide = table("漁業,2001,2002\na,1,2\nb,3,4\n合計,4,6\n")
    for found in (wide.holding("catch"), wide.by_fleet(("a", "b"), "catch")):
        values = found.arrange(found.numbers("catch"), fleet=("a", "b"), year=range(2001, 2003))
        assert values.tolist() == [[1, 2], [3, 4]]
    assert wide.holding("b").numbers("b").tolist() == [3, 4]
    found = table("year,landings,discards\n2001,9,1\n").by_fleet(("landings", "discards"), "catch")
    assert found.numbers("catch").tolist() == [9, 1]


@pytest.mark.parametrize("written", ["year", "年"])
def test_a_formula_may_use_either_name_of_the_year(written):
    assert year_column(table("年,c\n2001,1\n"), Standardisation(formula=f"c ~ factor({written})")) == written


@pytest.mark.parametrize(
    ("kind", "size", "units"),
    [
        ("weight", 1, "g"),
        ("weight", 1e3, "kg|ｋｇ"),
        ("weight", 1e6, "t|mt|MT|tonnes|トン|㌧|単位：トン|in tonnes|t/year"),
        ("weight", 1e9, "kt|'000 t|000 tonnes|thousand tonnes|10^3 t|10³ t|千トン|1000 t|x1000 t|thousands of tonnes"),
        ("weight", 1e10, "万トン"),
        ("weight", 453.59237, "lb|lbs"),
        ("numbers", 1, "尾|fish"),
        ("numbers", 1e3, "千尾|thousands|'000|000s"),
        ("numbers", 1e4, "万尾"),
        ("numbers", 1e6, "百万尾|100万尾|millions|10^6|10⁶ fish"),
        ("numbers", 1e8, "億尾"),
        (None, None, "kg/day|boxes|Mt|1"),
    ],
)
def test_units(kind, size, units):
    for unit in units.split("|"):
        found = table(f"year,x ({unit})\n2001,1\n").unit("x")
        assert (found[1:] if found else (None, None)) == (kind, size), unit


@pytest.mark.parametrize(
    "text",
    [
        "year,age,number (千尾)\n2001,1,5\n",
        "year,age,number_thousands\n2001,1,5\n",
        "year,age,number\n,,千尾\n2001,1,5\n2001,2,5\n",
        "年齢別漁獲尾数（千尾）\n年,1歳,2歳\n2001,5,6\n",
        "年齢別漁獲尾数,,（単位：千尾）\n年齢＼年,H13,H14\n1,5,6\n",
        "Catch at age\nUnit: thousands\nage,2001,2002\n1,5,6\n",
        "年,1歳（千尾）,2歳（千尾）\n2001,5,6\n",
    ],
)
def test_where_a_unit_may_stand(text):
    found = table(text).holding("number")
    assert found.unit("number")[1:] == found.where("age", "1").unit("number")[1:] == ("numbers", 1000)
    assert (found.unit("year"), found.numbers("number")[0]) == (None, 5)


def test_fleets_share_one_unit():
    assert table("年,a (t),b (t),合計（t）\n2001,1,2,3\n").by_fleet(("a", "b"), "catch").unit("catch").size == 1e6
    with pytest.raises(InputError, match="different units"):
        table("year,a (t),b (kg)\n2001,1,2\n").by_fleet(("a", "b"), "catch")


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        ("平成28年|H29|H.30|令和元年|R2", (2016, 2017, 2018, 2019, 2020)),
        ("明治45|大正2|昭和元年|平28|㍻29", (1912, 1913, 1926, 2016, 2017)),
        ("平成28|29|30|令和元|2", (2016, 2017, 2018, 2019, 2020)),
        ("昭和62|63|元|2", (1987, 1988, 1989, 1990)),
        ("平成30|令和元|2|30", (2018, 2019, 2020, 2018)),
        ("1999/00|2016/17|2017-18|2018/2019|FY2019|2020年漁期", (1999, 2016, 2017, 2018, 2019, 2020)),
        ("H28/29|H29/H30|H30/R1", (2016, 2017, 2018)),
        ("2016*|2017※|2018 (a)|2019（暫定）|2020¹|2021①", (2016, 2017, 2018, 2019, 2020, 2021)),
        ("平成28年(2016)|2017 (H29)", (2016, 2017)),
    ],
)
def test_years_down_and_across(cells, years):
    for heading in ("year", "漁期", "release_year", ""):
        found = column(heading, cells)
        assert found.whole("release_year" if "_" in heading else "year") == years
        assert found.notices
    if len(set(years)) == len(years):
        assert table(f"age,{cells.replace('|', ',')}\n1{',5' * len(years)}\n").whole("year") == years


@pytest.mark.parametrize("cells", ["2016/18", "2001-02|2001-03", "平成30|31|2", "30|令和元", "S70", "2016 (H29)"])
def test_doubtful_years_are_refused(cells):
    with pytest.raises(InputError, match=r"t.csv, line \d"):
        column("year", cells).whole("year")


@pytest.mark.parametrize("header", ["age,M1,M2", "age,S1,S2", "age,R1,H1", "age,H1,H2", "age,S50,S95", "age,M10,M11"])
def test_names_are_not_years(header):
    found = table(f"{header}\n1,5,6\n")
    assert not found.has("year")
    assert found.numbers(header.split(",")[2]).tolist() == [6]


def test_names_under_a_blank_corner_are_not_years():
    assert table(",2001,2002\nR1,1,2\nR2,3,4\n").numbers("R2").tolist() == [3, 4]


def test_footnote_marks_on_numbers():
    found = column("catch", "123¹|123①|123†|1,234*|123 (a)|*123|123※1|1.5²|123 ¹²³")
    assert found.numbers("catch").tolist() == [123, 123, 123, 1234, 123, 123, 123, 1.5, 123]
    assert "footnote marks" in found.notices[0]
    assert table("year,1¹,11\n2001,5,6\n").holding("number").whole("age") == (1, 11)
    assert column("age", "6*|7+*").text("age") == ("6", "7+")
    assert table("year,vessel\n2001,12(a)\n2001,12(b)\n").text("vessel") == ("12(a)", "12(b)")


@pytest.mark.parametrize("cell", ["10³", "1.2×10³", "¹", "-¹", "1²3", "①23", "5 (kg)", "5 (12)"])
def test_a_mark_never_becomes_a_digit(cell):
    with pytest.raises(InputError, match="line 3: catch"):
        table(f"year,catch\n2001,1\n2002,{cell}\n").numbers("catch", negative=True)


@pytest.mark.parametrize(
    ("header", "axis", "classes"),
    [
        ("2歳以下,3-4,7歳以上", "age", ("<=2", "3-4", "7+")),
        ("≤2,3～4歳,7+", "age", ("<=2", "3-4", "7+")),
        ("2-,3,4", "age", ("<=2", "3", "4")),
        ("20未満,20～22,22以上", "length", ("<20", "20-22", "22+")),
        ("<20cm,20-22cm,22-24cm", "length", ("<20", "20-22", "22-24")),
        ("20-,22-,24-", "length", ("20", "22", "24")),
    ],
)
def test_classes(header, axis, classes):
    found = table(f"year,{header}\n2001,5,6,7\n").holding("number", axis)
    assert (found.text(axis), found.other_columns("year")) == (classes, [])


@pytest.mark.parametrize("cell", ["<=2", "3-4", "2歳以下", "2-"])
def test_a_class_is_not_a_whole_number(cell):
    found = table(f"age,2001,2002\n{cell},1,2\n5,3,4\n").holding("number")
    assert found.text("age")[0] == cell
    with pytest.raises(InputError, match="not a whole number"):
        found.whole("age")


@pytest.mark.parametrize(
    "cells",
    [
        "30/09/2020|01/10/2020",
        "9/30/2020|10/1/2020",
        "30.9.2020|1.10.2020",
        "30 Sept 2020|October 1st, 2020",
        "30-Sep-20|01-Oct-20",
        "令和2年9月30日|R2.10.1",
        "09/30/20|10/01/20",
        "28/09/20|29/09/20|30/09/20|01/10/20|02/10/20",
    ],
)
def test_dates(cells):
    found = column("日付", cells)
    assert {"2020-09-30", "2020-10-01"} <= set(found.dates("date").astype(str))
    assert len(found.notices) == (1 if "Sept" in cells else 2)


@pytest.mark.parametrize(
    "cells", ["01/10/2020|02/10/2020", "01/10/20|02/10/20", "30/09/2020|09/30/2020", "28.9.30|28.10.1", "31/02/2020"]
)
def test_doubtful_dates_are_refused(cells):
    with pytest.raises(InputError, match=r"line \d.*Write it year first"):
        column("date", cells).dates("date")


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    values=st.lists(st.integers(0, 99_999), min_size=6, max_size=6),
    years=st.sampled_from(
        ["2018 2019 2020", "H30 R1 R2", "平成30年 令和元年 2年", "2018/19 2019/20 2020/21*", "FY2018 FY2019 FY2020"]
    ),
    ages=st.sampled_from([("1", "2+"), ("1歳", "2歳以上"), ("age 1", "age 2+†")]),
    names=st.sampled_from([("year", "age", "number"), ("漁期", "年齢", "漁獲尾数（千尾）"), ("Yr", "Age*", "Count")]),
    mark=st.sampled_from(["", "*", "※", "①", " (a)"]),
    layout=st.sampled_from(["long", "ages across", "years across"]),
    neighbour=st.sampled_from(["none", "above", "below"]),
    gap=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp932"]),
)
def test_any_disguise_reads_as_the_plain_table(values, years, ages, names, mark, layout, neighbour, gap, encoding):
    years, plain = years.split(), [values[:2], values[2:4], values[4:]]
    cells = [[f"{first}{mark}", second] for first, second in plain]
    rows = {
        "long": [names, *([years[y], ages[a], cells[y][a]] for y in range(3) for a in range(2))],
        "ages across": [[names[0], *ages], *([years[y], *cells[y]] for y in range(3))],
        "years across": [["年齢＼年", *years], *zip(ages, *cells, strict=True)],
    }[layout]
    own, other = [["表1. 年齢別漁獲尾数"], *rows], [["表2. 漁獲量"], ["年", "漁獲量"], [2018, 1], [2019, 2]]
    rows = {"none": own, "above": other + [[]] * gap + own, "below": own + [[]] * gap + other}[neighbour]
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    found = table(text.getvalue(), encoding).holding("number")
    assert found.arrange(found.numbers("number"), year=range(2018, 2021), age=range(1, 3)).tolist() == plain


@pytest.mark.parametrize(
    "text",
    [
        "単位：千トン\n年,漁獲量（全国）\n2001,5\n2002,7\n",
        "年,漁獲量\n2001,5\n2002,7\n注）単位：千トン\n",
        "年,漁獲量,単位\n2001,5,千トン\n2002,7,千トン\n",
        "項目,単位,2001,2002\n漁獲量,千トン,5,7\n",
        "年,重量（千トン）,,努力量（千尾）\n,a,漁獲量,x\n2001,1,5,2\n2002,1,7,2\n",
    ],
)
def test_a_unit_is_found_wherever_it_is_stated(text):
    assert table(text).holding("catch").unit("catch")[1:] == ("weight", 1e9)


def test_a_column_named_in_the_lower_row_has_the_unit_above_it(tmp_path):
    text = "年,漁獲量（千トン）,,努力量（千尾）\n,a,合計,x\n2001,1,5,2\n2002,1,7,2\n"
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    found = read_table({"file": tmp_path / "t.csv", "columns": {"catch": "合計"}})
    assert (found.numbers("catch").tolist(), found.unit("catch").size) == ([5, 7], 1e9)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("age,weight\n(months),(kg)\n6,1\n18,2\n", "'age' has the unit '(months)'"),
        ("year,catch\n(year),(kg/haul)\n2001,1\n2002,2\n", "'catch' has the unit '(kg/haul)'"),
        ("year,s,,t,\n,value,cv,mean,se\n2001,1,2,3,4\n2002,1,2,3,4\n", "reads 'value' under 's'"),
    ],
)
def test_a_header_that_says_otherwise_draws_a_caveat(text, doubt):
    assert [doubt in notice for notice in table(text).notices if is_caveat(notice)] == [True]


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    ("label", "last", "kept", "doubted"),
    [("All gears", 9, 2, False), ("総数", 9, 2, False), ("Japan", 9, 3, True), ("All gears", 8, 3, False)],
)
def test_a_fleet_that_is_the_sum_of_the_others(wide, label, last, kept, doubted):
    catches = {"net": [1, 2, 3, 4], "line": [4, 1, 1, 5], label: [5, 3, 4, last]}
    rows = [f"{fleet},{2001 + n},{one}" for fleet, own in catches.items() for n, one in enumerate(own)]
    rows = [",".join(map(str, (fleet, *own))) for fleet, own in catches.items()] if wide else rows
    found = table("\n".join(["fleet,2001,2002,2003,2004" if wide else "fleet,year,catch", *rows]))
    assert (len(set(found.labels("fleet"))), any(map(is_caveat, found.notices))) == (kept, doubted)
