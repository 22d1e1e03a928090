"""Tables as spreadsheets and people save them give the clean file's numbers. All data are simulated."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_array_equal

import mse
import mse.files
from mse.errors import InputError
from mse.files import decode
from mse.scenario.cells import read_cells
from mse.scenario.load import load_scenario
from mse.tables import parse_table, read_table
from tests.scenarios import write_scenario

CLEAN = "year,catch\n2001,1234.5\n2002,987\n2003,12000\n"
CATCH = [1234.5, 987, 12000]
YEARS = (2001, 2002, 2003)
FULL_WIDTH = str.maketrans("0123456789.,", "０１２３４５６７８９．，")


def table(content):
    return parse_table(content if isinstance(content, bytes) else content.encode(), "t.csv")


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\r\n") + ",,,\r\n\x1a",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";"),
        CLEAN.replace("year,catch", " YEAR\xa0, Ｃatch"),
        "sep=;\nyear;catch\n2001;1.234,5\n2002;987\n2003;12.000\n",
        "year;catch\n2001;1\u202f234,5\n2002;987\n2003;12 000\n",
        'year,catch\n2001,"1,234.5"\n2002,987\n2003,"12,000"\n',
        "year,catch\n２００１年,１２３４．５\n2002,９８７\n2003,１２，０００\n".encode("cp932"),
        "Catch of takabe, all fleets\nUpdated:,2024\n\n" + CLEAN + "\nTotal,14221.5\nSource: simulated\n",
        "漁獲量,\n" + CLEAN + "合計,14221.5\n",
        CLEAN.replace("catch\n", "catch\n,(t)\n"),
        CLEAN.replace("catch\n", "catch\n,-\n"),
        CLEAN.replace("2003", "year,catch\n2003"),
        CLEAN.replace("year", ""),
        '"","year","catch"\n"1",2001,1234.5\n"2",2002,987\n"3",2003,12000\n',
        "2001,2002,2003\n1234.5,987,12000\n",
        "year,X2001,X2002,X2003,Total\ncatch,1234.5,987,12000,14221.5\n",
    ],
)
def test_forms_of_a_catch_table(content):
    found = table(content).holding("catch")
    assert found.whole("year") == YEARS
    assert found.numbers("catch").tolist() == CATCH


@pytest.mark.parametrize(
    "content",
    [
        "year,age,number\n2001,1,10\n2001,2+,20\n2002,1,30\n2002,2+,40\n",
        "Year,1,2+,Total\n2001,10,20,30\n2002,30,40,70\nTotal,40,60,100\n",
        "year,Age 1,Age 2+\n2001,10,20\n2002,30,40\n",
        "year,X1,X2.\n2001,10,20\n2002,30,40\n",
        "年,１歳,２歳以上,計\n2001年,10,20,30\n2002年,30,40,70\n".encode("cp932"),
        "year,Age,\n,1,2+\n2001,10,20\n2002,30,40\n",
        ",Age,\nyear,1,2+\n2001,10,20\n2002,30,40\n",
        ",1,2\n2001,10,20\n2002,30,40\n",
        "age,2001,2002\n1,10,30\n2+,20,40\n",
        "age\\year;2001;2002\n1歳;10;30\n2歳+;20;40\n合計;30;70\n",
        "X2001,X2002\n1,10,30\n2,20,40\n",
        "fleet,age,2001,2002\nnet,1,10,30\nnet,2,20,40\nTotal,,30,70\n",
    ],
)
def test_forms_of_catch_at_age(content):
    found = table(content).holding("number")
    assert found.arrange(found.numbers("number"), year=range(2001, 2003), age=range(1, 3)).tolist() == [
        [10, 20],
        [30, 40],
    ]


def test_wide_values_serve_as_one_quantity_only():
    found = table("year,1,2\n2001,10,20\n").holding("weight")
    assert found.numbers("weight").tolist() == [10, 20]
    with pytest.raises(InputError, match="no column 'maturity'"):
        found.numbers("maturity")


def test_lengths_across_keep_their_sample_size():
    found = table("fleet,year,sample_size,20,22.5\nnet,2001,50,0.4,0.6\n").holding("number", "length")
    assert found.labels("fleet") == ("net", "net")
    assert [found.numbers(name).tolist() for name in ("length", "number", "sample_size")] == [
        [20, 22.5],
        [0.4, 0.6],
        [50, 50],
    ]


def test_labels_have_one_spelling():
    found = table("fleet,sex,year\nＬＬ１ ,Female,2001\nLL1,MALE,2002\nll1,male,2003\n")
    assert (found.labels("fleet"), found.labels("sex")) == (("LL1",) * 3, ("female", "male", "male"))


def test_a_column_for_each_fleet():
    found = table("year,Trawl,line,total\n2001,1,2,3\n2002,4,5,9\n").by_fleet(("trawl", "line"), "catch")
    values = found.arrange(found.numbers("catch"), year=range(2001, 2003), fleet=("trawl", "line"))
    assert values.tolist() == [[1, 2], [4, 5]]
    with pytest.raises(InputError, match="'effort' stands beside"):
        table("year,trawl,effort\n2001,1,2\n").by_fleet(("trawl",), "catch")


def test_totals_of_fleets_are_left_out_with_a_notice_but_an_index_may_be_called_total():
    found = table("year,fleet,catch\n2001,a,1\n2001,b,2\n2001,Total,3\n")
    assert found.labels("fleet") == ("a", "b")
    assert "line 4" in found.notices[0]
    assert table("year,index,value\n2001,a,3\n2001,total,3\n").labels("index") == ("a", "total")


@pytest.mark.parametrize("word", ["", "NA", "n/a", "#N/A", "NaN", "null", "-", "－", "–", "n.a.", "欠測", "."])
def test_spellings_of_missing(word):
    found = table(f"value,year\n{word},2001\n−2,2002\n")
    assert_array_equal(found.numbers("value", missing=True, negative=True), [np.nan, -2])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('year,catch\n2001,"1,234"\n', 1234),
        ("year,catch\n2001,1.234\n", 1.234),
        ("year;catch;cv\n2001;1.234;0.2\n", 1.234),
        ("year;catch;cv\n2001;1.234;0,2\n", 1234),
        ("year;catch;cv\n2001;1,234;0,2\n", 1.234),
        ("year\tcatch\n2001\t1,234\n2002\t1,000,000\n", 1234),
    ],
)
def test_the_file_shows_what_a_mark_means(content, expected):
    assert table(content).numbers("catch")[0] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year;catch\n2001;987\n2002;1.234\n", r"line 3: '1\.234' may have a decimal mark or a thousands"),
        ("year\tcatch\n2001\t1,234\n", "line 2: '1,234' may have"),
        ("year;catch\n2001;1.5\n2002;2,5\n", "line 2 and a comma in '2,5' on line 3"),
        ("year,catch\n2001,1,234\n2002,2,345\n", "line 2: there are 3 cells under 2"),
        ("Title\r\rsome,more:\ryear,catch\r2001,1\r2002,x\r", "line 6: catch 'x' is not a number"),
        ("sep=;\nyear;2001;2002\neffort;1;2\ncatch;1;x\n", "line 4: catch 'x' is not a number"),
        ("year,catch\n2001,1\n2002\n", "line 3: there are 1 cells"),
        ("year,fleet,catch\n2001,a,1\n2001,total,9\n", "line 3: the rows of fleet 'total' are not the sum"),
        ('year,catch,note\n2001,1,"a\n2002,2,b\n', "line 2: a quote is not closed"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xls workbook.*Save it as \.xlsx"),
        (b"PK\x03\x04abc", r"not a whole \.xlsx"),
        ("fleet,catch\nТраулер,1\n".encode("cp1251"), "line 2: .*code page"),
        ("", "no rows of data"),
    ],
)
def test_what_cannot_be_read_names_its_cause(content, message):
    with pytest.raises(InputError, match=message):
        table(content).numbers("catch")


@pytest.mark.parametrize(
    "label", ["Côte", "pélagique", "Ålesund", "fisher’s", "Año", "Süd – Ost", "Île d’Yeu", "20 °C"]
)
def test_western_names(label):
    assert decode(f"{label},1\n".encode("cp1252"), "t") == f"{label},1\n"


@pytest.mark.parametrize("label", ["定置網", "年", "まき網A", "ｻｼｱﾐ", "雌", "鰤", "A丸"])
def test_japanese_names(label):
    assert decode(f"{label},1\n".encode("cp932"), "t") == f"{label},1\n"


def test_workbooks(tmp_path):
    rows = [["Simulated"], [], ["Date", "catch"], [datetime.date(2001, 2, 3), 1.234], ["2001/2/4", 987]]
    found = read_table(workbook(tmp_path / "a.xlsx", Empty=[], Notes=[["Read me"], ["first"]], Data=rows))
    assert found.dates("date").astype(str).tolist() == ["2001-02-03", "2001-02-04"]
    assert (found.numbers("catch").tolist(), found.lines) == ([1.234, 987], (4, 5))
    path = workbook(tmp_path / "b.xlsx", One=rows, Two=[["year", "catch"], [2001, 5]])
    assert read_table(f"{path}#two").numbers("catch").tolist() == [5]
    for name, message in ((path, "sheets One, Two all hold data"), (f"{path}#Tow", "no sheet 'Tow'")):
        with pytest.raises(InputError, match=message):
            read_table(name)


def test_formulas_need_a_saved_value(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[["year", "catch"], [2001, 1], [2002, "=B2*7"]])
    with pytest.raises(InputError, match="line 3: the formula in B3 has no saved value"):
        read_table(path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for part in old.namelist():
            content = old.read(part).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            new.writestr(part, content.replace(b"<v/>", b"<v>7</v>"))
    assert read_table(tmp_path / "b.xlsx").numbers("catch").tolist() == [1, 7]


def test_files_over_the_limit_are_refused(tmp_path, monkeypatch):
    book = workbook(tmp_path / "a.xlsx", Data=[["year", "catch"], *[[2001, 1]] * 500])
    monkeypatch.setattr(mse.files, "MOST_BYTES", book.stat().st_size)
    (tmp_path / "a.csv").write_bytes(CLEAN.encode() * 1000)
    for path, message in ((book, "unpacked: .* over the limit"), (tmp_path / "a.csv", "over the limit")):
        with pytest.raises(InputError, match=message):
            read_table(path)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    cents=st.lists(st.integers(0, 10**9), min_size=6, max_size=6),
    delimiter=st.sampled_from(",;\t"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp932"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    layout=st.sampled_from(["long", "ages across", "years across"]),
    extras=st.sets(st.sampled_from(["title", "total", "full width", "padding"])),
)
def test_any_mixture_of_forms(cents, delimiter, marks, encoding, ending, layout, extras):
    values = np.reshape(cents, (3, 2)) / 100
    cells = [[f"{value:,.2f}".translate({44: marks[0], 46: marks[1]}) for value in row] for row in values]
    rows = {
        "long": [["Year", "AGE", "Number"]]
        + [
            [year, age, cell]
            for year, row in zip(YEARS, cells, strict=True)
            for age, cell in zip(("1", "2+"), row, strict=True)
        ],
        "ages across": [["year", "age 1", "age 2+"], *([year, *row] for year, row in zip(YEARS, cells, strict=True))],
        "years across": [["age", *YEARS], *zip(("1", "2+"), *cells, strict=True)],
    }[layout]
    rows += [["合計", *["9"] * (len(rows[0]) - 1)]] * ("total" in extras)
    rows = [["模擬データ"], []] * ("title" in extras) + rows
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(
        [str(cell).translate(FULL_WIDTH if "full width" in extras else {}) for cell in row]
        + [""] * ("padding" in extras)
        for row in rows
    )
    found = table(text.getvalue().encode(encoding)).holding("number")
    assert_array_equal(found.arrange(found.numbers("number"), year=range(2001, 2004), age=range(1, 3)), values)


def model(folder):
    return read_cells(load_scenario(folder))[0].setups[0].model


def test_a_scenario_in_shift_jis_with_wide_sheets(tmp_path):
    changes = {
        "name": "タカベ",
        "procedures.Slope": None,
        "data": {"catch": "data.xlsx#漁獲量", "biology": "data.xlsx#Biology", "indices": "i.csv"},
        "operating_model.natural_mortality": "m",
        "operating_model.indices": {name: {"sd": 0.2, "fleet": "trawl"} for name in ("age_1", "age_2")},
    }
    indices = "year;age 1;age 2\n" + "".join(f"{year};{year - 2000},5;7\n" for year in range(2001, 2021))
    path = write_scenario(tmp_path, changes, {"i.csv": indices}) / "scenario.yaml"
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode("cp932"))
    biology = [["age", *range(12), "12+"], ["M", *(np.arange(13) / 100 + 0.2).tolist()], ["size", *range(13)]]
    workbook(tmp_path / "data.xlsx", 漁獲量=[["fleet", *range(2001, 2021)], ["trawl", *[100] * 20]], Biology=biology)
    found = model(tmp_path)
    assert load_scenario(tmp_path).name == "タカベ"
    assert found.history == range(2001, 2021)
    np.testing.assert_allclose(found.past.natural_mortality.squeeze(), np.arange(13) / 100 + 0.2)
    assert_array_equal(found.indices["age_1"].real[:20], np.arange(20) + 1.5)


@pytest.mark.parametrize(
    ("typed", "message"), [("seed：7", "full-width colon"), ("\u3000seed: 7", "full-width"), ("\tseed: 7", "tab")]
)
def test_typing_faults_in_a_scenario(tmp_path, typed, message):
    (tmp_path / "scenario.yaml").write_text(f"name: a\n{typed}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        load_scenario(tmp_path)


@pytest.mark.parametrize("wide", [True, False])
def test_fleets_across_and_full_width_names_give_the_same_catches(tmp_path, wide):
    night, gear = "刺網（夜）", {"selectivity": {"curve": "logistic", "a50": 3, "a95": 5}}
    if wide:
        text = f"year,trawl,{night}\n" + "".join(f"{year},70,30\n" for year in range(2001, 2021)) + "Total,1400,600\n"
    else:
        text = "year,fleet,catch\n" + "".join(f"{y},trawl,70\n{y},{night},30\n" for y in range(2001, 2021))
    write_scenario(tmp_path, {f"operating_model.fleets.{night}": gear}, {"catch.csv": text})
    with mse.run(tmp_path, out=tmp_path, report=False) as results:
        caught = results.dataset("projection")["fleet_catch"].sel(fleet=night, procedure="Constant", year=2021)
        assert caught.values == pytest.approx(24)
        assert any("total" in notice.lower() for notice in results.notices) == wide
