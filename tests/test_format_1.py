"""Files of format 1 open in every later version, and files of a later format are refused clearly."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import mse
from mse.scenario.schema import FORMAT
from mse.storage.glossary import FORMAT_VERSION

FOLDER = Path(__file__).parent / "data" / "format_1"
RESULTS = FOLDER / "simulated.nc"


def values(results, trial=None):
    return results.table(trial).set_index(["procedure", "statistic"])["value"]


def test_the_table_has_the_figures_that_were_printed_when_the_file_was_written():
    results = mse.open(RESULTS)
    assert results.axes() == {"M": ["0.2", "0.3"]}
    assert results.trials == ["poor recruitment"]
    assert values(results)["Constant"].tolist() == pytest.approx([0.9775, 80, 556.448566])
    assert values(results)["Slope"].tolist() == pytest.approx([0.985, 79.861617, 558.885201])
    assert results.table()["passed"].dropna().tolist() == [True, True]
    assert results.table("poor recruitment")["passed"].dropna().tolist() == [False, False]


def test_plain_xarray_reads_it_whole_and_agrees_with_reweighting():
    with xr.open_datatree(RESULTS, engine="h5netcdf", decode_timedelta=False) as tree:
        tree.load()
    assert tree.attrs["format_version"] == 1
    final = tree["reference/projection"]["ssb"].sel(procedure="Constant", year=2030)
    by_cell = [final.values[final["cell"].values == cell].mean() for cell in (0, 1)]
    assert np.dot(by_cell, [0.75, 0.25]) == pytest.approx(556.448566)
    reweighted = mse.open(RESULTS).reweighted({"M": [1, 4]})
    assert values(reweighted)["Constant", "Final SSB"] == pytest.approx(np.dot(by_cell, [0.2, 0.8]))


def test_it_gives_a_report_and_an_export(tmp_path):
    page = mse.report(RESULTS, out=tmp_path / "report.html").read_text(encoding="utf-8")
    assert "A simulated stock with invented catches" in page
    tables = [path for path in mse.export(RESULTS, out=tmp_path) if path.suffix == ".csv"]
    assert any("556.44" in path.read_text(encoding="utf-8") for path in tables)


def test_the_scenario_still_means_the_same(tmp_path):
    size = mse.check(FOLDER)
    assert (size.cells, size.replicates, size.procedures, size.trials) == (2, 40, 2, 1)
    old, new = mse.open(RESULTS), mse.run(FOLDER, out=tmp_path, jobs=1, report=False)
    for trial in (None, "poor recruitment"):
        assert values(new, trial).to_dict() == pytest.approx(values(old, trial).to_dict())


def test_results_of_a_newer_format_ask_for_an_upgrade(tmp_path):
    path = shutil.copyfile(RESULTS, tmp_path / "newer.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
        del file["reference"]
    with pytest.raises(mse.InputError, match=r"newer\.nc: was written by a newer version.*Upgrade"):
        mse.open(path)


def test_a_scenario_of_a_newer_format_asks_for_an_upgrade(tmp_path):
    (tmp_path / "scenario.yaml").write_text(f"format: {FORMAT + 1}\nkey_of_the_future: 1\n", encoding="utf-8")
    with pytest.raises(mse.InputError, match=r"line 1: format \d+ is newer than this version reads\. Upgrade"):
        mse.check(tmp_path)
