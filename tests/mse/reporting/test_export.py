"""Exported tables, and users' labels wherever results are shown."""

import codecs
import csv
import html

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mse
from mse.views.terminal import print_comparison
from tests.scenarios import write_scenario

TABLES = ["about", "statistics", "differences", "by_level", "cells", "history", "trajectories", "kobe"]
GRID = {"grid.M": {"set": "natural_mortality", "levels": [0.2, 0.3], "weights": [1, 3]}}
IN_CSV = {
    "</script><b>": "</script><b>",
    "\"a\", 'b'": "\"a\", 'b'",
    "たかべ": "たかべ",
    "=1+1": "'=1+1",
    "+A1": "'+A1",
    "-1+1": "'-1+1",
    "@A1": "'@A1",
    "-0.5": "-0.5",
    "#N/A": "#N/A",
}
LABELS = list(IN_CSV)
NAME = '=1+1 </script><b> "たかべ"'
AXIS = '=1+1<b>"軸"'


def read_csv(paths, table):
    (path,) = (path for path in paths if path.name.endswith(f".{table}.csv"))
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def distinct(rows, key):
    return list(dict.fromkeys(row[key] for row in rows))


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    changes = {
        "name": NAME,
        "replicates": 18,
        "management.last_year": 2022,
        "grid": {AXIS: {"levels": dict.fromkeys(LABELS)}},
        "robustness": {NAME: {"grid": {AXIS: None}, "replicates": 2}},
        "objectives": {LABELS[0]: {"statistic": "closure", "at_most": 0.5}},
        "statistics": {label: {"statistic": "closure"} for label in LABELS[1:]},
        "procedures": {label: {"rule": "constant_catch", "tac": 50} for label in LABELS},
    }
    folder = write_scenario(tmp_path_factory.mktemp("awkward"), changes)
    results = mse.run(folder, out=folder, jobs=1, report=False)
    return results, mse.export(results)


def test_every_table_is_written_with_its_set_and_units(run):
    rules = {f"TAC {tac}": {"rule": "constant_catch", "tac": tac} for tac in (20, 50)}
    statistics = {"TAC": {"statistic": "mean", "of": "tac"}}
    results = run(GRID | {"robustness.t": {"max_f": 2}, "statistics": statistics, "units.biomass": "t"}, rules)
    paths = mse.export(results.path)
    assert paths == [results.path.with_suffix(end) for end in (".xlsx", *(f".{table}.csv" for table in TABLES))]
    sheets = pd.read_excel(paths[0], sheet_name=None)
    assert list(sheets) == TABLES
    for table, path in zip(TABLES[1:], paths[2:], strict=True):
        assert path.read_bytes().startswith(codecs.BOM_UTF8)
        assert sheets[table]["set"].unique().tolist() == ["reference", "trial: t"]
        pd.testing.assert_frame_equal(pd.read_csv(path), sheets[table], check_dtype=False, rtol=1e-12)
    assert sheets["statistics"].value.tolist() == pytest.approx([20, 50] * 2)
    assert sheets["differences"].difference.tolist() == pytest.approx([-30, 30] * 2)
    assert sheets["by_level"].value.tolist() == pytest.approx([20, 50] * 4)
    assert {unit for table in TABLES[1:4] for unit in sheets[table].units} == {"t"}
    assert sheets["cells"][["axis: M", "weight"]].values.tolist() == [[0.2, 0.25], [0.3, 0.75]] * 2
    np.testing.assert_allclose(sheets["history"]["catch (t)"], [100] * 80)
    tac = sheets["trajectories"].query("variable == 'tac' and procedure == 'TAC 20'")
    assert tac[["value", "units"]].values.tolist() == [[20, "t"]] * (2 * 15 * 5)
    np.testing.assert_allclose(sheets["kobe"][["green", "yellow", "orange", "red"]].sum(axis=1), [1] * 60)


def test_changed_weights_and_notices_are_stated(run, tmp_path):
    paths = mse.export(run(GRID | {"replicates": 2}).reweighted({"M": [4, 1]}), out=tmp_path / "new")
    about = [tuple(row.values()) for row in read_csv(paths, "about")]
    assert {path.parent for path in paths} == {tmp_path / "new"}
    assert {("version", mse.__version__), ("changed weight: M = 0.2", "0.8")} <= set(about)
    assert any(item == "notice" and "raised from 2 to 4" in value for item, value in about)
    assert [float(row["weight"]) for row in read_csv(paths, "cells")] == pytest.approx([0.8, 0.2])


def test_conditioning_alone_gives_only_the_fits(tmp_path):
    paths = mse.export(mse.condition(write_scenario(tmp_path), out=tmp_path))
    ends = ["xlsx", "about.csv", "cells.csv", "history.csv"]
    assert [path.name for path in paths] == [f"small.conditioning.{end}" for end in ends]


def test_control_characters_are_replaced(run):
    paths = mse.export(run({"description": "a\x07b\x1b"}))
    assert openpyxl.load_workbook(paths[0])["about"]["B3"].value == "a\ufffdb\ufffd"
    assert read_csv(paths, "about")[1]["value"] == "a\ufffdb\ufffd"


def test_a_table_too_long_for_a_sheet_continues_on_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr("mse.spreadsheets._MOST_ROWS", 15)
    sheets = pd.read_excel(mse.export(mse.condition(write_scenario(tmp_path), out=tmp_path))[0], sheet_name=None)
    assert [*sheets["history"].year, *sheets["history 2"].year] == list(range(2001, 2021))


def test_labels_are_harmless_in_csv(awkward):
    _, paths = awkward
    rows = read_csv(paths, "by_level")
    for key in ("procedure", "statistic", "level"):
        assert distinct(rows, key) == list(IN_CSV.values())
    assert distinct(rows, "axis") == [f"'{AXIS}"]
    assert read_csv(paths, "about")[0]["value"] == f"'{NAME}"
    assert distinct(read_csv(paths, "statistics"), "set") == ["reference", f"trial: {NAME}"]


def test_labels_are_strings_in_excel(awkward):
    book = openpyxl.load_workbook(awkward[1][0])
    heading, *values = book["by_level"].values
    rows = [dict(zip(heading, row, strict=True)) for row in values]
    for key in ("procedure", "statistic", "level"):
        assert distinct(rows, key) == LABELS
    assert distinct(rows, "axis") == [AXIS]
    assert book["about"]["B2"].value == NAME
    assert list(book["statistics"].values)[-1][0] == f"trial: {NAME}"
    assert not {cell.data_type for sheet in book for row in sheet for cell in row} & {"f", "e"}


def test_labels_are_text_in_a_notebook(awkward):
    shown = awkward[0]._repr_html_()
    assert "</script>" not in shown
    assert shown.count("<b>") == shown.count("</b>")
    assert all(label in html.unescape(shown) for label in (NAME, AXIS, *LABELS))


def test_labels_are_text_in_the_terminal(awkward, capsys):
    print_comparison(awkward[0])
    shown = capsys.readouterr().out
    assert f"{NAME}: the reference set" in shown
    # As a statistic's heading, and as a procedure in both tables.
    assert all(shown.count(label) >= 3 for label in LABELS)
